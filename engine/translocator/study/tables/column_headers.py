"""Deciding which columns of a user's table set a parameter, and which only look as if they might.

Headers are compared by their *plain names*, which ignore case and the marks between words. A column
may *mean* a parameter, a *text* that the reader takes for itself such as "site", or a *flag* that
excludes rows. So that a misspelt header is not ignored in silence, a near miss is refused. The user
can overrule that, by saying what a column means or by listing it as `passed`.

φ (`phi`) and μ (`mu`) are the resident females and males, and S (`sex_ratio`) is φ / μ.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from translocator.errors import Hint, InputError, misspelt, not_allowed, unknown_name
from translocator.files.tables.accounting import EXCLUDE, INCLUDE
from translocator.files.tables.header_finding import LABEL, NEAR, SOUGHT
from translocator.files.tables.number_formats import Quantity, holds_numbers, name_before_unit
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet
from translocator.model.forms import FAMILIES
from translocator.model.parameters import SETTINGS, Parameter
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
# These amounts of money are not for each animal, so a unit may not say that they are.
_LUMP_SUMS = ("budget", "fixed_cost", "site_cost", "cost")
# The units that a header may state for a count of animals, and for a variable of the user's own.
_COUNT_UNITS = r"n|no\.?|#|count|number|head|animals|individuals|adults"
_VARIABLE_UNITS = r"km2?|km²|miles|ha|acres|kg|hours|days|years"


def quantity_of(parameter: Parameter) -> Quantity:
    """Return how to read a parameter's column: its units, and whether a cell may be blank."""
    name = parameter.name
    is_of_a_curve = name not in SETTINGS and not parameter.integer
    is_limit = parameter.integer and name.startswith(("min_", "max_", "available"))
    units = _COUNT_UNITS if parameter.integer else _VARIABLE_UNITS * parameter.signed
    of_residents = {"phi": f"{_COUNT_UNITS}|females|cows", "mu": f"{_COUNT_UNITS}|males|bulls"}
    return Quantity(
        money=parameter.money == 1 or parameter.signed,
        may_be_percent=is_of_a_curve and parameter.money != 1,
        may_be_blank=is_limit or parameter.may_be_blank,
        is_limit=is_limit,
        name=name,
        is_per_animal=not name.startswith(_LUMP_SUMS),
        units=of_residents.get(name, units),
    )


def _header_key(header: str) -> str:
    """Return a header's plain name, or the parameter's name if the header is φ, μ or S."""
    name = plain_name(header)
    return _SYMBOLS.get(name, name)


