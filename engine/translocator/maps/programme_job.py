"""The job of allocating a programme in every cell of a study, and in every draw."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.errors import InputError, not_allowed
from translocator.maps.sample_design import Default, Sample
from translocator.maps.study_job import UncertainJob
from translocator.model.parameters import Arrays, Floats, read_number
from translocator.model.programme import Programme
from translocator.model.programme_checks import check_programme, clash_of, too_dear
from translocator.model.result_variables import VARIABLES, Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.programmes.programme_search import Allocation, search_programme
from translocator.store.format.blocks import squarish
from translocator.study.recording import labelled_axes
from translocator.study.study import Study, inputs_of, programme_of

DEFAULT_DRAWS = Default(256)
_NUMBERS_AT_ONCE = 1 << 14
_FEWEST_BLOCKS = 8
RESULTS = {
    **{name: VARIABLES[name] for name in ("value", "error_bound", "attained", "regime")},
    "unspent": real_variable("funds left over"),
    "site_value": real_variable("return from the site").along("site"),
    "site_spend": real_variable("all that is spent on the site").along("site"),
    "moved": Variable(np.int32, -1, {"long_name": "animals moved"}).along("site", "kind"),
    "spend": real_variable("spend on each animal, without transport").along("site", "kind"),
}


@dataclass(frozen=True)
class ProgrammeJob(UncertainJob):
    name = "programme"
    marker = "regime"
    stage = "Allocating"

    gap: float
    time_limit: float | None
    # 0 if nothing is uncertain.
    samples: int
    seed: int

    @classmethod
    def of(
        cls,
        study: Study,
        gap: float = 1e-9,
        time_limit: float | None = None,
        samples: int = DEFAULT_DRAWS,
        seed: int = 0,
    ) -> Self:
        programme_of(study)
        if not 0 <= read_number("gap", gap) < 1:
            raise not_allowed("gap", gap, "a share of the return, from 0 to below 1")
        if time_limit is not None and not read_number("time_limit", time_limit) >= 0:
            raise not_allowed("time_limit", time_limit, "a number of seconds, 0 or more")
        sample = Sample.of(inputs_of(study), samples, seed) if study.uncertain else Sample(0, 0)
        limit = None if time_limit is None else float(time_limit)
        return cls(study, float(gap), limit, sample.count, sample.seed)

    @property
    def axes(self) -> dict[str, Labelled]:
        draws = xr.Variable("draw", np.arange(self.samples), {"long_name": "draw"})
        return labelled_axes(inputs_of(self.study)) | ({"draw": draws} if self.samples else {})

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        structure = programme_of(self.study)
        return {
            "site": label_axis("site", structure.sites, "site"),
            "kind": label_axis("kind", structure.kinds, "kind of animal"),
        }

    @property
    def variables(self) -> dict[str, Variable]:
        return RESULTS

    @property
    def attrs(self) -> dict[str, Any]:
        drawn = {"samples": self.samples, "seed": self.seed} if self.samples else {}
        return {"gap": self.gap} | drawn | super().attrs

    def piece_shape(self) -> tuple[int, ...]:
        sizes, structure = (
            {name: own.size for name, own in self.axes.items()},
            programme_of(self.study),
        )
        most = _NUMBERS_AT_ONCE // (len(structure.sites) * len(structure.kinds))
        room = min(most, self.study.block_cells or -(-math.prod(sizes.values()) // _FEWEST_BLOCKS))
        lengths = squarish(sizes, max(room, 1))
        return tuple(lengths[name] for name in sizes)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return Sample(self.samples, self.seed).values(inputs_of(self.study)) if self.samples else {}

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        structure = programme_of(self.study)
        along = [{name: points} for name, points in structure.inputs.axes.items()]
        along += [self.draws] * bool(self.samples)
        parts = [
            {k: v[cut] for k, v in own.items()} for own, cut in zip(along, region, strict=True)
        ]
        shape = tuple(len(next(iter(part.values()))) for part in parts)
        results = self.blank_results(shape)
        for index in np.ndindex(shape):
            cell = {k: v[i] for part, i in zip(parts, index, strict=True) for k, v in part.items()}
            for name, value in self._allocate(structure.programme(cell), bool(shape)).items():
                results[name][index] = value
        return results

    def _allocate(self, programme: Programme, is_one_of_many: bool) -> dict[str, Any]:
        try:
            check_programme(programme)
        except InputError:
            return {"regime": Regime.invalid}
        clash = clash_of(programme)
        outcome = None if clash else search_programme(programme, self.gap, self.time_limit)
        if outcome and outcome.plans:
            return results_of(programme, outcome.plans[0]) | {"error_bound": outcome.error_bound}
        if is_one_of_many:
            return {"regime": Regime.infeasible}
        raise clash or too_dear(programme)


def results_of(programme: Programme, plan: Allocation) -> dict[str, Any]:
    moved, males = plan.moved, programme.is_male
    spend = np.where(moved > 0, programme.entry_costs + plan.surplus, 0.0)
    costs = programme.site_costs(moved, spend)
    left = programme.funds - costs.sum()
    return {
        "value": plan.value,
        "attained": plan.attained,
        "regime": Regime.of_counts(moved[:, males].sum(), moved[:, ~males].sum()),
        "unspent": left if left > 1e-11 * programme.funds else 0.0,
        "site_value": programme.site_values(moved, plan.surplus),
        "site_spend": costs,
        "moved": moved,
        "spend": spend,
    }
