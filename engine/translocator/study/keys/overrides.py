"""Replacing some of a study's keys before it is made."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from translocator.errors import not_allowed, unknown_name
from translocator.model.scenario import POPULATION, SEXES
from translocator.study.inputs.varied_inputs import SCENARIO, split_label, with_label
from translocator.study.keys.curve_keys import (
    FILE_OPTIONS,
    choice_of_curve,
    curve_keys,
    curves_of,
    own_name,
    read_family,
    variable_names_in,
    with_points,
)
from translocator.study.keys.plot_keys import remaining_plots
from translocator.study.keys.spelling import as_meant
from translocator.study.tables.scenario_rows import with_rows

_POINTS = ("spend", "value")


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Like `with_keys`, and drop what the overrides make void.

    That is the study's population, if they fix it by themselves, and any plot over what they fix.
    """
    if not isinstance(overrides, Mapping) or not all(isinstance(key, str) for key in overrides):
        raise not_allowed("overrides", overrides, "a mapping from keys to values")
    overrides = as_meant(overrides)
    given = {name for name in POPULATION if overrides.get(name) is not None}
    is_model_2 = np.array_equal({**keys, **overrides}.get("model"), 2)  # type: ignore[arg-type]
    if len(given) > 1 or (given == {"sex_ratio"} and is_model_2):
        keys = {key: value for key, value in keys.items() if key not in POPULATION}
    changed = with_keys(keys, overrides)
    fixed = [_flat(key) for key, value in overrides.items() if isinstance(value, Real | str)]
    return changed | {"plot": remaining_plots(changed.get("plot", []), fixed)}


def with_keys(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Set keys, named as in `phi`, `male_scale` or `male.scale`, and variables by their names.

    `scenario`, `male_curve` and `female_curve` keep only the labels that are given.
    """
    # A column may name curves that a change is about to drop.
    changed = with_rows(keys) if changes.keys() & {"male_curve", "female_curve"} else dict(keys)
    # A whole table goes before its file, and that before the keys which say how to read it.
    wholes = (*SEXES, "variables", "animals")
    for key in sorted(changes, key=lambda key: (key not in wholes, not key.endswith("file"))):
        (sex, _, name), value = _flat(key).partition("_"), changes[key]
        if key.startswith(("variables.", "variables_")) or key in variable_names_in(changed):
            changed["variables"] = _with_variable(changed, _flat(key), value)
        elif sex in SEXES and name and (name == "file" or changed.get(sex) is not None):
            changed[sex] = with_curve_key(sex, changed.get(sex), name, value)
        elif key != SCENARIO:
            changed[key] = curve_keys(key, value)
    return _with_fewer_rows(changed, changes)


def _with_variable(keys: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """It keeps its label, unless it is given another."""
    variables = keys.get("variables", {})
    if not isinstance(variables, Mapping):
        raise not_allowed("variables", variables, "a table, as in [variables]")
    own, value = split_label(name, value)
    return {**variables, name: with_label(value, own or split_label(name, variables.get(name))[0])}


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
        return [curves[place] for place in _places(f"{sex}_curve", value, names)]
    for place, (label, family) in enumerate(zip(names, families, strict=True)):
        for key in (key for key in family.parameters() if own_name(key, label) == name):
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


def _with_fewer_rows(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the scenarios that are chosen, less any column that a change replaces."""
    if keys.get("scenarios") is None or not changes.keys() - {"scenarios", "plot"}:
        return keys | {key: changes[key] for key in changes.keys() & {SCENARIO}}
    keys = with_rows(keys)
    table, replaced = keys["scenarios"], set(map(_flat, changes)) - {SCENARIO}
    labels = [str(label) for label in table[SCENARIO]]
    rows = (
        _places(SCENARIO, changes[SCENARIO], labels) if SCENARIO in changes else range(len(labels))
    )
    kept = {name: [own[row] for row in rows] for name, own in table.items() if name not in replaced}
    return keys | {"scenarios": kept}


def _places(key: str, chosen: Any, labels: list[str]) -> list[int]:
    places = {label: place for place, label in enumerate(labels)}
    wanted = [str(label) for label in np.atleast_1d(np.array(chosen, object))]
    for label in wanted:
        if label not in places:
            raise unknown_name(key, label, labels, key)
    return [places[label] for label in wanted]


def _flat(key: str) -> str:
    return key.replace(".", "_", 1).removeprefix("variables_")
