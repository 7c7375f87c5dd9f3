"""Given numbers of males and females, and the return when the males get y of their surplus.

Splits are worked out for four weights at once. No lane depends on another, so one cell alone,
which fills all four with its own weight, gets the same bits as it does in a row.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import gains, leeway
from translocator.kernels.lanes import Lanes, Real, either, lane, maximum, minimum, where
from translocator.kernels.layout import ROUNDING, TIE
from translocator.kernels.records import Cell, Curve


class Pair(NamedTuple):
    """The animals that share a surplus, and the range of the males' part of it."""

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
def weight_of(cell: Cell, n: float, k: float, phi: Real) -> Real:
    return phi if cell.model == 2 else (phi + k) / (cell.mu + max(n, 1.0))


@inlined
def surplus_of(cell: Cell, n: float, k: float) -> float:
    """The money left after entry costs, or a negative number if the animals cannot all count."""
    surplus: float = cell.funds - n * cell.male.entry - k * cell.female.entry
    if abs(surplus) > ROUNDING * cell.funds:
        return surplus
    return -1.0 if (n > 0 and cell.male.strict) or (k > 0 and cell.female.strict) else 0.0


@inlined
def free_pair(n: float, k: float, surplus: float) -> Pair:
    return Pair(n, k, surplus, 0.0, surplus, False, False)


@inlined
def split_in_lane(splits: Splits, i: int) -> Split:
    return Split(lane(splits.value, i), lane(splits.y, i), lane(splits.attained, i) > 0)


@inlined
def attained_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Lanes:
    """1 where `y` can be paid out, and 0 where it is only approached.

    A curve that starts infinitely steep has its optimum inside, even if that rounds to the edge.
    """
    male, female, attained = cell.male, cell.female, 0.0 * w + 1.0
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
def _reach(cell: Cell, own: Curve, y: Lanes, surplus: float, other_is_strict: bool) -> Lanes:
    """The money that decides which step of a table a sex takes.

    A step that would leave the other sex only its packaging cannot even be approached.
    """
    room = leeway(own, cell.funds)
    return minimum(y + room, surplus - room) if other_is_strict else y + room


@compiled
def splits_at(cell: Cell, pair: Pair, w: Lanes, y: Lanes) -> Splits:
    """The return at `y`, moved into the pair's range."""
    male, female, n, k, surplus = cell.male, cell.female, pair.n, pair.k, pair.surplus
    y, value = minimum(maximum(y, pair.low), pair.high), 0.0 * w
    if n > 0:
        money = _reach(cell, male, y, surplus, k > 0 and female.strict)
        value += w * (n * gains(male, money / n))
    if k > 0:
        money = _reach(cell, female, surplus - y, surplus, n > 0 and male.strict)
        value += k * gains(female, money / k)
    return Splits(value, y, attained_at(cell, pair, w, y))


@inlined
def better(best: Splits, other: Splits) -> Splits:
    """The higher, but of two that tie, one that is attained."""
    allowance = 1.0 + TIE * (best.attained - other.attained)
    wins_tie = (other.attained > best.attained) & (other.value >= best.value)
    return either((other.value > best.value * allowance) | wins_tie, other, best)
