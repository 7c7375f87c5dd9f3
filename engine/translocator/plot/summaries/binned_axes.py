"""An axis of a summary's figure, on which every bin of points is equally wide.

A summary weighs every point the same, so the area of a region is then its share of the cells. Bin i
is drawn from i to i + 1, and the ticks say which values lie there.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator

from translocator.analysis.regions.axis_scales import is_log
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.parameters import Floats
from translocator.model.study_labels import without_labels
from translocator.plot import lettering
from translocator.plot.figure_basics import full_name
from translocator.plot.lettering import LINE_HEIGHT, NO_MATHTEXT, text_width
from translocator.plot.panel_layout import points as points_of
from translocator.plot.plain_names import with_unit
from translocator.plot.ticks import abbreviated, in_full

# In sizes of the type: the most room that a name gets across its axis.
_NAME_ROOM = 8
# An axis that is shorter than so many sizes of the type goes by its symbol, if it has one.
_SHORT = 7.5
# In sizes of the type: the width of a level label beside a y axis.
_LEVEL_ROOM = 6
# An axis with at most this many bins has its ticks at its own points.
_FEW_BINS = 5


def write_axis_label(axis: Axis, words: str, length: float, font: float) -> None:
    """Label an axis of this length in points. A y axis too short for a word gets a level label."""
    small = max(font - 1, lettering.SMALLEST_FONT)
    longest = max((text_width(word, small) for word in words.split()), default=0)
    # A word may reach a little into the gaps beside the panel, sooner than be broken.
    room, lines = min(max(length, longest), length + 6), 4 if 35 < length < 90 else 3
    if axis is axis.axes.yaxis:
        is_level = longest > room
        sides = {"ha": "right", "va": "center"} if is_level else {"ha": "center", "va": "bottom"}
        axis.label.set(rotation=0 if is_level else 90, **sides)
        if is_level:
            room, lines = _LEVEL_ROOM * small, max(int((length + 4) // (LINE_HEIGHT * font)), 1)
            # One line has no room for a unit, which the same axis has at the bottom.
            words = words.partition(" (")[0] if lines == 1 else words
    lettering.write_fitted(axis.label, words, room, font, lines)
    axis.labelpad = 2


@dataclass(frozen=True)
class BinnedAxis:
    """An axis' name in words, and the lowest and the highest point of each of its bins."""

    words: str
    low: Floats
    high: Floats
    is_log: bool
    # The name of each bin, if the axis holds names and not numbers.
    names: list[str]
    # The sex or kind that goes before the symbol, if another axis has the same letter.
    owner: str = ""

    @classmethod
    def of_pairs(cls, summary: xr.Dataset, name: str) -> Self:
        """Return an axis of a summary's matrix of pairs."""
        axis = summary[["axis_words", "axis_is_log", "bin_low", "bin_high", "bin_label"]]
        axis = axis.sel(axis=name)
        axis = axis.isel(bin=axis["bin_low"].notnull())
        names = axis["bin_label"].values.tolist()
        ends = axis["bin_low"].values, axis["bin_high"].values
        words = with_unit(axis["axis_words"].item(), name, summary.attrs)
        return cls(words, *ends, bool(axis["axis_is_log"]), names * any(names))

    @classmethod
    def of_points(cls, summary: xr.Dataset, name: str) -> Self:
        """Return an axis that a summary keeps, with a bin for each point. Numbers must rise."""
        points, words = (
            summary[name].values,
            with_unit(full_name(summary[name]), name, summary.attrs),
        )
        if points.dtype.kind not in "iuf":
            places = np.arange(len(points), dtype=float)
            return cls(words, places, places, False, list(map(str, points)))
        points = points.astype(np.float64)
        return cls(
            words,
            points,
            points,
            is_log(without_labels(keys_in_attrs(summary.attrs)), name, points),
            [],
        )

    def __len__(self) -> int:
        return len(self.low)

    @property
    def symbol(self) -> str:
        """The letter that ends words like "resident breeding males, μ", after any owner, or ""."""
        name, _, symbol = self.words.rpartition(", ")
        return f"{self.owner} {symbol}".lstrip() if name and len(symbol) == 1 else ""

    def apply(self, ax: Axes, side: str, font: float, *, is_labelled: bool = True) -> None:
        """Give the axis `side` of `ax`, "x" or "y", this range, and ticks that fit its length."""
        drawn, length = ax.xaxis if side == "x" else ax.yaxis, points_of(ax)[side == "y"]
        small = max(font - 1, lettering.SMALLEST_FONT)
        places, texts, is_upright = self._fitted_ticks(length, small, side == "x")
        drawn.set_ticks(places, texts if is_labelled else [], **NO_MATHTEXT)
        drawn.set_tick_params(
            labelsize=small, length=2, width=0.5, pad=1.5, labelrotation=90 * is_upright
        )
        ax.set(**{f"{side}lim": (0, len(self))})
        if is_labelled:
            words = self.symbol if self.symbol and length < _SHORT * font else self.words
            write_axis_label(drawn, words, length, font)

    def _fitted_ticks(self, length: float, font: float, is_x: bool) -> tuple[Any, list[str], bool]:
        """Return the places and texts of ticks that keep apart, and whether they stand upright.

        No text reaches far past an end of a short axis, where it would meet the next panel's.
        """
        line = LINE_HEIGHT * font
        # Each attempt says whether the texts stand upright, and how few ticks will do.
        level = len(self) if self.names else 3 if length > 20 * font else 2
        attempts = [(False, level), (True, 2), (bool(self.names), 1)]
        for is_upright, fewest in attempts if is_x else [(False, 2), (False, 1)]:
            is_across = is_upright or not is_x
            start = len(self) if self.names else max(int(length / (2.4 * font)), 4)
            for most in range(min(start, 40), min(fewest, start) - 1, -1):
                places, texts = self._ticks(most)
                at = places * length / len(self)
                gap = np.diff(at).min(initial=length)
                if self.names:
                    room = (
                        min(_NAME_ROOM * font, max(length, 5 * font))
                        if is_across
                        else gap - 0.6 * font
                    )
                    lines = int(np.clip(gap // line, 1, 3)) if is_across else 3
                    if not is_across and room < 5 * font:
                        break
                    texts = lettering.told_apart(texts, room, font, lines)
                extents = np.array(
                    [
                        line * lettering.line_count(text) if is_across else text_width(text, font)
                        for text in texts
                    ]
                )
                extents += 0 if is_across else 0.5 * font
                reach = 1.5 if length < 20 * font else np.inf
                keep = (at - extents / 2 >= -reach) & (at + extents / 2 <= length + reach)
                at, extents = at[keep], extents[keep]
                is_apart = (np.diff(at) >= (extents[1:] + extents[:-1]) / 2).all()
                if is_apart and len(at) >= min(fewest, len(self), 2):
                    return places[keep], np.array(texts)[keep].tolist(), is_upright
        return np.empty(0), [], False

    def _ticks(self, most: int) -> tuple[Any, list[str]]:
        """Return the places and the texts of up to about `most` ticks."""
        middles = (self.low + self.high) / 2
        scaled = np.log if self.is_log else np.asarray
        steps = np.diff(scaled(middles))
        is_even = len(self) > _FEW_BINS and 0 < steps.max() <= 2.1 * steps.min()
        if is_even and not self.names:
            low, high = self.low[0], self.high[-1]
            locator = MaxNLocator(min(most, 6), steps=[1, 2, 5, 10])
            values = np.asarray(locator.tick_values(low, high))
            if self.is_log and high >= 5 * low:
                subs = (1, 2, 5) if 3 * math.log10(high / low) <= most else (1,)
                values = np.asarray(LogLocator(subs=subs).tick_values(low, high))
            slack = 1e-9 * abs(steps).min()
            values = values[(values >= low - slack) & (values <= high + slack)]
            values = values[:: -(-len(values) // most) or 1]
            if len(values) > 1:
                # The two ends lie within the outer bins, or in their middles if those are points.
                ends = np.concatenate([[low], middles, [high]])
                inset = 0.5 * (self.low[0] == self.high[0]), 0.5 * (self.low[-1] == self.high[-1])
                places = [inset[0], *(np.arange(len(self)) + 0.5), len(self) - inset[1]]
                texts = self._in_words([float(f"{value:.12g}") + 0.0 for value in values])
                return np.interp(scaled(values), scaled(ends), places), texts
        # Evenly spaced points are chosen, and both ends among them if a near spacing allows.
        step = math.ceil((len(self) - 1) / max(most - 1, 1)) or 1
        step = next((s for s in range(step, 2 * step + 1) if (len(self) - 1) % s == 0), step)
        chosen = np.arange(0, len(self), step) if most > 1 else np.array([len(self) // 2])
        if self.names:
            return chosen + 0.5, [self.names[i] for i in chosen]
        # Points get the fewest digits, from three, that tell them apart.
        for digits in range(3, 16):
            rounded = [float(f"{middles[i]:.{digits}g}") for i in chosen]
            if len(set(rounded)) == len(set(middles[chosen])):
                break
        return chosen + 0.5, self._in_words(rounded)

    def _in_words(self, values: list[float]) -> list[str]:
        """Return the texts of ticks, in thousands or millions if they are large."""
        largest = max(map(abs, values))
        if largest < 1e5:
            return list(map(in_full, values))
        return [abbreviated(value, None if self.is_log else largest) for value in values]


def with_distinct_symbols(axes: list[BinnedAxis]) -> list[BinnedAxis]:
    """Return the axes, with a symbol that several share told apart, as "male d" and "female d"."""
    symbols = [axis.symbol for axis in axes]
    return [
        replace(axis, owner=axis.words.split()[0]) if symbols.count(axis.symbol) > 1 else axis
        for axis in axes
    ]
