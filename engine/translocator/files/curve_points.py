"""A table of spends and returns, read from a file."""

from pathlib import Path

from translocator.errors import InputError, Remedy
from translocator.files.numbers import read_columns
from translocator.files.sheets import plain_name, read_sheet
from translocator.model.table import check_points

_COLUMNS = ("spend", "value")


def read_curve(path: Path, decimal: str | None = None) -> dict[str, list[float]]:
    """The `spend` and `value` columns. Any others are ignored."""
    sheet = read_sheet(path, lambda name: 2 * (plain_name(name) in _COLUMNS), "spend and value")
    names = [plain_name(name) for name in sheet.header]
    for name in _COLUMNS:
        if names.count(name) != 1:
            raise InputError(
                f"{path}, row {sheet.header_row}: the header needs one column {name!r}; "
                f"it has {', '.join(map(repr, sheet.header))}",
                key=name,
                value=sheet.header,
                allowed="one column of that name",
            )
    try:
        spend, value = read_columns(sheet, map(names.index, _COLUMNS), decimal)
    except InputError as error:
        if error.remedy is Remedy.GIVE_DECIMAL:
            error.remedy = Remedy.GIVE_CURVE_DECIMAL
        raise
    check_points(spend, value, sheet.place)
    return {"spend": spend.tolist(), "value": value.tolist()}
