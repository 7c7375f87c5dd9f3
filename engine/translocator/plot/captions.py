"""What a figure says about its study: the labels, and a caption of what was held fixed.

A caption sorts the inputs that a figure does not draw into three groups: those that were held
fixed, those that were uncertain, and those that were varied as axes. Each input has full words, and
brief ones for a figure that has little room.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.parameters import SETTINGS
from translocator.model.study_labels import Labels
from translocator.plot.figure_basics import number
from translocator.plot.lettering import line_count, wrapped
from translocator.plot.plain_names import is_money, namer, settings_in
from translocator.study.inputs.fit_limits import FIT_KEYS
from translocator.study.keys.curve_keys import curves_of, name_in_rival
from translocator.study.keys.entry_keys import varied_entries
from translocator.study.programmes.kinds import prefix_of
from translocator.study.programmes.programme_keys import recorded_kinds
from translocator.wording import counted

_FIXED, _UNCERTAIN, _VARIED = _GROUPS = "Held fixed", "Uncertain", "Varied"
# These coordinates of a result are no inputs of its study.
_NOT_INPUTS = ("criterion", "output", "parameter", "quantile", "rank", "samples", "kind", "sex")
# In a brief caption, an input with more letters than this goes by its name in the study.
_LONG_NAME = 24
# These keys of a curve are not among its numbers.
_NOT_NUMBERS = (
    "returns",
    "name",
    "sex",
    "spend",
    "value",
    "between",
    "isotonic",
    "weight",
    *FIT_KEYS,
)


class _Item(NamedTuple):
    """One input in a caption."""

    group: str
    full: str
    brief: str


@dataclass(frozen=True)
class About:
    """The labels of a figure's study, and the inputs that its caption lists."""

    labels: Labels = Labels()  # noqa: RUF009  (It is frozen.)
    items: tuple[_Item, ...] = ()

    @classmethod
    def of(cls, result: Any, drawn: Collection[object] = ()) -> Self:
        """Return what to say of a result, or of the part of it that is shown.

        `drawn` names the inputs and dimensions that the figure runs over, which are left out.
        """
        coords = getattr(result, "coords", {})
        return cls.of_keys(keys_in_attrs(result.attrs), labels_of(result), coords, drawn)

    @classmethod
    def of_keys(
        cls,
        keys: Mapping[str, Any],
        labels: Labels,
        coords: Mapping[Any, Any] | None = None,
        drawn: Collection[object] = (),
    ) -> Self:
        """Return what to say of a study's keys. A result's `coords` take precedence over them."""
        return cls(labels, tuple(_Inputs(keys, labels, coords or {}, drawn).items()))

    def caption(self, notes: str = "") -> str:
        """Return the whole caption. `notes` are sentences that explain the figure, and go first."""
        return _caption(notes, self.items, is_brief=False)

    def fitted_caption(self, notes: str, room: float, font: float, most_lines: int) -> str:
        """Return the caption, wrapped to `room` points. If need be it is brief, or lists fewer."""
        text, kept = wrapped(self.caption(notes), room, font), len(self.items)
        while line_count(text) > most_lines and kept >= 0:
            text, kept = wrapped(_caption(notes, self.items, True, kept), room, font), kept - 1
        return wrapped(text, room, font, most_lines)


def _caption(notes: str, items: tuple[_Item, ...], is_brief: bool, kept: int | None = None) -> str:
    """Return a caption that lists `kept` of the items, the fixed first, and counts the others."""
    sentences, left = [notes], len(items) if kept is None else kept
    for group in _GROUPS:
        words = [item.brief if is_brief else item.full for item in items if item.group == group]
        if 0 < left < len(words):
            sentences.append(f"{group}: {'; '.join(words[:left])}; and {len(words) - left} more.")
        elif words:
            listed = "; ".join(words) if left > 0 else counted(len(words), "input")
            sentences.append(f"{group}: {listed}.")
        left -= len(words)
    return " ".join(filter(None, sentences))


def _curve_item(group: str, whose: str, family: str, fixed: list[str]) -> _Item:
    """Return the item that names a curve's family, with those of its numbers that are `fixed`."""
    numbers = f" ({', '.join(fixed)})" if fixed else ""
    brief = f"{whose.replace(' curve', '', 1)} {family}{numbers.replace(' = ', ' ')}"
    return _Item(group, f"{whose}: {family}{numbers}", brief)


