"""A map of any number, with the borders of the strategies drawn over it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.plot import legends
from translocator.plot.figure_basics import PLAIN, full_name, wrapped
from translocator.plot.maps import outlines
from translocator.plot.maps.map_axes import inches
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.overlays import draw_overlays
from translocator.plot.maps.panel_regions import Panel
from translocator.plot.maps.phase_diagram import phase
from translocator.plot.maps.slices import plans_over
from translocator.plot.maps.strategy_styles import mark_cells_without_a_plan
from translocator.store.opening import as_dataset

# Cells of one shade merge, so a fine grid gets fewer shades and stays a vector of fair size.
_SHADES, _SHADES_IF_FINE, _FINE = 256, 64, 40_000


def heatmap(
    maps: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    variable: str = "value",
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Sequence[float] | None = None,
    key: legends.KeyPlace = "auto",
    compare: Any = None,
    near: Sequence[float] | None = None,
    percent: float = 5,
    cells: bool = False,
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw a number, such as `value`, `male_share`, `margin` or a regret, under the borders.

    All panels share one colour scale. If it is not linear, its label says so.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Only the slice is read.
    x, y : str
        The axes to draw over.
    variable : str, default "value"
        The number to draw. "strategy" and "regime" give what `phase` does.
    facet, at, title, size, key, compare, near, percent, cells, ax, pyplot : optional
        As in `phase`.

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
    if variable in ("strategy", "regime"):
        how: dict[str, Any] = {"facet": facet, "at": at, "title": title, "size": size, "key": key}
        how |= {"compare": compare, "near": near, "percent": percent, "cells": cells}
        return phase(maps, x, y, variable=variable, ax=ax, pyplot=pyplot, **how)
    cut = plans_over(as_dataset(maps), variable, x, y, facet, at)
    sheet = MapFigure(cut, title, ax, pyplot, size, key)
    panels = [Panel(plane, cut.x, cut.y, cells) for plane in cut.planes]
    numbers = [numbers_in(plane, variable) for plane in cut.planes]
    scale, remark = colour_scale(np.array(numbers))
    shades = _SHADES if np.size(numbers) <= _FINE else _SHADES_IF_FINE
    colours = colormaps[rcParams["image.cmap"]].resampled(shades)
    by = "strategy" if cut.has_counts else "regime"
    for own_ax, panel, values in zip(sheet.axes, panels, numbers, strict=True):
        shade = np.floor(np.ma.filled(scale(values), np.nan) * shades).clip(0, shades - 1)
        boxes, shade = outlines.cell_runs(cut.x.edges, cut.y.edges, np.nan_to_num(shade, nan=-1))
        fills, found = outlines.fill_cells(own_ax, boxes[shade >= 0], shade[shade >= 0])
        fills.set(cmap=colours, norm=scale, array=scale.inverse((found + 0.5) / shades))
        regions = panel.regions(by)
        regions.draw_borders(own_ax, "white")
        if len(regions.codes) > 1:
            line = legends.Stacked(
                (Patch(color=colours(0.3)), Line2D([], [], color="white", lw=0.8))
            )
            sheet.explain(legends.Entry(line, f"border between {by.replace('y', 'ie')}s"))
        mark_cells_without_a_plan(sheet, own_ax, regions)
        if has_undefined(values, panel.data["regime"].values):
            sheet.explain(legends.swatch("white", "undefined"))
    draw_overlays(sheet, panels, compare, near, percent)
    # A tight layout makes room only for a bar that shares one panel's place in the grid.
    is_alone = len(sheet.axes) == 1
    bar = sheet.figure.colorbar(
        fills,
        ax=sheet.axes[0] if is_alone else sheet.axes,
        aspect=28,
        pad=0.02,
        use_gridspec=is_alone,
    )
    bar.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
    font = sheet.axes[0].xaxis.label.get_fontsize()
    name = full_name(cut.planes[0][variable]) + remark
    length = inches(bar.ax)[1] * 72 / (0.55 * float(font))
    bar.set_label(wrapped(name, max(int(length), 16)), size=font, **PLAIN)
    bar.ax.tick_params(labelsize=float(font) - 1)
    sheet.other_axes.append(bar.ax)
    return sheet.finish()


def numbers_in(plane: xr.Dataset, variable: str) -> Floats:
    return plane[variable].where(plane["regime"] < Regime.infeasible).values.astype(np.float64)


def has_undefined(numbers: Floats, regimes: Any) -> bool:
    """Whether a cell has a plan but no number, as a margin has none without a rival."""
    return bool((np.isnan(numbers) & (regimes < Regime.infeasible)).any())


def colour_scale(values: Floats) -> tuple[Normalize, str]:
    """Stretched at the low end where a few large values would leave the rest one colour.

    The remark for its label then says how.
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
