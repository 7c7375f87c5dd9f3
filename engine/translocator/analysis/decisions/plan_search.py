"""Searching for plans (n, k, x) that do well across many scenarios at once.

This is branch and bound over boxes of plans. In every scenario a box's plans return at most what
its most animals would, each with the most money the box allows, since no return curve falls. All
three criteria rise with the returns, so that bounds them too. Only the best boxes of each round
go on, and the best bound among those left behind is reported, so the error is known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.model.parameters import Floats
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.batches import most_animals
from translocator.solver.evaluate import group_return

# The columns of an array of boxes. A plan is a box with both ends of each range equal.
N1, N2, K1, K2, X1, X2 = range(6)
# From boxes to their scores, by box and criterion. Higher is better, and -inf rules a box out.
Scorer = Callable[[Floats], Floats]

_FINE = 2.0**-10
_FINEST = 2.0**-43
_BEAM_WHEN_FINE = 3
_TIE = 1e-12


def returns_at_most(scenario: Scenario, boxes: Floats) -> Floats:
    """By box and scenario, a bound on the return; for a plan, the return that `evaluate` gives.

    It is -inf where animals that the limits require would not count.
    """
    n1, n2, k1, k2, x1, x2 = boxes.T[..., None]
    n, males = _sex_at_most(scenario, "male", n1, n2, x2)
    k, females = _sex_at_most(scenario, "female", k1, k2, 1 - x1)
    allowed = (n >= scenario.limits("male")[0]) & (k >= scenario.limits("female")[0])
    return np.where(allowed, scenario.weight(n, k) * males + females, -np.inf)


def _sex_at_most(
    scenario: Scenario, sex: str, fewest: Floats, most: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """The most animals that count, and a bound on their total return."""
    curve, few = scenario.curves[sex], np.minimum(np.maximum(fewest, 1), most)
    counted, total = group_return(curve, few, share, scenario.funds)
    if (few == most).all():
        return counted, total
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = np.floor((share + 2e-12) * scenario.funds / curve.entry_cost)
    many = np.where(counted > 0, np.fmin(affordable, most), 0)
    return many, many * total / np.maximum(few, 1)


def all_plans(scenario: Scenario) -> Floats:
    """The box of every plan that keeps the limits of all scenarios and that some could afford."""
    ends: list[float] = []
    for sex in SEXES:
        fewest, most = scenario.limits(sex)
        ends += [np.max(fewest), min(np.min(most), most_animals(scenario, sex))]
    box = np.array([[*ends, 0, 1]], np.float64)
    return box[(box[:, N1] <= box[:, N2]) & (box[:, K1] <= box[:, K2])]


def as_boxes(n: Any, k: Any, x: Any) -> Floats:
    return np.column_stack([n, n, k, k, x, x]).astype(np.float64)


@dataclass
class Best:
    """For each criterion: the best plan as a box, its score, and the most any plan could score."""

    plans: Floats
    scores: Floats
    ceilings: Floats

    def consider(self, plans: Floats, scores: Floats) -> None:
        """Keep the better, and of tied plans the one with fewer animals, then fewer males."""
        for c in range(len(self.scores)):
            rivals = np.vstack([self.plans[c], plans])
            values = np.append(self.scores[c], scores[:, c])
            tied = np.flatnonzero(values >= values.max() - _TIE * np.abs(values.max()))
            n, k = rivals[tied, N1], rivals[tied, K1]
            winner = tied[np.lexsort([-values[tied], n, n + k])[0]]
            self.plans[c], self.scores[c] = rivals[winner], values[winner]


def best_plans(
    score: Scorer, domain: Floats, guesses: Floats, beam: int, on_round: Callable[[], object] = int
) -> Best:
    """Search `domain`, keeping `beam` boxes for each criterion. `guesses` are plans to beat."""
    scores = score(guesses)
    lowest = np.full(scores.shape[1], -np.inf)
    best = Best(np.repeat(guesses[:1], len(lowest), 0), lowest, lowest.copy())
    best.consider(guesses, scores)
    boxes, sizes = domain, domain[0, [N2, K2]] + 1
    while len(boxes):
        boxes = _halves(boxes, sizes)
        bounds = score(boxes)
        is_fine = _are_single(boxes).all() and (boxes[:, X2] - boxes[:, X1]).max() < _FINE
        width = _BEAM_WHEN_FINE if is_fine else beam
        leaders = _centres(boxes[_top(bounds, max(width // 8, 2))])
        best.consider(leaders, score(leaders))
        hopeful = bounds > best.scores + _TIE * np.abs(best.scores)
        resolved = _are_single(boxes) & (boxes[:, X2] - boxes[:, X1] <= _FINEST)
        kept = _top(np.where(hopeful & ~resolved[:, None], bounds, -np.inf), width)
        best.ceilings = np.vstack([best.ceilings, bounds[~kept]]).max(0)
        boxes = boxes[kept]
        on_round()
    best.ceilings = np.maximum(best.ceilings, best.scores)
    return best


def rounds_at_most(domain: Floats) -> int:
    counts = domain[0, [N2, K2]] - domain[0, [N1, K1]] + 1
    return int(np.ceil(np.log2(counts)).sum() - np.log2(_FINEST))


def _top(scores: Floats, count: int) -> Any:
    """Whether each row is among the `count` best that are not ruled out, in any column."""
    chosen = np.zeros(scores.shape, bool)
    np.put_along_axis(chosen, np.argsort(-scores, axis=0, kind="stable")[:count], True, axis=0)
    return (chosen & (scores > -np.inf)).any(1)


def _are_single(boxes: Floats) -> Any:
    return (boxes[:, N1] == boxes[:, N2]) & (boxes[:, K1] == boxes[:, K2])


def _halves(boxes: Floats, sizes: Floats) -> Floats:
    """Cut each box across its widest range, relative to the whole."""
    widths = boxes[:, 1::2] - boxes[:, ::2]
    widths[:, :2] = np.where(widths[:, :2] > 0, 4 * (widths[:, :2] + 1) / sizes, 0)
    rows, start = np.arange(len(boxes)), 2 * widths.argmax(1)
    middle = 0.5 * (boxes[rows, start] + boxes[rows, start + 1])
    lower, upper = boxes.copy(), boxes.copy()
    lower[rows, start + 1] = np.where(start == X1, middle, np.floor(middle))
    upper[rows, start] = np.where(start == X1, middle, np.floor(middle) + 1)
    return np.vstack([lower, upper])


def _centres(boxes: Floats) -> Floats:
    """A plan from the middle of each box. A sex that is alone gets all the money."""
    middle = 0.5 * (boxes[:, ::2] + boxes[:, 1::2])
    n, k = np.floor(middle[:, :2]).T
    return as_boxes(n, k, np.where(n == 0, 0, np.where(k == 0, 1, middle[:, 2])))
