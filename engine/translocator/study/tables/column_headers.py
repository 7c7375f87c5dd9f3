"""Deciding which columns of a user's table set a parameter, and which only look as if they might.

Headers are compared by their *plain names*, which ignore case and the marks between words. A column
that sets nothing *passes through*: it is left alone, or copied to the output. So that a misspelt
header is not ignored in silence, a near miss is refused and an unused column of numbers gets a
warning. The user can overrule both, by saying what a column sets or by listing it as `passed`.

φ (`phi`) and μ (`mu`) are the resident females and males, and S (`sex_ratio`) is φ / μ.
"""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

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
from translocator.files.tables.header_finding import NEAR, SOUGHT
from translocator.files.tables.number_formats import holds_numbers
from translocator.files.tables.raw_cells import Uncalculated, plain_name
from translocator.files.tables.sheets import RECALCULATE, Sheet
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Parameter
from translocator.model.scenario import OPTIONS, SEXES

_SYMBOLS = {"φ": "phi", "μ": "mu", "s": "sex_ratio"}
# This matches a header that counts one sex of the residents, such as "adult_females".
_RESIDENTS = re.compile(
    r"(?:(?:residents?|adults?|breeding|wild|existing|current|present|number|no|n|of|count)_)*"
    r"(?P<sex>females|males)(?:_(?:residents?|present|count|n))*"
)
_CURVE_KEYS = {"returns"} | {name for family in FAMILIES.values() for name in family.parameters()}
# These headers look as if they set something, so they are refused unless they are parameters of the
# study. A question mark is what a spreadsheet makes of a Greek letter that its code page lacks.
_NOT_COLUMNS = {"?", "x_points", *_CURVE_KEYS} | {f"{s}_{k}" for s in SEXES for k in _CURVE_KEYS}


def _header_key(header: str) -> str:
    """Return a header's plain name, or the parameter's name if the header is φ, μ or S."""
    name = plain_name(header)
    return _SYMBOLS.get(name, name)


