"""Reading and changing the keys of a study's curves, and listing the names that its keys define.

- A curve is given as a table of keys, such as [male]: `returns` names its *family*, and the others
  are the family's parameters. The family "table" has points, `spend` and `value`, or a `file` of
  them. `entry_keys.py` deals with their single entries.
- A list of such tables gives *rival* curves, among which the input `male_curve` or `female_curve`
  chooses. An argument `curve_or_rivals` may be either form.
- An argument `sex` is "male" or "female", or in a programme the name of a kind of animal.
- A *flat name* is the one name by which a number is set, such as `phi` or `male_scale`.
- A *setting* is a parameter of neither curve, and a *variable* is a quantity that the user defines.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from itertools import product
from os import PathLike
from typing import Any

import numpy as np

from translocator.errors import InputError, misspelt, not_allowed, restated, unknown_name
from translocator.files.curve_points import read_curve
from translocator.model.forms import FAMILIES, assumptions_of
from translocator.model.parameters import SETTINGS, Parameter
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, all_parameters
from translocator.model.table_entries import COLUMNS, place_of_entry
from translocator.paths import user_path
from translocator.study.inputs.expressions import parse
from translocator.study.keys.entry_keys import (
    marked,
    offered_entries,
    varied_entries,
    with_entries,
    with_entries_apart,
)
from translocator.study.keys.spelling import READING_OPTIONS

# These keys say how a table curve's `file` is read.
FILE_OPTIONS = (*READING_OPTIONS, "columns", "pass")
MODEL = Parameter("model", "model", integer=True, maximum=3)


def curve_keys(sex: str, curve: Any) -> Any:
    """Return a `ReturnFunction` as the keys that a study file would give for it.

    Anything else is returned as it is.
    """
    if not isinstance(curve, ReturnFunction):
        return curve
    assumptions_of(curve, sex)  # This raises unless the curve is of a registered family.
    return curve.as_keys(curve.values)


def curves_of(sex: str, curve_or_rivals: Any) -> list[Any]:
    """Return a list with the keys of a sex's one curve, or of each of its rival curves."""
    return [
        curve_keys(sex, curve)
        for curve in (
            curve_or_rivals if isinstance(curve_or_rivals, list | tuple) else [curve_or_rivals]
        )
    ]


def choice_of_curve(sex: str, rivals: Any) -> Parameter:
    """Return the parameter, such as `male_curve`, that chooses among a sex's rival curves.

    Its labels are the curves' names. A curve without a `name` goes by that of its family.
    """
    curves = curves_of(sex, rivals)
    families = [read_family(sex, curve) for curve in curves]
    names = (str(c.get("name", f.name)) for c, f in zip(curves, families, strict=True))
    return Parameter(f"{sex}_curve", f"{sex} curve", labels=tuple(names))


def name_in_rival(parameter: str, curve_name: str) -> str:
    """Return a parameter's name in just one rival curve, such as `male_scale_diminishing`."""
    return f"{parameter}_{re.sub(r'[^0-9A-Za-z]+', '_', curve_name).strip('_')}"


def with_points(sex: str, curve: Any) -> Any:
    """Return a table curve's keys, with its `file` and options replaced by the points read there.

    Any other curve is returned as it is.
    """
    if not isinstance(curve, Mapping) or curve.get("returns") != "table" or "file" not in curve:
        return curve
    keys = dict(curve)
    file = keys.pop("file")
    if not isinstance(file, str | PathLike) or "spend" in keys or "value" in keys:
        raise not_allowed(f"{sex}.file", file, "a file's name, or else spend and value")
    options = {key: keys.pop(key) for key in FILE_OPTIONS if key in keys}
    for key in ("sheet", "encoding"):
        if key in options:
            options[key] = str(options[key])
    options["passed"] = options.pop("pass", ())
    return keys | read_curve(user_path(file), isotonic=keys.get("isotonic") is True, **options)


def read_family(sex: str, curve: Any) -> type[ReturnFunction]:
    """Return the family that a curve's key `returns` names, or raise an `InputError`."""
    key = f"{sex}_returns"
    if not isinstance(curve, Mapping) or "returns" not in curve:
        message = f"[{sex}] needs returns = one of {', '.join(FAMILIES)}, and its keys"
        raise InputError(message, key=key, allowed=tuple(FAMILIES))
    if not isinstance(curve["returns"], str) or curve["returns"] not in FAMILIES:
        raise unknown_name(f"{sex}.returns", curve["returns"], FAMILIES, key)
    return FAMILIES[curve["returns"]]


