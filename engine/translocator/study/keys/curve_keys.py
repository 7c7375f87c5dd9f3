"""The keys of a study's [male] and [female] tables, and the names that its keys give."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from itertools import product
from os import PathLike
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated, unknown_name
from translocator.files.curve_points import read_curve
from translocator.model.forms import FAMILIES, assumptions_of
from translocator.model.parameters import SETTINGS, Parameter
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, all_parameters
from translocator.paths import user_path
from translocator.study.inputs.expressions import parse

# How a table curve's `file` is read.
FILE_OPTIONS = ("decimal", "sheet", "encoding", "columns")
_POINTS = ("spend", "value")
MODEL = Parameter("model", "model", integer=True, maximum=3)


def curve_keys(sex: str, given: Any) -> Any:
    """A return function as a study file would give it. Anything else is left as it is."""
    if not isinstance(given, ReturnFunction):
        return given
    assumptions_of(given, sex)
    return {"returns": given.name} | given.constants | given.values


def curves_of(sex: str, given: Any) -> list[Any]:
    """The keys of a sex's curve, or of each of its rival curves."""
    return [curve_keys(sex, own) for own in (given if isinstance(given, list | tuple) else [given])]


def choice_of_curve(sex: str, given: Any) -> Parameter:
    curves = curves_of(sex, given)
    families = [read_family(sex, curve) for curve in curves]
    names = (str(c.get("name", f.name)) for c, f in zip(curves, families, strict=True))
    return Parameter(f"{sex}_curve", f"{sex} curve", labels=tuple(names))


def name_in_rival(parameter: str, curve: str) -> str:
    """That of a parameter in one of several curves, as in `male_scale_diminishing`."""
    return f"{parameter}_{re.sub(r'[^0-9A-Za-z]+', '_', curve).strip('_')}"


def with_points(sex: str, given: Any) -> Any:
    """A curve's keys, with any `file` replaced by its points."""
    if not isinstance(given, Mapping) or given.get("returns") != "table" or "file" not in given:
        return given
    keys = dict(given)
    name = keys.pop("file")
    if not isinstance(name, str | PathLike) or "spend" in keys or "value" in keys:
        raise not_allowed(f"{sex}.file", name, "a file's name, or else spend and value")
    options = {key: keys.pop(key) for key in FILE_OPTIONS if key in keys}
    for key in ("sheet", "encoding"):
        if key in options:
            options[key] = str(options[key])
    return keys | read_curve(user_path(name), isotonic=keys.get("isotonic") is True, **options)


def read_family(sex: str, given: Any) -> type[ReturnFunction]:
    key = f"{sex}_returns"
    if not isinstance(given, Mapping) or "returns" not in given:
        message = f"[{sex}] needs returns = one of {', '.join(FAMILIES)}, and its keys"
        raise InputError(message, key=key, allowed=tuple(FAMILIES))
    if not isinstance(given["returns"], str) or given["returns"] not in FAMILIES:
        raise unknown_name(f"{sex}.returns", given["returns"], FAMILIES, key)
    return FAMILIES[given["returns"]]


def check_curve_keys(sex: str, family: type[ReturnFunction], given: Mapping[str, Any]) -> None:
    known = [field.name for field in fields(family)]
    for key in given:
        if key in FILE_OPTIONS and "spend" in known:
            message = f"{sex}.{key} says how to read a file, but {sex}.file is not given"
            raise InputError(message, key=f"{sex}_{key}", value=given[key], allowed="with file")
        if key != "returns" and key not in known:
            error = unknown_name(f"key in [{sex}]", key, known, f"{sex}_{key}")
            raise restated(error, value=given[key], allowed=tuple(f"{sex}_{k}" for k in known))
    needed = tuple(field.name for field in fields(family) if field.default is MISSING)
    for key in needed:
        if key not in given:
            message = f"{sex}.{key} is missing; {family.name} needs {', '.join(needed)}"
            raise InputError(message, key=f"{sex}_{key}", allowed=f"all of {', '.join(needed)}")


