"""The phase diagram: where each strategy is best."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.errors import unknown_name
from translocator.model.result_variables import Regime
from translocator.model.strategies import strategies_of
from translocator.plot import legends
from translocator.plot.colours import REGIMES, Palette, faded, ink_on
from translocator.plot.figure_basics import INK
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.overlays import draw_overlays
from translocator.plot.maps.panel_regions import CellRegions, Panel
from translocator.plot.maps.region_labels import Label
from translocator.plot.maps.slices import plans_over
from translocator.plot.maps.strategy_styles import (
    LIMIT,
    Styles,
    mark_cells_without_a_plan,
    regimes_of,
)
from translocator.store.opening import as_dataset

_SHADES_OF_CONFIDENCE = 20


def phase(
    maps: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    variable: str = "strategy",
    title: str | None = None,
    size: Sequence[float] | None = None,
    key: legends.KeyPlace = "auto",
    animals: Sequence[int] | None = None,
    compare: Any = None,
    near: Sequence[float] | None = None,
    percent: float = 5,
    cells: bool = False,
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw the regions in which each strategy is best.

    Where the map's study can be solved again, they are the polygons of `regions`, however coarse
    the grid. Otherwise its cells are drawn.

    For a map from `decide`, these are the plans to choose, and they fade where `confidence` is low.
    `at` may then name a `criterion`; by default it is the first.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Only the slice is read.
    x, y : str
        The axes to draw over.
    facet : str, optional
        An axis with a panel for each of its points.
    at : mapping, optional
        A point on each remaining axis.
    variable : {"strategy", "regime"}, default "strategy"
        Regions of (n, k), or of which sexes are moved.
    title : str, optional
        Drawn as plain text.
    size : (float, float), optional
        The width and height of a new figure, in inches. The labels are fitted to it.
    key : str or False, default "auto"
        Where the key goes: "right", "below", a corner such as "upper left", or nowhere.
    animals : (int, int), optional
        The numbers moved that get the lightest and the darkest colour. Give several figures the
        same, and a strategy has one colour in all. By default, the fewest and the most shown.
    compare : mapping, Study, xarray.Dataset, str or path, optional
        Lay other borders over these: those with some keys changed, as in ``{"model": 2}``, or
        those of another study or map.
    near : (int, int) or (int, int, float), optional
        Shade where this plan is within `percent` of the best. It is the numbers of males and
        females, with their best split at each point, or else with the males' share that is given.
    percent : float, default 5
        How much of the best return that plan may lose.
    cells : bool, default False
        Draw the map's own cells, and solve nothing again.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw; with facets, one for each. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(61), mu=range(1, 61))
    >>> tl.plot.phase(maps, x="phi", y="mu").get_xlabel()
    'resident breeding females, φ'
    """
    if variable not in ("strategy", "regime"):
        raise unknown_name(
            "variable for a phase diagram", variable, ["strategy", "regime"], "variable"
        )
    held = None if animals is None else Palette.read(animals)
    cut = plans_over(as_dataset(maps), variable, x, y, facet, at)
    sheet = MapFigure(cut, title, ax, pyplot, size, key)
    panels = [Panel(plane, cut.x, cut.y, cells) for plane in cut.planes]
    regions = [panel.regions(variable) for panel in panels]
    codes = np.unique(np.concatenate([own.codes for own in regions]))
    codes = codes[regimes_of(codes) < Regime.infeasible]
    found = strategies_of(codes)
    shown = Palette.spanning(found["n_males"] + found["n_females"])
    palette = held or shown
    styles, is_faded = (
        Styles(palette if variable == "strategy" else None),
        "confidence" in panels[0].data,
    )
    colours = dict(zip(codes.tolist(), styles.colours(codes), strict=True))
    swatches = {code: legends.swatch(own, styles.name(code)) for code, own in colours.items()}
    sheet.entries += (
        legends.palette_entries(palette, shown) if styles.palette else swatches.values()
    )
    if is_faded:
        shades = faded(REGIMES[Regime.mixed], np.linspace(0, 1, 7))
        sheet.explain(legends.ramp(shades, "best in 0 to 100% of futures"))
    for own_ax, panel, own in zip(sheet.axes, panels, regions, strict=True):
        if is_faded and isinstance(own, CellRegions):
            _fill_faded(own_ax, own, styles, panel.data["confidence"].fillna(1).values)
        else:
            own.fill(own_ax, styles.colours)
        own.draw_borders(own_ax, INK)
        sheet.hatch(own_ax, panel.limits(own), LIMIT, "limiting strategy")
        mark_cells_without_a_plan(sheet, own_ax, own)
    draw_overlays(sheet, panels, compare, near, percent)
    labels = {
        code: Label(styles.name(code), "black" if is_faded or near is not None else ink_on(colour))
        for code, colour in colours.items()
    }
    return sheet.finish(
        [own.polygons for own in regions], labels, swatches if styles.palette else None
    )


def _fill_faded(ax: Axes, regions: CellRegions, styles: Styles, confidence: Any) -> None:
    shades = _SHADES_OF_CONFIDENCE + 1
    cells = regions.cells * shades + np.rint(confidence * (shades - 1)).astype(np.int64)
    fills, found = outlines.fill_cells(ax, *regions.runs(cells))
    colours = faded(styles.colours(found // shades), found % shades / (shades - 1))
    fills.set_facecolor(colours)  # type: ignore[arg-type]
