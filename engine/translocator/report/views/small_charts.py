"""The app's small line charts, written as SVG so that they follow a slider without delay.

The charts carry no colours or fonts. The app's style sheet gives those to their classes.
"""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from translocator.model.parameters import Floats

# The room above the plot and below it, to its right, and for each letter of a tick's label.
_ABOVE, _BELOW, _RIGHT, _LETTER = 21, 32, 14, 6.6


class Line(NamedTuple):
    """A line of a chart, which is broken wherever it has NaN. `style` is its CSS class."""

    x: Floats
    y: Floats
    style: str = "main"


def svg_chart(
    lines: Sequence[Line],
    labels: tuple[str, str],
    size: tuple[int, int],
    marker: tuple[float, float] | None = None,
    note: str = "",
) -> str:
    """Return a chart of lines that share their range of x, with both axes starting at 0.

    `labels` name x and y, `size` is in pixels, and `marker` is a point to draw. `note` goes at
    the top right.
    """
    (width, height), x_high = size, float(np.nanmax(lines[0].x))
    heights = np.concatenate([line.y for line in lines] + [[marker[1] if marker else 0]])
    y_high = float(heights[np.isfinite(heights)].max(initial=0)) or 1
    steps = [1, 2, 2.5, 5, 10]
    y_ticks = np.asarray(MaxNLocator(height // 36, steps=steps).tick_values(0, y_high))
    x_ticks = np.asarray(MaxNLocator(width // 60, steps=steps).tick_values(0, x_high))
    left = 8 + _LETTER * max(len(_tick_label(tick)) for tick in y_ticks)
    bottom = height - _BELOW

    def across(x: Floats | float) -> Floats:
        return np.asarray(left + np.divide(x, x_high) * (width - left - _RIGHT))

    def up(y: Floats | float) -> Floats:
        return np.asarray(bottom - np.divide(y, y_ticks[-1]) * (bottom - _ABOVE))

    parts = [_text(0, 10, "start", labels[1]), _text(width - 2, height - 3, "end", labels[0])]
    parts.append(_text(width - 2, 10, "end", note))
    for tick in y_ticks:
        parts.append(f'<path class="grid" d="M{left:.1f} {up(tick):.1f}H{width - _RIGHT}"/>')
        parts.append(_text(left - 5, float(up(tick)) + 3.5, "end", _tick_label(tick)))
    for tick in x_ticks[x_ticks <= x_high * (1 + 1e-9)]:
        parts.append(f'<path class="tick" d="M{across(tick):.1f} {bottom}v3"/>')
        parts.append(_text(float(across(tick)), bottom + 14, "middle", _tick_label(tick)))
    parts += [f'<path class="{s}" d="{_path(across(x), up(y))}"/>' for x, y, s in lines]
    if marker and math.isfinite(sum(marker)):
        parts.append(f'<circle cx="{across(marker[0]):.1f}" cy="{up(marker[1]):.1f}" r="4"/>')
    name = escape(f"Chart of {labels[1]} against {labels[0]}")
    opening = f'<svg class="chart" viewBox="0 0 {width} {height}" role="img" aria-label="{name}">'
    return f"{opening}{''.join(parts)}</svg>"


def _text(x: float, y: float, anchor: str, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _tick_label(number: float) -> str:
    """Return a tick's number in few letters, as in "0.25", "50k" or "1.5M"."""
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if size <= number < 1e10:
            return f"{number / size:,.4g}{letter}"
    return f"{number:.4g}"


def _path(x: Floats, y: Floats) -> str:
    """Return the SVG path through these points, which starts anew after each one that is NaN."""
    is_drawn = np.isfinite(x + y)
    commands = np.where(np.append(False, is_drawn[:-1]), "L", "M")
    points = zip(*(array[is_drawn].tolist() for array in (commands, x, y)), strict=True)
    return "".join(f"{command}{across:.1f} {up:.1f}" for command, across, up in points)
