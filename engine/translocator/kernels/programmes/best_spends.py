"""The best spends for fixed counts, near given ones. Every plan that is reported comes from here.

Each group, the animals of one kind at one site, keeps to the concave piece of its curve in which
its given y lies. On those pieces the best spends share one marginal return.
"""

import math
from typing import Any, TypeAlias

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_log_slope
from translocator.kernels.curves.shared_rows import Rows, row_reached
from translocator.kernels.layout import CONVEX, FLAT, LOGISTIC, ROUNDING, STEPS
from translocator.kernels.programmes.animal_profit import respond, return_at
from translocator.kernels.programmes.programme_records import (
    FEMALES,
    KINDS,
    MALES,
    USED,
    Problem,
    male_weight,
)
from translocator.kernels.structs import Array, Curve, record
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import WIDTH, Lanes, Real, lane, lanes, same

GROUP = record(
    site="i8", kind="i8", count="f8", weight="f8", low="f8", high="f8", y="f8", more="f8"
)
Group: TypeAlias = Any
_FURTHEST_LOG_PRICE = 340.0


@compiled
def settle(problem: Problem, plan: Array, groups: Array) -> float:
    """Replace each y in the plan. Returns its value, or -inf if it costs too much."""
    kinds, spare, count = len(problem.kind_twins), problem.funds, 0
    on_steps, on_others, is_strict = 0.0, 0.0, False
    for j in range(len(plan)):
        site = problem.sites[j]
        spare -= plan[j, USED] * site.cost
        for kind in range(kinds):
            if not plan[j, KINDS + kind]:
                continue
            group, curve = groups[count], problem.curves[j, kind]
            group.site, group.kind, group.count = j, kind, plan[j, KINDS + kind]
            weight = male_weight(problem.by_ratio, site, plan[j, MALES], plan[j, FEMALES])
            group.weight = weight if kind < problem.male_kinds else site.priority
            y = plan[j, KINDS + kinds + kind] if group.weight else 0.0
            group.low, group.high = _concave_piece(curve, problem.rows, y)
            on_steps += group.count * group.low * (curve.form == STEPS)
            on_others += group.count * group.low * (curve.form != STEPS)
            spare, is_strict = spare - group.count * curve.cost, is_strict or curve.strict
            count += 1
    free, allowance = spare - on_steps, ROUNDING * problem.funds
    if (free <= allowance) if is_strict else (free < -allowance):
        return -math.inf
    for group in groups[:count]:
        gives_way = on_others > free and problem.curves[group.site, group.kind].form != STEPS
        group.y = group.low * max(free, 0.0) / on_others if gives_way and group.low else group.low
    if on_others <= free:
        _share_out(problem, groups[:count], free - on_others)
    _follow_convex(problem, groups[:count])
    value = 0.0
    for group in groups[:count]:
        plan[group.site, KINDS + kinds + group.kind] = group.y
        value += _worth(problem, group, group.y)
    return value


@compiled
def _worth(problem: Problem, group: Group, y: float) -> Real:
    each = return_at(problem.curves[group.site, group.kind], problem.rows, y)
    return group.count * group.weight * each


@compiled
def _demand(problem: Problem, group: Group, prices: Lanes, money: float) -> Lanes:
    """Its best y at each price, with no more than this money above its least."""
    curve, high = problem.curves[group.site, group.kind], group.low + money / group.count
    return respond(
        curve, problem.rows, same(group.weight), prices, group.low, same(min(group.high, high))
    ).y


@inlined
def _is_convex_at(curve: Curve, y: float) -> bool:
    return bool(curve.form == CONVEX or (curve.form == LOGISTIC and y < curve.bend))


@inlined
def _concave_piece(curve: Curve, rows: Rows, y: float) -> tuple[float, float]:
    if curve.form == FLAT:
        return 0.0, 0.0
    if curve.tabled:
        row = row_reached(curve, rows, y * (1 + 1e-12))
        rises = row + 1 < curve.end_row and rows.value[row + 1] > rows.value[row]
        if curve.form != STEPS and rises:
            return rows.surplus[row], rows.surplus[row + 1]
        while row > curve.first_row and rows.value[row - 1] == rows.value[row]:
            row -= 1
        return rows.surplus[row], rows.surplus[row]
    if _is_convex_at(curve, y):
        return y, y
    return max(curve.bend, 0.0) if curve.form == LOGISTIC else 0.0, math.inf


@inlined
def _share_out(problem: Problem, groups: Array, money: float) -> None:
    """The price is closed in on from both sides, four prices at a time."""
    most = 0.0
    for group in groups:
        most = max(most, _worth(problem, group, min(group.high, group.low + money / group.count)))
    # At a lower price, all the money would add less than a float can show.
    cheap, dear = log(1e-15 * most / (money + 1e-100)), _FURTHEST_LOG_PRICE
    cheap = min(max(cheap, -dear), dear)
    for _ in range(23):
        step = (dear - cheap) / (WIDTH + 1)
        prices, wanted = exp(cheap + step * lanes(1.0, 2.0, 3.0, 4.0)), same(0.0)
        for group in groups:
            # With a little more than there is, so that one group alone can want too much.
            wanted += group.count * (_demand(problem, group, prices, 1.01 * money) - group.low)
        too_cheap = 0
        for i in range(WIDTH):
            too_cheap += lane(wanted, i) > money
        cheap, dear = cheap + step * too_cheap, cheap + step * (too_cheap + 1)
    # A little wider, as the last steps are near the rounding of the prices themselves.
    prices, between, left = exp(lanes(cheap - 1e-12, dear + 1e-12, dear, dear)), 0.0, money
    for group in groups:
        y = _demand(problem, group, prices, 1.01 * money)
        group.y, group.more = lane(y, 1), max(lane(y, 0) - lane(y, 1), 0.0)
        left -= group.count * (group.y - group.low)
        between += group.count * group.more
    given = min(max(left, 0.0), between)
    left -= given
    for group in groups:
        group.y += group.more * (given / between) if given else 0.0
        curve = problem.curves[group.site, group.kind]
        # What no concave piece can use goes to a convex one.
        if left > ROUNDING * problem.funds and _is_convex_at(curve, group.y) and group.weight:
            group.y, left = group.y + left / group.count, 0.0


@inlined
def _follow_convex(problem: Problem, groups: Array) -> None:
    """A group on a convex piece sets the price: the others take what pays at its slope, and it
    takes the rest. Each round gains, as a convex curve lies above its tangent."""
    leader, most = -1, 0.0
    for i in range(len(groups)):
        curve, money = problem.curves[groups[i].site, groups[i].kind], groups[i].count * groups[i].y
        if _is_convex_at(curve, groups[i].y) and money > most:
            leader, most = i, money
    for _ in range(60 if leader >= 0 else 0):
        own = groups[leader]
        curve, freed, gain = problem.curves[own.site, own.kind], 0.0, 0.0
        price = own.weight * exp(family_log_slope(curve.family, curve, same(own.y))[0])
        for i in range(len(groups)):
            group = groups[i]
            group.more = (
                group.y if i == leader else lane(_demand(problem, group, price, problem.funds), 0)
            )
            freed += group.count * (group.y - group.more)
        own.more += freed / own.count
        for group in groups:
            gain += _worth(problem, group, max(group.more, 0.0)) - _worth(problem, group, group.y)
        if own.more < 0 or gain < -1e-15 * _worth(problem, own, own.y) or freed == 0:
            return
        for group in groups:
            group.y = group.more
