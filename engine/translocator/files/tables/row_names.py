"""Finding the column that names a table's rows, such as its sites, and reading those names.

A name is text, even if it is written as a number: the site 2 is the one that the table calls 2,
wherever its row stands. Rows are named by their positions only if no column could name them. The
patterns here match *plain names*, which are in lower case with underscores between words.
"""

import re
from collections.abc import Collection
from enum import IntEnum

from translocator.errors import InputError, listed, warn
from translocator.files.tables.accounting import COUNTS, WEIGHTS, RowUse, is_flag
from translocator.files.tables.number_formats import holds_numbers
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet

_PLACES = r"site|reserve|park|location|locality|place|herd|population|property|farm|island"
_ID = re.compile(
    rf"(?:\w+_)?(?:id|identifier|code|key|tag)|id_\w+|(?:pu|f|u|object|{_PLACES})(?:id)?"
    rf"|(?:(?:{_PLACES}|unit|plot|kind|animal|scenario)_?)?(?:no|nr|num|number|#)"
)
_REMARKS = re.compile(r"notes?|comments?|remarks?|description|source")


class _Claim(IntEnum):
    """The grounds on which a column may name the rows, from the strongest to the weakest."""

    # Its header says so, as "Name" and "Site name" do.
    NAME = 0
    # Its header is like "id" or "Site No".
    ID = 1
    TEXT = 2
    # It holds numbers that all differ, under any other header.
    NUMBERS = 3
    REMARKS = 4


def choose_name_column(
    table: Sheet, unread: Collection[int], passed: Collection[int], use: RowUse
) -> int | None:
    """Return the column that names the rows of a table with no header `use.noun`, or None.

    It is the one with the strongest claim, and the leftmost among equals. A warning says which was
    chosen if another would do as well, or if nothing but its cells suggests that it holds names.
    A `passed` column is chosen only if no other holds text or ids, and never for numbers alone.
    """
    claims = {c: claim for c in unread if (claim := _claim_of(table, c, use.noun)) is not None}
    distinct = {c: claim for c, claim in claims.items() if _are_distinct(table.texts(c))}
    if any(_is_a_place(table, c) for c in distinct):
        # Words such as those under "Reserve" make better names than the ids beside them.
        claims = distinct = {c: claim for c, claim in distinct.items() if claim != _Claim.ID}
    # A column that should name the rows and fails to is still chosen, so that it is refused. One of
    # mere text, such as "Province", gives way only to other text, to ids or to the first column.
    can_give_way = _Claim.TEXT in distinct.values() or 0 in distinct
    candidates = {
        column: claim
        for column, claim in claims.items()
        if column in distinct
        or claim <= _Claim.ID
        or (claim == _Claim.TEXT and (not can_give_way or _is_a_place(table, column)))
    }
    candidates = {
        c: claim for c, claim in candidates.items() if c not in passed or claim != _Claim.NUMBERS
    }
    if not candidates:
        return None
    best = min(
        candidates, key=lambda c: (candidates[c] > _Claim.TEXT, c in passed, candidates[c], c)
    )
    claim = candidates.pop(best)
    usable = (c for c in candidates if c in distinct and c not in passed)
    rivals = [c for c in usable if candidates[c] <= max(claim, _Claim.TEXT)]
    if best in distinct and claim != _Claim.NAME and (rivals or claim == _Claim.NUMBERS):
        header = table.header[rivals[0]] if rivals else table.header[best]
        names = ", ".join(table.texts(best)[:3]) + ", ..." * (len(table.rows) > 3)
        others = listed("column", (repr(table.header[c]) for c in rivals))
        warn(
            f"{table.header_place(best)} was taken to name each {use.noun} ({names})"
            + f", and not the {others}" * bool(rivals)
            + f"; {_how_to_choose(header, use)}"
        )
    return best


def id_column(table: Sheet, unread: Collection[int], noun: str) -> int | None:
    """Return the first column whose header says that it holds names or ids, or None.

    This is for a table that refers to things by name, in which a name may be in several rows.
    """
    claims = {column: _claim_of(table, column, noun) for column in unread}
    named = (c for c in unread if claims[c] in (_Claim.NAME, _Claim.ID) or _is_a_place(table, c))
    return next(named, None)


def _claim_of(table: Sheet, column: int, noun: str) -> _Claim | None:
    """Return the grounds on which a column may name the rows, or None if it cannot."""
    name = re.sub(r"[_()]+", "_", plain_name(table.header[column])).strip("_")
    texts = table.texts(column)
    if not any(texts):
        return None
    if re.fullmatch(rf"(?:(?:{noun}|{_PLACES})_?)?name|site", name):
        return _Claim.NAME
    if not holds_numbers(table, column):
        if is_flag(table, column) and not _is_a_place(table, column):
            return None
        if _REMARKS.fullmatch(name):
            return _Claim.REMARKS
        return _Claim.ID if _ID.fullmatch(name) and not _is_a_place(table, column) else _Claim.TEXT
    if _ID.fullmatch(name):
        return _Claim.ID
    # Ids are whole numbers, except that the first column may hold such as 2a and 3.1.
    could_be_ids = column == 0 or all(map(str.isdecimal, texts))
    return (
        _Claim.NUMBERS if could_be_ids and not re.fullmatch(f"{WEIGHTS}|{COUNTS}", name) else None
    )


def _is_a_place(table: Sheet, column: int) -> bool:
    """Return whether a column holds words under a header such as "Reserve"."""
    is_headed_so = re.fullmatch(_PLACES, plain_name(table.header[column]))
    return bool(is_headed_so) and not holds_numbers(table, column)


def _are_distinct(texts: list[str]) -> bool:
    """Return whether every row has a text, and no two have the same."""
    return len(set(texts) - {""}) == len(texts)


def _how_to_choose(header: str, use: RowUse) -> str:
    """Return the advice on choosing the column of names, with `header` as the example."""
    choice = f'columns = {{ "{header}" = "{use.noun}" }}'
    return f"to choose, head a column {use.noun!r}, or beside the file set {choice}"


def read_names(table: Sheet, column: int, use: RowUse) -> list[str]:
    """Return the names in a column, or raise an `InputError` if one is empty or repeated."""
    row_by_name: dict[str, int] = {}
    for row, name in enumerate(table.texts(column)):
        if not name or row_by_name.setdefault(name, row) != row:
            earlier = name and earlier_row(table, row, row_by_name[name])
            problem = f"{name!r} is also in {earlier}" if name else "it is empty"
            message = f"{table.place(row, column)}: {problem}; give each {use.noun} its own name"
            if plain_name(table.header[column]) != use.noun:
                message += f"; {_how_to_choose('HEADER', use)}"
            raise InputError(message, key=use.noun, value=name, allowed="names that differ")
    return list(row_by_name)


def earlier_row(table: Sheet, row: int, earlier: int) -> str:
    """Return words for the `earlier` row that a row repeats, with what first tells them apart."""
    (number, earlier_cells), cells = table.rows[earlier], table.rows[row][1]
    pairs = zip(table.header, earlier_cells, cells, strict=True)
    differing = next((header for header, first, second in pairs if first != second), "")
    return f"row {number}" + f", which has another {differing!r}" * bool(differing)
