"""What the app's page shows around its map, as JSON data: the controls, the axes and the plan.

The page's scripts, in `explore/static`, only lay this out. A *field* is the name under which the
page's address holds a value, as `view_address.py` describes.
"""

import math
import re
from contextlib import suppress
from html import escape
from typing import Any

from bokeh.embed import json_item

from translocator.errors import ErrorWithFields, InputError
from translocator.plot.web.bokeh_chart import SHARED_FILES, app_chart
from translocator.report.answers.answer_html import (
    block_as_html,
    section_as_html,
    warnings_as_html,
)
from translocator.report.views.painting import Picture
from translocator.report.views.study_controls import QUESTION, SITES
from translocator.report.views.view import Control, Scale, Source, View
from translocator.report.views.view_address import SIDES, Address, number_as_typed
from translocator.wording import capitalised

__all__ = ["SHARED_FILES", "error_in_words", "panel_contents", "picture_contents", "plan_contents"]

# The groups of controls come in this order. Those of the animals take the place of None.
_GROUP_ORDER = (QUESTION, "Population", "Money", "Your variables", None, "Limits", SITES)
# A slider over a continuous range has at least this many steps.
_STEPS = 200
_FLAT_NAME = r"\b(\w+_\w+|phi|mu|\w+(?= =))\b"


def panel_contents(source: Source, address: Address) -> dict[str, Any]:
    """Return all that the page shows of a view, apart from its map and its plan.

    It includes an empty `chart`, unless the request says that the page has the right one.
    """
    view, controls = address.view, address.controls
    curves: dict[str, str] = {}
    with suppress(InputError):  # The plan says what is wrong with the point.
        curves = source.curves(view)
    axes = [
        _axis_contents(address, side, controls[name], scale)
        for side, name, scale in zip(SIDES, (view.x, view.y), view.scales, strict=True)
    ]
    pin = view.pin and {
        "words": source.pin_in_words(view.pin.counts),
        "percent": address.fields.get("within", number_as_typed(view.pin.percent)),
    }
    keys = _keys_of(address)
    has_chart = address.fields.get("chart") == keys["chart_key"]
    return keys | {
        "fields": {field: text for field, text in address.fields.items() if field != "chart"},
        "chart": None if has_chart else _chart_contents(address),
        "title": source.title or source.file_name or "translocator",
        "file_name": source.file_name if source.title else "",
        "groups": [
            {
                "heading": heading,
                "starts_closed": heading in ("Limits", SITES),
                "controls": [
                    _control_contents(address, control)
                    for control in controls.values()
                    if control.group == heading
                ],
                "curve": curves.get(heading, ""),
            }
            for heading in _headings(controls, curves)
        ],
        "axes": axes,
        "variables": [[name, capitalised(words)] for name, words in address.variables.items()],
        "variable": view.variable,
        "pin": pin,
        "notices": list(filter(None, [source.notice(view), *address.remarks])),
        "errors": address.errors,
        "lists_sites": source.is_programme,
    }


def _keys_of(address: Address) -> dict[str, str]:
    """Return texts that change just when the page needs a new chart, colours, map or plan."""
    view = address.view
    colours = view.x, view.y, view.fixed
    labels = [address.controls[name].label for name in (view.x, view.y)]
    return {
        "chart_key": repr((view.x, view.y, labels, [scale.log for scale in view.scales])),
        "colour_key": repr(colours),
        "map_key": repr((colours, view.scales, view.variable, view.pin)),
        "plan_key": repr(view.values),
    }


def picture_contents(address: Address, picture: Picture) -> dict[str, Any]:
    """Return a picture of the address' view, with a sentence on how finely it was solved."""
    view, columns, rows = address.view, len(picture.x), len(picture.y)
    status = f"Solved at {len(set(picture.x)):,} × {len(set(picture.y)):,} points."
    if picture.all_over:
        status = "Solved at {} × {} points, and more finely along the borders.".format(
            *picture.all_over
        )
    if not picture.is_final:
        status += " Solving finer…"
    elif (columns, rows) != address.size:
        status += " Any finer would take minutes."
    contents = vars(picture) | _keys_of(address)
    axes = [vars(scale) for scale in view.scales]
    return contents | {
        "axes": axes,
        "number_name": address.variables[view.variable],
        "status": status,
    }


def _chart_contents(address: Address) -> dict[str, Any]:
    """Return the view's empty chart, for Bokeh's `embed_item`."""
    view = address.view
    x, y = address.controls[view.x], address.controls[view.y]
    bounds = [
        None if control.bounds == (None, None) or scale.log else control.bounds
        for control, scale in zip((x, y), view.scales, strict=True)
    ]
    chart = app_chart((x.label, y.label), view.scales, bounds, (x.is_count, y.is_count))
    return dict(json_item(chart))


