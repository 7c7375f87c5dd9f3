"""Reading a view from the page's address, which holds all that the user has changed.

The address is a mapping of *fields* to text, just as it was typed:

- `across` and `up` name the axes. `across.from`, `across.to` and `across.log` give a range.
- `set.budget`, say, gives a control its value. The values of the two axes are the view's point.
- `colour` names what colours the map.
- `pin` lists the numbers of animals of a pinned plan, and `within` is the percent that it may lose.

A request for a map adds its `width` and `height`, and `animals`, the range of the colours to keep.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from translocator.errors import InputError
from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.parameters import LARGEST
from translocator.plot.colours import Palette
from translocator.report.views.view import Control, Pin, Scale, Source, View
from translocator.wording import capitalised

SIDES = ("across", "up")
DEFAULT_PERCENT = 5.0
# A number in which commas or spaces part the thousands. "0,500" is none, as it may mean a half.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,\s]\d{3})+(\.\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
# An axis must be at least this long, as a share of its numbers' size, for its pixels to differ.
_SHORTEST_AXIS = 1e-10
# A log axis that would start at 0 starts at this share of its end.
_LOG_START = 0.01
# A map has at most this many cells along each side.
_MOST_PIXELS = 2400


def number_as_typed(number: float) -> str:
    """Return a number as the app's boxes show it, in a form that they also accept."""
    return f"{number:,.12g}"


