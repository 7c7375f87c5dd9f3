"""The job of choosing a plan under uncertainty in every cell of a study.

A plan moves n males and k females, and divides the money by a *rule*: either the males get a fixed
share of the funds, or the bills are paid first and they get a share of the surplus. It is scored
over draws of the uncertain inputs, which are the same in every cell. Its *regret* in a draw is its
shortfall from that draw's own optimum, the best plan in hindsight. The expected value of perfect
information (EVPI) is the least mean regret of any plan, and an input's EVPPI is the part of that
which learning this one input would save.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from translocator.analysis.decisions.cut_plans import CUT_VARIABLES, describe_cuts
from translocator.analysis.decisions.draw_scenarios import (
    CellGroup,
    best_in_hindsight,
    cell_groups,
    draw_set_of,
    has_settled_mean,
    population_axes,
    standard_error,
)
from translocator.analysis.decisions.evppi import EvppiEstimator
from translocator.analysis.decisions.missed_values import widened_errors
from translocator.analysis.decisions.paid_plans import (
    NOISE,
    PAID_BILLS_LABELS,
    PAID_LABELS,
    describe_paid_plans,
    regret_of,
)
from translocator.errors import Hint, InputError, not_allowed, unknown_name
from translocator.maps.sample_design import DEFAULT_SAMPLES, Sample, unsolved_error
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.result_variables import VARIABLES, Regime, Variable, real_variable
from translocator.model.scenario import SEXES
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.one_site.robust_plans import (
    CRITERIA,
    RULES,
    SHARE,
    Choices,
    DrawSet,
    regimes_of,
)
from translocator.store.format.blocks import squarish
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, inputs_of, one_site_of

ALL_CRITERIA = tuple(CRITERIA)
# This result variable counts the draws of a cell that are invalid or infeasible.
UNSOLVED = "draws_without_a_plan"
# All the draws of one cell are held in memory together, which limits their number.
_MOST_DRAWS = 1 << 21
# A piece of the map holds at most this many optima in hindsight, one for each cell and draw.
_OPTIMA_AT_ONCE = 1 << 21
# A piece has at most this many cells that share their work, with EVPPI and without.
_MOST_SHARING_WITH_EVPPI, _MOST_SHARING = 1200, 1 << 13
# A small map is still cut into this many pieces, to be shared among workers and show progress.
_FEWEST_PIECES = 4
# Plans are described for this many cells times draws at once, which the processor's cache can hold.
_DESCRIBED_AT_ONCE = 1 << 18
_OPTIMUM_VARIABLES = ("value", "n_males", "n_females", "regime")
_USUAL_RULE = ("rule", SHARE)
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


def read_criteria(criteria: Sequence[str]) -> list[str]:
    """Check the names of some criteria, or of one, and return each once."""
    names = [criteria] if isinstance(criteria, str) else criteria
    if not isinstance(names, list | tuple) or not names:
        raise not_allowed("criteria", criteria, f"a list of some of {', '.join(CRITERIA)}")
    for name in names:
        if name not in ALL_CRITERIA:
            raise unknown_name("criterion", name, CRITERIA, "criteria")
    return list(dict.fromkeys(names))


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
    rule: str = SHARE

    @classmethod
    def of(
        cls,
        study: Study,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        tail: float = 0.1,
        criteria: Sequence[str] = ALL_CRITERIA,
        evppi: bool = True,
        rule: str = SHARE,
    ) -> Self:
        """Return the job for these arguments of `decide`, or raise an `InputError` if one is bad.

        The study must be of one site, with an equal split. `samples` becomes the number of draws
        that are really made, and a criterion that is named twice is kept once.
        """
        if (split := one_site_of(study, Hint.ALLOCATE_EACH_DRAW).first.split) != "equal":
            message = f"split = {split!r} is not allowed here; a plan (n, k, x) splits equally"
            raise InputError(message, key="split", value=split, allowed=("equal",))
        chosen = read_criteria(criteria)
        if not isinstance(rule, str) or rule not in RULES:
            raise unknown_name("rule", rule, RULES, "rule")
        sample = Sample.of(inputs_of(study), samples, seed, _MOST_DRAWS)
        tail = read_share("tail", tail)
        return cls(study, sample.count, sample.seed, tail, chosen, bool(evppi), rule)

    def inputs(self) -> dict[str, Any]:
        """Return all that defines the job. A store that names no rule is for the share rule."""
        return {
            key: value for key, value in super().inputs().items() if (key, value) != _USUAL_RULE
        }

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
        if self.rule != SHARE:
            plan |= {name: real_variable(label) for name, label in PAID_BILLS_LABELS.items()}
            plan |= CUT_VARIABLES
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
        options: dict[str, Any] = {"samples": self.samples, "seed": self.seed, "tail": self.tail}
        return options | ({} if self.rule == SHARE else {"rule": self.rule}) | super().attrs

    def piece_shape(self) -> tuple[int, ...]:
        """Return the shape of a region with few enough cells to fit in memory and to finish soon.

        Cells that differ only in their population share most of their work, so a piece is first
        made a compact block of those. Estimating the EVPPI of several inputs takes far longer than
        the rest of a cell's work.
        """
        study, by_memory = self.study, max(_OPTIMA_AT_ONCE // self.samples, 1)
        is_slow = self.evppi and len(study.uncertain) > 1
        by_time = 16 if is_slow else 512 // len(self.criteria)
        unshared = self.piece_shape_within(min(by_memory, by_time))
        sizes = {name: study.sizes[name] for name in population_axes(study, study.sizes)}
        room = study.block_cells or max(study.cells // _FEWEST_PIECES, 1)
        most_sharing = _MOST_SHARING_WITH_EVPPI if is_slow else _MOST_SHARING
        lengths = squarish(sizes, min(room, by_memory, most_sharing))
        if (sharing := math.prod(lengths.values())) == 1:
            return unshared
        others = {name: size for name, size in study.sizes.items() if name not in sizes}
        lengths |= squarish(others, max(math.prod(unshared) // sharing, 1))
        return tuple(lengths[name] for name in study.sizes)

    @property
    def fewest_cells_to_time(self) -> int:
        """Many cells where they share their work, since a lone one then takes far longer."""
        lengths = dict(zip(self.study.sizes, self.piece_shape(), strict=True))
        return min(math.prod(lengths[name] for name in population_axes(self.study, lengths)), 64)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Return each uncertain input's value in every draw."""
        return Sample(self.samples, self.seed).values(inputs_of(self.study))

    @cached_property
    def _evppi_estimator(self) -> EvppiEstimator:
        """Return the estimator that all cells share, so that its draws are made only once."""
        return EvppiEstimator(self.study, self.samples, self.seed, self.rule)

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
        """Return every result variable over a region of the map, deciding a group of cells at once.

        If some draws have no plan, a study of one cell raises an error. A map marks the cell, whose
        only results are UNSOLVED and the regime that says why.
        """
        values, optima = self.optima(region)
        if self.study.cells == 1 and (error := unsolved_error(self.study, values, optima)):
            raise error
        shape = optima["value"].shape[:-1]
        optima = {name: optima[name].reshape(-1, self.samples) for name in _OPTIMUM_VARIABLES}
        results = self.blank_results((math.prod(shape),))
        results[UNSOLVED][:] = (optima["regime"] >= Regime.infeasible.value).sum(1)
        results["regime"][:] = optima["regime"].max(1, keepdims=True)
        grid = grid_of(self.study, region)
        axes = {name: np.broadcast_to(axis, shape).ravel() for name, axis in grid.items()}
        solved = np.flatnonzero(results[UNSOLVED] == 0)
        for group in cell_groups(self.study, axes, solved, self.draws):
            self._decide_group(group, optima, results)
        return {name: array.reshape(shape + array.shape[1:]) for name, array in results.items()}

    def _decide_group(self, group: CellGroup, optima: Arrays, results: Arrays) -> None:
        """Write a group's results. `optima` and `results` have a row for each cell of a region."""
        values = {**group.values, **self.draws}
        draw_set = draw_set_of(self.study, values, self.samples, group.populations, self.rule)
        # The EVPI needs the best expected return, even if that criterion was not asked for.
        expected = draw_set.best_expected()
        if not (has_plan := np.isfinite(expected.scores)).all():
            if self.study.cells == 1:
                raise self._no_common_plan_error()
            results[UNSOLVED][group.cells[~has_plan]] = self.samples
            results["regime"][group.cells[~has_plan]] = Regime.infeasible
            if not has_plan.any():
                return
        group, expected = group.of_cells(has_plan), expected.of_cells(has_plan)
        cells = group.cells
        draw_set = draw_set.of_cells(has_plan).with_optima(optima["value"][cells])
        for i, criterion in enumerate(self.criteria):
            best = expected
            if criterion != "expected":
                best = draw_set.best_cautious(criterion, self.tail, expected)
            step = max(_DESCRIBED_AT_ONCE // self.samples, 1)
            for part in (slice(first, first + step) for first in range(0, len(cells), step)):
                counts = [optima[f"n_{sex}s"][cells[part]] for sex in SEXES]
                variables = self._describe_plans(
                    draw_set.of_cells(part), criterion, best.of_cells(part), counts
                )
                for name, array in variables.items():
                    results[name][cells[part], i] = array
        mean_optima = draw_set.optima.mean(1)
        mean_regrets = mean_optima - expected.scores
        evpi = np.where(mean_regrets > NOISE * mean_optima, mean_regrets, 0.0)
        results["expected_optimum"][cells], results["evpi"][cells] = mean_optima, evpi
        results["least_funds"][cells] = draw_set.records["funds"].min()
        results["reliable"][cells] = has_settled_mean(draw_set.optima)
        if self.evppi:
            estimates = self._evppi_and_errors(group, draw_set, expected.plans, evpi)
            results["evppi"][cells], results["evppi_error"][cells] = estimates

    def _describe_plans(
        self, draw_set: DrawSet, criterion: str, best: Choices, best_counts: list[NDArray[Any]]
    ) -> Arrays:
        """Return the result variables of the best plans by one criterion, exact and as paid.

        `best_counts` holds the n and the k that are best in hindsight, by cell and draw.
        """
        n, k = best.plans[:, :2].T.astype(best_counts[0].dtype)
        returns, cvar = draw_set.returns(best.plans, self.tail)
        ordered = regret_of(draw_set, returns)
        ordered.sort()
        ranks = _QUANTILES * (self.samples - 1)
        below, above = (ordered[:, side(ranks).astype(np.intp)] for side in (np.floor, np.ceil))
        variables = {
            "n_males": n,
            "n_females": k,
            "male_share": best.plans[:, 2],
            "regime": regimes_of(best.plans),
            "expected_value": returns.mean(1),
            "cvar": cvar,
            "max_regret": ordered[:, -1],
            "regret": below + (above - below) * (ranks % 1),
            "confidence": ((best_counts[0] == n[:, None]) & (best_counts[1] == k[:, None])).mean(1),
            "search_gap": best.gaps,
        } | describe_paid_plans(draw_set, criterion, self.tail, best)
        return variables if self.rule == SHARE else variables | describe_cuts(draw_set, best.plans)

    def _evppi_and_errors(
        self, group: CellGroup, draw_set: DrawSet, plans: Floats, evpi: Floats
    ) -> tuple[Floats, Floats]:
        """Return each uncertain input's EVPPI and its standard error, by cell and input.

        The `plans` have the best expected return. No estimate is needed where the EVPI is 0, or if
        only one input varies, since learning that input is then worth the whole EVPI.
        """
        distributions = self.study.uncertain.values()
        varies = np.array([values.low < values.high for values in distributions], bool)
        regret = draw_set.optima - draw_set.returns(plans)[0]
        evppi = np.outer(evpi, varies)
        errors = np.outer((evpi > 0) * standard_error(regret, blocks=16), varies)
        if varies.sum() < 2 or not len(cells := np.flatnonzero(evpi > 0)):
            return evppi, errors
        estimator, regret = self._evppi_estimator, regret[cells]
        tolerances = np.maximum(1e-3 * evpi, NOISE * draw_set.optima.mean(1))[cells]
        estimates, errors[cells] = estimator.estimate(
            group.of_cells(cells), plans[cells], draw_set.limits(), tolerances
        )
        evppi[cells] = np.clip(estimates, 0, evpi[cells, None])
        for i, (name, tried) in enumerate(estimator.values_tried.items()):
            if tried is not None:
                errors[cells, i] = widened_errors(
                    errors[cells, i], self.draws[name], regret, *tried
                )
        return evppi, errors

    def _no_common_plan_error(self) -> InputError:
        """Return the error for draws that each have a plan, but whose limits no one plan keeps."""
        return InputError(
            "no one plan meets min_males, min_females, max_males and max_females in every sample; "
            f"loosen them, or narrow {', '.join(self.study.uncertain)}",
            key="study",
            value=self.study,
            allowed="limits that one plan can keep in every sample",
        )
