"""Solving a view into pictures: coarse ones first if that is slow, and cancelled when unwanted.

Each *pass* cuts the map into smaller cells than the last, and solves one point in each. The
generators here yield None while they wait, so that their caller can close them at any time, which
cancels the work.
"""

import math
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.plot.colours import Palette
from translocator.report.views.painting import Cells, Picture, paint
from translocator.report.views.view import Sampler, Scale, Source, View
from translocator.solver.cancellation import cancellable_pool
from translocator.solver.machine import usable_cores

_Result = TypeVar("_Result")
# How many pixels wide a cell is in each pass, where points are quick to solve and where slow.
_CELL_WIDTHS, _SLOW_CELL_WIDTHS = (48, 12, 4, 1), (96, 48, 24, 12, 6, 3, 1)
# A slow map of strategies is solved all over in cells at least this fine, and then along borders.
_FINEST_ALL_OVER = 12
# A coarse picture is shown only once a finer one has been awaited for this many seconds.
_PATIENCE = 0.25
# How often a waiting generator yields, and about how long a task of a slow pass takes, in seconds.
_POLL_INTERVAL, _TASK_SECONDS = 0.02, 0.3
# If the finest pass promises to take fewer seconds than this, it comes next.
_SOON = 2.0
# A pass that promises to take more seconds than this is not begun.
_LONGEST_PASS = 90.0


class _Pass(NamedTuple):
    """A pass that is under way: its tasks, and a function that joins their results into cells."""

    tasks: list[Future[Arrays]]
    joined: Callable[[list[Arrays]], Cells]


def run_cancellably(work: Callable[[], _Result]) -> Generator[_Result | None, None, None]:
    """Run `work` in a thread, yield None until it is done, and then yield its result."""
    with cancellable_pool(1) as pool:
        future = pool.submit(work)
        while wait([future], _POLL_INTERVAL).not_done:
            yield None
        yield future.result()


def pictures(
    source: Source, view: View, size: tuple[int, int], palette: Palette | None = None
) -> Generator[Picture | None, None, None]:
    """Yield ever finer pictures of a view, and None while waiting.

    The last has a cell for each of `size` pixels, unless that would take minutes. The colours span
    at least `palette`, if there is one.
    """
    started = time.monotonic()
    sampler, name = source.sampler(view), source.variables(view.values)[view.variable]
    widths = _SLOW_CELL_WIDTHS if sampler.is_slow else _CELL_WIDTHS
    cells: Cells | None = None
    is_shown, seconds, last_width = True, 0.0, widths[0]
    with cancellable_pool(usable_cores()) as pool:
        for width in widths:
            # The first pass is too small to predict the others, and may include compiling.
            is_predictable = last_width < widths[0]
            has_traced = cells is not None and cells.all_over is not None
            if is_predictable and width > 1 and seconds * last_width**2 < _SOON and not has_traced:
                continue
            expected = seconds * (last_width / width) ** 2
            may_trace = sampler.is_slow and sampler.takes_scattered and width < _FINEST_ALL_OVER
            if traces := has_traced or (may_trace and expected > _SOON):
                # A border's cells are as many as its length, and a small part of a grid's.
                expected = seconds * last_width / width
            if is_predictable and expected > _LONGEST_PASS:
                break
            pass_started = time.monotonic()
            x, y = (
                sampler.snap(axis, cell_points(scale, math.ceil(pixels / width)))
                for axis, scale, pixels in zip((view.x, view.y), view.scales, size, strict=True)
            )
            count = usable_cores() * (1 + (width == 1))
            if sampler.is_slow and is_predictable:
                count = max(count, math.ceil(expected / _TASK_SECONDS))
            if traces and cells is not None:
                running = _along_borders(pool, sampler, cells, x, y, count)
            else:
                running = _all_over(pool, sampler, view, x, y, count)
            while wait(running.tasks, _POLL_INTERVAL).not_done:
                if cells and not is_shown and time.monotonic() - started > _PATIENCE:
                    is_shown = True
                    yield paint(sampler, view, cells, name, palette, is_final=False)
                else:
                    yield None
            cells = running.joined([task.result() for task in running.tasks])
            is_shown, seconds, last_width = False, time.monotonic() - pass_started, width
    assert cells is not None
    yield paint(sampler, view, cells, name, palette, is_final=True)


