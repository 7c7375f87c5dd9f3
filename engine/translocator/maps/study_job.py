"""What the jobs of a study share: how they are recorded, cut into pieces and run.

A *job* is work over a grid of cells, each of which has one value for every axis. A *piece* is a
region of cells that is computed at once, and a *block*, the work of one task, is one or more
pieces. A *draw* is one value of every uncertain input.
"""

import hashlib
import json
from dataclasses import dataclass, fields
from typing import Any, Self

import xarray as xr

from translocator.arguments.run_options import Place, RunOptions
from translocator.arguments.stored_studies import DRAWS_ATTACHMENT
from translocator.errors import warn
from translocator.maps.map_job import piece_along_rows
from translocator.model.study_labels import Labels
from translocator.paths import user_path
from translocator.solver.labelled_arrays import Labelled
from translocator.store.backends.locations import storage_at
from translocator.store.format.manifest import with_labels
from translocator.store.job import Job, Reduction
from translocator.store.running.filling import run_job
from translocator.store.running.job_in_memory import compute_job
from translocator.store.running.reducing import reduce_job
from translocator.study.record_warnings import warn_if_plans_outrun_records
from translocator.study.recording import differences, labelled_axes, recorded_keys, study_attrs
from translocator.study.study import Study, inputs_of, problem_of, recorded_study

_FEWEST_BLOCKS = 16
# The release that last changed how samples are drawn and summed. It is part of a checkpoint's
# name, so checkpoints from that release on are resumed, and older ones are not.
_CHECKPOINT_DESIGN = "0.1.0"


@dataclass(frozen=True)
class StudyJob(Job):
    """A job over the axes of a study that may have uncertain inputs.

    A subclass adds its options as fields. They are JSON data, named as the user's arguments are.
    """

    study: Study

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the fields, and no cached draws, which each worker makes for itself."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def axes(self) -> dict[str, Labelled]:
        return labelled_axes(inputs_of(self.study))

    @property
    def attrs(self) -> dict[str, Any]:
        return {"kind": self.name} | study_attrs(self.study)

    @property
    def most_block_cells(self) -> int | None:
        return self.study.block_cells

    def attachments(self) -> dict[str, bytes]:
        """Return the study's table of draws, if it has one, for the store to keep."""
        draws = inputs_of(self.study).draws
        return {} if draws is None else {DRAWS_ATTACHMENT: draws.to_bytes()}

    def piece_shape_within(self, most_cells: int) -> tuple[int, ...]:
        """Return the shape of a piece of up to `most_cells` cells.

        A small map is still cut up, so that it is shared among workers and shows progress.
        """
        room = min(most_cells, self.study.block_cells or -(-self.study.cells // _FEWEST_BLOCKS))
        return piece_along_rows(self.study, max(room, 1))

    def options(self) -> dict[str, Any]:
        """Return the fields other than the study, as they read back from JSON."""
        options = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return dict(json.loads(json.dumps(options)))

    def inputs(self) -> dict[str, Any]:
        """Return all that defines the job, as JSON data: the study's keys, and the options."""
        return {"study": recorded_keys(self.study)} | self.options()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        return cls(**inputs | {"study": recorded_study(inputs["study"])})

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Return the keys in which the two studies differ or, if none does, the options that do.

        Each comes with its value in this job and in `other`.
        """
        ours, theirs = self.options(), other.options()
        in_options = {key: (ours[key], theirs[key]) for key in ours if ours[key] != theirs[key]}
        return differences(self.study, other.study) or in_options


def job_results(
    job: Job, run: RunOptions, checkpoint: Place | None = None, *, checks_records: bool = True
) -> xr.Dataset:
    """Run a job into the store that `run` names, or else into memory, and return its results.

    A run into memory keeps its finished blocks in the folder `checkpoint` until it ends. The
    result's plans are checked against any fitted records, unless `checks_records` is false.
    """
    result = _run(job, run, checkpoint)
    study = getattr(job, "study", None)
    if checks_records and run.part is None and isinstance(study, Study):
        warn_if_plans_outrun_records(problem_of(study), result)
    return result


def _run(job: Job, run: RunOptions, checkpoint: Place | None) -> xr.Dataset:
    run.require_store_if_needed()
    executor = run.executor
    options: dict[str, Any] = {"overwrite": run.overwrite, "part": run.part}
    if isinstance(job, Reduction):
        return reduce_job(job, run.storage, executor, progress=run.progress, **options)
    if (storage := run.storage) is not None:
        return run_job(job, storage, executor, progress=run.progress, **options)
    if checkpoint is None:
        return compute_job(job, executor, run.progress)
    # The checkpoint is named by a hash of all that it depends on, so that different analyses can
    # share the folder.
    inputs = with_labels(job.inputs(), Labels())
    identity = json.dumps([job.name, inputs, _CHECKPOINT_DESIGN]).encode()
    place = user_path(checkpoint) / f"checkpoint-{hashlib.sha256(identity).hexdigest()[:16]}"
    return compute_job(job, executor, run.progress, storage_at(place))


def warn_of_cells_without_a_plan(unsolved: xr.DataArray) -> None:
    """Warn if any cell has draws without a plan. `unsolved` counts those draws in each cell."""
    if cells := int((unsolved > 0).sum()):
        warn(
            f"in {cells:,} of {unsolved.size:,} cells some draws are invalid or infeasible, so "
            f"those cells have no result; {unsolved.name} counts the draws"
        )
