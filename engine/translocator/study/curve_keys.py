"""The keys of a study's [male] and [female] tables."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from os import PathLike
from typing import Any

from translocator.errors import InputError, not_allowed, restated, unknown_name
from translocator.files.curve_points import read_curve
from translocator.model.forms import FAMILIES, assumptions_of
from translocator.model.parameters import Parameter
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, all_parameters
from translocator.paths import user_path

# How a table curve's `file` is read.
FILE_OPTIONS = ("decimal", "sheet", "encoding", "columns")


def curve_keys(sex: str, given: Any) -> Any:
    """A return function as a study file would give it. Anything else is left as it is."""
    if not isinstance(given, ReturnFunction):
        return given
    assumptions_of(given, sex)
    return {"returns": given.name} | given.constants | given.values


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


def parameters_of(keys: Mapping[str, Any]) -> dict[str, Parameter]:
    """The numeric parameters that a study with these keys can have."""
    return all_parameters(*(read_family(sex, keys.get(sex)) for sex in SEXES))
