"""Ruling out plans that others match for certain, with fewer animals or fewer males.

No bound can part plans that tie, so without this a whole ridge of ties would have to be solved.
It holds for equal splits. A plan is dropped only if its betters could fill every place.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import affordable, least_useful_money, rising_to
from translocator.kernels.exact.count_boxes import Boxes, padded_funds
from translocator.kernels.layout import FEMALE, FEWEST, LOGISTIC, MALE, MOST, ROUNDING, SCALE
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.lanes import Lanes, any_lane, floor, maximum, minimum, same, where


@inlined
def find_dominance(cell: Cell) -> None:
    """Set what `undominated_part` needs.

    In Model 2 the sexes may be twins, with the same weighted curve. Wherever that is concave, all
    animals are then best paid alike, so a male can be swapped for a female at no loss, which wins
    the tie. More than `twins_from` of a sex are on the concave part, or else dominated.
    """
    male, female, places, cell.twins_from = cell.male, cell.female, cell.places, math.inf
    for curve in (male, female):
        if curve.rising_to < 0:
            curve.rising_to = rising_to(curve, cell.funds)
    are_twins = cell.alike and cell.model == 2
    for field in range(FEMALE if are_twins else 0):
        own, other = cell.inputs[MALE + field], cell.inputs[FEMALE + field]
        if field == SCALE:
            is_weighable = male.proportional or cell.phi == 1
            are_twins &= is_weighable and abs(cell.phi * own - other) <= 1e-15 * other
        else:
            are_twins &= own == other or FEWEST <= field <= MOST
    if are_twins:
        bend = male.entry + male.bend if male.form == LOGISTIC else 0.0
        concave_from = places / (1 - bend / male.rising_to) if bend < male.rising_to else math.inf
        # With room for `places` swaps, after each of which there are still that many.
        cell.twins_from = floor(max(concave_from, male.fewest, female.fewest)) + 2 * places + 1


@inlined
def is_dominated(cell: Cell, n: float, k: float) -> bool:
    """By its counts alone. Which plans are ranked must not depend on the boxes they came in."""
    pair = Boxes(same(n), same(n), same(k), same(k), same(0.0), same(padded_funds(cell)))
    left = undominated_part(cell, pair)
    return any_lane((left.n2 < n) | (left.k2 < k))


@compiled
def undominated_part(cell: Cell, boxes: Boxes) -> Boxes:
    """More males only lower their weight. More females raise it, except in Model 2."""
    funds, male, female, (n1, n2, k1, k2, least, most) = (
        padded_funds(cell),
        cell.male,
        cell.female,
        boxes,
    )
    least = maximum(least_useful_money(male.fewest, male.rising_to, n1, cell.places), least)
    if cell.model == 2:
        most = minimum(
            funds - least_useful_money(female.fewest, female.rising_to, k1, cell.places), most
        )
        k2 = minimum(_most_useful(cell, female, funds - least), k2)
    n2, k2 = (
        minimum(_most_useful(cell, male, most), n2),
        minimum(affordable(female, funds - least), k2),
    )
    # A swap needs room under the limit on females.
    is_limited = female.most < affordable(female, cell.funds)
    may_swap = (k1 > cell.twins_from) & (
        k2 <= (female.most - cell.places if is_limited else math.inf)
    )
    n2 = where(may_swap, minimum(n2, cell.twins_from), n2)
    return Boxes(n1, where(least <= most, n2, -1.0), k1, k2, least, most)


@inlined
def _most_useful(cell: Cell, curve: Curve, money: Lanes) -> Lanes:
    """The inverse of `least_useful_money`, within what can be paid for."""
    useful = floor(money * (1 + ROUNDING) / (curve.rising_to + TINY))
    return minimum(
        maximum(useful, max(curve.fewest, 1.0) - 1.0) + cell.places, affordable(curve, money)
    )
