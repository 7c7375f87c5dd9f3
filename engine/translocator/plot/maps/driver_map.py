"""The map of the input that matters most."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from translocator.errors import InputError, unknown_name
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import user_path
from translocator.plot import legends
from translocator.plot.canvas import Size
from translocator.plot.figure_basics import INK, cannot_draw, category_colour
from translocator.plot.lettering import told_apart
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import CellRegions
from translocator.plot.maps.region_labels import Names
from translocator.plot.maps.slices import slices_of
from translocator.plot.plain_names import output_in_words, plain_names
from translocator.store.opening import as_dataset
from translocator.study.study import Study

# The variable that ranks the inputs, in each kind of result that has one.
_MEASURES = {
    ResultKind.sobol: "total_order",
    ResultKind.shapley: "effect",
    ResultKind.decision: "evppi",
}
_ALLOWED = "a map from sobol or shapley, or from decide with its evppi"
# A cell's code is the index of its leading input, or else one of these.
_NO_LEADER, _NO_RESULT = -1, -2


def drivers(
    result: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    output: str = "value",
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw which uncertain input matters most in each cell of a map.

    An input has the same colour in every map of one study, and in `indices` and `convergence`.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A map from `sobol` (the highest total index), `shapley` (the highest effect) or `decide`
        (the input most worth measuring), or its store.
    x, y : str
        The axes to draw over.
    output : str, default "value"
        The output whose indices are compared.
    facet, at, title, size, caption, key, ax, pyplot : optional
        As in `phase`.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> scale = {"distribution": "uniform", "low": 4, "high": 8}
    >>> axes = {"phi": [2, 9, 20], "mu": [1, 5], "male_scale": scale}
    >>> analysis = tl.sobol(tl.Study.from_file("sweeps/one_site.toml", axes), samples=64)
    >>> tl.plot.drivers(analysis, "phi", "mu").get_legend().get_texts()[0].get_text()
    'male return scale'
    """
    if _is_a_study(result):
        message = (
            "drivers draws an analysis, and not a study; give it what sobol makes of the study"
        )
        raise InputError(message, key="result", value=result, allowed=_ALLOWED)
    analysis = as_dataset(result, "result")
    measure = _MEASURES.get(kind_of(analysis), "")
    if measure not in analysis or not analysis.sizes.get("parameter"):
        raise cannot_draw("result", result, _ALLOWED)
    subject, no_leader_words = "What is most worth measuring", "nothing"
    if measure == "evppi":
        is_done = analysis["evpi"].notnull()
        # A worth that is within its own error of 0 is no reason to measure.
        worth = analysis[measure].where(analysis[measure] > 2 * analysis["evppi_error"])
    else:
        if output not in analysis["output"]:
            raise unknown_name("output", output, analysis["output"].values, "output")
        analysis = analysis.sel(output=output, drop=True)
        is_done = analysis["variance"].notnull()
        worth = analysis[measure].where(analysis["reliable"])
        subject, no_leader_words = (
            f"What drives {output_in_words(output, analysis.attrs)}",
            "no reliable estimate",
        )
    leader = (
        worth.fillna(-np.inf)
        .argmax("parameter")
        .where(worth.notnull().any("parameter"), _NO_LEADER)
    )
    maps = xr.Dataset({"leader": leader.where(is_done, _NO_RESULT)}, attrs=analysis.attrs)
    slices = slices_of(maps, ["leader"], x, y, facet, at)
    names = dict(enumerate(plain_names(analysis["parameter"].values, analysis.attrs)))
    names |= {_NO_LEADER: no_leader_words, _NO_RESULT: "no result"}
    leaders = [plane["leader"].values for plane in slices.planes]
    shown = sorted(np.unique(leaders).tolist(), key=lambda code: (code < 0, abs(code)))
    colours = {code: category_colour(code) for code in shown if code >= 0}
    colours |= {_NO_LEADER: to_rgb("#e6e6e6"), _NO_RESULT: to_rgb("white")}
    map_figure = MapFigure(slices, subject, size, title, caption, ax, pyplot, key)
    in_lines = told_apart([names[code] for code in shown], 70, 7, 3)
    texts = dict(zip(shown, in_lines, strict=True))
    for panel_ax, codes in zip(map_figure.axes, leaders, strict=True):
        regions = CellRegions(slices.x, slices.y, codes)
        regions.fill(panel_ax, lambda drawn: np.array([colours[code] for code in drawn]))
        regions.draw_borders(panel_ax, INK)
        map_figure.names[panel_ax].append(
            Names(*regions.polygons, texts, lambda code, *_: colours[code], has_leaders=False)
        )
    return map_figure.finish([legends.Entry(names[code], [colours[code]]) for code in shown])


def _is_a_study(source: object) -> bool:
    """Return whether `source` is a study, a mapping of its keys or a file, and so no result."""
    if isinstance(source, str | PathLike):
        return user_path(source).is_file()
    return isinstance(source, Study | Mapping) and not isinstance(source, xr.Dataset)
