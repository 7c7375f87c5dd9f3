"""Axes of a study: lists, and ranges with `num` or `step`."""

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


def read_axis(parameter: Parameter, given: Any) -> Floats:
    """The points of an axis, from a list or a table with `start` and `stop`."""
    if isinstance(given, Mapping):
        given = _read_range(parameter, given)
    return check_axis(parameter, given)


def crossed(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Give each axis a NumPy dimension of its own, in order."""
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def index_of(label: xr.DataArray, value: Any) -> int:
    """The index of the point that `value` means, on an axis of numbers or of names."""
    if label.dtype.kind in "iuf":
        return index_on_axis(str(label.name), label.values, value)
    names = [str(item) for item in label.values]
    if str(value) not in names:
        raise unknown_name(f"point on {label.name}", value, names, str(label.name))
    return names.index(str(value))


def index_on_axis(name: str, points: Floats, value: Any) -> int:
    """The index of the point that `value` means, allowing for six typed digits."""
    number = read_number(name, value)
    distance = np.abs(points - number)
    index = int(distance.argmin())
    if distance[index] <= 1e-5 * abs(number) + 1e-12 * np.ptp(points):
        return index
    if len(points) <= 12:
        held = ", ".join(f"{point:.6g}" for point in points)
    else:
        nearest = " and ".join(f"{p:.6g}" for p in np.sort(points[np.argsort(distance)[:2]]))
        held = f"{len(points):,} points from {points.min():.6g} to {points.max():.6g}"
        held += f", the nearest being {nearest}"
    message = f"{name} = {number:.15g} is not on its axis, which holds {held}"
    raise InputError(message, key=name, value=value, allowed=held)


def _read_range(parameter: Parameter, given: Mapping[str, Any]) -> Floats:
    name = parameter.name
    for key in given:
        if key not in _RANGE_KEYS:
            raise unknown_name(f"key in {name}", key, (*_RANGE_KEYS, "distribution"))
    if "start" not in given or "stop" not in given or ("num" in given) == ("step" in given):
        allowed = "start, stop and one of num and step"
        message = f"{name} = {dict(given)} is not a range; give {allowed}"
        raise InputError(message, key=name, value=given, allowed=allowed)
    start, stop = (read_number(f"{name}.{key}", given[key]) for key in ("start", "stop"))
    if stop < start:
        raise InputError(
            f"{name} is reversed: start = {start:.15g} is above stop = {stop:.15g}; swap them",
            key=f"{name}.start",
            value=start,
            allowed="a number up to stop",
        )
    log = given.get("log", False)
    if not isinstance(log, bool):
        raise not_allowed(f"{name}.log", log, "true or false")
    if log and start <= 0:
        raise not_allowed(f"{name}.start", start, "a number above 0 on a log axis")
    parameter.check([start, stop])
    if "step" in given:
        if log:
            raise not_allowed(f"{name}.step", given["step"], "num on a log axis")
        return _stepped(name, start, stop, read_number(f"{name}.step", given["step"]))
    num = _read_num(name, given["num"], single=start == stop)
    if log:
        return _tidy(np.geomspace(start, stop, num))
    return _evenly(start, stop, num)


def _read_num(name: str, num: Any, single: bool) -> int:
    if not is_whole(num) or not 1 <= num <= MOST_POINTS or (num == 1 and not single):
        allowed = f"a whole number from 2 to {MOST_POINTS:,}, or 1 where start equals stop"
        raise not_allowed(f"{name}.num", num, allowed)
    return int(num)


def _stepped(name: str, start: float, stop: float, step: float) -> Floats:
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
    return _evenly(start, stop, round(steps) + 1)


def _evenly(start: float, stop: float, num: int) -> Floats:
    """Like linspace, but a point that is a short decimal is exactly the float one would type."""
    first, last = Decimal(repr(start)), Decimal(repr(stop))
    unit = 10 ** max(0, *(-int(end.as_tuple().exponent) for end in (first, last)))
    if num == 1 or max(abs(int(first * unit)), abs(int(last * unit)), unit) * num >= 2**53:
        return np.linspace(start, stop, num)
    # Whole numbers up to the one division, which is rounded correctly.
    index = np.arange(num, dtype=np.float64)
    scaled: Floats = int(first * unit) * index[::-1] + int(last * unit) * index
    return scaled / float(unit * (num - 1))


def _tidy(points: Floats) -> Floats:
    """Drop the last digits' noise, so that a log axis holds 0.01 and not its neighbour."""
    return np.concatenate(
        [points[:1], [float(f"{point:.14g}") for point in points[1:-1]], points[1:][-1:]]
    )
