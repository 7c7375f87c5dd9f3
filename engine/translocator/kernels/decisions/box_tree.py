"""The tree of boxes that a search branches through, which later searches can reuse.

A plan moves n males and k females, and gives the males a share x (see `plan_boxes.py`). A box is a
range of each, from n1 to n2 and so on. A *node* is four boxes, one in each SIMD lane, and a box's
*number* is four times its node's plus its lane. How a box is cut depends on the draws' costs and
limits, and never on the resident females and males, φ and μ. So cells that differ only in those
share one tree.

Two rules of dominance are built in: a sex that is moved alone may as well get all the money, and
animals that count in no draw may as well stay at home. If the bills are paid first there are three
more. Counts that no draw can pay for are always cut, and are not tried. A sex whose return is flat
needs none of the surplus. And a plan that is never cut may as well name the females.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions.plan_boxes import Boxes, box_in, trial_plans
from translocator.kernels.decisions.selected_draws import Problem, Selection
from translocator.kernels.decisions.share_bounds import TERMS
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Array, Curve, Search, record
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    floor,
    lanes,
    load,
    maximum,
    minimum,
    same,
    store,
    where,
)

# A node's row holds the lanes of its `Boxes`, and from MEANS on those of their mean `Terms`.
MEANS = len(Boxes._fields) * WIDTH
NODE_LENGTH = MEANS + TERMS * WIDTH
# A search starts from the boxes with these numbers. The second has the plans that move both sexes
# and cut the males first, and the first has all others. Their node holds nothing else.
ROOT, CUTTING_MALES = 0, 1
WAITING_BOX = record(bound="f8", number="i8")


class Tree(NamedTuple):
    """The nodes that have been made so far, and the queue of the search that is under way."""

    nodes: Array  # of shape (nodes, NODE_LENGTH)
    quarters: Array  # by a box's number, the node that it was cut into, or 0 if there is none yet
    heap: Array  # of WAITING_BOX records, with room for every box
    mean_rows: Array  # see `bills_first_means.py`


class Limits(NamedTuple):
    """What a plan must keep to in all the draws."""

    n1: float
    n2: float
    k1: float
    k2: float
    # One animal needs at least this share of the funds. It is the entry cost's share in the
    # cheapest draw or, under the share rule, in the dearest of any that set a minimum for the sex.
    least_male_share: float
    least_female_share: float
    pays_bills_first: bool
    # The rest is used only if the bills are paid first. No draw's entry cost is a larger share of
    # its funds than these, and only the shares of the surplus from x1 to x2 are worth trying.
    most_male_share: float
    most_female_share: float
    x1: float
    x2: float
    has_certain_minimums: bool  # all the draws have the same minimums


@compiled
def limits_of(problem: Problem, draws: Selection) -> Limits:
    """Return the tightest limits on n and k among the draws, and the least shares of animals."""
    n1 = k1 = required_male = required_female = dearest_male = dearest_female = 0.0
    are_males_flat = are_females_flat = True
    loosest_minimums = n2 = k2 = cheapest_male = cheapest_female = math.inf
    for i in range(draws.start, draws.start + draws.size):
        draw = problem.draws[problem.indices[i]]
        n1, n2 = max(n1, draw.male.fewest), min(n2, draw.most_males)
        k1, k2 = max(k1, draw.female.fewest), min(k2, draw.most_females)
        loosest_minimums = min(loosest_minimums, draw.male.fewest + draw.female.fewest)
        male_entry = _entry_share(draw.male, draw.funds)
        female_entry = _entry_share(draw.female, draw.funds)
        cheapest_male = min(cheapest_male, male_entry)
        cheapest_female = min(cheapest_female, female_entry)
        required_male = max(required_male, male_entry if draw.male.fewest else 0.0)
        required_female = max(required_female, female_entry if draw.female.fewest else 0.0)
        dearest_male = max(dearest_male, male_entry)
        dearest_female = max(dearest_female, female_entry)
        are_males_flat &= draw.male.form == FLAT and not draw.male.strict
        are_females_flat &= draw.female.form == FLAT and not draw.female.strict
    x1, x2 = 0.0, 1.0
    if not problem.pays_bills_first:
        cheapest_male = max(cheapest_male, required_male)
        cheapest_female = max(cheapest_female, required_female)
    elif are_males_flat or are_females_flat:
        x1 = x2 = 0.0 if are_males_flat else 1.0
    return Limits(
        n1,
        n2,
        k1,
        k2,
        cheapest_male,
        cheapest_female,
        problem.pays_bills_first,
        dearest_male,
        dearest_female,
        x1,
        x2,
        loosest_minimums == n1 + k1,
    )


@inlined
def limits_of_some(problem: Problem, some: Selection, limits: Limits) -> Limits:
    """Return the `limits_of` some of the draws, with the `limits` on n and k of them all."""
    _, _, _, _, a, b, pays_bills_first, most_a, most_b, x1, x2, _ = limits_of(problem, some)
    n1, n2, k1, k2 = limits.n1, limits.n2, limits.k1, limits.k2
    return Limits(n1, n2, k1, k2, a, b, pays_bills_first, most_a, most_b, x1, x2, True)


@inlined
def _entry_share(curve: Curve, funds: float) -> float:
    """Return one animal's entry cost as a share of the funds, which is huge if there are none."""
    return float(curve.entry / max(funds, 1e-100))


