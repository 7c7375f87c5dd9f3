"""Upper bounds on the return over four boxes at once, by Lagrangian relaxation of the budget.

Write the return as u(n)·c(k)·m(s) + k·f(t), with u = n/(μ + n) and c = φ + k (in Model 2, u = n
and c = S), where s and t are the spends on one male and one female. Three steps follow, each of
which can only raise it:

1. Sell unspent money at any shadow price λ ≥ 0, which frees s and t from the budget B:
   V ≤ λB + u·c·m(s) - λ·n·s + k·(f(t) - λt).
2. u is concave, so at whole n it is at most the line through two neighbouring whole points.
3. Let s and t each take their best value in the range that the box allows.

For fixed s and t the right side is then bilinear in (n, k), so it is at most the bilinear
interpolation of its best values at the four corners. This holds for any curve, and for unequal
spends. The choice of λ only decides how tight the bound is.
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
    any_lane,
    either,
    floor,
    magnitude,
    maximum,
    minimum,
    same,
    where,
)

# The most that log λ moves in one step.
_LONGEST_STEP = 1.0
LOG_PRICE_LIMIT = 300.0
# The bound of an empty box, which is below any return.
EMPTY = -1.0


class Bounds(NamedTuple):
    bound: Lanes
    log_price: Lanes
    corner11: Lanes
    corner12: Lanes
    corner21: Lanes
    corner22: Lanes


@inlined
def _male_weights(cell: Cell, boxes: Boxes) -> AtCorners:
    """The weight of one male at each corner, with u replaced by its line."""
    if cell.model == 2:
        w = same(cell.phi)
        return w, w, w, w
    n1, n2 = maximum(boxes.n1, 1.0), maximum(boxes.n2, 1.0)
    # The line passes through u(touch) and u(touch + 1).
    touch = floor(0.6 * n1 + 0.4 * n2)
    slope = cell.mu / (cell.mu + touch + 1.0)
    first = (touch + slope * (n1 - touch)) / (n1 * (cell.mu + touch))
    last = (touch + slope * (n2 - touch)) / (n2 * (cell.mu + touch))
    c1, c2 = cell.phi + boxes.k1, cell.phi + boxes.k2
    return first * c1, first * c2, last * c1, last * c2


@inlined
def _corner(n: Lanes, male: Response, k: Lanes, female: Response) -> Response:
    return Response(
        n * male.profit + k * female.profit,
        n * male.spend + k * female.spend,
        n * male.response + k * female.response,
    )


@inlined
def _higher(a: Response, b: Response) -> Response:
    wins = a.profit > b.profit
    return Response(
        maximum(a.profit, b.profit),
        where(wins, a.spend, b.spend),
        where(wins, a.response, b.response),
    )


@compiled
def bound_boxes(
    cell: Cell, boxes: Boxes, log_price: Lanes, target: float, tries: int, memo: Memo
) -> Bounds:
    """Try a few prices, or until every bound is below `target`.

    A box holds only n = 0 or only n ≥ 1. `memo` is a WEIGHT_MEMO record.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    n1, n2, k1, k2, least, most = boxes
    slack, equal = funds - cell.funds, cell.equal_split
    males = surplus_range(male, n1, n2, least - slack, most + slack, equal)
    females = surplus_range(female, k1, k2, cell.funds - most - slack, funds - least + slack, equal)
    weights = _male_weights(cell, boxes)
    terms = weight_terms(male, weights, memo)
    zero, unbounded = same(0.0), where((n1 <= n2) & (k1 <= k2), math.inf, EMPTY)
    best = Bounds(unbounded, log_price, zero, zero, zero, zero)
    # The nearest prices known to be too low and too high. A price of 0 stands for none yet.
    cheap = dear = _Tangent(zero, zero, zero)
    for attempt in range(tries):
        price = exp(log_price)
        f = respond(female, females, price, log_price)
        m11, m12, m21, m22 = respond_weighted(male, males, weights, terms, price, log_price)
        c11, c12 = _corner(n1, m11, k1, f), _corner(n1, m12, k2, f)
        c21, c22 = _corner(n2, m21, k1, f), _corner(n2, m22, k2, f)
        top = _higher(_higher(c11, c12), _higher(c21, c22))
        sold = price * funds * (1 + SAFETY)
        wins = sold + top.profit < best.bound
        best = Bounds(
            where(wins, sold + top.profit, best.bound),
            where(wins, log_price, best.log_price),
            where(wins, sold + c11.profit, best.corner11),
            where(wins, sold + c12.profit, best.corner12),
            where(wins, sold + c21.profit, best.corner21),
            where(wins, sold + c22.profit, best.corner22),
        )
        if attempt + 1 == tries or not any_lane(best.bound >= target):
            break
        here = _Tangent(price, sold + top.profit, funds - top.spend)
        cheap = either(here.slope < 0.0, here, cheap)
        dear = either(here.slope < 0.0, dear, here)
        log_price += _price_step(here, top, c11, c22, funds)
        bracketed = (cheap.price > 0.0) & (dear.price > 0.0)
        if attempt > 0 and any_lane(bracketed):
            log_price = where(bracketed, log(_crossing(cheap, dear)), log_price)
        log_price = minimum(maximum(log_price, -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT)
    return best


class _Tangent(NamedTuple):
    """The bound, which is convex in λ, at one price."""

    price: Lanes
    bound: Lanes
    slope: Lanes


@inlined
def _crossing(a: _Tangent, b: _Tangent) -> Lanes:
    """The price at which two tangents meet (Kelley's cutting planes)."""
    return a.price + (b.bound - a.bound - b.slope * (b.price - a.price)) / (a.slope - b.slope)


@inlined
def _price_step(
    here: _Tangent, top: Response, fewest: Response, most: Response, funds: float
) -> Lanes:
    """Newton's step in log λ for the top corner, cut short where the opposite one overtakes it."""
    cheaper = here.slope > 0.0
    newton = magnitude(here.slope) / (top.response + TINY)
    lead = top.profit - where(cheaper, most.profit, fewest.profit)
    their_slope = funds - where(cheaper, most.spend, fewest.spend)
    overtaken = lead / (here.price * magnitude(their_slope - here.slope))
    length = where(their_slope * here.slope < 0.0, minimum(overtaken, newton), newton)
    length = minimum(length, _LONGEST_STEP)
    return where(cheaper, -length, length)
