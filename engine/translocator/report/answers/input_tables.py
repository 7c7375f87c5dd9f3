"""This module lists the inputs that a result records, as the tables of a report or a workbook.

It works from the study's keys alone, whatever they are, so a key that is added to studies is listed
with no change here. Numbers keep every digit that they were given with.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.files.input_guard import inputs_so_far
from translocator.files.provenance import inputs_behind
from translocator.model.forms import FAMILIES
from translocator.model.parameters import DEFAULT_SETTINGS, SETTINGS
from translocator.model.programme import LIMITS, SITE_NUMBERS
from translocator.model.scenario import SEXES
from translocator.model.study_labels import LABEL_KEYS, Labels
from translocator.report.answers.answer import Items, Section, TextTable
from translocator.report.answers.method_words import joined
from translocator.wording import capitalised, counted, paid_amount

_PARAMETERS = SETTINGS | SITE_NUMBERS | LIMITS
_OPTIONS_IN_WORDS = {
    "model": "model",
    "method": "how the share is found",
    "x_points": "shares in the lattice",
    "split": "split within a sex",
    "gap": "gap at which a search stops",
    "time_limit": "seconds for each search",
    "available": "animals available",
    "returns": "curve",
    "between": "between the points",
}
# These keys say what to keep and to draw, and change no number.
_NOT_INPUTS = ("plot", "keep", "extras", "block_cells", *LABEL_KEYS)
_WITH_NO_EFFECT = {"method": "exact", "split": "equal", "threshold": 0} | {
    name: 0 for name, default in DEFAULT_SETTINGS.items() if not default
}
_HEADINGS = {"correlation": "Correlations"}
# A table with more columns than this is cut into several, and one with more rows is cut short.
_MOST_COLUMNS, MOST_ROWS = 6, 1000
# Of a longer list of points only the ends are written.
_MOST_POINTS = 40


def input_sections(result: Any) -> list[Section]:
    """Return the sections that list a result's study, and the files that it was read from."""
    keys, labels = keys_in_attrs(result.attrs), labels_of(result)
    keys = {key: value for key, value in keys.items() if key not in _NOT_INPUTS}
    if keys.get("method", "exact") == "exact":
        keys.pop("x_points", None)
    set_by_table = result.attrs.get("parameters", ())
    variables, draws = keys.pop("variables", {}), keys.pop("draws", None)
    curves = {sex: keys.pop(sex) for sex in SEXES if sex in keys} | keys.pop("animals", {})
    tables = {key: table for key in keys if (table := _as_rows(key, keys[key]))}
    rows = [
        [_name_in_words(key, _PARAMETERS, labels), key, described(value)]
        for key, value in keys.items()
        if key not in tables and key not in set_by_table and _has_effect(key, value)
    ]
    rows += [_variable_row(*item) for item in variables.items() if item[0] not in set_by_table]
    return [
        Section(
            "The study", [TextTable(["input", "key", "value"], rows, (), 2), _selection(result)]
        ),
        *_curve_sections(curves, labels, set_by_table),
        *(
            Section(_HEADINGS.get(key, capitalised(key)), list(tables_of_rows(rows, labels)))
            for key, rows in tables.items()
        ),
        Section("Draws", [_draws_in_words(draws)]),
        _files_section(result),
    ]


def described(value: Any) -> str:
    """Return a number, a text, an axis or a distribution in words, with every digit."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return paid_amount(value)
    if isinstance(value, list):
        if len(value) <= _MOST_POINTS:
            return "; ".join(map(described, value))
        return f"{len(value):,} points, from {described(value[0])} to {described(value[-1])}"
    if not isinstance(value, dict):
        return "" if value is None else str(value)
    parts = {key: described(part) for key, part in value.items() if key != "label"}
    if {"start", "stop"} <= parts.keys():
        points = f"at {parts['num']} points" if "num" in parts else f"in steps of {parts['step']}"
        spacing = ", in a constant ratio" if value.get("log") else ""
        return f"{parts['start']} to {parts['stop']}, {points}{spacing}"
    if parts.keys() == {"column"}:
        return f"the column {parts['column']} of the draws"
    if parts.keys() == {"value"}:
        return parts["value"]
    family = parts.pop("distribution", "")
    listed = ", ".join(f"{key} {text}" for key, text in parts.items())
    return f"{family} ({listed})" if family else listed


def _selection(result: Any) -> str:
    """Return a sentence on the points of its study's axes that a result was narrowed to, if any."""
    points = [
        f"{name} = {described(point.item())}"
        for name, point in getattr(result, "coords", {}).items()
        if not point.ndim
    ]
    return f"This answer is for {joined(points)}." if points else ""


