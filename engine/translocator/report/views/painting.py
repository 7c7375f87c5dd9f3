"""Turning the results of a view into the app's picture: pixels, names, hover texts and a legend.

Arrays of pixels are by (y, x), from the bottom up. A *code* is a strategy's number from
`strategy_codes`. A *limit* is a best return that plans approach but do not reach; it is hatched.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategy_codes
from translocator.plot.colours import Palette, faded, ink_on
from translocator.plot.maps.heat_map import colour_scale, has_undefined
from translocator.plot.maps.label_spots import label_spots, pixels_needed, room_at_most
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.outlines import cell_runs
from translocator.plot.maps.panel_regions import is_limit
from translocator.plot.maps.strategy_styles import CountStyles, Styles, animals_moved
from translocator.plot.web import bokeh_chart as web
from translocator.report.views.view import Source, View

# Regions are outlined, to place their names, from one row of pixels in this many.
_ROW_STEP = 3
# A run of fewer equal pixels than this, about half a name's width, is left out of an outline.
_SHORTEST_RUN = 20


@dataclass(frozen=True)
class Picture:
    """All that the app shows of one view of the map."""

    view: View
    # Bokeh's 32-bit RGBA.
    pixels: Any
    # For each pixel, the index in `plans` of the words for its plan.
    plan_indices: Any
    # For each pixel, the number that colours it. It is empty in a map of strategies.
    numbers: Any
    plans: list[str]
    # The regions' names, as the columns x, y, text and ink.
    labels: dict[str, list[Any]]
    legend_html: str
    palette: Palette | None
    # False for a coarse picture, which a finer one will follow.
    is_final: bool


class _Name(NamedTuple):
    """A region's name, and the pixel on which it is centred."""

    column: int
    row: int
    text: str


def paint(
    source: Source,
    view: View,
    results: Arrays,
    size: tuple[int, int],
    palette: Palette | None,
    is_final: bool,
) -> Picture:
    """Return the picture of a view's results, with one pixel for each of their cells.

    Only a final picture, whose width and height are `size`, gets borders, hatching and names. The
    last picture's `palette` is widened but never narrowed, so that zooming in keeps the colours.
    """
    limits = is_limit(results)
    codes, is_limiting, plan_indices = _distinct_plans(results, limits)
    palette = Palette.spanning(np.append(animals_moved(codes), palette.animals if palette else []))
    styles = CountStyles(palette)
    is_heat_map, is_faded = view.variable != "strategy", "confidence" in results
    numbers, colour_bar = np.empty(0), ""
    if is_heat_map:
        numbers = np.where(results["regime"] < Regime.infeasible, results[view.variable], np.nan)
        backdrop = web.rgba_pixels(styles.backdrops(codes))[plan_indices]
        pixels, colour_bar = _heat_map(numbers, backdrop, source.variables[view.variable])
    elif is_faded:
        confidence = np.nan_to_num(results["confidence"], nan=1)
        pixels = web.rgba_pixels(faded(styles.colours(codes)[plan_indices], confidence))
    else:
        pixels = web.rgba_pixels(styles.colours(codes))[plan_indices]
    names = []
    if is_final:
        # A strategy has two plans if it is a limit only in places. No border divides them.
        strategy_indices = np.searchsorted(codes, codes).astype(np.int32)[plan_indices]
        names = _place_names(strategy_indices, codes, styles)
        _draw_lines(pixels, strategy_indices, limits, names, 255 if is_heat_map else 0)
    legend = map_legend(
        styles,
        [codes],
        is_heat_map=is_heat_map,
        is_faded=is_faded,
        has_limits=bool(is_limiting.any()),
        has_undefined=is_heat_map and has_undefined(numbers, results["regime"]),
    )
    plans = [
        words + " (a limiting strategy)" * limiting
        for words, limiting in zip(styles.descriptions(codes), is_limiting.tolist(), strict=True)
    ]
    labels: dict[str, list[Any]] = {
        "x": [view.scales[0].value((name.column + 0.5) / size[0]).item() for name in names],
        "y": [view.scales[1].value((name.row + 0.5) / size[1]).item() for name in names],
        "text": [name.text for name in names],
        "ink": [ink_on(pixels[name.row, [name.column]].view(np.uint8) / 255) for name in names],
    }
    return Picture(
        view,
        pixels,
        plan_indices.astype(np.uint8 if len(codes) <= 256 else np.int32),
        numbers.astype(np.float32),
        plans,
        labels,
        web.legend_html(legend, colour_bar),
        palette,
        is_final,
    )


def _distinct_plans(results: Arrays, limits: Mask) -> tuple[Codes, Mask, Any]:
    """Return each distinct plan's code and whether it is a limit, and each pixel's plan's index.

    The codes ascend. For speed, only the first pixel of each run of equal pixels is sorted.
    """
    flat = {name: results[name].ravel() for name in ("n_males", "n_females", "regime")}
    changes = np.logical_or.reduce([a[1:] != a[:-1] for a in (*flat.values(), limits.ravel())])
    starts = np.append(0, np.flatnonzero(changes) + 1)
    codes = strategy_codes({name: values[starts] for name, values in flat.items()})
    plans, plan_of_run = np.unique(2 * codes + limits.ravel()[starts], return_inverse=True)
    plan_indices = np.repeat(plan_of_run, np.diff(starts, append=limits.size))
    return plans // 2, plans % 2 > 0, plan_indices.reshape(limits.shape)


