"""Replacing some of a study's keys before it is made."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from translocator.errors import not_allowed
from translocator.model.scenario import POPULATION, SEXES
from translocator.study.curve_keys import FILE_OPTIONS, curve_keys, with_points
from translocator.study.plot_keys import remaining_plots
from translocator.study.spelling import as_meant

_POINTS = ("spend", "value")


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Like `with_keys`, and drop what the overrides make void.

    That is the study's population, if they fix it by themselves, and any plot over what they fix.
    """
    if not isinstance(overrides, Mapping) or not all(isinstance(key, str) for key in overrides):
        raise not_allowed("overrides", overrides, "a mapping from keys to values")
    overrides = as_meant(overrides)
    given = {name for name in POPULATION if overrides.get(name) is not None}
    if len(given) > 1 or (given == {"sex_ratio"} and {**keys, **overrides}.get("model") == 2):
        keys = {key: value for key, value in keys.items() if key not in POPULATION}
    changed = with_keys(keys, overrides)
    fixed = [_flat(key) for key, value in overrides.items() if isinstance(value, Real)]
    return changed | {"plot": remaining_plots(changed.get("plot", []), fixed)}


def with_keys(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Set keys, named as in `phi`, `male_scale` or `male.scale`."""
    changed = dict(keys)
    # A whole curve goes before its file, and that before the keys which say how to read it.
    for key in sorted(changes, key=lambda key: (key not in SEXES, not key.endswith("file"))):
        (sex, _, name), value = _flat(key).partition("_"), changes[key]
        if sex in SEXES and name == "file":
            changed[sex] = _with_file(changed.get(sex), value)
        elif sex in SEXES and name and isinstance(changed.get(sex), Mapping):
            curve = with_points(sex, changed[sex]) if name in _POINTS else changed[sex]
            changed[sex] = {**curve, name: value}
        else:
            changed[key] = curve_keys(key, value)
    return changed


def _with_file(curve: Any, file: Any) -> dict[str, Any]:
    """A table from this file. Of a curve that was a table, all but its points is kept."""
    is_table = isinstance(curve, Mapping) and curve.get("returns") == "table"
    own = curve if is_table else {"returns": "table"}
    return {k: v for k, v in own.items() if k not in (*_POINTS, *FILE_OPTIONS)} | {"file": file}


def _flat(key: str) -> str:
    return key.replace(".", "_", 1)
