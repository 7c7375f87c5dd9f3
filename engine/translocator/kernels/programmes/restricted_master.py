"""The linear programme that finds good prices: each site takes a mixture of known releases.

No bound rests on it, so its rounding can only cost time. It is the simplex method with generalised
upper bounds (Dantzig and Van Slyke, 1967): each site's *key* release takes whatever share is
left, so the basis has only a row for each resource.

After the sites come the totals, one for each resource, whose two "releases" take away its least
and its most. A resource can also be bought or sold, at prices a little either side of the best so
far. That keeps the programme feasible, and its prices from leaping about (the boxstep method).
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.programmes.programme_records import HIGH, LOW
from translocator.kernels.structs import Array

# In place of a site: a trade, which is numbered 2 * resource + LOW (a sale) or HIGH (a purchase).
TRADE = -1
# A smaller share is rounding, or comes from `_nudge`.
NEGLIGIBLE = 1e-8
_PIVOTS_BETWEEN_INVERSIONS = 64
# Products in one call, which has to return soon for a time limit and Ctrl-C to be obeyed.
_MOST_WORK = 200_000_000


class Mixture(NamedTuple):
    releases: Array  # by site and slot
    usable: Array  # by site and slot: it lies in the box
    filled: Array  # how many of a site's slots are
    keys: Array  # each site's slot
    # For each row of the basis.
    sites: Array
    slots: Array
    shares: Array
    inverse: Array
    # For each resource.
    prices: Array
    trade_prices: Array  # LOW and HIGH rows
    # Scratch.
    column: Array
    rates: Array
    matrix: Array
    key_shares: Array
    key_rates: Array


@inlined
def profit_of(mix: Mixture, j: int, slot: int) -> float:
    profit = mix.releases[j, slot, -1]
    for place in range(len(mix.prices)):
        profit -= mix.prices[place] * mix.releases[j, slot, place]
    return float(profit)


@inlined
def is_basic(mix: Mixture, j: int, slot: int) -> bool:
    found = j != TRADE and mix.keys[j] == slot
    for row in range(len(mix.sites)):
        found |= (mix.sites[row] == j) & (mix.slots[row] == slot)
    return bool(found)


@inlined
def _nudge(place: int) -> float:
    """Added to each total, so that no two pivots tie and the method cannot cycle."""
    return 1e-11 * (1.0 + (0.618034 * place) % 1.0)


@compiled
def restart(mix: Mixture) -> None:
    """From the keys alone, with trades to make up the difference."""
    _unmet(mix)
    mix.inverse[:] = 0.0
    for row in range(len(mix.sites)):
        side = LOW if mix.column[row] >= 0 else HIGH
        mix.sites[row], mix.slots[row] = TRADE, 2 * row + side
        mix.inverse[row, row], mix.shares[row] = 1 - 2 * side, abs(mix.column[row])


@inlined
def _unmet(mix: Mixture) -> None:
    mix.column[:] = 0.0
    for j in range(len(mix.keys)):
        for place in range(len(mix.column)):
            mix.column[place] -= mix.releases[j, mix.keys[j], place]
    for place in range(len(mix.column)):
        mix.column[place] += _nudge(place)


@inlined
def _load_column(mix: Mixture, j: int, slot: int) -> None:
    """What a release uses beyond its site's key."""
    if j == TRADE:
        mix.column[:] = 0.0
        mix.column[slot // 2] = 1 - 2 * (slot % 2)
        return
    for place in range(len(mix.column)):
        mix.column[place] = mix.releases[j, slot, place] - mix.releases[j, mix.keys[j], place]


@compiled
def _solve(inverse: Array, column: Array, found: Array) -> None:
    for row in range(len(column)):
        total = 0.0
        for place in range(len(column)):
            total += inverse[row, place] * column[place]
        found[row] = total


@compiled
def _invert(mix: Mixture) -> None:
    """Afresh, by Gauss and Jordan's method, so that rounding does not build up."""
    size, matrix, inverse = len(mix.sites), mix.matrix, mix.inverse
    inverse[:] = 0.0
    for row in range(size):
        _load_column(mix, mix.sites[row], mix.slots[row])
        inverse[row, row] = 1.0
        for place in range(size):
            matrix[place, row] = mix.column[place]
    for row in range(size):
        largest = row
        for other in range(row + 1, size):
            largest = other if abs(matrix[other, row]) > abs(matrix[largest, row]) else largest
        if not abs(matrix[largest, row]) > 1e-13:
            restart(mix)
            return
        for place in range(size):
            for both in (matrix, inverse):
                both[row, place], both[largest, place] = both[largest, place], both[row, place]
        for other in range(size):
            mix.rates[other] = matrix[other, row]
        _eliminate(matrix, mix.rates, row)
        _eliminate(inverse, mix.rates, row)
    _unmet(mix)
    _solve(inverse, mix.column, mix.shares)


@compiled
def _eliminate(matrix: Array, rates: Array, row: int) -> None:
    """The row operations that turn `rates` into a 1 in this row."""
    for place in range(len(rates)):
        matrix[row, place] /= rates[row]
    for other in range(len(rates)):
        rate = rates[other]
        if other != row and rate != 0:
            for place in range(len(rates)):
                matrix[other, place] -= rate * matrix[row, place]


@compiled
def _set_prices(mix: Mixture) -> None:
    mix.prices[:] = 0.0
    for row in range(len(mix.sites)):
        j, slot = mix.sites[row], mix.slots[row]
        if j == TRADE:
            value = (1 - 2 * (slot % 2)) * mix.trade_prices[slot % 2, slot // 2]
        else:
            value = mix.releases[j, slot, -1] - mix.releases[j, mix.keys[j], -1]
        for place in range(len(mix.prices)):
            mix.prices[place] += value * mix.inverse[row, place]


@compiled
def improve(mix: Mixture, tolerance: float) -> int:
    """Pivot until no release adds more than `tolerance`. Returns how many pivots that took."""
    count, size, pivots, quiet, has_new_prices = len(mix.keys), len(mix.sites), 0, 0, True
    j, work = max(mix.sites[0], 0), 0
    while quiet < count and pivots < 40 * count + 1000 and work < _MOST_WORK:
        owner, best, gain = TRADE, -1, tolerance
        if has_new_prices:
            _set_prices(mix)
            for trade in range(2 * len(mix.prices)):
                place, side = trade // 2, trade % 2
                own = (1 - 2 * side) * (mix.trade_prices[side, place] - mix.prices[place])
                if own > 0 and (best < 0 or own > gain) and not is_basic(mix, TRADE, trade):
                    limit = abs(mix.trade_prices[side, place])
                    best, gain = (
                        (trade, own) if own > min(tolerance, 1e-3 * limit) else (best, gain)
                    )
        if best < 0:
            j = j + 1 if j + 1 < count else 0
            owner, of_key = j, profit_of(mix, j, mix.keys[j])
            for slot in range(mix.filled[j]):
                if mix.usable[j, slot] and slot != mix.keys[j]:
                    own = profit_of(mix, j, slot) - of_key
                    if own > gain and not is_basic(mix, j, slot):
                        best, gain = slot, own
        work += size * (mix.filled[j] + 1 + 4 * size * (best >= 0))
        has_new_prices, quiet = False, quiet + 1
        if best >= 0:
            has_new_prices, quiet, pivots = _pivot(mix, owner, best), 0, pivots + 1
            if pivots % _PIVOTS_BETWEEN_INVERSIONS == 0:
                _invert(mix)
                has_new_prices = True
    if pivots:
        _invert(mix)
    _set_prices(mix)
    _sum_keys(mix, TRADE)
    return pivots


@compiled
def _sum_keys(mix: Mixture, entering: int) -> None:
    """For each site in the basis: its key's share, and how fast the entering release lowers it."""
    for j in mix.sites:
        mix.key_shares[j], mix.key_rates[j] = 1.0, 0.0
    mix.key_shares[entering], mix.key_rates[entering] = 1.0, 1.0
    for row in range(len(mix.sites)):
        mix.key_shares[mix.sites[row]] -= mix.shares[row]
        mix.key_rates[mix.sites[row]] -= mix.rates[row]


@compiled
def _pivot(mix: Mixture, j: int, slot: int) -> bool:
    """Bring a release in. Returns whether the prices change."""
    size = len(mix.sites)
    _load_column(mix, j, slot)
    _solve(mix.inverse, mix.column, mix.rates)
    _sum_keys(mix, j)
    step, leaving, is_key = math.inf, -1, False
    if j != TRADE and mix.key_shares[j] == 1 and mix.key_rates[j] == 1:
        step = 1.0
    for row in range(size):
        own = mix.sites[row]
        if mix.rates[row] > 1e-11 and max(mix.shares[row], 0.0) < step * mix.rates[row]:
            step, leaving, is_key = max(mix.shares[row], 0.0) / mix.rates[row], row, False
        if own != TRADE and mix.key_rates[own] > 1e-11:
            reach = max(mix.key_shares[own], 0.0) / mix.key_rates[own]
            if reach < step or (reach == step and own == j and leaving < 0):
                step, leaving, is_key = reach, row, True
    if step == math.inf:  # Only rounding can do this.
        restart(mix)
        return True
    if is_key:
        _swap_with_key(mix, leaving)
        _load_column(mix, j, slot)
        _solve(mix.inverse, mix.column, mix.rates)
    for row in range(size):
        mix.shares[row] -= step * mix.rates[row]
    if leaving < 0:
        mix.keys[j] = slot
        return False
    _eliminate(mix.inverse, mix.rates, leaving)
    mix.sites[leaving], mix.slots[leaving], mix.shares[leaving] = j, slot, step
    return True


@inlined
def _swap_with_key(mix: Mixture, row: int) -> None:
    j = mix.sites[row]
    for place in range(len(mix.sites)):
        total = 0.0
        for other in range(len(mix.sites)):
            total -= mix.inverse[other, place] if mix.sites[other] == j else 0.0
        mix.inverse[row, place] = total
    mix.keys[j], mix.slots[row], mix.shares[row] = mix.slots[row], mix.keys[j], mix.key_shares[j]
