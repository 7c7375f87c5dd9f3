"""Upper bounds on the return over boxes of plans, by Lagrangian relaxation of the budget.

A *box* is a range n1 to n2 of the number of males n, a range k1 to k2 of the number of females k,
and a range of the males' money. Each *lane* of a vector bounds another box.

Let one male return m(s) on a spend s, and one female f(t) on a spend t. With φ resident females and
μ resident males, write the return as V = u(n)·c(k)·m(s) + k·f(t), where u = n/(μ + n) and
c = φ + k. In Model 2, u = n and c is the sex ratio S. Three steps follow, each of which can only
raise V:

1. Sell unspent money at any *shadow price* λ ≥ 0, which frees s and t from the budget B:
   V ≤ λB + u·c·m(s) - λ·n·s + k·(f(t) - λt).
2. u is concave, so at whole n it is at most the line through two neighbouring whole points.
3. Let s and t each take their best value in the range that the box allows.

For fixed s and t the right side is then bilinear in (n, k), so it is at most the bilinear
interpolation of its best values at the four corners. This holds for any curve, and for unequal
spends. The choice of λ only decides how tight the bound is.

An animal's *profit* is its weighted return less λ times its spend. A `Response` holds the best
profit, the spend that earns it, and as `response` how fast that spend falls as log λ rises.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.best_responses import (
    AtCorners,
    Response,
    respond,
    respond_weighted,
    surplus_range,
    weight_terms,
)
from translocator.kernels.curves.formulas import SAFETY, TINY
from translocator.kernels.exact.count_boxes import Boxes, padded_funds
from translocator.kernels.structs import Cell, Memo
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    either,
    filled,
    floor,
    magnitude,
    maximum,
    minimum,
    where,
)

# log λ moves by at most this much in one Newton step.
_LONGEST_STEP = 1.0
# log λ stays within this distance of 0, so that λ is far from overflow and underflow.
LOG_PRICE_LIMIT = 300.0
# This is the bound of an empty box. It is below any return.
EMPTY = -1.0


class Bounds(NamedTuple):
    """The bounds of some boxes, one in each lane."""

    bound: Lanes  # on the whole box: the highest of its corners
    log_price: Lanes  # the log of the price that gave this bound
    # The bounds at the corners (n1, k1), (n1, k2), (n2, k1) and (n2, k2), at that price.
    corner11: Lanes
    corner12: Lanes
    corner21: Lanes
    corner22: Lanes


@inlined
def _male_weights(cell: Cell, boxes: Boxes) -> AtCorners:
    """Return the weight u·c/n of one male at each corner, with u replaced by a line above it.

    The corners are in the order (n1, k1), (n1, k2), (n2, k1), (n2, k2). The second has the highest
    weight and the third the lowest, which `respond_weighted` relies on.
    """
    if cell.model == 2:
        # In Model 2, `phi` holds S.
        w = filled(boxes.n1, cell.phi)
        return w, w, w, w
    n1, n2 = maximum(boxes.n1, 1.0), maximum(boxes.n2, 1.0)
    # The line passes through u(touch) and u(touch + 1), and is
    # (touch + slope·(n - touch)) / (μ + touch). Any whole `touch` is valid. It is put below the
    # middle of the range, since u bends most at small n.
    touch = floor(0.6 * n1 + 0.4 * n2)
    slope = cell.mu / (cell.mu + touch + 1.0)
    at_n1 = (touch + slope * (n1 - touch)) / (n1 * (cell.mu + touch))
    at_n2 = (touch + slope * (n2 - touch)) / (n2 * (cell.mu + touch))
    c1, c2 = cell.phi + boxes.k1, cell.phi + boxes.k2
    return at_n1 * c1, at_n1 * c2, at_n2 * c1, at_n2 * c2


@inlined
def _corner_totals(n: Lanes, male: Response, k: Lanes, female: Response) -> Response:
    """Return the total response of n males and k females, from that of one animal of each sex."""
    return Response(
        n * male.profit + k * female.profit,
        n * male.spend + k * female.spend,
        n * male.response + k * female.response,
    )


@inlined
def _higher(a: Response, b: Response) -> Response:
    """Return whichever response has the higher profit, in each lane."""
    wins = a.profit > b.profit
    return Response(
        maximum(a.profit, b.profit),
        where(wins, a.spend, b.spend),
        where(wins, a.response, b.response),
    )


@compiled
def bound_boxes(
    cell: Cell, boxes: Boxes, log_price: Lanes, target: Real, tries: int, memo: Memo
) -> Bounds:
    """Return the lowest bound found for each lane's box, at up to `tries` prices.

    The first price is exp(`log_price`), and the tries end early once every bound is below `target`.
    The bound is convex in λ, and its slope is the money that the highest corner leaves unspent. So
    the price moves by Newton's method towards spending the budget. Once prices on both sides of the
    minimum are known, it moves to where their tangents cross, which also copes with a kink.

    Each box must hold only n = 0 or only n ≥ 1. `memo` is a WEIGHT_MEMO record, which caches the
    logs or powers of the males' weights from one call to the next.
    """
    male, female = cell.male, cell.female
    funds = padded_funds(cell)
    n1, n2, k1, k2, least_money, most_money = boxes
    slack = funds - cell.funds
    equal = cell.equal_split
    # These are the ranges of one animal's money above its entry cost, widened to cover rounding.
    male_range = surplus_range(male, n1, n2, least_money - slack, most_money + slack, equal)
    female_range = surplus_range(
        female, k1, k2, cell.funds - most_money - slack, funds - least_money + slack, equal
    )
    weights = _male_weights(cell, boxes)
    terms = weight_terms(male, weights, memo)
    zero = filled(log_price, 0.0)
    unbounded = where((n1 <= n2) & (k1 <= k2), math.inf, EMPTY)
    best = Bounds(unbounded, log_price, zero, zero, zero, zero)
    # These are the latest prices found too low and too high. A price of 0 stands for none yet.
    too_low = too_high = _Tangent(zero, zero, zero)
    for attempt in range(tries):
        price = exp(log_price)
        # f is one female's best response, m12 one male's at the corner (n1, k2), and c12 the total
        # of all that corner's animals.
        f = respond(female, female_range, price, log_price)
        m11, m12, m21, m22 = respond_weighted(male, male_range, weights, terms, price, log_price)
        c11, c12 = _corner_totals(n1, m11, k1, f), _corner_totals(n1, m12, k2, f)
        c21, c22 = _corner_totals(n2, m21, k1, f), _corner_totals(n2, m22, k2, f)
        top = _higher(_higher(c11, c12), _higher(c21, c22))
        # This is λB, raised a little to cover the rounding in the bound.
        budget_worth = price * funds * (1 + SAFETY)
        is_tighter = budget_worth + top.profit < best.bound
        best = Bounds(
            where(is_tighter, budget_worth + top.profit, best.bound),
            where(is_tighter, log_price, best.log_price),
            where(is_tighter, budget_worth + c11.profit, best.corner11),
            where(is_tighter, budget_worth + c12.profit, best.corner12),
            where(is_tighter, budget_worth + c21.profit, best.corner21),
            where(is_tighter, budget_worth + c22.profit, best.corner22),
        )
        if attempt + 1 == tries or not any_lane(best.bound >= target):
            break
        here = _Tangent(price, budget_worth + top.profit, funds - top.spend)
        too_low = either(here.slope < 0.0, here, too_low)
        too_high = either(here.slope < 0.0, too_high, here)
        log_price += _price_step(here, top, c11, c22, funds)
        bracketed = (too_low.price > 0.0) & (too_high.price > 0.0)
        if attempt > 0 and any_lane(bracketed):
            log_price = where(bracketed, log(_crossing_price(too_low, too_high)), log_price)
        log_price = minimum(maximum(log_price, -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT)
    return best


class _Tangent(NamedTuple):
    """A tangent to the bound, which is a convex function of the price λ."""

    price: Lanes
    bound: Lanes
    slope: Lanes  # the funds less the highest corner's spend; negative if the price is too low


@inlined
def _crossing_price(a: _Tangent, b: _Tangent) -> Lanes:
    """Return the price at which two tangents meet, as in Kelley's cutting-plane method."""
    return a.price + (b.bound - a.bound - b.slope * (b.price - a.price)) / (a.slope - b.slope)


@inlined
def _price_step(
    here: _Tangent, top: Response, fewest: Response, most: Response, funds: Real
) -> Lanes:
    """Return a change in log λ that should lower the bound, from its tangent `here`.

    This is Newton's step towards the price at which `top`, the highest corner, spends exactly the
    funds. `fewest` and `most` are the corners with the fewest and the most animals. A falling price
    favours `most`, and a rising price `fewest`. If that corner's bound rises along the step, the
    step stops where it would overtake `top`, since the box's bound only grows from there.
    """
    should_fall = here.slope > 0.0
    newton = magnitude(here.slope) / (top.response + TINY)
    lead = top.profit - where(should_fall, most.profit, fewest.profit)
    rival_slope = funds - where(should_fall, most.spend, fewest.spend)
    until_overtaken = lead / (here.price * magnitude(rival_slope - here.slope))
    length = where(rival_slope * here.slope < 0.0, minimum(until_overtaken, newton), newton)
    length = minimum(length, _LONGEST_STEP)
    return where(should_fall, -length, length)
