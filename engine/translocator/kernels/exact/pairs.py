"""A pair (n, k) of males and females to move, and its return at a given split of the money.

Every animal first gets its *entry cost*. The *surplus* is what is then left of the funds. The males
share y of it equally, and the females share the rest. With m and f for one animal's return on its
money above the entry cost, and w for the weight of a male's return, the pair returns

    w·n·m(y/n) + k·f((surplus - y)/k)

The animals of a *strict* curve count only if they get more than their entry cost. A return that
needs them to get exactly that cost is a limit: it can be approached, but it is not *attained*.

Splits are worked out for four weights at once, one in each *lane* of a vector. No lane depends on
another. So a cell (one scenario) that is solved alone, and fills all four lanes with its weight,
gets the same bits as it does beside its neighbours. The same code also works on a group of cells
(see `vectors/lane_records.py`). The pair's numbers are then lanes too, and all the lanes must move
the same sexes.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.returns import gains, rounding_allowance
from translocator.kernels.layout import ROUNDING, SLIVER, TIE
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    either,
    filled,
    lane,
    magnitude,
    maximum,
    minimum,
    where,
)

# This stands for the surplus where the funds cover the entry costs exactly, but must exceed them.
UNAFFORDABLE = -1.0


class Pair(NamedTuple):
    """The numbers of animals that share a surplus, and the range that the males' part y may take.

    The range is from 0 to the surplus, with both ends included. Only Model 3 narrows it or excludes
    an end.
    """

    n: Real  # males
    k: Real  # females
    surplus: Real
    low: Real  # the least y
    high: Real  # the most y
    low_open: bool  # whether y = low is excluded, and so can only be approached
    high_open: bool  # the same for y = high


class Split(NamedTuple):
    """One division of a pair's surplus between the sexes, and what it returns."""

    value: float  # the pair's return
    y: float  # the males' part of the surplus
    attained: bool  # False if the return is only a limit


class Splits(NamedTuple):
    """A `Split` in each lane."""

    value: Lanes
    y: Lanes
    attained: Lanes  # 1 or 0


@inlined
def surplus_of(cell: Cell, n: Real, k: Real) -> Real:
    """Return the money left after entry costs, or a negative number if the pair is unaffordable.

    A surplus within rounding of 0 is taken as exactly 0, which is too little for a strict curve's
    animals.
    """
    surplus = cell.funds - n * cell.male.entry - k * cell.female.entry
    needs_more = ((n > 0.0) & cell.male.strict) | ((k > 0.0) & cell.female.strict)
    is_rounding = magnitude(surplus) <= ROUNDING * cell.funds
    return where(is_rounding, where(needs_more, UNAFFORDABLE, 0.0), surplus)


@inlined
def free_pair(n: Real, k: Real, surplus: Real) -> Pair:
    """Return a pair whose males may get any part of the surplus."""
    return Pair(n, k, surplus, filled(surplus, 0.0), surplus, low_open=False, high_open=False)


@inlined
def sexes_moved(pair: Pair) -> tuple[bool, bool]:
    """Return whether the pair has any males, and whether it has any females."""
    return lane(pair.n, 0) > 0, lane(pair.k, 0) > 0


@inlined
def split_in_lane(splits: Splits, i: int) -> Split:
    """Return the split that lane `i` holds."""
    return Split(lane(splits.value, i), lane(splits.y, i), lane(splits.attained, i) > 0)


@inlined
def attained_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Lanes:
    """Return 1 in the lanes where the split `y` can be paid out, and 0 where it is only a limit.

    It is a limit if it leaves a strict sex no surplus, or lies on an excluded end of the pair's
    range. The exception is a `steep` curve, whose slope starts out infinite. Its optimum is inside
    the range even if that rounds to the edge, unless it is the males' curve and their weight `w` is
    0.
    """
    male, female = cell.male, cell.female
    has_males, has_females = sexes_moved(pair)
    attained = filled(w, 1.0)
    if has_males and male.strict:
        unfunded = (y <= 0.0) & (w <= 0.0) if male.steep else y <= 0.0
        attained = where(unfunded, 0.0, attained)
    if has_females and female.strict and not female.steep:
        attained = where(y >= pair.surplus, 0.0, attained)
    # A row of the other sex's table may fall on an excluded end, but for rounding.
    if pair.low_open:
        attained = where(y <= pair.low + ROUNDING * cell.funds, 0.0, attained)
    if pair.high_open:
        attained = where(y >= pair.high - ROUNDING * cell.funds, 0.0, attained)
    return attained


