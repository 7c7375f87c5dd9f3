"""Best-first branch and bound over boxes of plans. Only `scores.py` ever rules a plan out.

That is, but for dominance: a sex that is moved alone may as well get all the money, and animals
that count in no future may as well stay at home.
"""

import math

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.shared_rows import Rows, row_reached
from translocator.kernels.decisions.criterion_bounds import (
    Boxes,
    Problem,
    Scores,
    middles,
    score_boxes,
)
from translocator.kernels.decisions.draw_records import counts
from translocator.kernels.heaps import pop, sift_up
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Array, Box, Curve, Search, record
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    floor,
    lane,
    lanes,
    load,
    maximum,
    minimum,
    same,
    where,
)

BOX = record(n1="f8", n2="f8", k1="f8", k2="f8", x1="f8", x2="f8", bound="f8")
SEARCH = record(
    # Set by the caller.
    cancelled="?",
    tolerance="f8",  # the search ends once no plan can score more than this above the best
    tie="f8",  # plans within this of the best tie; if it is 0, none that may tie is sought
    most_boxes="i8",  # it pauses when it has scored this many
    # Kept between calls. With `boxes` at 0 the search begins, from the plan in n, k and x.
    boxes="i8",
    waiting="i8",
    n="f8",
    k="f8",
    x="f8",
    value="f8",
    best="f8",
    ceiling="f8",  # the highest bound of a box that was dropped
    # The least share of the funds for one animal: to count anywhere, or wherever it has to.
    male_share="f8",
    female_share="f8",
)
# Past this, x is finer than the rounding rule.
_NARROWEST = ROUNDING / 16


@kernel
def search_plans(problem: Problem, searches: Array, heap: Array) -> None:
    """Go on with `searches[0]`. `heap` holds the boxes that wait, with the highest bound first."""
    search = searches[0]
    while not search.cancelled:
        if search.boxes == 0:
            boxes = _begin(problem, search)
        elif search.boxes == WIDTH:
            boxes = _first_boxes(problem, search)
        elif not search.waiting or heap[0].bound <= search.best - search.tie:
            return
        elif not _is_hopeful(search, heap[0]):
            search.ceiling = max(search.ceiling, heap[0].bound)
            pop(search, heap)
            continue
        elif search.boxes >= search.most_boxes or search.waiting + 2 * WIDTH > len(heap):
            return
        else:
            boxes = _quarters(heap[0])
            pop(search, heap)
        boxes = _affordable(search, boxes)
        _take(search, heap, boxes, score_boxes(problem, boxes, search.best - search.tie))


@inlined
def _begin(problem: Problem, search: Search) -> Boxes:
    """The caller's guess, which must keep the limits. With n = -1 the boxes are empty."""
    male = female = math.inf
    needed_male = needed_female = 0.0
    for future in problem.futures:
        own_male, own_female = (
            _least_share(future.male, future.funds),
            _least_share(future.female, future.funds),
        )
        male, female = min(male, own_male), min(female, own_female)
        needed_male = max(needed_male, own_male if future.male.fewest else 0.0)
        needed_female = max(needed_female, own_female if future.female.fewest else 0.0)
    search.male_share, search.female_share = max(male, needed_male), max(female, needed_female)
    search.value = search.best = search.ceiling = -math.inf
    search.waiting = 0
    n, k, x = same(search.n), same(search.k), same(search.x)
    return Boxes(maximum(n, 0.0), n, k, k, x, x)


@inlined
def _least_share(curve: Curve, funds: float) -> float:
    return float(curve.entry / max(funds, 1e-100))


@inlined
def _first_boxes(problem: Problem, search: Search) -> Boxes:
    """No animals; females alone; males alone; and both. Limits must hold in every future."""
    n1 = k1 = 0.0
    n2 = k2 = math.inf
    for future in problem.futures:
        n1, n2 = max(n1, future.male.fewest), min(n2, future.most_males)
        k1, k2 = max(k1, future.female.fewest), min(k2, future.most_females)
    some_n, some_k = max(n1, 1.0), max(k1, 1.0)
    return Boxes(
        lanes(n1, n1, some_n, some_n),
        lanes(0.0, 0.0, n2, n2),
        lanes(k1, some_k, k1, some_k),
        lanes(0.0, k2, 0.0, k2),
        lanes(0.0, 0.0, 1.0, 0.0),
        lanes(0.0, 0.0, 1.0, 1.0),
    )


@inlined
def _affordable(search: Search, boxes: Boxes) -> Boxes:
    """An empty box ends up with n2 < n1 or k2 < k1."""
    male, female = search.male_share, search.female_share
    x1, x2 = maximum(boxes.x1, boxes.n1 * male), minimum(boxes.x2, 1.0 - boxes.k1 * female)
    n2 = minimum(floor((x2 + 2 * ROUNDING) / (male + 1e-100)), boxes.n2)
    k2 = minimum(floor((1.0 - x1 + 2 * ROUNDING) / (female + 1e-100)), boxes.k2)
    meet = minimum(maximum(0.5 * (x1 + x2), 0.0), 1.0)
    n2 = where(x1 > x2 + 2 * ROUNDING, -1.0, n2)
    return Boxes(boxes.n1, n2, boxes.k1, k2, where(x1 < x2, x1, meet), where(x1 < x2, x2, meet))


