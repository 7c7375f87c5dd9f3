"""Finding a table's header: under a title, over several rows, and above a row of units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from translocator.files.tables.raw_cells import Rows, is_blank
from translocator.files.tables.units import MULTIPLE, is_unit, says_no_data

# Scores a header: SOUGHT for a name that is sought, NEAR for a near miss, otherwise 0.
Recognise = Callable[[str], int]
NEAR, SOUGHT = 1, 2

HEADER_WITHIN = 50
_NUMBER = re.compile(r"\W{0,3}\d[\d\W]*(?:e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class Heading:
    """The names of the columns, which come from the rows `first` to `last`, by index."""

    names: list[str]
    first: int
    last: int
    units: list[str] | None = None  # From the row after those.


def best_heading(rows: Rows, recognise: Recognise) -> tuple[tuple[int, int], Heading]:
    """The header with the most names that are sought, and then the widest, with that score."""
    found = ((0, 0), Heading([], 0, 0))
    for index, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if all(is_blank(cell) or _is_number(cell) for cell in cells):
            continue
        heading = _with_rows_above(rows, index, recognise)
        marks = [recognise(name) for name in heading.names if name]
        score = (HEADER_WITHIN * marks.count(SOUGHT) + (NEAR in marks), len(marks))
        # A longer header that is as good has taken in the one before.
        extends = heading.first == found[1].first and score[0] == found[0][0]
        if score > found[0] or (extends and score[1] > found[0][1]):
            found = score, heading
    return found[0], _with_units(rows, found[1], recognise)


def _texts(cells: list[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(str(cell).strip()))


def _with_rows_above(rows: Rows, last: int, recognise: Recognise) -> Heading:
    names, first = _texts(rows[last][1]), last
    if any(map(_is_number, names)) and not any(recognise(name) == SOUGHT for name in names):
        return Heading(names, first, last)
    below = _texts(rows[last + 1][1]) if last + 1 < len(rows) else []
    found = Heading(names, first, last)
    while first > 0 and rows[first - 1][0] == rows[first][0] - 1:
        upper = _texts(rows[first - 1][1])
        joined = _joined(upper, names, recognise)
        columns = list(zip_longest(upper, names, below, joined, fillvalue=""))
        fills_a_gap = any(top and not own and data for top, own, data, _ in columns)
        adds_a_name = any(recognise(both) == SOUGHT > recognise(own) for _, own, _, both in columns)
        # A title, or a line such as "Budget, 3000000", names nothing below it.
        is_title = sum(map(bool, upper)) == 1 and joined[0] == upper[0]
        is_title |= any(map(_is_number, upper))
        # A row of data or of units adds no name to the header above it.
        takes_part = any(recognise(both) == SOUGHT > recognise(top) for top, *_, both in columns)
        takes_part |= any(own and not top for top, own, *_ in columns)
        names, first = joined, first - 1
        if takes_part and (fills_a_gap or (adds_a_name and not is_title)):
            found = Heading(names, first, last)
        elif upper[0] or not takes_part:  # Only a row of groups may lie within a header.
            break
    return found


def _joined(upper: list[str], lower: list[str], recognise: Recognise) -> list[str]:
    """A name for each column. A merged cell's text is saved in its first column alone."""
    columns = zip_longest(upper, lower, fillvalue="")
    names, group = [], ""
    for top, own in columns:
        group = top or group
        if not (own and group):
            names.append(own or top)
            continue
        sought = [n for n in (f"{group} {own}", f"{own} {group}") if recognise(n) == SOUGHT]
        if not sought and recognise(own) == SOUGHT and (recognise(top) != SOUGHT or top == own):
            sought = [own]
        if not sought and recognise(top) == SOUGHT and is_unit(own) and not MULTIPLE.search(own):
            sought = [top]
        names.append(sought[0] if sought else f"{top} ({own})" if top else own)
    return names


def _with_units(rows: Rows, heading: Heading, recognise: Recognise) -> Heading:
    if heading.last + 1 >= len(rows):
        return heading
    cells = _texts(rows[heading.last + 1][1])
    columns = zip(heading.names, cells, strict=False)
    under_sought = [cell for name, cell in columns if cell and recognise(name) == SOUGHT]
    if any(says_no_data(cell) for cell in under_sought) or any(
        re.search(r"\d", cell) and not is_unit(cell) for cell in under_sought
    ):
        return heading
    is_amount = any(_is_number(cell) and not re.fullmatch(r"\D*0{3}", cell) for cell in cells)
    # A dash may stand for "no unit", but beside a site's name it is a number that is missing.
    only_dashes = all(not cell.strip("-–:") for cell in cells)
    if is_amount or not (any(map(is_unit, under_sought)) or (under_sought and only_dashes)):
        return heading
    return Heading(heading.names, heading.first, heading.last, cells)
