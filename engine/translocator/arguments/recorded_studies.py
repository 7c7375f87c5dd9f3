"""Recovering the study behind a result, to solve its cells again, or points between them.

A result records its study in its attributes. The user may since have selected part of it, so the
axes are taken from the result's own coordinates. A study's *keys* are its settings by name, as in
its file, and a *cell* has one value for every axis.
"""

import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError, restated
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.study.inputs.varied_inputs import SCENARIO
from translocator.study.keys.curve_keys import parameters_of
from translocator.study.keys.overrides import with_keys
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.programmes.programme_keys import is_programme
from translocator.study.programmes.programme_problem import DEFAULT_GAP
from translocator.study.study import Study, has_sites, inputs_of, problem_of, recorded_study

# How many of a result's plans are solved again to check it, for a fast and for a slow problem.
_CELLS_CHECKED, _SLOW_CELLS_CHECKED = 1000, 9
# A lazy result with more cells than this is checked only in its middle.
_LARGE_STORE = 1 << 22


def recorded_keys_of(source: object) -> dict[str, Any]:
    """Return the keys that a study or a result records, with its axes as they were first given."""
    if isinstance(source, Study):
        return source._keys()
    return dict(json.loads(getattr(source, "attrs", {}).get("study", "{}")))


def keys_in_attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that a result's `attrs` record: its study's, or else its one scenario's."""
    return dict(json.loads(attrs.get("study") or attrs.get("scenario") or "{}"))


def keys_of_result(result: xr.Dataset, replaced: Collection[str] = ()) -> dict[str, Any]:
    """Return the keys of a result's study, with the result's own points as its axes.

    The axes that are about to be `replaced` stay as recorded, so that an override may choose a
    curve or a scenario that the result has dropped. Raises an `InputError` if the result records no
    study, is not a grid, or does not hold that study's plans.
    """
    keys = keys_in_attrs(result.attrs)
    if not keys:
        raise _unusable_result_error(
            result, "this result does not record a study; use a map from solve or run"
        )
    keys["plot"] = []
    if is_programme(keys) and result.attrs.get("gap", DEFAULT_GAP) != DEFAULT_GAP:
        keys["gap"] = float(result.attrs["gap"])  # It may have been an argument of `allocate`.
    # A result of two curves records no axes, so any parameter among its coordinates may be one.
    names = (
        recorded_study(keys).axes
        if is_programme(keys)
        else [*parameters_of(keys), *CHOICES, SCENARIO]
    )
    labels = {name: result[name] for name in names if name in result.coords}
    dims = [dim for label in labels.values() for dim in label.dims]
    if len(set(dims)) < len(dims) or any(label.ndim > 1 for label in labels.values()):
        message = f"{', '.join(labels)} are scattered points; borders need a grid of axes"
        raise _unusable_result_error(result, message)
    points = {name: label.values.tolist() for name, label in labels.items()}
    try:
        study = recorded_study(with_keys(keys, points))
    except InputError as error:
        raise restated(error, "the Dataset's coordinates do not give its scenario:") from None
    if lost := [name for name, size in study.sizes.items() if size > 1 and name not in labels]:
        message = f"the Dataset no longer says at which {', '.join(lost)} it was solved"
        raise _unusable_result_error(result, message)
    _require_the_studys_plans(result, study, [name for name in labels if name in study.axes])
    return with_keys(keys, {name: points[name] for name in points if name not in replaced})


def _require_the_studys_plans(result: xr.Dataset, study: Study, swept: list[str]) -> None:
    """Solve some cells again, and raise an `InputError` if the result's plans differ.

    A Dataset that was joined or relabelled may no longer match the study that it records. `swept`
    names the study's axes that are coordinates of the result. Only a result that holds optima, for
    a study with no uncertain input, can be checked.
    """
    problem = problem_of(study)
    if study.uncertain or kind_of(result) not in (ResultKind.map, ResultKind.programme):
        return
    # Counts are compared for one site. A programme's search may have stopped early, or at either
    # of two tied plans, so there only the return and its bound are.
    compared = ["value", "error_bound"] if has_sites(study) else ["n_males", "n_females"]
    if not set(compared) <= result.keys():
        return
    points = inputs_of(study).axes  # Here a label is its position, as the solver needs.
    numbered = {n: (result[n].dims, points[n].reshape(result[n].shape)) for n in swept}
    most = _SLOW_CELLS_CHECKED if problem.is_slow else _CELLS_CHECKED
    sample = _sample_of_cells(result[compared].assign_coords(numbered), most)
    arrays = (sample[name] for name in (*compared, *swept))
    # `first` and `second` are the result's values of the two `compared` variables.
    first, second, *values = (a.values for a in xr.broadcast(*arrays))
    optima = problem.solve(dict(zip(swept, values, strict=True)), extras=False)
    if has_sites(study):
        allowance = second + optima["error_bound"] + 1e-9 * first
        differs = np.abs(optima["value"] - first) > allowance
    else:
        differs = (first >= 0) & ((optima["n_males"] != first) | (optima["n_females"] != second))
    if differs.any():
        raise _unusable_result_error(
            result,
            "the Dataset's plans are not those of the scenario that it records; "
            "give a result as solve or open returns it, or a study",
        )


def _sample_of_cells(result: xr.Dataset, count: int) -> xr.Dataset:
    """Return about `count` of a result's cells, evenly spread along each dimension.

    A large lazy result gives adjacent cells from its middle instead, since a stride across a store
    would read all of it.
    """
    along_each = max(int(count ** (1 / max(len(result.sizes), 1))), 2)
    is_large = any(array.chunks and array.size > _LARGE_STORE for array in result.values())
    return result.isel(
        {
            dim: slice(size // 2, size // 2 + along_each)
            if is_large
            else slice(0, None, -(-size // along_each))
            for dim, size in result.sizes.items()
        }
    )


def _unusable_result_error(result: xr.Dataset, message: str) -> InputError:
    allowed = "a study, or a grid as solve or open returns it"
    return InputError(message, key="study_or_dataset", value=result, allowed=allowed)
