"""Running tasks on local threads.

Items are taken a *window* at a time, so that Dask's graph does not grow with the size of the work.
"""

from collections.abc import Iterable
from functools import partial
from itertools import islice
from typing import Any

import dask.threaded

from translocator.execution.executors import Cancel, Executor, Receiver, Task
from translocator.model.parameters import read_whole
from translocator.solver.cancellation import cancellable_pool
from translocator.solver.machine import usable_cores


class Threads(Executor):
    """Runs tasks on Dask's threaded scheduler, by default with a thread for each core.

    The kernels release the GIL, so the threads do run in parallel.
    """

    def __init__(self, workers: int | None = None, cancel: Cancel = None) -> None:
        super().__init__(cancel)
        self.workers = usable_cores() if workers is None else read_whole("workers", workers, 1)

    def count_threads(self) -> int:
        return self.workers

    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        remaining = iter(items)
        with cancellable_pool(self.workers) as pool:
            while window := list(islice(remaining, 32 * self.workers)):
                self._run_window(partial(task, shared), window, receive, pool)

    def _run_window(self, task: Any, window: list[Any], receive: Receiver, pool: Any) -> None:
        """Run `task(item)` for each item of the window in the pool, and wait for all of them."""
        # Dask starts independent tasks in falling order of their keys, so the numbers are negated.
        items = {("block", -number): item for number, item in enumerate(window)}
        graph = {key: (partial(task, item),) for key, item in items.items()}

        def finished(key: Any, result: Any, *_: Any) -> None:
            receive(items[key], result)

        # Dask's five hooks run at the start, once the state is built, before each task, after each
        # task, and at the end.
        hooks = [(None, None, lambda *_: self.stop_if_cancelled(), finished, None)]
        dask.threaded.get(graph, list(graph), pool=pool, callbacks=hooks)
