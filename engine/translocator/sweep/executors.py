"""Running tasks on Dask, a bounded window at a time: on local threads, or on a cluster."""

import queue
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import dask.threaded

from translocator.errors import InputError, RunError, TranslocatorWarning
from translocator.model.parameters import Parameter, is_whole
from translocator.solver.machine import usable_cores
from translocator.version import __version__

# Called with what all tasks share and with one item. It may run twice.
Task = Callable[[Any, Any], Any]
Receiver = Callable[[Any, Any], None]

DEFAULT_WAIT = 120.0
_RETRIES_AFTER_DEATHS = 3
_SECONDS_FOR_A_RESULT = 15


class Executor(ABC):
    @abstractmethod
    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        """Call `receive(item, result)` in this thread as each task ends, in any order."""

    def check_workers(self, check: Callable[[], None] | None = None) -> None:  # noqa: B027
        """Raise unless every worker has this version of the package and passes `check`."""

    def run_in_order(self, task: Task, shared: Any, items: range, receive: Receiver) -> None:
        """Like `run`, in the items' order, so that sums do not depend on the workers."""
        early: dict[int, Any] = {}
        turn = items.start

        def hold(item: int, result: Any) -> None:
            nonlocal turn
            early[item] = result
            while turn in early:
                receive(turn, early.pop(turn))
                turn += 1

        self.run(task, shared, items, hold)

    def map(
        self, task: Task, shared: Any, items: list[Any], advance: Callable[[int], object] = int
    ) -> list[Any]:
        """The results in order. `advance(1)` is called as each comes in."""
        results: list[Any] = [None] * len(items)

        def receive(item: tuple[int, Any], result: Any) -> None:
            results[item[0]] = result
            advance(1)

        self.run(partial(_numbered, task), shared, enumerate(items), receive)
        return results


def _numbered(task: Task, shared: Any, item: tuple[int, Any]) -> Any:
    return task(shared, item[1])


def executor_for(client: Any, workers: int | None, wait: float = DEFAULT_WAIT) -> Executor:
    if client is not None and workers is not None:
        raise InputError(f"workers = {workers!r} does not go with a client; give one of them")
    if client is not None:
        if not hasattr(client, "submit"):
            raise InputError(f"client = {client!r} is not allowed; use a distributed.Client")
        Parameter("wait", "seconds without workers").check(wait)
        return Cluster(client, wait)
    return Threads(thread_count(workers))


def thread_count(workers: int | None) -> int:
    if workers is not None and not (is_whole(workers) and workers >= 1):
        raise InputError(f"workers = {workers!r} is not allowed; use a whole number, 1 or more")
    return workers or usable_cores()


class Threads(Executor):
    """Dask's threaded scheduler. The kernels release the GIL, so threads use every core."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        remaining, pool = iter(items), ThreadPoolExecutor(self.workers)
        try:
            while window := list(islice(remaining, 32 * self.workers)):
                self._run_window(partial(task, shared), window, receive, pool)
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            raise
        except BaseException:
            pool.shutdown(cancel_futures=True)
            raise
        pool.shutdown()

    @staticmethod
    def _run_window(task: Any, window: list[Any], receive: Receiver, pool: Any) -> None:
        # Dask starts independent tasks in falling order of their keys.
        items = {("block", -number): item for number, item in enumerate(window)}
        graph = {key: (partial(task, item),) for key, item in items.items()}

        def finished(key: Any, result: Any, *_: Any) -> None:
            receive(items[key], result)

        hooks = [(None, None, None, finished, None)]
        dask.threaded.get(graph, list(graph), pool=pool, callbacks=hooks)


class Cluster(Executor):
    """A `distributed` client. The scheduler never holds more than a few tasks for each thread."""

    def __init__(self, client: Any, wait: float) -> None:
        self.client, self.wait = client, wait
        self._threads, self._counted_at, self._idle_since = 0, -float("inf"), float("inf")

    def check_workers(self, check: Callable[[], None] | None = None) -> None:
        def installed_version() -> str:  # Nested, so that it travels by value.
            try:
                return str(__import__("translocator").__version__)
            except ImportError:
                return "no copy"

        with _lost_scheduler():
            while not self._count_threads():
                time.sleep(0.1)
            # A worker that dies just now is no reason to stop.
            for worker, version in self.client.run(installed_version, on_error="ignore").items():
                _require_version(version, __version__, f"worker {worker}")
            answers = self.client.run(check, on_error="return") if check else {}
        for worker, answer in answers.items():
            if isinstance(answer, RunError | InputError):
                raise RunError(f"{worker}: {answer}")

    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        from distributed import KilledWorker

        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending: dict[Any, tuple[Any, int]] = {}
        remaining = iter(items)

        def submit(item: Any, deaths: int = 0) -> None:
            future = self.client.submit(
                _checked, __version__, task, common, _Opaque(item), pure=False
            )
            pending[future] = item, deaths
            future.add_done_callback(ended.put)

        with _lost_scheduler():
            # A task, unlike scattered data, is made again if its worker dies.
            with warnings.catch_warnings(action="ignore"):
                common = self.client.submit(_same, _Opaque(shared), pure=False)
            try:
                while True:
                    room = 3 * self._count_threads() + 1 - len(pending)
                    for item in islice(remaining, max(room, 0)):
                        submit(item)
                    if not pending:
                        return
                    try:
                        future = ended.get(timeout=1)
                    except queue.Empty:
                        continue
                    item, deaths = pending.pop(future)
                    try:
                        receive(item, future.result(timeout=_SECONDS_FOR_A_RESULT))
                    except KilledWorker as error:  # Pre-emption, more often than the task's fault.
                        if deaths == _RETRIES_AFTER_DEATHS:
                            raise RunError(f"workers keep dying: {error}") from error
                        submit(item, deaths + 1)
                    except TimeoutError:  # Its result was lost with the last worker.
                        submit(item, deaths)
            finally:
                for future in pending:
                    future.release()

    def _count_threads(self) -> int:
        """The cluster's threads, asked for once a second. Raises if it has long had none."""
        now = time.monotonic()
        if now - self._counted_at > 1:
            self._threads, self._counted_at = sum(self.client.nthreads().values()), now
        if self._threads:
            self._idle_since = float("inf")
        elif self._idle_since > now:
            self._idle_since = now
            message = f"the scheduler has no workers; waiting up to {self.wait:g} s for one"
            warnings.warn(message, TranslocatorWarning, stacklevel=2)
        elif now - self._idle_since > self.wait:
            raise RunError(f"the scheduler had no workers for {self.wait:g} s; start some")
        return self._threads


class _Opaque:
    """Keeps Dask from searching a value for tasks and futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _same(shared: _Opaque) -> _Opaque:
    return shared


def _checked(version: str, task: Task, shared: _Opaque, item: _Opaque) -> Any:
    """Workers may join at any time, so each task checks the one that it runs on."""
    _require_version(__version__, version, "a worker")
    return task(shared.value, item.value)


def _require_version(found: str, expected: str, who: str) -> None:
    if found != expected:
        raise RunError(
            f"{who} has {found} of translocator, where this run needs version {expected}; "
            "install the same version everywhere"
        )


@contextmanager
def _lost_scheduler() -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except (CancelledError, ClosedClientError, OSError) as error:
        raise RunError(f"lost the Dask scheduler ({error or type(error).__name__})") from error
