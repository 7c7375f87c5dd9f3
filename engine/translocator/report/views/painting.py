"""The results of a view as pixels, with their names, words and key."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategies_of, strategy_codes
from translocator.plot.colours import Palette, faded, ink_on
from translocator.plot.maps.heat_map import colour_scale, has_undefined
from translocator.plot.maps.panel_regions import is_limit
from translocator.plot.maps.strategy_styles import Styles
from translocator.plot.web import bokeh_chart as web
from translocator.report.views.view import Source, View
from translocator.wording import animals

_MOST_NAMED = 150


@dataclass(frozen=True)
class Picture:
    view: View
    pixels: Any
    # For each pixel the place of its words in `plans`, and its number if one is shown.
    places: Any
    numbers: Any
    plans: list[str]
    labels: dict[str, list[Any]]
    key: str
    palette: Palette | None
    is_final: bool


def paint(
    source: Source,
    view: View,
    found: Arrays,
    size: tuple[int, int],
    palette: Palette | None,
    is_final: bool,
) -> Picture:
    limits = is_limit(found)
    codes, places = _numbered(found, limits)
    plans, limiting = strategies_of(codes // 2), codes % 2 > 0
    codes, moved = codes // 2, plans["n_males"] + plans["n_females"]
    palette = Palette.spanning(np.append(moved, palette.animals if palette else []))
    styles, numbers = Styles(palette), np.empty(0)
    if view.variable == "strategy":
        pixels, key = _by_strategy(styles.colours(codes), places, found, palette)
    else:
        numbers = np.where(found["regime"] < Regime.infeasible, found[view.variable], np.nan)
        backdrop = web.packed(styles.backdrops(codes))[places]
        pixels, key = _by_number(numbers, backdrop, source.variables[view.variable])
        if has_undefined(numbers, found["regime"]):
            key.append(web.UNDEFINED_KEY)
    grey = 0 if view.variable == "strategy" else 255
    spots = _draw_over(pixels, codes, places, limits, grey, styles) if is_final else []
    if limiting.any():
        key.append(web.key_entry(web.STRIPES, "limiting strategy"))
    key += web.no_plan_key(codes, styles)
    each = zip(
        codes,
        plans["n_males"].tolist(),
        plans["n_females"].tolist(),
        limiting.tolist(),
        strict=True,
    )
    words = [
        styles.name(code) if n < 0 else animals(n, k) + " (a limiting strategy)" * is_own
        for code, n, k, is_own in each
    ]
    labels: dict[str, list[Any]] = {
        "x": [view.scales[0].value((x + 0.5) / size[0]).item() for x, _, _ in spots],
        "y": [view.scales[1].value((y + 0.5) / size[1]).item() for _, y, _ in spots],
        "text": [styles.name(code) for _, _, code in spots],
        "ink": [ink_on(pixels[y, x : x + 1].view(np.uint8) / 255) for x, y, _ in spots],
    }
    places = places.astype(np.uint8 if len(codes) <= 256 else np.int32)
    shown = numbers.astype(np.float32)
    return Picture(view, pixels, places, shown, words, labels, web.key_of(key), palette, is_final)


def _by_strategy(
    colours: Floats, places: Any, found: Arrays, palette: Palette
) -> tuple[Any, list[str]]:
    """The pixels, and the entries of their key."""
    if "confidence" not in found:
        return web.packed(colours)[places], web.palette_key(palette)
    pixels = web.packed(faded(colours[places], np.nan_to_num(found["confidence"], nan=1)))
    return pixels, [*web.palette_key(palette), web.CONFIDENCE_KEY]


def _by_number(numbers: Floats, otherwise: Any, name: str) -> tuple[Any, list[str]]:
    scale, remark = colour_scale(numbers)
    shade = np.nan_to_num(np.ma.filled(scale(numbers), 0)) * len(web.SHADES)
    pixels = web.packed(web.SHADES)[shade.clip(0, len(web.SHADES) - 1).astype(int)]
    return np.where(np.isnan(numbers), otherwise, pixels), web.scale_key(name + remark, scale)


def _draw_over(
    pixels: Any, codes: Codes, places: Any, limits: Mask, grey: int, styles: Styles
) -> list[Any]:
    """Borders and hatching, in a shade of grey. Returns the spots left clear for names."""
    strategy = np.searchsorted(codes, codes).astype(np.int32)[places]
    is_border = np.zeros(places.shape, bool)
    is_border[1:] = strategy[1:] != strategy[:-1]
    is_border[:, 1:] |= strategy[:, 1:] != strategy[:, :-1]
    spots, (rows, columns) = _spots(is_border, places, codes, styles), np.nonzero(limits)
    stripes = np.zeros_like(is_border)
    stripes[rows, columns] = (columns - rows) % 7 == 0
    for x, y, _ in spots:
        stripes[max(y - 9, 0) : y + 9, max(x - 28, 0) : x + 28] = False
    # Fainter where they are many, lest they hide the colours.
    weight, drawn = float(np.clip(0.7 - 1.5 * is_border.mean(), 0.1, 0.7)), is_border | stripes
    channels = pixels[drawn].view(np.uint8).reshape(-1, 4)
    channels[:, :3] = (1 - weight) * channels[:, :3] + weight * grey
    pixels[drawn] = channels.view(np.uint32)[:, 0]
    return spots


def _numbered(found: Arrays, limits: Mask) -> tuple[Codes, Any]:
    """Twice each strategy's code, plus 1 for a limit; and each pixel's place among those.

    Only the first pixel of each run is sorted.
    """
    flat = {name: found[name].ravel() for name in ("n_males", "n_females", "regime")}
    changes = np.logical_or.reduce([a[1:] != a[:-1] for a in (*flat.values(), limits.ravel())])
    starts = np.append(0, np.flatnonzero(changes) + 1)
    codes = strategy_codes({name: own[starts] for name, own in flat.items()})
    codes, places = np.unique(2 * codes + limits.ravel()[starts], return_inverse=True)
    return codes, np.repeat(places, np.diff(starts, append=limits.size)).reshape(limits.shape)


def _spots(is_border: Mask, places: Any, codes: Codes, styles: Styles) -> list[Any]:
    """The pixel at which each strategy has most room, and its code, where a name fits."""
    step = 4
    rows, columns = len(places) // step, places.shape[1] // step
    blocked = is_border[: rows * step, : columns * step].reshape(rows, step, columns, step)
    # A name is three times as wide as it is high.
    free = np.pad(~blocked.any((1, 3)), 1)
    depth = np.asarray(ndimage.distance_transform_edt(free, (step, step / 3)))[1:-1, 1:-1]
    own = codes[places[step // 2 :: step, step // 2 :: step][:rows, :columns]]
    spots = []
    for code in np.unique(own[depth > 6])[:_MOST_NAMED]:
        room = np.where(own == code, depth, 0)
        if room.max() > 0.95 * len(styles.name(code)) + 0.9:
            deep = np.argwhere(room >= 0.9 * room.max())
            j, i = deep[np.square(deep - deep.mean(0)).sum(1).argmin()] * step + step // 2
            spots.append((int(i), int(j), int(code)))
    return spots
