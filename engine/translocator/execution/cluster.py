"""Running tasks on a Dask cluster, a bounded window at a time."""

import queue
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from translocator.errors import InputError, RunError, TranslocatorWarning, not_allowed
from translocator.execution.executors import Cancel, Executor, Receiver, Task
from translocator.model.parameters import Parameter
from translocator.version import __version__

DEFAULT_WAIT = 120.0
_RETRIES_AFTER_DEATHS = 3
_SECONDS_FOR_A_RESULT = 15


class Cluster(Executor):
    """A `distributed` client. The scheduler never holds more than a few tasks for each thread."""

    is_remote = True

    def __init__(self, client: Any, wait: float, cancel: Cancel = None) -> None:
        super().__init__(cancel)
        if not hasattr(client, "submit"):
            raise not_allowed("client", client, "a distributed.Client")
        Parameter("wait", "seconds without workers").check(wait)
        self.client, self.wait = client, wait
        self._threads, self._counted_at, self._idle_since = 0, -float("inf"), float("inf")

    def check_workers(self, check: Callable[[], None] | None = None) -> None:
        def installed_version() -> str:  # Nested, so that it travels by value.
            try:
                return str(__import__("translocator").__version__)
            except ImportError:
                return "no copy"

        with _lost_scheduler():
            while not self.count_threads():
                self.stop_if_cancelled()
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
                    self.stop_if_cancelled()
                    room = 3 * self.count_threads() + 1 - len(pending)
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

    def count_threads(self) -> int:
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
