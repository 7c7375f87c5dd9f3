"""Reading the points of a return curve, as spends and values, from a CSV or xlsx file."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from translocator.errors import Hint, InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.files.tables.accounting import (
    COUNTS,
    EXCLUDE,
    INCLUDE,
    WEIGHTS,
    RowUse,
    account_for,
    exclusions,
    is_flag,
)
from translocator.files.tables.header_finding import SOUGHT
from translocator.files.tables.number_formats import (
    Quantity,
    holds_numbers,
    name_before_unit,
    read_columns,
)
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet, read_sheet
from translocator.model.parameters import Floats
from translocator.model.table_curve import CountedValues, check_points

_POINTS = ("spend", "value")
# A row may be the mean of several `records`, which weight it in an isotonic fit.
_QUANTITIES = {
    "spend": Quantity(money=True, is_per_animal=True),
    "value": Quantity(may_be_percent=True),
    "records": Quantity(),
}
# Rows that differ in one of these belong to different curves.
_OTHER_CURVES = r"sex|gender|species|kind|curve|(?:age_?)?class|(?:life_?)?stage|age_group"
_AS_POINTS = RowUse("point", groups=_OTHER_CURVES)
# A fit pools its rows, so there it also matters how many records each has, and where they are from.
_AS_RECORDS = replace(
    _AS_POINTS,
    noun="record",
    weights=f"{WEIGHTS}|{COUNTS}",
    how_to_weight="to weight the fit by it, head it 'records'",
    groups=f"{_OTHER_CURVES}|site|reserve|population|herd|year|cohort|study",
)
# The table reader's hints speak of function arguments. A curve's options are keys of the study
# instead, so each of these hints is swapped for one that says so.
_CURVE_HINTS = {
    Hint.GIVE_DECIMAL: Hint.GIVE_CURVE_DECIMAL,
    Hint.CHOOSE_SHEET: Hint.CHOOSE_CURVE_SHEET,
    Hint.NAME_COLUMNS: Hint.NAME_CURVE_COLUMNS,
}


def read_curve(
    path: Path,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    passed: Collection[str] = (),
    isotonic: bool = False,
) -> dict[str, list[float]]:
    """Return the lists "spend" and "value" from a file, checked as the points of a curve.

    `columns` maps other headers to those two names, to "records" or to a flag's meaning, and the
    `passed` headers are ignored. With `isotonic` the points need not be in order, since the caller
    will fit a curve that never falls. A warning names any other column of numbers, unless `columns`
    is given.
    """
    meanings = _meanings_by_header(columns)
    if not isinstance(passed, Collection):
        raise not_allowed("pass", passed, "a list of headers")
    ignored = {plain_name(str(name)) for name in ([passed] if isinstance(passed, str) else passed)}

    def meaning_of(header: str) -> str:
        """Return what a header stands for, with or without its unit, or "" if nothing."""
        name = name_before_unit(header, lambda n: _QUANTITIES.get(meanings.get(plain_name(n), "")))
        meaning = meanings.get(plain_name(header)) or meanings.get(plain_name(name), "")
        return "" if plain_name(header) in ignored else meaning

    use = _AS_RECORDS if isotonic else _AS_POINTS
    try:
        table = read_sheet(
            path,
            lambda header: SOUGHT * (meaning_of(header) in _POINTS),
            "spend and value",
            sheet=sheet,
            encoding=encoding,
        )
        meant = list(map(meaning_of, table.header))
        needed = {*_POINTS, *meant}
        used = {
            _column_of(table, name, meant): _QUANTITIES[name]
            for name in _QUANTITIES
            if name in needed
        }
        for header in columns or ():
            if meanings[plain_name(str(header))] not in meant:
                raise unknown_name(f"column of {path}", header, table.header, "columns")
        flags = {c: name for c, name in enumerate(meant) if name in (EXCLUDE, INCLUDE)}
        unread = [
            c for c, h in enumerate(table.header) if not meant[c] and plain_name(h) not in ignored
        ]
        excluded, flags_read = exclusions(table, unread, flags, use)
        table = replace(table, rows=[row for i, row in enumerate(table.rows) if i not in excluded])
        spend, value, *records = read_columns(table, used, decimal)
    except InputError as error:
        raise restated(error, remedy=_CURVE_HINTS.get(error.remedy, error.remedy)) from None  # type: ignore[arg-type]
    unread = [column for column in unread if column not in flags_read]
    account_for(table, unread, use, suspects=())
    check_points(spend, value, table.place, in_order=not isotonic)
    if table.units:
        warn(f"{path}: {table.notes[-1]}")
    others = (c for c in unread if holds_numbers(table, c))
    if columns is None and (unused := [repr(table.header[c]) for c in others]):
        warn(
            f"{path}: read spend and value, and not the {listed('column', unused)}; "
            "to choose for yourself, set columns beside the curve's file"
        )
    if isotonic:
        _warn_of_pooled_groups(table, unread, spend)
    if not records:
        return {"spend": spend.tolist(), "value": value.tolist()}
    for row in (row for row, count in enumerate(records[0]) if not 0 < count < float("inf")):
        refusal = not_allowed("records", float(records[0][row]), "a number above 0")
        raise restated(refusal, f"{table.place(row)}:")
    return {"spend": spend.tolist(), "value": CountedValues(value.tolist(), records[0].tolist())}


def _warn_of_pooled_groups(table: Sheet, unread: list[int], spend: Floats) -> None:
    """Warn of any column of text that parts the records into groups which span the same spends.

    Each such group could have a curve of its own, whatever the column is called. Treatments are not
    such groups, since each has its own range of spends, and neither are the animals' names.
    """
    for column in (c for c in unread if not holds_numbers(table, c) and not is_flag(table, c)):
        spends: dict[str, list[float]] = {}
        for text, amount in zip(table.texts(column), spend.tolist(), strict=True):
            spends.setdefault(text, []).append(amount)
        ranges = sorted((min(group), max(group)) for group in spends.values())
        are_groups = "" not in spends and all(len(set(group)) > 1 for group in spends.values())
        if are_groups and any(later[0] < earlier[1] for earlier, later in pairwise(ranges)):
            groups = listed("group", map(repr, spends))
            warn(
                f"{table.header_place(column)} parts the records into the {groups}, which the fit "
                f"pools; {_AS_RECORDS.way_out(table.header[column])}"
            )


def _meanings_by_header(columns: Mapping[str, str] | None) -> dict[str, str]:
    """Return a mapping from each accepted header, as a plain name, to its meaning.

    Each quantity is its own header, unless the user's `columns` gives it another.
    """
    if not isinstance(columns, Mapping | None):
        raise not_allowed("columns", columns, 'a table, as in { Cost = "spend" }')
    given = {plain_name(str(header)): name for header, name in (columns or {}).items()}
    for name in given.values():
        if not isinstance(name, str) or name not in (*_QUANTITIES, EXCLUDE, INCLUDE):
            known = (*_QUANTITIES, EXCLUDE, INCLUDE)
            raise unknown_name("meaning of a curve's column", name, known, "columns")
    return {name: name for name in _QUANTITIES if name not in given.values()} | given


def _column_of(table: Sheet, name: str, meant: list[str]) -> int:
    """Return the index of the one column that means `name`, given what each column means."""
    matches = [column for column, meaning in enumerate(meant) if meaning == name]
    if len(matches) != 1:
        raise InputError(
            f"{table.path}, row {table.header_row}: the header needs one column {name!r}; "
            f"it has {', '.join(map(repr, table.header))}",
            key=name,
            value=table.header,
            allowed="one column of that name",
            remedy=None if matches else Hint.NAME_COLUMNS,
        )
    return matches[0]
