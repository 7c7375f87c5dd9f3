"""The job of sharing the optimum's variance among the uncertain inputs, in every cell of a study.

`sobol` and `shapley` both build on it. Each *base sample* needs several *runs* of the solver, and
an *output* is a result of those, such as the best return. *Terms* that compare the runs' outputs
are summed over the samples, and an *index*, which is a share of the variance, is a ratio of such
sums. A *level* is a number of samples at which the sums are kept, to show how the indices converge.

The samples are divided among independent *replicates*, whose spread gives the intervals. A *block*
is the samples of a replicate that are solved at once, and a *batch* is some consecutive blocks of
one replicate. Sums are always added within each batch and then across the batches, so the result
has the same bits whether the workers share out the cells or the batches.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from translocator.analysis.sensitivity.replicates import (
    FEWEST_CHANGES,
    REPLICATES,
    Ratios,
    Replicates,
)
from translocator.arguments.defaults import DefaultInt, is_default
from translocator.arguments.run_options import Place, RunOptions
from translocator.errors import InputError, restated
from translocator.maps.cost_notes import note_cost
from translocator.maps.sample_design import require_uncertainty, sample_count, unsolved_error
from translocator.maps.study_job import StudyJob, job_results, warn_of_cells_without_a_plan
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.result_variables import Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.store.job import Job
from translocator.study.resolving import grid_of
from translocator.study.study import Study, problem_of

DEFAULT_SAMPLES, _DEFAULT_SLOW_SAMPLES = DefaultInt(1 << 13), 512
# This result variable counts the runs of a cell that are invalid or infeasible.
UNSOLVED = "samples_without_a_plan"
_UNSOLVED_VARIABLE = Variable(np.int64, -1, {"long_name": "samples without a plan"})
_SOLVES_AT_ONCE = 1 << 21
# A piece of a programme's map holds about this many searches, and at least one cell.
_SLOW_SOLVES_IN_PIECE = 1 << 13
_MOST_BATCHES = 64 * REPLICATES
# With no more cells than this, the samples are shared among the workers, and not the cells.
_FEW_CELLS = 16

# Such a function takes one output of a block by (..., sample, run), and whether that output is a
# category. It returns the block's sums by (..., level, term).
Summing = Callable[[Floats, bool], Floats]


@dataclass(frozen=True)
class IndexJob(StudyJob):
    """A job that estimates sensitivity indices. A subclass says which runs and which indices."""

    marker = UNSOLVED
    stage = "Sampling"

    samples: int
    seed: int
    confidence: float

    @classmethod
    def checked(
        cls, study: Study, samples: int, seed: int, confidence: float, *other_fields: Any
    ) -> Self:
        """Return the job with `samples` rounded up, or raise an `InputError` for a bad argument.

        The samples become a power of two, with at least two for each replicate. If the caller left
        `samples` at its default, a problem that is slow to solve gets fewer. `other_fields` are the
        values of the fields that the subclass adds, in order.
        """
        require_uncertainty(study)
        if is_default(samples) and problem_of(study).is_slow:
            samples = _DEFAULT_SLOW_SAMPLES
        count = sample_count(samples, seed, 2 * REPLICATES, 1 << 40)
        return cls(study, count, int(seed), read_share("confidence", confidence), *other_fields)

    @property
    @abstractmethod
    def design(self) -> Replicates:
        """The design, which says how many runs, terms and blocks there are, and draws points."""

    @abstractmethod
    def runs_of(self, block: int) -> tuple[dict[str, Floats], Summing]:
        """Return a block's inputs by (sample, run), and the function that sums their outputs."""

    @abstractmethod
    def indices(self, ratios: Ratios) -> Arrays:
        """Return the result variables that the subclass adds: its indices and their intervals."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs whose variance is shared out."""
        return *problem_of(self.study).numeric_outputs, "strategy"

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return {"output": label_axis("output", self.outputs, "output of the solver")}

    @property
    def variables(self) -> dict[str, Variable]:
        by_output = {
            "variance": real_variable("variance of the output"),
            "defined": Variable(
                np.bool_, False, {"long_name": "the output varies, so has indices"}
            ),
            "changes": Variable(np.int64, -1, {"long_name": "base samples in which it changed"}),
            "reliable": Variable(np.bool_, False, {"long_name": "its indices can be trusted"}),
        }
        return {name: variable.along("output") for name, variable in by_output.items()} | {
            UNSOLVED: _UNSOLVED_VARIABLE
        }

    def interval_variables(self, name: str, label: str, *dims: str) -> dict[str, Variable]:
        """Declare the index `name` and the ends of its interval, `name_low` and `name_high`.

        `label` is the index's long name, and `dims` are the dimensions that all three have within a
        cell.
        """
        ends = {
            f"{name}_{end}": f"{end} end of the {self.confidence:.4g} interval of {name}"
            for end in ("low", "high")
        }
        return {
            key: real_variable(long_name).along(*dims)
            for key, long_name in ({name: label} | ends).items()
        }

    @property
    def attrs(self) -> dict[str, Any]:
        options = {"samples": self.samples, "seed": self.seed, "confidence": self.confidence}
        return options | super().attrs

    @property
    def batches(self) -> int:
        """The number of batches in all. They are dealt to the replicates in turn."""
        return min(self.design.blocks, _MOST_BATCHES)

    def piece_shape(self) -> tuple[int, ...]:
        """Return the shape of a region with few enough cells to fit in memory and finish soon."""
        design = self.design
        solves = _SLOW_SOLVES_IN_PIECE if problem_of(self.study).is_slow else 64 * _SOLVES_AT_ONCE
        by_time = solves // (design.samples * design.runs)
        return self.piece_shape_within(
            min(_SOLVES_AT_ONCE // (design.block_samples * design.runs), by_time)
        )

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return every result variable over a region of the map, from all the batches in turn."""
        return self.finish(self.batch_sums(region, batch) for batch in range(self.batches))

    def batch_sums(self, region: tuple[slice, ...], batch: int) -> tuple[Floats, Any]:
        """Solve one batch of samples in every cell of a region of the map, and return two arrays.

        The first holds the sums by (cells..., output, level, term), and the second counts each
        cell's runs that had no plan. In a study of one cell, a run with no plan raises an error
        instead.
        """
        blocks_in_batch, sums, unsolved = self.design.blocks // self.batches, np.zeros(()), 0
        cells = {name: axis[..., None, None] for name, axis in grid_of(self.study, region).items()}
        problem = problem_of(self.study)
        for turn in range(blocks_in_batch):
            runs, sums_of = self.runs_of(
                batch % REPLICATES + REPLICATES * (batch // REPLICATES * blocks_in_batch + turn)
            )
            optima = problem.solve(cells | runs, extras=False)
            if self.study.cells == 1 and (
                error := unsolved_error(self.study, cells | runs, optima)
            ):
                raise restated(error, "the analysis stopped at its first bad block:")
            outputs = {
                name: np.nan_to_num(optima[name].astype(np.float64))
                for name in problem.numeric_outputs
            }
            # Strategies are only ever compared for equality, so a code is no more than a name.
            outputs["strategy"] = problem.strategies().codes(optima).astype(np.float64)
            sums = sums + np.stack(
                [sums_of(outputs[output], output == "strategy") for output in self.outputs], axis=-3
            )
            unsolved += (optima["regime"] >= Regime.infeasible).sum((-2, -1))
        return sums, unsolved

    def finish(self, batches: Any) -> Arrays:
        """Return the result variables, given what `batch_sums` returned for each batch in order.

        A cell in which any run had no plan gets no indices.
        """
        totals: list[Any] = [0.0] * REPLICATES
        unsolved = np.zeros((), np.int64)
        for batch, (sums, count) in enumerate(batches):
            totals[batch % REPLICATES] = totals[batch % REPLICATES] + sums
            unsolved = unsolved + count
        has_plans = (unsolved == 0)[..., None]
        ratios = Ratios(self.design, np.array(totals) * has_plans[..., None, None], self.confidence)
        return self.indices(ratios) | {
            "variance": np.where(has_plans, ratios.variance, np.nan),
            "defined": ratios.variance > 0,
            "changes": ratios.changes.astype(np.int64),
            "reliable": (ratios.changes >= FEWEST_CHANGES) & ratios.have_settled,
            UNSOLVED: unsolved,
        }

    def run(self, run: RunOptions, checkpoint: Place | None) -> xr.Dataset:
        """Run the job with these options, and return its labelled results.

        With a store or many cells, the workers share out the cells, and otherwise the batches of
        samples. `checkpoint` is a folder that keeps finished work, so that a run with no store can
        resume.
        """
        if run.store is not None and checkpoint is not None:
            message = "checkpoint does not go with a store, which resumes by itself"
            raise InputError(message, key="checkpoint", value=checkpoint, allowed="with no store")
        searches = self.study.cells * self.samples * self.design.runs
        note_cost(self.study, searches, timed=run.client is None)
        if run.store is not None or self.study.cells > _FEW_CELLS:
            result = job_results(self, run, checkpoint)
        else:
            sums = job_results(_Batches(self), run, checkpoint)
            arrays = self.finish(zip(sums["sums"].values, sums[UNSOLVED].values, strict=True))
            result = self.labelled(arrays)
        if run.part is None:
            warn_of_cells_without_a_plan(result[UNSOLVED])
        return result


def with_interval(name: str, index: Floats, half_width: Floats) -> Arrays:
    """Return an index and the two ends of its interval, as result variables by name."""
    return {name: index, f"{name}_low": index - half_width, f"{name}_high": index + half_width}


@dataclass(frozen=True)
class _Batches(Job):
    """A job that finds only the sums of an `analysis`, with each batch as a separate task.

    It lets an analysis of few cells be shared among workers, and be resumed from a checkpoint.
    """

    name: ClassVar[str] = "sums"
    marker = UNSOLVED
    stage = "Sampling"

    analysis: IndexJob

    @property
    def axes(self) -> dict[str, Labelled]:
        return {
            "batch": xr.Variable("batch", np.arange(self.analysis.batches))
        } | self.analysis.axes

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        design = self.analysis.design
        sizes = {
            "output": len(self.analysis.outputs),
            "samples": len(design.levels),
            "term": design.terms,
        }
        return {name: xr.Variable(name, np.arange(size)) for name, size in sizes.items()}

    @property
    def variables(self) -> dict[str, Variable]:
        return {"sums": real_variable("sums").along(*self.inner_axes), UNSOLVED: _UNSOLVED_VARIABLE}

    def piece_shape(self) -> tuple[int, ...]:
        """Return the shape of one task's work, which is a single batch in all the cells."""
        return 1, *self.analysis.study.sizes.values()

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return the sums, and the counts of runs with no plan, of the one batch in `region`."""
        sums, unsolved = self.analysis.batch_sums(region[1:], region[0].start)
        return {"sums": sums[None], UNSOLVED: np.asarray(unsolved)[None]}

    def inputs(self) -> dict[str, Any]:
        """Return all that defines the job as JSON data: the analysis' name and its own inputs."""
        return {"job": self.analysis.name} | self.analysis.inputs()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        """Rebuild the job from what `inputs` returned, finding the analysis' class by its name."""
        job_class = next(job for job in IndexJob.__subclasses__() if job.name == inputs["job"])
        return cls(
            job_class.from_inputs({key: value for key, value in inputs.items() if key != "job"})
        )
