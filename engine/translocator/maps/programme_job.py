"""The job of allocating a programme in every cell of a study, and in every draw.

A programme moves several kinds of animal to several sites from one budget. A *cell* has one value
for every axis, and a *draw* one for every uncertain input. Each cell, in each draw, needs a search
of its own. A *piece* is a region of them that is computed at once.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.arguments.defaults import DefaultFloat, is_default
from translocator.maps.sample_design import DEFAULT_SLOW_SAMPLES, Sample
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime, Variable
from translocator.solver.labelled_arrays import Labelled
from translocator.solver.programmes.clashing_rules import no_plan_error
from translocator.store.format.blocks import squarish
from translocator.study.programmes.programme_keys import SEARCH_KEYS
from translocator.study.programmes.programme_problem import DEFAULT_GAP, read_search_limits
from translocator.study.resolving import grid_of
from translocator.study.study import Study, inputs_of, programme_of

# The default of the argument `gap`. It stands for the study's own key `gap`, if that is set.
GAP_OF_THE_STUDY = DefaultFloat(DEFAULT_GAP)
# A piece holds at most this many numbers in each variable that runs over sites and kinds.
_NUMBERS_AT_ONCE = 1 << 14
# A small job is still cut up, so that it is shared among workers and shows progress.
_FEWEST_BLOCKS = 8


@dataclass(frozen=True)
class ProgrammeJob(StudyJob):
    """The job of finding each cell's best plan. With uncertain inputs, `draw` is the last axis."""

    name = "programme"
    marker = "regime"
    stage = "Allocating"

    # A search stops once no plan can be better by this share of the return, or after these seconds.
    gap: float
    time_limit: float | None
    # The number of draws, which is 0 if nothing is uncertain.
    samples: int
    seed: int

    @classmethod
    def of(
        cls,
        study: Study,
        gap: float = GAP_OF_THE_STUDY,
        time_limit: float | None = None,
        samples: int = DEFAULT_SLOW_SAMPLES,
        seed: int = 0,
    ) -> Self:
        """Check the arguments of `allocate`, and make the job.

        If `gap` or `time_limit` is left at its default, the study's own is used.
        """
        problem = programme_of(study)
        limits = read_search_limits(
            problem.gap if is_default(gap) else gap,
            problem.time_limit if time_limit is None else time_limit,
        )
        sample = Sample.of(problem.inputs, samples, seed) if study.uncertain else Sample(0, 0)
        return cls(study, *limits, sample.count, sample.seed)

    @property
    def axes(self) -> dict[str, Labelled]:
        draws = xr.Variable("draw", np.arange(self.samples), {"long_name": "draw"})
        return super().axes | ({"draw": draws} if self.samples else {})

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return programme_of(self.study).inner_axes

    @property
    def variables(self) -> dict[str, Variable]:
        return programme_of(self.study).variables

    @property
    def attrs(self) -> dict[str, Any]:
        draw_attrs = {"samples": self.samples, "seed": self.seed} if self.samples else {}
        return {"gap": self.gap} | draw_attrs | super().attrs

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Return what differs between the two studies or, if nothing does, between the options.

        The studies' keys `gap` and `time_limit` are ignored, unless a study variable has that name.
        The job's own limits are the ones that count, whether a key or an argument gave them.
        """
        return {
            key: values
            for key, values in super().differences(other).items()
            if key not in SEARCH_KEYS or key in inputs_of(self.study).variables
        } or {
            key: (value, other.options()[key])
            for key, value in self.options().items()
            if value != other.options()[key]
        }

    def piece_shape(self) -> tuple[int, ...]:
        """Return a shape with nearly equal sides, as cells share no work along any axis."""
        sizes = {name: axis.size for name, axis in self.axes.items()}
        most = _NUMBERS_AT_ONCE // math.prod(axis.size for axis in self.inner_axes.values())
        room = min(most, self.study.block_cells or -(-math.prod(sizes.values()) // _FEWEST_BLOCKS))
        lengths = squarish(sizes, max(room, 1))
        return tuple(lengths[name] for name in sizes)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """The values of each uncertain input, by draw."""
        return Sample(self.samples, self.seed).values(inputs_of(self.study)) if self.samples else {}

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Search each cell and draw of `region`, which has a slice for each of the job's axes.

        A job with no axes has a single programme. If its minimums cannot be met, that raises an
        `InputError` which says why, where a cell of a sweep would only be marked infeasible.
        """
        problem = programme_of(self.study)
        values = grid_of(self.study, region[: len(self.study.sizes)])
        if self.samples:
            values = {name: points[..., None] for name, points in values.items()}
            values |= {name: drawn[region[-1]] for name, drawn in self.draws.items()}
        results = problem.search(values, self.gap, self.time_limit)
        if not region and results["regime"] == Regime.infeasible:
            raise no_plan_error(problem.programme({}))
        return results
