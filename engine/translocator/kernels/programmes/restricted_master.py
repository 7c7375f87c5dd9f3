"""The restricted master problem, a linear programme whose dual prices guide the search.

A *column* is what one site might get: its use of each shared *resource* (money, and counts of
sites and animals), and in its last field its return. Each *owner* of columns takes *shares* of the
ones found so far. The problem is to

    maximise    Σ share · return + income from sales - cost of purchases
    subject to  Σ share · use + sold - bought = 0    for each resource
                Σ share = 1                          for each owner,

with nothing negative. The first owners are the sites. After them comes an owner for each
resource's total, whose two columns use minus its lower and minus its upper limit, so that the sites
may use any amount in between. A *trade* sells or buys a resource, at a price a little below or
above its best dual price so far. Trades keep the problem feasible, and keep the dual prices from
leaping about (the boxstep method).

The solver is the simplex method with generalised upper bounds (Dantzig and Van Slyke, 1967). Each
owner's *key* column takes whatever share its other columns leave, so the basis has only one row for
each resource. No bound rests on the solution, so its rounding errors can only cost time.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.programmes.programme_records import HIGH, LOW
from translocator.kernels.structs import Array

# The owner of every trade. A trade's slot is 2 * resource + side, where the side is LOW (0) for a
# sale and HIGH (1) for a purchase. So 1 - 2 * side is the trade's use of its resource.
TRADE = -1
# A smaller share is rounding, or comes from `_perturbation`.
NEGLIGIBLE = 1e-8
_PIVOTS_BETWEEN_INVERSIONS = 64
# Multiplications in one call, which has to return soon for a time limit and Ctrl-C to be obeyed.
_MOST_WORK = 200_000_000


class RestrictedMaster(NamedTuple):
    """The columns found so far, and the state of the simplex method. Columns sit in *slots*."""

    columns: Array  # by owner, slot and field
    in_box: Array  # by owner and slot: whether the current node's limits allow the column
    filled_slots: Array  # by owner: how many slots hold a column
    key_slots: Array  # by owner: the slot of the key column
    # For each row of the basis: which column or trade is basic there, and its share or amount.
    basic_owners: Array
    basic_slots: Array
    basic_shares: Array
    inverse: Array  # of the basis matrix, by row of the basis and resource
    prices: Array  # the dual price of each resource
    trade_prices: (
        Array  # by side and resource: LOW is what a sale earns, HIGH what a purchase costs
    )
    work: Array  # one number, to which the simplex method adds its multiplications
    # Scratch.
    vector: Array  # by resource: a column of the constraints, or their right-hand side
    rates: Array  # by row: how fast the basic share falls as the entering column's share rises
    matrix: Array  # the basis matrix, while it is inverted
    # By owner, and valid only for owners in the basis: the key's share, and how fast it falls.
    key_shares: Array
    key_rates: Array


@inlined
def profit_of(master: RestrictedMaster, owner: int, slot: int) -> float:
    """Return a column's return less the cost of its resources at the dual prices."""
    profit = master.columns[owner, slot, -1]
    for resource in range(len(master.prices)):
        profit -= master.prices[resource] * master.columns[owner, slot, resource]
    return float(profit)


@inlined
def is_basic(master: RestrictedMaster, owner: int, slot: int) -> bool:
    """Return whether a column or trade is in the basis, or is its owner's key."""
    is_in_use = owner != TRADE and master.key_slots[owner] == slot
    for row in range(len(master.basic_owners)):
        is_in_use |= (master.basic_owners[row] == owner) & (master.basic_slots[row] == slot)
    return bool(is_in_use)


@inlined
def _perturbation(resource: int) -> float:
    """Return a tiny addition to a right-hand side, so that no pivots tie and none can cycle.

    Multiples of the golden ratio give each resource a different amount.
    """
    return 1e-11 * (1.0 + (0.618034 * resource) % 1.0)


@compiled
def reset_basis(master: RestrictedMaster) -> None:
    """Start from a feasible basis: each owner takes only its key, and trades balance the rest."""
    _load_right_hand_side(master)
    master.inverse[:] = 0.0
    for row in range(len(master.basic_owners)):
        side = LOW if master.vector[row] >= 0 else HIGH
        master.basic_owners[row], master.basic_slots[row] = TRADE, 2 * row + side
        master.inverse[row, row] = 1 - 2 * side
        master.basic_shares[row] = abs(master.vector[row])


@inlined
def _load_right_hand_side(master: RestrictedMaster) -> None:
    """Set `master.vector` to what is left of each resource if every owner takes only its key."""
    master.vector[:] = 0.0
    for owner in range(len(master.key_slots)):
        for resource in range(len(master.vector)):
            master.vector[resource] -= master.columns[owner, master.key_slots[owner], resource]
    for resource in range(len(master.vector)):
        master.vector[resource] += _perturbation(resource)


