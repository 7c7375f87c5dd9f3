"""Each draw of a programme solved by itself, as if its inputs had been known in advance.

A *draw* is one value of every uncertain input. These optima give a plan's regret, the worth of
information, and the first plans for the search for one plan.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from translocator.errors import InputError
from translocator.model.parameters import Floats, Mask, Numeric
from translocator.model.programme import Programme
from translocator.model.programme_checks import check_programme, minimums_clash_error
from translocator.model.result_variables import Regime
from translocator.solver.programme_decisions.drawn_programme import Plan, require_certain_limits
from translocator.solver.programmes.programme_search import search_programme
from translocator.study.programmes.programme_problem import ProgrammeProblem

# The draws' searches share this much work, which takes about 30 s, or else the study's time limit.
# Each may take a share of what is left, and once that is little, each still gets a least amount.
_SHARED_WORK, _SHARE_FOR_ONE = 2e10, 0.05
_LEAST_WORK, _LEAST_SECONDS = 1e8, 0.15
# A search for one plan starts from the optima of this many draws.
FIRST_PLANS = 8


class Hindsight(NamedTuple):
    """The best plan in each draw of one cell. Every field is by draw."""

    programmes: list[Programme]
    # If any draw is invalid or infeasible, the fields below mean nothing.
    regime: Floats
    plans: list[Plan]
    optima: Floats
    # The most by which each optimum may be too low.
    error_bounds: Floats

    @property
    def has_no_plan(self) -> Mask:
        """A mask of the draws that are invalid or infeasible."""
        return self.regime >= Regime.infeasible


def programmes_of(
    problem: ProgrammeProblem, values: Mapping[str, Numeric], draws: int
) -> list[Programme]:
    """Return the programme of each draw of one cell. Draws with the same inputs share one object.

    Raises an `InputError` if the budget or a limit differs among them.
    """
    columns = [np.broadcast_to(column, draws).tolist() for column in values.values()]
    rows = list(zip(*columns, strict=True)) or [()] * draws
    distinct = {
        row: problem.programme(dict(zip(values, np.array(row), strict=True)))
        for row in dict.fromkeys(rows)
    }
    require_certain_limits(list(distinct.values()))
    return [distinct[row] for row in rows]


def regimes_before_solving(programmes: list[Programme]) -> Floats:
    """Return `invalid` or `infeasible` for each draw that plainly is so, and else `nothing`."""
    regimes = {}
    for key, programme in {id(programme): programme for programme in programmes}.items():
        try:
            check_programme(programme)
            regimes[key] = Regime.infeasible if minimums_clash_error(programme) else Regime.nothing
        except InputError:
            regimes[key] = Regime.invalid
    return np.array([regimes[id(programme)] for programme in programmes])


def solve_each_draw(programmes: list[Programme], gap: float, time_limit: float | None) -> Hindsight:
    """Search every draw, unless some plainly have no plan. The searches share `time_limit`."""
    regime, (optima, errors) = regimes_before_solving(programmes), np.zeros((2, len(programmes)))
    hindsight = Hindsight(programmes, regime, [], optima, errors)
    left, outcomes = _SHARED_WORK if time_limit is None else time_limit, {}
    share = max(_SHARE_FOR_ONE, 1 / len({*map(id, programmes)}))
    for draw, programme in enumerate(() if hindsight.has_no_plan.any() else programmes):
        if (key := id(programme)) not in outcomes and time_limit is None:
            work = max(share * left, _LEAST_WORK)
            outcomes[key] = search_programme(programme, gap, work_limit=work)
            left -= outcomes[key].work
        elif key not in outcomes and time_limit is not None:
            seconds = max(share * left, min(_LEAST_SECONDS, time_limit))
            outcomes[key] = search_programme(programme, gap, seconds)
            left -= outcomes[key].seconds
        if not (outcome := outcomes[key]).plans:
            regime[draw] = Regime.infeasible
            continue
        best = outcome.plans[0]
        hindsight.plans.append(Plan(best.moved, best.surplus))
        optima[draw], errors[draw] = best.value, outcome.error_bound
    return hindsight
