"""Branch and bound over (n, k), for Models 1 and 2.

Boxes wait on a stack, and the most promising goes first. It is trimmed to what can still beat the
best plan, then cut in four; a box of one (n, k) is solved. Only `bounds.py` ever rules a plan out,
apart from the dominance in `_useful_most` and `dominance.py`, and bounds that the caller gives.
"""

from translocator.kernels.cells import NO_COUNT, REMEMBERED_BRANCHINGS, weight_of
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import gain
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.count_boxes import (
    Boxes,
    affordable_part,
    cut,
    padded_funds,
    trim,
)
from translocator.kernels.exact.dominance import find_dominance, is_dominated, undominated_part
from translocator.kernels.exact.lagrangian_bounds import LOG_PRICE_LIMIT, Bounds, bound_boxes
from translocator.kernels.exact.pairs import free_pair, surplus_of
from translocator.kernels.exact.ranking import CHOICE, clear, offer, worth_beating
from translocator.kernels.layout import CONVEX, STRAIGHT
from translocator.kernels.structs import Array, Cell, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import (
    WIDTH,
    any_lane,
    floor,
    lane,
    lanes,
    load,
    maximum,
    minimum,
    same,
    store,
)

# Past half of this the search goes depth first, which needs three places for each cut of a range.
STACK_SIZE = 1024
EXHAUSTED = -1
# The lane in which `stack_first_boxes` puts the box that most often holds the optimum.
_FEW_MALES_MIXED = 2
# How many prices are tried for a box: more in a long search, and one if the last search's fit.
_TRIES, _MOST_EXTRA_TRIES, _BRANCHINGS_FOR_AN_EXTRA_TRY = 3, 5, 32
# Remembered prices drift, so now and then they are tuned all the same.
_SEARCHES_BETWEEN_TUNINGS = 16


@inlined
def search(cell: Cell, stack: Array, ranking: Array, leads: Array) -> None:
    """Fill `ranking`. It begins with any `leads` or, if warm, with the last search's choice."""
    n, k = ranking[CHOICE].n, ranking[CHOICE].k
    male, female = cell.male, cell.female
    cell.warm &= male.fewest <= n <= male.most and female.fewest <= k <= female.most
    cell.warm &= len(leads) == 0
    clear(ranking)
    if _leads_settle(cell, leads, ranking):
        return
    find_dominance(cell)
    if cell.warm and not (cell.places > 1 and is_dominated(cell, n, k)):
        _solve_pair(cell, ranking, n, k)
    again = True
    while again:
        again = False
        size = stack_first_boxes(cell, stack, ranking)
        while True:
            size = next_pair(cell, stack, size, worth_beating(ranking))
            if size == EXHAUSTED:
                break
            box = stack[size]
            is_solved = cell.warm and box.n1 == n and box.k1 == k
            if not (is_solved or (cell.places > 1 and is_dominated(cell, box.n1, box.k1))):
                again |= _solve_pair(cell, ranking, box.n1, box.k1)
        cell.warm = False


@inlined
def _leads_settle(cell: Cell, leads: Array, ranking: Array) -> bool:
    """Offer the pairs of some LEAD records. Returns whether no other can matter."""
    for place in range(len(leads)):
        lead = leads[place]
        if max(lead.bound, leads[len(leads) - 1].bound) < worth_beating(ranking):
            return True
        is_pair = place + 1 < len(leads) and lead.bound >= 0
        if not is_pair or _solve_pair(cell, ranking, lead.n, lead.k):
            break
    return False


@inlined
def _solve_pair(cell: Cell, ranking: Array, n: float, k: float) -> bool:
    pair = free_pair(n, k, surplus_of(cell, n, k))
    if pair.surplus < 0:
        return False
    return offer(ranking, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))


@inlined
def _useful_most(curve: Curve, money: float, places: int, is_weightless: bool) -> float:
    """The most animals worth trying for a ranking of `places`, if their number is worth nothing.

    If the return per unit of money never falls, or the return is nil, then fewer animals do at
    least as well with the same money, and win a tie.
    """
    fewest = max(curve.fewest, 1.0)
    rises = (curve.form == STRAIGHT) | (curve.form == CONVEX)
    if (
        rises
        or is_weightless
        or (not curve.curved and gain(curve, money - fewest * curve.entry) == 0)
    ):
        return float(min(curve.most, fewest + places - 1))
    return float(curve.most)