@inlined
def _is_simpler(n: float, k: float, search: Search) -> bool:
    """The tie rules: fewer animals, then fewer males."""
    return bool(n + k < search.n + search.k or (n + k == search.n + search.k and n < search.n))


@inlined
def _is_hopeful(search: Search, box: Box) -> bool:
    may_tie = search.tie > 0 and box.bound >= search.best - 0.5 * search.tie
    return bool(
        box.bound > search.best + search.tolerance
        or (may_tie and _is_simpler(box.n1, box.k1, search))
    )


@compiled
def _take(search: Search, heap: Array, boxes: Boxes, scores: Scores) -> None:
    """Consider the plan that was tried in each box, and let the box wait if it holds others."""
    search.boxes += WIDTH
    counts_n, counts_k, shares = middles(boxes)
    for i in range(WIDTH):
        box = heap[search.waiting]
        box.n1, box.n2, box.k1 = lane(boxes.n1, i), lane(boxes.n2, i), lane(boxes.k1, i)
        box.k2, box.x1, box.x2 = lane(boxes.k2, i), lane(boxes.x1, i), lane(boxes.x2, i)
        box.bound = lane(scores.bound, i)
        if box.n2 < box.n1 or box.k2 < box.k1:
            continue
        n, k, value = lane(counts_n, i), lane(counts_k, i), lane(scores.value, i)
        search.best = max(search.best, value)
        is_same = n == search.n and k == search.k
        wins = value > search.value if is_same else _is_simpler(n, k, search)
        tied = search.best - search.tie
        if value > -math.inf and value >= tied and (wins or search.value < tied):
            search.n, search.k, search.x, search.value = n, k, lane(shares, i), value
        is_one_plan = box.n1 == box.n2 and box.k1 == box.k2 and box.x2 - box.x1 <= _NARROWEST
        if not is_one_plan and box.bound > tied:
            sift_up(heap, search.waiting)
            search.waiting += 1


@inlined
def _quarters(box: Box) -> Boxes:
    whole = Boxes(
        same(box.n1), same(box.n2), same(box.k1), same(box.k2), same(box.x1), same(box.x2)
    )
    return _halved(_halved(whole, lanes(0.0, 0.0, 1.0, 1.0)), lanes(0.0, 1.0, 0.0, 1.0))


@compiled
def _halved(boxes: Boxes, upper: Lanes) -> Boxes:
    """One half of each box, cut where one animal's spend varies most. Any cut is valid."""
    n1, n2, k1, k2, x1, x2 = boxes
    n, k, x = middles(boxes)
    n_width, k_width = (n2 - n1) / (n2 + n1 + 1.0), (k2 - k1) / (k2 + k1 + 1.0)
    x_width = 0.25 * (x2 - x1) / (minimum(x, 1.0 - x) + 1e-100)
    in_n = (n2 > n1) & (n_width >= k_width) & (n_width >= x_width)
    in_k = (k2 > k1) & (k_width > n_width) & (k_width >= x_width)
    in_x = where(in_n | in_k, 0.0, 1.0) > 0.0
    high, low = upper > 0.0, upper < 1.0
    return Boxes(
        where(in_n & high, n + 1.0, n1),
        where(in_n & low, n, n2),
        where(in_k & high, k + 1.0, k1),
        where(in_k & low, k, k2),
        where(in_x & high, x, x1),
        where(in_x & low, x, x2),
    )


@kernel
def score_plans(problem: Problem, plans: Array, scores: Array) -> None:
    """`plans` holds n, k and x for each lane. Their returns are left in `problem.returns`."""
    n, k, x = load(plans, 0), load(plans, WIDTH), load(plans, 2 * WIDTH)
    found = score_boxes(problem, Boxes(n, n, k, k, x, x), -math.inf).value
    for i in range(WIDTH):
        scores[i] = lane(found, i)


@kernel
def find_brinks(futures: Array, rows: Rows, n: float, k: float, x: float, found: Array) -> None:
    """Fill `found`, by sex, with three rows: the highest share, up to the plan's, at which its
    return jumps in some future; the least money that earns as much; and how often it does not
    count."""
    for future in futures:
        _add_brink(future.male, rows, future.funds, n, x, found[:, 0])
        _add_brink(future.female, rows, future.funds, k, 1.0 - x, found[:, 1])


@compiled
def _add_brink(
    curve: Curve, rows: Rows, funds: float, count: float, share: float, found: Array
) -> None:
    surplus = share * funds - count * curve.entry
    if count == 0 or not counts(curve, surplus, funds):
        found[2] += count > 0
        return
    spend, is_level = curve.entry, curve.form == FLAT and not curve.strict
    if curve.tabled:
        row = row_reached(curve, rows, (surplus + ROUNDING * funds) / count)
        is_level = curve.has_steps or rows.value[min(row + 1, curve.end_row - 1)] == rows.value[row]
        while is_level and row > curve.first_row and rows.value[row - 1] == rows.value[row]:
            row -= 1
        spend += rows.surplus[row]
    brink = count * spend / max(funds, 1e-100) + 2 * ROUNDING * curve.strict
    found[0], found[1] = (
        max(found[0], brink),
        max(found[1], brink * funds if is_level else math.inf),
    )
