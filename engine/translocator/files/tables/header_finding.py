"""Finding a table's header, which may lie under a title, span rows, or have units below it.

`rows` holds the rows that are not empty, each as a pair of its number in the file and its cells.
Rows are otherwise referred to by their index in that list.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from typing import Any

from translocator.files.tables.raw_cells import Rows, is_blank
from translocator.files.tables.units import MULTIPLE, is_unit, says_no_data

# This scores a column's name: SOUGHT if the caller wants its numbers, NEAR for a near miss, LABEL
# if the caller reads it as text, or else 0. A LABEL alone is too weak a sign of a header.
Recognise = Callable[[str], int]
LABEL, NEAR, SOUGHT = 1, 2, 3

# The header must be among this many of the first rows.
HEADER_WITHIN = 50
# This loosely matches a number in any format, such as "$1,200" or "5%".
_NUMBER = re.compile(r"\W{0,3}\d[\d\W]*(?:e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class Heading:
    """The names of the columns, and the indices of the first and last rows that they come from."""

    names: list[str]
    first: int
    last: int
    # The cells of the row just below the header, if that is a row of units.
    units: list[str] | None = None


def best_heading(rows: Rows, recognise: Recognise) -> tuple[tuple[int, int], Heading]:
    """Return the score of the best header among the first rows, and that header.

    A score is a pair. Its first number counts the sought names, with a little extra for any near
    miss, and is 0 if nothing was recognised. Its second is the number of names. The earliest header
    wins a tie.
    """
    best, recognise = ((0, 0), Heading([], 0, 0)), cache(recognise)
    for index, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if all(is_blank(cell) or _is_number(cell) for cell in cells):
            continue
        if _is_data_under(best[1].names, _texts(cells), recognise):
            continue
        heading = _with_rows_above(rows, index, recognise)
        name_scores = [recognise(name) for name in heading.names if name]
        score = (
            HEADER_WITHIN * name_scores.count(SOUGHT) + (NEAR in name_scores),
            len(name_scores),
        )
        if score > best[0]:
            best = score, heading
    return best[0], _with_units(rows, best[1], recognise)


def _texts(cells: list[Any]) -> list[str]:
    """Return the cells as stripped text, with "" for an empty one."""
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(str(cell).strip()))


def _is_data_under(upper: list[str], lower: list[str], recognise: Recognise) -> bool:
    """Return whether the row `lower` is data under the header `upper`, whatever words it holds.

    It is if it has a number under a sought name. It also is if it has text under a label and names
    no column that `upper` leaves unnamed, as where "male" stands under "kind".
    """
    columns = [(top, recognise(top), low) for top, low in zip_longest(upper, lower, fillvalue="")]
    under_sought = [low for _, score, low in columns if score == SOUGHT]
    if any(map(_is_number, under_sought)):
        return True
    under_labels = [low for _, score, low in columns if low and score == LABEL]
    has_label = any(not is_unit(text) and text.casefold() != "name" for text in under_labels)
    names_a_column = any(low and not top for top, _, low in columns)
    return bool(under_sought) and has_label and not names_a_column


def _with_rows_above(rows: Rows, last: int, recognise: Recognise) -> Heading:
    """Return the header that ends in the row `last`, with any rows above that belong to it.

    Adjacent rows are joined on one at a time, going up. An upper row belongs to the header if it
    names a column of data that had no name, or completes a sought name as "Male" does above
    "scale". The lower rows must add something too, or they are data or units under a header.
    """
    names, first = _texts(rows[last][1]), last
    if any(map(_is_number, names)) and not any(recognise(name) == SOUGHT for name in names):
        return Heading(names, first, last)
    below = _texts(rows[last + 1][1]) if last + 1 < len(rows) else []
    heading = Heading(names, first, last)
    while first > 0 and rows[first - 1][0] == rows[first][0] - 1:
        upper = _texts(rows[first - 1][1])
        joined = _joined_names(upper, names, recognise)
        # Each column is (upper text, name so far, cell below the header, joined name).
        columns = list(zip_longest(upper, names, below, joined, fillvalue=""))
        fills_a_gap = any(top and not lower and data for top, lower, data, _ in columns)
        adds_a_name = any(
            recognise(both) == SOUGHT > recognise(lower) for _, lower, _, both in columns
        )
        # A title, or a line such as "Budget, 3000000", names nothing below it.
        is_title = sum(map(bool, upper)) == 1 and joined[0] == upper[0]
        is_title |= any(map(_is_number, upper))
        # A row of data or of units adds no name to the header above it.
        lower_contributes = any(
            recognise(both) == SOUGHT > recognise(top) for top, *_, both in columns
        )
        lower_contributes |= any(lower and not top for top, lower, *_ in columns)
        names, first = joined, first - 1
        if lower_contributes and (fills_a_gap or (adds_a_name and not is_title)):
            heading = Heading(names, first, last)
        # A row that did not help may still lie within the header, but only if it labels groups of
        # columns, in which case its first cell is empty.
        elif upper[0] or not lower_contributes:
            break
    return heading


def _joined_names(upper: list[str], lower: list[str], recognise: Recognise) -> list[str]:
    """Return a name for each column, made from the texts of two rows of a header.

    A merged cell's text is saved in its first column alone, so an upper text is taken to label the
    *group* of columns up to the next one. The preferred name is a sought one: the group and the
    lower text in either order, the lower text alone, or the upper text alone if the lower is a
    plain unit. Failing those it is "upper (lower)".
    """
    columns = zip_longest(upper, lower, fillvalue="")
    names, group = [], ""
    for top, low in columns:
        group = top or group
        if not (low and group):
            names.append(low or top)
            continue
        sought = [n for n in (f"{group} {low}", f"{low} {group}") if recognise(n) == SOUGHT]
        if not sought and recognise(low) == SOUGHT and (recognise(top) != SOUGHT or top == low):
            sought = [low]
        if not sought and recognise(top) == SOUGHT and is_unit(low) and not MULTIPLE.search(low):
            sought = [top]
        names.append(sought[0] if sought else f"{top} ({low})" if top else low)
    return names


def _with_units(rows: Rows, heading: Heading, recognise: Recognise) -> Heading:
    """Return the header, with the row below it as its units if that row reads as units.

    The row must have a unit under some sought column, or be only dashes. It is data if it has a
    number, or says under a sought column that a value is missing.
    """
    if heading.last + 1 >= len(rows):
        return heading
    cells = _texts(rows[heading.last + 1][1])
    columns = zip(heading.names, cells, strict=False)
    under_sought = [cell for name, cell in columns if cell and recognise(name) == SOUGHT]
    if any(says_no_data(cell) for cell in under_sought) or any(
        re.search(r"\d", cell) and not is_unit(cell) for cell in under_sought
    ):
        return heading
    # A cell such as '000 is a unit, though it looks like a number.
    is_amount = any(_is_number(cell) and not re.fullmatch(r"\D*0{3}", cell) for cell in cells)
    # A dash may stand for "no unit", but beside a site's name it is a number that is missing.
    only_dashes = all(not cell.strip("-–:") for cell in cells)
    if is_amount or not (any(map(is_unit, under_sought)) or (under_sought and only_dashes)):
        return heading
    return Heading(heading.names, heading.first, heading.last, cells)
