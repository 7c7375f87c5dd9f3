"""The job of deciding in every cell of a study, with the same draws in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.draw_scenarios import (
    best_in_hindsight,
    futures_of,
    standard_error,
)
from translocator.analysis.decisions.evppi import Information
from translocator.errors import InputError, not_allowed, unknown_name
from translocator.maps.sample_design import DEFAULT_SAMPLES, Sample, unsolved_error
from translocator.maps.study_job import UncertainJob
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.result_variables import VARIABLES, Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.one_site.robust_plans import CRITERIA, Found, Futures, Plan
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, inputs_of, one_site_of

ALL_CRITERIA = tuple(CRITERIA)
UNSOLVED = "draws_without_a_plan"
# Differences below this share of the return come from rounding, or from stopping short of a limit.
NOISE = 1e-9
_MOST_DRAWS = 1 << 21
_OPTIMA_AT_ONCE = 1 << 21
_QUANTILES = np.arange(101) / 100
_ROUNDING_LOSS = 0.002
_OF_A_PLAN = {
    "rounded_share": "x, rounded with little loss",
    "male_spend": "spend on each male",
    "female_spend": "spend on each female",
    "unspent": "funds left over",
    "expected_value": "mean return",
    "cvar": "mean return in the worst futures",
    "max_regret": "greatest regret",
    "confidence": "share of futures in which these numbers are best",
    "males_unpaid": "share of futures in which the males get too little to count",
    "females_unpaid": "share of futures in which the females get too little to count",
    "search_gap": "most by which any plan could score better",
}


@dataclass(frozen=True)
class DecisionJob(UncertainJob):
    name = "decision"
    marker = UNSOLVED
    stage = "Deciding"

    samples: int
    seed: int
    tail: float
    criteria: Sequence[str]
    evppi: bool

    @classmethod
    def of(
        cls,
        study: Study,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        tail: float = 0.1,
        criteria: Sequence[str] = ALL_CRITERIA,
        evppi: bool = True,
    ) -> Self:
        if (split := one_site_of(study).first.split) != "equal":
            message = f"split = {split!r} is not allowed here; a plan (n, k, x) splits equally"
            raise InputError(message, key="split", value=split, allowed=("equal",))
        names = [criteria] if isinstance(criteria, str) else criteria
        if not isinstance(names, list | tuple) or not names:
            raise not_allowed("criteria", criteria, f"a list of some of {', '.join(CRITERIA)}")
        for name in names:
            if name not in ALL_CRITERIA:
                raise unknown_name("criterion", name, CRITERIA, "criteria")
        sample = Sample.of(inputs_of(study), samples, seed, _MOST_DRAWS)
        chosen = list(dict.fromkeys(names))
        return cls(study, sample.count, sample.seed, read_share("tail", tail), chosen, bool(evppi))

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        axes = {
            "criterion": label_axis("criterion", self.criteria, "what the plan is best at"),
            "quantile": xr.Variable("quantile", _QUANTILES, {"long_name": "share of futures"}),
        }
        if self.evppi:
            axes["parameter"] = label_axis("parameter", self.study.uncertain, "uncertain input")
        return axes

    @property
    def variables(self) -> dict[str, Variable]:
        plan = {name: VARIABLES[name] for name in ("n_males", "n_females", "male_share", "regime")}
        plan |= {name: real_variable(label) for name, label in _OF_A_PLAN.items()}
        found = {name: variable.along("criterion") for name, variable in plan.items()}
        found["regret"] = real_variable("regret").along("criterion", "quantile")
        found["expected_optimum"] = real_variable("mean return, knowing all")
        found["evpi"] = real_variable("expected value of perfect information")
        if self.evppi:
            label = "expected value of knowing one input"
            found["evppi"] = real_variable(label).along("parameter")
            found["evppi_error"] = real_variable("standard error of evppi").along("parameter")
        return found | {UNSOLVED: Variable(np.int32, -1, {"long_name": "draws without a plan"})}

    @property
    def attrs(self) -> dict[str, Any]:
        return {"samples": self.samples, "seed": self.seed, "tail": self.tail} | super().attrs

    def piece_shape(self) -> tuple[int, ...]:
        by_time = 16 if self.evppi and len(self.study.uncertain) > 1 else 512 // len(self.criteria)
        return self.piece_of(min(_OPTIMA_AT_ONCE // self.samples, by_time))

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return Sample(self.samples, self.seed).values(inputs_of(self.study))

    @cached_property
    def _information(self) -> Information:
        return Information(self.study, self.samples, self.seed)

    def optima(self, region: tuple[slice, ...] | None = None) -> tuple[Values, Arrays]:
        """The inputs and the best plan in hindsight, by cell and draw."""
        values = {name: axis[..., None] for name, axis in grid_of(self.study, region).items()}
        values |= self.draws
        shape = np.broadcast_shapes(*map(np.shape, values.values()), self.samples)
        found = best_in_hindsight(self.study, values)
        return values, {name: np.broadcast_to(own, shape) for name, own in found.items()}

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        values, optima = self.optima(region)
        if self.study.cells == 1 and (error := unsolved_error(self.study, values, optima)):
            raise error
        shape = optima["value"].shape[:-1]
        results = self.blank_results(shape)
        axes = [np.ravel(axis) for axis in grid_of(self.study, region).values()]
        for index in np.ndindex(shape):
            cell = {
                name: axis[i] for name, axis, i in zip(self.study.sizes, axes, index, strict=True)
            }
            own = {name: array[index] for name, array in optima.items()}
            for name, value in self._decide(cell, own).items():
                results[name][index] = value
        return results

    def _decide(self, cell: Values, optima: Arrays) -> dict[str, Any]:
        if unsolved := int((optima["regime"] >= Regime.infeasible).sum()):
            return {UNSOLVED: unsolved, "regime": optima["regime"].max()}
        futures = futures_of(self.study, {**cell, **self.draws}, self.samples)
        optimum = futures.records["optimum"] = np.ascontiguousarray(optima["value"])
        size = float(optimum.mean())
        wanted = dict.fromkeys(["expected", *self.criteria])
        best = {name: futures.best_plan(name, self.tail, size) for name in wanted}
        if not np.isfinite(best["expected"].score):
            if self.study.cells == 1:
                raise self._no_common_plan()
            return {UNSOLVED: self.samples, "regime": Regime.infeasible}
        plans = [self._of_a_plan(futures, name, best[name], optima) for name in self.criteria]
        found: dict[str, Any] = {name: [plan[name] for plan in plans] for name in plans[0]}
        gain = size - best["expected"].score
        found |= {UNSOLVED: 0, "expected_optimum": size, "evpi": gain * (gain > NOISE * size)}
        if self.evppi:
            found |= self._worth(cell, futures, best["expected"].plan, found["evpi"], size)
        return found

    def _of_a_plan(
        self, futures: Futures, name: str, best: Found, optima: Arrays
    ) -> dict[str, Any]:
        (n, k, x), optimum = best.plan, futures.records["optimum"]
        (cvar,), (returns,) = futures.score([best.plan], "cvar", self.tail)
        regret = np.where(optimum - returns > NOISE * optimum, optimum - returns, 0.0)
        ordered = np.sort(regret)
        rounded = self._rounded(futures, name, best, float(optimum.mean()))
        unpaid = futures.brinks(best.plan).unpaid
        funds = futures.records["funds"].mean()
        shares = np.array([rounded.x, 1 - rounded.x])
        male, female = np.minimum(futures.brinks(rounded).needed, shares * funds)
        return {
            "n_males": n,
            "n_females": k,
            "male_share": x,
            "regime": Regime.of_counts(n, k),
            "rounded_share": rounded.x,
            "male_spend": male / max(n, 1),
            "female_spend": female / max(k, 1),
            "unspent": left if (left := funds - male - female) > NOISE * funds else 0.0,
            "expected_value": returns.mean(),
            "cvar": cvar,
            "max_regret": ordered[-1],
            "regret": np.interp(_QUANTILES * (len(ordered) - 1), np.arange(len(ordered)), ordered),
            "confidence": ((optima["n_males"] == n) & (optima["n_females"] == k)).mean(),
            "males_unpaid": unpaid[0],
            "females_unpaid": unpaid[1],
            "search_gap": best.gap,
        }

    def _rounded(self, futures: Futures, name: str, best: Found, size: float) -> Plan:
        """The shortest decimal that scores nearly as well. A best x often lies on a brink, where
        rounding it the wrong way leaves a sex below its entry cost."""
        n, k, x = best.plan
        for unit in 10.0 ** np.arange(3, 12):
            sides = [Plan(n, k, whole / unit) for whole in (np.floor(x * unit), np.ceil(x * unit))]
            scores = futures.score(sides, name, self.tail)[0]
            if scores.max() >= best.score - _ROUNDING_LOSS * size:
                nearest = int(x * unit % 1 > 0.5)
                return sides[nearest if scores[nearest] == scores.max() else 1 - nearest]
        return best.plan

    def _worth(
        self, cell: Values, futures: Futures, plan: Plan, evpi: float, size: float
    ) -> Arrays:
        varies = np.array([own.low < own.high for own in self.study.uncertain.values()], bool)
        if evpi > 0 and varies.sum() > 1:
            tolerance = max(1e-3 * evpi, NOISE * size)
            worth, error = self._information.worth(cell, plan, futures.limits(), tolerance)
            return {"evppi": np.clip(worth, 0, evpi), "evppi_error": error}
        regret = futures.records["optimum"] - futures.score([plan])[1][0]
        return {
            "evppi": varies * evpi,
            "evppi_error": varies * (evpi > 0) * standard_error(regret, 16),
        }

    def _no_common_plan(self) -> InputError:
        return InputError(
            "no one plan meets min_males, min_females, max_males and max_females in every sample; "
            f"loosen them, or narrow {', '.join(self.study.uncertain)}",
            key="study",
            value=self.study,
            allowed="limits that one plan can keep in every sample",
        )
