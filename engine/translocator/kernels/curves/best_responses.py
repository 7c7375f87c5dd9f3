"""Best responses: what one animal is best given when money has a shadow price λ.

An animal's *profit* is the maximum of w·m(s) - λ·s over its spend s, where m is its return curve
and w its weight. This is the subproblem of the Lagrangian relaxation in
`exact/lagrangian_bounds.py`, so a profit may be too high but never too low.

y is the spend above the entry cost. Each lane holds one *box*, a range of n males by a range of k
females, and the males' weight differs at its four corners. A *hyperbolic* curve is scale -
c·s^-power, whose slope falls as s^-decay, so its best spend has a closed form.
"""

import math
from typing import NamedTuple, TypeAlias

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import SAFETY, TINY
from translocator.kernels.curves.power_laws import base_at
from translocator.kernels.curves.returns import family_demand, gains
from translocator.kernels.layout import FLAT
from translocator.kernels.structs import Curve, Memo, record
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lane_records import one_or_group
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    filled,
    load,
    maximum,
    minimum,
    store,
    where,
)

CORNERS = 4
# This holds one set of lanes for each corner of a box.
AtCorners: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]

# This record remembers the arguments and the result of the last call of `weight_terms`.
WEIGHT_MEMO = record(power="f8", weights=("f8", CORNERS * WIDTH), terms=("f8", CORNERS * WIDTH))
_LOGARITHM = -1.0  # the memo's `power` when its terms are logs


class SurplusRange(NamedTuple):
    """The least and the most y that one animal can get, and its returns there."""

    low: Lanes
    high: Lanes
    at_low: Lanes
    at_high: Lanes


class Response(NamedTuple):
    """One animal's best response to a price."""

    profit: Lanes
    spend: Lanes  # with the entry cost
    response: Lanes  # how fast the spend falls as the price rises: -d(spend)/d(log λ)


@inlined
def surplus_range(
    curve: Curve, fewest: Lanes, most: Lanes, least: Lanes, money: Lanes, equal_split: bool
) -> SurplusRange:
    """Return the range of y that one animal of a sex can get, and its returns at both ends.

    The sex has from `fewest` to `most` animals, which together get from `least` to `money`. Without
    an equal split, one animal may get none of the surplus or all of it. Flat and hyperbolic curves
    limit their own spend, so for them any y is allowed, and `at_high` is not used.
    """
    low = filled(money, 0.0)
    if curve.form == FLAT or curve.hyperbolic:
        return SurplusRange(low, filled(low, math.inf), filled(low, curve.at_entry), low)
    count = maximum(fewest, 1.0)
    high = maximum(money - count * curve.entry, 0.0)
    if equal_split:
        high /= count
        low = minimum(maximum(least / maximum(most, 1.0) - curve.entry, 0.0), high)
    at_low = gains(curve, low) if any_lane(low > 0.0) else filled(low, curve.at_entry)
    return SurplusRange(low, high, at_low, gains(curve, high))


@inlined
def respond(curve: Curve, allowed: SurplusRange, price: Lanes, log_price: Lanes) -> Response:
    """Return the best response to `price` of an animal with weight 1, with y in `allowed`."""
    if curve.hyperbolic:
        return _respond_hyperbolic(curve, filled(price, 1.0), price, base_at(curve, log_price))
    return _respond(curve, allowed, filled(price, 1.0), price, log_price)


@inlined
def _new_weight_terms(curve: Curve, weights: AtCorners, _memo: Memo) -> AtCorners:
    """Return the part of `respond_weighted` that no price changes, for each corner's weight w.

    That is log w or, for a hyperbolic curve, w^(1/decay). A curve with no concave part needs no
    such terms.
    """
    if not curve.diminishes:
        return weights
    b, c = log(weights[1]), log(weights[2])
    if not curve.hyperbolic:
        return b, b, c, c  # Only the second and the third corner are solved.
    power = 1.0 / curve.decay
    a, d = log(weights[0]), log(weights[3])
    return exp(a * power), exp(b * power), exp(c * power), exp(d * power)


@inlined
def _remembered_weight_terms(curve: Curve, weights: AtCorners, memo: Memo) -> AtCorners:
    """Return `_new_weight_terms`, by way of `memo`, which this function reads and updates.

    No cost changes the terms, so a neighbouring cell often finds them there.
    """
    if not curve.diminishes:
        return weights
    power = 1.0 / curve.decay if curve.hyperbolic else _LOGARITHM
    is_remembered = power == memo.power
    for corner in range(CORNERS):
        is_remembered &= not any_lane(weights[corner] != load(memo.weights, corner * WIDTH))
    if is_remembered:
        terms = memo.terms
        return load(terms, 0), load(terms, WIDTH), load(terms, 2 * WIDTH), load(terms, 3 * WIDTH)
    new_terms = _new_weight_terms(curve, weights, memo)
    for corner in range(CORNERS):
        store(memo.weights, corner * WIDTH, weights[corner])
        store(memo.terms, corner * WIDTH, new_terms[corner])
    memo.power = power
    return new_terms