@dataclass(frozen=True)
class Headers:
    """The parameters that columns can set, and what the user said of some headers."""

    parameters: Mapping[str, Parameter]
    # This maps each header that the user has given a meaning, as typed, to its parameter.
    chosen: Mapping[str, str]
    # The columns with these headers set nothing, and cause no error or warning.
    passed: Collection[str]
    # This hint ends the warning of an unused column, and says how to give the column a meaning.
    remedy: Hint
    # A programme's kinds of animal, whose names begin those of their curves' parameters.
    kinds: Collection[str] = ()

    @classmethod
    def of(
        cls,
        parameters: Mapping[str, Parameter],
        columns: object,
        passed: object,
        remedy: Hint = Hint.NAME_OR_PASS,
    ) -> Self:
        """Check what the user said of some headers, and return the `Headers` that holds it.

        `columns` maps headers to the parameters that they set, or is None. `passed` is a header, or
        a list of headers, to let through.
        """
        if not isinstance(columns, Mapping | None):
            raise not_allowed("columns", columns, "a mapping from headers to parameters")
        names = [passed] if isinstance(passed, str) else passed
        if not isinstance(names, Collection):
            raise not_allowed("passed", passed, "a list of headers")
        without_chosen = cls(parameters, {}, [str(name) for name in names], remedy)
        chosen = {}
        for header, name in (columns or {}).items():
            chosen[str(header)] = without_chosen.parameter_of(str(name))
            if not chosen[str(header)]:
                raise unknown_name("parameter for a column", name, parameters, "columns")
        return cls(parameters, chosen, without_chosen.passed, remedy)

    def parameter_of(self, header: str) -> str:
        """Return the name of the parameter that a header sets, or "" if it sets none."""
        for typed, name in self.chosen.items():
            if plain_name(typed) == plain_name(header):
                return name
        names = {plain_name(name): name for name in self.parameters}
        if header in self.parameters:
            return header
        return names.get(plain_name(header)) or names.get(_header_key(header), "")

    def recognise(self, header: str) -> int:
        """Score a header: `SOUGHT` if it sets a parameter, `NEAR` for a near miss, and else 0.

        The reader of a file uses these scores to find which row is the header.
        """
        if self.parameter_of(header):
            return SOUGHT
        return NEAR if self._likely_parameter(header) or _header_key(header) in _NOT_COLUMNS else 0

    def columns(self, table: Sheet, results: Collection[str]) -> dict[str, int]:
        """Return the index of the column that sets each parameter, by the parameter's name.

        Raise an `InputError` if no column sets a parameter, if two set the same one, or if an
        unused column is misnamed or has the name of one of the `results` that the caller will add.
        Warn of any other unused column that may have been meant to set something.
        """
        names = [plain_name(header) for header in table.header]
        for typed in self.chosen:
            if plain_name(typed) not in names:
                raise unknown_name(f"column of {table.path}", typed, table.header, "columns")
        skipped = {plain_name(name) for name in self.passed}
        not_passed = [column for column, name in enumerate(names) if name not in skipped]
        columns: dict[str, int] = {}
        for column in not_passed:
            header = table.header[column]
            if (key := self.parameter_of(header)) in columns:
                repeats = f"repeats {table.column_name(columns[key])}; keep one"
                message = f"{table.header_place(column)} {repeats}"
                raise InputError(message, key=key, value=header, allowed="one column")
            if key:
                columns[key] = column
        others = [column for column in not_passed if column not in columns.values()]
        for column in others:
            self._refuse_if_misnamed(table, column, columns, results)
        if not columns:
            raise InputError(
                f"{table.path} has no column left that names a parameter",
                key="table",
                value=table.header,
                allowed=tuple(self.parameters),
                remedy=Hint.NAME_COLUMNS,
            )
        self._warn_of_unused(table, others)
        _warn_of_formulas(table, columns.values())
        return columns

    def _likely_parameter(self, header: str) -> str | None:
        """Return the parameter that a header may have been meant for, or None.

        The header may add a unit, as in "budget ($)", describe the residents, or be misspelt.
        """
        words = [_header_key(word) for word in re.split(r"[(\[\])*:/$€£]", header) if word.strip()]
        for word in words:
            # A lone "s", as in "site(s)", is too weak a sign that the sex ratio was meant.
            if word in self.parameters and word != "sex_ratio":
                return word
        for name in (_header_key(header), *words[:1]):
            if residents := _RESIDENTS.fullmatch(name):
                return "phi" if residents["sex"] == "females" else "mu"
            if meant := misspelt(name, self.parameters, likeness=0.75):
                return meant
        return None

    def _refuse_if_misnamed(
        self, table: Sheet, column: int, taken: Collection[str], results: Collection[str]
    ) -> None:
        """Raise an `InputError` if a column that sets nothing looks as if it was meant to.

        It is also refused if it has the name of one of the `results`. `taken` names the parameters
        that other columns set: a count of residents is let through if its φ or μ is among them.
        """
        header, meant = table.header[column], self._likely_parameter(table.header[column])
        allowed, remedy = tuple(self.parameters), Hint.PASS_COLUMN
        if header in results:
            problem = "has the name of a result"
        elif self.kinds and _header_key(header).rpartition("_")[2] in {*_CURVE_KEYS, "available"}:
            problem = f"sets no curve's parameter for any of the kinds {', '.join(self.kinds):.300}"
        elif meant and not (meant in taken and _RESIDENTS.match(_header_key(header))):
            problem = f"is no parameter of this study, but is close to {meant!r}"
            allowed = (meant, *(name for name in allowed if name != meant))
            remedy = Hint.USE_OR_PASS_COLUMN
        elif _header_key(header) in _NOT_COLUMNS:
            problem = f"is no parameter of this study, which has {', '.join(allowed)}"
        else:
            return
        message = f"{table.header_place(column)} {problem}"
        raise InputError(message, key=header, value=header, allowed=allowed, remedy=remedy)

    def _warn_of_unused(self, table: Sheet, unused: list[int]) -> None:
        """Warn of each of the unused columns that holds numbers, or whose header mentions a key."""
        for column in unused:
            header = table.header[column]
            if holds_numbers(table, column) or self._mentions_a_key(header):
                message = f"{table.header_place(column)} sets no parameter, and only passes through"
                warning = TranslocatorWarning(message, key=header, remedy=self.remedy)
                warnings.warn(warning, stacklevel=4)

    def _mentions_a_key(self, header: str) -> bool:
        """Return whether a header holds the name of a parameter or an option, as whole words."""
        long_names = (plain_name(parameter.long_name) for parameter in self.parameters.values())
        words = re.sub(r"[\W_]+", "_", f" {plain_name(header)} ")
        names = (*self.parameters, "φ", "μ", *OPTIONS, *long_names)
        return any(f"_{name}_" in words for name in names)


def _warn_of_formulas(table: Sheet, used: Collection[int]) -> None:
    """Warn of formulas with no saved value in the columns that are not among those `used`.

    Such a cell passes through as the formula's text, where the user would expect its value.
    """
    others = (column for column in range(len(table.header)) if column not in used)
    cells = (cell for column in others for cell in table.cells(column))
    if empty := [
        cell.address for cell in cells if isinstance(cell, Uncalculated) and not cell.saved
    ]:
        warn(
            f"{table.path}: no value is saved for the {listed('formula', empty)}, whose text "
            f"passes through instead; {RECALCULATE}"
        )