@dataclass(frozen=True)
class Headers:
    """What the columns of one sort of table can mean, and what the user said of some headers."""

    parameters: Mapping[str, Parameter]
    # The plain names of the columns that the reader takes as text, such as "site".
    texts: Collection[str] = ()
    # Other plain names for some parameters, such as those that our own reports use.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # A programme's kinds of animal, whose names begin those of their curves' parameters.
    kinds: Collection[str] = ()
    # This maps each header that the user has given a meaning, as typed, to that meaning.
    chosen: Mapping[str, str] = field(default_factory=dict)
    # The columns with these headers set nothing, and cause no error or warning.
    passed: Collection[str] = ()

    def with_choices(self, columns: object, passed: object) -> Self:
        """Check what the user said of some headers, and return a copy that holds it.

        `columns` maps headers to their meanings, or is None. `passed` is a header, or a list of
        headers, to let through.
        """
        if not isinstance(columns, Mapping | None):
            raise not_allowed("columns", columns, "a mapping from headers to parameters")
        names = [passed] if isinstance(passed, str) else passed
        if not isinstance(names, Collection):
            raise not_allowed("passed", passed, "a list of headers")
        chosen = {}
        for header, name in (columns or {}).items():
            flag = name if str(name) in (EXCLUDE, INCLUDE) else ""
            chosen[str(header)] = self.meaning_of(str(name)) or flag
            if not chosen[str(header)]:
                known = [*self.texts, *self.parameters, EXCLUDE, INCLUDE]
                raise unknown_name("parameter for a column", name, known, "columns")
        return replace(self, chosen=chosen, passed=[str(name) for name in names])

    @cached_property
    def _parameter_names(self) -> dict[str, str]:
        """The name of each parameter, by its plain name or that of an alias."""
        return {**self.aliases, **{plain_name(name): name for name in self.parameters}}

    def _parameter_called(self, text: str) -> str:
        """Return the parameter that a text names, in any spelling, or "" if it names none."""
        if text in self.parameters:
            return text
        names = self._parameter_names
        return names.get(plain_name(text)) or names.get(_header_key(text), "")

    def meaning_of(self, header: str) -> str:
        """Return the parameter, the text or the flag that a header stands for, or "" for none.

        A header may state its parameter's unit, as "Site cost (R)" does. A column that the user
        has chosen for a text takes the place of any that has that text's name.
        """
        for typed, name in self.chosen.items():
            if plain_name(typed) == plain_name(header):
                return name
        if (text := plain_name(header)) in self.texts:
            return "" if text in self.chosen.values() else text

        def quantity_called(text: str) -> Quantity | None:
            name = self._parameter_called(text)
            return quantity_of(self.parameters[name]) if name else None

        return self._parameter_called(header) or self._parameter_called(
            name_before_unit(header, quantity_called)
        )

    def recognise(self, header: str) -> int:
        """Score a header: `SOUGHT` for a parameter, `LABEL` for a text, `NEAR` for a near miss.

        Any other scores 0. The reader of a file uses these scores to find which row is the header.
        """
        if meaning := self.meaning_of(header):
            return SOUGHT if meaning in self.parameters else LABEL
        return NEAR if self._likely_parameter(header) or _header_key(header) in _NOT_COLUMNS else 0

    def passed_columns(self, table: Sheet) -> set[int]:
        """Return the indices of the columns that the user has listed as passed."""
        names = {plain_name(name) for name in self.passed}
        return {column for column, header in enumerate(table.header) if plain_name(header) in names}

    def meanings(self, table: Sheet, passed: Collection[int]) -> dict[int, str]:
        """Return the meaning of each column that has one and is not `passed`, by its index.

        Raise an `InputError` if two columns have the same meaning, unless they are flags.
        """
        names = [plain_name(header) for header in table.header]
        for typed in self.chosen:
            if plain_name(typed) not in names:
                raise unknown_name(f"column of {table.path}", typed, table.header, "columns")
        meanings: dict[int, str] = {}
        first_column: dict[str, int] = {}
        for column, header in enumerate(table.header):
            meaning = self.meaning_of(header)
            # The reader needs its texts, so to pass one only says that it sets no parameter.
            if not meaning or (column in passed and meaning not in self.texts):
                continue
            first = first_column.setdefault(meaning, column)
            if first != column and meaning not in (EXCLUDE, INCLUDE):
                repeats = f"repeats {table.column_name(first)}; keep one"
                message = f"{table.header_place(column)} {repeats}"
                raise InputError(message, key=meaning, value=header, allowed="one column")
            meanings[column] = meaning
        return meanings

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

    def refuse_if_misnamed(
        self, table: Sheet, column: int, taken: Collection[str], results: Collection[str]
    ) -> None:
        """Raise an `InputError` if a column that sets nothing looks as if it was meant to.

        It is also refused if it has the name of one of the `results`. `taken` names the parameters
        that other columns set: a count of residents is let through if its φ or μ is among them.
        """
        header, meant = table.header[column], self._likely_parameter(table.header[column])
        allowed, remedy, header_key = tuple(self.parameters), Hint.PASS_COLUMN, _header_key(header)
        if header in results:
            problem = "has the name of a result"
        elif self.kinds and header_key.rpartition("_")[2] in {*_CURVE_KEYS, "available"}:
            problem = f"sets no curve's parameter for any of the kinds {', '.join(self.kinds):.300}"
        elif self.kinds and header_key.endswith("_transport") and holds_numbers(table, column):
            known = ", ".join(name for name in allowed if name.endswith("_transport"))
            problem = f"is the transport of no kind or donor; the study has {known:.300}"
        elif meant and not (meant in taken and _RESIDENTS.match(header_key)):
            problem = f"is no parameter of this study, but is close to {meant!r}"
            allowed = (meant, *(name for name in allowed if name != meant))
            remedy = Hint.USE_OR_PASS_COLUMN
        elif header_key in _NOT_COLUMNS:
            problem = f"is no parameter of this study, which has {', '.join(allowed)}"
        else:
            return
        message = f"{table.header_place(column)} {problem}"
        raise InputError(message, key=header, value=header, allowed=allowed, remedy=remedy)

    def mentions_a_key(self, header: str) -> bool:
        """Return whether a header holds the name of a parameter or an option, as whole words."""
        long_names = (plain_name(parameter.long_name) for parameter in self.parameters.values())
        words = re.sub(r"[\W_]+", "_", f" {plain_name(header)} ")
        names = (*self.parameters, "φ", "μ", *OPTIONS, *long_names)
        return any(f"_{name}_" in words for name in names)