def curve_parameters_of(sex: str, curve: Any) -> dict[str, Parameter]:
    """Return all that can be set by name in one curve: its parameters and any table's entries."""
    return offered_entries(curve) | read_family(sex, curve).parameters()


def unknown_key_in_table(table: str, name: str, known: list[str], key: str = "") -> InputError:
    """Return the error for a key that the study's [table] does not take.

    In TOML a line belongs to the heading above it, so a line that is added at the end of a file
    lands in its last table. The error says so, unless the key looks like a misspelling.
    """
    error = unknown_name(f"key in [{table}]", name, known, key)
    if misspelt(str(name).lower(), known):
        return error
    message = (
        f"{error.cause}. If it is not meant for [{table}], move its line up, above the file's "
        "first [heading]"
    )
    return InputError(message, key=error.key, value=error.value, allowed=error.allowed)


def check_curve_keys(sex: str, family: type[ReturnFunction], curve: Mapping[str, Any]) -> None:
    """Raise an `InputError` if a curve has a key that its family lacks, or omits a required one.

    Any `file` must have been read already, so an option for reading one is an error here.
    """
    known = [field.name for field in fields(family)]
    for key in curve:
        if key in FILE_OPTIONS and "spend" in known:
            message = f"{sex}.{key} says how to read a file, but {sex}.file is not given"
            raise InputError(message, key=f"{sex}_{key}", value=curve[key], allowed="with file")
        if key != "returns" and key not in known:
            error = unknown_key_in_table(sex, key, known, f"{sex}_{key}")
            raise restated(error, value=curve[key], allowed=tuple(f"{sex}_{k}" for k in known))
    needed = tuple(field.name for field in fields(family) if field.default is MISSING)
    for key in needed:
        if key not in curve:
            message = f"{sex}.{key} is missing; {family.name} needs {', '.join(needed)}"
            raise InputError(message, key=f"{sex}_{key}", allowed=f"all of {', '.join(needed)}")


