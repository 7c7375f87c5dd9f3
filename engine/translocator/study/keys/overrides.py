"""Replacing some of a study's keys before it is made."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from translocator.errors import not_allowed
from translocator.model.forms import FAMILIES
from translocator.model.scenario import POPULATION, SEXES
from translocator.study.inputs.varied_inputs import SCENARIO, split_label, with_label
from translocator.study.keys.curve_keys import (
    FILE_OPTIONS,
    OneSiteKeys,
    curve_keys,
    positions_of,
    variable_names_in,
    with_curve_key,
)
from translocator.study.keys.plot_keys import remaining_plots
from translocator.study.keys.spelling import as_meant
from translocator.study.programmes.programme_keys import ProgrammeKeys, is_programme
from translocator.study.tables.scenario_rows import with_rows

# The keys that the table of a programme's [male] or [female] can hold.
_KEYS_OF_A_CURVE = {"returns", "available", "file", *FILE_OPTIONS} | {
    field.name for family in FAMILIES.values() for field in fields(family)
}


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
    """Return the keys with some set, named as in `phi`, `male_scale`, `male.scale` or a variable.

    `scenario` and a choice of curve, such as `male_curve`, keep only the labels that are given.
    """
    # A column of the scenarios may name curves that a change is about to drop, so read it first.
    drops_curves = any(key.endswith("_curve") for key in changes)
    changed = _with_rows(keys) if drops_curves and keys.get("scenarios") is not None else dict(keys)
    # A whole table goes before its file, and that before the keys which say how to read it.
    wholes = (*SEXES, "variables", "animals")
    for key in sorted(changes, key=lambda key: (key not in wholes, not key.endswith("file"))):
        (sex, _, name), value = _flat(key).partition("_"), changes[key]
        if key.startswith(("variables.", "variables_")) or key in variable_names_in(changed):
            changed["variables"] = _with_variable(changed, _flat(key), value)
        elif sex in SEXES and _is_in_the_table_of(sex, name, changed):
            changed[sex] = with_curve_key(sex, changed.get(sex), name, value)
        elif key != SCENARIO:
            changed[key] = curve_keys(key, value)
    return _with_fewer_rows(changed, changes)


def _is_in_the_table_of(sex: str, name: str, keys: Mapping[str, Any]) -> bool:
    """Return whether the key `sex_name` is to be set in the table [male] or [female] here.

    A programme places its other flat keys for itself, as they may belong to a site.
    """
    if is_programme(keys) and (name not in _KEYS_OF_A_CURVE or isinstance(keys.get(sex), list)):
        return False
    return bool(name) and (name == "file" or keys.get(sex) is not None)


def _with_rows(keys: Mapping[str, Any]) -> dict[str, Any]:
    return with_rows(keys, ProgrammeKeys(keys) if is_programme(keys) else OneSiteKeys(keys))


def _with_variable(keys: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """It keeps its label, unless it is given another."""
    variables = keys.get("variables", {})
    if not isinstance(variables, Mapping):
        raise not_allowed("variables", variables, "a table, as in [variables]")
    own, value = split_label(name, value)
    return {**variables, name: with_label(value, own or split_label(name, variables.get(name))[0])}


def _with_fewer_rows(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the scenarios that are chosen, less any column that a change replaces."""
    if keys.get("scenarios") is None or not changes.keys() - {"scenarios", "plot"}:
        return keys | {key: changes[key] for key in changes.keys() & {SCENARIO}}
    keys = _with_rows(keys)
    table, replaced = keys["scenarios"], set(map(_flat, changes)) - {SCENARIO}
    labels = [str(label) for label in table[SCENARIO]]
    rows = (
        positions_of(SCENARIO, changes[SCENARIO], labels)
        if SCENARIO in changes
        else range(len(labels))
    )
    kept = {name: [own[row] for row in rows] for name, own in table.items() if name not in replaced}
    return keys | {"scenarios": kept}


def _flat(key: str) -> str:
    return key.replace(".", "_", 1).removeprefix("variables_")
