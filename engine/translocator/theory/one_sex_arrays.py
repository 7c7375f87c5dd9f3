"""One sex alone, for curves whose numbers are NumPy arrays that broadcast together."""

from collections.abc import Callable
from typing import Any

import numpy as np

from translocator.kernels.layout import ROUNDING, SCALE, TIE
from translocator.model.forms import ACCELERATING, DIMINISHING, Form, has_form, may_have_form
from translocator.model.parameters import Floats, Numeric
from translocator.model.return_function import Formula, ReturnFunction
from translocator.solver.one_site.scoring import group_return

_FARTHEST = 1e100


def root(rising: Callable[[Floats], Any], low: Numeric, high: Numeric | None = None) -> Floats:
    """The least y from `low` at which `rising(y)` ≥ 0, to the last bit; inf if there is none.

    Positive floats are ordered like their bits, so 63 bisections of those search every scale.
    """
    top = _FARTHEST if high is None else high
    ends = np.broadcast_arrays(low, top, rising(np.asarray(low) + 1.0))
    below, above = (np.array(end, np.float64).view(np.int64) for end in ends[:2])
    past = _past_the_root(rising, ends[0], ends[1])
    at_once = rising(below.view(np.float64)) >= 0
    for _ in range(63):
        middle = np.asarray(below + (above - below) // 2)
        y = middle.view(np.float64)
        reached = (y >= past) | (rising(y) >= 0)
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return np.where(at_once, ends[0], np.where(past < np.inf, above.view(np.float64), np.inf))


def _past_the_root(rising: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """A y not far above the root, or inf. Far beyond it a formula may overflow, and so mislead."""
    past = np.full(np.shape(low), np.inf)
    for step in np.geomspace(1 / _FARTHEST, _FARTHEST, 26):
        y = np.minimum(low + step, high)
        past = np.where(np.isinf(past) & (rising(y) >= 0), y, past)
        if np.isfinite(past).all():
            break
    return past


def concave_from(curve: Formula) -> Numeric:
    """The y above packaging from which a bent curve is both concave and in force."""
    values = curve.values
    if not may_have_form(curve, {Form.LOGISTIC}):
        return values["threshold"]
    bend = (values["inflection"] - values["packaging"]) * has_form(curve, {Form.LOGISTIC})
    return np.maximum(values["threshold"], bend)


def diminishes(curve: ReturnFunction) -> Numeric:
    """Where the curve ends up strictly concave, as §3.d and §3.e assume."""
    return has_form(curve, DIMINISHING) & np.greater(curve.kernel_rows()[SCALE], 0)


def tangent_gap(curve: Formula, y: Floats) -> Any:
    """m - s·m′ at y above packaging. It rises where the curve is concave."""
    return curve.formula(y) - (y + curve.values["packaging"]) * curve.derivative(y)


def ideal_spend(curve: ReturnFunction, budget: Numeric) -> Floats:
    if not isinstance(curve, Formula):
        spend, value = curve.kernel_table()
        return np.asarray(spend[np.nan_to_num(value / spend).argmax()])
    tangent = root(lambda y: tangent_gap(curve, y), concave_from(curve)) + curve.values["packaging"]
    tangent = np.where(np.isinf(tangent), budget, tangent)
    otherwise = budget if may_have_form(curve, ACCELERATING) else curve.entry_cost
    return np.asarray(np.where(diminishes(curve), tangent, otherwise))


def best_count(curve: ReturnFunction, money: Numeric) -> tuple[Floats, Floats]:
    """The count with the best equally shared return, and that return. Ties go to fewer."""
    peaks = [ideal_spend(curve, np.inf)] if isinstance(curve, Formula) else curve.kernel_table()[0]
    return best_near(curve, money, peaks, np.sign)


def best_near(
    curve: ReturnFunction, money: Numeric, spends: Any, discount: Callable[[Floats], Any]
) -> tuple[Floats, Floats]:
    """The best of 0, 1 and the counts either side of money / spend, for each of `spends`."""
    count, best = np.zeros(()), np.zeros(())
    below = [np.floor(np.divide(money, spend) * (1 + ROUNDING)) for spend in spends]
    for n in (np.ones(()), *below, *(near + 1 for near in below)):
        total = group_return(curve, n, 1.0, money)[1] * discount(n)
        wins = (total > best * (1 + TIE)) | ((total >= best * (1 - TIE)) & (n < count))
        count, best = np.where(wins, n, count), np.where(wins, total, best)
    return count, best
