"""The one form in which every source hands over its draws, and finding a column there by name."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from translocator.errors import InputError, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.model.parameters import Floats, as_floats

# This matches a name that ends in indices, in the spelling of `dotted`.
_INDEXED = re.compile(r"(.+?)((?:\.\d+)+)")


@dataclass(frozen=True)
class DrawTable:
    """Rows that are offered as draws, before anything is checked. Columns go by their index."""

    # The file, or a phrase that names data in memory, for messages.
    source: object
    header: list[str]
    # The cells of the first row, which show cheaply what each column holds.
    first_row: Sequence[Any]
    # This returns the cells of some columns as they stand, whether numbers or text.
    cells: Callable[[list[int]], Sequence[Any]]
    # This returns some columns that should hold numbers, with any text parsed.
    numbers: Callable[[list[int]], Sequence[Any]]
    # Whether the format itself ensures that each row is one draw, as Stan's does.
    has_one_row_for_each_draw: bool = False
    # Whether the program that made the draws may have numbered its arrays otherwise than `header`.
    may_be_renumbered: bool = False


def dotted(name: str) -> str:
    """Return a name with its indices set off by dots, so that all spellings of it are equal.

    Stan writes theta[1, 2] as theta.1.2, and R writes it as theta.1.2. with a last dot.
    """
    return re.sub(r"\s*[\[\],]\s*", ".", name.strip()).rstrip(".")


def loosely(name: str) -> str:
    """Return a name without regard to its case, its word separators or its kind of brackets."""
    return plain_name(dotted(name))


def column_index(name: str, header: Sequence[str], source: object) -> int:
    """Return the index of the one column of `header` that is called `name`.

    An exact match is tried first, then any spelling of the indices, and then any letter case and
    word separator. Raises InputError if several columns match, or none.
    """
    for spell in (str, dotted, loosely):
        spelt = spell(name)
        matches = [index for index, title in enumerate(header) if spell(title) == spelt]
        if len(matches) == 1:
            return matches[0]
        if matches:
            message = f"{source} has several columns {name!r}; keep one"
            raise InputError(message, key="column", value=name, allowed="one column of that name")
    spellings = {dotted(title): title for title in header if title}
    nearest = [spellings[title] for title in get_close_matches(dotted(name), spellings, 8, 0)]
    message = f"{source} has no column {name!r}; the nearest are {', '.join(nearest) or 'none'}"
    raise InputError(message, key="column", value=name, allowed=tuple(nearest))


def finite_column(name: str, column: Any, source: object) -> Floats:
    """Return a column as a new array of floats. Raises unless it is a list of finite numbers."""
    values = as_floats(f"the column {name!r}", column, "a list of numbers")
    if values.ndim != 1 or not values.size:
        message = f"the column {name!r} of {source} is not a list of numbers"
        raise InputError(message, key="column", value=name, allowed="a number for each draw")
    if (bad := ~np.isfinite(values)).any():
        message = f"{source}, draw {bad.argmax() + 1:,}: {name!r} is {values[bad][0]}"
        raise InputError(message, key="column", value=name, allowed="finite numbers")
    # `as_floats` may shrink a column that repeats one value, so its length is restored.
    return np.array(np.broadcast_to(values, len(column)))


def warn_of_counting_from_zero(table: DrawTable, wanted: Collection[str]) -> None:
    """Say which element was taken, if the user may count from 1 where the table counts from 0.

    Stan and R count from 1, but ArviZ labels their arrays from 0, so theta[1] is their theta[2].
    A user who asks for an element 0 of an array evidently knows this.
    """
    known = {dotted(title) for title in table.header}
    for name in wanted:
        title = table.header[column_index(name, table.header, table.source)]
        is_in_doubt = table.may_be_renumbered or ("[" in title and "[" not in name)
        if not is_in_doubt or not (match := _INDEXED.fullmatch(dotted(title))):
            continue
        array, indices = match[1], match[2].split(".")[1:]
        starts_at_zero = [
            ".".join([array, *indices[:place], "0", *indices[place + 1 :]]) in known
            for place in range(len(indices))
        ]
        asks_for_zero = any(
            re.match(rf"{re.escape(array)}(\.\d+)*\.0(\.|$)", dotted(other)) for other in wanted
        )
        if any(starts_at_zero) and not asks_for_zero:
            shifted = (int(i) + shift for i, shift in zip(indices, starts_at_zero, strict=True))
            warn(
                f"in {table.source} the elements of {array} are labelled from 0, so {name!r} was "
                f"read as the one that Stan and R call {array}[{', '.join(map(str, shifted))}]; "
                "to leave no doubt, label the elements with names, or from 1"
            )
