"""Deciding what each column of a table of release records means, and accounting for the rest.

A *meaning* is what we read from a column, such as "spend". A column has one if the user says so, or
if its header is that meaning's name, or failing those if its header is another usual word for it.
"""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace

from translocator.errors import (
    Hint,
    InputError,
    TranslocatorWarning,
    listed,
    misspelt,
    not_allowed,
    unknown_name,
    warn,
)
from translocator.files.record_words import (
    FATE_WORDS,
    GROUP_HEADERS,
    LABEL_HEADERS,
    OTHER_HEADERS,
)
from translocator.files.tables.accounting import (
    COUNTS,
    EXCLUDE,
    INCLUDE,
    RowUse,
    account_for,
    exclusions,
)
from translocator.files.tables.header_finding import SOUGHT
from translocator.files.tables.number_formats import Quantity, holds_numbers, name_before_unit
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet

_GROUPS = ("site", "year", "group")
_MEANINGS = (*OTHER_HEADERS, *_GROUPS, EXCLUDE, INCLUDE)
# A bare "weight" is an animal's mass here, so only counts and sampling weights are refused.
_USE = RowUse(
    "record",
    weights=rf"{COUNTS}|total|(?:sampl(?:e|ing)|row|case)_weights?",
    how_to_weight="if it says how many animals a row stands for, head it 'released'",
    groups="species",
    takes_options=False,
    remedy=Hint.NAME_OR_PASS,
)
# A header may end with a reminder of how to fill its column, as in "Survived? (Y/N)".
_REMINDER = re.compile(r"\??(?:_?\((?:\w{1,6}/\w{1,6}|1=\w+.*)\))?\??$")
# A column's claim to a meaning is stronger if the user gave it, or if the header is its very name.
_BY_USER, _BY_NAME, _BY_OTHER_WORD = 3, 2, 1


