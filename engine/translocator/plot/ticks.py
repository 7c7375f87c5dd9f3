"""Ticks that suit the length of their axis, and that write money in thousands or millions.

The ticks are chosen whenever the axis is drawn, from the measured widths of their texts. So they
never run into each other, and an axis has at least three wherever three fit.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter

from translocator.model.parameters import Floats
from translocator.plot.lettering import text_width

_MULTIPLES = ((1e9, "bn"), (1e6, "M"), (1e3, "k"))
_MOST_TICKS = 9
# The steps between ticks. The second set is tried only if the first gives too few ticks.
_STEPS = ([1, 2, 5, 10], [1, 1.5, 2, 2.5, 3, 4, 5, 10])
# The ticks within each decade of a log axis, from the densest.
_WITHIN_DECADE = ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,))


def in_full(value: float) -> str:
    """Return a number with commas and no trace of rounding error, as in "250,000" or "0.3"."""
    return f"{value + 0.0:,.12g}".replace("-", "\N{MINUS SIGN}")


def abbreviated(value: float, largest: float | None = None) -> str:
    """Return a number in the multiple that suits `largest`, or itself, as in "250k" or "0.5M"."""
    size = abs(value if largest is None else largest)
    for multiple, suffix in _MULTIPLES:
        if value and multiple <= size < 1e13:
            return in_full(value / multiple) + suffix
    return in_full(value)


def fit_ticks(
    axis: Axis, font: float, *, percent: bool = False, whole: bool = False, among: Any = None
) -> None:
    """Give an axis ticks that fit it, in type of `font` points. Set its scale first.

    With `percent`, a value of 1 reads "100%". `whole` allows only whole numbers, and `among` only
    the values that it lists.
    """
    locator = _FittedLocator(font, percent, whole, among)
    axis.set_major_locator(locator)
    axis.set_major_formatter(_FittedFormatter(locator))
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(labelsize=font)


class _FittedLocator(Locator):
    """Chooses the densest round ticks whose texts fit. None lies beyond the axis' ends."""

    axis: Any

    def __init__(self, font: float, percent: bool, whole: bool, among: Any) -> None:
        self._font, self._percent, self._whole, self._among = font, percent, whole, among
        # The ticks that were last chosen, and the range and the length in points that they suit.
        self._ticks, self._range, self._length = np.empty(0), (np.nan, np.nan), np.nan

    def __call__(self) -> Any:
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        axes, span = self.axis.axes, (min(vmin, vmax), max(vmin, vmax))
        length = axes.bbox.size[int(self.axis is axes.yaxis)] * 72 / axes.figure.dpi
        # A tick at the very end takes room from its axis. If that changed the ticks in turn, the
        # layout would never settle, so they are kept through a small change of length.
        if span != self._range or not 0.92 < length / self._length < 1.2:
            self._range, self._length = span, length
            self._ticks = self._best(*span)
        return self._ticks

    def _best(self, low: float, high: float) -> Floats:
        """Return four ticks or more in full, or else three or more, or else as many as fit."""
        slack = 1e-9 * (high - low)
        inside = (t[(t >= low - slack) & (t <= high + slack)] for t in self._candidates(low, high))
        fitting = [ticks for ticks in inside if self._fit(ticks, self.texts(ticks))]
        # Only the first four are dense enough to be worth having in place of the very first.
        for ticks in fitting[:4]:
            if len(ticks) >= 4 and self.texts(ticks)[-1][-1].isdigit():
                return ticks
        enough = (ticks for ticks in fitting if len(ticks) >= 3)
        return next(enough, max(fitting, key=len, default=np.array([low])))

    def _candidates(self, low: float, high: float) -> Iterator[Floats]:
        """Yield sets of ticks, in the order in which they are preferred."""
        if self._among is not None:
            among = np.asarray(self._among, float)
            yield from (among[::-step][::-1] for step in range(1, len(among) + 1))
            return
        most = int(np.clip(self._length / (3 * self._font), 5, _MOST_TICKS))
        if self.axis.get_scale() == "log" and low > 0:
            for subs in _WITHIN_DECADE:
                ticks = np.asarray(LogLocator(subs=subs, numticks=999).tick_values(low, high))
                ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
                if len(ticks) <= most + 1:
                    yield ticks
            yield from (ticks[::step] for step in range(2, len(ticks)) if len(ticks) <= most * step)
        for steps in _STEPS:
            for bins in range(most, 0, -1):
                locator = MaxNLocator(bins, steps=steps, integer=self._whole, min_n_ticks=1)
                yield np.asarray(locator.tick_values(low, high))

    def texts(self, ticks: Any) -> list[str]:
        """Return the ticks' texts: in full if they fit and are under a million, and else short."""
        values = np.where(np.abs(ticks) < 1e-12 * np.abs(ticks).max(initial=0), 0, ticks)
        values = np.asarray(ticks) if self.axis.get_scale() == "log" else values
        if self._percent:
            return [f"{in_full(100 * value)}%" for value in values]
        full, largest = list(map(in_full, values)), np.abs(values).max(initial=0)
        if largest < 1e6 and self._fit(values, full):
            return full
        shared = None if self.axis.get_scale() == "log" else largest
        short = [abbreviated(value, shared) for value in values]
        return min(full, short, key=lambda texts: max(map(len, texts), default=0))

    def _fit(self, ticks: Any, texts: list[str]) -> bool:
        """Return whether these texts at these ticks would leave clear gaps between them."""
        scale = self.axis.get_transform().transform
        span = np.ptp(scale(np.asarray(self.axis.get_view_interval())))
        gaps = np.abs(np.diff(np.ravel(scale(np.asarray(ticks, float))))) * self._length / span
        if self.axis is self.axis.axes.yaxis:
            return bool((gaps >= 1.4 * self._font).all())
        widths = np.array([text_width(text, self._font) for text in texts])
        return bool((gaps >= (widths[1:] + widths[:-1]) / 2 + 0.65 * self._font).all())


class _FittedFormatter(Formatter):
    """This gives each tick the text that its locator measured, so that the texts still fit."""

    def __init__(self, locator: _FittedLocator) -> None:
        self._locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        self._locator()  # This brings its length up to date.
        return self._locator.texts(values)
