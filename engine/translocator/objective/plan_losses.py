"""Reading a plan that a user gives, and finding what it loses against the best plan of each cell.

A plan for one site is (n, k), the males and females to move, and perhaps x, the males' share of the
funds. A programme's plan is a table. A plan that leaves out its money gets the best use of the
funds in each cell. Its *loss* is 1 - (its return) / (the best return).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from translocator.arguments.recorded_labels import labels_of
from translocator.errors import InputError, not_allowed
from translocator.model.parameters import PLAN, Floats, read_number
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.problem import TranslocationProblem
from translocator.study.programmes.given_plans import read_plan
from translocator.study.programmes.programme_problem import ProgrammeProblem
from translocator.study.record_warnings import GIVEN_PLAN, warn_if_plan_outruns_records
from translocator.study.study import Study, problem_of
from translocator.study.variant_groups import Values

# A smaller loss than this is only the rounding of two searches, and is reported as none.
_ROUNDING = 1e-9
_PARTS = ("n_males", "n_females", "male_share")
_FORMS = "the males and females to move, and perhaps the males' share of the funds: 2 or 3 numbers"
# An uncertain transport shows itself within this many cells.
_CELLS_TRIED = 64


@dataclass(frozen=True)
class GivenPlan:
    """A plan that need not be the best, for one problem."""

    problem: TranslocationProblem
    # The result variables that make up the plan, as `TranslocationProblem.score` takes them.
    parts: Mapping[str, Any]
    # Remarks on how a table was read.
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, study: Study, plan: Any) -> Self:
        """Check the user's `plan`: two or three numbers for one site, or a programme's table."""
        problem = problem_of(study)
        if not isinstance(problem, ProgrammeProblem):
            return cls(problem, _read_numbers(plan))
        if isinstance(plan, tuple | list) and all(np.isscalar(part) for part in plan) and plan:
            allowed = "a table with the columns site, kind and moved"
            message = f"the study is a programme, so its plan is {allowed}, and not {plan}"
            raise InputError(message, key="plan", value=plan, allowed=allowed)
        # All cells have the same sites and kinds, so any of them serves to read the table.
        tried, notes = cells_to_try(problem.inputs, _CELLS_TRIED), list[str]()
        cell = {name: points[0] for name, points in tried.items()}
        varies = _transport_varies(problem, cell, tried | problem.inputs.axes)
        moved, spend = read_plan(
            problem.programme(cell),
            plan,
            notes,
            transport_varies=varies,
            currency=labels_of(study).currency,
        )
        return cls(problem, {"moved": moved, "spend": spend}, notes)

    def outcome(self, cells: Values, best: Floats) -> tuple[Floats, Floats]:
        """Return the plan's return and its loss, in cells whose best returns are `best`.

        Where the plan cannot be carried out it returns 0 and loses everything. Both results are NaN
        in a cell that has no plan at all.
        """
        value = np.broadcast_to(self.problem.score(cells, self.parts), best.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            loss = np.where(np.isnan(value), 1.0, np.where(best > 0, 1 - value / best, 0.0))
        loss[np.abs(loss) < _ROUNDING] = 0
        has_no_plan = np.isnan(best)
        value = np.where(has_no_plan, np.nan, np.nan_to_num(value))
        return value, np.where(has_no_plan, np.nan, loss)

    def warn_if_beyond_records(self, cells: Values) -> None:
        """Warn if, in any of these cells, the plan pays for more than a fit's records show."""
        warn_if_plan_outruns_records(self.problem, cells, self.parts, GIVEN_PLAN)

    def record(self) -> list[Any]:
        """Return the plan as JSON data that `read` takes: its numbers, or the rows of its table."""
        if not isinstance(problem := self.problem, ProgrammeProblem):
            counts = [int(self.parts[name]) for name in problem.counts]
            return [*counts, *([self.parts["male_share"]] if "male_share" in self.parts else [])]
        moved, spend = self.parts["moved"], self.parts.get("spend")
        return [
            {"site": problem.sites[j], "kind": problem.kinds[k], "moved": int(moved[j, k])}
            | ({} if spend is None else {"spend": float(spend[j, k])})
            for j, k in np.argwhere(moved)
        ]


def _read_numbers(plan: Any) -> dict[str, float]:
    """Check a plan for one site, and return its numbers by name."""
    is_sequence = isinstance(plan, tuple | list) or (isinstance(plan, np.ndarray) and plan.ndim)
    if not is_sequence or len(plan) not in (2, 3):
        raise not_allowed("plan", plan, _FORMS)
    parts = {name: read_number(name, part) for name, part in zip(_PARTS, plan, strict=False)}
    for name, part in parts.items():
        PLAN[name].check(part)
    return parts


def _transport_varies(problem: ProgrammeProblem, cell: Values, points: Values) -> bool:
    """Return whether a cell's transport changes if any one input moves to another of its points."""
    others = ({**cell, name: point} for name, values in points.items() for point in values)
    transport = problem.programme(cell).transport
    return any((problem.programme(c).transport != transport).any() for c in others)
