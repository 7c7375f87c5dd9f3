"""The best division of the money between given numbers of males and females.

After entry costs a surplus is left, and the males get y of it:

    V(y) = w·n·m(y/n) + k·f((surplus - y)/k)

The optimum is an end of the range, a row of a table, or a point where the weighted slopes of the
two curves are equal. Each kind of curve contributes its candidates.
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import demand, formula_gain, is_smooth_and_bent, segment_slope
from translocator.kernels.elementary import exp, log
from translocator.kernels.lanes import (
    Lanes,
    any_lane,
    either,
    lane,
    lanes,
    magnitude,
    maximum,
    minimum,
    where,
)
from translocator.kernels.layout import ROUNDING, STEP
from translocator.kernels.pairs import (
    Pair,
    Split,
    Splits,
    attained_at,
    better,
    split_in_lane,
    splits_at,
)
from translocator.kernels.peaks import smooth_peaks
from translocator.kernels.records import CONCAVE, FLAT, POINTS, S_SHAPED, Cell, Curve


@inlined
def best_split(cell: Cell, pair: Pair, w: float) -> Split:
    return split_in_lane(best_splits(cell, pair, lanes(w, w, w, w)), 0)


@compiled
def best_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """The global optimum of V over the pair's range, for each weight."""
    male, female = cell.male, cell.female
    if (pair.n == 0 or male.form == CONCAVE) and (pair.k == 0 or female.form == CONCAVE):
        return _concave_splits(cell, pair, w)
    males_take_least = pair.n == 0 or male.family == STEP
    males_take_all = not males_take_least and (pair.k == 0 or female.form == FLAT)
    best = splits_at(cell, pair, w, 0.0 * w + (pair.high if males_take_all else pair.low))
    if not (males_take_least or males_take_all or male.form == FLAT):
        top = better(best, splits_at(cell, pair, w, 0.0 * w + pair.high))
        if is_smooth_and_bent(male) and is_smooth_and_bent(female):
            top = smooth_peaks(cell, pair, w, top)
        else:
            top = _straight_peaks(cell, pair, w, top, male, female, True)
            top = _straight_peaks(cell, pair, w, top, female, male, False)
        best = either(w > 0.0, top, best)
    if not any_lane(best.attained < 1.0):
        return best
    # Where V is level, a point inside is as good as the limit, and can be carried out.
    inside = splits_at(cell, pair, w, best.y + 1e-2 * (0.5 * (pair.low + pair.high) - best.y))
    is_level = inside.value >= best.value * (1 - 4e-15)
    return either(is_level & (inside.attained > best.attained), inside, best)


@inlined
def _concave_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """For diminishing or saturating returns, the best y is the point of equal slopes, clipped."""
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
    return Splits(value, y, attained_at(cell, pair, w, y))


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
def _straight_peaks(
    cell: Cell, pair: Pair, w: Lanes, best: Splits, own: Curve, other: Curve, is_male: bool
) -> Splits:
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
            y = 0.0 * w + (start if is_male else pair.surplus - start)
            best = better(best, splits_at(cell, pair, w, y))
        slope = segment_slope(own, row) if own.form == POINTS else own.scale
        if slope > 0 and other.form in (CONCAVE, S_SHAPED):
            matched = slope * w if is_male else slope / w
            theirs = other_count * demand(other, matched, log(matched))[0]
            y = pair.surplus - theirs if is_male else theirs
            best = better(best, splits_at(cell, pair, w, y))
    return best
