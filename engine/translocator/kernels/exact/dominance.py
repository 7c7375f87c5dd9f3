"""Ruling out plans that are sure to be matched by others with fewer animals or fewer males.

Such a plan is *dominated*, since a tie goes to fewer animals and then to fewer males. No bound can
separate plans that tie, so without these rules a whole ridge of ties would have to be solved. A
plan moves n males and k females. It is dropped only if enough better plans exist to fill all the
`cell.places` that are ranked. There are two rules, and both assume that each sex shares its money
equally.

1. Too little money for so many. Up to the spend `curve.rising_to`, an animal's return per unit of
   money never falls. If fewer animals could share the same money and still get no more than that
   each, they would return at least as much. This holds for males, as more males never raise their
   weight. It holds for females only in Model 2, as otherwise more females do raise that weight.
2. Twins. In Model 2 the sexes may have the same curve, once the males' is weighted. Wherever that
   curve is concave, all animals are best paid alike. A male can then be swapped for a female at
   no loss, which wins the tie.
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
    """Set each curve's `rising_to` and the cell's `twins_from`, which `undominated_part` needs.

    `twins_from` is infinite unless the sexes are twins. For twins, it is a count above which a
    sex's animals are either on the concave part of their curve, or dominated by the first rule. So
    a plan with more than that many of both sexes is dominated by one rule or the other, unless a
    limit on females blocks the swap.
    """
    male, female, places = cell.male, cell.female, cell.places
    cell.twins_from = math.inf
    for curve in (male, female):
        if curve.rising_to < 0:  # It has not been worked out for this curve yet.
            curve.rising_to = rising_to(curve, cell.funds)
    are_twins = cell.alike and cell.model == 2
    # Each sex has FEMALE inputs. Twins agree in all but their limits on numbers, once the male's
    # scale is multiplied by his weight, which in Model 2 is `phi`.
    for field in range(FEMALE if are_twins else 0):
        of_male, of_female = cell.inputs[MALE + field], cell.inputs[FEMALE + field]
        if field == SCALE:
            weight_acts_as_scale = male.proportional or cell.phi == 1
            are_twins &= (
                weight_acts_as_scale and abs(cell.phi * of_male - of_female) <= 1e-15 * of_female
            )
        else:
            are_twins &= of_male == of_female or FEWEST <= field <= MOST
    if are_twins:
        # The curve is concave from the spend `bend` on. By the first rule, each of n undominated
        # animals gets at least (1 - places/n)·rising_to, which reaches `bend` once n is
        # `concave_from`.
        bend = male.entry + male.bend if male.form == LOGISTIC else 0.0
        concave_from = places / (1 - bend / male.rising_to) if bend < male.rising_to else math.inf
        # The margin leaves room for `places` swaps, with enough animals left after each of them.
        cell.twins_from = floor(max(concave_from, male.fewest, female.fewest)) + 2 * places + 1


@inlined
def is_dominated(cell: Cell, n: float, k: float) -> bool:
    """Return whether the pair (n, k) is dominated, however the money is divided.

    The test goes by the counts alone, since which plans are ranked must not depend on the boxes
    that they came in.
    """
    pair = Boxes(same(n), same(n), same(k), same(k), same(0.0), same(padded_funds(cell)))
    remaining = undominated_part(cell, pair)
    return any_lane((remaining.n2 < n) | (remaining.k2 < k))


@compiled
def undominated_part(cell: Cell, boxes: Boxes) -> Boxes:
    """Return the boxes with their ranges narrowed to leave out dominated plans.

    Each lane holds one box: ranges n1 to n2 of males, k1 to k2 of females, and of the males' money.
    A box that is wholly dominated comes back empty, with n2 < n1 or k2 < k1.
    """
    funds = padded_funds(cell)
    male, female = cell.male, cell.female
    n1, n2, k1, k2, least_money, most_money = boxes
    # By the first rule, even a box's fewest animals need a certain amount of money. And the most
    # money that a sex can get caps its count.
    least_money = maximum(
        least_useful_money(male.fewest, male.rising_to, n1, cell.places), least_money
    )
    if cell.model == 2:
        most_money = minimum(
            funds - least_useful_money(female.fewest, female.rising_to, k1, cell.places), most_money
        )
        k2 = minimum(_most_undominated(cell, female, funds - least_money), k2)
    n2 = minimum(_most_undominated(cell, male, most_money), n2)
    k2 = minimum(affordable(female, funds - least_money), k2)
    # By the second rule, a box with many females needs only few males. But the swaps add females,
    # so they need room under any limit on females.
    is_limited = female.most < affordable(female, cell.funds)
    may_swap = (k1 > cell.twins_from) & (
        k2 <= where(is_limited, female.most - cell.places, math.inf)
    )
    n2 = where(may_swap, minimum(n2, cell.twins_from), n2)
    return Boxes(n1, where(least_money <= most_money, n2, -1.0), k1, k2, least_money, most_money)


@inlined
def _most_undominated(cell: Cell, curve: Curve, money: Lanes) -> Lanes:
    """Return the most animals that `money` can pay for without being dominated by the first rule.

    This inverts `least_useful_money`. A count is dominated if `cell.places` fewer animals would
    still be an allowed, positive count, and would each get less than `curve.rising_to`.
    """
    well_paid = floor(money * (1 + ROUNDING) / (curve.rising_to + TINY))
    # Animals that are best given nothing are never too many, even if there is no money.
    well_paid = where(curve.rising_to > 0.0, well_paid, math.inf)
    return minimum(
        maximum(well_paid, maximum(curve.fewest, 1.0) - 1.0) + cell.places, affordable(curve, money)
    )
