"""The best spends for fixed counts, near given spends. Every plan that is reported comes from here.

A *plan* has a row for each site, with the fields of programme_records.py. A *group* is the animals
of one kind at one site. Each of them gets the same y, its money above the entry cost.

Each group keeps to the concave piece of its curve in which its given y lies. On those pieces the
best spends share one marginal return, the *price* of money. Where the curve is convex the piece is
just that y, and a last step lets one such group move.
"""

import math
from typing import Any, TypeAlias

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_log_slope
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.layout import CONVEX, FLAT, LOGISTIC, ROUNDING, STEPS
from translocator.kernels.programmes.animal_profit import best_response, return_at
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
    site="i8",
    kind="i8",
    count="f8",
    weight="f8",  # multiplies each animal's return
    low="f8",  # the y at which the group's concave piece starts
    high="f8",  # and the y at which it ends
    y="f8",
    extra_y="f8",  # how much more y the group would take at a slightly lower price
    next_y="f8",  # the y that a round of `_follow_convex_group` proposes
)
Group: TypeAlias = Any
# The log of the price is sought between minus and plus this, well within the range of a float.
_FURTHEST_LOG_PRICE = 340.0
# Each round cuts the range of the log price to a fifth, so these leave it under 1e-13 wide.
_PRICE_ROUNDS = 23
_MOST_CONVEX_ROUNDS = 60


@compiled
def set_best_spends(problem: Problem, plan: Array, groups: Array) -> float:
    """Replace each y in the plan with the best one nearby, and return the plan's value.

    The value is -inf if the plan costs too much. Only the y are written: the plan's fields for
    money and return stay as they were. `groups` is scratch, with a GROUP for each site and kind.
    """
    kinds, spare, group_count = len(problem.kind_twin_codes), problem.funds, 0
    # These sum the money that takes groups to the starts of their pieces: for tables of steps, and
    # for all other curves.
    on_steps, on_others = 0.0, 0.0
    needs_surplus = False  # It is true if some animal counts only above its entry cost.
    for j in range(len(plan)):
        site = problem.sites[j]
        spare -= plan[j, USED] * site.cost
        for kind in range(kinds):
            if not plan[j, KINDS + kind]:
                continue
            group, curve = groups[group_count], problem.curves[j, kind]
            group.site, group.kind, group.count = j, kind, plan[j, KINDS + kind]
            weight = male_weight(problem.is_model2, site, plan[j, MALES], plan[j, FEMALES])
            group.weight = weight if kind < problem.male_kinds else site.priority
            y = plan[j, problem.first_y + kind] if group.weight else 0.0
            group.low, group.high = _concave_piece(curve, problem.rows, y)
            on_steps += group.count * group.low * (curve.form == STEPS)
            on_others += group.count * group.low * (curve.form != STEPS)
            spare -= group.count * curve.cost
            needs_surplus = needs_surplus or curve.strict
            group_count += 1
    free, allowance = spare - on_steps, ROUNDING * problem.funds
    if (free <= allowance) if needs_surplus else (free < -allowance):
        return -math.inf
    # Steps are paid in full. If the other groups' starts cost too much, they shrink in proportion.
    for group in groups[:group_count]:
        shrinks = on_others > free and problem.curves[group.site, group.kind].form != STEPS
        group.y = group.low * max(free, 0.0) / on_others if shrinks and group.low else group.low
    if on_others <= free:
        _share_out(problem, groups[:group_count], free - on_others)
    _follow_convex_group(problem, groups[:group_count])
    value = 0.0
    for group in groups[:group_count]:
        plan[group.site, problem.first_y + group.kind] = group.y
        value += _group_return(problem, group, group.y)
    return value


@compiled
def _group_return(problem: Problem, group: Group, y: float) -> Real:
    """Return the weighted return of the whole group, if each of its animals gets y."""
    animal_return = return_at(problem.curves[group.site, group.kind], problem.rows, y)
    return group.count * group.weight * animal_return


@compiled
def _demand(problem: Problem, group: Group, prices: Lanes, money: float) -> Lanes:
    """Return the group's best y on its piece at each of the prices.

    The group as a whole may take no more than `money` beyond the start of the piece.
    """
    curve, high = problem.curves[group.site, group.kind], group.low + money / group.count
    return best_response(
        curve, problem.rows, same(group.weight), prices, group.low, same(min(group.high, high))
    ).y


@inlined
def _is_convex_at(curve: Curve, y: float) -> bool:
    """Return whether the curve is convex at y, as a sigmoid is below its steepest point."""
    return bool(curve.form == CONVEX or (curve.form == LOGISTIC and y < curve.bend))


