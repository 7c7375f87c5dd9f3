"""A pair (n, k) of numbers to move, and its return when the males get y of the surplus.

The surplus is what is left of the funds after every animal's entry cost. Splits are worked out
for four weights at once. No lane depends on another, so one cell alone, which fills all four with
its own weight, gets the same bits as it does in a row.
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
    lane,
    magnitude,
    maximum,
    minimum,
    same,
    where,
)

UNAFFORDABLE = -1.0


class Pair(NamedTuple):
    """The animals that share a surplus, and the range of y. Only Model 3 narrows or opens it."""

    n: float
    k: float
    surplus: float
    low: float
    high: float
    low_open: bool
    high_open: bool


class Split(NamedTuple):
    value: float
    y: float
    attained: bool


class Splits(NamedTuple):
    value: Lanes
    y: Lanes
    attained: Lanes  # 1 or 0


@inlined
def surplus_of(cell: Cell, n: float, k: float) -> float:
    """The money left after entry costs, or a negative number if the animals cannot all count."""
    surplus: float = cell.funds - n * cell.male.entry - k * cell.female.entry
    if abs(surplus) > ROUNDING * cell.funds:
        return surplus
    return UNAFFORDABLE if (n > 0 and cell.male.strict) or (k > 0 and cell.female.strict) else 0.0


@inlined
def free_pair(n: float, k: float, surplus: float) -> Pair:
    """A pair whose males may get any part of the surplus."""
    return Pair(n, k, surplus, low=0.0, high=surplus, low_open=False, high_open=False)


@inlined
def split_in_lane(splits: Splits, i: int) -> Split:
    return Split(lane(splits.value, i), lane(splits.y, i), lane(splits.attained, i) > 0)


@inlined
def attained_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Lanes:
    """1 where `y` can be paid out, and 0 where it is only approached.

    A curve that starts infinitely steep has its optimum inside, even if that rounds to the edge.
    """
    male, female, attained = cell.male, cell.female, same(1.0)
    if pair.n > 0 and male.strict:
        unfunded = (y <= 0.0) & (w <= 0.0) if male.steep else y <= 0.0
        attained = where(unfunded, 0.0, attained)
    if pair.k > 0 and female.strict and not female.steep:
        attained = where(y >= pair.surplus, 0.0, attained)
    if pair.low_open:
        attained = where(y <= pair.low, 0.0, attained)
    if pair.high_open:
        attained = where(y >= pair.high, 0.0, attained)
    return attained


@inlined
def _money_for_steps(
    cell: Cell, own: Curve, y: Lanes, surplus: float, other_is_strict: bool
) -> Lanes:
    """The money that decides which step of a table a sex takes.

    A step that would leave the other sex only its packaging cannot even be approached.
    """
    room = rounding_allowance(own, cell.funds)
    return minimum(y + room, surplus - room) if other_is_strict else y + room


@compiled
def splits_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Splits:
    """The return at `y`, moved into the pair's range."""
    male, female, n, k, surplus = cell.male, cell.female, pair.n, pair.k, pair.surplus
    y, value = minimum(maximum(y, pair.low), pair.high), same(0.0)
    if n > 0:
        money = _money_for_steps(cell, male, y, surplus, k > 0 and female.strict)
        value += w * (n * gains(male, money / n))
    if k > 0:
        money = _money_for_steps(cell, female, surplus - y, surplus, n > 0 and male.strict)
        value += k * gains(female, money / k)
    return Splits(value, y, attained_at(cell, pair, w, y))


@inlined
def off_the_edge(cell: Cell, pair: Pair, w: Lanes, peak: Lanes, found: Splits) -> Splits:
    """What was `found` at a peak, unless rounding cost one sex its return there.

    A curve may do all its rising on less money than y can resolve. That sex then gets a sliver.
    """
    sliver = SLIVER * cell.funds
    near = minimum(magnitude(peak), magnitude(pair.surplus - peak)) < sliver
    if not any_lane(near):
        return found
    inside = splits_at(cell, pair, w, minimum(maximum(peak, sliver), pair.surplus - sliver))
    return either(near & (inside.value > found.value * (1 + TIE)), inside, found)


@inlined
def better(best: Splits, other: Splits) -> Splits:
    """The higher, but of two that tie, one that is attained."""
    allowance = 1.0 + TIE * (best.attained - other.attained)
    wins_tie = (other.attained > best.attained) & (other.value >= best.value)
    return either((other.value > best.value * allowance) | wins_tie, other, best)


@inlined
def male_share(cell: Cell, pair: Pair, split: Split) -> Real:
    """x, kept far enough inside the entry costs of an attained plan to survive rounding."""
    if pair.n == 0 or cell.funds == 0:
        return 0.0
    y = split.y
    if split.attained:
        room = min(2 * ROUNDING * cell.funds, 0.5 * pair.surplus)
        if cell.male.strict:
            y = max(y, room)
        if cell.female.strict and pair.k > 0:
            y = min(y, pair.surplus - room)
    if pair.k == 0 and y == pair.surplus:
        return 1.0
    return min((pair.n * cell.male.entry + y) / cell.funds, 1.0)
