"""A study as results record it, and how it differs from another."""

import json
from typing import Any

import numpy as np

from translocator.model.scenario import SEXES
from translocator.model.variables import EXTRAS
from translocator.solver.labels import Labelled, coordinate
from translocator.study.curve_keys import parameters_of
from translocator.study.study import Study
from translocator.version import __version__


def labelled_axes(study: Study) -> dict[str, Labelled]:
    """The coordinates of its results."""
    parameters = parameters_of(study.to_dict())
    return {name: coordinate(parameters[name], points) for name, points in study.axes.items()}


def study_attrs(study: Study) -> dict[str, Any]:
    return {"study": json.dumps(study.to_dict()), "translocator_version": __version__}


def differences(stored: Study, given: Study) -> dict[str, tuple[Any, Any]]:
    """Each key that would change the results, with its two values. None stands for not set.

    Plots, block sizes and the spelling of an axis would not.
    """
    # Extras are asked for under either of two keys, so name the one that this user typed.
    old, new = (_flat(study, given._extras_key) for study in (stored, given))

    def is_same(key: str) -> bool:
        if key in stored.axes and key in given.axes:
            return np.array_equal(stored.axes[key], given.axes[key])
        return bool(old.get(key) == new.get(key))

    return {key: (old.get(key), new.get(key)) for key in old | new if not is_same(key)}


def _flat(study: Study, extras_key: str) -> dict[str, Any]:
    keys = study.to_dict()
    # `error_bound` follows from `split`.
    keys["keep"] = [name for name in keys["keep"] if name != "error_bound"]
    if extras_key == "extras":
        keys["extras"] = [name for name in keys["keep"] if name in EXTRAS]
        keys["keep"] = [name for name in keys["keep"] if name not in EXTRAS]
    ignored = {"plot", "block_cells", *SEXES}
    if keys["method"] == "exact":
        ignored.add("x_points")
    own = {f"{sex}_{name}": value for sex in SEXES for name, value in keys[sex].items()}
    return {key: value for key, value in keys.items() if key not in ignored} | own