@inlined
def stack_first_boxes(cell: Cell, stack: Array, ranking: Array) -> int:
    """No males; no females; and two boxes for mixed releases. Returns the stack's size."""
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    places = cell.places
    is_weightless = cell.model == 2 and cell.phi == 0
    n_most = _useful_most(male, funds - female.fewest * female.entry, places, is_weightless)
    k_most = female.most
    if cell.model == 2:
        k_most = _useful_most(female, funds - male.fewest * male.entry, places, False)
    n1, k1 = max(male.fewest, 1.0), max(female.fewest, 1.0)
    middle = min(n_most, floor(n1 + 0.25 * (n_most - n1)))
    boxes = Boxes(
        lanes(male.fewest, n1, n1, max(middle + 1, n1)),
        lanes(0.0, n_most, middle, n_most),
        lanes(female.fewest, female.fewest, k1, k1),
        lanes(k_most, 0.0, k_most, k_most),
        same(0.0),
        same(funds),
    )
    root = stack[0]
    root.n1 = root.n2 = root.k1 = root.k2 = NO_COUNT
    remembered = cell.history[0].log_prices[_FEW_MALES_MIXED]
    root.log_price = remembered if cell.warm else _first_price(cell)
    cell.branchings = 0
    cell.searches += 1
    return _branch(cell, stack, 0, boxes, worth_beating(ranking))


@inlined
def _first_price(cell: Cell) -> float:
    """A guess at log λ: the better of the sexes' returns per unit of money, in a mixed release."""
    male_spend, male_gain = _typical_animal(cell.male, cell.funds)
    female_spend, female_gain = _typical_animal(cell.female, cell.funds)
    n, k = 0.4 * cell.funds / male_spend, 0.4 * cell.funds / female_spend
    male_gain *= weight_of(cell, n, k, cell.phi)
    if cell.model != 2:
        female_gain += n * male_gain / (cell.phi + k + TINY)
        male_gain *= cell.mu / (cell.mu + n + TINY)
    price = max(male_gain / male_spend, female_gain / female_spend)
    return float(minimum(maximum(log(price), -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT))


@compiled
def _typical_animal(curve: Curve, funds: float) -> tuple[float, float]:
    """Its spend and its return: the ideal, or more if a limit on numbers leaves money over."""
    y = min(max(curve.rising_to - curve.entry, funds / max(curve.most, 1.0) - curve.entry), funds)
    return curve.entry + y + TINY, gain(curve, y)


@inlined
def next_pair(cell: Cell, stack: Array, size: int, target: float) -> int:
    """Branch until a single (n, k) comes up, and pop it. Returns its place, or EXHAUSTED."""
    while size > 0 and not cell.cancelled:
        # Dive to a first plan, so that there is something to trim by; then take the best box.
        first = 0 if target > 0 else max(size - WIDTH, 0)
        if size > STACK_SIZE // 2:
            first = size - 1
        size -= 1
        _move_best_last(stack, first, size)
        box = stack[size]
        if box.bound < target:
            size = first
            continue
        trim(box, target)
        if box.n1 == box.n2 and box.k1 == box.k2:
            return size
        size = _branch(cell, stack, size, cut(cell, box), target)
    return EXHAUSTED


@inlined
def _move_best_last(stack: Array, first: int, last: int) -> None:
    best, bound = last, stack[last].bound
    for place in range(first, last):
        if stack[place].bound > bound:
            best, bound = place, stack[place].bound
    if best != last:
        spare = last + 1
        stack[spare] = stack[last]
        stack[last] = stack[best]
        stack[best] = stack[spare]


@compiled
def _branch(cell: Cell, stack: Array, size: int, parts: Boxes, target: float) -> int:
    """Replace the box at `size` by those of its parts that may reach `target`.

    Neighbouring cells branch alike, so the prices found for the same box last time serve again.
    """
    box, turn = stack[size], min(cell.branchings, REMEMBERED_BRANCHINGS - 1)
    log_prices = same(box.log_price)
    tries = _TRIES + min(cell.branchings // _BRANCHINGS_FOR_AN_EXTRA_TRY, _MOST_EXTRA_TRIES)
    counts, last = lanes(box.n1, box.n2, box.k1, box.k2), cell.history[turn]
    if cell.warm and not any_lane(load(last.counts, 0) != counts):
        log_prices = load(last.log_prices, 0)
        if cell.searches % _SEARCHES_BETWEEN_TUNINGS and turn < REMEMBERED_BRANCHINGS - 1:
            tries = 1
    parts = affordable_part(cell, parts)
    if cell.equal_split:
        parts = undominated_part(cell, parts)
    bounds = bound_boxes(cell, parts, log_prices, target, tries, last.weights)
    store(last.counts, 0, counts)
    store(last.log_prices, 0, bounds.log_price)
    cell.branchings += 1
    return _push(stack, size, parts, bounds, target)


@inlined
def _push(stack: Array, size: int, boxes: Boxes, bounds: Bounds, target: float) -> int:
    for i in range(WIDTH):
        bound = lane(bounds.bound, i)
        if bound < target:
            continue
        box = stack[size]
        box.n1, box.n2 = lane(boxes.n1, i), lane(boxes.n2, i)
        box.k1, box.k2 = lane(boxes.k1, i), lane(boxes.k2, i)
        box.money1, box.money2 = lane(boxes.money1, i), lane(boxes.money2, i)
        box.bound, box.log_price = bound, lane(bounds.log_price, i)
        box.corner11, box.corner12 = lane(bounds.corner11, i), lane(bounds.corner12, i)
        box.corner21, box.corner22 = lane(bounds.corner21, i), lane(bounds.corner22, i)
        size += 1
    return size
