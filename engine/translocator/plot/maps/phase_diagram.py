"""The phase diagram: where each strategy, a choice of n males and k females, is best."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.errors import unknown_name
from translocator.plot import legends
from translocator.plot.colours import LIMIT_HATCH, Palette, faded, ink_on
from translocator.plot.figure_basics import INK
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.overlays import draw_overlays
from translocator.plot.maps.panel_regions import CellRegions, Panel
from translocator.plot.maps.region_labels import Label
from translocator.plot.maps.slices import plans_over
from translocator.plot.maps.strategy_styles import Styles, has_plan
from translocator.store.opening import as_dataset

# Confidence is rounded to this many steps, so that neighbouring cells merge into one shape.
_CONFIDENCE_STEPS = 20
_LIMIT_STYLE = {"hatch": LIMIT_HATCH, "facecolor": "none", "edgecolor": (0, 0, 0, 0.45)}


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
    key: legends.LegendPlace = "auto",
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
        Where the legend goes: "right", "below", a corner such as "upper left", or nowhere.
    animals : (int, int), optional
        The numbers moved that get the lightest and the darkest colour. A strategy has one colour
        in all figures that are given the same pair. By default, they are the fewest and the most
        that the map shows.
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
    palette = None if animals is None else Palette.read(animals)
    slices = plans_over(as_dataset(maps), variable, x, y, facet, at)
    map_figure = MapFigure(slices, title, ax, pyplot, size, key)
    panels = [Panel(plane, slices.x, slices.y, cells) for plane in slices.planes]
    regions_by_panel = [panel.regions(variable) for panel in panels]
    codes_by_panel = [regions.codes for regions in regions_by_panel]
    codes = np.unique(np.concatenate(codes_by_panel))
    styles = Styles.for_map(variable, codes, palette)
    is_faded = "confidence" in panels[0].data
    has_limits = False
    for panel_ax, panel, regions in zip(map_figure.axes, panels, regions_by_panel, strict=True):
        if is_faded and isinstance(regions, CellRegions):
            _fill_faded(panel_ax, regions, styles, panel.data["confidence"].fillna(1).values)
        else:
            regions.fill(panel_ax, styles.colours)
        regions.draw_borders(panel_ax, INK)
        limit_area = panel.limit_area(regions)
        has_limits |= not limit_area.is_empty
        map_figure.hatch(panel_ax, limit_area, _LIMIT_STYLE)
        map_figure.hatch_cells_without_a_plan(panel_ax, regions, styles)
    legend = map_legend(styles, codes_by_panel, is_faded=is_faded, has_limits=has_limits)
    legend += draw_overlays(map_figure, panels, compare, near, percent)
    swatches = styles.swatches(codes[has_plan(codes)])
    # Fading and the shading of `near` lighten the colours, so that white names could vanish.
    is_lightened = is_faded or near is not None
    labels = {
        code: Label(swatch.text, "black" if is_lightened else ink_on(swatch.colours[0]))
        for code, swatch in swatches.items()
    }
    polygons = [regions.polygons for regions in regions_by_panel]
    # The legend of regimes has every swatch already.
    return map_figure.finish(legend, polygons, labels, swatches if styles.palette else None)


def _fill_faded(ax: Axes, regions: CellRegions, styles: Styles, confidence: Any) -> None:
    """Fill each cell with its strategy's colour, paler where its `confidence` is lower."""
    shades = _CONFIDENCE_STEPS + 1
    # One number holds both a cell's code and its shade.
    cells = regions.cells * shades + np.rint(confidence * (shades - 1)).astype(np.int64)
    fills, values = outlines.fill_cells(ax, *regions.runs(cells))
    colours = faded(styles.colours(values // shades), values % shades / (shades - 1))
    fills.set_facecolor(colours)  # type: ignore[arg-type]
