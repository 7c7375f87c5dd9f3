"""The Lagrangian bound on a box, which holds at any dual prices, and what it rules out there.

A *column* is what site j gets, and a *box* holds a LOW and a HIGH limit on each of its fields, with
a last row for the totals of the shared resources (see programme_records.py). A column's *profit*
is its return less the price of the resources that it uses. No plan in the box returns more than
the sum of the sites' best profits plus the most that the resources' totals can be worth.

The best columns go into the restricted master problem, which keeps each site's columns in *slots*.
One of them is the site's *key*, which takes whatever share the others leave.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import SAFETY
from translocator.kernels.programmes.pricing import PricingWorkspace, price_site
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    HIGH,
    KINDS,
    LOW,
    MONEY,
    USED,
    Problem,
)
from translocator.kernels.programmes.restricted_master import RestrictedMaster, is_basic, profit_of
from translocator.kernels.structs import Array


@compiled
def bound_at_prices(
    problem: Problem,
    box: Array,
    master: RestrictedMaster,
    workspace: PricingWorkspace,
    profits: Array,
    tolerance: float,
) -> tuple[float, int]:
    """Return the bound at `master.prices`, and how many columns were added to the master problem.

    Each site's best profit is left in `profits`, and its best column is added if that beats the
    site's known columns by over `tolerance`. The bound is -inf if a site has no column in the box.
    """
    sites, prices = len(problem.sites), master.prices
    bound, magnitude, added = 0.0, 0.0, 0
    for resource in range(len(prices)):
        term = prices[resource] * box[HIGH if prices[resource] > 0 else LOW, sites, resource]
        bound += term
        magnitude += abs(term)
    for j in range(sites):
        profits[j] = price_site(problem, box, j, prices, workspace, math.inf)
        if profits[j] == -math.inf:
            return -math.inf, 0
        bound += profits[j]
        magnitude = magnitude + abs(profits[j]) + workspace.column[-1]
        added += _add_column(master, j, workspace.column, profits[j] - tolerance)
    # The margin covers the rounding in the sum, which grows with the size of its terms.
    return bound + 0.1 * SAFETY * magnitude, added


@inlined
def _add_column(master: RestrictedMaster, j: int, column: Array, enough: float) -> bool:
    """Add a column to site j, unless one of its columns in the box already earns `enough` profit.

    Returns whether the column was added. If all slots are full, it replaces the least profitable
    column that is not basic. A site with no key (-1) takes the new or the sufficient column as key.
    """
    new_slot, lowest_profit = -1, math.inf
    for slot in range(master.filled_slots[j]):
        profit = profit_of(master, j, slot)
        if master.in_box[j, slot] and profit >= enough:
            master.key_slots[j] = slot if master.key_slots[j] < 0 else master.key_slots[j]
            return False
        # While the site has no key, the basis is left over from another node and protects nothing.
        if profit < lowest_profit and not (master.key_slots[j] >= 0 and is_basic(master, j, slot)):
            new_slot, lowest_profit = slot, profit
    if master.filled_slots[j] < master.in_box.shape[1]:
        new_slot = master.filled_slots[j]
        master.filled_slots[j] += 1
    for field in range(len(column)):
        master.columns[j, new_slot, field] = column[field]
    master.in_box[j, new_slot] = True
    master.key_slots[j] = new_slot if master.key_slots[j] < 0 else master.key_slots[j]
    return True


@compiled
def restrict_to_box(problem: Problem, box: Array, master: RestrictedMaster) -> None:
    """Set the master problem up for a new box: mark the columns in it, and limit the totals.

    The sites are left with no keys, until `bound_at_prices` chooses them.
    """
    sites, kinds = problem.curves.shape
    for j in range(sites):
        master.key_slots[j] = -1
        for slot in range(master.filled_slots[j]):
            column = master.columns[j, slot]
            fits = box[LOW, j, USED] <= column[USED] <= box[HIGH, j, USED]
            if fits and column[USED]:
                fits = column[MONEY] * problem.money_unit <= problem.sites[j].funds
                for field in range(ANIMALS, KINDS + kinds):
                    fits &= box[LOW, j, field] <= column[field] <= box[HIGH, j, field]
                for kind in range(kinds):
                    # The limits on a kind's spend bind only if the column has some of that kind.
                    if column[KINDS + kind]:
                        field = problem.first_y + kind
                        fits &= box[LOW, j, field] <= column[field] <= box[HIGH, j, field]
            master.in_box[j, slot] = fits
    # Each total has two columns, which supply its lower and its upper limit.
    for resource in range(problem.first_y):
        owner = sites + resource
        master.filled_slots[owner] = 2
        master.key_slots[owner] = HIGH if master.prices[resource] > 0 else LOW
        for side in (LOW, HIGH):
            master.columns[owner, side, resource] = -box[side, sites, resource]
            master.in_box[owner, side] = True


@compiled
def tighten_box(
    problem: Problem,
    box: Array,
    prices: Array,
    workspace: PricingWorkspace,
    profits: Array,
    slack: float,
) -> None:
    """Narrow each site's counts to those whose profit can be within `slack` of the site's best.

    `profits` holds the sites' best profits at `prices`, and `slack` is how far the bound at those
    prices lies above the return that a plan has to reach. A column that falls short by more cannot
    be in such a plan (reduced-cost fixing).
    """
    for j in range(len(problem.sites)):
        low, high = box[LOW, j], box[HIGH, j]
        is_fixed = low[USED] == high[USED]
        for field in range(ANIMALS, KINDS):
            is_fixed &= low[field] == high[field]
        if is_fixed or not high[USED]:
            continue
        target = profits[j] - slack
        price_site(problem, box, j, prices, workspace, target)
        if target > 0:  # An unused site earns 0, which is too little.
            low[USED] = 1.0
        if workspace.viable[HIGH, ANIMALS] < 0:  # No column with animals earns the target.
            high[USED] = 0.0
            continue
        for field in range(ANIMALS, KINDS):
            low[field] = max(low[field], workspace.viable[LOW, field])
            high[field] = min(high[field], workspace.viable[HIGH, field])
