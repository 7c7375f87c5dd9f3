"""What it costs to trace a plane: how finely that is done by default, and how long it will take.

A plane is *slow* if each of its points needs a search of its own, as for a programme. It is
*robust* if it shows the plan that `decide` chooses. The *tolerance* is the most by which a border
may be off, as a share of each axis.
"""

import time
from collections.abc import Sequence

import numpy as np

from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.tracing import GOLDEN
from translocator.errors import note
from translocator.maps.cost_notes import note_cost
from translocator.wording import duration

# On a screen, the first is a few pixels of a map and the second is about one.
_SLOW_TOLERANCE, _ROBUST_TOLERANCE = 5e-3, 1e-3
# At the slow tolerance, these many points trace a programme's plane of a few regions, and each of
# the strategies that the timed points of a robust plane meet.
_POINTS_FOR_A_PROGRAMME, _POINTS_FOR_A_STRATEGY = 2500, 600
_POINTS_TIMED = 32
# Tracing is given up after this many times the points for a programme. Robust planes have more
# regions, and may have many more points if those are quick.
_MOST_OVERRUN, _MOST_ROBUST_OVERRUN, _MOST_QUICK_OVERRUN = 20, 40, 400
# The points of a robust plane that is not slow share their work. About this many of them take as
# long as the timed points do, and the user is told only if all take this many seconds.
_SHARING_POINTS, _MANY_SECONDS = 250, 10.0


def default_tolerance(plane: Plane, usual: float) -> float:
    """Return the `usual` tolerance, or a coarser one for a plane that is slow or robust."""
    if plane.is_slow:
        return _SLOW_TOLERANCE
    return usual if plane.choice is None else _ROBUST_TOLERANCE


def most_points(plane: Plane, tolerance: float) -> int | None:
    """Return after how many points the tracing of a plane is given up, or None for no limit."""
    if plane.choice is not None:
        overrun = _MOST_ROBUST_OVERRUN if plane.is_slow else _MOST_QUICK_OVERRUN
    elif plane.is_slow:
        overrun = _MOST_OVERRUN
    else:
        return None
    return overrun * _points_at(tolerance, _POINTS_FOR_A_PROGRAMME)


def note_cost_of_tracing(planes: Sequence[Plane], tolerance: float | None = None) -> None:
    """Tell the user how long these planes of one study will take to trace, if that is long.

    By default each has the tolerance that suits it.
    """
    if planes and planes[0].choice is None:
        searches = len(planes) * _points_at(tolerance or _SLOW_TOLERANCE, _POINTS_FOR_A_PROGRAMME)
        note_cost(planes[0].study, searches, is_rough=True)
    elif planes:
        costs = [_robust_cost(p, tolerance or default_tolerance(p, 0)) for p in planes]
        points, seconds = np.sum(costs, axis=0)
        if seconds >= _MANY_SECONDS or any(plane.is_slow for plane in planes):
            note(
                f"tracing needs the robust plan at roughly {float(f'{points:.1g}'):,.0f} points, "
                f"which takes about {duration(seconds)}; fewer samples take less"
            )


def _points_at(tolerance: float, at_slow_tolerance: int) -> int:
    """Return roughly how many points are solved at a tolerance, given those at the slow one."""
    return int(at_slow_tolerance * (_SLOW_TOLERANCE / tolerance) ** 0.5)


def _robust_cost(plane: Plane, tolerance: float) -> tuple[int, float]:
    """Return roughly the points and seconds that a robust plane needs, by timing a few points."""
    index = np.arange(_POINTS_TIMED) + 0.5
    u, v = index / _POINTS_TIMED, GOLDEN * index % 1
    # This first point is only to keep compiling out of the timing.
    plane.solve(u[:1], v[:1])
    started = time.perf_counter()
    strategies = len(np.unique(plane.strategy_codes(u, v)))
    seconds = time.perf_counter() - started
    points = _points_at(tolerance, strategies * _POINTS_FOR_A_STRATEGY)
    return points, seconds * points / (_POINTS_TIMED if plane.is_slow else _SHARING_POINTS)
