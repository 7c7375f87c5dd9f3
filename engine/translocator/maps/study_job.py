"""What the analyses of an uncertain study share as jobs: their inputs, pieces and runs."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, Self

import pandas as pd
import xarray as xr

from translocator.arguments.study_forms import StudyLike, as_study, keys_of
from translocator.errors import InputError, RunError, warn
from translocator.execution.executor_choice import executor_for
from translocator.execution.executors import Cancel, Executor
from translocator.execution.progress import Watcher
from translocator.maps.map_job import piece_along_rows
from translocator.paths import user_path
from translocator.solver.labelled_arrays import Labelled
from translocator.store.backends.locations import storage_at
from translocator.store.job import Job
from translocator.store.running.filling import Part, run_job
from translocator.store.running.job_in_memory import compute_job
from translocator.store.store import ATTACHMENTS, Store
from translocator.study.inputs.draw_columns import Draws
from translocator.study.recording import differences, labelled_axes, recorded_keys, study_attrs
from translocator.study.study import Study, inputs_of

Place = str | PathLike[str]
_DRAWS = "draws"
_FEWEST_BLOCKS = 16
# The release that last changed how samples are drawn and summed. Checkpoints since then resume.
_CHECKPOINT_DESIGN = "0.1.0"


@dataclass(frozen=True)
class UncertainJob(Job):
    """Its other fields are JSON data, and are named as the user's arguments are."""

    study: Study

    def __getstate__(self) -> dict[str, Any]:
        """Each worker makes the draws for itself."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def axes(self) -> dict[str, Labelled]:
        return labelled_axes(inputs_of(self.study))

    @property
    def attrs(self) -> dict[str, Any]:
        return study_attrs(self.study)

    @property
    def most_block_cells(self) -> int | None:
        return self.study.block_cells

    def attachments(self) -> dict[str, bytes]:
        draws = inputs_of(self.study).draws
        return {} if draws is None else {_DRAWS: draws.to_bytes()}

    def piece_of(self, most_cells: int) -> tuple[int, ...]:
        """A small map is still cut up, so that it is shared out and shows progress."""
        room = min(most_cells, self.study.block_cells or -(-self.study.cells // _FEWEST_BLOCKS))
        return piece_along_rows(self.study, max(room, 1))

    def options(self) -> dict[str, Any]:
        own = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return dict(json.loads(json.dumps(own)))

    def inputs(self) -> dict[str, Any]:
        return {"study": recorded_keys(self.study)} | self.options()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        return cls(**inputs | {"study": Study(**inputs["study"])})

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        own, theirs = self.options(), other.options()
        found = {key: (own[key], theirs[key]) for key in own if own[key] != theirs[key]}
        return differences(self.study, other.study) or found


@dataclass(frozen=True)
class Run:
    """Where a job runs and where its results go, from the arguments that `run` has."""

    store: Place | None
    client: Any
    workers: int | None
    part: Part
    overwrite: bool
    progress: Watcher
    cancel: Cancel
    wait: float
    storage_options: Mapping[str, Any] | None

    def __post_init__(self) -> None:
        for key in ("part", "overwrite"):
            if self.store is None and getattr(self, key):
                message = f"{key} is for a run into a store; give a store as well"
                raise InputError(message, key=key, value=getattr(self, key), allowed="with a store")

    @property
    def executor(self) -> Executor:
        return executor_for(self.client, self.workers, self.cancel, self.wait)

    def of(self, job: Job, checkpoint: Place | None = None) -> xr.Dataset:
        if self.store is not None:
            storage = storage_at(self.store, self.storage_options, self.wait)
            options: dict[str, Any] = {"overwrite": self.overwrite, "part": self.part}
            return run_job(job, storage, self.executor, progress=self.progress, **options)
        if checkpoint is None:
            return compute_job(job, self.executor, self.progress)
        # Named after all that it depends on, so another analysis in the folder leaves it alone.
        own = json.dumps([job.name, job.inputs(), _CHECKPOINT_DESIGN]).encode()
        place = user_path(checkpoint) / f"checkpoint-{hashlib.sha256(own).hexdigest()[:16]}"
        return compute_job(job, self.executor, self.progress, storage_at(place))


def study_to_resume(
    study: StudyLike, store: Place | None, storage_options: Mapping[str, Any] | None
) -> Study:
    """If the file of its draws is gone, they come from the store."""
    try:
        return as_study(study)
    except InputError as error:
        keys = keys_of(study)
        files = keys.get("draws")
        files = files.get("file") if isinstance(files, dict) else files
        is_of_draws = error.key in [*map(str, files if isinstance(files, list) else [files])]
        if store is None or not is_of_draws or user_path(str(error.key)).exists():
            raise
        found = Store.find(storage_at(store, storage_options))
        if found is None or "draws" not in found.manifest.inputs.get("study", {}):
            raise
        return Study(**keys | {"draws": _stored_draws(found)})


def stored_draws(store: Place, *, storage_options: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The draws that a store was made from. It keeps them, so that it resumes without their file.

    Parameters
    ----------
    store : str or path
        A store of `decide`, `sobol` or `shapley`, for a study with `draws`.
    storage_options : mapping, optional
        Passed to s3fs.

    Returns
    -------
    pandas.DataFrame
        The columns that the study uses.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> fit = {"draws": {"cows": [9, 14]}, "phi": {"column": "cows"}}
    >>> study = tl.Study.from_file("sweeps/one_site.toml", fit)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.decide(study, store=folder)
    ...     tl.stored_draws(folder).cows.tolist()
    [9.0, 14.0]
    """
    draws = _stored_draws(Store.existing(storage_at(store, storage_options)))
    return pd.DataFrame({name: draws.column(name) for name in draws.names})


def _stored_draws(store: Store) -> Draws:
    url, key = store.storage.url, f"{ATTACHMENTS}/{_DRAWS}"
    if (record := store.manifest.inputs.get("study", {}).get("draws")) is None:
        raise InputError(f"{url} holds no draws", key="store", value=url, allowed="one with draws")
    if (draws := Draws.restored(record, store.storage.read(key) or b"")) is None:
        raise RunError(
            f"{url} is damaged: {key} is missing or altered; run it with the draws' file"
        )
    return draws


def warn_of_cells_without_a_plan(unsolved: xr.DataArray) -> None:
    if cells := int((unsolved > 0).sum()):
        warn(
            f"in {cells:,} of {unsolved.size:,} cells some draws are invalid or infeasible, so "
            f"those cells have no result; {unsolved.name} counts the draws"
        )
