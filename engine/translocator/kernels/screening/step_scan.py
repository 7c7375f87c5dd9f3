"""The screen for curves of steps, which scans the numbers of males at every pair of rows.

A curve of steps gives one animal a *value* for each of a few *spends*: the rows of a table, or the
one row of a flat curve. Once the number of males n and each sex's row are chosen, another female
never lowers the return. So it is enough to try the most females that the rest of the money pays
for. Each SIMD lane holds another cell, with spends and values of its own.

If a fraction of a female could be bought, the return would be no lower, and concave in n. So the
scan starts near the peak of that *relaxed* return, and goes each way until the relaxed return is
falling and clearly below the best so far.
"""

import math
from typing import NamedTuple

from translocator.kernels.cells import Results, weight_of
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.exact.count_boxes import padded_funds
from translocator.kernels.screening.cell_groups import (
    NO_PAIR,
    CompactRows,
    Group,
    best_plans,
    cell_in,
    load_run,
    no_plans,
)
from translocator.kernels.screening.settling import Leaders, write_leaders
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    any_lane,
    floor,
    fma,
    grouped,
    maximum,
    minimum,
    sqrt,
    where,
)

# The scan gives up on a group in which some cell can pay for more males than this.
MOST_SCANNED_MALES = 4000
# A relaxed return is clearly below the best if it is under this share of it.
_CLEARLY_BELOW = 1 - 1e-8


@kernel
def scan_steps(group: Group, rows: CompactRows, results: Results) -> None:
    """Write the best plan of each cell that can be settled. All must be PENDING beforehand."""
    cell, total = cell_in(group.record), len(results.regime)
    for first in range(0, total, GROUP):
        count = min(GROUP, total - first)
        if cell.cancelled:
            return
        if load_run(group, rows, first, count) and not any_lane(
            cell.male.most > MOST_SCANNED_MALES
        ):
            n, k, rival_bound = _best_pair(cell)
            plans = best_plans(cell, n, k, weight_of(cell, n, k, cell.phi))
            write_leaders(group, Leaders(plans, no_plans(), rival_bound), count, results)


@inlined
def _row(curve: Curve, row: int) -> tuple[Lanes, Lanes]:
    """Return the spend and the value of a row. One that adds nothing costs more than any funds."""
    if not curve.tabled:
        return curve.entry, curve.scale
    spend = curve.entry + curve.surplus[row]
    if row > 0:
        spend = where(curve.value[row] > curve.value[row - 1], spend, math.inf)
    return spend, curve.scale * curve.value[row]


class _Choice(NamedTuple):
    """A row for each sex, and the numbers of males that may go with them."""

    male_spend: Lanes
    male_value: Lanes
    females_per_money: Lanes
    female_value: Lanes
    fewest_n: Lanes
    most_n: Lanes  # below `fewest_n` if no number will do


class _Scanned(NamedTuple):
    """The two highest returns so far, and the plan that has the higher."""

    best: Lanes
    second: Lanes
    n: Lanes
    k: Lanes
    per_female: Lanes  # what each of that plan's females adds


@compiled
def _best_pair(cell: Cell) -> tuple[Lanes, Lanes, Lanes]:
    """Return each cell's most promising n and k, and a bound on the return of every other pair.

    The funds are padded by all that rounding may allow, so no return here is too low. The pair is
    the best if its true return clears the bound.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell) + TINY
    none = grouped(NO_PAIR)
    scanned = _Scanned(none, none, none, none, none)
    # A sex that is not moved counts as being on its first row, so that no plan is met twice.
    for female_row in range(female.rows if female.tabled else 1):
        female_spend, female_value = _row(female, female_row)
        fewest_k = maximum(female.fewest, min(female_row, 1.0))
        for_males = funds - where(fewest_k > 0.0, fewest_k * female_spend, 0.0)
        has_females = (for_males >= 0.0) & (fewest_k <= female.most)
        for male_row in range(male.rows if male.tabled else 1):
            spend, value = _row(male, male_row)
            fewest_n = maximum(male.fewest, min(male_row, 1.0))
            most_n = where(has_females, minimum(floor(for_males / spend), male.most), -1.0)
            choice = _Choice(spend, value, 1.0 / female_spend, female_value, fewest_n, most_n)
            start = maximum(minimum(floor(_relaxed_peak(cell, choice)), most_n), fewest_n)
            scanned = _scan(cell, choice, start, -1.0, scanned)
            scanned = _scan(cell, choice, start + 1.0, 1.0, scanned)
    # The scan passed over the pairs with fewer females than could be paid for, and those whose
    # relaxed return is clearly below the best.
    one_fewer = where(scanned.k > female.fewest, scanned.best - scanned.per_female, NO_PAIR)
    passed_over = maximum(one_fewer, scanned.best * _CLEARLY_BELOW)
    return scanned.n, scanned.k, maximum(scanned.second, passed_over)


@inlined
def _relaxed_peak(cell: Cell, choice: _Choice) -> Lanes:
    """Return the n at which the relaxed return would peak without limits. It affects only speed."""
    per_male = choice.male_spend * choice.females_per_money  # the females that one male displaces
    if cell.model == 2:
        return where(cell.phi * choice.male_value > per_male * choice.female_value, math.inf, 0.0)
    females = cell.phi + cell.funds * choice.females_per_money + per_male * cell.mu
    displaced = per_male * (choice.male_value + choice.female_value)
    return sqrt(choice.male_value * females * cell.mu / displaced) - cell.mu


@inlined
def _scan(cell: Cell, choice: _Choice, n: Lanes, step: float, scanned: _Scanned) -> _Scanned:
    """Try the numbers of males from `n` on, `step` at a time, until no more can be the best."""
    best, second, best_n, best_k, best_per_female = scanned
    funds, last_relaxed = padded_funds(cell) + TINY, grouped(NO_PAIR)
    # In Model 2 the animals that arrive do not change the males' weight.
    arrivals = 0.0 if cell.model == 2 else 1.0
    goes_on = (n >= choice.fewest_n) & (n <= choice.most_n)
    while any_lane(goes_on):
        # The return is of_males + k·per_female.
        unweighted = n * choice.male_value / fma(arrivals, maximum(n, 1.0), cell.mu)
        of_males, per_female = cell.phi * unweighted, fma(arrivals, unweighted, choice.female_value)
        affordable = fma(-n, choice.male_spend, funds) * choice.females_per_money
        fractional_k = minimum(affordable, cell.female.most)
        k, relaxed = floor(fractional_k), fma(fractional_k, per_female, of_males)
        total = where(goes_on, fma(k, per_female, of_males), NO_PAIR)
        leads = total > best
        best_n, best_k = where(leads, n, best_n), where(leads, k, best_k)
        best_per_female = where(leads, per_female, best_per_female)
        best, second = maximum(total, best), maximum(minimum(total, best), second)
        goes_on = goes_on & ((relaxed > last_relaxed) | (relaxed >= best * _CLEARLY_BELOW))
        n, last_relaxed = n + step, relaxed
        goes_on = goes_on & (n >= choice.fewest_n) & (n <= choice.most_n)
    return _Scanned(best, second, best_n, best_k, best_per_female)
