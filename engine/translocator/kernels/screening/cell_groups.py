"""A group of cells, one in each lane: loading them, and the best split of a pair in each."""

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

_FIELDS = curve_record(0).names or ()
curve_in = lane_record(_FIELDS)
# Families without closed forms never come here, so any formulas can stand in for theirs.
_STAND_IN = next(own for own in FORMULAS if own.has_closed_forms)
_OWN: list[Any] = [own if own.has_closed_forms else _STAND_IN for own in FORMULAS]
_prepare, gain = switch([own.prepare for own in _OWN]), switch([own.gain for own in _OWN])
log_slope, demand = switch([own.log_slope for own in _OWN]), switch([own.demand for own in _OWN])
ideal_surplus = switch([own.ideal_surplus for own in _OWN])
# The return of a pair that this path cannot be sure of.
UNSURE = float("inf")


class Group(NamedTuple):
    """Each array has a column for each lane."""

    inputs: Array  # a row for each field of a scenario
    male: Array  # a row for each field of a curve
    female: Array
    logs: Array  # three numbers, each followed by its log
    varies: Array  # for each field, whether the rows differ in it; if not, one read serves
    male_family: int
    female_family: int
    model: int
    male_is_law: bool


def new_group(rows: Rows, families: tuple[int, int], model: int, male_is_law: bool) -> Group:
    inputs, male, female = (aligned_rows(own) for own in (FIELDS, len(_FIELDS), len(_FIELDS)))
    varies = (rows.scenarios != rows.scenarios[:, :1]).any(1)
    logs = aligned_rows(6)
    logs[::2] = 1
    return Group(inputs, male, female, logs, varies, *families, model, male_is_law)


def aligned_rows(rows: int) -> Array:
    """Zeros, in which no vector straddles two lines of the processor's cache."""
    spare = np.zeros(rows * GROUP + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][: rows * GROUP].reshape(rows, GROUP)


class Plans(NamedTuple):
    value: Lanes
    n: Lanes
    k: Lanes
    male_share: Lanes
    attained: Lanes  # 1 or 0


@compiled
def load_cells(group: Group, rows: Rows, cells: Array, count: int) -> None:
    """`cells` are places in the results. Spare lanes repeat the last."""
    length = rows.values.shape[1]
    for i in range(GROUP):
        column, along = divmod(cells[min(i, count - 1)], length)
        for field in range(FIELDS):
            group.inputs[field, i] = rows.scenarios[field, column * group.varies[field]]
        group.inputs[rows.field, i] = rows.values[min(column, len(rows.values) - 1), along]
    set_curve(group, MALE)
    set_curve(group, FEMALE)


@compiled
def set_curve(group: Group, first: int) -> None:
    """That of the sex whose fields begin at `first`."""
    curve, inputs = curve_in(group.male if first == MALE else group.female), group.inputs
    family = group.male_family if first == MALE else group.female_family
    curve.packaging = row_of(inputs, first + layout.PACKAGING)
    curve.threshold = row_of(inputs, first + layout.THRESHOLD)
    curve.scale, curve.form = (
        row_of(inputs, first + layout.SCALE),
        row_of(inputs, first + layout.FORM),
    )
    curve.fewest, curve.most = (
        row_of(inputs, first + layout.FEWEST),
        row_of(inputs, first + layout.MOST),
    )
    curve.entry = curve.packaging + curve.threshold
    curve.steep = curve.power_law = curve.hyperbolic = False
    own = first + layout.OWN
    _prepare(family, curve, (row_of(inputs, own), row_of(inputs, own + 1), row_of(inputs, own + 2)))
    curve.diminishes = (curve.form >= CONCAVE) & (curve.form <= LOGISTIC) & (curve.scale > 0.0)
    curve.at_entry = 0.0
    if any_lane(curve.threshold > 0.0):
        curve.at_entry = where(curve.threshold > 0.0, gain(family, curve, grouped(0.0)), 0.0)


@inlined
def is_screenable(group: Group) -> Lanes:
    """A mask of the cells that are valid, and whose curves both have a concave part."""
    both = (curve_in(group.male).diminishes > 0.0) & (curve_in(group.female).diminishes > 0.0)
    return both & (row_of(group.inputs, FUNDS) > 0.0) & (row_of(group.inputs, MU) < UNSURE)


@compiled
def best_plans(group: Group, n: Lanes, k: Lanes) -> Plans:
    """For two power laws: what `exact/split.py` gives, except where rounding decides."""
    male, female, funds = curve_in(group.male), curve_in(group.female), row_of(group.inputs, FUNDS)
    w = row_of(group.inputs, PHI)
    if group.model != 2:
        w = (w + k) / (row_of(group.inputs, MU) + maximum(n, 1.0))
    surplus, is_mixed = funds - n * male.entry - k * female.entry, (n > 0.0) & (k > 0.0)
    y, is_unsure = where(n > 0.0, surplus, 0.0), surplus <= ROUNDING * funds
    if any_lane(is_mixed):
        pool = power_laws.pool_of(male, female, n, k, surplus)
        logs = _log(group, 0, n), _log(group, 2, k), _log(group, 4, pool)
        peak = power_laws.peak(male, female, n, w, pool, logs, is_mixed)
        y = where(is_mixed, minimum(maximum(peak, 0.0), surplus), y)
        to_edge = minimum(magnitude(peak), magnitude(surplus - peak))
        is_unsure = is_unsure | (is_mixed & (to_edge < layout.SLIVER * funds))
    value = grouped(0.0)
    if any_lane(n > 0.0):
        value += where(n > 0.0, w * n * gain(group.male_family, male, y / n), 0.0)
    if any_lane(k > 0.0):
        value += where(k > 0.0, k * gain(group.female_family, female, (surplus - y) / k), 0.0)
    male_is_strict, female_is_strict = _is_strict(male, n), _is_strict(female, k)
    is_limit = male_is_strict & (y <= 0.0) & ((male.steep <= 0.0) | (w <= 0.0))
    is_limit = is_limit | (female_is_strict & (y >= surplus) & (female.steep <= 0.0))
    room = minimum(2 * ROUNDING * funds, 0.5 * surplus)
    inside = where(male_is_strict, maximum(y, room), y)
    y = where(is_limit, y, where(female_is_strict, minimum(inside, surplus - room), inside))
    share = where(k > 0.0, minimum((n * male.entry + y) / funds, 1.0), 1.0)
    value = where(is_unsure, UNSURE, minimum(value, UNSURE))
    return Plans(value, n, k, where(n > 0.0, share, 0.0), where(is_limit, 0.0, 1.0))


@inlined
def _log(group: Group, row: int, x: Lanes) -> Lanes:
    """Along a row these seldom change, so the last of each is remembered."""
    if any_lane(x != row_of(group.logs, row)):
        set_row(group.logs, row, x)
        set_row(group.logs, row + 1, log(x))
    return row_of(group.logs, row + 1)


@inlined
def _is_strict(curve: Curve, count: Lanes) -> Lanes:
    return (count > 0.0) & (curve.threshold <= 0.0)