def _heat_map(numbers: Floats, backdrop: Any, name: str) -> tuple[Any, str]:
    """Return the numbers' pixels, with those of `backdrop` for NaN, and the colour bar's HTML."""
    scale, remark = colour_scale(numbers)
    shade = np.nan_to_num(np.ma.filled(scale(numbers), 0)) * len(web.SHADES)
    pixels = web.rgba_pixels(web.SHADES)[shade.clip(0, len(web.SHADES) - 1).astype(int)]
    return np.where(np.isnan(numbers), backdrop, pixels), web.colour_bar_html(name + remark, scale)


def _draw_lines(
    pixels: Any, strategy_indices: Any, limits: Mask, names: list[_Name], grey: int
) -> None:
    """Blend borders, and hatching that avoids the names, into the pixels. `grey` is 0 to 255."""
    is_border = np.zeros(pixels.shape, bool)
    is_border[1:] = strategy_indices[1:] != strategy_indices[:-1]
    is_border[:, 1:] |= strategy_indices[:, 1:] != strategy_indices[:, :-1]
    rows, columns = np.nonzero(limits)
    is_stripe = np.zeros_like(is_border)
    is_stripe[rows, columns] = (columns - rows) % 7 == 0
    for column, row, _ in names:
        is_stripe[max(row - 9, 0) : row + 9, max(column - 28, 0) : column + 28] = False
    # Lines are fainter where borders are many, lest they hide the colours.
    opacity = float(np.clip(0.7 - 1.5 * is_border.mean(), 0.1, 0.7))
    is_line = is_border | is_stripe
    channels = pixels[is_line].view(np.uint8).reshape(-1, 4)
    channels[:, :3] = (1 - opacity) * channels[:, :3] + opacity * grey
    pixels[is_line] = channels.view(np.uint32)[:, 0]


def _place_names(strategy_indices: Any, codes: Codes, styles: Styles) -> list[_Name]:
    """Return the names that fit in their regions. Each pixel has an index into `codes`."""
    shapes, indices = _rough_outlines(strategy_indices)
    texts = np.array(styles.names(codes[indices]))
    needed = np.array([pixels_needed(text) for text in texts])
    # Searching a shape is slow, so hopeless ones are skipped.
    may_fit = room_at_most(shapes) >= needed
    spots, room = label_spots(shapes[may_fit], tolerance=1)
    # Index 0 is each shape's best spot.
    fits = room[0] >= needed[may_fit]
    placed = zip(spots[0, fits], texts[may_fit][fits].tolist(), strict=True)
    return [_Name(int(x), int(y), text) for (x, y), text in placed]


def _rough_outlines(values: Any) -> tuple[Geometries, Any]:
    """Return polygons, in pixels, that roughly outline the areas of equal values, and their values.

    An exact union of the pixels would stall a slider. Instead each value's longest run is taken
    in every few rows, and runs that overlap from one such row to the next are stacked.
    """
    rows = values[::_ROW_STEP]
    boxes, run_values = cell_runs(np.arange(rows.shape[1] + 1.0), np.arange(len(rows) + 1.0), rows)
    lengths = boxes[:, 2] - boxes[:, 0]
    runs = np.flatnonzero(lengths >= _SHORTEST_RUN)
    runs = runs[np.argsort(-lengths[runs])]
    # This keeps the first, and so the longest, run of each value and row, sorted by both.
    runs = runs[np.unique(run_values[runs] * len(rows) + boxes[runs, 1], return_index=True)[1]]
    left, row, right, _ = boxes[runs].T
    run_values = run_values[runs]
    continues = (np.diff(run_values, prepend=-1) == 0) & (np.diff(row, prepend=0) == 1)
    continues[1:] &= (left[1:] < right[:-1]) & (right[1:] > left[:-1])
    stack = np.cumsum(~continues)
    is_tall = np.bincount(stack)[stack] > 2
    left, right, y = left[is_tall], right[is_tall], row[is_tall] * _ROW_STEP + 0.5
    _, first_runs, stack = np.unique(stack[is_tall], return_index=True, return_inverse=True)
    # A stack's outline climbs the right ends of its runs, and comes down their left ends.
    points = np.column_stack([np.append(right, left[::-1]), np.append(y, y[::-1])])
    ring_of_point = np.append(stack, stack[::-1])
    order = np.argsort(ring_of_point, kind="stable")
    rings = shapely.linearrings(points[order], indices=ring_of_point[order])
    shapes = shapely.simplify(shapely.polygons(rings), 1, preserve_topology=False)
    return np.asarray(shapes), run_values[is_tall][first_runs]
