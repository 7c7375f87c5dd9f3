"""Where a search starts: four boxes that cover every plan, and a guess at the price of money.

A plan moves n males and k females. A *box* is a range of n, of k and of the males' money, and each
*lane* of a vector holds another box (see `count_boxes.py`). The *shadow price* λ is the return that
one unit of money is taken to be worth.
"""

from translocator.kernels.cells import weight_of
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import gain
from translocator.kernels.exact.count_boxes import Boxes, padded_funds
from translocator.kernels.exact.lagrangian_bounds import LOG_PRICE_LIMIT
from translocator.kernels.layout import CONVEX, STRAIGHT
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import Lanes, Real, filled, floor, maximum, minimum, where

# This is the part of `first_boxes` that most often holds the optimum.
FEW_MALES_MIXED = 2


@inlined
def first_boxes(cell: Cell, part: Lanes) -> Boxes:
    """Return, in each lane, that `part` of four boxes that together cover every plan.

    Part 0 has no males, and part 1 no females. Part 2 has both sexes, with n in the lowest quarter
    of its range, and part 3 has both sexes with the other n. Any of them may be empty.
    """
    male, female, funds = cell.male, cell.female, padded_funds(cell)
    # In Model 2, `phi` is the sex ratio, which is the males' weight.
    is_weightless = (cell.phi <= 0.0) & (cell.model == 2)
    for_males = funds - female.fewest * female.entry
    n_most = _most_worth_trying(male, for_males, cell.places, is_weightless)
    # More females raise the males' weight, except in Model 2, so only there can they be capped.
    k_most = female.most
    if cell.model == 2:
        k_most = _most_worth_trying(female, funds - male.fewest * male.entry, cell.places, False)
    n1, k1 = maximum(male.fewest, 1.0), maximum(female.fewest, 1.0)
    few_males = minimum(n_most, floor(n1 + 0.25 * (n_most - n1)))
    return Boxes(
        _by_part(part, male.fewest, n1, n1, maximum(few_males + 1, n1)),
        _by_part(part, 0.0, n_most, few_males, n_most),
        where(part < 2.0, female.fewest, k1),
        _by_part(part, k_most, 0.0, k_most, k_most),
        filled(part, 0.0),
        filled(part, funds),
    )


@inlined
def _by_part(part: Lanes, a: Real, b: Real, c: Real, d: Real) -> Lanes:
    """Return a, b, c or d in the lanes where `part` is 0, 1, 2 or 3."""
    return where(part < 2.0, where(part < 1.0, a, b), where(part < 3.0, c, d))


@inlined
def _most_worth_trying(curve: Curve, money: Real, places: int, is_weightless: Real) -> Real:
    """Return the most animals of one sex that could be in the best `places` plans.

    The sex has at most `money`, and its number must add nothing to the males' weight. Suppose that
    its return per unit of money never falls, or that its return is worth nothing: it
    `is_weightless`, or is 0 even with all the money. Then fewer animals do at least as well with
    the same money, and win a tie, so only the `places` smallest positive counts are needed.
    Otherwise every allowed count is.
    """
    fewest = maximum(curve.fewest, 1.0)
    few = minimum(curve.most, fewest + (places - 1))
    if (curve.form == STRAIGHT) | (curve.form == CONVEX):
        return few
    most = curve.most
    if not curve.curved:
        most = where(gain(curve, money - fewest * curve.entry) != 0.0, most, few)
    return where(is_weightless, few, most)


@inlined
def guess_log_price(cell: Cell) -> Real:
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
    price = maximum(male_gain / male_spend, female_gain / female_spend)
    return minimum(maximum(log(price), -LOG_PRICE_LIMIT), LOG_PRICE_LIMIT)


@compiled
def _typical_animal(curve: Curve, funds: Real) -> tuple[Real, Real]:
    """Return a typical spend on one animal, and the return on that spend.

    This is the spend with the best return per unit of money, or more if a limit on numbers would
    leave money over.
    """
    y = minimum(maximum(curve.rising_to, funds / maximum(curve.most, 1.0)) - curve.entry, funds)
    return curve.entry + y + TINY, gain(curve, y)
