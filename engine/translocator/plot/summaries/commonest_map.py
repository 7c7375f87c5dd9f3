"""The map of the commonest strategy over two axes of a sweep, whatever its other axes are."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from translocator.analysis.summaries.summarise import as_summary, summary_to_draw
from translocator.arguments.study_forms import StudyLike
from translocator.errors import InputError, unknown_name
from translocator.maps.solve import as_map
from translocator.model.result_variables import Regime
from translocator.model.strategies import SiteStrategies, Strategies, strategy_codes
from translocator.plot import legends
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.figure_basics import cannot_draw
from translocator.plot.maps.map_legend import SOME_UNNAMED
from translocator.plot.maps.slices import MOST_POINTS
from translocator.plot.plain_names import plain_names, point_in_words
from translocator.plot.summaries import commonest_panels
from translocator.plot.summaries.binned_axes import BinnedAxis
from translocator.plot.summaries.commonest_panels import NO_PLAN, Panel, Shading
from translocator.study.inputs.axes import index_of

# So many of the other axes are named in the heading.
_MOST_NAMED = 3


def commonest(
    source: StudyLike,
    x: str,
    y: str,
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    animals: Sequence[int] | None = None,
    confidence: bool = True,
    ax: Axes | None = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes:
    """Draw the strategy that is best most often, over all the axes and draws that are not drawn.

    The map is stippled where that strategy is best in under 75% of the cells. Every point of an
    axis is equally wide.

    Parameters
    ----------
    source : Study, mapping, xarray.Dataset, str or path
        Whatever `summarise` takes. Or a summary or its store, which was made by `x` and `y` or with
        ``pairs=True``.
    x, y : str
        The axes to draw over. They may hold names.
    at : mapping, optional
        A point on some of the other axes, to keep to. A study is then solved in memory first.
    title, size, caption, key, animals, confidence, ax, pyplot : optional
        As in `phase`.
    **overrides
        Keys of the study to replace, or `samples`, `seed` and run options as in `summarise`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    pairs : Every pair of axes in one figure.

    Examples
    --------
    >>> import translocator as tl
    >>> axes = {"phi": range(30), "mu": range(1, 9), "budget": [0.9, 1, 1.1]}
    >>> tl.plot.commonest("sweeps/one_site.toml", "phi", "mu", **axes).get_title()
    'Commonest strategy over budget'
    """
    if x == y:
        message = f"x and y both name {x}; name each axis once"
        raise InputError(message, key="x, y", value=[x, y], allowed="each axis once")
    summary, points = None if overrides else as_summary(source), {}
    if at:
        source = as_map(source, overrides) if summary is None else summary
        for name in at:
            if name not in source.dims or name in (x, y):
                raise unknown_name("axis in at", name, map(str, set(source.dims) - {x, y}), "at")
        source, overrides = source.isel({n: index_of(source[n], at[n]) for n in at}), {}
        summary = None if summary is None else source
        points = {name: source[name].assign_attrs(symbol="") for name in at}
    if summary is None:
        summary = summary_to_draw(source, overrides, by=(x, y))
    strategies = commonest_panels.strategies_of_summary(summary)
    panel = _panel_of(summary, strategies, x, y, bool(at))
    shading = Shading.spanning(summary, strategies, [panel], animals, confidence)
    about = About.of(xr.Dataset(coords=points, attrs=summary.attrs), (x, y))
    canvas = Canvas(about, size, title, caption, ax, pyplot, key=key, inches=7.8, is_framed=True)
    commonest_panels.draw_cells(canvas.ax, panel, shading, 0.3 if canvas.is_narrow else 0.45)
    canvas.refitters.append(lambda: panel.x.apply(canvas.ax, "x", canvas.font))
    canvas.refitters.append(lambda: panel.y.apply(canvas.ax, "y", canvas.font))
    kept_to = ";  ".join(point_in_words(point, summary.attrs) for point in points.values())
    canvas.finish(f"{_heading(summary, {x, y, *points})}\n{kept_to}", legend=shading.legend())
    placed = commonest_panels.name_regions(canvas.ax, panel, shading)
    if placed.unnamed:
        # The longer legend may shrink the panel, so the names are placed again.
        for artist in placed.artists:
            artist.remove()
        canvas.legend = [*shading.legend(), SOME_UNNAMED]
        canvas.lay_out()
        placed = commonest_panels.name_regions(canvas.ax, panel, shading)
    commonest_panels.stipple_around(canvas.ax, panel, shading, placed.boxes)
    return canvas.ax


def _heading(summary: xr.Dataset, shown: set[str]) -> str:
    """Return a line that says over which axes the strategy is the commonest."""
    sizes = json.loads(summary.attrs["axes"])
    others = [name for name, points in sizes.items() if points > 1 and name not in shown]
    if not others:
        return "Best strategy"
    if len(others) > _MOST_NAMED:
        return f"Commonest strategy over the {len(others)} other axes"
    words = ["the draws" if n == "draw" else plain_names([n], summary.attrs)[0] for n in others]
    listed = " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
    return f"Commonest strategy over {listed}"


def _panel_of(summary: xr.Dataset, strategies: Strategies, x: str, y: str, is_cut: bool) -> Panel:
    """Return the panel over x and y, from the axes that a summary keeps or else from its matrix.

    `is_cut` says that a point was chosen on some axis, which the matrix knows nothing of.
    """
    if "no_plan" not in summary or set(summary["no_plan"].dims) != {x, y}:
        if is_cut or "axis" not in summary.dims or not {x, y} <= set(summary["axis"].values):
            for name in {x, y} - json.loads(summary.attrs.get("axes", "{}")).keys():
                raise unknown_name("dimension", name, json.loads(summary.attrs.get("axes", "{}")))
            raise cannot_draw("source", summary, f"a summary by {x} and {y}, or one with pairs")
        codes = commonest_panels.listed_codes(summary, strategies)
        return commonest_panels.panel_of_pair(summary, codes, x, y)
    best = summary.drop_dims(set(summary.dims) - {x, y, "rank"}).isel(rank=0)
    best = best.isel({d: best[d].values.argsort() for d in (x, y) if best[d].dtype.kind in "iuf"})
    best = best.isel({d: slice(None, None, -(-best.sizes[d] // MOST_POINTS)) for d in (x, y)})
    best = best.transpose(y, x)
    if isinstance(strategies, SiteStrategies):
        names = json.loads(summary.attrs["site_names"])
        is_used = np.array([np.isin(names, sites) for sites in best["sites"].values.ravel()])
        codes = strategies.codes_of_sets(is_used, np.full(best["share"].shape, Regime.nothing))
    else:
        counts = {name: best[name].values for name in ("n_males", "n_females")}
        # Only the counts bear on a strategy's colour and name.
        codes = strategy_codes(counts | {"regime": Regime.mixed})
    shares, no_plan = best["share"].values, best["no_plan"].values
    axes = BinnedAxis.of_points(best, x), BinnedAxis.of_points(best, y)
    return Panel(*axes, np.where(no_plan > shares, NO_PLAN, codes), np.maximum(shares, no_plan))
