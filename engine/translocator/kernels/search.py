"""Branch and bound over (n, k), for Models 1 and 2.

Boxes wait on a stack, and the most promising goes first. It is trimmed to what can still beat the
best plan, then cut in four; a box of one (n, k) is solved. Only `bounds.py` ever rules a plan out,
apart from the dominance in `useful_most`.
"""

import math

from translocator.kernels.bounds import (
    LOG_PRICE_LIMIT,
    Bounds,
    Boxes,
    affordable_part,
    bound_boxes,
    padded_funds,
)
from translocator.kernels.compiling import compiled, inlined, pasted
from translocator.kernels.curves import TINY, gain, ideal_surplus
from translocator.kernels.elementary import log
from translocator.kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    floor,
    lane,
    lanes,
    load,
    maximum,
    minimum,
    store,
)
from translocator.kernels.pairs import free_pair, surplus_of, weight_of
from translocator.kernels.ranking import clear, offer, worth_beating
from translocator.kernels.records import (
    CONVEX,
    FLAT,
    POINTS,
    REMEMBERED,
    S_SHAPED,
    Array,
    Box,
    Cell,
    Curve,
)
from translocator.kernels.split import best_split

# Past half of this the search goes depth first, which needs three places for each cut of a range.
STACK_SIZE = 1024


@pasted
def search(cell: Cell, stack: Array, plans: Array, warm: bool) -> None:
    """Fill `plans`. A `warm` search starts from the last one, which changes only its speed."""
    n, k = plans[0].n, plans[0].k
    warm &= cell.male.fewest <= n <= cell.male.most and cell.female.fewest <= k <= cell.female.most
    clear(plans)
    if warm:
        _solve_pair(cell, plans, n, k)
    again = True
    while again:
        again = False
        size = start(cell, stack, plans, warm, True)
        while True:
            size = next_pair(cell, stack, size, worth_beating(plans), warm, True)
            if size < 0:
                break
            if not (warm and stack[size].n1 == n and stack[size].k1 == k):
                again |= _solve_pair(cell, plans, stack[size].n1, stack[size].k1)
        warm = False


@pasted
def _solve_pair(cell: Cell, plans: Array, n: float, k: float) -> bool:
    pair = free_pair(n, k, surplus_of(cell, n, k))
    if pair.surplus < 0:
        return False
    return offer(plans, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))


@inlined
def useful_most(curve: Curve, money: float, places: int) -> float:
    """The most animals worth trying for a ranking of `places`, if their number is worth nothing.

    If the return per unit of money never falls, or the return is nil, then fewer animals do at
    least as well with the same money, and win a tie.
    """
    if curve.form == CONVEX or (curve.form in (FLAT, POINTS) and _is_nil(curve, money)):
        return float(min(curve.most, max(curve.fewest, 1.0) + places - 1))
    return float(curve.most)


@inlined
def _is_nil(curve: Curve, money: float) -> bool:
    return gain(curve, money - max(curve.fewest, 1.0) * curve.entry) == 0


@pasted
def start(cell: Cell, stack: Array, plans: Array, warm: bool, equal: bool) -> int:
    """Stack the first boxes: no males, no females, and two for mixed releases."""
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    places = len(plans) - 1
    n_most = useful_most(male, funds - female.fewest * female.entry, places)
    k_most = female.most
    if cell.model == 2:
        k_most = useful_most(female, funds - male.fewest * male.entry, places)
    n1, k1 = max(male.fewest, 1.0), max(female.fewest, 1.0)
    middle = min(n_most, floor(n1 + 0.25 * (n_most - n1)))
    boxes = Boxes(
        lanes(male.fewest, n1, n1, max(middle + 1, n1)),
        lanes(0.0, n_most, middle, n_most),
        lanes(female.fewest, female.fewest, k1, k1),
        lanes(k_most, 0.0, k_most, k_most),
        _same(0.0),
        _same(funds),
    )
    root = stack[0]
    root.n1 = root.n2 = root.k1 = root.k2 = -1.0
    root.log_price = cell.last_prices[0, 2] if warm else _first_price(cell)
    cell.branchings = 0
    cell.searches += 1
    return _branch(cell, stack, 0, boxes, worth_beating(plans), warm, equal)