@inlined
def boxes_of(node: Array) -> Boxes:
    """Return the four boxes in a node's row."""
    return Boxes(
        load(node, 0),
        load(node, WIDTH),
        load(node, 2 * WIDTH),
        load(node, 3 * WIDTH),
        load(node, 4 * WIDTH),
        load(node, 5 * WIDTH),
        load(node, 6 * WIDTH),
    )


@inlined
def box_at(tree: Tree, number: int) -> Boxes:
    """Return the box with this number, as floats."""
    node, i = tree.nodes[number // WIDTH], number % WIDTH
    n1, n2, k1, k2 = node[i], node[WIDTH + i], node[2 * WIDTH + i], node[3 * WIDTH + i]
    return Boxes(n1, n2, k1, k2, node[4 * WIDTH + i], node[5 * WIDTH + i], node[6 * WIDTH + i])


@compiled
def clear_tree(tree: Tree, limits: Limits, search: Search) -> None:
    """Forget every node but the first, which has the boxes that a search starts from."""
    search.nodes, search.mean_rows = 1, 0
    tree.quarters[ROOT] = tree.quarters[CUTTING_MALES] = 0
    n1, n2, k1, k2, x1, x2, _ = box_in(_first_boxes(limits), WIDTH - 1)
    has_certain_money = (limits.least_male_share == limits.most_male_share) and (
        limits.least_female_share == limits.most_female_share
    )
    if has_certain_money or not limits.pays_bills_first:
        n2 = -1.0
    boxes = Boxes(same(n1), same(n2), same(k1), same(k2), same(x1), same(x2), same(1.0))
    _store_boxes(tree, 0, trim_to_affordable(limits, boxes))


@inlined
def _store_boxes(tree: Tree, node: int, boxes: Boxes) -> None:
    """Write four boxes to a node's row."""
    for field in range(len(boxes)):
        store(tree.nodes[node], field * WIDTH, boxes[field])


@compiled
def cut_box(tree: Tree, limits: Limits, number: int, new_node: int) -> None:
    """Cut the box with this number into four, and write them to the free node `new_node`."""
    boxes = _first_boxes(limits) if number == ROOT else _quarters(limits, box_at(tree, number))
    boxes = trim_to_affordable(limits, boxes)
    n1, n2, k1, k2, x1, x2, cuts_males = boxes
    is_never_cut = n2 * limits.most_male_share + k2 * limits.most_female_share <= 1.0
    n2 = where(is_never_cut & (cuts_males > 0.0), -1.0, n2)
    _store_boxes(tree, new_node, Boxes(n1, n2, k1, k2, x1, x2, cuts_males))
    for i in range(WIDTH):
        tree.quarters[new_node * WIDTH + i] = 0
    tree.quarters[number] = new_node


@inlined
def _first_boxes(limits: Limits) -> Boxes:
    """Return the four boxes that a search starts from: no animals, females, males, and both sexes.

    They keep the limits on n and k, so a box that a minimum forbids is empty.
    """
    n1, n2, k1, k2 = limits.n1, limits.n2, limits.k1, limits.k2
    some_n, some_k = max(n1, 1.0), max(k1, 1.0)
    return Boxes(
        lanes(n1, n1, some_n, some_n),
        lanes(0.0, 0.0, n2, n2),
        lanes(k1, some_k, k1, some_k),
        lanes(0.0, k2, 0.0, k2),
        lanes(0.0, 0.0, 1.0, limits.x1),
        lanes(0.0, 0.0, 1.0, limits.x2),
        same(0.0),
    )


@inlined
def trim_to_affordable(limits: Limits, boxes: Boxes) -> Boxes:
    """Shrink each box to the plans that can give every animal its least share of the funds.

    A box with no such plan ends up with n2 < n1 or k2 < k1.
    """
    per_male, per_female = limits.least_male_share, limits.least_female_share
    # From here on, x1 and x2 are the males' shares of the whole funds under either rule.
    x1 = maximum(same(0.0) if limits.pays_bills_first else boxes.x1, boxes.n1 * per_male)
    x2 = minimum(same(1.0) if limits.pays_bills_first else boxes.x2, 1.0 - boxes.k1 * per_female)
    n2 = minimum(floor((x2 + 2 * ROUNDING) / (per_male + 1e-100)), boxes.n2)
    k2 = minimum(floor((1.0 - x1 + 2 * ROUNDING) / (per_female + 1e-100)), boxes.k2)
    # If the ends of x have crossed by no more than rounding, the point between them is kept.
    middle = minimum(maximum(0.5 * (x1 + x2), 0.0), 1.0)
    n2 = where(x1 > x2 + 2 * ROUNDING, -1.0, n2)
    x1, x2 = where(x1 < x2, x1, middle), where(x1 < x2, x2, middle)
    if limits.pays_bills_first:
        x1, x2 = boxes.x1, boxes.x2
    return Boxes(boxes.n1, n2, boxes.k1, k2, x1, x2, boxes.cuts_males)


@inlined
def _quarters(limits: Limits, box: Boxes) -> Boxes:
    """Halve a box and then halve each half, and return one quarter in each lane."""
    n1, n2, k1, k2, x1, x2, cuts_males = box
    whole = Boxes(same(n1), same(n2), same(k1), same(k2), same(x1), same(x2), same(cuts_males))
    halves = _halves(limits, whole, lanes(0.0, 0.0, 1.0, 1.0))
    return _halves(limits, halves, lanes(0.0, 1.0, 0.0, 1.0))


@compiled
def _halves(limits: Limits, boxes: Boxes, upper: Lanes) -> Boxes:
    """Return the upper half of each box where `upper` is 1, and the lower half where it is 0.

    A box is cut along whichever of n, k and x makes one animal's spend vary most, as judged by the
    relative width of each range. Any cut would be valid, so the choice only affects speed.
    """
    n1, n2, k1, k2, x1, x2, cuts_males = boxes
    n, k, x = trial_plans(boxes)
    n_width, k_width = (n2 - n1) / (n2 + n1 + 1.0), (k2 - k1) / (k2 + k1 + 1.0)
    x_width = 0.25 * (x2 - x1) / (minimum(x, 1.0 - x) + 1e-100)
    if limits.pays_bills_first:  # The width is judged by the share of the funds that x comes to.
        male_bill = n * limits.least_male_share
        surplus = maximum(1.0 - male_bill - k * limits.least_female_share, 0.05)
        of_funds = minimum(male_bill + x * surplus, 1.0)
        x_width = 0.25 * (x2 - x1) * surplus / (minimum(of_funds, 1.0 - of_funds) + 1e-3)
    cuts_n = (n2 > n1) & (n_width >= k_width) & (n_width >= x_width)
    cuts_k = (k2 > k1) & (k_width > n_width) & (k_width >= x_width)
    cuts_x = where(cuts_n | cuts_k, 0.0, 1.0) > 0.0
    is_upper, is_lower = upper > 0.0, upper < 1.0
    # A box of one plan has no upper half.
    n2 = where(cuts_x & is_upper & (x2 <= x1), -1.0, n2)
    return Boxes(
        where(cuts_n & is_upper, n + 1.0, n1),
        where(cuts_n & is_lower, n, n2),
        where(cuts_k & is_upper, k + 1.0, k1),
        where(cuts_k & is_lower, k, k2),
        where(cuts_x & is_upper, x, x1),
        where(cuts_x & is_lower, x, x2),
        cuts_males,
    )
