"""The screen for curves of steps, which tries every number of males at every pair of rows.

A curve of steps gives one animal a *value* for each of a few *spends*: the rows of a table, or the
one row of a flat curve. Once the number of males n and each sex's row are chosen, another female
never lowers the return. So it is enough to try the most females that the rest of the money pays
for. Each SIMD lane holds another cell, with spends and values of its own.
"""

import math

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
    where,
)

# The scan gives up on a group in which some cell can pay for more males than this.
MOST_SCANNED_MALES = 4000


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


@compiled
def _best_pair(cell: Cell) -> tuple[Lanes, Lanes, Lanes]:
    """Return each cell's most promising n and k, and a bound on the return of every other pair.

    The funds are padded by all that rounding may allow, so no return here is too low. The pair is
    the best if its true return clears the bound.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell) + TINY
    phi, mu, most_k = cell.phi, cell.mu, female.most
    # In Model 2 the animals that arrive do not change the males' weight.
    arrivals = 0.0 if cell.model == 2 else 1.0
    best = second = best_n = best_k = best_per_female = grouped(NO_PAIR)
    # A sex that is not moved counts as being on its first row, so that no plan is met twice.
    for female_row in range(female.rows if female.tabled else 1):
        female_spend, female_value = _row(female, female_row)
        per_money, fewest_k = 1.0 / female_spend, maximum(female.fewest, min(female_row, 1.0))
        for_males = funds - where(fewest_k > 0.0, fewest_k * female_spend, 0.0)
        for male_row in range(male.rows if male.tabled else 1):
            spend, value = _row(male, male_row)
            most_n = minimum(floor(for_males / spend), male.most)
            most_n = where((for_males >= 0.0) & (fewest_k <= most_k), most_n, -1.0)
            n = maximum(male.fewest, min(male_row, 1.0))
            while any_lane(n <= most_n):
                # The return is φ·unweighted + k·per_female.
                unweighted = n * value / fma(arrivals, maximum(n, 1.0), mu)
                per_female = fma(arrivals, unweighted, female_value)
                k = minimum(floor(fma(-n, spend, funds) * per_money), most_k)
                total = where(n <= most_n, fma(k, per_female, phi * unweighted), NO_PAIR)
                leads = total > best
                best_n, best_k = where(leads, n, best_n), where(leads, k, best_k)
                best_per_female = where(leads, per_female, best_per_female)
                best, second = maximum(total, best), maximum(minimum(total, best), second)
                n += 1.0
    # The pairs with fewer females than could be paid for were passed over.
    one_fewer = where(best_k > female.fewest, best - best_per_female, NO_PAIR)
    return best_n, best_k, maximum(second, one_fewer)
