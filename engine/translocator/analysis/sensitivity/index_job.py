"""The job of sharing the optimum's variance among the uncertain inputs, in every cell."""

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
from translocator.maps.study_job import UncertainJob, job_results, warn_of_cells_without_a_plan
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.result_variables import Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.store.job import Job
from translocator.study.resolving import grid_of
from translocator.study.study import Study, problem_of

DEFAULT_SAMPLES, _DEFAULT_SLOW_SAMPLES = DefaultInt(1 << 13), 512
UNSOLVED = "samples_without_a_plan"
_COUNT = Variable(np.int64, -1, {"long_name": "samples without a plan"})
_SOLVES_AT_ONCE = 1 << 21
# A block of a programme's map holds about this many searches, and at least one cell.
_SLOW_SOLVES_IN_BLOCK = 1 << 13
_MOST_BATCHES = 64 * REPLICATES
# With no more cells than this, the samples are shared among the workers, and not the cells.
_FEW_CELLS = 16

# From one output by (..., sample, run), and whether it is a category, to its sums.
Summing = Callable[[Floats, bool], Floats]


@dataclass(frozen=True)
class IndexJob(UncertainJob):
    marker = UNSOLVED
    stage = "Sampling"

    samples: int
    seed: int
    confidence: float

    @classmethod
    def checked(cls, study: Study, samples: int, seed: int, confidence: float, *own: Any) -> Self:
        require_uncertainty(study)
        if is_default(samples) and problem_of(study).is_slow:
            samples = _DEFAULT_SLOW_SAMPLES
        count = sample_count(samples, seed, 2 * REPLICATES, 1 << 40)
        return cls(study, count, int(seed), read_share("confidence", confidence), *own)

    @property
    @abstractmethod
    def design(self) -> Replicates: ...

    @abstractmethod
    def runs_of(self, block: int) -> tuple[dict[str, Floats], Summing]:
        """The inputs by sample and run, and how to sum an output of those."""

    @abstractmethod
    def indices(self, ratios: Ratios) -> Arrays:
        """Its own variables."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs whose variance is shared out."""
        return *problem_of(self.study).numeric_outputs, "strategy"

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return {"output": label_axis("output", self.outputs, "output of the solver")}

    @property
    def variables(self) -> dict[str, Variable]:
        own = {
            "variance": real_variable("variance of the output"),
            "defined": Variable(
                np.bool_, False, {"long_name": "the output varies, so has indices"}
            ),
            "changes": Variable(np.int64, -1, {"long_name": "base samples in which it changed"}),
            "reliable": Variable(np.bool_, False, {"long_name": "it changed in enough samples"}),
        }
        return {name: variable.along("output") for name, variable in own.items()} | {
            UNSOLVED: _COUNT
        }

    def with_intervals(self, name: str, label: str, *dims: str) -> dict[str, Variable]:
        ends = {
            f"{name}_{e}": f"{e} end of the {self.confidence:.4g} interval of {name}"
            for e in ("low", "high")
        }
        return {key: real_variable(own).along(*dims) for key, own in ({name: label} | ends).items()}

    @property
    def attrs(self) -> dict[str, Any]:
        own = {"samples": self.samples, "seed": self.seed, "confidence": self.confidence}
        return own | super().attrs

    @property
    def batches(self) -> int:
        """Runs of one replicate's blocks. Sums are added within a batch, and then across them."""
        return min(self.design.blocks, _MOST_BATCHES)

    def piece_shape(self) -> tuple[int, ...]:
        design = self.design
        solves = _SLOW_SOLVES_IN_BLOCK if problem_of(self.study).is_slow else 64 * _SOLVES_AT_ONCE
        by_time = solves // (design.samples * design.runs)
        return self.piece_of(min(_SOLVES_AT_ONCE // (design.rows * design.runs), by_time))

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        return self.finish(self.batch_sums(region, batch) for batch in range(self.batches))

    def batch_sums(self, region: tuple[slice, ...], batch: int) -> tuple[Floats, Any]:
        """By (cells..., output, level, term), and how many samples of each cell had no plan."""
        each, sums, unsolved = self.design.blocks // self.batches, np.zeros(()), 0
        cells = {name: axis[..., None, None] for name, axis in grid_of(self.study, region).items()}
        problem = problem_of(self.study)
        for turn in range(each):
            runs, summed = self.runs_of(
                batch % REPLICATES + REPLICATES * (batch // REPLICATES * each + turn)
            )
            found = problem.solve(cells | runs, extras=False)
            if self.study.cells == 1 and (error := unsolved_error(self.study, cells | runs, found)):
                raise restated(error, "the analysis stopped at its first bad block:")
            outputs = {
                name: np.nan_to_num(found[name].astype(np.float64))
                for name in problem.numeric_outputs
            }
            # Strategies are only ever compared for equality, so a code is no more than a name.
            outputs["strategy"] = problem.strategies().codes(found).astype(np.float64)
            sums = sums + np.stack(
                [summed(outputs[n], n == "strategy") for n in self.outputs], axis=-3
            )
            unsolved += (found["regime"] >= Regime.infeasible).sum((-2, -1))
        return sums, unsolved

    def finish(self, batches: Any) -> Arrays:
        """From each batch's result, in order."""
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
            "reliable": ratios.changes >= FEWEST_CHANGES,
            UNSOLVED: unsolved,
        }

    def run(self, run: RunOptions, checkpoint: Place | None) -> xr.Dataset:
        if run.store is not None and checkpoint is not None:
            message = "checkpoint does not go with a store, which resumes by itself"
            raise InputError(message, key="checkpoint", value=checkpoint, allowed="with no store")
        searches = self.study.cells * self.samples * self.design.runs
        note_cost(self.study, searches, timed=run.client is None)
        if run.store is not None or self.study.cells > _FEW_CELLS:
            result = job_results(self, run, checkpoint)
        else:
            sums = job_results(_Batches(self), run, checkpoint)
            found = self.finish(zip(sums["sums"].values, sums[UNSOLVED].values, strict=True))
            result = self.labelled(found)
        if run.part is None:
            warn_of_cells_without_a_plan(result[UNSOLVED])
        return result


def with_ends(name: str, index: Floats, half_width: Floats) -> Arrays:
    return {name: index, f"{name}_low": index - half_width, f"{name}_high": index + half_width}


@dataclass(frozen=True)
class _Batches(Job):
    """The sums of an analysis of few cells, with a block for each batch of its samples."""

    name: ClassVar[str] = "sums"
    marker = UNSOLVED
    stage = "Sampling"

    whole: IndexJob

    @property
    def axes(self) -> dict[str, Labelled]:
        return {"batch": xr.Variable("batch", np.arange(self.whole.batches))} | self.whole.axes

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        design = self.whole.design
        sizes = {
            "output": len(self.whole.outputs),
            "samples": len(design.levels),
            "term": design.terms,
        }
        return {name: xr.Variable(name, np.arange(size)) for name, size in sizes.items()}

    @property
    def variables(self) -> dict[str, Variable]:
        return {"sums": real_variable("sums").along(*self.inner_axes), UNSOLVED: _COUNT}

    def piece_shape(self) -> tuple[int, ...]:
        return 1, *self.whole.study.sizes.values()

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        sums, unsolved = self.whole.batch_sums(region[1:], region[0].start)
        return {"sums": sums[None], UNSOLVED: np.asarray(unsolved)[None]}

    def inputs(self) -> dict[str, Any]:
        return {"job": self.whole.name} | self.whole.inputs()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        kind = next(own for own in IndexJob.__subclasses__() if own.name == inputs["job"])
        return cls(kind.from_inputs({key: own for key, own in inputs.items() if key != "job"}))
