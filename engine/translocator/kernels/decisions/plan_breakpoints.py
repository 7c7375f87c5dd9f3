"""Finding what plans pay in each draw, and where they lie among the breakpoints.

A plan moves n males and k females, and gives the males a share x (see `plan_boxes.py`). A
*breakpoint* is a share at which a sex just covers its entry costs, or just reaches a row of its
table, in some draw. A plan's score may jump there.
"""

import math
from typing import Any

from translocator.kernels.compiling import inlined, kernel
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.decisions.bills_first_spends import Bill, room_for
from translocator.kernels.decisions.draw_records import enough_to_count, inverse_entry
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.lanes import floor


@kernel
def find_breakpoints(
    draws: Array,
    rows: TableRows,
    pays_bills_first: bool,
    plans: Array,
    other_funds: Array,
    summaries: Array,
) -> None:
    """Summarise the breakpoints that each plan reaches in the draws.

    Unless `other_funds` is empty, it has for each plan the funds to use in place of the draws' own.
    `summaries` has the shape (3, plans, 2), with the males first on its last axis. It gets:

    0. the sex's highest breakpoint in any draw, up to the share that the plan gives that sex;
    1. the least money that earns the sex as much in every draw, or inf if none can be spared;
    2. the number of draws in which the sex is moved but gets too little to count.
    """
    for i in range(len(plans)):
        for sex in range(2):
            planned_share = 1.0 - plans[i, 2] if sex else plans[i, 2]
            highest = money = unpaid = 0.0
            for j in range(len(draws) if plans[i, sex] > 0 else 0):
                curve = draws[j].female if sex else draws[j].male
                funds = other_funds[i] if len(other_funds) else draws[j].funds
                # The share is one of `shared`, and the sex is `paid_first` before it gets that.
                count, share, shared, paid_first = plans[i, sex], planned_share, funds, 0.0
                is_alone = False
                if pays_bills_first:
                    n, k, shared = _after_the_bills(draws[j], funds, plans[i])
                    count, is_alone = k if sex else n, n * k == 0
                    share, paid_first = 1.0 if is_alone else share, count * curve.entry
                if count == 0:
                    continue
                surplus = share * shared - (count * curve.entry - paid_first)
                if surplus < enough_to_count(curve, funds):
                    unpaid += 1
                    continue
                spend, is_level = _breakpoint(curve, rows, funds, count, surplus)
                # On a strict curve the entry cost must be exceeded by more than rounding.
                shared = max(shared, 1e-100)
                margin = 2 * ROUNDING * curve.strict * (funds / shared)
                needed = (count * spend - paid_first) / shared + margin
                highest = max(highest, 0.0 if is_alone else needed)
                money = max(money, paid_first + needed * shared if is_level else math.inf)
            summaries[0, i, sex], summaries[1, i, sex] = highest, money
            summaries[2, i, sex] = unpaid


@kernel
def find_cuts(draws: Array, plans: Array, other_funds: Array, summaries: Array) -> None:
    """Summarise how each plan is cut in the draws, if the bills are paid first.

    `other_funds` is as in `find_breakpoints`. `summaries` has the shape (5, plans). It gets the
    fewest males and the fewest females that are moved in any draw, and then three sums over the
    draws: of those with a cut, of the animals that stay at home, and of the males' share of the
    funds.
    """
    for i in range(len(plans)):
        fewest_males, fewest_females = plans[i, 0], plans[i, 1]
        draws_cut = all_at_home = shares = 0.0
        for j in range(len(draws)):
            funds = other_funds[i] if len(other_funds) else draws[j].funds
            n, k, surplus = _after_the_bills(draws[j], funds, plans[i])
            fewest_males, fewest_females = min(fewest_males, n), min(fewest_females, k)
            at_home = plans[i, 0] - n + plans[i, 1] - k
            draws_cut += at_home > 0
            all_at_home += at_home
            male_money = n * draws[j].male.entry + plans[i, 2] * max(surplus, 0.0)
            shares += (
                0.0 if n == 0 else 1.0 if k == 0 else min(male_money / max(funds, 1e-100), 1.0)
            )
        summaries[0, i], summaries[1, i] = fewest_males, fewest_females
        summaries[2, i], summaries[3, i], summaries[4, i] = draws_cut, all_at_home, shares


@inlined
def _after_the_bills(draw: Any, funds: float, plan: Array) -> tuple[float, float, float]:
    """Return the males and females that a plan moves in one draw, and what their entry leaves."""
    male, female = _bill(draw.male, plan[3] > 0), _bill(draw.female, plan[3] <= 0)
    n = min(plan[0], floor(room_for(male, female, funds, plan[1])))
    k = min(plan[1], floor(room_for(female, male, funds, plan[0])))
    return n, k, funds - n * male.entry - k * female.entry


@inlined
def _bill(curve: Curve, is_cut_first: bool) -> Bill:
    """Return one sex's bill in one draw."""
    return Bill(curve.entry, inverse_entry(curve), curve.fewest, is_cut_first)


@inlined
def _breakpoint(
    curve: Curve, rows: TableRows, funds: float, count: float, surplus: float
) -> tuple[float, bool]:
    """Return one animal's spend at the last breakpoint that `count` of them reach with `surplus`.

    The surplus is their money above entry costs. Also return whether the curve is level from there
    on, so that the money between earns nothing.
    """
    spend = curve.entry
    is_level = curve.form == FLAT and not curve.strict
    if curve.tabled:
        row = row_reached(curve, rows, (surplus + ROUNDING * funds) / count)
        is_level = curve.has_steps or rows.value[min(row + 1, curve.end_row - 1)] == rows.value[row]
        while is_level and row > curve.first_row and rows.value[row - 1] == rows.value[row]:
            row -= 1
        spend += rows.surplus[row]
    return spend, is_level