@inlined
def _first_price(cell: Cell) -> float:
    """A guess at log λ: the better of the sexes' returns per unit of money, in a mixed release."""
    male_spend, male_gain = _typical(cell.male, cell.funds)
    female_spend, female_gain = _typical(cell.female, cell.funds)
    n, k = 0.4 * cell.funds / male_spend, 0.4 * cell.funds / female_spend
    male_gain *= weight_of(cell, n, k, cell.phi)
    if cell.model != 2:
        female_gain += n * male_gain / (cell.phi + k + TINY)
        male_gain *= cell.mu / (cell.mu + n + TINY)
    price = max(male_gain / male_spend, female_gain / female_spend)
    return float(minimum(maximum(log(price), -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT))


@compiled
def _typical(curve: Curve, funds: float) -> tuple[float, float]:
    y = min(max(ideal_surplus(curve, funds), funds / max(curve.most, 1.0) - curve.entry), funds)
    return curve.entry + y + TINY, gain(curve, y)


@pasted
def next_pair(cell: Cell, stack: Array, size: int, target: float, warm: bool, equal: bool) -> int:
    """Branch until a single (n, k) comes up, and pop it. Returns its place, or -1 at the end."""
    while size > 0:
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
        _trim(box, target)
        if box.n1 == box.n2 and box.k1 == box.k2:
            return size
        size = _branch(cell, stack, size, _cut(cell, box, equal), target, warm, equal)
    return -1


@inlined
def _move_best_last(stack: Array, first: int, last: int) -> None:
    best, bound = last, stack[last].bound
    for place in range(first, last):
        if stack[place].bound > bound:
            best, bound = place, stack[place].bound
    if best != last:
        stack[last + 1] = stack[last]
        stack[last] = stack[best]
        stack[best] = stack[last + 1]


@compiled
def _branch(
    cell: Cell, stack: Array, size: int, parts: Boxes, target: float, warm: bool, equal: bool
) -> int:
    """Replace the box at `size` by those of its parts that may reach `target`.

    Neighbouring cells branch alike, so the prices found for the same box last time need no
    tuning, except now and then to follow their drift. A long search tunes harder.
    """
    box, turn = stack[size], min(cell.branchings, REMEMBERED - 1)
    log_prices, tries = _same(box.log_price), 3 + min(cell.branchings // 32, 5)
    ranges = lanes(box.n1, box.n2, box.k1, box.k2)
    last_box, last_prices = cell.last_boxes[turn], cell.last_prices[turn]
    if warm and not any_lane(load(last_box, 0) != ranges):
        log_prices = load(last_prices, 0)
        tries = 1 if cell.searches % 16 and turn < REMEMBERED - 1 else tries
    parts = affordable_part(cell, parts)
    bounds = bound_boxes(cell, parts, log_prices, target, tries, equal, cell.last_pulls[turn])
    store(last_box, 0, ranges)
    store(last_prices, 0, bounds.log_price)
    cell.branchings += 1
    return _push(stack, size, parts, bounds, target)


@inlined
def _trim(box: Box, target: float) -> None:
    """Keep only the counts at which the corners' bilinear interpolation reaches `target`."""
    if box.bound == math.inf:
        return
    a, b, c, d = box.corner11, box.corner12, box.corner21, box.corner22
    n_width, k_width = box.n2 - box.n1, box.k2 - box.k1
    n1, k1 = box.n1, box.k1
    if max(c, d) < target:
        box.n2 = n1 + floor(n_width * max(_kept(a, c, target), _kept(b, d, target)))
    elif max(a, b) < target:
        box.n1 = box.n2 - floor(n_width * max(_kept(c, a, target), _kept(d, b, target)))
    if max(b, d) < target:
        box.k2 = k1 + floor(k_width * max(_kept(a, b, target), _kept(c, d, target)))
    elif max(a, c) < target:
        box.k1 = box.k2 - floor(k_width * max(_kept(b, a, target), _kept(d, c, target)))


@inlined
def _kept(near: float, far: float, target: float) -> float:
    """The share of an edge, from its near end, before it falls below `target`."""
    return min((near - target) / (near - far) + 1e-9, 1.0) if near >= target else 0.0


@inlined
def _cut(cell: Cell, box: Box, equal: bool) -> Boxes:
    n1, n2, k1, k2 = _same(box.n1), _same(box.n2), _same(box.k1), _same(box.k2)
    x1, x2 = _same(box.x1), _same(box.x2)
    n_count, k_count = box.n2 - box.n1 + 1, box.k2 - box.k1 + 1
    # Widths count in proportion to the numbers: from one animal to two is a long way.
    n_width, k_width = n_count / (box.n2 + 4), k_count / (box.k2 + 4)
    if equal and _should_cut_money(cell, box, n_count, k_count):
        a, b, c = _quartiles(box.x1, box.x2)
        x1, x2 = lanes(box.x1, a, b, c), lanes(a, b, c, box.x2)
    elif k_count == 1 or (n_count > 2 and n_width > 3 * k_width):
        n1, n2 = _parts(box.n1, n_count, lanes(0.0, 0.25, 0.5, 0.75), 0.25)
    elif n_count == 1 or (k_count > 2 and k_width > 3 * n_width):
        k1, k2 = _parts(box.k1, k_count, lanes(0.0, 0.25, 0.5, 0.75), 0.25)
    else:
        n1, n2 = _parts(box.n1, n_count, lanes(0.0, 0.0, 0.5, 0.5), 0.5)
        k1, k2 = _parts(box.k1, k_count, lanes(0.0, 0.5, 0.0, 0.5), 0.5)
    return Boxes(n1, n2, k1, k2, x1, x2)


@inlined
def _should_cut_money(cell: Cell, box: Box, n_count: float, k_count: float) -> bool:
    """The bound bridges any hollow in a curve, which only a narrower range of spends can undo."""
    if not (_has_hollow(cell.male) or _has_hollow(cell.female)) or n_count * k_count <= 16:
        return False
    spread = max(n_count / (cell.male.most + 1), k_count / (cell.female.most + 1))
    return bool(box.x2 - box.x1 > 8 * spread * cell.funds)


@inlined
def _has_hollow(curve: Curve) -> bool:
    return bool(curve.form in (S_SHAPED, POINTS) or (curve.form == CONVEX and curve.decay != 0))


@inlined
def _quartiles(low: float, high: float) -> tuple[float, float, float]:
    width = high - low
    return low + 0.25 * width, low + 0.5 * width, low + 0.75 * width


@inlined
def _parts(first: float, count: float, starts: Lanes, share: float) -> tuple[Lanes, Lanes]:
    return first + floor(count * starts), first + floor(count * (starts + share)) - 1.0


@inlined
def _same(value: float) -> Lanes:
    return lanes(value, value, value, value)


@inlined
def _push(stack: Array, size: int, boxes: Boxes, bounds: Bounds, target: float) -> int:
    for i in range(WIDTH):
        bound = lane(bounds.bound, i)
        if bound < target:
            continue
        box = stack[size]
        box.n1, box.n2 = lane(boxes.n1, i), lane(boxes.n2, i)
        box.k1, box.k2 = lane(boxes.k1, i), lane(boxes.k2, i)
        box.x1, box.x2 = lane(boxes.x1, i), lane(boxes.x2, i)
        box.bound, box.log_price = bound, lane(bounds.log_price, i)
        box.corner11, box.corner12 = lane(bounds.corner11, i), lane(bounds.corner12, i)
        box.corner21, box.corner22 = lane(bounds.corner21, i), lane(bounds.corner22, i)
        size += 1
    return size