def _has_effect(key: str, value: Any) -> bool:
    """Return whether a key is worth listing, which a fixed cost of 0, say, is not."""
    return value not in (None, [], {}) and _WITH_NO_EFFECT.get(key, ...) != value


def _name_in_words(key: str, parameters: Mapping[str, Any], labels: Labels) -> str:
    """Return the name of a key in words, with the currency if it is an amount of money."""
    if key not in parameters:
        return _OPTIONS_IN_WORDS.get(key, key.replace("_", " "))
    name: str = parameters[key].long_name
    return labels.money_heading(name) if parameters[key].money == 1 else name


def _variable_row(name: str, definition: Any) -> list[str]:
    label = definition.get("label") if isinstance(definition, dict) else None
    return [label or name.replace("_", " "), name, described(definition)]


def _curve_sections(
    curves: Mapping[str, Any], labels: Labels, set_by_table: Sequence[str]
) -> Iterator[Section]:
    """Yield a section for each sex or kind of animal, and for each of its rival curves."""
    for kind, rivals in curves.items():
        for curve in rivals if isinstance(rivals, list) else [rivals]:
            keys = {key: value for key, value in curve.items() if key != "name"}
            family = FAMILIES.get(keys.get("returns", ""))
            parameters = family.parameters() if family else {}
            points = [keys.pop(key) for key in ("spend", "value") if key in keys]
            rows = [
                [_name_in_words(key, parameters, labels), described(value)]
                for key, value in keys.items()
                if _has_effect(key, value) and f"{kind}_{key}" not in set_by_table
            ]
            name = f" ({curve['name']})" if "name" in curve else ""
            point_rows = [list(map(described, point)) for point in zip(*points, strict=False)]
            header = [labels.money_heading("spend on one animal"), labels.return_heading()]
            yield Section(
                f"Return of one {kind}{name}",
                [
                    TextTable([], rows),
                    *cut_short(TextTable(header, point_rows, text_columns=0)),
                ],
            )


def _as_rows(key: str, value: Any) -> list[dict[str, Any]]:
    """Return the rows of a key that holds a table, such as `sites`, and none for any other key."""
    if isinstance(value, list) and all(isinstance(row, dict) for row in value):
        return value
    if not isinstance(value, dict):
        return []
    if all(isinstance(row, dict) for row in value.values()):
        return [{key.removesuffix("s"): name} | row for name, row in value.items()]
    if all(isinstance(column, list) for column in value.values()):
        return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    return []


def tables_of_rows(rows: Sequence[Mapping[str, Any]], labels: Labels) -> Iterator[TextTable | str]:
    """Yield rows of inputs as tables narrow enough for a page. Each repeats the first column."""
    first, *others = dict.fromkeys(key for row in rows for key in row)
    for start in range(0, max(len(others), 1), _MOST_COLUMNS - 1):
        keys = [first, *others[start : start + _MOST_COLUMNS - 1]]
        header = [column_in_words(key, labels) for key in keys]
        yield from cut_short(
            TextTable(header, [[described(row.get(k)) for k in keys] for row in rows])
        )


def column_in_words(key: str, labels: Labels) -> str:
    """Return the heading for a column of inputs. A user's own name is left as it is."""
    return _name_in_words(key, _PARAMETERS, labels) if key in _PARAMETERS else key


def cut_short(table: TextTable) -> list[TextTable | str]:
    """Return a table with no more rows than a document should hold, and a remark if it had more."""
    if len(table.rows) <= MOST_ROWS:
        return [table]
    shown = TextTable(table.header, table.rows[:MOST_ROWS], text_columns=table.text_columns)
    return [shown, f"These are the first {MOST_ROWS:,} of {len(table.rows):,} rows."]


def _draws_in_words(draws: Any) -> str:
    """Return a sentence on a study's table of draws, of which a result has only a record."""
    if not isinstance(draws, dict) or "digest" not in draws:
        return ""
    return (
        f"The table of draws has {counted(draws['rows'], 'row')}, and the study uses these "
        f"columns of it: {', '.join(draws['columns'])}. The SHA-256 digest of their numbers starts "
        f"with {draws['digest'][:12]}."
    )


def _files_section(result: Any) -> Section:
    """Return the names of the files that were read, and the notes on how tables were understood."""
    places = {Path(place) for place in (*inputs_behind(result), *inputs_so_far())}
    # A command opens the stores that it fills, so a store is named only if no file was read.
    names = sorted({place.name for place in places if place.is_file()}) or sorted(
        {place.name for place in places if not place.name.startswith(("sums-", "checkpoint-"))}
    )
    notes = result.attrs.get("notes", ())
    notes = notes.splitlines() if isinstance(notes, str) else notes
    files = f"The inputs were read from {joined(names)}." if names else ""
    return Section("Sources", [files, Items(notes)])