def plan_contents(source: Source, view: View) -> dict[str, Any]:
    """Return the plan at the view's point as HTML, with its chart and the text that pins it."""
    answer, counts, profile = source.details(view)
    headline, *rest = filter(None, answer.lead)
    opening = f'<p class="headline">{escape(headline)}</p>'
    opening += "".join(map(block_as_html, [*rest, answer.table or ""]))
    return {
        "opening": opening + warnings_as_html(answer.warnings),
        "sections": "".join(map(section_as_html, answer.sections)),
        "profile": profile,
        "pin": "-".join(map(str, counts)),
    }


def error_in_words(source: Source, address: Address | None, error: ErrorWithFields) -> str:
    """Return an error as a sentence that calls each input what the app calls it.

    The error's hint is left out, as it is worded for callers in Python.
    """
    if address is None or error.key in address.errors:
        return error.cause
    names = source.plain_names(address.view)
    # A user's variable may be called "a", so a plain word counts as a name only before "=".
    words = re.sub(_FLAT_NAME, lambda name: names.get(name[0], name[0]), error.cause)
    words = re.sub(r"^\[(?:animals\.)?(.+?)\] ", r"in the \1 curve, ", words)
    return f"{capitalised(words)}."


def _headings(controls: dict[str, Control], curves: dict[str, str]) -> list[str]:
    """Return the headings of the groups that have a control or a curve, in the page's order."""
    headings = dict.fromkeys([*curves, *(control.group for control in controls.values())])
    return sorted(headings, key=lambda h: _GROUP_ORDER.index(h if h in _GROUP_ORDER else None))


def _control_contents(address: Address, control: Control) -> dict[str, Any]:
    """Return one control. `text` is its value, or "" while it is left uncertain."""
    field, value = f"set.{control.name}", address.view.values.get(control.name)
    # The heading already says which animals a control is for.
    animal = control.group.removeprefix("Each ").lower()
    prefix = f"({re.escape(animal)}|{re.escape(animal.removesuffix('s'))}) "
    contents = {
        "name": control.name,
        "field": field,
        "label": capitalised(control.label),
        "short_label": capitalised(re.sub(f"^{prefix}", "", control.label, flags=re.IGNORECASE)),
        "start": str(control.value),
    }
    if control.scale is None:
        options = zip(map(str, control.points), map(capitalised, control.point_labels), strict=True)
        return contents | {"text": str(value), "options": list(options)}
    text = "" if value is None else number_as_typed(value)
    return contents | {
        "text": address.fields[field] if field in address.errors else text,
        "value": control.value if value is None else value,
        "slider": _slider_of(control, control.scale),
    }


def _slider_of(control: Control, scale: Scale) -> dict[str, Any]:
    """Return a slider's stops: a list of `points`, or a range that is `log` or has a `step`."""
    if control.points:
        return {"points": control.points}
    if control.is_count:
        return {"low": math.ceil(scale.low), "high": math.floor(scale.high), "step": 1}
    if scale.log:
        return {"low": scale.low, "high": scale.high, "log": True}
    # The step is 1, 2 or 5 times a power of ten, and the ends are multiples of it.
    longest = (scale.high - scale.low) / _STEPS
    unit = 10.0 ** math.floor(math.log10(longest))
    step = unit * max(times for times in (1, 2, 5) if times * unit <= longest * (1 + 1e-9))
    first, last = math.ceil(scale.low / step - 1e-6), math.floor(scale.high / step + 1e-6)
    return {"low": first * step, "high": last * step, "step": step}


def _axis_contents(address: Address, side: str, control: Control, scale: Scale) -> dict[str, Any]:
    """Return an axis, with its ends as numbers and as the text of their boxes."""
    ends = {"from": scale.low, "to": scale.high}
    if control.is_count:
        ends = {"from": math.ceil(scale.low), "to": math.floor(scale.high)}
    digits = 4 + max(int(math.log10(max(-scale.low, scale.high) / (scale.high - scale.low))), 0)
    texts = {
        end: address.fields.get(f"{side}.{end}", "")
        if f"{side}.{end}" in address.errors
        else number_as_typed(
            number if f"{side}.{end}" in address.fields else _short(number, digits)
        )
        for end, number in ends.items()
    }
    axis = {"side": side, "name": control.name, "label": control.label}
    return axis | vars(scale) | texts | {"is_count": control.is_count}


def _short(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
