"""Branch and bound over (n, k), the numbers of males and females to move, for Models 1 and 2.

A *box* is a range of n, of k and of the males' money. Its *bound* is at least the return of any
plan in it, and comes from charging a *shadow price* λ for money in place of the budget. Any price
gives a valid bound, and a good price gives a tight one. The *target* is the return that a plan
needs to matter to the `ranking`, the list of the best plans so far.

Boxes wait on a stack, and the one with the highest bound goes first. It is trimmed to the counts
that can still reach the target, and then cut into four parts, which are bounded together, one in
each *lane* of a vector. A box of a single *pair* (n, k) is solved exactly.

A plan is ruled out only by the bounds of `lagrangian_bounds.py`, by the dominance in
`_most_worth_trying` and `dominance.py`, or by bounds that the caller gives.

A `cell` holds one scenario. If it is *warm*, the search starts from the plan and the prices of the
previous search. That changes its speed, and never its result.
"""

from translocator.kernels.cells import NO_COUNT, REMEMBERED_BRANCHINGS, weight_of
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import gain
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.count_boxes import (
    Boxes,
    affordable_part,
    padded_funds,
    subdivide,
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

# Once the stack is half full the search goes depth first. Each further cut then adds at most three
# boxes, so the other half is enough.
STACK_SIZE = 1024
# `next_pair` returns this when no box is left.
EXHAUSTED = -1
# This is the lane in which `stack_first_boxes` puts the box that most often holds the optimum.
_FEW_MALES_MIXED = 2
# A box is bounded at this many prices, and at a few more as a search grows long.
_PRICE_TRIES = 3
_MOST_EXTRA_TRIES = 5
_BRANCHINGS_FOR_AN_EXTRA_TRY = 32
# A price remembered from the previous search is normally used as it is. Such prices grow stale, so
# once in this many searches they are tuned again.
_SEARCHES_BETWEEN_TUNINGS = 16


@inlined
def search(cell: Cell, stack: Array, ranking: Array, leads: Array) -> None:
    """Fill `ranking` with the cell's best plans. `stack` is scratch space for the boxes.

    Good plans found early rule out more boxes. So the search first solves the `leads`, if there are
    any (see `_leads_settle`), or else in a warm cell the pair that `ranking` still holds from the
    previous search. The boxes are searched again whenever the ranking asks for that to settle a
    tie.
    """
    warm_n, warm_k = ranking[CHOICE].n, ranking[CHOICE].k
    male, female = cell.male, cell.female
    cell.warm &= male.fewest <= warm_n <= male.most and female.fewest <= warm_k <= female.most
    cell.warm &= len(leads) == 0
    clear(ranking)
    if _leads_settle(cell, leads, ranking):
        return
    find_dominance(cell)
    # Where several places are ranked, a dominated pair is always skipped, so that the runners-up do
    # not depend on where the search began.
    if cell.warm and not (cell.places > 1 and is_dominated(cell, warm_n, warm_k)):
        _solve_pair(cell, ranking, warm_n, warm_k)
    again = True
    while again:
        again = False
        size = stack_first_boxes(cell, stack, ranking)
        while True:
            size = next_pair(cell, stack, size, worth_beating(ranking))
            if size == EXHAUSTED:
                break
            box = stack[size]
            is_solved = cell.warm and box.n1 == warm_n and box.k1 == warm_k
            if not (is_solved or (cell.places > 1 and is_dominated(cell, box.n1, box.k1))):
                again |= _solve_pair(cell, ranking, box.n1, box.k1)
        # A second round must offer every pair, including the warm one.
        cell.warm = False


@inlined
def _leads_settle(cell: Cell, leads: Array, ranking: Array) -> bool:
    """Offer the leads to the ranking, and return whether that leaves no need for a search.

    `leads` holds LEAD records: promising pairs, each with a bound on its return, in falling order
    of bound. A negative bound marks an unused record. The last record is not a pair, but bounds all
    the pairs that are not listed. So the cell is settled once the next lead and that last bound are
    both below the target. The result is False if the leads run out before that, or if a tie needs
    every pair to be offered again (see `offer`).

    The leads come from the quick solver in `screening/`, which leaves any cell that is not
    clear-cut to this search.
    """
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
    """Find the best split of money for n males and k females, and offer it to the ranking.

    An unaffordable pair is skipped. Return True if the ranking needs all pairs offered again, to
    settle a tie.
    """
    pair = free_pair(n, k, surplus_of(cell, n, k))
    if pair.surplus < 0:
        return False
    return offer(ranking, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))