# A group of cells has no memo, since its cells are not neighbours.
weight_terms = one_or_group(_remembered_weight_terms, _new_weight_terms)


@inlined
def respond_weighted(
    curve: Curve,
    allowed: SurplusRange,
    weights: AtCorners,
    terms: AtCorners,
    price: Lanes,
    log_price: Lanes,
) -> tuple[Response, Response, Response, Response]:
    """Return the best responses at the four corners' weights. `terms` come from `weight_terms`.

    At weight w, the best spend is where the curve has the slope λ/w. For a hyperbolic curve that is
    w^(1/decay) times the best spend at weight 1. Any other curve is solved only at the second
    corner, whose weight is the highest, and at the third, whose weight is the lowest.
    """
    if curve.hyperbolic:
        spend = base_at(curve, log_price)
        return (
            _respond_hyperbolic(curve, weights[0], price, spend * terms[0]),
            _respond_hyperbolic(curve, weights[1], price, spend * terms[1]),
            _respond_hyperbolic(curve, weights[2], price, spend * terms[2]),
            _respond_hyperbolic(curve, weights[3], price, spend * terms[3]),
        )
    high = _respond(curve, allowed, weights[1], price, log_price - terms[1])
    low = _respond(curve, allowed, weights[2], price, log_price - terms[2])
    per_weight = 1.0 / (weights[1] - weights[2] + TINY)
    first = _between(low, high, (weights[0] - weights[2]) * per_weight)
    return first, high, low, _between(low, high, (weights[3] - weights[2]) * per_weight)


@inlined
def _between(low: Response, high: Response, fraction: Lanes) -> Response:
    """Return the response `fraction` of the way from a low weight's to a high weight's.

    The best profit is a maximum of lines in the weight, so it lies under this chord.
    """
    fraction = minimum(maximum(fraction, 0.0), 1.0)
    return Response(
        low.profit + fraction * (high.profit - low.profit),
        low.spend + fraction * (high.spend - low.spend),
        low.response + fraction * (high.response - low.response),
    )


@inlined
def _respond_hyperbolic(curve: Curve, w: Lanes, price: Lanes, tangent: Lanes) -> Response:
    """Return the best response on a hyperbolic curve, given the spend `tangent` with slope λ/w.

    The return there follows from that slope, with no power to take. If `tangent` is below the entry
    cost, the animal gets just its entry cost.
    """
    inside = tangent > curve.entry
    at_tangent = w * (curve.scale * (1 + SAFETY)) - price * (1.0 / curve.power) * tangent
    spend = maximum(tangent, curve.entry)
    value = where(inside, at_tangent, w * curve.at_entry)
    return Response(value - price * spend, spend, where(inside, tangent * (1.0 / curve.decay), 0.0))


@inlined
def _respond(
    curve: Curve, allowed: SurplusRange, w: Lanes, price: Lanes, log_slope: Lanes
) -> Response:
    """Return the best response at weight w on any curve. `log_slope` is log(λ/w).

    The best y is an end of the `allowed` range, a row of a table, or the point of a concave part
    that has the slope λ/w.
    """
    y = allowed.low
    profit = w * allowed.at_low - price * y
    if curve.form != FLAT:
        at_high = w * allowed.at_high - price * allowed.high
        y = where(at_high > profit, allowed.high, y)
        profit = maximum(at_high, profit)
    best = Response(profit, y, filled(y, 0.0))
    if curve.diminishes or curve.tabled:
        best = _better_inside(curve, allowed, w, price, log_slope, best)
    return Response(best.profit - price * curve.entry, best.spend + curve.entry, best.response)


@compiled
def _better_inside(
    curve: Curve, allowed: SurplusRange, w: Lanes, price: Lanes, log_slope: Lanes, end: Response
) -> Response:
    """Return the best response strictly inside the range if it beats `end`, or else `end`.

    `end` is the better of the range's two ends. Here profits and spends leave out the entry cost.
    """
    profit, y, response = end
    if curve.diminishes:
        tangent = family_demand(curve.family, curve, price / w, log_slope)
        at_tangent = w * tangent.gain - price * tangent.y
        wins = (tangent.y > allowed.low) & (tangent.y < allowed.high) & (at_tangent > profit)
        y, profit = where(wins, tangent.y, y), where(wins, at_tangent, profit)
        response = where(wins, tangent.response, 0.0)
    else:
        for row in range(1, curve.rows):
            at_row = w * (curve.scale * curve.value[row]) - price * curve.surplus[row]
            within = (allowed.low < curve.surplus[row]) & (allowed.high > curve.surplus[row])
            wins = within & (at_row > profit)
            y, profit = where(wins, curve.surplus[row], y), where(wins, at_row, profit)
    return Response(profit, y, response)