class _Inputs:
    """Puts the inputs of one study into words."""

    def __init__(
        self,
        keys: Mapping[str, Any],
        labels: Labels,
        coords: Mapping[Any, Any],
        drawn: Collection[object],
    ) -> None:
        self._keys, self._labels, self._in_words = keys, labels, namer(keys)
        along = {name for name, c in coords.items() if {*c.dims} & {*drawn}}
        self._drawn = {*drawn, *along}
        # The values that the result itself holds. Those along its draws are left to the keys.
        self._points = {
            str(name): np.ravel(coord).tolist()
            for name, coord in coords.items()
            if name not in (*_NOT_INPUTS, *self._drawn) and "draw" not in coord.dims
        }
        # The inputs of which one point, or one scenario, may have been chosen.
        self._chosen = [str(name) for name, coord in coords.items() if not coord.ndim]
        # The columns of a table of scenarios set inputs, by the row that is chosen or else by all.
        columns = dict(keys.get("scenarios", {}))
        rows = columns.pop("scenario", [])
        if "scenario" in self._drawn:
            self._drawn |= columns.keys()
        elif rows:
            chosen = self._points.setdefault("scenario", rows)
            self._chosen += ["scenario", *columns]
            for name, values in columns.items():
                pairs = zip(rows, values, strict=True)
                self._points[name] = list({value for row, value in pairs if row in chosen})

    def items(self) -> Iterator[_Item]:
        """Yield the settings and variables, then the curves, and then a programme's sites."""
        curves = list(self._curves())
        values = settings_in(self._keys)
        # A point that was chosen on an axis may have no key, as that of a scenario has none.
        values |= {name: None for name in self._chosen if name in self._points}
        for name, value in values.items():
            if name not in self._drawn:
                yield self._item(name, *self._described(name, value))
        yield from curves
        if sites := self._keys.get("sites"):
            yield _Item(_FIXED, *[counted(len(sites), "site")] * 2)
            for site in sites:
                for key, value in site.items():
                    name = f"{key}_{prefix_of(site['site'])}"
                    if isinstance(value, Mapping | list) and name not in {*self._drawn, *values}:
                        yield self._item(name, *self._described(name, value))

    def _item(self, name: str, group: str, value: str) -> _Item:
        """Return the item for an input, whose value is in words already."""
        words, symbol = self._in_words(name), SETTINGS[name].symbol if name in SETTINGS else ""
        brief = symbol or (name if len(words) > _LONG_NAME else words)
        if group != _FIXED:
            return _Item(group, f"{words} ({value})", brief)
        if name == "model":
            return _Item(group, *[f"Model {value}"] * 2)
        full = f"{words}, {symbol}" if symbol else words
        return _Item(group, f"{full} = {value}", f"{brief} = {value}")

    def _curves(self) -> Iterator[_Item]:
        """Yield an item for each curve with its fixed numbers, and one for each that is not.

        A curve is uncertain if any of its numbers is, or if it is one of some weighted rivals.
        """
        has_curves = {"male", "female", "animals"} & self._keys.keys()
        for kind, rivals in recorded_kinds(self._keys).items() if has_curves else ():
            prefix, numbers_read = prefix_of(kind), set()
            chosen = self._points.pop(f"{prefix}_curve", None)
            for curve in curves_of(kind, rivals):
                rival = curve.get("name", curve["returns"])
                if chosen is not None and rival not in chosen:
                    continue
                fixed, others = [], []
                for key, value in curve.items():
                    names = [name_in_rival(f"{prefix}_{key}", rival), f"{prefix}_{key}"]
                    if key in _NOT_NUMBERS or self._drawn.intersection(names):
                        continue
                    name = names[0] if names[0] in self._points else names[1]
                    numbers_read.add(name)
                    group, words = self._described(name, value)
                    if group != _FIXED:
                        others.append(self._item(names[1], group, words))
                    elif key != "threshold" or words != self._value(name, 0):
                        fixed.append(f"{key} = {words}")
                for key, entry in varied_entries(curve).items():
                    name = f"{prefix}_{key}"
                    if not self._drawn.intersection([name, name_in_rival(name, rival)]):
                        numbers_read.add(name)
                        group, words = self._described(name, entry)
                        others += [self._item(name, group, words)] * (group != _FIXED)
                family = curve["returns"]
                if family == "table" and isinstance(curve.get("spend"), list):
                    family = f"table of {counted(len(curve['spend']), 'point')}"
                whose = f'{kind} curve "{rival}"' if "name" in curve else f"{kind} curve"
                is_drawn_by_lot = "weight" in curve and (chosen is None or len(chosen) > 1)
                if any(item.group == _UNCERTAIN for item in others):
                    yield _curve_item(_UNCERTAIN, whose, family, [])
                    if fixed:
                        words = f"{whose}'s {', '.join(fixed)}"
                        yield _Item(_FIXED, words, words.replace(" curve's", "").replace(" =", ""))
                else:
                    group = _UNCERTAIN if is_drawn_by_lot else _FIXED
                    yield _curve_item(group, whose, family, fixed)
                yield from others
            for name in numbers_read:
                self._points.pop(name, None)

    def _described(self, name: str, value: Any) -> tuple[str, str]:
        """Return an input's group, and its value, distribution or range in words."""
        value = self._points.get(name, value)
        if isinstance(value, Mapping) and "value" in value:
            value = value["value"]
        if isinstance(value, Mapping) and "distribution" in value:
            numbers = (
                f"{key} {number(part)}"
                for key, part in value.items()
                if key not in ("distribution", "label") and np.isscalar(part)
            )
            return _UNCERTAIN, ", ".join([str(value["distribution"]), *numbers])
        if isinstance(value, Mapping) and "column" in value:
            return _UNCERTAIN, "from a table of draws"
        if isinstance(value, Mapping):
            value = [value["start"], value["stop"]] if "start" in value else value.get("values", [])
        if not isinstance(value, list):
            return _FIXED, self._value(name, value)
        if len(value) == 1:
            return _FIXED, self._value(name, value[0])
        if value and all(isinstance(point, int | float) for point in value):
            return _VARIED, f"{self._value(name, min(value))} to {self._value(name, max(value))}"
        return _VARIED, counted(len(value), "value")

    def _value(self, name: str, value: Any) -> str:
        """Return one value in words, with the currency if it is money."""
        is_sum = isinstance(value, int | float) and is_money(name, self._keys)
        return self._labels.money(number(value)) if is_sum else number(value)
