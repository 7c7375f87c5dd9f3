"""The best use of money on one sex alone, computed on NumPy arrays that broadcast together.

An animal that is given the spend s returns m(s), whose slope is m′(s). y is the part of s above the
packaging cost. The *ideal spend* is the s with the most return per unit of money, m(s) / s. Section
numbers are those of Law's paper. `one_sex.py` wraps these functions for labelled input.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from translocator.kernels.layout import ROUNDING, SCALE, TIE
from translocator.model.forms import ACCELERATING, DIMINISHING, Form, has_form, may_have_form
from translocator.model.parameters import Floats, Numeric
from translocator.model.return_function import Formula, ReturnFunction
from translocator.solver.one_site.scoring import group_return

# A root is sought no further out than this.
_FARTHEST = 1e100


def root(rising: Callable[[Floats], Any], low: Numeric, high: Numeric | None = None) -> Floats:
    """Return the least y from `low` to `high` at which `rising(y)` ≥ 0, or inf if there is none.

    `rising` must change sign at most once, from negative to positive, and `low` must not be
    negative. The root is exact to the last bit: positive floats are ordered like their bits read as
    integers, so 63 bisections of those integers search every scale.
    """
    top = _FARTHEST if high is None else high
    # `rising` is called here only for the shape of its result.
    ends = np.broadcast_arrays(low, top, rising(np.asarray(low) + 1.0))
    below, above = (np.array(end, np.float64).view(np.int64) for end in ends[:2])
    upper_bound = _past_the_root(rising, ends[0], ends[1])
    holds_at_low = rising(below.view(np.float64)) >= 0
    for _ in range(63):
        middle = np.asarray(below + (above - below) // 2)
        y = middle.view(np.float64)
        reached = (y >= upper_bound) | (rising(y) >= 0)
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return np.where(
        holds_at_low, ends[0], np.where(upper_bound < np.inf, above.view(np.float64), np.inf)
    )


def _past_the_root(rising: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """Return a y at or not far above the root of `rising`, or inf if there is none up to `high`.

    Far beyond the root a formula may overflow and give the wrong sign, so the bisection must not
    trust it there. The steps up from `low` grow by a factor of 1e8.
    """
    upper_bound = np.full(np.shape(low), np.inf)
    for step in np.geomspace(1 / _FARTHEST, _FARTHEST, 26):
        y = np.minimum(low + step, high)
        upper_bound = np.where(np.isinf(upper_bound) & (rising(y) >= 0), y, upper_bound)
        if np.isfinite(upper_bound).all():
            break
    return upper_bound


def concave_from(curve: Formula) -> Numeric:
    """Return the y from which a diminishing curve is both concave and past its threshold."""
    values = curve.values
    if not may_have_form(curve, {Form.LOGISTIC}):
        return values["threshold"]
    inflection_y = (values["inflection"] - values["packaging"]) * has_form(curve, {Form.LOGISTIC})
    return np.maximum(values["threshold"], inflection_y)


def diminishes(curve: ReturnFunction) -> Numeric:
    """Return a mask of where the curve ends up strictly concave, as §3.d and §3.e assume."""
    return has_form(curve, DIMINISHING) & np.greater(curve.kernel_rows()[SCALE], 0)


def tangent_gap(curve: Formula, y: Floats) -> Any:
    """Return m(s) - s·m′(s), the height at which the curve's tangent meets s = 0.

    It rises where the curve is concave, and is 0 at the ideal spend.
    """
    return curve.formula(y) - (y + curve.values["packaging"]) * curve.derivative(y)


def ideal_spend(curve: ReturnFunction, budget: Numeric) -> Floats:
    """Return the spend on one animal that gives the most return per unit of money.

    For a table it is the best row. For a diminishing curve it is where the tangent passes through
    the origin. It is `budget` if the return per unit of money never stops rising, and the entry
    cost if the curve is flat.
    """
    if not isinstance(curve, Formula):
        spend, value = curve.kernel_table()
        best_row = np.nan_to_num(value / spend).argmax(0, keepdims=True)
        return np.asarray(np.take_along_axis(spend, best_row, 0)[0])
    tangent_spend = (
        root(lambda y: tangent_gap(curve, y), concave_from(curve)) + curve.values["packaging"]
    )
    tangent_spend = np.where(np.isinf(tangent_spend), budget, tangent_spend)
    otherwise = budget if may_have_form(curve, ACCELERATING) else curve.entry_cost
    return np.asarray(np.where(diminishes(curve), tangent_spend, otherwise))


def best_count(curve: ReturnFunction, money: Numeric) -> tuple[Floats, Floats]:
    """Return the count of animals that does best on equal shares of `money`, and their return.

    The best count gives each animal about the ideal spend, or for a table about the spend of one of
    its rows. Ties go to fewer animals.
    """
    target_spends = (
        [ideal_spend(curve, np.inf)] if isinstance(curve, Formula) else curve.kernel_table()[0]
    )
    # np.sign is 1 for every count above 0, so nothing is discounted.
    return best_count_near(curve, money, target_spends, np.sign)


def best_count_near(
    curve: ReturnFunction, money: Numeric, spends: Any, discount: Callable[[Floats], Any]
) -> tuple[Floats, Floats]:
    """Return the best of a few likely counts of animals, and its discounted total return.

    The counts tried are 0, 1, and the whole numbers either side of money / spend for each of
    `spends`. n animals share `money` equally, and their total return is multiplied by
    `discount(n)`. Ties go to fewer animals.
    """
    count, best_total = np.zeros(()), np.zeros(())
    counts_below = [np.floor(np.divide(money, spend) * (1 + ROUNDING)) for spend in spends]
    for n in (np.ones(()), *counts_below, *(lower + 1 for lower in counts_below)):
        total = group_return(curve, n, 1.0, money)[1] * discount(n)
        wins = (total > best_total * (1 + TIE)) | ((total >= best_total * (1 - TIE)) & (n < count))
        count, best_total = np.where(wins, n, count), np.where(wins, total, best_total)
    return count, best_total
