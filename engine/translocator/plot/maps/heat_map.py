"""A map of any number, with the borders of the strategies drawn over it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure

from translocator.arguments.study_forms import StudyLike
from translocator.maps.solve import as_map
from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.plot import legends
from translocator.plot.canvas import Canvas, Size
from translocator.plot.figure_basics import full_name
from translocator.plot.lettering import write_fitted
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.overlays import draw_overlays, require_one_site_for
from translocator.plot.maps.panel_regions import panels_of, styles_of
from translocator.plot.maps.phase_diagram import phase
from translocator.plot.maps.region_labels import Names
from translocator.plot.maps.slices import Slices, plans_over
from translocator.plot.maps.strategy_styles import CountStyles, has_plan
from translocator.plot.panel_layout import points
from translocator.plot.plain_names import CRITERIA_IN_WORDS, with_unit
from translocator.plot.ticks import fit_ticks

# Cells of one shade merge, so a fine grid gets fewer shades and stays a vector of fair size.
_SHADES, _SHADES_IF_FINE = 256, 64
_FINE_GRID_CELLS = 40_000


def heatmap(
    maps: StudyLike,
    x: str,
    y: str,
    *,
    variable: str = "value",
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    compare: Any = None,
    near: Sequence[float] | None = None,
    percent: float = 5,
    cells: bool = False,
    trace: bool = False,
    ax: Any = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes | Figure:
    """Draw a number, such as `value`, `male_share`, `margin` or a regret, under the borders.

    The regions are named as in `phase`. All panels share one colour scale.
    If it is not linear, its label says so.

    For a programme, `moved` is the number of all its animals. With draws, a number is its mean over
    those that have a plan, and `agreement` is the share of them that use just the cell's sites.

    Parameters
    ----------
    maps : Study, mapping, xarray.Dataset, str or path
        A result or its store, of which only the slice is read; or a study in any form, which is
        solved first.
    x, y : str
        The axes to draw over.
    variable : str, default "value"
        The number to draw. "strategy" and "regime" give what `phase` does.
    facet, at, title, size, caption, key : optional
        As in `phase`.
    compare, near, percent, cells, trace, ax, pyplot : optional
        As in `phase`, but the borders of a map from `decide` are traced only with `trace`.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`. It is then solved again.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(61), mu=range(1, 61), extras=["margin"])
    >>> tl.plot.heatmap(maps, x="phi", y="mu", variable="margin").get_ylabel()
    'resident breeding males, μ'
    """
    result = as_map(maps, overrides)
    if variable in ("strategy", "regime"):
        options: dict[str, Any] = {"facet": facet, "at": at, "title": title, "size": size}
        options |= {"caption": caption, "key": key, "compare": compare, "near": near}
        options |= {"percent": percent, "cells": cells, "trace": trace, "ax": ax, "pyplot": pyplot}
        return phase(result, x, y, variable=variable, **options)
    require_one_site_for(near, result)
    slices = plans_over(result, variable, x, y, facet, at)
    panels = panels_of(slices, cells, trace)
    map_figure = MapFigure(slices, slices.subject, size, title, caption, ax, pyplot, key)
    numbers = [numbers_in(plane, variable) for plane in slices.planes]
    scale, remark = colour_scale(np.array(numbers))
    shades = _SHADES if np.size(numbers) <= _FINE_GRID_CELLS else _SHADES_IF_FINE
    colours = colormaps[rcParams["image.cmap"]].resampled(shades)
    borders_of = slices.borders_for(variable)
    regions_by_panel = [panel.regions(borders_of) for panel in panels]
    codes_by_panel = [regions.codes for regions in regions_by_panel]
    codes = np.unique(np.concatenate(codes_by_panel))
    styles, plans = styles_of(panels, borders_of, codes), codes[has_plan(codes)]
    # A map of sensitivity has no strategies to name.
    has_names = slices.strategies is not None
    texts = dict(zip(plans.tolist(), styles.names(plans), strict=True)) if has_names else {}
    for panel_ax, regions, values in zip(map_figure.axes, regions_by_panel, numbers, strict=True):
        shade = np.floor(np.ma.filled(scale(values), np.nan) * shades).clip(0, shades - 1)
        # A cell with no number gets the shade -1, and is left blank.
        boxes, shade = outlines.cell_runs(
            slices.x.edges, slices.y.edges, np.nan_to_num(shade, nan=-1)
        )
        fills, fill_shades = outlines.fill_cells(panel_ax, boxes[shade >= 0], shade[shade >= 0])
        fills.set(cmap=colours, norm=scale, array=scale.inverse((fill_shades + 0.5) / shades))
        regions.draw_borders(panel_ax, "white")
        colour_at = partial(_colour_at, slices, values, fills)
        map_figure.names[panel_ax].append(
            Names(*regions.polygons, texts, colour_at, leader_ink="white")
        )
        map_figure.hatch_cells_without_a_plan(panel_ax, regions, styles)
    has_gaps = has_undefined(np.array(numbers), slices.regimes)
    legend = map_legend(styles, codes_by_panel, is_heat_map=True, has_undefined=has_gaps)
    legend += styles.name_entries(plans)
    legend += draw_overlays(map_figure, panels, compare, near, percent)
    notes = ["Regions are named (males, females)."] * isinstance(styles, CountStyles)
    if criterion := slices.criterion_of_borders:
        notes.append(f"They are those of the plan chosen as {CRITERIA_IN_WORDS[criterion]}.")
    map_figure.canvas.notes = " ".join(notes)
    name = with_unit(full_name(slices.planes[0][variable]), variable, result.attrs)
    _add_colour_bar(map_figure.canvas, fills, name + remark)
    return map_figure.finish(legend)


def _colour_at(
    slices: Slices, values: Floats, fills: ScalarMappable, code: int, x: float, y: float
) -> Floats:
    """Return the colour of a panel's cell at (x, y), which is white if it has no number."""
    value = values[slices.y.cell_of(y), slices.x.cell_of(x)]
    return np.ones(3) if np.isnan(value) else np.array(fills.cmap(fills.norm(value))[:3])


def _add_colour_bar(canvas: Canvas, fills: ScalarMappable, words: str) -> None:
    """Draw the scale of colours at the right of all the panels."""
    # A tight layout makes room only for a bar that shares one panel's place in the grid.
    is_alone = len(canvas.axes) == 1
    bar = canvas.figure.colorbar(
        fills, ax=canvas.ax if is_alone else canvas.axes, aspect=28, pad=0.02, use_gridspec=is_alone
    )
    bar.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
    fit_ticks(bar.ax.yaxis, canvas.small_font)
    canvas.colour_bar_axes.append(bar.ax)
    canvas.refitters.append(
        lambda: write_fitted(bar.ax.yaxis.label, words, points(bar.ax)[1], canvas.font, 3)
    )


def numbers_in(plane: xr.Dataset, variable: str) -> Floats:
    """Return a variable's values as floats, with NaN in the cells that have no plan."""
    return plane[variable].where(plane["regime"] < Regime.infeasible).values.astype(np.float64)


def has_undefined(numbers: Floats, regimes: Any) -> bool:
    """Return whether any cell has a plan but no number, like a margin where there is no rival."""
    return bool((np.isnan(numbers) & (regimes < Regime.infeasible)).any())


def colour_scale(values: Floats) -> tuple[Normalize, str]:
    """Return the scale from numbers to colours, and a remark to append to the scale's label.

    The scale is linear, unless a few large values would leave all the rest one colour. Then it is
    logarithmic, or a square root if the values come too near 0 for that, and the remark says which.
    """
    values = values[np.isfinite(values)]
    if not values.size:
        return Normalize(0, 1), ""
    low, high = values.min(), values.max()
    if low >= 0 and high > 30 * low and high > 8 * np.median(values):
        if low > high / 1e4:
            return LogNorm(low, high), " (log scale)"
        return PowerNorm(0.5, 0, high), " (square-root scale)"
    if high - low <= 1e-12 * abs(high):
        return Normalize(low - (abs(low) or 1), low + (abs(low) or 1)), f" ({low:.4g} throughout)"
    return Normalize(low, high), ""