@inlined
def _concave_piece(curve: Curve, rows: TableRows, y: float) -> tuple[float, float]:
    """Return the first and last y of the concave piece of the curve that holds `y`.

    A table's piece is one rising line. A flat stretch shrinks to its start, since more money buys
    nothing there. Where the curve is convex, the piece is `y` alone.
    """
    if curve.form == FLAT:
        return 0.0, 0.0
    if curve.tabled:
        row = row_reached(curve, rows, y * (1 + 1e-12))  # A y may round to just below its row.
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
    """Set each group's y, by sharing `money` beyond the starts of their pieces at one price.

    The price at which the groups want just that much is bracketed ever more closely, trying four
    prices at a time. Each group takes what it wants at the dearer end. The rest is divided in
    proportion to how much more each wants at the cheaper end, as demand jumps on a straight piece.
    """
    most_return = 0.0
    for group in groups:
        most_y = min(group.high, group.low + money / group.count)
        most_return = max(most_return, _group_return(problem, group, most_y))
    # These are logs of prices. Below `cheap`, all the money would add less than a float can show.
    cheap, dear = log(1e-15 * most_return / (money + 1e-100)), _FURTHEST_LOG_PRICE
    cheap = min(max(cheap, -dear), dear)
    for _ in range(_PRICE_ROUNDS):
        step = (dear - cheap) / (WIDTH + 1)
        prices, wanted = exp(cheap + step * lanes(1.0, 2.0, 3.0, 4.0)), same(0.0)
        for group in groups:
            # The cap is a little more than there is, so that one group alone can want too much.
            wanted += group.count * (_demand(problem, group, prices, 1.01 * money) - group.low)
        too_cheap = 0
        for i in range(WIDTH):
            too_cheap += lane(wanted, i) > money
        cheap, dear = cheap + step * too_cheap, cheap + step * (too_cheap + 1)
    # The bracket is widened a little, as the last steps are near the rounding of the prices.
    prices = exp(lanes(cheap - 1e-12, dear + 1e-12, dear, dear))
    extra_wanted, left = 0.0, money
    for group in groups:
        y = _demand(problem, group, prices, 1.01 * money)
        group.y, group.extra_y = lane(y, 1), max(lane(y, 0) - lane(y, 1), 0.0)
        left -= group.count * (group.y - group.low)
        extra_wanted += group.count * group.extra_y
    extra_paid = min(max(left, 0.0), extra_wanted)
    left -= extra_paid
    for group in groups:
        group.y += group.extra_y * (extra_paid / extra_wanted) if extra_paid else 0.0
        curve = problem.curves[group.site, group.kind]
        # What no concave piece can use goes to a convex one.
        if left > ROUNDING * problem.funds and _is_convex_at(curve, group.y) and group.weight:
            group.y, left = group.y + left / group.count, 0.0


@inlined
def _follow_convex_group(problem: Problem, groups: Array) -> None:
    """Improve the spends by moving money to or from one group that is on a convex piece.

    That *leader* is the convex group with the most money, and its slope sets the price. The other
    groups take what pays at that price, and the leader takes the rest. Each such round gains, as a
    convex curve lies above its tangent. The rounds end when nothing moves or a move would lose.
    """
    leader_index, most_money = -1, 0.0
    for i in range(len(groups)):
        curve, money = problem.curves[groups[i].site, groups[i].kind], groups[i].count * groups[i].y
        if _is_convex_at(curve, groups[i].y) and money > most_money:
            leader_index, most_money = i, money
    for _ in range(_MOST_CONVEX_ROUNDS if leader_index >= 0 else 0):
        leader = groups[leader_index]
        curve = problem.curves[leader.site, leader.kind]
        freed, gain = 0.0, 0.0
        price = leader.weight * exp(family_log_slope(curve.family, curve, same(leader.y))[0])
        for i in range(len(groups)):
            group = groups[i]
            if i == leader_index:
                group.next_y = group.y
            else:
                group.next_y = lane(_demand(problem, group, price, problem.funds), 0)
            freed += group.count * (group.y - group.next_y)
        leader.next_y += freed / leader.count
        for group in groups:
            next_return = _group_return(problem, group, max(group.next_y, 0.0))
            gain += next_return - _group_return(problem, group, group.y)
        if (
            leader.next_y < 0
            or gain < -1e-15 * _group_return(problem, leader, leader.y)
            or freed == 0
        ):
            return
        for group in groups:
            group.y = group.next_y
