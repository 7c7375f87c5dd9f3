"""The study behind a result, so that its cells and those between them can be solved again."""

import json
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from translocator.errors import InputError, restated
from translocator.paths import user_path
from translocator.store.reading import as_dataset
from translocator.study.arguments import as_study
from translocator.study.curve_keys import parameters_of
from translocator.study.inputs import SCENARIO
from translocator.study.overrides import with_keys
from translocator.study.resolving import solve_cells
from translocator.study.structure import CHOICES
from translocator.study.study import Study, inputs_of

StudyOrMap: TypeAlias = Study | xr.Dataset | str | PathLike[str]
_CELLS_CHECKED = 1000


def is_store(source: object) -> bool:
    return isinstance(source, str | PathLike) and (
        "://" in str(source) or user_path(source).is_dir()
    )


def study_of(source: StudyOrMap) -> Study:
    """A result's study has that result's own points as its axes."""
    if not isinstance(source, Study) and is_store(source):
        source = as_dataset(source)
    if not isinstance(source, xr.Dataset):
        return as_study(source)
    if "scenario" not in source.attrs:
        message = "this Dataset does not record its scenario; use one from solve or open"
        raise _unusable(source, message)
    keys: dict[str, Any] = json.loads(source.attrs.get("study", source.attrs["scenario"]))
    keys["plot"] = []
    names = dict.fromkeys([*parameters_of(keys), *CHOICES, SCENARIO])
    given = {name: source[name] for name in names if name in source.coords}
    dims = [dim for label in given.values() for dim in label.dims]
    if len(set(dims)) < len(dims) or any(label.ndim > 1 for label in given.values()):
        message = f"{', '.join(given)} are scattered points; borders need a grid of axes"
        raise _unusable(source, message)
    try:
        study = Study(**with_keys(keys, {name: v.values.tolist() for name, v in given.items()}))
    except InputError as error:
        raise restated(error, "the Dataset's coordinates do not give its scenario:") from None
    if lost := [name for name, size in study.sizes.items() if size > 1 and name not in given]:
        message = f"the Dataset no longer says at which {', '.join(lost)} it was solved"
        raise _unusable(source, message)
    if {"n_males", "n_females"} <= source.keys() and not study.uncertain:
        _require_own_plans(source, study, [name for name in given if name in study.axes])
    return study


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
