"""Loading a group of cells, and finding the best split of the money for one pair in each cell.

A cell is one scenario, and a group holds GROUP cells, one in each SIMD lane. A pair (n, k) is a
number of males and a number of females. An animal's entry cost is its packaging plus its threshold,
and the surplus is what is left of the funds after all entry costs. A male's return is weighted by
w = (φ + k)/(μ + n), where φ females and μ males are already there, or in Model 2 by the sex ratio.

The females' curve is always a power law (see `curves/power_laws.py`), and the males' may be.
"""

from typing import Any, NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import Rows
from translocator.kernels.compiling import compiled, inlined, switch
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.dispatch import FORMULAS, curve_record
from translocator.kernels.layout import (
    CONCAVE,
    FEMALE,
    FIELDS,
    FUNDS,
    LOGISTIC,
    MALE,
    MU,
    PHI,
    ROUNDING,
)
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lane_records import lane_record
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    any_lane,
    grouped,
    magnitude,
    maximum,
    minimum,
    row_of,
    set_row,
    where,
)

_CURVE_FIELDS = curve_record(0).names or ()
# `curve_in(array)` views `Group.male` or `Group.female` as a curve whose fields are lanes.
curve_in = lane_record(_CURVE_FIELDS)
# Families without closed forms are never screened, so any formulas can stand in for theirs.
_STAND_IN = next(formulas for formulas in FORMULAS if formulas.has_closed_forms)
_FORMULAS: list[Any] = [
    formulas if formulas.has_closed_forms else _STAND_IN for formulas in FORMULAS
]
# Each of these takes a family's index, and then the arguments that `curves/formulas.py` describes.
_prepare = switch([formulas.prepare for formulas in _FORMULAS])
gain = switch([formulas.gain for formulas in _FORMULAS])
log_slope = switch([formulas.log_slope for formulas in _FORMULAS])
demand = switch([formulas.demand for formulas in _FORMULAS])
ideal_surplus = switch([formulas.ideal_surplus for formulas in _FORMULAS])
# This stands for a return or a bound that the screen cannot be sure of. No plan can beat it, so
# the cell is left to the exact solver.
UNSURE = float("inf")


class Group(NamedTuple):
    """The cells that are being solved together. The 2-D arrays have a column for each lane."""

    inputs: Array  # a row for each field of a scenario, as in `layout.py`
    male: Array  # a row for each field of a curve; see `curve_in`
    female: Array
    log_cache: Array  # three rows of numbers, each followed by a row of their logs
    field_varies: Array  # for each field, whether the scenarios differ in it
    male_family: int  # an index into FORMULAS
    female_family: int
    model: int
    male_is_power_law: bool


def new_group(rows: Rows, families: tuple[int, int], model: int, male_is_power_law: bool) -> Group:
    """Return an empty group for the cells of `rows`. `families` has the males' family first."""
    heights = FIELDS, len(_CURVE_FIELDS), len(_CURVE_FIELDS)
    inputs, male, female = (aligned_rows(height) for height in heights)
    field_varies = (rows.scenarios != rows.scenarios[:, :1]).any(1)
    log_cache = aligned_rows(6)
    log_cache[::2] = 1  # The cache starts out correct, since log(1) = 0.
    return Group(inputs, male, female, log_cache, field_varies, *families, model, male_is_power_law)


def aligned_rows(rows: int) -> Array:
    """Return zeros of shape (rows, GROUP) that start at a multiple of 64 bytes.

    No vector in them then straddles two lines of the processor's cache.
    """
    padded = np.zeros(rows * GROUP + 8)
    floats_to_skip = -padded.ctypes.data // 8 % 8
    return padded[floats_to_skip:][: rows * GROUP].reshape(rows, GROUP)


class Plans(NamedTuple):
    """One plan for each cell of a group."""

    value: Lanes  # the plan's return, or UNSURE
    n: Lanes
    k: Lanes
    male_share: Lanes  # of the funds
    attained: Lanes  # 1, or 0 if the return is a limit that no plan quite reaches


@compiled
def load_cells(group: Group, rows: Rows, cells: Array, count: int) -> None:
    """Load the first `count` of `cells` into the group's lanes. Spare lanes repeat the last cell.

    The cells of `rows` are numbered from 0, one row after another.
    """
    length = rows.values.shape[1]
    for i in range(GROUP):
        row, position = divmod(cells[min(i, count - 1)], length)
        for field in range(FIELDS):
            # A field that never varies is always read from the first scenario, which is quicker.
            group.inputs[field, i] = rows.scenarios[field, row * group.field_varies[field]]
        group.inputs[rows.field, i] = rows.values[min(row, len(rows.values) - 1), position]
    set_curve(group, MALE)
    set_curve(group, FEMALE)


