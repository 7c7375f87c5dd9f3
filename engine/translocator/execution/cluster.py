"""Running tasks on a Dask cluster, a bounded window at a time."""

import queue
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from translocator.errors import InputError, RunError, TranslocatorWarning, not_allowed
from translocator.execution.executors import Cancel, Executor, Receiver, Task
from translocator.model.parameters import Parameter
from translocator.version import __version__

DEFAULT_WAIT = 120.0
_MOST_LOSSES = 3
_SECONDS_FOR_A_RESULT = 15
# A new worker takes about this long to start, and a short pause for memory to end.
_QUIET_SECONDS = 10
# An adaptive cluster grows with the tasks that wait, so it is shown many more than it can run.
_BACKLOG_IF_ADAPTIVE = 2000


class _State(NamedTuple):
    threads: int  # of the workers that are running, and so not paused
    paused: int
    # The keys of tasks that wait on workers which are not running.
    held_up: frozenset[str]
    is_adaptive: bool


class Cluster(Executor):
    """A `distributed` client. The tasks that the scheduler holds never grow with the work."""

    is_remote = True

    def __init__(self, client: Any, wait: float, cancel: Cancel = None) -> None:
        super().__init__(cancel)
        if not hasattr(client, "submit"):
            raise not_allowed("client", client, "a distributed.Client")
        Parameter("wait", "seconds without workers").check(wait)
        self.client, self.wait = client, wait
        self.state, self._asked_at = _State(0, 0, frozenset(), False), -float("inf")
        self._idle_since, self._has_warned = float("inf"), False

    def check_workers(self, check: Callable[[], None] | None = None) -> None:
        def installed_version() -> str:  # Nested, so that it travels by value.
            try:
                return str(__import__("translocator").__version__)
            except ImportError:
                return "no copy"

        with _lost_scheduler():
            # An adaptive cluster starts no worker until it has a task.
            call_for_a_worker = self.client.submit(int, pure=False)
            try:
                while not self.count_threads():
                    self.stop_if_cancelled()
                    time.sleep(0.1)
            finally:
                call_for_a_worker.release()
            # A worker that dies just now is no reason to stop.
            for worker, version in self.client.run(installed_version, on_error="ignore").items():
                _require_version(version, __version__, f"worker {worker}")
            answers = self.client.run(check, on_error="return") if check else {}
        for worker, answer in answers.items():
            if isinstance(answer, RunError | InputError):
                raise RunError(f"{worker}: {answer}")

    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        remaining, window = iter(items), _Window(self.client, task, shared)
        try:
            while True:
                self.stop_if_cancelled()
                with _lost_scheduler():
                    size = 3 * self.count_threads() + 1
                    size += _BACKLOG_IF_ADAPTIVE * self.state.is_adaptive
                    window.take_back(self.state.held_up if self.state.threads else frozenset())
                    for item in islice(remaining, max(size - len(window.pending), 0)):
                        window.submit(item)
                if not window.pending:
                    return
                for item, result in window.next_result():
                    receive(item, result)
        finally:
            window.release()

    def count_threads(self) -> int:
        """The cluster's threads, asked for once a second. Raises if it has long had none."""
        now = time.monotonic()
        if now - self._asked_at > 1:
            self.state, self._asked_at = self._ask_scheduler(), now
        if self.state.threads:
            self._idle_since, self._has_warned = float("inf"), False
            return self.state.threads
        self._idle_since = min(self._idle_since, now)
        paused = f" but {self.state.paused} paused for lack of memory" if self.state.paused else ""
        if now - self._idle_since > self.wait:
            way_on = "give them more" if paused else "start some"
            raise RunError(f"the scheduler had no workers{paused} for {self.wait:g} s; {way_on}")
        if now - self._idle_since > _QUIET_SECONDS and not self._has_warned:
            self._has_warned = True
            message = f"the scheduler has no workers{paused}; waiting up to {self.wait:g} s for one"
            warnings.warn(message, TranslocatorWarning, stacklevel=2)
        return 0

    def _ask_scheduler(self) -> _State:
        def state(dask_scheduler: Any) -> Any:  # Nested: the scheduler needs no copy of ours.
            others = set(dask_scheduler.workers.values()) - dask_scheduler.running
            # Whatever scales a cluster keeps asking how large it should be.
            requests = getattr(dask_scheduler.counters["op"], "components", ())
            return (
                sum(worker.nthreads for worker in dask_scheduler.running),
                sum(worker.status.name == "paused" for worker in others),
                frozenset(t.key for w in others for t in w.processing),
                any("adaptive_target" in counted for counted in requests),
            )

        return _State(*self.client.run_on_scheduler(state))


class _Window:
    """The tasks that were submitted and have not been received."""

    def __init__(self, client: Any, task: Task, shared: Any) -> None:
        self.pending: dict[Any, tuple[Any, int]] = {}
        self._client, self._task, self._shared = client, task, shared
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._common: Any = None
        self._held_up_since: dict[str, float] = {}

    def submit(self, item: Any, losses: int = 0) -> None:
        if self._common is None:
            # A task, unlike scattered data, is made again if its worker dies.
            with warnings.catch_warnings(action="ignore"):
                self._common = self._client.submit(_same, _Opaque(self._shared), pure=False)
        arguments = __version__, self._task, self._common, _Opaque(item)
        future = self._client.submit(_checked, *arguments, pure=False)
        self.pending[future] = item, losses
        future.add_done_callback(self._ended.put)

    def take_back(self, held_up: frozenset[str]) -> None:
        """Submit again what has long waited on a paused worker, which Dask leaves there."""
        now = time.monotonic()
        self._held_up_since = {key: self._held_up_since.get(key, now) for key in held_up}
        stuck = {key for key, since in self._held_up_since.items() if now - since > _QUIET_SECONDS}
        if not stuck:
            return
        if self._common is not None and self._common.key in stuck:
            self._common, stuck = None, {future.key for future in self.pending}
        for future in [future for future in self.pending if future.key in stuck]:
            future.release()
            self.submit(*self.pending.pop(future))

    def next_result(self) -> list[tuple[Any, Any]]:
        """An item and its result, if one comes within a second. Raises a task's own error."""
        from distributed import KilledWorker

        try:
            future = self._ended.get(timeout=1)
        except queue.Empty:
            return []
        if future not in self.pending:
            return []
        item, losses = self.pending.pop(future)
        with _lost_scheduler():
            try:
                error = future.exception(timeout=_SECONDS_FOR_A_RESULT)
                if error is None:
                    return [(item, future.result(timeout=_SECONDS_FOR_A_RESULT))]
                # A death is pre-emption more often than it is the task's fault.
                loss = f"workers keep dying: {error}" if isinstance(error, KilledWorker) else ""
            except TimeoutError:
                loss = "a task's result was lost with its worker, again and again"
            if loss and losses == _MOST_LOSSES:
                raise RunError(loss)
            if loss:
                self.submit(item, losses + 1)
                return []
            if isinstance(error, CancelledError):
                raise error
        raise error

    def release(self) -> None:
        for future in self.pending:
            future.release()
        self._common = None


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
