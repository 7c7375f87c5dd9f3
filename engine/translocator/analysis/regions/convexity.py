"""Proof that no other strategy hides between two points of a line along φ or S.

A fixed plan's return is linear along such a line, so the best return of all the rivals of a
strategy is convex, and lies under its chord. The strategy itself earns at least what its plan at
either end does. If the higher of those two lines clears the chord throughout, no rival wins in
between. If not, the interval is halved, until each part is proven or another strategy turns up.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from translocator.analysis.regions.brackets import Integers
from translocator.kernels.layout import TIE
from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.strategies import Codes, strategy_codes
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.scoring import evaluate_arrays
from translocator.study.resolving import Values, by_variant, resolve
from translocator.study.study import Study

# Such a function takes the numbers of some lines and a position along each, and gives the inputs
# there.
InputsAt = Callable[[Integers, Floats], Mapping[str, Floats | float]]


def hidden_points(
    study: Study,
    name: str,
    inputs_at: InputsAt,
    line: Integers,
    ends: Floats,
    shortest: Floats | float,
) -> tuple[Integers, Floats]:
    """Return points at which another strategy wins, though one holds at both ends of an interval.

    The intervals lie on lines along the axis `name`. `line` says which line each is on, and `ends`
    has the shape (2, intervals). The result is each point's line and its position along it. A part
    is given up once it is no longer than `shortest`, which happens only where two strategies all
    but tie.
    """

    def solve_at(line: Integers, along: Floats) -> tuple[Codes, Floats]:
        """Return the strategies' codes at some points, and the rows that `_is_proven` takes."""
        optimum = by_variant(
            study, inputs_at(line, along), lambda cells: _with_slope(study, name, cells)
        )
        rows = (along, optimum["at"], optimum["paid"], optimum["slope"], optimum["rival"])
        return strategy_codes(optimum), np.array(rows)

    lines, points = [line[:0]], [ends[0, :0]]
    if not len(line):
        return lines[0], points[0]
    (strategy, left), (right_strategy, right) = solve_at(line, ends[0]), solve_at(line, ends[1])
    shortest, is_open = np.broadcast_to(shortest, line.shape), strategy == right_strategy
    while True:
        is_open &= ~_is_proven(left, right) & (right[0] - left[0] > shortest)
        if not is_open.any():
            return np.concatenate(lines), np.concatenate(points)
        line, strategy, shortest = line[is_open], strategy[is_open], shortest[is_open]
        left, right = left[:, is_open], right[:, is_open]
        codes, middle = solve_at(line, 0.5 * (left[0] + right[0]))
        lines.append(line[codes != strategy])
        points.append(middle[0, codes != strategy])
        is_open, line, strategy, shortest = (
            np.tile(array, 2) for array in (codes == strategy, line, strategy, shortest)
        )
        left, right = np.hstack([left, middle]), np.hstack([middle, right])


def _with_slope(study: Study, name: str, values: Values) -> Arrays:
    """Return the optimum, with the straight line that its plan's return follows along `name`.

    The extra entries are "at", the value of the input `name`; "paid", the plan's return there;
    "slope", the slope of that return; and "rival", the best return with any other counts (n, k).
    """
    scenario = replace(resolve(study, values), extras=("margin",))
    optimum = solve_arrays(scenario, threaded=True)
    plan = [optimum[part] for part in ("n_males", "n_females", "male_share")]
    at = np.asarray(values[name])
    # The return is linear, so any step gives its slope, and a long one loses the fewest digits.
    step = at + at.max()
    plan_return = evaluate_arrays(scenario, *plan, as_limit=True)
    further = evaluate_arrays(resolve(study, {**values, name: at + step}), *plan, as_limit=True)
    slope = (further - plan_return) / np.where(step > 0, step, 1)
    return optimum | {
        "at": at,
        "paid": plan_return,
        "slope": slope,
        "rival": optimum["value"] - optimum["margin"],
    }


def _is_proven(left: Floats, right: Floats) -> Mask:
    """Return whether the plans at each interval's two ends leave no room for a rival to win.

    `left` and `right` describe the ends a and b, in five rows: the position along the line, the
    input's value, the best plan's return, the slope of that return, and the best rival's return.
    """
    (_, a, return_a, slope_a, rival_a), (_, b, return_b, slope_b, rival_b) = left, right
    allowance = 10 * TIE * np.maximum(return_a, return_b)
    # These say by how much each end's plan leads the rivals, at its own end and at the far one.
    near_a = return_a - rival_a + allowance
    far_a = return_a + slope_a * (b - a) - rival_b + allowance
    near_b = return_b - rival_b + allowance
    far_b = return_b - slope_b * (b - a) - rival_a + allowance
    # Either one plan leads all the way, or each keeps its lead until the other has gained one.
    leads_overlap = (far_a >= 0) | (far_b >= 0) | (near_a * near_b >= far_a * far_b)
    # With no plan or no rival at one φ, there is none at any.
    return np.asarray(np.isnan(rival_a) | ((near_a >= 0) & (near_b >= 0) & leads_overlap))