def quantities_in(keys: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each setting, variable and key of a curve that is given, by its flat name."""
    yield from ((name, keys[name]) for name in SETTINGS if name in keys)
    if isinstance(variables := keys.get("variables"), Mapping):
        yield from variables.items()
    for sex in SEXES:
        for curve in curves_of(sex, keys.get(sex)):
            if isinstance(curve, Mapping) and (family := FAMILIES.get(str(curve.get("returns")))):
                yield from ((f"{sex}_{k}", curve[k]) for k in family.parameters() if k in curve)


def variable_names_in(keys: Mapping[str, Any]) -> list[str]:
    """Those that are declared, and those that expressions use, which a column may yet give."""
    declared = keys.get("variables")
    names = list(declared) if isinstance(declared, Mapping) else []
    for key, given in quantities_in(keys):
        text = given.get("value", given.get("expression")) if isinstance(given, Mapping) else given
        if isinstance(text, str):
            with suppress(InputError):
                names += parse(key, text).names
    known = {name for kind in FAMILIES.values() for name in all_parameters(kind, kind)}
    return [name for name in dict.fromkeys(names) if name not in known and name != "model"]


def parameters_of(keys: Mapping[str, Any]) -> dict[str, Parameter]:
    """All that a column can set in a study with these keys."""
    males, females = ([read_family(s, c) for c in curves_of(s, keys.get(s))] for s in SEXES)
    found: dict[str, Parameter] = {}
    for pair in product(dict.fromkeys(males), dict.fromkeys(females)):
        found |= all_parameters(*pair)
    for sex in (sex for sex in SEXES if isinstance(keys.get(sex), list | tuple)):
        found[f"{sex}_curve"] = choice_of_curve(sex, keys[sex])
    own = {name: Parameter(name, name, signed=True) for name in variable_names_in(keys)}
    return found | {"model": MODEL} | own


@dataclass(frozen=True)
class OneSiteKeys:
    """The keys of a study of one site, as the reader of its scenarios sees them."""

    keys: Mapping[str, Any]

    @property
    def free_names(self) -> list[str]:
        return variable_names_in(self.keys)

    def settable(self) -> dict[str, Parameter]:
        return parameters_of(self.keys)

    def quantities(self) -> Iterator[tuple[str, Any]]:
        return quantities_in(self.keys)


def with_curve_key(sex: str, curve: Any, name: str, value: Any) -> Any:
    if name == "file":
        return _with_file(curve, value)
    if not isinstance(curve, list | tuple):
        curve = curve_keys(sex, curve)
        if not isinstance(curve, Mapping):
            read_family(sex, curve)
        return {**(with_points(sex, curve) if name in _POINTS else curve), name: value}
    curves = curves_of(sex, curve)
    families = [read_family(sex, own) for own in curves]
    names = list(choice_of_curve(sex, curves).labels)
    if name == "curve":
        return [curves[place] for place in positions_of(f"{sex}_curve", value, names)]
    for place, (label, family) in enumerate(zip(names, families, strict=True)):
        for key in (key for key in family.parameters() if name_in_rival(key, label) == name):
            return [*curves[:place], {**curves[place], key: value}, *curves[place + 1 :]]
    known = [name in family.parameters() for family in families]
    if not any(known):
        allowed = dict.fromkeys(key for family in families for key in family.parameters())
        raise unknown_name(f"parameter of the [[{sex}]] curves", name, allowed, f"{sex}_{name}")
    return [{**own, name: value} if has else own for own, has in zip(curves, known, strict=True)]


def _with_file(curve: Any, file: Any) -> dict[str, Any]:
    """A table from this file. Of a curve that was a table, all but its points is kept."""
    is_table = isinstance(curve, Mapping) and curve.get("returns") == "table"
    own = curve if is_table else {"returns": "table"}
    return {k: v for k, v in own.items() if k not in (*_POINTS, *FILE_OPTIONS)} | {"file": file}


def positions_of(key: str, chosen: Any, labels: list[str]) -> list[int]:
    places = {label: place for place, label in enumerate(labels)}
    wanted = [str(label) for label in np.atleast_1d(np.array(chosen, object))]
    for label in wanted:
        if label not in places:
            raise unknown_name(key, label, labels, key)
    return [places[label] for label in wanted]