@compiled
def set_curve(group: Group, sex: int) -> None:
    """Fill in one sex's curve from `group.inputs`.

    `sex` is MALE or FEMALE, which is the row at which that sex's inputs begin.
    """
    curve, inputs = curve_in(group.male if sex == MALE else group.female), group.inputs
    family = group.male_family if sex == MALE else group.female_family
    curve.packaging = row_of(inputs, sex + layout.PACKAGING)
    curve.threshold = row_of(inputs, sex + layout.THRESHOLD)
    curve.scale = row_of(inputs, sex + layout.SCALE)
    curve.form = row_of(inputs, sex + layout.FORM)
    curve.fewest = row_of(inputs, sex + layout.FEWEST)
    curve.most = row_of(inputs, sex + layout.MOST)
    curve.entry = curve.packaging + curve.threshold
    curve.steep = curve.power_law = curve.hyperbolic = False
    first = (
        sex + layout.FAMILY_PARAMETERS
    )  # The parameters that are special to the family begin in this row.
    parameters = row_of(inputs, first), row_of(inputs, first + 1), row_of(inputs, first + 2)
    _prepare(family, curve, parameters)
    curve.diminishes = (curve.form >= CONCAVE) & (curve.form <= LOGISTIC) & (curve.scale > 0.0)
    curve.at_entry = 0.0
    if any_lane(curve.threshold > 0.0):
        curve.at_entry = where(curve.threshold > 0.0, gain(family, curve, grouped(0.0)), 0.0)


@inlined
def is_screenable(group: Group) -> Lanes:
    """Return a mask of the cells with funds, a finite μ, and a concave part in both curves."""
    both = (curve_in(group.male).diminishes > 0.0) & (curve_in(group.female).diminishes > 0.0)
    return both & (row_of(group.inputs, FUNDS) > 0.0) & (row_of(group.inputs, MU) < UNSURE)


@compiled
def best_plans(group: Group, n: Lanes, k: Lanes) -> Plans:
    """Return each cell's best plan with n males and k females. Both curves must be power laws.

    The plans are those that `exact/best_split.py` gives. The return is UNSURE where rounding could
    decide: if next to no surplus is left, or the peak is within a sliver of an end of its range.
    """
    male, female, funds = curve_in(group.male), curve_in(group.female), row_of(group.inputs, FUNDS)
    w = row_of(group.inputs, PHI)  # In Model 2 this field holds the sex ratio.
    if group.model != 2:
        w = (w + k) / (row_of(group.inputs, MU) + maximum(n, 1.0))
    surplus = funds - n * male.entry - k * female.entry
    is_mixed = (n > 0.0) & (k > 0.0)
    # The males get y of the surplus. A sex that is moved alone gets all of it, and a mixed release
    # divides it at the peak, where the two weighted slopes are equal.
    y = where(n > 0.0, surplus, 0.0)
    is_unsure = surplus <= ROUNDING * funds
    if any_lane(is_mixed):
        pool = power_laws.pool_of(male, female, n, k, surplus)
        logs = _cached_log(group, 0, n), _cached_log(group, 2, k), _cached_log(group, 4, pool)
        peak = power_laws.peak(male, female, n, w, pool, logs, is_mixed)
        y = where(is_mixed, minimum(maximum(peak, 0.0), surplus), y)
        to_edge = minimum(magnitude(peak), magnitude(surplus - peak))
        is_unsure = is_unsure | (is_mixed & (to_edge < layout.SLIVER * funds))
    value = grouped(0.0)
    if any_lane(n > 0.0):
        value += where(n > 0.0, w * n * gain(group.male_family, male, y / n), 0.0)
    if any_lane(k > 0.0):
        value += where(k > 0.0, k * gain(group.female_family, female, (surplus - y) / k), 0.0)
    # The return is only a limit if a sex that must exceed its entry cost gets no surplus. A curve
    # that starts infinitely steep is the exception: its optimum only rounds to that edge.
    male_is_strict, female_is_strict = _must_exceed_entry(male, n), _must_exceed_entry(female, k)
    is_limit = male_is_strict & (y <= 0.0) & ((male.steep <= 0.0) | (w <= 0.0))
    is_limit = is_limit | (female_is_strict & (y >= surplus) & (female.steep <= 0.0))
    # Any other plan is moved far enough from the edges for both sexes to count despite rounding.
    margin = minimum(2 * ROUNDING * funds, 0.5 * surplus)
    inside = where(male_is_strict, maximum(y, margin), y)
    y = where(is_limit, y, where(female_is_strict, minimum(inside, surplus - margin), inside))
    share = where(k > 0.0, minimum((n * male.entry + y) / funds, 1.0), 1.0)
    value = where(is_unsure, UNSURE, minimum(value, UNSURE))  # `minimum` turns NaN into UNSURE.
    return Plans(value, n, k, where(n > 0.0, share, 0.0), where(is_limit, 0.0, 1.0))


@inlined
def _cached_log(group: Group, slot: int, x: Lanes) -> Lanes:
    """Return log(x), and work it out only if x differs from the last x in this `slot` of the cache.

    The numbers that are passed seldom change along a row of cells.
    """
    if any_lane(x != row_of(group.log_cache, slot)):
        set_row(group.log_cache, slot, x)
        set_row(group.log_cache, slot + 1, log(x))
    return row_of(group.log_cache, slot + 1)


@inlined
def _must_exceed_entry(curve: Curve, count: Lanes) -> Lanes:
    """Return a mask of the cells that move animals which count only above their entry cost."""
    return (count > 0.0) & (curve.threshold <= 0.0)
