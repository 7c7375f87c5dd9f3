"""Telling the user how long an analysis of a programme will take, before it starts.

A programme has several sites, and each of its cells (one value of every input) needs a slow search
of its own. An analysis may need thousands of them.
"""

import time

from translocator.errors import note
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.study import Study, problem_of, programme_of
from translocator.wording import duration

# Timing stops after this many cells, or sooner once it has taken this long.
_CELLS_TIMED, _SECONDS_OF_TIMING = 12, 0.2
# The user is told nothing of work that stays below both of these.
_MANY_SEARCHES, _MANY_SECONDS = 500, 2.0


def note_cost(study: Study, searches: int, *, is_rough: bool = False, timed: bool = True) -> None:
    """Say how many searches an analysis needs, and about how long they take, if they are slow.

    `is_rough` says that the number is itself an estimate. Without `timed`, as when the work will
    run on a cluster, no cell is solved here to time it.
    """
    if not problem_of(study).is_slow:
        return
    seconds = searches * _seconds_for_a_search(study) if timed else 0.0
    if searches >= _MANY_SEARCHES or seconds >= _MANY_SECONDS:
        count = f"roughly {float(f'{searches:.2g}'):,.0f}" if is_rough else f"{searches:,}"
        how_long = f", which take about {duration(seconds)} on one core" if timed else ""
        note(f"this needs {count} searches of the programme{how_long}")


def _seconds_for_a_search(study: Study) -> float:
    """Return the mean time of a search, measured on a few cells from all over the study."""
    problem = programme_of(study)
    cells = cells_to_try(problem.inputs, _CELLS_TIMED)
    count = max(map(len, cells.values()), default=1)
    # This first search gives up at once. It is only to keep compiling out of the timing.
    problem.search({name: points[0] for name, points in cells.items()}, 0.5, 0)
    started = time.perf_counter()
    for position in range(count):
        cell = {name: points[position] for name, points in cells.items()}
        problem.search(cell, problem.gap, problem.time_limit)
        if (seconds := time.perf_counter() - started) > _SECONDS_OF_TIMING:
            break
    return seconds / (position + 1)
