"""The job of sharing the optimum's variance among the uncertain inputs, in every cell of a study.

`sobol` and `shapley` both build on it. Each *base sample* needs several *runs* of the solver, and
an *output* is a result of those, such as the best return. *Terms* that compare the runs' outputs
are summed over the samples, and an *index*, which is a share of the variance, is a ratio of such
sums. A *level* is a number of samples at which the sums are kept, to show how the indices converge.

The samples are divided among independent *replicates*, whose spread gives the intervals. A *block*
is the samples of a replicate that are drawn at once, and a *batch* is some consecutive blocks of
one replicate. Sums are always added within each batch and then across the batches, so the result
has the same bits whether the workers share out the cells or the batches.

The solver is quickest on many cells that differ only in their *population*: the resident females φ
and males μ. So a map is cut into large pieces of those, each solved for a few samples at a time.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from translocator.analysis.decisions.draw_scenarios import population_axes
from translocator.analysis.sensitivity.replicates import (
    FEWEST_CHANGES,
    REPLICATES,
    BlockSums,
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
from translocator.store.format.blocks import squarish
from translocator.store.job import Job
from translocator.study.record_warnings import warn_if_optima_outrun_records
from translocator.study.resolving import grid_of
from translocator.study.study import Study, has_sites, problem_of

DEFAULT_SAMPLES, _DEFAULT_SLOW_SAMPLES = DefaultInt(1 << 13), 512
# This result variable counts the runs of a cell that are invalid or infeasible.
UNSOLVED = "samples_without_a_plan"
_UNSOLVED_VARIABLE = Variable(np.int64, -1, {"long_name": "samples without a plan"})
# This many solves repay the cost of calling the solver, and need only some tens of megabytes.
_SOLVES_AT_ONCE = 1 << 19
# A piece of a map has at most this many solves, or searches of a programme, and this many sums.
_SOLVES_IN_PIECE, _SLOW_SOLVES_IN_PIECE, _SUMS_IN_PIECE = 1 << 27, 1 << 13, 1 << 23
# Cells that differ only in their population are kept together up to this many, even if that leaves
# a small map only this few pieces to share among the workers.
_CELLS_KEPT_TOGETHER, _FEWEST_PIECES = 2500, 4
_MOST_BATCHES = 64 * REPLICATES
# With no more cells than this, the samples are shared among the workers, and not the cells.
_FEW_CELLS = 16

# Such a function takes a slice of a block's samples, one output of them by (run, sample, cell), and
# whether that output is a category. It returns their terms by (term, sample, cell).
TermsOf = Callable[[slice, NDArray[Any], bool], Floats]
# These are a batch's sums by (cells..., output, level, term), and each cell's runs with no plan.
BatchSums = tuple[Floats, NDArray[np.int64]]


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
    def runs_of(self, block: int) -> tuple[dict[str, Floats], TermsOf]:
        """Return a block's inputs by (sample, run), and the function that gives their terms."""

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
        study, design = self.study, self.design
        solves = _SLOW_SOLVES_IN_PIECE if problem_of(study).is_slow else _SOLVES_IN_PIECE
        sums_in_cell = (REPLICATES + len(design.levels)) * len(self.outputs) * design.terms
        most_cells = min(solves // (design.samples * design.runs), _SUMS_IN_PIECE // sums_in_cell)
        usual = self.piece_shape_within(most_cells)
        shared = [] if has_sites(study) else population_axes(study, study.sizes)
        if len(shared) < 2:
            return usual
        together = min(study.block_cells or study.cells // _FEWEST_PIECES, _CELLS_KEPT_TOGETHER)
        room = max(math.prod(usual), min(together, most_cells))
        lengths = squarish({name: study.sizes[name] for name in shared}, room)
        others = {name: size for name, size in study.sizes.items() if name not in shared}
        lengths |= squarish(others, max(math.prod(usual) // math.prod(lengths.values()), 1))
        return tuple(lengths[name] for name in study.sizes)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return every result variable over a region of the map, from all the batches in turn."""
        return self.finish(lambda batch: self.batch_sums(region, batch))

    def batch_sums(self, region: tuple[slice, ...], batch: int) -> BatchSums:
        """Solve one batch of samples in every cell of a region of the map, and return its sums.

        In a study of one cell, a run with no plan raises an error.
        """
        design, cells = self.design, grid_of(self.study, region)
        shape = np.broadcast_shapes(*map(np.shape, cells.values()))
        unsolved = np.zeros(math.prod(shape), np.int64)
        sums = np.zeros((len(self.outputs), len(design.levels), design.terms, len(unsolved)))
        fitting = max(_SOLVES_AT_ONCE // (len(unsolved) * design.runs), 1)
        samples_at_once, blocks = 1 << (fitting.bit_length() - 1), design.blocks // self.batches
        for turn in range(blocks):
            block = batch % REPLICATES + REPLICATES * (batch // REPLICATES * blocks + turn)
            runs, terms_of = self.runs_of(block)
            block_sums = {name: BlockSums(design, block) for name in self.outputs}
            for first in range(0, design.block_samples, samples_at_once):
                samples = slice(first, first + samples_at_once)
                optima = self._solve(cells, {name: run[samples] for name, run in runs.items()})
                unsolved += (optima["regime"] >= Regime.infeasible).sum((-2, -1)).ravel()
                for name, output in self._outputs_of(optima):
                    block_sums[name].add(terms_of(samples, output, name == "strategy"))
            for name, totals in zip(self.outputs, sums, strict=True):
                block_sums[name].add_to(totals)
        return np.moveaxis(sums, -1, 0).reshape(*shape, *sums.shape[:-1]), unsolved.reshape(shape)

    def _solve(self, cells: dict[str, Floats], runs: dict[str, Floats]) -> Arrays:
        """Return the optima by (cells..., sample, run). A lone cell must have a plan in each."""
        values = {name: axis[..., None, None] for name, axis in cells.items()} | runs
        optima = problem_of(self.study).solve(values, extras=False)
        if self.study.cells == 1 and (error := unsolved_error(self.study, values, optima)):
            raise restated(error, "the analysis stopped at its first bad block:")
        return optima

    def _outputs_of(self, optima: Arrays) -> Iterator[tuple[str, Floats]]:
        """Yield each output's name, and its values by (run, sample, cell) with 0 for any NaN."""
        for name in self.outputs:
            # Strategies are only ever compared for equality, so a code is no more than a name.
            is_code = name == "strategy"
            result = problem_of(self.study).strategies().codes(optima) if is_code else optima[name]
            output = np.moveaxis(result, (-1, -2), (0, 1)).astype(np.float64, order="C")
            if result.dtype.kind == "f" and not np.isfinite(output).all():
                np.nan_to_num(output, copy=False)
            yield name, output.reshape(*output.shape[:2], -1)

    def finish(self, sums_of: Callable[[int], BatchSums]) -> Arrays:
        """Return the result variables, given a function that returns any batch's sums.

        A cell in which any run had no plan gets no indices.
        """
        unsolved = np.zeros((), np.int64)

        def replicate_sums(replicate: int) -> Floats:
            """Add up the batches of one replicate, and count their runs that had no plan."""
            nonlocal unsolved
            total = np.zeros(())
            for sums, count in map(sums_of, range(replicate, self.batches, REPLICATES)):
                total, unsolved = total + sums, unsolved + count
            return total

        ratios = Ratios(self.design, map(replicate_sums, range(REPLICATES)), self.confidence)
        results = self.indices(ratios) | {
            "variance": ratios.variance,
            "defined": ratios.variance > 0,
            "changes": ratios.changes.astype(np.int64),
            "reliable": (ratios.changes >= FEWEST_CHANGES) & ratios.have_settled,
        }
        for array in results.values():
            array[unsolved > 0] = np.nan if array.dtype.kind == "f" else 0
        return results | {UNSOLVED: unsolved}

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
            batches = job_results(_Batches(self), run, checkpoint)
            sums, unsolved = batches["sums"].values, batches[UNSOLVED].values
            result = self.labelled(self.finish(lambda batch: (sums[batch], unsolved[batch])))
        if run.part is None:
            warn_of_cells_without_a_plan(result[UNSOLVED])
            warn_if_optima_outrun_records(problem_of(self.study))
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