class Address:
    """A page's address, read into the `view` that it asks for.

    `errors` says, by field, why any text is not allowed. The view then has that field's usual
    value, so that the controls can still be listed, but its map must not be drawn. `remarks` are
    sentences on what was left out or changed.
    """

    def __init__(self, source: Source, fields: Mapping[str, str]) -> None:
        self.fields = fields
        self.errors: dict[str, str] = {}
        self.remarks: list[str] = []
        self.controls = self._controls_under_choices(source)
        x, y = self._axes(source)
        values = {
            name: self._value(control)
            for name, control in self.controls.items()
            if not control.is_uncertain or f"set.{name}" in fields or name in (x, y)
        }
        self.variables = source.variables(values)
        variable = fields["colour"] if fields.get("colour") in self.variables else "strategy"
        scales = self._scale("across", self.controls[x]), self._scale("up", self.controls[y])
        self.view = View(x, y, scales, values, variable, self._pin(source))
        named = {field.removeprefix("set.") for field in fields if field.startswith("set.")}
        named |= {fields[side] for side in SIDES if side in fields}
        if unknown := sorted(named - self.controls.keys()):
            listed = ", ".join(unknown)[:200]
            self.remarks.append(f"The address names {listed}, which cannot be set here.")

    def checked_view(self) -> View:
        """Return the view, or raise an `InputError` for the first field that is not allowed."""
        for field, message in self.errors.items():
            raise InputError(message, key=field, value=self.fields.get(field), allowed="another")
        return self.view

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height in pixels at which the map is wanted."""
        sides = (self._whole_numbers(side) or (600,) for side in ("width", "height"))
        width, height = (min(max(side[0], 1), _MOST_PIXELS) for side in sides)
        return width, height

    @property
    def palette(self) -> Palette | None:
        """The colours that the page wishes to keep, if there are any."""
        return Palette.read(animals) if (animals := self._whole_numbers("animals")) else None

    def _whole_numbers(self, field: str) -> tuple[int, ...]:
        """Return the numbers in a field such as "3-2", or none if it holds anything else."""
        is_list = re.fullmatch(r"[0-9]{1,10}(-[0-9]{1,10})*", text := self.fields.get(field, ""))
        return tuple(map(int, text.split("-"))) if is_list else ()

    def _controls_under_choices(self, source: Source) -> dict[str, Control]:
        """Return the controls that exist once the address' choices are made."""
        choices = {
            name: point
            for name, control in source.controls({}).items()
            for point in control.points
            if not control.scale and self.fields.get(f"set.{name}") == str(point)
        }
        return source.controls(choices)

    def _axes(self, source: Source) -> tuple[str, str]:
        """Return the names of the two axes. One that the address lacks is the source's choice."""
        numbers = [name for name, control in self.controls.items() if control.scale]
        x, y = (name if (name := self.fields.get(side)) in numbers else None for side in SIDES)
        spare = [name for name in (*source.preferred_axes, *numbers) if name in numbers]
        x = x or next(name for name in spare if name != y)
        return x, y if y and y != x else next(name for name in spare if name != x)

    def _number(self, field: str, label: str) -> float | None:
        """Return the number in a field, or None if it is absent or holds anything else."""
        if field not in self.fields:
            return None
        text = self.fields[field].strip().replace("−", "-")
        digits = re.sub(r"[,\s]", "", text) if _GROUPED.fullmatch(text) else text
        if _PLAIN.fullmatch(digits) and abs(float(digits)) <= LARGEST:
            return float(digits)
        self._refuse(field, label, "a number, such as 0.5 or 150,000")
        return None

    def _refuse(self, field: str, label: str, allowed: str) -> None:
        typed = self.fields.get(field, "")[:40]
        self.errors.setdefault(field, f"{capitalised(label)} cannot be “{typed}”. Use {allowed}.")

    def _value(self, control: Control) -> Any:
        """Return the value that the address gives a control, or else the one at which it starts."""
        field = f"set.{control.name}"
        if control.scale is None:
            by_text = {str(point): point for point in control.points}
            if field in self.fields and self.fields[field] not in by_text:
                self._refuse(field, control.label, "one from its list")
            return by_text.get(self.fields.get(field, ""), control.value)
        if (number := self._number(field, control.label)) is None:
            return control.value
        if control.points:
            nearest = min(control.points, key=lambda point: abs(point - number))
            if not math.isclose(nearest, number, rel_tol=1e-5):
                self.remarks.append(
                    f"The nearest stored {control.label} is {number_as_typed(nearest)}, "
                    "so that is used."
                )
            return nearest
        if control.parameter and not control.parameter.allows(number):
            self._refuse(field, control.label, control.parameter.allowed)
        elif control.is_count and not number.is_integer():
            self._refuse(field, control.label, "a whole number")
        return control.value if field in self.errors else number

    def _scale(self, side: str, control: Control) -> Scale:
        """Return the range of an axis. The whole numbers at the ends of a count get whole cells."""
        assert control.scale is not None
        usual, label = control.scale, f"the axis of {control.label}"
        start, end = f"{side}.from", f"{side}.to"
        low = self._number(start, f"the start of {label}")
        high = self._number(end, f"the end of {label}")
        low, high = usual.low if low is None else low, usual.high if high is None else high
        log = self.fields.get(f"{side}.log", str(int(usual.log))) == "1" and not control.is_count
        lowest, highest = control.bounds
        if lowest is not None and low < lowest - 1e-9 * abs(high - low):
            self._refuse(start, f"the start of {label}", f"{number_as_typed(lowest + 0)} or more")
        if highest is not None and high > highest + 1e-9 * abs(high - low):
            self._refuse(end, f"the end of {label}", f"{number_as_typed(highest)} or less")
        if not high - low > _SHORTEST_AXIS * max(abs(low), abs(high)):
            field = end if end in self.fields else start
            self.errors.setdefault(field, f"{capitalised(label)} must end above its start.")
        elif log and high <= 0:
            self.errors.setdefault(end, f"{capitalised(label)} must end above 0 to be a log axis.")
        if start in self.errors or end in self.errors:
            low, high, log = usual.low, usual.high, usual.log and not control.is_count
        if control.is_count:
            return Scale(low - 0.5 * (low % 1 == 0), high + 0.5 * (high % 1 == 0))
        scale = Scale(low if lowest is None else max(low, lowest), high, log)
        if log and scale.low <= 0:
            scale = replace(scale, low=float(f"{high * _LOG_START:.1g}"))
            if start in self.fields:
                first = number_as_typed(scale.low)
                self.remarks.append(f"A log axis cannot reach 0, so this one starts at {first}.")
        return scale

    def _pin(self, source: Source) -> Pin | None:
        """Return the pinned plan, or None if there is none that suits the source."""
        if "pin" not in self.fields:
            return None
        counts = self._whole_numbers("pin")
        if not counts or max(counts) > MOST_ANIMALS or not source.pin_in_words(counts):
            self.remarks.append("The address pins a plan that does not suit this study.")
            return None
        label = "the percent that a pinned plan may lose"
        percent = self._number("within", label)
        if percent is not None and not 0 <= percent <= 100:
            self._refuse("within", label, "a number from 0 to 100")
        return Pin(counts, DEFAULT_PERCENT if percent is None else percent)
