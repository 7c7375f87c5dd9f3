"""The best division of the money between a given pair of counts: n males and k females.

After every animal's entry cost a *surplus* is left, and the males get y of it. With m and f for one
animal's return on its money above the entry cost, and w for the weight of a male's return, the pair
returns

    V(y) = w·n·m(y/n) + k·f((surplus - y)/k)

y may range from `pair.low` to `pair.high`. The optimum is an end of that range, a row of a table,
or a point where the weighted slopes of the two curves are equal. Each form of curve contributes its
candidates, and the best of them wins. A split is *attained* unless its return is a limit that can
only be approached.

Each *lane* of a vector has another weight, or in a group of cells another cell (see `pairs.py`).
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
    sexes_moved,
    split_in_lane,
    splits_at,
)
from translocator.kernels.exact.peaks import smooth_peaks
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lane_records import one_or_group
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    either,
    filled,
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
    has_males, has_females = sexes_moved(pair)
    if (male.power_law or not has_males) and (female.power_law or not has_females):
        return power_law_splits(cell, pair, w)
    males_take_least = male.takes_entry_cost_only or not has_males
    males_take_all = not males_take_least and (female.form == FLAT or not has_females)
    best = splits_at(cell, pair, w, filled(w, pair.high if males_take_all else pair.low))
    if not (males_take_least or males_take_all or male.form == FLAT):
        top = better(best, splits_at(cell, pair, w, filled(w, pair.high)))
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
def _logs_in_one_vector(_cell: Cell, a: float, b: float, c: float) -> tuple[float, float, float]:
    """Return the logs of three floats, for the cost of one."""
    logs = log(lanes(a, b, c, 1.0))
    return lane(logs, 0), lane(logs, 1), lane(logs, 2)


@inlined
def _logs_of_lanes(_cell: Cell, a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return log(a), log(b), log(c)


_three_logs = one_or_group(_logs_in_one_vector, _logs_of_lanes)


@inlined
def power_law_splits(cell: Cell, pair: Pair, w: Lanes) -> Splits:
    """Return the best splits where the slope of each sex that is moved is a falling power law.

    V is then concave, so the best y is the point of equal weighted slopes, clipped to the pair's
    range.
    """
    male, female = cell.male, cell.female
    n, k = pair.n, pair.k
    has_males, has_females = sexes_moved(pair)
    y = peak = filled(w, pair.high if has_males else pair.low)
    if has_males and has_females:
        pool = power_laws.pool_of(male, female, n, k, pair.surplus)
        peak = power_laws.peak(male, female, n, w, pool, _three_logs(cell, n, k, pool))
        y = minimum(maximum(peak, pair.low), pair.high)
    value = filled(w, 0.0)
    if has_males:
        value += w * n * family_gain(male.family, male, y / n)
    if has_females:
        value += k * family_gain(female.family, female, (pair.surplus - y) / k)
    at_peak = Splits(value, y, attained_at(cell, pair, w, y))
    return keep_off_the_edge(cell, pair, w, peak, at_peak) if has_males and has_females else at_peak


@inlined
def _row_before(curve: Curve, y: float) -> int:
    """Return the row of a table before the last one that `y` reaches, or else its first row."""
    return max(segment_of(curve, y) - 1, 0)


@inlined
def _first_row(_curve: Curve, _y: Real) -> int:
    return 0


# In a group of cells, the range of y always starts at 0.
_first_row_to_try = one_or_group(_row_before, _first_row)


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
    first_row = _first_row_to_try(curve, least / count) if curve.tabled else 0
    for row in range(first_row, curve.rows if curve.tabled else 1):
        start = count * curve.surplus[row]
        is_in_reach = start <= most + ROUNDING * cell.funds
        if not any_lane(is_in_reach):
            break
        if row > 0:  # The first row is at an end of the range, which the caller has tried.
            y = filled(w, start if of_males else pair.surplus - start)
            best = either(is_in_reach, better(best, splits_at(cell, pair, w, y)), best)
        slope = segment_slope(curve, row) if curve.tabled else curve.scale
        may_peak = is_in_reach & (slope > 0.0)
        if other.diminishes and any_lane(may_peak):
            other_slope = slope * w if of_males else slope / w
            other_money = (
                other_count * family_demand(other.family, other, other_slope, log(other_slope)).y
            )
            y = pair.surplus - other_money if of_males else other_money
            peak = keep_off_the_edge(cell, pair, w, y, splits_at(cell, pair, w, y))
            best = either(may_peak, better(best, peak), best)
    return best
