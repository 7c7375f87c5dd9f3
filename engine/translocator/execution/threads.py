"""Running tasks on local threads, a bounded window at a time."""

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
    """Dask's threaded scheduler. The kernels release the GIL, so threads use every core."""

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
        # Dask starts independent tasks in falling order of their keys.
        items = {("block", -number): item for number, item in enumerate(window)}
        graph = {key: (partial(task, item),) for key, item in items.items()}

        def finished(key: Any, result: Any, *_: Any) -> None:
            receive(items[key], result)

        # In Dask's order: at the start, with the state, before a task, after one, and at the end.
        hooks = [(None, None, lambda *_: self.stop_if_cancelled(), finished, None)]
        dask.threaded.get(graph, list(graph), pool=pool, callbacks=hooks)
