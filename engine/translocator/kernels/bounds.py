"""Upper bounds on the return over four boxes of (n, k, x) at once.

Write the return as u(n)·c(k)·m(s) + k·f(t), with u = n/(μ + n) and c = φ + k (in Model 2, u = n
and c = S). Three steps, each of which can only raise it:

1. Sell unspent money at any price λ ≥ 0, which frees the spends s and t from the budget:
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
from translocator.kernels.curves import TINY, affordable
from translocator.kernels.elementary import exp, log
from translocator.kernels.lanes import (
    Lanes,
    any_lane,
    either,
    floor,
    magnitude,
    maximum,
    minimum,
    where,
)
from translocator.kernels.layout import ROUNDING
from translocator.kernels.records import Array, Cell
from translocator.kernels.responses import (
    SAFETY,
    Response,
    pulls_of,
    reach_of,
    respond,
    respond_weighted,
)

# The most that log λ moves in one step.
_LONGEST_STEP = 1.0
LOG_PRICE_LIMIT = 300.0


class Boxes(NamedTuple):
    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    x1: Lanes
    x2: Lanes


class Bounds(NamedTuple):
    bound: Lanes
    log_price: Lanes
    corner11: Lanes
    corner12: Lanes
    corner21: Lanes
    corner22: Lanes


@inlined
def padded_funds(cell: Cell) -> float:
    """The funds, and all that the rounding rule may let the two sexes overspend."""
    return float(cell.funds * (1 + 4 * ROUNDING))


@inlined
def affordable_part(cell: Cell, boxes: Boxes) -> Boxes:
    """Drop the counts and the money that entry costs rule out."""
    funds = padded_funds(cell)
    x1 = maximum(boxes.x1, boxes.n1 * cell.male.entry)
    x2 = minimum(boxes.x2, funds - boxes.k1 * cell.female.entry)
    n2 = minimum(affordable(cell.male, x2), boxes.n2)
    k2 = minimum(affordable(cell.female, funds - x1), boxes.k2)
    return Boxes(boxes.n1, where(x1 <= x2, n2, -1.0), boxes.k1, k2, x1, x2)


@inlined
def _male_weights(cell: Cell, boxes: Boxes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weight of one male at each corner, with u replaced by its line."""
    if cell.model == 2:
        w = 0.0 * boxes.n1 + cell.phi
        return w, w, w, w
    n1, n2 = maximum(boxes.n1, 1.0), maximum(boxes.n2, 1.0)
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
        n * male.flex + k * female.flex,
    )


@inlined
def _higher(a: Response, b: Response) -> Response:
    wins = a.profit > b.profit
    return Response(
        maximum(a.profit, b.profit), where(wins, a.spend, b.spend), where(wins, a.flex, b.flex)
    )


@compiled
def bound_boxes(
    cell: Cell, boxes: Boxes, log_price: Lanes, target: float, tries: int, equal: bool, memo: Array
) -> Bounds:
    """Try a few prices, or until every bound is below `target`. An empty box gets -1.

    A box holds only n = 0 or only n ≥ 1.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    n1, n2, k1, k2, x1, x2 = boxes
    slack = funds - cell.funds
    males = reach_of(male, n1, n2, x1 - slack, x2 + slack, equal)
    females = reach_of(female, k1, k2, cell.funds - x2 - slack, funds - x1 + slack, equal)
    weights = _male_weights(cell, boxes)
    pulls = pulls_of(male, weights, memo)
    zero = 0.0 * log_price
    best = Bounds(where((n1 <= n2) & (k1 <= k2), math.inf, -1.0), log_price, zero, zero, zero, zero)
    cheap = dear = _Tangent(zero - 1.0, zero, zero)
    for attempt in range(tries):
        price = exp(log_price)
        f = respond(female, females, price, log_price)
        m11, m12, m21, m22 = respond_weighted(male, males, weights, pulls, price, log_price)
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
    return a.price + (b.bound - a.bound - b.slope * (b.price - a.price)) / (a.slope - b.slope)


@inlined
def _price_step(
    here: _Tangent, top: Response, fewest: Response, most: Response, funds: float
) -> Lanes:
    """Newton's step in log λ for the top corner, cut short where the opposite one overtakes it."""
    cheaper = here.slope > 0.0
    newton = magnitude(here.slope) / (top.flex + TINY)
    lead = top.profit - where(cheaper, most.profit, fewest.profit)
    their_slope = funds - where(cheaper, most.spend, fewest.spend)
    overtaken = lead / (here.price * magnitude(their_slope - here.slope))
    length = where(their_slope * here.slope < 0.0, minimum(overtaken, newton), newton)
    length = minimum(length, _LONGEST_STEP)
    return where(cheaper, -length, length)
