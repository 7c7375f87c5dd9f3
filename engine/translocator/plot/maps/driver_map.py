"""The map of the input that matters most."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from translocator.errors import unknown_name
from translocator.plot import legends
from translocator.plot.figure_basics import CATEGORIES, INK, needs, wrapped
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import CellRegions
from translocator.plot.maps.slices import slices_of
from translocator.plot.plain_names import output_in_words, plain_names
from translocator.store.opening import as_dataset

_MEASURES = ("total_order", "effect", "evppi")
_NONE, _NO_RESULT = -1, -2


def drivers(
    result: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    output: str = "value",
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Sequence[float] | None = None,
    key: legends.KeyPlace = "auto",
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw which uncertain input matters most in each cell of a map.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A map from `sobol` (the highest total index), `shapley` (the highest effect) or `decide`
        (the input most worth measuring), or its store.
    x, y : str
        The axes to draw over.
    output : str, default "value"
        The output whose indices are compared.
    facet, at, title, size, key, ax, pyplot : optional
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
    >>> found = tl.sobol(tl.Study.from_file("sweeps/one_site.toml", axes), samples=64)
    >>> tl.plot.drivers(found, "phi", "mu").get_legend().get_texts()[0].get_text()
    'male return scale'
    """
    found = as_dataset(result, "result")
    measure = next((name for name in _MEASURES if name in found), None)
    if measure is None or not found.sizes["parameter"]:
        raise needs("result", result, "a map from sobol or shapley, or from decide with its evppi")
    subject, unclear = "What is most worth measuring", "nothing"
    if measure == "evppi":
        is_done = found["evpi"].notnull()
        # A worth that is within its own error of 0 is no reason to measure.
        worth = found[measure].where(found[measure] > 2 * found["evppi_error"])
    else:
        if output not in found["output"]:
            raise unknown_name("output", output, found["output"].values, "output")
        found = found.sel(output=output, drop=True)
        is_done, worth = found["variance"].notnull(), found[measure].where(found["reliable"])
        subject, unclear = f"What drives {output_in_words(output)}", "it hardly changes"
    leader = (
        worth.fillna(-np.inf).argmax("parameter").where(worth.notnull().any("parameter"), _NONE)
    )
    maps = xr.Dataset({"leader": leader.where(is_done, _NO_RESULT)}, attrs=found.attrs)
    cut = slices_of(maps, ["leader"], x, y, facet, at)
    names = dict(enumerate(plain_names(found["parameter"].values, found.attrs)))
    names |= {_NONE: unclear, _NO_RESULT: "no result"}
    leaders = [plane["leader"].values for plane in cut.planes]
    shown = sorted(np.unique(leaders).tolist(), key=lambda code: (code < 0, abs(code)))
    colours = {code: CATEGORIES[place % len(CATEGORIES)] for place, code in enumerate(shown)}
    colours |= {_NONE: "#e6e6e6", _NO_RESULT: "#ffffff"}
    sheet = MapFigure(cut, title or subject, ax, pyplot, size, key)
    for panel, codes in zip(sheet.axes, leaders, strict=True):
        regions = CellRegions(cut.x, cut.y, codes)
        regions.fill(panel, lambda found: np.array([to_rgb(colours[code]) for code in found]))
        regions.draw_borders(panel, INK)
    sheet.entries += [legends.swatch(colours[code], wrapped(names[code], 24)) for code in shown]
    return sheet.finish()