@inlined
def _load_column(master: RestrictedMaster, owner: int, slot: int) -> None:
    """Set `master.vector` to what a column uses beyond its owner's key, or to a trade's use."""
    if owner == TRADE:
        master.vector[:] = 0.0
        master.vector[slot // 2] = 1 - 2 * (slot % 2)
        return
    for resource in range(len(master.vector)):
        master.vector[resource] = (
            master.columns[owner, slot, resource]
            - master.columns[owner, master.key_slots[owner], resource]
        )


@compiled
def _multiply(matrix: Array, vector: Array, product: Array) -> None:
    """Write the product of a square matrix and a vector into `product`."""
    for row in range(len(vector)):
        total = 0.0
        for i in range(len(vector)):
            total += matrix[row, i] * vector[i]
        product[row] = total


@compiled
def _reinvert(master: RestrictedMaster) -> None:
    """Compute the basis's inverse and shares afresh, so that rounding errors do not build up.

    This is Gauss-Jordan elimination with partial pivoting. A singular basis is reset instead.
    """
    size, matrix, inverse = len(master.basic_owners), master.matrix, master.inverse
    inverse[:] = 0.0
    for row in range(size):
        _load_column(master, master.basic_owners[row], master.basic_slots[row])
        inverse[row, row] = 1.0
        for resource in range(size):
            matrix[resource, row] = master.vector[resource]
    for row in range(size):
        largest = row
        for other in range(row + 1, size):
            largest = other if abs(matrix[other, row]) > abs(matrix[largest, row]) else largest
        if not abs(matrix[largest, row]) > 1e-13:
            reset_basis(master)
            return
        for i in range(size):
            for array in (matrix, inverse):
                array[row, i], array[largest, i] = array[largest, i], array[row, i]
        for other in range(size):
            master.rates[other] = matrix[other, row]
        _eliminate(matrix, master.rates, row)
        _eliminate(inverse, master.rates, row)
    _load_right_hand_side(master)
    _multiply(inverse, master.vector, master.basic_shares)


@compiled
def _eliminate(matrix: Array, rates: Array, row: int) -> None:
    """Apply to `matrix` the row operations that would make `rates` 1 in `row` and 0 elsewhere."""
    for i in range(len(rates)):
        matrix[row, i] /= rates[row]
    for other in range(len(rates)):
        rate = rates[other]
        if other != row and rate != 0:
            for i in range(len(rates)):
                matrix[other, i] -= rate * matrix[row, i]


@compiled
def _set_dual_prices(master: RestrictedMaster) -> None:
    """Set the prices at which basic trades break even, and basic columns earn as their keys do."""
    master.prices[:] = 0.0
    for row in range(len(master.basic_owners)):
        owner, slot = master.basic_owners[row], master.basic_slots[row]
        if owner == TRADE:
            value = (1 - 2 * (slot % 2)) * master.trade_prices[slot % 2, slot // 2]
        else:
            key = master.key_slots[owner]
            value = master.columns[owner, slot, -1] - master.columns[owner, key, -1]
        for resource in range(len(master.prices)):
            master.prices[resource] += value * master.inverse[row, resource]


@compiled
def run_simplex(master: RestrictedMaster, tolerance: float) -> int:
    """Pivot from the current basis until no column beats its key's profit by over `tolerance`.

    Returns the number of pivots, and leaves the dual prices and the shares in `master`. It stops
    early after too many pivots or too much work, and another call then carries on.

    Whenever the prices change, the most profitable trade enters. If there is none, the owners take
    turns to enter their best column, until all of them in a row have had none (partial pricing).
    """
    owners, size = len(master.key_slots), len(master.basic_owners)
    pivots, idle_turns, work = 0, 0, 0
    has_new_prices = True
    owner = max(master.basic_owners[0], 0)
    while idle_turns < owners and pivots < 40 * owners + 1000 and work < _MOST_WORK:
        entering_owner, entering_slot, best_gain = TRADE, -1, tolerance
        if has_new_prices:
            _set_dual_prices(master)
            for trade in range(2 * len(master.prices)):
                resource, side = trade // 2, trade % 2
                trade_price = master.trade_prices[side, resource]
                gain = (1 - 2 * side) * (trade_price - master.prices[resource])
                is_best = gain > 0 and (entering_slot < 0 or gain > best_gain)
                # A trade price may be far below the tolerance, and must still limit the dual price.
                least_gain = min(tolerance, 1e-3 * abs(trade_price))
                if is_best and gain > least_gain and not is_basic(master, TRADE, trade):
                    entering_slot, best_gain = trade, gain
        if entering_slot < 0:
            owner = owner + 1 if owner + 1 < owners else 0
            entering_owner = owner
            key_profit = profit_of(master, owner, master.key_slots[owner])
            for slot in range(master.filled_slots[owner]):
                if master.in_box[owner, slot] and slot != master.key_slots[owner]:
                    gain = profit_of(master, owner, slot) - key_profit
                    if gain > best_gain and not is_basic(master, owner, slot):
                        entering_slot, best_gain = slot, gain
        work += size * (master.filled_slots[owner] + 1 + 4 * size * (entering_slot >= 0))
        has_new_prices, idle_turns = False, idle_turns + 1
        if entering_slot >= 0:
            has_new_prices = _pivot(master, entering_owner, entering_slot)
            idle_turns, pivots = 0, pivots + 1
            if pivots % _PIVOTS_BETWEEN_INVERSIONS == 0:
                _reinvert(master)
                has_new_prices = True
    master.work[0] += work + 2 * size**3 * (pivots > 0)
    if pivots:
        _reinvert(master)
    _set_dual_prices(master)
    _set_key_shares(master, TRADE)
    return pivots


@compiled
def _set_key_shares(master: RestrictedMaster, entering_owner: int) -> None:
    """Set `key_shares` and `key_rates` for the owners in the basis, and for `entering_owner`.

    A key's share is 1 less the shares of its owner's basic columns. Its rate is how fast that share
    falls as the entering column's rises. TRADE indexes a spare last element of both arrays.
    """
    for owner in master.basic_owners:
        master.key_shares[owner], master.key_rates[owner] = 1.0, 0.0
    master.key_shares[entering_owner], master.key_rates[entering_owner] = 1.0, 1.0
    for row in range(len(master.basic_owners)):
        master.key_shares[master.basic_owners[row]] -= master.basic_shares[row]
        master.key_rates[master.basic_owners[row]] -= master.rates[row]


@compiled
def _pivot(master: RestrictedMaster, owner: int, slot: int) -> bool:
    """Bring a column or trade into the solution, and return whether the dual prices change.

    Its share rises by `step`, until a basic share or a key's share falls to 0 (the ratio test).
    A key that leaves first swaps places with a basic column of the same owner. If the entering
    column's owner has none, and its key leaves, the column becomes the key and the basis stays.
    """
    size = len(master.basic_owners)
    _load_column(master, owner, slot)
    _multiply(master.inverse, master.vector, master.rates)
    _set_key_shares(master, owner)
    step, leaving_row, key_leaves = math.inf, -1, False
    if owner != TRADE and master.key_shares[owner] == 1 and master.key_rates[owner] == 1:
        step = 1.0
    for row in range(size):
        row_owner, rate = master.basic_owners[row], master.rates[row]
        share = max(master.basic_shares[row], 0.0)
        # A rate under 1e-11 may be only rounding, and is not safe to divide by.
        if rate > 1e-11 and share < step * rate:
            step, leaving_row, key_leaves = share / rate, row, False
        if row_owner != TRADE and master.key_rates[row_owner] > 1e-11:
            key_step = max(master.key_shares[row_owner], 0.0) / master.key_rates[row_owner]
            # Basic columns are measured from their key, so it cannot change without a swap.
            if key_step < step or (key_step == step and row_owner == owner and leaving_row < 0):
                step, leaving_row, key_leaves = key_step, row, True
    if step == math.inf:  # The problem is bounded, so only rounding can do this.
        reset_basis(master)
        return True
    if key_leaves:
        _swap_with_key(master, leaving_row)
        _load_column(master, owner, slot)
        _multiply(master.inverse, master.vector, master.rates)
    for row in range(size):
        master.basic_shares[row] -= step * master.rates[row]
    if leaving_row < 0:
        master.key_slots[owner] = slot
        return False
    _eliminate(master.inverse, master.rates, leaving_row)
    master.basic_owners[leaving_row], master.basic_slots[leaving_row] = owner, slot
    master.basic_shares[leaving_row] = step
    return True


@inlined
def _swap_with_key(master: RestrictedMaster, row: int) -> None:
    """Make the column that is basic in `row` its owner's key, and make the old key basic there.

    The solution stays the same. The old key's share is 1 less the owner's basic shares, so its row
    of the inverse is minus the sum of their rows.
    """
    owner = master.basic_owners[row]
    for resource in range(len(master.basic_owners)):
        total = 0.0
        for other in range(len(master.basic_owners)):
            total -= master.inverse[other, resource] if master.basic_owners[other] == owner else 0.0
        master.inverse[row, resource] = total
    old_key = master.key_slots[owner]
    master.key_slots[owner] = master.basic_slots[row]
    master.basic_slots[row], master.basic_shares[row] = old_key, master.key_shares[owner]