def quantities_in(keys: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the flat name and the written value of each setting, variable and curve parameter."""
    yield from ((name, keys[name]) for name in SETTINGS if name in keys)
    if isinstance(variables := keys.get("variables"), Mapping):
        yield from variables.items()
    for sex in SEXES:
        for curve in curves_of(sex, keys.get(sex)):
            if isinstance(curve, Mapping) and (family := FAMILIES.get(str(curve.get("returns")))):
                yield from ((f"{sex}_{k}", curve[k]) for k in family.parameters() if k in curve)
                yield from ((f"{sex}_{k}", entry) for k, entry in varied_entries(curve).items())


def names_in_expressions(keys: Mapping[str, Any]) -> list[str]:
    """Return the names that the expressions of a study of one site use.

    An expression that cannot be parsed is passed over, and is reported when its quantity is read.
    """
    names: list[str] = []
    for key, value in quantities_in(keys):
        text = value.get("value", value.get("expression")) if isinstance(value, Mapping) else value
        if isinstance(text, str):
            with suppress(InputError):
                names += parse(key, text).names
    return names


def variable_names_in(keys: Mapping[str, Any]) -> list[str]:
    """Return the names of a study's variables, whether declared or only used in an expression.

    A name that is not declared may yet be given by a column of a table.
    """
    declared = keys.get("variables")
    entry_names = _entry_parameters_of(keys)
    names = list(declared) if isinstance(declared, Mapping) else []
    names += (name for name in names_in_expressions(keys) if name not in entry_names)
    parameter_names = {
        name for family in FAMILIES.values() for name in all_parameters(family, family)
    }
    return [
        name for name in dict.fromkeys(names) if name not in parameter_names and name != "model"
    ]


def _entry_parameters_of(keys: Mapping[str, Any]) -> dict[str, Parameter]:
    """Return, by flat name, the entries of either sex's tables that can be set by name."""
    return {
        f"{sex}_{name}": parameter.of_sex(sex)
        for sex in SEXES
        for curve in curves_of(sex, keys.get(sex))
        for name, parameter in offered_entries(curve).items()
    }


def flat_curve_keys(prefix: str, recorded: Any) -> dict[str, Any]:
    """Return the recorded keys of a curve, or of a list of rival curves, with no nesting.

    `prefix` is the sex or the kind of animal, with which each name starts.
    """
    if not isinstance(recorded, list):
        return {f"{prefix}_{key}": value for key, value in with_entries_apart(recorded).items()}
    return {f"{prefix}_curve": [curve["name"] for curve in recorded]} | {
        f"{prefix}_{key} of {curve['name']!r}": value
        for curve in recorded
        for key, value in with_entries_apart(curve).items()
    }


def parameters_of(keys: Mapping[str, Any]) -> dict[str, Parameter]:
    """Return, by flat name, all that a table's column can set in this study of one site."""
    males, females = ([read_family(s, c) for c in curves_of(s, keys.get(s))] for s in SEXES)
    parameters: dict[str, Parameter] = {}
    for pair in product(dict.fromkeys(males), dict.fromkeys(females)):
        parameters |= all_parameters(*pair)
    for sex in (sex for sex in SEXES if isinstance(keys.get(sex), list | tuple)):
        parameters[f"{sex}_curve"] = choice_of_curve(sex, keys[sex])
    variables = {name: Parameter(name, name, signed=True) for name in variable_names_in(keys)}
    return parameters | _entry_parameters_of(keys) | {"model": MODEL} | variables


@dataclass(frozen=True)
class OneSiteKeys:
    """The keys of a study of one site, as the reader of its scenarios sees them."""

    keys: Mapping[str, Any]

    @property
    def free_names(self) -> list[str]:
        """The variables, and any other names that expressions use and a column may yet give."""
        return variable_names_in(self.keys)

    def settable(self) -> dict[str, Parameter]:
        """Return, by flat name, all that a column of the scenarios can set."""
        return parameters_of(self.keys)

    def quantities(self) -> Iterator[tuple[str, Any]]:
        """Yield the flat name and the value, as written, of each number, axis or expression."""
        return quantities_in(self.keys)


def with_curve_key(sex: str, curve: Any, name: str, value: Any) -> Any:
    """Return a sex's curve, or its list of rivals, with the key `name` set to `value`.

    The name "file" replaces the curve by a table from that file. Among rivals, the name "curve"
    keeps only the curves that `value` names. A parameter's name sets it in every rival that has it,
    and a name such as "scale_diminishing" sets it in that rival alone. A name such as "value_2" is
    that of a table's entry.
    """
    if name == "file":
        return _with_file(curve, value)
    if not isinstance(curve, list | tuple):
        curve = curve_keys(sex, curve)
        if not isinstance(curve, Mapping):
            read_family(sex, curve)  # This raises, and says what a curve needs.
        return _with_key(sex, curve, name, value)
    curves = curves_of(sex, curve)
    names = list(choice_of_curve(sex, curves).labels)
    if name == "curve":
        return [curves[place] for place in positions_of(f"{sex}_curve", value, names)]
    if name.startswith(COLUMNS):
        curves = [with_points(sex, rival) for rival in curves]
    settable = [curve_parameters_of(sex, rival) for rival in curves]
    for place, (label, parameters) in enumerate(zip(names, settable, strict=True)):
        for key in (key for key in parameters if name_in_rival(key, label) == name):
            return [
                *curves[:place],
                _with_key(sex, curves[place], key, value),
                *curves[place + 1 :],
            ]
    if not any(name in parameters for parameters in settable):
        allowed = dict.fromkeys(key for parameters in settable for key in parameters)
        raise unknown_name(f"parameter of the [[{sex}]] curves", name, allowed, f"{sex}_{name}")
    return [
        _with_key(sex, rival, name, value) if name in parameters else rival
        for rival, parameters in zip(curves, settable, strict=True)
    ]


def _with_key(sex: str, curve: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """Return one curve's keys with a key, or an entry of its table, set to `value`."""
    if curve.get("returns") == "table" and place_of_entry(name):
        return with_entries(sex, with_points(sex, curve), {name: marked(value)})
    return {**(with_points(sex, curve) if name in COLUMNS else curve), name: value}


def _with_file(curve: Any, file: Any) -> dict[str, Any]:
    """Return the keys of a table curve whose points come from `file`.

    If `curve` is a table already, it keeps all its keys but its points and the options for reading
    its old file.
    """
    is_table = isinstance(curve, Mapping) and curve.get("returns") == "table"
    keys = curve if is_table else {"returns": "table"}
    return {k: v for k, v in keys.items() if k not in (*COLUMNS, *FILE_OPTIONS)} | {"file": file}


def positions_of(key: str, chosen: Any, labels: list[str]) -> list[int]:
    """Return the position in `labels` of each chosen label, of which there may be one or several.

    An unknown label raises an `InputError` that names `key`.
    """
    places = {label: place for place, label in enumerate(labels)}
    wanted = [str(label) for label in np.atleast_1d(np.array(chosen, object))]
    for label in wanted:
        if label not in places:
            raise unknown_name(key, label, labels, key)
    return [places[label] for label in wanted]
