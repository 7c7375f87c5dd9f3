"""Selecting draws, and laying them out so that SIMD lanes can run across them.

A *draw* is one value of every uncertain input. The draws come in *runs* of equal length, each of
which is a sample by itself. A `Selection` is the valid draws of one run, or some of those. The
numbers that scoring reads most are copied from their DRAW records to a column for each draw.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions.draw_records import enough_to_count, inverse_entry
from translocator.kernels.layout import ROUNDING
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import GROUP

# These are the rows of a draw's column. Each sex has PER_SEX rows, and the males' come first.
ENTRY, ENOUGH, FEWEST, SCALE, LOG_ENTRY, LOG_COEFFICIENT, DECAY, INVERSE_POWER = range(8)
# STEP_ROUNDING is the share of the funds by which a sex may fall short of a step and still take it.
INVERSE_ENTRY, STEP_ROUNDING, PER_SEX = range(8, 11)
# PER_ANIMAL is how much an animal that is moved adds to φ or μ, which is 1, or in Model 2 is 0.
# OPTIMUM is the best return in that draw alone, and is set only for regrets.
FUNDS, LOG_FUNDS, PHI, MU, PER_ANIMAL, OPTIMUM, ROWS = range(2 * PER_SEX, 2 * PER_SEX + 7)


class Problem(NamedTuple):
    """The draws and the criterion that plans are scored by, with arrays to work in.

    An array's `groups` are the same memory, with the last axis cut into groups of lanes.
    """

    draws: Array  # of DRAW records
    rows: TableRows  # the rows of all the tables that the draws use
    run_length: int
    pays_bills_first: bool
    criterion: int
    tail: float  # for the CVaR, the share of the draws that are in the tail
    # These have room for two selections: a whole run, and after it a part of that run.
    indices: Array  # the record that each column was copied from
    columns: Array
    column_groups: Array
    lines: Array  # see `envelopes.py` and `bills_first_spends.py`
    line_groups: Array
    totals: Array  # by box, the lanes of some sums over the draws
    # These are by box and draw.
    values: Array  # the trial plan's return, less the draw's optimum if the criterion is regret
    ranks: Array  # the numbers by which a bound picks its worst draws
    corners: Array  # only the CVaR uses it, and has a row for each corner of each box
    scratch: Array  # a float for each draw


class Selection(NamedTuple):
    """Some draws, which have the `size` columns from `start` on."""

    start: int
    size: int
    # These say in how many of the draws a sex's curve goes `by_logs`.
    males_by_logs: int
    females_by_logs: int
    has_minimums: bool  # some draw requires animals


@inlined
def padded(count: int, multiple: int) -> int:
    """Return `count`, rounded up to a multiple of `multiple`."""
    return (count + multiple - 1) // multiple * multiple


@compiled
def select_run(problem: Problem, run: int) -> Selection:
    """Select the valid draws of one run."""
    count = 0
    for i in range(run * problem.run_length, (run + 1) * problem.run_length):
        problem.indices[count] = i
        count += problem.draws[i].funds >= 0
    return select(problem, 0, count)


@compiled
def select(problem: Problem, start: int, count: int) -> Selection:
    """Fill in `count` columns from `start` on, for the draws that `problem.indices` names there.

    `start` is a multiple of GROUP. The last group is filled up with draws that require nothing.
    """
    columns, males_by_logs, females_by_logs = problem.columns, 0, 0
    has_minimums = False
    for i in range(start, start + count):
        draw = problem.draws[problem.indices[i]]
        _copy_curve(draw.male, draw.funds, columns, 0, i)
        _copy_curve(draw.female, draw.funds, columns, PER_SEX, i)
        males_by_logs += draw.male.by_logs
        females_by_logs += draw.female.by_logs
        has_minimums |= draw.male.fewest + draw.female.fewest > 0
        columns[FUNDS, i], columns[LOG_FUNDS, i] = draw.funds, draw.log_funds
        columns[PHI, i], columns[MU, i] = draw.phi, draw.mu
        columns[PER_ANIMAL, i] = 0.0 if draw.is_model_2 else 1.0
    for i in range(start + count, start + padded(count, GROUP)):
        for row in range(ROWS):
            columns[row, i] = 0.0
        columns[MU, i], columns[OPTIMUM, i] = 1.0, -math.inf
    return Selection(start, count, males_by_logs, females_by_logs, has_minimums)


@inlined
def _copy_curve(curve: Curve, funds: float, columns: Array, row: int, i: int) -> None:
    """Copy a curve's numbers to column i, in the rows from `row` on."""
    columns[row + ENTRY, i], columns[row + ENOUGH, i] = curve.entry, enough_to_count(curve, funds)
    columns[row + FEWEST, i], columns[row + SCALE, i] = curve.fewest, curve.scale
    columns[row + LOG_ENTRY, i] = curve.log_entry
    columns[row + LOG_COEFFICIENT, i] = curve.log_coefficient
    columns[row + DECAY, i], columns[row + INVERSE_POWER, i] = curve.decay, 1 / curve.power
    columns[row + INVERSE_ENTRY, i] = inverse_entry(curve)
    columns[row + STEP_ROUNDING, i] = ROUNDING * curve.has_steps


@inlined
def set_optima(problem: Problem, draws: Selection, optima: Array) -> None:
    """Give the selected draws their optima. `optima` has one for each DRAW record."""
    for i in range(draws.start, draws.start + draws.size):
        problem.columns[OPTIMUM, i] = optima[problem.indices[i]]


@inlined
def set_funds(problem: Problem, draws: Selection, funds: float) -> None:
    """Give all the selected draws these funds, in place of their own."""
    columns, log_funds = problem.columns, log(funds)
    for i in range(draws.start, draws.start + draws.size):
        draw = problem.draws[problem.indices[i]]
        columns[FUNDS, i], columns[LOG_FUNDS, i] = funds, log_funds
        columns[ENOUGH, i] = enough_to_count(draw.male, funds)
        columns[PER_SEX + ENOUGH, i] = enough_to_count(draw.female, funds)
