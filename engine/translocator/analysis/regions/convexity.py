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

# The inputs at some places `along` some lines.
Place = Callable[[Integers, Floats], Mapping[str, Floats | float]]


def hidden_points(
    study: Study, name: str, place: Place, line: Integers, ends: Floats, shortest: Floats | float
) -> tuple[Integers, Floats]:
    """Points at which another strategy wins, though one holds at both `ends` of an interval.

    `ends` has the shape (2, intervals). A part is given up once it is no longer than `shortest`,
    which happens only where two strategies all but tie.
    """

    def solved(line: Integers, along: Floats) -> tuple[Codes, Floats]:
        found = by_variant(study, place(line, along), lambda own: _with_slope(study, name, own))
        facts = (along, found["at"], found["paid"], found["slope"], found["rival"])
        return strategy_codes(found), np.array(facts)

    lines, points = [line[:0]], [ends[0, :0]]
    if not len(line):
        return lines[0], points[0]
    (own, left), (other, right) = solved(line, ends[0]), solved(line, ends[1])
    shortest, is_open = np.broadcast_to(shortest, line.shape), own == other
    while True:
        is_open &= ~_is_proven(left, right) & (right[0] - left[0] > shortest)
        if not is_open.any():
            return np.concatenate(lines), np.concatenate(points)
        line, own, shortest = line[is_open], own[is_open], shortest[is_open]
        left, right = left[:, is_open], right[:, is_open]
        codes, middle = solved(line, 0.5 * (left[0] + right[0]))
        lines.append(line[codes != own])
        points.append(middle[0, codes != own])
        is_open, line, own, shortest = (np.tile(a, 2) for a in (codes == own, line, own, shortest))
        left, right = np.hstack([left, middle]), np.hstack([middle, right])


def _with_slope(study: Study, name: str, values: Values) -> Arrays:
    """The optimum, the line of its plan's return, and the return of the best other (n, k)."""
    scenario = replace(resolve(study, values), extras=("margin",))
    found = solve_arrays(scenario, threaded=True)
    plan = [found[part] for part in ("n_males", "n_females", "male_share")]
    at = np.asarray(values[name])
    step = at + at.max()
    paid = evaluate_arrays(scenario, *plan, as_limit=True)
    further = evaluate_arrays(resolve(study, {**values, name: at + step}), *plan, as_limit=True)
    slope = (further - paid) / np.where(step > 0, step, 1)
    return found | {
        "at": at,
        "paid": paid,
        "slope": slope,
        "rival": found["value"] - found["margin"],
    }


def _is_proven(left: Floats, right: Floats) -> Mask:
    (_, a, paid_a, slope_a, rival_a), (_, b, paid_b, slope_b, rival_b) = left, right
    allowance = 10 * TIE * np.maximum(paid_a, paid_b)
    # By how much each end's plan leads the rivals, at its own end and at the far one.
    near_a, far_a = paid_a - rival_a + allowance, paid_a + slope_a * (b - a) - rival_b + allowance
    near_b, far_b = paid_b - rival_b + allowance, paid_b - slope_b * (b - a) - rival_a + allowance
    meet = (far_a >= 0) | (far_b >= 0) | (near_a * near_b >= far_a * far_b)
    # With no plan or no rival at one φ, there is none at any.
    return np.asarray(np.isnan(rival_a) | ((near_a >= 0) & (near_b >= 0) & meet))
