"""The widgets of one parameter: a slider with a box for any number, or a list of choices."""

import math
from collections.abc import Callable
from typing import Any

from bokeh.layouts import row
from bokeh.models import Select, Slider, TextInput

from translocator.errors import InputError
from translocator.report.views.page_parts import not_mathematics
from translocator.report.views.view import Control

# A slider over a continuous range has at least this many steps.
_STEPS = 200


class ControlWidget:
    """The widgets that set one parameter, in `layout`.

    `value` is the parameter's value, or the text that was typed if that is not a number.
    `on_change` is called with the parameter's name whenever the user changes it.
    """

    def __init__(self, control: Control, value: Any, on_change: Callable[[str], None]) -> None:
        self.control = control
        self.value = value
        self._on_change = on_change
        # While one widget is being set to match the other, its callback must do nothing.
        self._is_syncing = False
        title = not_mathematics(control.label)
        if control.scale is None:
            options = [(str(i), str(point)) for i, point in enumerate(control.points)]
            position = str(control.points.index(value))
            self.layout: Any = Select(title=title, options=options, value=position, width=270)
            self.layout.on_change(
                "value", lambda attr, old, new: self._set(control.points[int(new)])
            )
            return
        low, high = self._position_of(control.scale.low), self._position_of(control.scale.high)
        step = 1 if control.points or control.is_count else _round_step((high - low) / _STEPS)
        self._slider = Slider(title=title, start=low, end=high, value=low, step=step, width=183)
        self._slider.update(
            show_value=False, margin=(5, 5, 5, 12), css_classes=[f"slider-{control.name}"]
        )
        self._box = TextInput(value=f"{value:.12g}", width=75, align="end", margin=(0, 5))
        self._box.css_classes = [f"number-{control.name}"]
        self._sync_slider()
        self._slider.on_change("value", lambda attr, old, new: self._on_slide(new))
        self._box.on_change("value", lambda attr, old, new: self._on_typing(new))
        self.layout = row(self._slider, self._box)

    def read(self) -> Any:
        """Return the value, or raise `InputError` if what was typed is not a number."""
        if isinstance(self.value, str) and self.control.scale is not None:
            message = f"{self.control.name} = {self.value!r:.40} is not allowed; use a number"
            raise InputError(message, key=self.control.name, value=self.value, allowed="a number")
        return self.value

    @property
    def _is_log(self) -> bool:
        return bool(self.control.scale and self.control.scale.log and not self.control.is_count)

    def _position_of(self, value: float) -> float:
        """Return the slider's position for a value: a point's index, a logarithm, or the value."""
        if points := self.control.points:
            return min(range(len(points)), key=lambda i: abs(points[i] - value))
        return math.log10(value) if self._is_log else value

    def _on_slide(self, position: float) -> None:
        """Take the value at the slider's new position, and write it in the box."""
        if self._is_syncing:
            return
        if self.control.points:
            value = self.control.points[round(position)]
        else:
            value = float(f"{10**position:.3g}" if self._is_log else f"{position:.12g}")
        self._is_syncing = True
        self._box.value = f"{value:.12g}"
        self._is_syncing = False
        self._set(value)

    def _on_typing(self, text: str) -> None:
        """Take the value that was typed, and move the slider there if it can show that value."""
        if self._is_syncing:
            return
        try:
            self.value = float(text)
        except ValueError:
            self._set(text)
            return
        # A number that was typed with fewer digits still means the point that it is close to.
        if self.control.points:
            nearest = self.control.points[int(self._position_of(self.value))]
            self.value = nearest if math.isclose(nearest, self.value, rel_tol=1e-5) else self.value
        if math.isfinite(self.value) and (self.value > 0 or not self._is_log):
            self._sync_slider()
        self._set(self.value)

    def _sync_slider(self) -> None:
        """Move the slider to the value, and extend the slider's range if need be."""
        slider, position = self._slider, self._position_of(self.value)
        self._is_syncing = True
        slider.update(
            start=min(slider.start, position), end=max(slider.end, position), value=position
        )
        self._is_syncing = False

    def _set(self, value: Any) -> None:
        """Store a new value, and report the change."""
        self.value = value
        self._on_change(self.control.name)


def _round_step(step: float) -> float:
    """Round a step down to 1, 2 or 5 times a power of ten."""
    unit = 10.0 ** math.floor(math.log10(step))
    return unit * max(times for times in (1, 2, 5) if times * unit <= step * (1 + 1e-9))
