"""The best division of the money between given numbers of males and females.

After entry costs a surplus is left, and the males get y of it:

    V(y) = w·n·m(y/n) + k·f((surplus - y)/k)

The optimum is an end of the range, a row of a table, or a point where the weighted slopes of the
two curves are equal. Each kind of curve contributes its candidates.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import (
    demand,
    formula_gain,
    group_gain,
    is_smooth_and_bent,
    log_marginal,
    segment_slope,
)
from translocator.kernels.elementary import exp, log
from translocator.kernels.lanes import (
    Lanes,
    Real,
    any_lane,
    lane,
    lanes,
    magnitude,
    maximum,
    minimum,
    where,
)
from translocator.kernels.layout import ROUNDING, STEP, TIE
from translocator.kernels.records import CONCAVE, CONVEX, FLAT, POINTS, S_SHAPED, Cell, Curve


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
def is_attained(cell: Cell, pair: Pair, w: float, y: float) -> bool:
    """Whether `y` can be paid out, or is only approached."""
    male, female = cell.male, cell.female
    if pair.n > 0 and male.strict and y <= 0 and not (male.steep and w > 0):
        return False
    if pair.k > 0 and female.strict and y >= pair.surplus and not female.steep:
        return False
    return not ((pair.low_open and y <= pair.low) or (pair.high_open and y >= pair.high))


@inlined
def has_closed_form(cell: Cell, pair: Pair) -> bool:
    """Whether `concave_split` applies."""
    return bool(
        (pair.n == 0 or cell.male.form == CONCAVE) and (pair.k == 0 or cell.female.form == CONCAVE)
    )


@compiled
def concave_split(cell: Cell, pair: Pair, w: Lanes) -> tuple[Lanes, Lanes]:
    """The value and y for diminishing or saturating returns, for four weights at once.

    V is concave, so the best y in range is the point of equal slopes, clipped.
    """
    male, female, n, k = cell.male, cell.female, pair.n, pair.k
    y = 0.0 * w + (pair.low if n == 0 else pair.high)
    if n > 0 and k > 0:
        pool = pair.surplus + n * male.lead + k * female.lead
        logs = log(lanes(n, k, pool, 1.0))
        level = male.log_slope - female.log_slope + male.decay * (lane(logs, 0) - lane(logs, 2))
        level -= female.decay * (lane(logs, 1) - lane(logs, 2))
        share = _equal_slopes(male.decay, female.decay, log(w) + level)
        y = where(w > 0.0, pool * share - n * male.lead, 0.0)
        y = minimum(maximum(y, pair.low), pair.high)
    value = 0.0 * w
    if n > 0:
        value += w * n * formula_gain(male, y / n)
    if k > 0:
        value += k * formula_gain(female, (pair.surplus - y) / k)
    return value, y


@inlined
def _equal_slopes(a: float, b: float, level: Lanes) -> Lanes:
    """The p in (0, 1) with a·log p - b·log(1 - p) = level.

    In z = logit p the left side is monotone and bends one way, so Newton's method converges from
    anywhere; near the root, Halley's correction triples the digits. A lane that has converged
    stays put, so it never depends on the others.
    """
    z = (level - (b - a) * 0.6931471805599453) / (0.5 * (a + b))
    share = 0.0 * z
    pending = share + 1.0
    for _ in range(200):
        small = exp(-magnitude(z))
        p = where(z > 0.0, 1.0, small) / (1.0 + small)
        miss = level - where(z > 0.0, b, a) * z - (b - a) * log(1.0 + small)
        spread = p * (1.0 - p)
        slope = a + (b - a) * p
        correction = 0.5 * (b - a) * spread * miss / slope
        step = miss / where(magnitude(correction) < 0.5 * slope, slope + correction, slope)
        share = where(pending > 0.0, p + spread * step * (1.0 + (0.5 - p) * step), share)
        pending = where(magnitude(step) > 1e-4, pending, 0.0)
        if not any_lane(pending > 0.0):
            break
        z += step
    return share


@compiled
def best_split(cell: Cell, pair: Pair, w: float) -> Split:
    """The global optimum of V over the pair's range."""
    male, female = cell.male, cell.female
    if has_closed_form(cell, pair):
        value, y = concave_split(cell, pair, lanes(w, w, w, w))
        return Split(lane(value, 0), lane(y, 0), is_attained(cell, pair, w, lane(y, 0)))
    if pair.n == 0 or male.family == STEP:
        best = _at(cell, pair, w, pair.low)
    elif pair.k == 0 or female.form == FLAT:
        best = _at(cell, pair, w, pair.high)
    elif w == 0 or male.form == FLAT:
        best = _at(cell, pair, w, pair.low)
    else:
        best = _better(_at(cell, pair, w, pair.low), _at(cell, pair, w, pair.high))
        if is_smooth_and_bent(male) and is_smooth_and_bent(female):
            best = _smooth_peaks(cell, pair, w, best)
        else:
            best = _straight_peaks(cell, pair, w, best, male, female, True)
            best = _straight_peaks(cell, pair, w, best, female, male, False)
    if best.attained:
        return best
    # Where V is level, a point inside is as good as the limit, and can be carried out.
    inside = _at(cell, pair, w, best.y + 1e-2 * (0.5 * (pair.low + pair.high) - best.y))
    return inside if inside.attained and inside.value >= best.value * (1 - 4e-15) else best


