"""What one animal is best given when money has a price: the maximum of w·m(s) - λ·s."""

import math
from typing import NamedTuple, TypeAlias

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import demand, gains
from translocator.kernels.elementary import exp, log
from translocator.kernels.lanes import WIDTH, Lanes, any_lane, load, maximum, minimum, store, where
from translocator.kernels.layout import POWER, SATURATING
from translocator.kernels.records import CONCAVE, FLAT, POINTS, S_SHAPED, Array, Curve

# Covers the rounding in a closed-form return, which may be a small difference of large terms.
SAFETY = 1e-13

Four: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


class Reach(NamedTuple):
    """The range of one animal's surplus, and the returns at its ends."""

    low: Lanes
    high: Lanes
    at_low: Lanes
    at_high: Lanes


class Response(NamedTuple):
    """The best profit, the money it takes, and how fast that money falls with log price."""

    profit: Lanes
    spend: Lanes
    flex: Lanes


@inlined
def _saturates(curve: Curve) -> bool:
    return bool(curve.family == SATURATING and curve.form == CONCAVE)


@inlined
def reach_of(
    curve: Curve, fewest: Lanes, most: Lanes, least: Lanes, money: Lanes, equal: bool
) -> Reach:
    """What one animal can get, when its sex gets from `least` to `money`.

    Flat and saturating curves limit their own spend, and go without a range.
    """
    low = 0.0 * money
    if curve.form == FLAT or curve.family == SATURATING:
        return Reach(low, low + math.inf, low + curve.at_entry, low)
    count = maximum(fewest, 1.0)
    high = maximum(money - count * curve.entry, 0.0)
    if equal:
        high /= count
        low = minimum(maximum(least / maximum(most, 1.0) - curve.entry, 0.0), high)
    at_low = gains(curve, low) if any_lane(low > 0.0) else low + curve.at_entry
    return Reach(low, high, at_low, gains(curve, high))


@inlined
def respond(curve: Curve, reach: Reach, price: Lanes, log_price: Lanes) -> Response:
    """The response at weight 1."""
    one = 0.0 * log_price + 1.0
    if _saturates(curve):
        return _respond_saturating(curve, one, price, _saturating_spend(curve, log_price))
    return _respond(curve, reach, one, price, log_price)


@inlined
def pulls_of(curve: Curve, weights: Four, memo: Array) -> Four:
    """The part of `respond_weighted` that no price changes: log w, or a power of w.

    No cost changes it either, so `memo` keeps the last weights, their pulls and the power.
    """
    give = 1.0 / curve.decay if _saturates(curve) else -1.0
    same = give == memo[8 * WIDTH]
    for corner in range(4):
        same &= not any_lane(weights[corner] != load(memo, corner * WIDTH))
    if same:
        return (
            load(memo, 4 * WIDTH),
            load(memo, 5 * WIDTH),
            load(memo, 6 * WIDTH),
            load(memo, 7 * WIDTH),
        )
    a, b, c, d = log(weights[0]), log(weights[1]), log(weights[2]), log(weights[3])
    if give > 0:
        a, b, c, d = exp(a * give), exp(b * give), exp(c * give), exp(d * give)
    for place, vector in enumerate((*weights, a, b, c, d)):
        store(memo, place * WIDTH, vector)
    memo[8 * WIDTH] = give
    return a, b, c, d


@inlined
def respond_weighted(
    curve: Curve, reach: Reach, weights: Four, pulls: Four, price: Lanes, log_price: Lanes
) -> tuple[Response, Response, Response, Response]:
    """The responses at four weights."""
    if _saturates(curve):
        spend = _saturating_spend(curve, log_price)
        return (
            _respond_saturating(curve, weights[0], price, spend * pulls[0]),
            _respond_saturating(curve, weights[1], price, spend * pulls[1]),
            _respond_saturating(curve, weights[2], price, spend * pulls[2]),
            _respond_saturating(curve, weights[3], price, spend * pulls[3]),
        )
    return (
        _respond(curve, reach, weights[0], price, log_price - pulls[0]),
        _respond(curve, reach, weights[1], price, log_price - pulls[1]),
        _respond(curve, reach, weights[2], price, log_price - pulls[2]),
        _respond(curve, reach, weights[3], price, log_price - pulls[3]),
    )


@inlined
def _saturating_spend(curve: Curve, log_price: Lanes) -> Lanes:
    """The spend at which the slope equals the price. A weight w multiplies it by w^(1/decay)."""
    return exp((curve.log_slope - log_price) * (1.0 / curve.decay))


@inlined
def _respond_saturating(curve: Curve, w: Lanes, price: Lanes, tangent: Lanes) -> Response:
    inside = tangent > curve.entry
    at_tangent = w * (curve.scale * (1 + SAFETY)) - price * (1.0 / curve.exponent) * tangent
    spend = maximum(tangent, curve.entry)
    value = where(inside, at_tangent, w * curve.at_entry)
    return Response(value - price * spend, spend, where(inside, tangent * (1.0 / curve.decay), 0.0))


@compiled
def _respond(curve: Curve, reach: Reach, w: Lanes, price: Lanes, log_slope: Lanes) -> Response:
    """The best is an end of the range, a row of a table, or a tangent to a concave part."""
    y = reach.low
    profit = w * reach.at_low - price * y
    flex = 0.0 * y
    if curve.form != FLAT:
        at_high = w * reach.at_high - price * reach.high
        y = where(at_high > profit, reach.high, y)
        profit = maximum(at_high, profit)
    if curve.form == CONCAVE or curve.form == S_SHAPED:
        tangent, value, give = demand(curve, price / w, log_slope)
        value += SAFETY * where(curve.family == POWER, value, curve.scale)
        at_tangent = w * value - price * tangent
        wins = (tangent > reach.low) & (tangent < reach.high) & (at_tangent > profit)
        y, profit = where(wins, tangent, y), where(wins, at_tangent, profit)
        flex = where(wins, give, 0.0)
    elif curve.form == POINTS:
        for row in range(1, curve.rows):
            at_row = w * (curve.scale * curve.value[row]) - price * curve.surplus[row]
            within = (reach.low < curve.surplus[row]) & (reach.high > curve.surplus[row])
            wins = within & (at_row > profit)
            y, profit = where(wins, curve.surplus[row], y), where(wins, at_row, profit)
    return Response(profit - price * curve.entry, y + curve.entry, flex)
