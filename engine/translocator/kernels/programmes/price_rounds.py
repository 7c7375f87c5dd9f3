"""One round of bounding a box, and how far the next round's prices may move."""

import math
from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.programmes.dual_bound import bound_at_prices
from translocator.kernels.programmes.pricing import Desk
from translocator.kernels.programmes.programme_records import HIGH, LOW, MONEY, Problem
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, TRADE, Mixture, restart
from translocator.kernels.structs import Array, Search


class Prices(NamedTuple):
    """Each has a row of prices, and then one of the sites' best profits at those prices."""

    latest: Array
    best: Array  # for the box in hand
    of_root: Array
    widths: Array  # how far each price may move in a round, in units


@inlined
def price_round(
    problem: Problem,
    search: Search,
    mix: Mixture,
    desk: Desk,
    prices: Prices,
    box: Array,
    tolerance: float,
) -> bool:
    """Bound the box, and set the prices of trades. Returns whether it found a new release."""
    resources = len(mix.prices)
    mix.prices[MONEY] = max(mix.prices[MONEY], _least_price(problem, search))
    bound, added = bound_at_prices(problem, box, mix, desk, prices.latest[1], tolerance)
    if bound == -math.inf:
        search.bound = bound
        return False
    if search.rounds == 0:
        restart(mix)
    elif bound < search.own_bound or not added:
        for row in range(resources):
            if mix.sites[row] == TRADE and mix.shares[row] > NEGLIGIBLE:
                prices.widths[mix.slots[row] // 2] = min(
                    3 * prices.widths[mix.slots[row] // 2], 1e30
                )
    if bound < search.own_bound:
        search.own_bound, search.bound = bound, min(search.bound, bound)
        for i in range(prices.best.shape[1]):
            prices.best[0, i] = mix.prices[i] if i < resources else 0.0
            prices.best[1, i] = prices.latest[1, i]
    search.rounds += 1
    for place in range(resources):
        middle, width = prices.best[0, place], prices.widths[place]
        low, high = middle - width * search.unit, middle + width * search.unit
        if place == MONEY:
            low = max(middle / (1 + width), _least_price(problem, search))
            high = max(middle, low) + width * max(middle, 1e-3 * search.unit)
        mix.trade_prices[LOW, place], mix.trade_prices[HIGH, place] = low, high
    return added > 0


@inlined
def _least_price(problem: Problem, search: Search) -> float:
    """Money keeps a price, so that every response is finite, but one too small to matter."""
    return float(1e-14 * search.unit * problem.money_unit / max(problem.funds, problem.money_unit))


@inlined
def read_mixture(problem: Problem, search: Search, mix: Mixture) -> tuple[float, bool]:
    """Its return, and whether it keeps the limits without trading."""
    value, is_feasible = 0.0, True
    for j in range(len(problem.sites)):
        value += mix.releases[j, mix.keys[j], -1]
    for row in range(len(mix.sites)):
        j, slot, share = mix.sites[row], mix.slots[row], mix.shares[row]
        if j != TRADE:
            value += share * (mix.releases[j, slot, -1] - mix.releases[j, mix.keys[j], -1])
        elif share > NEGLIGIBLE:
            is_free = mix.trade_prices[LOW, MONEY] <= _least_price(problem, search)
            is_feasible &= slot == 2 * MONEY + LOW and is_free
    return value, is_feasible