@compiled
def _at(cell: Cell, pair: Pair, w: float, y: float) -> Split:
    y = min(max(y, pair.low), pair.high)
    males = group_gain(cell.male, pair.n, y, cell.funds)
    females = group_gain(cell.female, pair.k, pair.surplus - y, cell.funds)
    return Split(w * males + females, y, is_attained(cell, pair, w, y))


@inlined
def _better(best: Split, other: Split) -> Split:
    if best.attained == other.attained:
        return other if other.value > best.value else best
    allowance = 1 - TIE if other.attained else 1 + TIE
    return other if other.value >= best.value * allowance else best


@compiled
def _straight_peaks(
    cell: Cell, pair: Pair, w: float, best: Split, own: Curve, other: Curve, is_male: bool
) -> Split:
    """The candidates from a sex's straight pieces: their ends, and where the other sex's concave
    part has the same slope."""
    if own.form != POINTS and is_smooth_and_bent(own):
        return best
    own_count, other_count = (pair.n, pair.k) if is_male else (pair.k, pair.n)
    for row in range(own.rows if own.form == POINTS else 1):
        start = own_count * own.surplus[row]
        if start > pair.surplus + ROUNDING * cell.funds:
            break
        if row > 0:
            best = _better(best, _at(cell, pair, w, start if is_male else pair.surplus - start))
        slope = segment_slope(own, row) if own.form == POINTS else own.scale
        if slope > 0 and other.form in (CONCAVE, S_SHAPED):
            slope = slope * w if is_male else slope / w
            theirs = other_count * demand(other, slope, log(slope))[0]
            best = _better(best, _at(cell, pair, w, pair.surplus - theirs if is_male else theirs))
    return best


class _Slopes(NamedTuple):
    """At one y: the log of each sex's weighted slope, and its part in d(male - female)/dy."""

    y: float
    male: float
    female: float
    male_change: float
    female_change: float


@compiled
def _slopes(cell: Cell, pair: Pair, log_w: float, y: float) -> _Slopes:
    male, male_change = log_marginal(cell.male, y / pair.n)
    female, female_change = log_marginal(cell.female, (pair.surplus - y) / pair.k)
    return _Slopes(y, male + log_w, female, male_change / pair.n, female_change / pair.k)


@inlined
def _smooth_peaks(cell: Cell, pair: Pair, w: float, best: Split) -> Split:
    """Walk the range in steps that each provably hold at most one peak of V."""
    if cell.male.form == CONVEX and cell.female.form == CONVEX:
        return best
    log_w = log(w)
    left = _slopes(cell, pair, log_w, pair.low)
    step = pair.high - pair.low
    while left.y < pair.high:
        right = _slopes(cell, pair, log_w, min(left.y + step, pair.high))
        width = right.y - left.y
        if width > 1e-13 * pair.surplus and not _at_most_one_peak(cell, left, right):
            step = 0.5 * width
            continue
        if left.male > left.female and right.male <= right.female:
            best = _better(best, _at(cell, pair, w, _peak(cell, pair, log_w, left, right)))
        left, step = right, 2 * step
    return best


@inlined
def _at_most_one_peak(cell: Cell, a: _Slopes, b: _Slopes) -> bool:
    """Whether D = male - female falls through 0 between a and b only if its ends show it.

    V rises where D > 0. Each log slope is concave (sigmoid, increasing returns) or convex and
    falling (diminishing returns), so its derivative lies between the values at the ends.
    """
    if cell.female.form == CONCAVE and (a.male > a.female or b.male > b.female):
        return True  # D is concave: once positive, it falls through 0 at most once.
    if cell.male.form == CONCAVE and (a.male < a.female or b.male < b.female):
        return True  # D is convex, likewise.
    if max(a.male_change, b.male_change) + max(a.female_change, b.female_change) <= 0:
        return True  # D falls.
    if min(a.male_change, b.male_change) + min(a.female_change, b.female_change) >= 0:
        return True  # D rises.
    male_top = _highest(a.male, b.male, a.male_change, b.male_change)
    female_top = _highest(a.female, b.female, a.female_change, b.female_change)
    return min(a.male, b.male) > female_top or min(a.female, b.female) > male_top


@inlined
def _highest(a: float, b: float, a_change: float, b_change: float) -> float:
    """A bound on a log slope between two points: an end, unless a sigmoid bends between them."""
    return math.inf if a_change * b_change < 0 else max(a, b)


@inlined
def _peak(cell: Cell, pair: Pair, log_w: float, left: _Slopes, right: _Slopes) -> float:
    """Newton's method on D, with bisection whenever it leaves the bracket or stalls."""
    low, high = left.y, right.y
    above, below = left.male - left.female, right.male - right.female
    y = low + (high - low) * min(max(above / (above - below), 0.05), 0.95)
    last_move = high - low
    for _ in range(200):
        here = _slopes(cell, pair, log_w, y)
        gap = here.male - here.female
        low, high = (y, high) if gap > 0 else (low, y)
        change = here.male_change + here.female_change
        move = -gap / change
        if change < 0 and abs(gap) < 1e-7 and abs(move) < 1e-7 * pair.surplus:
            return min(max(y + move, low), high)
        if not (low < y + move < high and abs(move) < 0.7 * last_move):
            move = 0.5 * (low + high) - y
        y, last_move = y + move, abs(move)
        if high - low <= 1e-15 * pair.surplus:
            break
    return y
