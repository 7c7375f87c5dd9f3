"""Solving a view into pictures: coarse ones first if that is slow, and cancelled when unwanted.

The generators here yield None while they wait, so that their caller can close them at any time,
which cancels the work.
"""

import time
from collections.abc import Callable, Generator
from concurrent.futures import wait
from typing import TypeVar

import numpy as np

from translocator.model.parameters import Arrays
from translocator.plot.colours import Palette
from translocator.report.views.painting import Picture, paint
from translocator.report.views.view import Source, View
from translocator.solver.cancellation import cancellable_pool
from translocator.solver.machine import usable_cores

_Result = TypeVar("_Result")
# How many pixels wide a cell is, in each successive picture of a view.
_CELL_WIDTHS = (48, 12, 4, 1)
# A coarse picture is shown only once a finer one has been awaited for this many seconds.
PATIENCE = 0.25
# How often a waiting generator yields, in seconds.
_POLL_INTERVAL = 0.02
# If the finest picture promises to take fewer seconds than this, it comes next.
_SOON = 2.0


def run_cancellably(work: Callable[[], _Result]) -> Generator[_Result | None, None, None]:
    """Run `work` in a thread, yield None until it is done, and then yield its result."""
    with cancellable_pool(1) as pool:
        future = pool.submit(work)
        while wait([future], _POLL_INTERVAL).not_done:
            yield None
        yield future.result()


def pictures(
    source: Source, view: View, size: tuple[int, int], palette: Palette | None
) -> Generator[Picture | None, None, None]:
    """Yield ever finer pictures of a view, and None while waiting. The last has `size` pixels.

    `palette` is that of the picture before, and is widened if these pictures need it.
    """
    started = time.monotonic()
    sample, cores = source.sampler(view), usable_cores()
    # These are the latest results that have not been painted, and how long they took.
    unpainted: Arrays = {}
    seconds = 0.0
    with cancellable_pool(cores) as pool:
        for width, last_width in zip(_CELL_WIDTHS, (0, *_CELL_WIDTHS), strict=False):
            # The coarsest picture is too small for its time to predict that of the finest.
            if 1 < width < last_width < _CELL_WIDTHS[0] and seconds * last_width**2 < _SOON:
                continue
            pass_started = time.monotonic()
            counts = (-(-pixels // width) for pixels in size)
            x, y = (
                s.value((np.arange(n) + 0.5) / n) for s, n in zip(view.scales, counts, strict=True)
            )
            # A line along φ or the sex ratio is solved quickest whole, so such a y is not split.
            split_axis = int(view.y in ("phi", "sex_ratio"))
            parts = np.array_split(
                (y, x)[split_axis], min(cores * (1 + (width == 1)), len(x), len(y))
            )
            grids = [(part, y[:, None]) if split_axis else (x, part[:, None]) for part in parts]
            futures = [pool.submit(sample, *grid) for grid in grids]
            while wait(futures, _POLL_INTERVAL).not_done:
                is_due = bool(unpainted) and time.monotonic() - started > PATIENCE
                yield paint(source, view, unpainted, size, palette, False) if is_due else None
                unpainted = {} if is_due else unpainted
            seconds = time.monotonic() - pass_started
            solved = [future.result() for future in futures]
            unpainted = {
                name: np.concatenate([part[name] for part in solved], split_axis)
                for name in solved[0]
            }
    yield paint(source, view, unpainted, size, palette, True)
