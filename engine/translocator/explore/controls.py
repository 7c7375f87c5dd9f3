"""The widgets of one parameter: a slider with a box for any number, or a list."""

import math
from collections.abc import Callable
from typing import Any

from bokeh.layouts import row
from bokeh.models import Select, Slider, TextInput

from translocator.errors import InputError
from translocator.report.views.page_parts import not_mathematics
from translocator.report.views.view import Control

_STEPS = 200


class Knob:
    """`value` is the parameter's, or the text that was typed if that is no number."""

    def __init__(self, control: Control, value: Any, changed: Callable[[str], None]) -> None:
        self.control, self.value, self._changed = control, value, changed
        self._is_following = False
        title = not_mathematics(control.label)
        if control.scale is None:
            options = [(str(i), str(point)) for i, point in enumerate(control.points)]
            place = str(control.points.index(value))
            self.layout: Any = Select(title=title, options=options, value=place, width=270)
            self.layout.on_change(
                "value", lambda attr, old, new: self._set(control.points[int(new)])
            )
            return
        low, high = self._place(control.scale.low), self._place(control.scale.high)
        step = 1 if control.points or control.is_count else _round_step((high - low) / _STEPS)
        self._slider = Slider(title=title, start=low, end=high, value=low, step=step, width=183)
        self._slider.update(
            show_value=False, margin=(5, 5, 5, 12), css_classes=[f"slider-{control.name}"]
        )
        self._box = TextInput(value=f"{value:.12g}", width=75, align="end", margin=(0, 5))
        self._box.css_classes = [f"number-{control.name}"]
        self._follow()
        self._slider.on_change("value", lambda attr, old, new: self._slid(new))
        self._box.on_change("value", lambda attr, old, new: self._typed(new))
        self.layout = row(self._slider, self._box)

    def read(self) -> Any:
        if isinstance(self.value, str) and self.control.scale is not None:
            message = f"{self.control.name} = {self.value!r:.40} is not allowed; use a number"
            raise InputError(message, key=self.control.name, value=self.value, allowed="a number")
        return self.value

    @property
    def _is_log(self) -> bool:
        return bool(self.control.scale and self.control.scale.log and not self.control.is_count)

    def _place(self, value: float) -> float:
        if points := self.control.points:
            return min(range(len(points)), key=lambda i: abs(points[i] - value))
        return math.log10(value) if self._is_log else value

    def _slid(self, place: float) -> None:
        if self._is_following:
            return
        if self.control.points:
            value = self.control.points[round(place)]
        else:
            value = float(f"{10**place:.3g}" if self._is_log else f"{place:.12g}")
        self._is_following, self._box.value = True, f"{value:.12g}"
        self._is_following = False
        self._set(value)

    def _typed(self, text: str) -> None:
        if self._is_following:
            return
        try:
            self.value = float(text)
        except ValueError:
            self._set(text)
            return
        if self.control.points:
            nearest = self.control.points[int(self._place(self.value))]
            self.value = nearest if math.isclose(nearest, self.value, rel_tol=1e-5) else self.value
        if math.isfinite(self.value) and (self.value > 0 or not self._is_log):
            self._follow()
        self._set(self.value)

    def _follow(self) -> None:
        """Move the slider to the value, and lengthen it if need be."""
        slider, place = self._slider, self._place(self.value)
        self._is_following = True
        slider.update(start=min(slider.start, place), end=max(slider.end, place), value=place)
        self._is_following = False

    def _set(self, value: Any) -> None:
        self.value = value
        self._changed(self.control.name)


def _round_step(step: float) -> float:
    unit = 10.0 ** math.floor(math.log10(step))
    return unit * max(times for times in (1, 2, 5) if times * unit <= step * (1 + 1e-9))
