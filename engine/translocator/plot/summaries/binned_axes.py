"""An axis of a summary's figure, on which every bin of points is equally wide.

A summary weighs every point the same, so the area of a region is then its share of the cells. Bin i
is drawn from i to i + 1, and the ticks say which values lie there.
"""

import math
import textwrap
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from translocator.analysis.regions.axis_scales import is_log
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.parameters import Floats
from translocator.plot.figure_basics import NO_MATHTEXT, full_name, number
from translocator.plot.maps.map_axes import inches

# A letter is about this share of its font's size wide.
LETTER = 0.58
# An axis with at most this many bins has its ticks at its own points.
_FEW_BINS = 5


@dataclass(frozen=True)
class BinnedAxis:
    """An axis' name in words, and the lowest and the highest point of each of its bins."""

    words: str
    low: Floats
    high: Floats
    is_log: bool
    # The name of each bin, if the axis holds names and not numbers.
    names: list[str]

    @classmethod
    def of_pairs(cls, summary: xr.Dataset, name: str) -> Self:
        """Return an axis of a summary's matrix of pairs."""
        axis = summary[["axis_words", "axis_is_log", "bin_low", "bin_high", "bin_label"]]
        axis = axis.sel(axis=name)
        axis = axis.isel(bin=axis["bin_low"].notnull())
        names = axis["bin_label"].values.tolist()
        ends = axis["bin_low"].values, axis["bin_high"].values
        return cls(axis["axis_words"].item(), *ends, bool(axis["axis_is_log"]), names * any(names))

    @classmethod
    def of_points(cls, summary: xr.Dataset, name: str) -> Self:
        """Return an axis that a summary keeps, with a bin for each point. Numbers must rise."""
        points, words = summary[name].values, full_name(summary[name])
        if points.dtype.kind not in "iuf":
            places = np.arange(len(points), dtype=float)
            return cls(words, places, places, False, list(map(str, points)))
        points = points.astype(np.float64)
        return cls(words, points, points, is_log(keys_in_attrs(summary.attrs), name, points), [])

    def __len__(self) -> int:
        return len(self.low)

    def apply(self, ax: Axes, side: str, font: float, *, is_labelled: bool = True) -> None:
        """Give the axis `side` of `ax`, "x" or "y", this range, and ticks that fit its length."""
        drawn, length = ax.xaxis if side == "x" else ax.yaxis, 72 * inches(ax)[side == "y"]
        places, texts = self._ticks(max(int(length / (2.2 * font)), 2))
        room = np.diff(places).min(initial=len(self)) * length / len(self) / (LETTER * font)
        if self.names:
            width = max(int(room) - 1, 1) if side == "x" else 12
            texts = [textwrap.fill(text, width, break_long_words=False) for text in texts]
        is_upright = side == "x" and max(map(len, "\n".join(texts).split("\n"))) + 0.5 > room
        if is_upright and length > 12 * font and not self.names:
            # A long axis has room for level numbers, if they are fewer.
            most = int(length / ((max(map(len, texts)) + 2) * LETTER * font))
            (places, texts), is_upright = self._ticks(max(most, 2)), False
        drawn.set_ticks(places, texts if is_labelled else [], **NO_MATHTEXT)
        drawn.set_tick_params(
            labelsize=font - 0.5, length=2, width=0.5, pad=1.5, labelrotation=90 * is_upright
        )
        ax.set(**{f"{side}lim": (0, len(self))})
        if is_labelled:
            letters = max(int(length / (0.95 * LETTER * font)), 6)
            # A final symbol stays with the word before it.
            glued = self.words.replace(", ", ",\0") if length > 9 * font else self.words
            text = textwrap.fill(glued, letters, break_long_words=False).replace("\0", " ")
            # A word that is longer than the axis is set smaller, to keep clear of the next label.
            fitting = 1.1 * length / (LETTER * max(map(len, text.split("\n"))) or 1)
            drawn.set_label_text(text, size=min(font, max(fitting, 4)), **NO_MATHTEXT)
            drawn.labelpad = 2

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
                texts = [number(float(f"{value:.12g}") + 0.0) for value in values]
                return np.interp(scaled(values), scaled(ends), places), texts
        most = 2 * most if self.names else most
        # Evenly spaced points are chosen, and both ends among them if a near spacing allows.
        step = math.ceil((len(self) - 1) / (most - 1)) or 1
        step = next((s for s in range(step, 2 * step + 1) if (len(self) - 1) % s == 0), step)
        chosen = np.arange(0, len(self), step)
        if self.names:
            return chosen + 0.5, [textwrap.shorten(self.names[i], 60) for i in chosen]
        # Points get the fewest digits, from three, that tell them apart.
        for digits in range(3, 16):
            rounded = [float(f"{middles[i]:.{digits}g}") for i in chosen]
            if len(set(rounded)) == len(set(middles[chosen])):
                break
        return chosen + 0.5, [number(v) if digits <= 6 else f"{v:.{digits}g}" for v in rounded]
