"""A study as results record it, and how it differs from another."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from translocator.model.result_variables import EXTRAS
from translocator.model.scenario import SEXES
from translocator.solver.labelled_arrays import Labelled, coordinate, label_axis
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.programmes.programme_keys import flat_programme
from translocator.study.study import Study, inputs_of, problem_of
from translocator.version import __version__


def labelled_axes(inputs: Inputs) -> dict[str, Labelled]:
    """The coordinates of its results."""
    return {
        name: label_axis(name, inputs.labels[name], inputs.parameters[name].long_name)
        if name in inputs.labels
        else coordinate(inputs.parameters[name], points)
        for name, points in inputs.axes.items()
    }


def recorded_keys(study: Study) -> dict[str, Any]:
    """As `to_dict`, but with only a digest of any draws, which may be many."""
    keys = study._keys()
    return keys | ({"draws": keys["draws"].record} if "draws" in keys else {})


def study_attrs(study: Study) -> dict[str, Any]:
    return {"study": json.dumps(recorded_keys(study)), "translocator_version": __version__}


def map_attrs(study: Study) -> dict[str, Any]:
    """Return `study_attrs` and, for one site, the `scenario` that all its cells share."""
    return problem_of(study).fixed_attrs() | study_attrs(study)


def differences(stored: Study, given: Study) -> dict[str, tuple[Any, Any]]:
    """Each key that would change the results, with its two values. None stands for not set.

    Plots, block sizes, labels and the spelling of an axis or an expression would not.
    """
    old, new = (_flat(study, given) for study in (stored, given))
    return input_differences(old, new, inputs_of(stored), inputs_of(given))


def input_differences(
    old: Mapping[str, Any], new: Mapping[str, Any], stored: Inputs, given: Inputs
) -> dict[str, tuple[Any, Any]]:
    """`old` and `new` are recorded keys, by flat name."""
    old, new = _with_flat_inputs(old), _with_flat_inputs(new)

    def is_same(key: str) -> bool:
        if key in stored.axes and key in given.axes and key not in given.labels:
            return np.array_equal(stored.axes[key], given.axes[key])
        return bool(_plain(old.get(key)) == _plain(new.get(key)))

    found = {key: (old.get(key), new.get(key)) for key in {**old, **new} if not is_same(key)}
    orders = [[*inputs.axes, *inputs.uncertain] for inputs in (stored, given)]
    if not found and orders[0] != orders[1]:  # It is that of the dimensions, and of the draws.
        return {"the order of the variables": (orders[0], orders[1])}
    return found


def _plain(value: Any) -> Any:
    return "".join(value.split()) if isinstance(value, str) else value


def _with_flat_inputs(keys: Mapping[str, Any]) -> dict[str, Any]:
    flat = {key: own for key, own in keys.items() if key not in ("variables", "scenarios")}
    for name, own in keys.get("variables", {}).items():
        is_table = isinstance(own, dict)
        flat[name] = own.get("value", {k: own[k] for k in own if k != "label"}) if is_table else own
    return flat | {f"scenarios.{name}": own for name, own in keys.get("scenarios", {}).items()}


def _flat(study: Study, given: Study) -> dict[str, Any]:
    keys = recorded_keys(study)
    if "sites" in keys:
        return flat_programme(
            {k: own for k, own in keys.items() if k not in ("plot", "block_cells")}
        )
    # `error_bound` follows from `split`.
    keys["keep"] = [name for name in keys["keep"] if name != "error_bound"]
    # Extras are asked for under either of two keys, so name the one that this user typed.
    if given._extras_key == "extras":
        keys["extras"] = [name for name in keys["keep"] if name in EXTRAS]
        keys["keep"] = [name for name in keys["keep"] if name not in EXTRAS]
    ignored = {"plot", "block_cells", *SEXES, *["x_points"] * (keys["method"] == "exact")}
    own: dict[str, Any] = {}
    for sex in SEXES:
        if isinstance(keys[sex], dict):
            own |= {f"{sex}_{name}": value for name, value in keys[sex].items()}
            continue
        own[f"{sex}_curve"] = [curve["name"] for curve in keys[sex]]
        own |= {f"{sex}_{k} of {c['name']!r}": v for c in keys[sex] for k, v in c.items()}
    return {key: value for key, value in keys.items() if key not in ignored} | own
