"""The best division of the money between given numbers of males and females.

After entry costs a surplus is left, and the males get y of it:

    V(y) = w·n·m(y/n) + k·f((surplus - y)/k)

The optimum is an end of the range, a row of a table, or a point where the weighted slopes of the
two curves are equal. Each form of curve contributes its candidates.
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.dispatch import family_gain
from translocator.kernels.curves.returns import family_demand, segment_of, segment_slope
from translocator.kernels.exact.pairs import (
    Pair,
    Split,
    Splits,
    attained_at,
    better,
    off_the_edge,
    split_in_lane,
    splits_at,
)
from translocator.kernels.exact.peaks import smooth_peaks
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Cell
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import (
    Lanes,
    any_lane,
    either,
    lane,
    lanes,
    maximum,
    minimum,
    same,
)


@inlined
def best_split(cell: Cell, pair: Pair, w: float) -> Split:
    return split_in_lane(best_splits(cell, pair, same(w)), 0)


@compiled
def best_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """The global optimum of V over the pair's range, for each weight."""
    male, female = cell.male, cell.female
    if (pair.n == 0 or male.power_law) and (pair.k == 0 or female.power_law):
        return _power_law_splits(cell, pair, w)
    males_take_least = pair.n == 0 or male.takes_entry_cost_only
    males_take_all = not males_take_least and (pair.k == 0 or female.form == FLAT)
    best = splits_at(cell, pair, w, same(pair.high if males_take_all else pair.low))
    if not (males_take_least or males_take_all or male.form == FLAT):
        top = better(best, splits_at(cell, pair, w, same(pair.high)))
        if male.curved and female.curved:
            top = smooth_peaks(cell, pair, w, top)
        else:
            top = _straight_peaks(cell, pair, w, top, of_males=True)
            top = _straight_peaks(cell, pair, w, top, of_males=False)
        best = either(w > 0.0, top, best)
    if not any_lane(best.attained < 1.0):
        return best
    # Where V is level, a point inside is as good as the limit, and can be carried out.
    inside = splits_at(cell, pair, w, best.y + 1e-2 * (0.5 * (pair.low + pair.high) - best.y))
    is_level = inside.value >= best.value * (1 - 4e-15)
    return either(is_level & (inside.attained > best.attained), inside, best)


@inlined
def _power_law_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """Both curves are concave, so the best y is the point of equal slopes, moved into range."""
    male, female, n, k = cell.male, cell.female, pair.n, pair.k
    y = peak = same(pair.low if n == 0 else pair.high)
    if n > 0 and k > 0:
        pool = power_laws.pool_of(male, female, n, k, pair.surplus)
        logs = log(lanes(n, k, pool, 1.0))
        each = lane(logs, 0), lane(logs, 1), lane(logs, 2)
        peak = power_laws.peak(male, female, n, w, pool, each, same(1.0) > 0.0)
        y = minimum(maximum(peak, pair.low), pair.high)
    value = same(0.0)
    if n > 0:
        value += w * n * family_gain(male.family, male, y / n)
    if k > 0:
        value += k * family_gain(female.family, female, (pair.surplus - y) / k)
    found = Splits(value, y, attained_at(cell, pair, w, y))
    return off_the_edge(cell, pair, w, peak, found) if n > 0 and k > 0 else found


@compiled
def _straight_peaks(cell: Cell, pair: Pair, w: Lanes, best: Splits, of_males: bool) -> Splits:
    """The candidates from one sex's straight pieces: their ends, and where the other sex's concave
    part has the same slope."""
    own, other = (cell.male, cell.female) if of_males else (cell.female, cell.male)
    if own.curved:
        return best
    own_count, other_count = (pair.n, pair.k) if of_males else (pair.k, pair.n)
    least, most = (
        (pair.low, pair.high) if of_males else (pair.surplus - pair.high, pair.surplus - pair.low)
    )
    first = max(segment_of(own, least / own_count) - 1, 0) if own.tabled else 0
    for row in range(first, own.rows if own.tabled else 1):
        start = own_count * own.surplus[row]
        if start > most + ROUNDING * cell.funds:
            break
        if row > 0:
            y = same(start if of_males else pair.surplus - start)
            best = better(best, splits_at(cell, pair, w, y))
        slope = segment_slope(own, row) if own.tabled else own.scale
        if slope > 0 and other.diminishes:
            matched = slope * w if of_males else slope / w
            theirs = other_count * family_demand(other.family, other, matched, log(matched)).y
            y = pair.surplus - theirs if of_males else theirs
            best = better(best, off_the_edge(cell, pair, w, y, splits_at(cell, pair, w, y)))
    return best
