"""Reading the points of a return curve, as spends and values, from a CSV or xlsx file."""

from collections.abc import Mapping
from pathlib import Path

from translocator.errors import Hint, InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.files.tables.header_finding import SOUGHT
from translocator.files.tables.number_formats import Quantity, holds_numbers, read_columns
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet, read_sheet
from translocator.model.table_curve import check_points

_COLUMNS = {"spend": Quantity(money=True), "value": Quantity(may_be_percent=True)}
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
    isotonic: bool = False,
) -> dict[str, list[float]]:
    """Return the lists "spend" and "value" from a file, checked as the points of a curve.

    `columns` maps other headers to those two names. With `isotonic` the points need not be in
    order, since the caller will fit a curve that never falls. A warning names any other column of
    numbers, unless `columns` is given.
    """
    meanings = _meanings_by_header(columns)

    def recognise(header: str) -> int:
        return SOUGHT * (plain_name(header) in meanings)

    try:
        table = read_sheet(path, recognise, "spend and value", sheet=sheet, encoding=encoding)
        used = {_column_of(table, name, meanings): quantity for name, quantity in _COLUMNS.items()}
        spend, value = read_columns(table, used, decimal)
    except InputError as error:
        raise restated(error, remedy=_CURVE_HINTS.get(error.remedy, error.remedy)) from None  # type: ignore[arg-type]
    check_points(spend, value, table.place, in_order=not isotonic)
    if table.units:
        warn(f"{path}: {table.notes[-1]}")
    others = (i for i in range(len(table.header)) if i not in used and holds_numbers(table, i))
    if columns is None and (unused := [repr(table.header[i]) for i in others]):
        warn(
            f"{path}: read spend and value, and not the {listed('column', unused)}; "
            "to choose for yourself, set columns beside the curve's file"
        )
    return {"spend": spend.tolist(), "value": value.tolist()}


def _meanings_by_header(columns: Mapping[str, str] | None) -> dict[str, str]:
    """Return a mapping from each accepted header, as a plain name, to "spend" or "value".

    Each of the two is its own header, unless the user's `columns` gives it another.
    """
    if not isinstance(columns, Mapping | None):
        raise not_allowed("columns", columns, 'a table, as in { Cost = "spend" }')
    given = {plain_name(str(header)): name for header, name in (columns or {}).items()}
    for name in given.values():
        if not isinstance(name, str) or name not in _COLUMNS:
            raise unknown_name("meaning of a curve's column", name, _COLUMNS, "columns")
    return {name: name for name in _COLUMNS if name not in given.values()} | given


def _column_of(table: Sheet, name: str, meanings: Mapping[str, str]) -> int:
    """Return the index of the one column that means `name`, which is "spend" or "value"."""
    matches = [
        i for i, header in enumerate(table.header) if meanings.get(plain_name(header)) == name
    ]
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
