"""Finding where plans lie among the breakpoints, at which a plan's score may jump.

A plan moves n males and k females, and gives the males a share x of the funds. A *breakpoint* is a
share at which a sex just covers its entry costs, or just reaches a row of its table, in some draw.
"""

import math

from translocator.kernels.compiling import inlined, kernel
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.decisions.draw_records import enough_to_count
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Array, Curve


@kernel
def find_breakpoints(
    draws: Array, rows: TableRows, plans: Array, other_funds: Array, summaries: Array
) -> None:
    """Summarise the breakpoints that each plan, a row of n, k and x, reaches in the draws.

    Unless `other_funds` is empty, it has for each plan the funds to use in place of the draws' own.
    `summaries` has the shape (3, plans, 2), with the males first on its last axis. It gets:

    0. the sex's highest breakpoint in any draw, up to the share that the plan gives that sex;
    1. the least money that earns the sex as much in every draw, or inf if none can be spared;
    2. the number of draws in which the sex is moved but gets too little to count.
    """
    for i in range(len(plans)):
        for sex in range(2):
            count, share = plans[i, sex], 1.0 - plans[i, 2] if sex else plans[i, 2]
            highest = money = unpaid = 0.0
            for j in range(len(draws) if count > 0 else 0):
                curve = draws[j].female if sex else draws[j].male
                funds = other_funds[i] if len(other_funds) else draws[j].funds
                surplus = share * funds - count * curve.entry
                if surplus < enough_to_count(curve, funds):
                    unpaid += 1
                    continue
                breakpoint_share, is_level = _breakpoint(curve, rows, funds, count, surplus)
                highest = max(highest, breakpoint_share)
                money = max(money, breakpoint_share * funds if is_level else math.inf)
            summaries[0, i, sex], summaries[1, i, sex] = highest, money
            summaries[2, i, sex] = unpaid


@inlined
def _breakpoint(
    curve: Curve, rows: TableRows, funds: float, count: float, surplus: float
) -> tuple[float, bool]:
    """Return the last breakpoint that `count` animals reach with `surplus` above their entry costs.

    Also return whether the curve is level from there on, so that the money between earns nothing.
    """
    spend = curve.entry  # This is one animal's, at the breakpoint.
    is_level = curve.form == FLAT and not curve.strict
    if curve.tabled:
        row = row_reached(curve, rows, (surplus + ROUNDING * funds) / count)
        is_level = curve.has_steps or rows.value[min(row + 1, curve.end_row - 1)] == rows.value[row]
        while is_level and row > curve.first_row and rows.value[row - 1] == rows.value[row]:
            row -= 1
        spend += rows.surplus[row]
    # On a strict curve the entry cost must be exceeded by more than rounding.
    return count * spend / max(funds, 1e-100) + 2 * ROUNDING * curve.strict, is_level