def cell_points(scale: Scale, count: int) -> Floats:
    """Return a point of few digits near the middle of each of an axis' `count` equal cells.

    The app solves, prints and selects these very numbers, so that hovering and clicking agree.
    """
    edges = scale.value(np.arange(count + 1) / count)
    middles = scale.value((np.arange(count) + 0.5) / count).tolist()
    decimals = -np.floor(np.log10(np.diff(edges) / 2)).astype(int)
    return np.array([round(*pair) for pair in zip(middles, decimals.tolist(), strict=True)])


def _coded(sampler: Sampler, variable: str, x: Floats, y: Floats) -> Arrays:
    """Solve some points, and return their strategies' `code` with the results that are drawn."""
    results = sampler.solve(x, y)
    drawn = (name for name in ("regime", "attained", "loss", variable) if name in results)
    return {name: results[name] for name in drawn} | {"code": sampler.strategies.codes(results)}


def _all_over(
    pool: ThreadPoolExecutor, sampler: Sampler, view: View, x: Floats, y: Floats, count: int
) -> _Pass:
    """Start solving every cell, in about `count` tasks. Cells with one point are solved once."""
    (across, column), (up, row) = (np.unique(points, return_inverse=True) for points in (x, y))
    # A line along φ or the sex ratio is solved quickest whole, so such a y is not split.
    split_axis = int(view.y in ("phi", "sex_ratio"))
    split = (up, across)[split_axis]
    parts = np.array_split(split, min(count, len(split)))
    grids = [(part, up[:, None]) if split_axis else (across, part[:, None]) for part in parts]

    def joined(solved: list[Arrays]) -> Cells:
        results = {n: np.concatenate([part[n] for part in solved], split_axis) for n in solved[0]}
        if (len(across), len(up)) != (len(x), len(y)):
            results = {name: array[np.ix_(row, column)] for name, array in results.items()}
        return Cells(x, y, results)

    return _Pass([pool.submit(_coded, sampler, view.variable, *grid) for grid in grids], joined)


def _along_borders(
    pool: ThreadPoolExecutor, sampler: Sampler, coarse: Cells, x: Floats, y: Floats, count: int
) -> _Pass:
    """Start solving the cells that lie between coarse cells of different strategies.

    Any other cell takes the strategy on which the four coarse cells around it agree.
    """
    columns, rows = _neighbours(coarse.x, x), _neighbours(coarse.y, y)
    results = {name: array[np.ix_(rows[0], columns[0])] for name, array in coarse.results.items()}
    in_doubt = np.zeros((len(y), len(x)), bool)
    for name in coarse.results.keys() & {"code", "attained"}:
        for corner in (np.ix_(row, column) for row in rows for column in columns):
            in_doubt |= coarse.results[name][corner] != results[name]
    row, column = np.nonzero(in_doubt)
    points, point_of_cell = np.unique(x[column] + 1j * y[row], return_inverse=True)
    parts = np.array_split(points, min(count, len(points))) if len(points) else []

    def joined(solved: list[Arrays]) -> Cells:
        for name in results if solved else ():
            results[name][in_doubt] = np.concatenate([part[name] for part in solved])[point_of_cell]
        return Cells(x, y, results, coarse.all_over or (len(coarse.x), len(coarse.y)))

    tasks = [pool.submit(_coded, sampler, "strategy", p.real.copy(), p.imag.copy()) for p in parts]
    return _Pass(tasks, joined)


def _neighbours(coarse: Floats, points: Floats) -> list[Any]:
    """Return the indices of the coarse points on either side of each point, or right at it."""
    indices = np.searchsorted(coarse, points, "right") - 1, np.searchsorted(coarse, points)
    return [index.clip(0, len(coarse) - 1) for index in indices]
