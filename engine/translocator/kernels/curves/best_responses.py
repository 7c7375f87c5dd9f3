"""Best responses: what one animal is best given when money has a shadow price λ.

Its *profit* is the maximum of w·m(s) - λ·s over its spend s. This is the subproblem of the
Lagrangian relaxation in `exact/bounds.py`, so a profit may be too high but never too low.
"""

import math
from typing import NamedTuple, TypeAlias

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import SAFETY
from translocator.kernels.curves.power_laws import base_at
from translocator.kernels.curves.returns import family_demand, gains
from translocator.kernels.layout import FLAT
from translocator.kernels.structs import Curve, Memo, record
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    load,
    maximum,
    minimum,
    same,
    store,
    where,
)

CORNERS = 4
# Lanes for each corner of a box.
AtCorners: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]

# The arguments and the result of the last call of `weight_terms`.
WEIGHT_MEMO = record(power="f8", weights=("f8", CORNERS * WIDTH), terms=("f8", CORNERS * WIDTH))
_LOGARITHM = -1.0  # in place of a power


class SurplusRange(NamedTuple):
    """The least and the most y that one animal can get, and its returns there."""

    low: Lanes
    high: Lanes
    at_low: Lanes
    at_high: Lanes


class Response(NamedTuple):
    profit: Lanes
    spend: Lanes
    response: Lanes  # -d(spend)/d(log λ)


@inlined
def surplus_range(
    curve: Curve, fewest: Lanes, most: Lanes, least: Lanes, money: Lanes, equal_split: bool
) -> SurplusRange:
    """For a sex of `fewest` to `most` animals that gets from `least` to `money`.

    Flat and hyperbolic curves limit their own spend, so for them any y is allowed.
    """
    low = same(0.0)
    if curve.form == FLAT or curve.hyperbolic:
        return SurplusRange(low, same(math.inf), same(curve.at_entry), low)
    count = maximum(fewest, 1.0)
    high = maximum(money - count * curve.entry, 0.0)
    if equal_split:
        high /= count
        low = minimum(maximum(least / maximum(most, 1.0) - curve.entry, 0.0), high)
    at_low = gains(curve, low) if any_lane(low > 0.0) else same(curve.at_entry)
    return SurplusRange(low, high, at_low, gains(curve, high))


@inlined
def respond(curve: Curve, allowed: SurplusRange, price: Lanes, log_price: Lanes) -> Response:
    """The response at weight 1."""
    if curve.hyperbolic:
        return _respond_hyperbolic(curve, same(1.0), price, base_at(curve, log_price))
    return _respond(curve, allowed, same(1.0), price, log_price)


@inlined
def weight_terms(curve: Curve, weights: AtCorners, memo: Memo) -> AtCorners:
    """The part of `respond_weighted` that no price changes: log w, or if hyperbolic w^(1/decay).

    No cost changes it either, so a neighbouring cell often finds it in `memo`.
    """
    power = 1.0 / curve.decay if curve.hyperbolic else _LOGARITHM
    known = power == memo.power
    for corner in range(CORNERS):
        known &= not any_lane(weights[corner] != load(memo.weights, corner * WIDTH))
    if known:
        terms = memo.terms
        return load(terms, 0), load(terms, WIDTH), load(terms, 2 * WIDTH), load(terms, 3 * WIDTH)
    a, b, c, d = log(weights[0]), log(weights[1]), log(weights[2]), log(weights[3])
    if curve.hyperbolic:
        a, b, c, d = exp(a * power), exp(b * power), exp(c * power), exp(d * power)
    for corner in range(CORNERS):
        store(memo.weights, corner * WIDTH, weights[corner])
        store(memo.terms, corner * WIDTH, (a, b, c, d)[corner])
    memo.power = power
    return a, b, c, d


@inlined
def respond_weighted(
    curve: Curve,
    allowed: SurplusRange,
    weights: AtCorners,
    terms: AtCorners,
    price: Lanes,
    log_price: Lanes,
) -> tuple[Response, Response, Response, Response]:
    """The responses at four weights. At weight w, the best spend has the slope λ/w."""
    if curve.hyperbolic:
        spend = base_at(curve, log_price)
        return (
            _respond_hyperbolic(curve, weights[0], price, spend * terms[0]),
            _respond_hyperbolic(curve, weights[1], price, spend * terms[1]),
            _respond_hyperbolic(curve, weights[2], price, spend * terms[2]),
            _respond_hyperbolic(curve, weights[3], price, spend * terms[3]),
        )
    return (
        _respond(curve, allowed, weights[0], price, log_price - terms[0]),
        _respond(curve, allowed, weights[1], price, log_price - terms[1]),
        _respond(curve, allowed, weights[2], price, log_price - terms[2]),
        _respond(curve, allowed, weights[3], price, log_price - terms[3]),
    )


@inlined
def _respond_hyperbolic(curve: Curve, w: Lanes, price: Lanes, tangent: Lanes) -> Response:
    """`tangent` is the spend with the right slope, and the return there follows from that slope."""
    inside = tangent > curve.entry
    at_tangent = w * (curve.scale * (1 + SAFETY)) - price * (1.0 / curve.power) * tangent
    spend = maximum(tangent, curve.entry)
    value = where(inside, at_tangent, w * curve.at_entry)
    return Response(value - price * spend, spend, where(inside, tangent * (1.0 / curve.decay), 0.0))


@inlined
def _respond(
    curve: Curve, allowed: SurplusRange, w: Lanes, price: Lanes, log_slope: Lanes
) -> Response:
    """The best is an end of the range, a row of a table, or a tangent to a concave part."""
    y = allowed.low
    profit = w * allowed.at_low - price * y
    if curve.form != FLAT:
        at_high = w * allowed.at_high - price * allowed.high
        y = where(at_high > profit, allowed.high, y)
        profit = maximum(at_high, profit)
    best = Response(profit, y, same(0.0))
    if curve.diminishes or curve.tabled:
        best = _better_inside(curve, allowed, w, price, log_slope, best)
    return Response(best.profit - price * curve.entry, best.spend + curve.entry, best.response)


@compiled
def _better_inside(
    curve: Curve, allowed: SurplusRange, w: Lanes, price: Lanes, log_slope: Lanes, end: Response
) -> Response:
    """Improve on the better `end`. Here profits and spends leave out the entry cost."""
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
