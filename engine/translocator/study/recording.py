"""Recording a study in its results, and finding how two studies differ.

A result or a store holds its study's *recorded keys*: the study as JSON data, with only a digest of
any draws. A store may be resumed only by a study that would give the same results. To compare two
studies, their keys are flattened so that each value has one *flat name*, such as `male_scale`,
which a message can then show. The *extras* are optional result variables, such as `margin`.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from translocator.model.result_variables import EXTRAS
from translocator.model.scenario import SEXES
from translocator.model.study_labels import without_labels
from translocator.solver.labelled_arrays import Labelled, coordinate, label_axis
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.keys.curve_keys import flat_curve_keys
from translocator.study.programmes.programme_keys import flat_programme
from translocator.study.study import Study, inputs_of, problem_of
from translocator.version import __version__


def labelled_axes(inputs: Inputs) -> dict[str, Labelled]:
    """Return the xarray coordinate of each axis, which holds either its labels or its points."""
    return {
        name: label_axis(name, inputs.labels[name], inputs.parameters[name].long_name)
        if name in inputs.labels
        else coordinate(inputs.parameters[name], points)
        for name, points in inputs.axes.items()
    }


def recorded_keys(study: Study) -> dict[str, Any]:
    """Return the keys as `Study.to_dict` does, but with a digest in place of the bulky draws."""
    keys = study._keys()
    return keys | ({"draws": keys["draws"].record} if "draws" in keys else {})


def study_attrs(study: Study) -> dict[str, Any]:
    """Return the attributes that say which study, and which version, made a result.

    Each label that the study sets, such as its `title`, is an attribute of its own too.
    """
    attrs = {"study": json.dumps(recorded_keys(study)), "translocator_version": __version__}
    return attrs | study._labels.as_keys()


def map_attrs(study: Study) -> dict[str, Any]:
    """Return `study_attrs` and, for one site, the `scenario` that all its cells share."""
    return problem_of(study).fixed_attrs() | study_attrs(study)


def differences(stored: Study, requested: Study) -> dict[str, tuple[Any, Any]]:
    """Return the keys in which two studies differ in a way that would change the results.

    Each flat name maps to its value in `stored` and its value in `requested`, with None for a key
    that is not set. Plots, block sizes, labels and the spelling of an axis or an expression do
    not count.
    """
    old, new = (_flat_keys(study, requested) for study in (stored, requested))
    return input_differences(old, new, inputs_of(stored), inputs_of(requested))


def input_differences(
    old: Mapping[str, Any], new: Mapping[str, Any], stored: Inputs, requested: Inputs
) -> dict[str, tuple[Any, Any]]:
    """Return each flat name whose value differs between two studies, with the old and new values.

    `old` and `new` are the studies' flattened keys, and `stored` and `requested` are their inputs,
    through which numeric axes are compared by their points. If only the order of the inputs
    differs, that is reported instead.
    """
    old, new = _with_flat_inputs(old), _with_flat_inputs(new)

    def is_same(key: str) -> bool:
        if key in stored.axes and key in requested.axes and key not in requested.labels:
            return np.array_equal(stored.axes[key], requested.axes[key])
        return bool(_without_spaces(old.get(key)) == _without_spaces(new.get(key)))

    changed = {key: (old.get(key), new.get(key)) for key in {**old, **new} if not is_same(key)}
    orders = [[*inputs.axes, *inputs.uncertain] for inputs in (stored, requested)]
    # The order matters, as it fixes the order of dimensions and each input's random numbers.
    if not changed and orders[0] != orders[1]:
        return {"the order of the variables": (orders[0], orders[1])}
    return changed


def _without_spaces(value: Any) -> Any:
    """Return text without its white space, which means nothing in an expression.

    Any other value is returned as it is.
    """
    return "".join(value.split()) if isinstance(value, str) else value


def _with_flat_inputs(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with each variable, and each column of the scenarios, as a key of its own.

    A variable loses its label, which does not affect the results.
    """
    flat = {key: value for key, value in keys.items() if key not in ("variables", "scenarios")}
    for name, entry in keys.get("variables", {}).items():
        is_table = isinstance(entry, dict)
        flat[name] = (
            entry.get("value", {k: entry[k] for k in entry if k != "label"}) if is_table else entry
        )
    return flat | {
        f"scenarios.{name}": column for name, column in keys.get("scenarios", {}).items()
    }


def _flat_keys(study: Study, requested: Study) -> dict[str, Any]:
    """Return the recorded keys that affect a study's results, with its curves and sites flattened.

    `requested` is the study that the user has just asked for, which may be `study` itself. It only
    decides whether extras are listed under `extras` or under `keep`.
    """
    keys = without_labels(recorded_keys(study))
    if "sites" in keys:
        return flat_programme(
            {key: value for key, value in keys.items() if key not in ("plot", "block_cells")}
        )
    # Whether there is an `error_bound` follows from `split`, which is compared anyway.
    keys["keep"] = [name for name in keys["keep"] if name != "error_bound"]
    # Extras are asked for under either of two keys, so name the one that this user typed.
    if requested._extras_key == "extras":
        keys["extras"] = [name for name in keys["keep"] if name in EXTRAS]
        keys["keep"] = [name for name in keys["keep"] if name not in EXTRAS]
    ignored = {"plot", "block_cells", *SEXES, *["x_points"] * (keys["method"] == "exact")}
    flat = {key: value for key, value in keys.items() if key not in ignored}
    return flat | flat_curve_keys("male", keys["male"]) | flat_curve_keys("female", keys["female"])
