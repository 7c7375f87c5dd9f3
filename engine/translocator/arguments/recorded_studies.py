"""The study behind a result, so that its cells and those between them can be solved again."""

import json
from collections.abc import Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from translocator.arguments.study_forms import as_study, overridden
from translocator.errors import InputError, restated
from translocator.paths import is_store
from translocator.store.opening import as_dataset
from translocator.study.inputs.varied_inputs import SCENARIO
from translocator.study.keys.curve_keys import parameters_of
from translocator.study.keys.overrides import with_keys, with_overrides
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.resolving import solve_cells
from translocator.study.study import Study, inputs_of

StudyOrMap: TypeAlias = Study | xr.Dataset | str | PathLike[str]
_CELLS_CHECKED = 1000


def opened(source: StudyOrMap) -> Study | xr.Dataset:
    if isinstance(source, Study | xr.Dataset):
        return source
    return as_dataset(source) if is_store(source) else as_study(source)


def recorded_keys_of(source: Study | xr.Dataset) -> dict[str, Any]:
    """With its axes as they were given, and so whether each is log."""
    if isinstance(source, Study):
        return source._keys()
    return dict(json.loads(source.attrs.get("study", "{}")))


def study_of(source: StudyOrMap, changes: Mapping[str, Any] | None = None) -> Study:
    """A result's study has that result's own points as its axes.

    `changes` override its keys, and may choose a curve or a scenario that the result has dropped.
    """
    source = opened(source)
    if isinstance(source, Study):
        return overridden(source, changes or {})
    if "scenario" not in source.attrs:
        message = "this result does not record one scenario; use a map from solve or run"
        raise _unusable(source, message)
    keys: dict[str, Any] = json.loads(source.attrs.get("study", source.attrs["scenario"]))
    keys["plot"] = []
    names = dict.fromkeys([*parameters_of(keys), *CHOICES, SCENARIO])
    given = {name: source[name] for name in names if name in source.coords}
    dims = [dim for label in given.values() for dim in label.dims]
    if len(set(dims)) < len(dims) or any(label.ndim > 1 for label in given.values()):
        message = f"{', '.join(given)} are scattered points; borders need a grid of axes"
        raise _unusable(source, message)
    points = {name: label.values.tolist() for name, label in given.items()}
    try:
        study = Study(**with_keys(keys, points))
    except InputError as error:
        raise restated(error, "the Dataset's coordinates do not give its scenario:") from None
    if lost := [name for name, size in study.sizes.items() if size > 1 and name not in given]:
        message = f"the Dataset no longer says at which {', '.join(lost)} it was solved"
        raise _unusable(source, message)
    if {"n_males", "n_females"} <= source.keys() and not study.uncertain:
        _require_own_plans(source, study, [name for name in given if name in study.axes])
    if not changes:
        return study
    kept = {name: own for name, own in points.items() if name not in changes}
    return Study(**with_overrides(with_keys(keys, kept), changes))


def _require_own_plans(maps: xr.Dataset, study: Study, swept: list[str]) -> None:
    """A Dataset that was joined or relabelled may no longer be what its attributes say."""
    points = inputs_of(study).axes
    maps = maps.assign_coords({n: (maps[n].dims, points[n].reshape(maps[n].shape)) for n in swept})
    # From the middle, since a stride across a large store would read all of it.
    most = max(int(_CELLS_CHECKED ** (1 / max(len(maps.sizes), 1))), 2)
    is_lazy = bool(maps["n_males"].chunks) and maps["n_males"].size > 1 << 22
    parts = {
        dim: slice(size // 2, size // 2 + most) if is_lazy else slice(0, None, -(-size // most))
        for dim, size in maps.sizes.items()
    }
    sample = maps.isel(parts)
    arrays = xr.broadcast(*(sample[name] for name in ("n_males", "n_females", *swept)))
    n, k, *values = (array.values for array in arrays)
    found = solve_cells(study, dict(zip(swept, values, strict=True)), extras=())
    if np.any((n >= 0) & ((found["n_males"] != n) | (found["n_females"] != k))):
        raise _unusable(
            maps,
            "the Dataset's plans are not those of the scenario that it records; "
            "give a result as solve or open returns it, or a study",
        )


def _unusable(maps: xr.Dataset, message: str) -> InputError:
    allowed = "a study, or a grid as solve or open returns it"
    return InputError(message, key="study_or_dataset", value=maps, allowed=allowed)