@inlined
def _most_worth_trying(curve: Curve, money: float, places: int, is_weightless: bool) -> float:
    """Return the most animals of one sex that could be in the best `places` plans.

    The sex has at most `money`, and its number must add nothing to the males' weight. Suppose that
    its return per unit of money never falls, or that its return is worth nothing: it
    `is_weightless`, or is 0 even with all the money. Then fewer animals do at least as well with
    the same money, and win a tie, so only the `places` smallest positive counts are needed.
    Otherwise every allowed count is.
    """
    fewest = max(curve.fewest, 1.0)
    rate_never_falls = (curve.form == STRAIGHT) | (curve.form == CONVEX)
    if (
        rate_never_falls
        or is_weightless
        or (not curve.curved and gain(curve, money - fewest * curve.entry) == 0)
    ):
        return float(min(curve.most, fewest + places - 1))
    return float(curve.most)


@inlined
def stack_first_boxes(cell: Cell, stack: Array, ranking: Array) -> int:
    """Start a search by stacking four boxes that cover every plan, and return the stack's size.

    In the order of their lanes, the boxes have no males; no females; both sexes, with n in the
    lowest quarter of its range; and both sexes, with the other n. A box that is empty or cannot
    reach the target is left out.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    places = cell.places
    # In Model 2, `phi` is the sex ratio, which is the males' weight.
    is_weightless = cell.model == 2 and cell.phi == 0
    n_most = _most_worth_trying(male, funds - female.fewest * female.entry, places, is_weightless)
    # More females raise the males' weight, except in Model 2, so only there can they be capped.
    k_most = female.most
    if cell.model == 2:
        k_most = _most_worth_trying(female, funds - male.fewest * male.entry, places, False)
    n1, k1 = max(male.fewest, 1.0), max(female.fewest, 1.0)
    few_males = min(n_most, floor(n1 + 0.25 * (n_most - n1)))
    boxes = Boxes(
        lanes(male.fewest, n1, n1, max(few_males + 1, n1)),
        lanes(0.0, n_most, few_males, n_most),
        lanes(female.fewest, female.fewest, k1, k1),
        lanes(k_most, 0.0, k_most, k_most),
        same(0.0),
        same(funds),
    )
    # The four boxes are treated as the parts of a root box, which only carries the first price.
    root = stack[0]
    root.n1 = root.n2 = root.k1 = root.k2 = NO_COUNT
    remembered = cell.history[0].log_prices[_FEW_MALES_MIXED]
    root.log_price = remembered if cell.warm else _guess_log_price(cell)
    cell.branchings = 0
    cell.searches += 1
    return _branch(cell, stack, 0, boxes, worth_beating(ranking))


@inlined
def _guess_log_price(cell: Cell) -> float:
    """Return a guess at log λ: the most that a unit of money returns if spent on one more animal.

    The guess is made for a release of typical animals in which each sex has 40% of the funds. It
    affects only the speed of the search.
    """
    male_spend, male_gain = _typical_animal(cell.male, cell.funds)
    female_spend, female_gain = _typical_animal(cell.female, cell.funds)
    n, k = 0.4 * cell.funds / male_spend, 0.4 * cell.funds / female_spend
    male_gain *= weight_of(cell, n, k, cell.phi)
    if cell.model != 2:
        # The males' weight is (φ + k)/(μ + n), so one more female raises it, and one more male
        # lowers it.
        female_gain += n * male_gain / (cell.phi + k + TINY)
        male_gain *= cell.mu / (cell.mu + n + TINY)
    price = max(male_gain / male_spend, female_gain / female_spend)
    return float(minimum(maximum(log(price), -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT))


@compiled
def _typical_animal(curve: Curve, funds: float) -> tuple[float, float]:
    """Return a typical spend on one animal, and the return on that spend.

    This is the spend with the best return per unit of money, or more if a limit on numbers would
    leave money over.
    """
    y = min(max(curve.rising_to - curve.entry, funds / max(curve.most, 1.0) - curve.entry), funds)
    return curve.entry + y + TINY, gain(curve, y)


@inlined
def next_pair(cell: Cell, stack: Array, size: int, target: float) -> int:
    """Branch until a box of a single (n, k) comes up that may reach `target`, and pop that box.

    The stack holds `size` boxes. Return its new size, which is also the index at which the popped
    box still lies, or EXHAUSTED if no box is left.
    """
    while size > 0 and not cell.cancelled:
        # The best box from `first` on is taken. Until there is a target to trim by, only the newest
        # boxes compete, which dives to a first plan.
        first = 0 if target > 0 else max(size - WIDTH, 0)
        if size > STACK_SIZE // 2:
            first = size - 1
        size -= 1
        _move_best_last(stack, first, size)
        box = stack[size]
        if box.bound < target:
            # The best of these boxes falls short, so they all do.
            size = first
            continue
        trim(box, target)
        if box.n1 == box.n2 and box.k1 == box.k2:
            return size
        size = _branch(cell, stack, size, subdivide(cell, box), target)
    return EXHAUSTED


@inlined
def _move_best_last(stack: Array, first: int, last: int) -> None:
    """Swap the box with the highest bound, among the places `first` to `last`, into place `last`.

    The place after `last` is overwritten, as scratch space for the swap.
    """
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
    """Replace the box at `stack[size]` by those of its four `parts` that may reach `target`.

    Return the stack's new size. The parts lose their unaffordable counts and, if spends are equal,
    their dominated ones. They are then bounded, starting from the price of the whole box.
    Neighbouring cells branch alike, so `cell.history` remembers the box and the prices of each
    branching in turn. If the previous search cut the same box at this turn, its prices are used
    instead, and usually without tuning. The history's `weights` cache terms that are computed from
    the males' weights.
    """
    box = stack[size]
    # All the late branchings of a long search share the history's last entry.
    turn = min(cell.branchings, REMEMBERED_BRANCHINGS - 1)
    log_prices = same(box.log_price)
    tries = _PRICE_TRIES + min(cell.branchings // _BRANCHINGS_FOR_AN_EXTRA_TRY, _MOST_EXTRA_TRIES)
    counts = lanes(box.n1, box.n2, box.k1, box.k2)
    remembered = cell.history[turn]
    if cell.warm and not any_lane(load(remembered.counts, 0) != counts):
        log_prices = load(remembered.log_prices, 0)
        if cell.searches % _SEARCHES_BETWEEN_TUNINGS and turn < REMEMBERED_BRANCHINGS - 1:
            tries = 1
    parts = affordable_part(cell, parts)
    if cell.equal_split:
        parts = undominated_part(cell, parts)
    bounds = bound_boxes(cell, parts, log_prices, target, tries, remembered.weights)
    store(remembered.counts, 0, counts)
    store(remembered.log_prices, 0, bounds.log_price)
    cell.branchings += 1
    return _push(stack, size, parts, bounds, target)


@inlined
def _push(stack: Array, size: int, boxes: Boxes, bounds: Bounds, target: float) -> int:
    """Push each of four boxes whose bound reaches `target`, and return the stack's new size."""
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