class RecordColumns:
    """The rules by which headers get their meanings, with the user's `columns` and `passed`."""

    def __init__(
        self,
        columns: Mapping[str, str] | None,
        passed: Collection[str],
        quantities: Mapping[str, Quantity],
    ) -> None:
        if not isinstance(columns, Mapping | None):
            raise not_allowed("columns", columns, 'a mapping, as in {"Cost": "spend"}')
        if not isinstance(passed, Collection):
            raise not_allowed("passed", passed, "a list of headers")
        for meaning in (columns or {}).values():
            if not isinstance(meaning, str) or meaning not in _MEANINGS:
                raise unknown_name("meaning of a column", meaning, _MEANINGS, "columns")
        self._columns, self._quantities = dict(columns or {}), quantities
        self._chosen = {plain_name(str(header)): key for header, key in self._columns.items()}
        self._passed = [passed] if isinstance(passed, str) else list(map(str, passed))

    def recognise(self, header: str) -> int:
        """Score a header for the search for the table's header row."""
        return SOUGHT * (self._claim(header)[0] in OTHER_HEADERS)

    def _claim(self, header: str) -> tuple[str, int]:
        """Return the meaning that a header may have, or "", and the strength of its claim."""
        if plain_name(header) in map(plain_name, self._passed):
            return "", 0
        unitless = name_before_unit(header, lambda n: self._quantities.get(self._bare_claim(n)[0]))
        return max(self._bare_claim(header), self._bare_claim(unitless), key=lambda claim: claim[1])

    def _bare_claim(self, header: str) -> tuple[str, int]:
        """Return the claim of a header from which no unit is taken off."""
        if (name := plain_name(header)) in self._chosen:
            return self._chosen[name], _BY_USER
        if (name := _REMINDER.sub("", name, count=1)) in OTHER_HEADERS:
            return name, _BY_NAME
        if GROUP_HEADERS.fullmatch(name):
            return "group", _BY_NAME
        meanings = (key for key, words in OTHER_HEADERS.items() if re.fullmatch(words, name))
        return next(((meaning, _BY_OTHER_WORD) for meaning in meanings), ("", 0))

    def accounted(self, table: Sheet) -> tuple[Sheet, dict[str, int], list[int]]:
        """Return the table less its excluded rows, each meaning's column, and those of groups.

        Any other column that may matter is refused, or gets a warning.
        """
        claims = list(map(self._claim, table.header))
        names = list(map(plain_name, table.header))
        for header, meaning in self._columns.items():
            if plain_name(str(header)) not in names and (meaning, _BY_USER) not in claims:
                raise unknown_name(f"column of {table.path}", header, table.header, "columns")
        for header in (header for header in self._passed if plain_name(header) not in names):
            raise unknown_name(f"column of {table.path}", header, table.header, "passed")
        places = _places(table, claims)
        groups = [column for column, (meaning, _) in enumerate(claims) if meaning in _GROUPS]
        flags = {
            c: meaning for c, (meaning, _) in enumerate(claims) if meaning in (EXCLUDE, INCLUDE)
        }
        passed = [
            column for column, name in enumerate(names) if name in map(plain_name, self._passed)
        ]
        unread = sorted(set(range(len(names))) - {*places.values(), *groups, *flags, *passed})
        excluded, flags_read = exclusions(table, unread, flags, _USE)
        table = replace(table, rows=[row for i, row in enumerate(table.rows) if i not in excluded])
        self._account_for(table, [column for column in unread if column not in flags_read], places)
        return table, places, groups

    def _account_for(self, table: Sheet, unread: list[int], places: Mapping[str, int]) -> None:
        """Refuse or warn of the `unread` columns. One warning names all that hold numbers."""
        # "Dead" under a second heading of fates is no mark that the row is to be left out.
        others = [c for c in unread if not FATE_WORDS.keys() & map(plain_name, table.texts(c))]
        account_for(table, others, _USE, suspects=())
        if table.units:
            warn(f"{table.path}: {table.notes[-1]}")
        numeric = [
            table.header[column]
            for column in unread
            if holds_numbers(table, column)
            and not LABEL_HEADERS.fullmatch(plain_name(table.header[column]))
        ]
        for header in numeric:
            optional = [name for name in ("released", "offspring", "years") if name not in places]
            if meant := misspelt(plain_name(header), optional, likeness=0.8):
                message = f"{table.path}: the column {header!r} is not read, but may mean {meant!r}"
                remedy = Hint.USE_OR_PASS_COLUMN
                raise InputError(message, key=header, value=header, allowed=(meant,), remedy=remedy)
        if numeric:
            message = (
                f"{table.path}: the fit does not use the {listed('column', map(repr, numeric))}"
            )
            warning = TranslocatorWarning(message, key=numeric[0], remedy=Hint.NAME_OR_PASS)
            warnings.warn(warning, stacklevel=5)


def _places(table: Sheet, claims: list[tuple[str, int]]) -> dict[str, int]:
    """Return the column with the best claim to each meaning, or raise if a needed one has none.

    Of `survived` and `died` only one is read.
    """
    places: dict[str, int] = {}
    for meaning in OTHER_HEADERS:
        strengths = {c: strength for c, (key, strength) in enumerate(claims) if key == meaning}
        best = [column for column in strengths if strengths[column] == max(strengths.values())]
        if len(best) > 1:
            which = listed("column", (repr(table.header[column]) for column in best))
            message = f"{table.path}: the {which} could each give {meaning}, and only one may"
            raise _header_error(table, meaning, message)
        if best:
            places[meaning] = best[0]
    if "survived" in places and "died" in places:
        is_chosen = claims[places["died"]][1] > claims[places["survived"]][1] == _BY_OTHER_WORD
        is_chosen |= claims[places["died"]][1] == _BY_USER
        del places["survived" if is_chosen else "died"]
    for meaning in ("sex", "spend", "died" if "died" in places else "survived"):
        if meaning not in places:
            headers = ", ".join(map(repr, table.header))
            message = f"{table.path} needs a column {meaning!r}; it has {headers}"
            raise _header_error(table, meaning, message)
    return places


def _header_error(table: Sheet, meaning: str, message: str) -> InputError:
    allowed, remedy = "one column of that name", Hint.NAME_COLUMNS
    return InputError(message, key=meaning, value=table.header, allowed=allowed, remedy=remedy)
