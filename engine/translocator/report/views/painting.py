"""Turning the results of a view into the app's picture: colours, hover texts and a legend.

Arrays of cells are by (y, x), from the bottom up. A *code* is a strategy's number. A *limit* is a
best return that plans approach but do not reach. The browser adds the borders, the hatching of
limits and the regions' names, at the resolution of its screen.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, SiteStrategies
from translocator.plot.colours import Palette
from translocator.plot.maps.heat_map import colour_scale, has_undefined
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.panel_regions import is_limit
from translocator.plot.maps.site_styles import SiteStyles
from translocator.plot.maps.strategy_styles import CountStyles, Styles, animals_moved, has_plan
from translocator.plot.web import bokeh_chart as web
from translocator.report.views.pinned_plans import is_near_best
from translocator.report.views.view import Sampler, View


class Cells(NamedTuple):
    """The results over a grid of equal cells that fills a view. They include `code`."""

    # The point that was solved in each column, and in each row.
    x: Floats
    y: Floats
    results: Arrays
    # If only the cells near borders were solved, this has the columns and the rows of the finest
    # grid that was solved all over.
    all_over: tuple[int, int] | None = None


@dataclass(frozen=True)
class Picture:
    """All that the app shows of one view of the map."""

    x: Floats
    y: Floats
    # Each cell's colour, as Bokeh's 32-bit RGBA.
    pixels: Any
    # For each cell, the index of its strategy in `names` and `descriptions`.
    strategies: Any
    names: list[str]
    descriptions: list[str]
    is_limit: Any
    # The number that colours each cell. It is empty in a map of strategies.
    numbers: Any
    # What a pinned plan loses in each cell, and whether that is little. Both are empty with no pin.
    losses: Any
    is_near: Any
    legend_html: str
    # The numbers of animals that get the lightest and the darkest colour, for one site.
    animals: tuple[int, int] | None
    all_over: tuple[int, int] | None
    # False for a coarse picture, which a finer one will follow.
    is_final: bool


def paint(
    sampler: Sampler, view: View, cells: Cells, name: str, palette: Palette | None, is_final: bool
) -> Picture:
    """Return the picture of a view's cells. `name` says what its colours stand for.

    The colours span the strategies that are shown, and also `palette` if there is one.
    """
    results = cells.results
    codes, strategies = _distinct_codes(results["code"])
    styles: Styles
    if isinstance(sampler.strategies, SiteStrategies):
        styles = SiteStyles.spanning(sampler.strategies, sampler.sites, codes, results["code"])
        palette = None
    else:
        moved = np.append(animals_moved(codes), palette.animals if palette else [])
        styles = CountStyles(palette := Palette.spanning(moved))
    is_heat_map, limits = view.variable != "strategy", is_limit(results)
    numbers, colour_bar = np.empty(0), ""
    if is_heat_map:
        numbers = np.where(results["regime"] < Regime.infeasible, results[view.variable], np.nan)
        backdrop = web.rgba_pixels(styles.backdrops(codes))[strategies]
        pixels, colour_bar = _heat_map(numbers, backdrop, name)
    else:
        pixels = web.rgba_pixels(styles.colours(codes))[strategies]
    legend = map_legend(
        styles,
        [codes],
        is_heat_map=is_heat_map,
        has_limits=bool(limits.any()),
        has_undefined=is_heat_map and has_undefined(numbers, results["regime"]),
    )
    if is_heat_map:
        legend += styles.name_entries(codes[has_plan(codes)])
    losses = results.get("loss", np.empty(0))
    return Picture(
        cells.x,
        cells.y,
        pixels,
        strategies,
        styles.names(codes),
        styles.descriptions(codes),
        limits.astype(np.uint8),
        numbers.astype(np.float64),
        losses.astype(np.float32),
        is_near_best(losses, view.pin.percent if view.pin else 0).astype(np.uint8),
        web.legend_html(legend, colour_bar),
        palette.animals if palette else None,
        cells.all_over,
        is_final,
    )


def _distinct_codes(cell_codes: Codes) -> tuple[Codes, Any]:
    """Return the distinct codes in ascending order, and the index of each cell's among them.

    For speed, only the first cell of each run of equal cells is sorted.
    """
    flat = cell_codes.ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    codes, index_of_run = np.unique(flat[starts], return_inverse=True)
    small = index_of_run.astype(np.uint8 if len(codes) <= 256 else np.int32)
    return codes, np.repeat(small, np.diff(starts, append=flat.size)).reshape(cell_codes.shape)


def _heat_map(numbers: Floats, backdrop: Any, name: str) -> tuple[Any, str]:
    """Return the numbers' pixels, with those of `backdrop` for NaN, and the colour bar's HTML."""
    scale, remark = colour_scale(numbers)
    shade = np.nan_to_num(np.ma.filled(scale(numbers), 0)) * len(web.SHADES)
    pixels = web.rgba_pixels(web.SHADES)[shade.clip(0, len(web.SHADES) - 1).astype(int)]
    return np.where(np.isnan(numbers), backdrop, pixels), web.colour_bar_html(name + remark, scale)
