"""A view as pixels: coarse first if that is slow, and halted as soon as nobody waits for it."""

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
# How many pixels wide a cell is, in each picture of a view.
_COARSENESS = (48, 12, 4, 1)
# In seconds: how long a finer picture is waited for, and how often the caller gets a turn.
PATIENCE, _TURN = 0.25, 0.02
# If the finest promises to take less than this, it comes next.
_SOON = 2.0


def in_turns(work: Callable[[], _Result]) -> Generator[_Result | None, None, None]:
    """Yields None until the result is there. Closing the generator halts the work."""
    with cancellable_pool(1) as pool:
        future = pool.submit(work)
        while wait([future], _TURN).not_done:
            yield None
        yield future.result()


def pictures(
    source: Source, view: View, size: tuple[int, int], palette: Palette | None
) -> Generator[Picture | None, None, None]:
    """Like `in_turns`, with ever finer pictures. `palette` is widened if they need it."""
    started, sample, cores = time.monotonic(), source.sampler(view), usable_cores()
    unseen: Arrays = {}
    seconds = 0.0
    with cancellable_pool(cores) as pool:
        for coarseness, before in zip(_COARSENESS, (0, *_COARSENESS), strict=False):
            if 1 < coarseness < before < _COARSENESS[0] and seconds * before**2 < _SOON:
                continue
            began = time.monotonic()
            counts = (-(-pixels // coarseness) for pixels in size)
            x, y = (
                s.value((np.arange(n) + 0.5) / n) for s, n in zip(view.scales, counts, strict=True)
            )
            # Lines along φ are quickest whole.
            along = int(view.y in ("phi", "sex_ratio"))
            parts = np.array_split(
                (y, x)[along], min(cores * (1 + (coarseness == 1)), len(x), len(y))
            )
            grids = [(own, y[:, None]) if along else (x, own[:, None]) for own in parts]
            futures = [pool.submit(sample, *grid) for grid in grids]
            while wait(futures, _TURN).not_done:
                is_due = bool(unseen) and time.monotonic() - started > PATIENCE
                yield paint(source, view, unseen, size, palette, False) if is_due else None
                unseen = {} if is_due else unseen
            seconds = time.monotonic() - began
            found = [future.result() for future in futures]
            unseen = {
                name: np.concatenate([own[name] for own in found], along) for name in found[0]
            }
    yield paint(source, view, unseen, size, palette, True)
