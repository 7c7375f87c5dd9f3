"""The job of choosing a plan under uncertainty in every cell of a study.

A plan moves n males and k females, and gives the males a share x of the funds. It is scored over
draws of the uncertain inputs, which are the same in every cell. Its *regret* in a draw is its
shortfall from that draw's own optimum, the best plan in hindsight. The expected value of perfect
information (EVPI) is the least mean regret of any plan, and an input's EVPPI is the part of that
which learning this one input would save.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.draw_scenarios import (
    best_in_hindsight,
    draw_set_of,
    has_settled_mean,
    standard_error,
)
from translocator.analysis.decisions.evppi import EvppiEstimator
from translocator.analysis.decisions.missed_values import widened_error
from translocator.analysis.decisions.paid_plans import (
    NOISE,
    PAID_LABELS,
    describe_paid_plan,
    regret_of,
)
from translocator.errors import Hint, InputError, not_allowed, unknown_name
from translocator.maps.sample_design import DEFAULT_SAMPLES, Sample, unsolved_error
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.result_variables import VARIABLES, Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.one_site.robust_plans import CRITERIA, DrawSet, Plan, SearchResult
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, inputs_of, one_site_of

ALL_CRITERIA = tuple(CRITERIA)
# This result variable counts the draws of a cell that are invalid or infeasible.
UNSOLVED = "draws_without_a_plan"
# All the draws of one cell are held in memory together, which limits their number.
_MOST_DRAWS = 1 << 21
# A piece of the map holds at most this many optima in hindsight, one for each cell and draw.
_OPTIMA_AT_ONCE = 1 << 21
# Regret is reported at each whole percentile.
_QUANTILES = np.arange(101) / 100
# These variables describe each criterion's best plan, and have these long names.
_PLAN_LABELS = {
    "expected_value": "mean return",
    "cvar": "mean return in the worst futures",
    "max_regret": "greatest regret",
    "confidence": "share of futures in which these numbers are best",
    "search_gap": "most by which any plan could score better",
} | PAID_LABELS


@dataclass(frozen=True)
class DecisionJob(StudyJob):
    """The job that `decide` runs. Its fields are that function's arguments, which `of` checks."""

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
        """Return the job for these arguments of `decide`, or raise an `InputError` if one is bad.

        The study must be of one site, with an equal split. `samples` becomes the number of draws
        that are really made, and a criterion that is named twice is kept once.
        """
        if (split := one_site_of(study, Hint.ALLOCATE_EACH_DRAW).first.split) != "equal":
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
        plan |= {name: real_variable(label) for name, label in _PLAN_LABELS.items()}
        variables = {name: variable.along("criterion") for name, variable in plan.items()}
        variables["regret"] = real_variable("regret").along("criterion", "quantile")
        variables["expected_optimum"] = real_variable("mean return, knowing all")
        variables["least_funds"] = real_variable("least funds in any future")
        variables["evpi"] = real_variable("expected value of perfect information")
        variables["reliable"] = Variable(np.bool_, False, {"long_name": "the means have settled"})
        if self.evppi:
            label = "expected value of knowing one input"
            variables["evppi"] = real_variable(label).along("parameter")
            variables["evppi_error"] = real_variable("standard error of evppi").along("parameter")
        return variables | {UNSOLVED: Variable(np.int32, -1, {"long_name": "draws without a plan"})}

    @property
    def attrs(self) -> dict[str, Any]:
        return {"samples": self.samples, "seed": self.seed, "tail": self.tail} | super().attrs

    def piece_shape(self) -> tuple[int, ...]:
        """Return the shape of a region with few enough cells to fit in memory and to finish soon.

        Estimating the EVPPI of several inputs takes far longer than the rest of a cell's work.
        """
        by_time = 16 if self.evppi and len(self.study.uncertain) > 1 else 512 // len(self.criteria)
        return self.piece_shape_within(min(_OPTIMA_AT_ONCE // self.samples, by_time))

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Return each uncertain input's value in every draw."""
        return Sample(self.samples, self.seed).values(inputs_of(self.study))

    @cached_property
    def _evppi_estimator(self) -> EvppiEstimator:
        """Return the estimator that all cells share, so that its draws are made only once."""
        return EvppiEstimator(self.study, self.samples, self.seed)

    def optima(self, region: tuple[slice, ...] | None = None) -> tuple[Values, Arrays]:
        """Return the inputs and the best plans in hindsight, for a region or for the whole map.

        The plans' arrays have the region's dimensions and then one for the draws. The inputs
        broadcast to that shape.
        """
        values = {name: axis[..., None] for name, axis in grid_of(self.study, region).items()}
        values |= self.draws
        shape = np.broadcast_shapes(*map(np.shape, values.values()), self.samples)
        optima = best_in_hindsight(self.study, values)
        return values, {name: np.broadcast_to(array, shape) for name, array in optima.items()}

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return every result variable over a region of the map, deciding one cell at a time.

        If some draws have no plan, a study of one cell raises an error, and a map marks the cell.
        """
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
            cell_optima = {name: array[index] for name, array in optima.items()}
            for name, value in self._decide_cell(cell, cell_optima).items():
                results[name][index] = value
        return results

    def _decide_cell(self, cell: Values, optima: Arrays) -> dict[str, Any]:
        """Return one cell's results by name, given its axis values and its optimum in each draw.

        If some draw has no plan, or no one plan keeps the limits in every draw, the results are
        only UNSOLVED and the regime that says why.
        """
        if unsolved := int((optima["regime"] >= Regime.infeasible).sum()):
            return {UNSOLVED: unsolved, "regime": optima["regime"].max()}
        draw_set = draw_set_of(self.study, {**cell, **self.draws}, self.samples)
        optimum = draw_set.records["optimum"] = np.ascontiguousarray(optima["value"])
        mean_optimum = float(optimum.mean())
        # The EVPI needs the best expected return, even if that criterion was not asked for.
        criteria = dict.fromkeys(["expected", *self.criteria])
        best = {name: draw_set.best_plan(name, self.tail, mean_optimum) for name in criteria}
        if not np.isfinite(best["expected"].score):
            if self.study.cells == 1:
                raise self._no_common_plan_error()
            return {UNSOLVED: self.samples, "regime": Regime.infeasible}
        plans = [self._describe_plan(draw_set, name, best[name], optima) for name in self.criteria]
        results: dict[str, Any] = {name: [plan[name] for plan in plans] for name in plans[0]}
        mean_regret = mean_optimum - best["expected"].score
        evpi = mean_regret * (mean_regret > NOISE * mean_optimum)
        results |= {UNSOLVED: 0, "expected_optimum": mean_optimum, "evpi": evpi}
        results["least_funds"] = draw_set.records["funds"].min()
        results["reliable"] = has_settled_mean(optimum)
        if self.evppi:
            results |= self._evppi_results(
                cell, draw_set, best["expected"].plan, evpi, mean_optimum
            )
        return results

    def _describe_plan(
        self, draw_set: DrawSet, criterion: str, best: SearchResult, optima: Arrays
    ) -> dict[str, Any]:
        """Return the result variables of the best plan by one criterion, exact and as paid."""
        n, k, x = best.plan
        (cvar,), (returns,) = draw_set.score([best.plan], "cvar", self.tail)
        ordered = np.sort(regret_of(draw_set, returns))
        return {
            "n_males": n,
            "n_females": k,
            "male_share": x,
            "regime": Regime.of_counts(n, k),
            "expected_value": returns.mean(),
            "cvar": cvar,
            "max_regret": ordered[-1],
            "regret": np.interp(_QUANTILES * (len(ordered) - 1), np.arange(len(ordered)), ordered),
            "confidence": ((optima["n_males"] == n) & (optima["n_females"] == k)).mean(),
            "search_gap": best.gap,
        } | describe_paid_plan(draw_set, criterion, self.tail, best)

    def _evppi_results(
        self, cell: Values, draw_set: DrawSet, plan: Plan, evpi: float, mean_optimum: float
    ) -> Arrays:
        """Return each uncertain input's EVPPI and its standard error, as result variables.

        `plan` has the best expected return. No estimate is needed if the EVPI is 0, or if only one
        input varies, since learning that input is then worth the whole EVPI.
        """
        distributions = self.study.uncertain.values()
        varies = np.array([values.low < values.high for values in distributions], bool)
        regret = draw_set.records["optimum"] - draw_set.score([plan])[1][0]
        if evpi > 0 and varies.sum() > 1:
            tolerance = max(1e-3 * evpi, NOISE * mean_optimum)
            evppi, error = self._evppi_estimator.estimate(cell, plan, draw_set.limits(), tolerance)
            for i, (name, tried) in enumerate(self._evppi_estimator.values_tried.items()):
                if tried is not None:
                    error[i] = widened_error(error[i], self.draws[name], regret, *tried)
            return {"evppi": np.clip(evppi, 0, evpi), "evppi_error": error}
        return {
            "evppi": varies * evpi,
            "evppi_error": varies * (evpi > 0) * standard_error(regret, blocks=16),
        }

    def _no_common_plan_error(self) -> InputError:
        """Return the error for draws that each have a plan, but whose limits no one plan keeps."""
        return InputError(
            "no one plan meets min_males, min_females, max_males and max_females in every sample; "
            f"loosen them, or narrow {', '.join(self.study.uncertain)}",
            key="study",
            value=self.study,
            allowed="limits that one plan can keep in every sample",
        )
