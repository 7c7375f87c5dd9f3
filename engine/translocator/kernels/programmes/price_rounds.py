"""One round of column generation at a node, and how far the next round's dual prices may move.

A node's *box* limits what each site may get. A round finds each site's best *column* (what it
gets) at the dual prices of the restricted master problem, which gives a bound on the box. The
master problem may *trade*, that is sell or buy, any resource at set prices. Its next dual prices
must lie between those, so they form a trust region, which is centred on the best prices so far.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.programmes.dual_bound import bound_at_prices
from translocator.kernels.programmes.pricing import PricingWorkspace
from translocator.kernels.programmes.programme_records import HIGH, LOW, MONEY, Problem
from translocator.kernels.programmes.restricted_master import (
    NEGLIGIBLE,
    TRADE,
    RestrictedMaster,
    reset_basis,
)
from translocator.kernels.structs import Array, Search

# The two rows of a dual solution: each resource's price, and each site's best profit at them.
PRICES, PROFITS = range(2)


class Duals(NamedTuple):
    """Three dual solutions, each with the rows PRICES and PROFITS, and the trust region's size."""

    latest: Array  # of the last round; only its PROFITS are filled in
    best: Array  # the one that gave the current node its lowest bound
    at_root: Array  # the one that gave the root node its lowest bound
    # By resource: how far its price may move from the best, as a multiple of `search.return_unit`.
    # For money it is a share of the price itself.
    widths: Array


@inlined
def price_round(
    problem: Problem,
    search: Search,
    master: RestrictedMaster,
    workspace: PricingWorkspace,
    duals: Duals,
    box: Array,
    tolerance: float,
) -> bool:
    """Bound the box at the master problem's dual prices, and set the next round's trust region.

    Returns whether the master problem got a new column, one that beats its site's other columns by
    over `tolerance`. If some site has no column in the box, `search.bound` becomes -inf.
    """
    resources = len(master.prices)
    master.prices[MONEY] = max(master.prices[MONEY], _least_money_price(problem, search))
    profits = duals.latest[PROFITS]
    bound, added = bound_at_prices(problem, box, master, workspace, profits, tolerance)
    if bound == -math.inf:
        search.bound = bound
        return False
    if search.rounds == 0:
        reset_basis(master)
    elif bound < search.dual_bound or not added:
        # The step did not overshoot. A resource that is still traded has its price at the edge of
        # the trust region, so that price gets more room.
        for row in range(resources):
            if master.basic_owners[row] == TRADE and master.basic_shares[row] > NEGLIGIBLE:
                traded = master.basic_slots[row] // 2
                duals.widths[traded] = min(3 * duals.widths[traded], 1e30)
    if bound < search.dual_bound:
        search.dual_bound, search.bound = bound, min(search.bound, bound)
        for i in range(duals.best.shape[1]):
            duals.best[PRICES, i] = master.prices[i] if i < resources else 0.0
            duals.best[PROFITS, i] = duals.latest[PROFITS, i]
    search.rounds += 1
    for resource in range(resources):
        centre, width = duals.best[PRICES, resource], duals.widths[resource]
        low, high = centre - width * search.return_unit, centre + width * search.return_unit
        if resource == MONEY:  # This price moves by a factor, as it has to stay positive.
            low = max(centre / (1 + width), _least_money_price(problem, search))
            high = max(centre, low) + width * max(centre, 1e-3 * search.return_unit)
        master.trade_prices[LOW, resource], master.trade_prices[HIGH, resource] = low, high
    return added > 0


@inlined
def _least_money_price(problem: Problem, search: Search) -> float:
    """Return the floor on the price of money, which keeps every animal's best spend finite.

    At this price all the funds are worth 1e-14 of one animal's return, too little to matter.
    """
    unit = problem.money_unit
    return float(1e-14 * search.return_unit * unit / max(problem.funds, unit))


@inlined
def master_value(problem: Problem, search: Search, master: RestrictedMaster) -> tuple[float, bool]:
    """Return the sites' total return in the master problem's solution, and whether it is feasible.

    A feasible solution keeps the limits without trading. It may sell money at the floor price,
    since that only leaves the money unspent.
    """
    value, is_feasible = 0.0, True
    for j in range(len(problem.sites)):
        value += master.columns[j, master.key_slots[j], -1]
    for row in range(len(master.basic_owners)):
        owner, slot = master.basic_owners[row], master.basic_slots[row]
        share = master.basic_shares[row]
        if owner != TRADE:  # A basic column takes its share from the owner's key column.
            key = master.key_slots[owner]
            value += share * (master.columns[owner, slot, -1] - master.columns[owner, key, -1])
        elif share > NEGLIGIBLE:
            sells_money = slot == 2 * MONEY + LOW
            is_at_floor = master.trade_prices[LOW, MONEY] <= _least_money_price(problem, search)
            is_feasible &= sells_money and is_at_floor
    return value, is_feasible
