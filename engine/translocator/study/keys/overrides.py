"""Replacing some of a study's keys before the study is made.

An override names a key of the study, or a number by its *flat name*, such as `male_scale` for
`scale` in the table [male]. A *variable* is a quantity that the user defines, under [variables].
The *population* is `phi`, `mu` and `sex_ratio`: any two fix the third, and Model 2 needs only the
last. The *scenarios* are a table whose columns set parameters, and whose rows are the points of the
axis `scenario`. A *programme* is a study of several sites.
"""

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
_KEYS_OF_A_CURVE = {"returns", "available", "donor", "file", *FILE_OPTIONS} | {
    field.name for family in FAMILIES.values() for field in fields(family)
}


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with the overrides set as by `with_keys`, less whatever that makes void.

    The study's population is dropped if the overrides fix it by themselves. So is any plot over an
    axis that they fix at one value.
    """
    if not isinstance(overrides, Mapping) or not all(isinstance(key, str) for key in overrides):
        raise not_allowed("overrides", overrides, "a mapping from keys to values")
    overrides = as_meant(overrides)
    population_overrides = {name for name in POPULATION if overrides.get(name) is not None}
    is_model_2 = np.array_equal({**keys, **overrides}.get("model"), 2)  # type: ignore[arg-type]
    if len(population_overrides) > 1 or (population_overrides == {"sex_ratio"} and is_model_2):
        keys = {key: value for key, value in keys.items() if key not in POPULATION}
    changed = with_keys(keys, overrides)
    fixed = [_flat_name(key) for key, value in overrides.items() if isinstance(value, Real | str)]
    return changed | {"plot": remaining_plots(changed.get("plot", []), fixed)}


def with_keys(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the keys with the changes applied.

    A change is named as in `phi`, `male_scale` or `male.scale`, or by a variable's name. A change
    of `scenario`, or of a choice of curve such as `male_curve`, keeps only the labels that it
    gives.
    """
    # A column of the scenarios may name curves that a change is about to drop, so read it first.
    drops_curves = any(key.endswith("_curve") for key in changes)
    changed = (
        _with_scenarios_read(keys)
        if drops_curves and keys.get("scenarios") is not None
        else dict(keys)
    )
    # A whole table is set first, then its file, and then the keys that say how to read the file.
    whole_tables = (*SEXES, "variables", "animals")
    for key in sorted(changes, key=lambda key: (key not in whole_tables, not key.endswith("file"))):
        (sex, _, name), value = _flat_name(key).partition("_"), changes[key]
        if key.startswith(("variables.", "variables_")) or key in variable_names_in(changed):
            changed["variables"] = _with_variable(changed, _flat_name(key), value)
        elif sex in SEXES and _is_in_the_table_of(sex, name, changed):
            changed[sex] = with_curve_key(sex, changed.get(sex), name, value)
        elif key != SCENARIO:
            changed[key] = curve_keys(key, value)
    return _with_chosen_scenarios(changed, changes)


def _is_in_the_table_of(sex: str, name: str, keys: Mapping[str, Any]) -> bool:
    """Return whether the key `sex_name` is to be set in the table [male] or [female] here.

    A programme places its other flat keys for itself, as they may belong to a site.
    """
    if is_programme(keys) and (name not in _KEYS_OF_A_CURVE or isinstance(keys.get(sex), list)):
        return False
    return bool(name) and (name == "file" or keys.get(sex) is not None)


def _with_scenarios_read(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with `scenarios` read into a mapping of columns, if it is not one already."""
    return with_rows(keys, ProgrammeKeys(keys) if is_programme(keys) else OneSiteKeys(keys))


def _with_variable(keys: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """Return the study's table of variables, with the variable `name` set to `value`.

    The variable keeps its label, unless `value` holds another.
    """
    variables = keys.get("variables", {})
    if not isinstance(variables, Mapping):
        raise not_allowed("variables", variables, "a table, as in [variables]")
    new_label, value = split_label(name, value)
    return {
        **variables,
        name: with_label(value, new_label or split_label(name, variables.get(name))[0]),
    }


def _with_chosen_scenarios(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with only the rows of the scenarios that the change `scenario` names, if any.

    A column is dropped if a change sets its parameter, so that the change takes effect. If the
    study has no scenarios, a change of `scenario` is left among the keys, to be refused as unknown.
    """
    if keys.get("scenarios") is None or not changes.keys() - {"scenarios", "plot"}:
        return keys | {key: changes[key] for key in changes.keys() & {SCENARIO}}
    keys = _with_scenarios_read(keys)
    table, replaced = keys["scenarios"], set(map(_flat_name, changes)) - {SCENARIO}
    labels = [str(label) for label in table[SCENARIO]]
    rows = (
        positions_of(SCENARIO, changes[SCENARIO], labels)
        if SCENARIO in changes
        else range(len(labels))
    )
    kept = {
        name: [column[row] for row in rows]
        for name, column in table.items()
        if name not in replaced
    }
    return keys | {"scenarios": kept}


def _flat_name(key: str) -> str:
    """Return a key's flat name: `male_scale` for `male.scale`, and `tau` for `variables.tau`."""
    return key.replace(".", "_", 1).removeprefix("variables_")
