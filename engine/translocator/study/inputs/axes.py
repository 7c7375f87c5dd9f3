"""Reading the axes of a study, and finding a point on one.

An *axis* is the list of values, or *points*, over which one parameter is swept. A user gives it as
a list, or as a *range*: a table of `start`, `stop` and either `num` or `step`, which includes both
ends. With `log`, the points have a constant ratio.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import Floats, Parameter, is_whole, read_number
from translocator.solver.labelled_arrays import check_axis

MOST_POINTS = 10_000_000
_RANGE_KEYS = ("start", "stop", "num", "step", "log")


def read_axis(parameter: Parameter, points_or_range: Any) -> Floats:
    """Return the checked points of a parameter's axis, from a list or from a range."""
    if isinstance(points_or_range, Mapping):
        points_or_range = _read_range(parameter, points_or_range)
    return check_axis(parameter, points_or_range)


def crossed(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return each axis along a NumPy dimension of its own, so that they broadcast to a grid."""
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def index_of(axis: xr.DataArray, value: Any) -> int:
    """Return the index of the point that `value` means on an axis of numbers or of names.

    Raise an `InputError` if the axis has no such point.
    """
    if axis.dtype.kind in "iuf":
        return index_on_axis(str(axis.name), axis.values, value)
    names = [str(item) for item in axis.values]
    if str(value) not in names:
        raise unknown_name(f"point on {axis.name}", value, names, str(axis.name))
    return names.index(str(value))


def index_on_axis(name: str, points: Floats, value: Any) -> int:
    """Return the index of the point that `value` means, or raise an `InputError` if there is none.

    The value need only agree to about six digits, which is what a user would type. `name` is the
    axis' name, for the error.
    """
    number = read_number(name, value)
    distance = np.abs(points - number)
    index = int(distance.argmin())
    if distance[index] <= 1e-5 * abs(number) + 1e-12 * np.ptp(points):
        return index
    if len(points) <= 12:
        contents = ", ".join(f"{point:.6g}" for point in points)
    else:
        nearest = " and ".join(f"{p:.6g}" for p in np.sort(points[np.argsort(distance)[:2]]))
        contents = f"{len(points):,} points from {points.min():.6g} to {points.max():.6g}"
        contents += f", the nearest being {nearest}"
    message = f"{name} = {number:.15g} is not on its axis, which holds {contents}"
    raise InputError(message, key=name, value=value, allowed=contents)


def _read_range(parameter: Parameter, range_keys: Mapping[str, Any]) -> Floats:
    """Return the points of a range, or raise an `InputError` that names the key at fault."""
    name = parameter.name
    for key in range_keys:
        if key not in _RANGE_KEYS:
            raise unknown_name(f"key in {name}", key, (*_RANGE_KEYS, "distribution"))
    if (
        "start" not in range_keys
        or "stop" not in range_keys
        or ("num" in range_keys) == ("step" in range_keys)
    ):
        allowed = "start, stop and one of num and step"
        message = f"{name} = {dict(range_keys)} is not a range; give {allowed}"
        raise InputError(message, key=name, value=range_keys, allowed=allowed)
    start, stop = (read_number(f"{name}.{key}", range_keys[key]) for key in ("start", "stop"))
    if stop < start:
        raise InputError(
            f"{name} is reversed: start = {start:.15g} is above stop = {stop:.15g}; swap them",
            key=f"{name}.start",
            value=start,
            allowed="a number up to stop",
        )
    log = range_keys.get("log", False)
    if not isinstance(log, bool):
        raise not_allowed(f"{name}.log", log, "true or false")
    if log and start <= 0:
        raise not_allowed(f"{name}.start", start, "a number above 0 on a log axis")
    parameter.check([start, stop])
    if "step" in range_keys:
        if log:
            raise not_allowed(f"{name}.step", range_keys["step"], "num on a log axis")
        return _stepped(name, start, stop, read_number(f"{name}.step", range_keys["step"]))
    num = _read_num(name, range_keys["num"], has_equal_ends=start == stop)
    if log:
        return _without_rounding_noise(np.geomspace(start, stop, num))
    return _evenly_spaced(start, stop, num)


def _read_num(name: str, num: Any, has_equal_ends: bool) -> int:
    """Return a range's checked number of points, which may be 1 only if its ends are equal."""
    if not is_whole(num) or not 1 <= num <= MOST_POINTS or (num == 1 and not has_equal_ends):
        allowed = f"a whole number from 2 to {MOST_POINTS:,}, or 1 where start equals stop"
        raise not_allowed(f"{name}.num", num, allowed)
    return int(num)


def _stepped(name: str, start: float, stop: float, step: float) -> Floats:
    """Return the points from `start` to `stop` by `step`, or raise if the steps miss `stop`."""
    if step <= 0 or (stop - start) / step >= MOST_POINTS:
        allowed = f"a step above 0 that gives at most {MOST_POINTS:,} points"
        raise not_allowed(f"{name}.step", step, allowed)
    steps = (stop - start) / step
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        reached = start + math.floor(steps) * step
        raise InputError(
            f"{name}.step = {step:.15g} does not lead from start = {start:.15g} to stop = "
            f"{stop:.15g}, which is included; use stop = {reached:.12g}, or num",
            key=f"{name}.step",
            value=step,
            allowed="a step that lands on stop",
        )
    return _evenly_spaced(start, stop, round(steps) + 1)


def _evenly_spaced(start: float, stop: float, num: int) -> Floats:
    """Return points as `np.linspace` does, but with each short decimal the float one would type.

    So the axis holds 0.3, and not 0.30000000000000004. Ends with too many digits for exact
    arithmetic are left to `np.linspace`.
    """
    first, last = Decimal(repr(start)), Decimal(repr(stop))
    unit = 10 ** max(0, *(-int(end.as_tuple().exponent) for end in (first, last)))
    if num == 1 or max(abs(int(first * unit)), abs(int(last * unit)), unit) * num >= 2**53:
        return np.linspace(start, stop, num)
    # All the arithmetic is on exact whole numbers until the one division, which rounds correctly.
    index = np.arange(num, dtype=np.float64)
    scaled: Floats = int(first * unit) * index[::-1] + int(last * unit) * index
    return scaled / float(unit * (num - 1))


def _without_rounding_noise(points: Floats) -> Floats:
    """Round all points but the ends to 14 digits, so that a log axis holds exactly 0.01, say."""
    return np.concatenate(
        [points[:1], [float(f"{point:.14g}") for point in points[1:-1]], points[1:][-1:]]
    )
