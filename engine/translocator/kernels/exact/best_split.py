"""The best division of the money between a given pair of counts: n males and k females.

After every animal's entry cost a *surplus* is left, and the males get y of it. With m and f for one
animal's return on its money above the entry cost, and w for the weight of a male's return, the pair
returns

    V(y) = w·n·m(y/n) + k·f((surplus - y)/k)

y may range from `pair.low` to `pair.high`. The optimum is an end of that range, a row of a table,
or a point where the weighted slopes of the two curves are equal. Each form of curve contributes its
candidates, and the best of them wins. A split is *attained* unless its return is a limit that can
only be approached.

Four weights are solved at once, one in each *lane* of a vector.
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
    keep_off_the_edge,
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
    """Return the pair's best split at the single weight `w`."""
    return split_in_lane(best_splits(cell, pair, same(w)), 0)


@compiled
def best_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """Return the global maximum of V over the pair's range, for the weight in each lane of `w`.

    If one sex is absent or has a flat curve, an end of the range is best. Otherwise both ends are
    compared with every peak between them.
    """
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
        # Males that have no weight keep the least money.
        best = either(w > 0.0, top, best)
    if not any_lane(best.attained < 1.0):
        return best
    # The best split is only a limit. Where V is level to within rounding, a point 1% of the way to
    # the middle of the range is as good, and can be paid out.
    inside = splits_at(cell, pair, w, best.y + 1e-2 * (0.5 * (pair.low + pair.high) - best.y))
    is_level = inside.value >= best.value * (1 - 4e-15)
    return either(is_level & (inside.attained > best.attained), inside, best)


@inlined
def _power_law_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """Return the best splits where the slope of each sex that is moved is a falling power law.

    V is then concave, so the best y is the point of equal weighted slopes, clipped to the pair's
    range.
    """
    male, female = cell.male, cell.female
    n, k = pair.n, pair.k
    y = peak = same(pair.low if n == 0 else pair.high)
    if n > 0 and k > 0:
        pool = power_laws.pool_of(male, female, n, k, pair.surplus)
        # One vector log gives all three logs that `power_laws.peak` needs.
        logs = log(lanes(n, k, pool, 1.0))
        log_terms = lane(logs, 0), lane(logs, 1), lane(logs, 2)
        every_lane = same(1.0) > 0.0
        peak = power_laws.peak(male, female, n, w, pool, log_terms, every_lane)
        y = minimum(maximum(peak, pair.low), pair.high)
    value = same(0.0)
    if n > 0:
        value += w * n * family_gain(male.family, male, y / n)
    if k > 0:
        value += k * family_gain(female.family, female, (pair.surplus - y) / k)
    at_peak = Splits(value, y, attained_at(cell, pair, w, y))
    return keep_off_the_edge(cell, pair, w, peak, at_peak) if n > 0 and k > 0 else at_peak


@compiled
def _straight_peaks(cell: Cell, pair: Pair, w: Lanes, best: Splits, of_males: bool) -> Splits:
    """Return `best`, improved by the candidates from the straight pieces of one sex's curve.

    The sex is the males if `of_males`, and otherwise the females. A table has a piece for each row,
    a straight curve is a single piece, and any other curve adds nothing. Along a piece, V can peak
    only at an end, or where the concave part of the other sex's curve has the same weighted slope.
    Each candidate is scored by the true V, so one that falls outside its piece does no harm.
    """
    curve, other = (cell.male, cell.female) if of_males else (cell.female, cell.male)
    if curve.curved:
        return best
    count, other_count = (pair.n, pair.k) if of_males else (pair.k, pair.n)
    # This sex's part of the surplus lies between these two.
    least, most = (
        (pair.low, pair.high) if of_males else (pair.surplus - pair.high, pair.surplus - pair.low)
    )
    first_row = max(segment_of(curve, least / count) - 1, 0) if curve.tabled else 0
    for row in range(first_row, curve.rows if curve.tabled else 1):
        start = count * curve.surplus[row]
        if start > most + ROUNDING * cell.funds:
            break
        if row > 0:  # The first row is at an end of the range, which the caller has tried.
            y = same(start if of_males else pair.surplus - start)
            best = better(best, splits_at(cell, pair, w, y))
        slope = segment_slope(curve, row) if curve.tabled else curve.scale
        if slope > 0 and other.diminishes:
            other_slope = slope * w if of_males else slope / w
            other_money = (
                other_count * family_demand(other.family, other, other_slope, log(other_slope)).y
            )
            y = pair.surplus - other_money if of_males else other_money
            best = better(best, keep_off_the_edge(cell, pair, w, y, splits_at(cell, pair, w, y)))
    return best
