"""Which of a table's columns set a parameter, and which only look as if they might."""

import re
import warnings
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from translocator.errors import InputError, Remedy, TranslocatorWarning
from translocator.files.sheets import Sheet, plain_name
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Parameter
from translocator.model.scenario import OPTIONS, SEXES
from translocator.model.variables import VARIABLES

_SYMBOLS = {"φ": "phi", "μ": "mu", "s": "sex_ratio"}
_RESIDENTS = {"females": "phi", "males": "mu"}
_CURVE_KEYS = {"returns"} | {name for family in FAMILIES.values() for name in family.parameters()}
# Keys that look like overrides, though no column of this study can set them. A question mark is
# what a spreadsheet makes of a Greek letter that its code page lacks.
_NOT_COLUMNS = {"?", "x_points", *_CURVE_KEYS} | {f"{s}_{k}" for s in SEXES for k in _CURVE_KEYS}


def _key(header: str) -> str:
    name = plain_name(header)
    return _SYMBOLS.get(name, name)


def recognise(parameters: Collection[str], header: str) -> int:
    """2 for a parameter, 1 for a near miss, and otherwise 0."""
    return 2 if _key(header) in parameters else int(_near_miss(parameters, header) is not None)


def _near_miss(parameters: Collection[str], header: str) -> str | None:
    """The parameter that a header may have been meant for."""
    name = _key(header)
    words = [_key(word) for word in re.split(r"[(\[\])*:/$€£]", header) if word.strip()]
    if name in _RESIDENTS:
        return _RESIDENTS[name]
    close = [word for word in words if word in parameters and word != "sex_ratio"]
    close += [known for known in parameters if sorted(known) == sorted(name)]
    for candidate in (name, *words[:1]):
        close += get_close_matches(candidate, parameters, 1, cutoff=0.75)
    if name in _NOT_COLUMNS:
        close += get_close_matches(name, parameters, 1, cutoff=0.1) or ["phi"]
    return close[0] if close else None


def _mentions_a_key(parameters: Mapping[str, Parameter], header: str) -> bool:
    names = (
        *parameters,
        "φ",
        "μ",
        *OPTIONS,
        *(plain_name(p.long_name) for p in parameters.values()),
    )
    words = re.sub(r"[\W_]+", "_", f" {plain_name(header)} ")
    return any(f"_{name}_" in words for name in names)


def parameter_columns(
    table: Sheet, parameters: Mapping[str, Parameter], passed: Collection[str]
) -> dict[str, int]:
    """The column of each parameter that has one. Those named in `passed` are never taken."""
    columns: dict[str, int] = {}
    skipped = {plain_name(name) for name in passed}
    for column, header in enumerate(table.header):
        if plain_name(header) in skipped:
            continue
        where = table.header_place(column)
        if (key := _key(header)) in columns:
            message = f"{where} repeats {table.column_name(columns[key])}; keep one"
            raise InputError(message, key=key, value=header, allowed="one column")
        if key in parameters:
            columns[key] = column
        elif header in VARIABLES:
            raise _misnamed(f"{where} has the name of a result", header, parameters)
        elif meant := _near_miss(parameters, header):
            message = f"{where} is no parameter of this study, but is close to {meant!r}"
            raise _misnamed(message, header, parameters)
        elif _mentions_a_key(parameters, header):
            message = f"{where} sets no parameter, and only passes through"
            warnings.warn(message, TranslocatorWarning, stacklevel=3)
    if not columns:
        message = f"{table.path} has no column left that names a parameter"
        raise InputError(message, key="table", value=table.header, allowed=tuple(parameters))
    return columns


def _misnamed(message: str, header: str, parameters: Collection[str]) -> InputError:
    return InputError(
        message, key=header, value=header, allowed=tuple(parameters), remedy=Remedy.PASS_COLUMN
    )