@inlined
def _money_for_steps(
    cell: Cell, curve: Curve, money: Lanes, surplus: Real, other_is_strict: bool
) -> Lanes:
    """Return the money at which to evaluate the curve of a sex that gets `money` of the surplus.

    A table of steps gets a small allowance, so that rounding never costs it a step. Any other curve
    gets none. If the other sex is strict, the result stays that far short of the whole surplus,
    since a step that would leave the other sex only its entry costs cannot even be approached.
    """
    allowance = rounding_allowance(curve, cell.funds)
    return minimum(money + allowance, surplus - allowance) if other_is_strict else money + allowance


@compiled
def splits_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Splits:
    """Return the pair's splits at the males' weights `w`, with `y` clipped to the pair's range."""
    male, female = cell.male, cell.female
    n, k, surplus = pair.n, pair.k, pair.surplus
    y = minimum(maximum(y, pair.low), pair.high)
    has_males, has_females = sexes_moved(pair)
    value = filled(w, 0.0)
    if has_males:
        money = _money_for_steps(cell, male, y, surplus, has_females and female.strict)
        value += w * (n * gains(male, money / n))
    if has_females:
        money = _money_for_steps(cell, female, surplus - y, surplus, has_males and male.strict)
        value += k * gains(female, money / k)
    return Splits(value, y, attained_at(cell, pair, w, y))


@inlined
def keep_off_the_edge(cell: Cell, pair: Pair, w: Lanes, peak: Lanes, at_peak: Splits) -> Splits:
    """Return `at_peak`, the splits at y = `peak`, unless rounding cost one sex its return there.

    A curve may do all its rising on less money than y can resolve, so that a peak next to 0 or to
    the whole surplus rounds to giving that sex nothing. Where a peak is that near an edge, the sex
    is given a sliver of the funds instead, if this returns more by over a tie's width.
    """
    sliver = SLIVER * cell.funds
    is_near_edge = minimum(magnitude(peak), magnitude(pair.surplus - peak)) < sliver
    if not any_lane(is_near_edge):
        return at_peak
    inside = splits_at(cell, pair, w, minimum(maximum(peak, sliver), pair.surplus - sliver))
    return either(is_near_edge & (inside.value > at_peak.value * (1 + TIE)), inside, at_peak)


@inlined
def better(best: Splits, other: Splits) -> Splits:
    """Return the better of two splits in each lane: the higher, or in a tie the attained one.

    A limit must be higher by the share TIE to beat an attained split. If both or neither are
    attained, `other` must be strictly higher to replace `best`.
    """
    handicap = 1.0 + TIE * (best.attained - other.attained)
    # The handicap does nothing where both values are 0, so equal values are settled here.
    wins_tie = (other.attained > best.attained) & (other.value >= best.value)
    return either((other.value > best.value * handicap) | wins_tie, other, best)


@inlined
def male_share(cell: Cell, pair: Pair, split: Split | Splits) -> Real:
    """Return x, the share of the funds that a split gives the males, entry costs included.

    In an attained plan a strict sex keeps a little more than its entry costs, so that its animals
    still count when their money is worked out again from x, with rounding.
    """
    has_males, has_females = sexes_moved(pair)
    margin = minimum(2 * ROUNDING * cell.funds, 0.5 * pair.surplus)
    y = split.y
    if cell.male.strict:
        y = maximum(y, margin)
    if cell.female.strict and has_females:
        y = minimum(y, pair.surplus - margin)
    y = where(split.attained > 0, y, split.y)
    share = minimum((pair.n * cell.male.entry + y) / cell.funds, 1.0)
    share = where((y != pair.surplus) | has_females, share, 1.0)
    return where((cell.funds > 0.0) & has_males, share, 0.0)
