"""Running tasks on a Dask cluster whose workers may come, go, pause or die.

Only a bounded *window* of tasks is submitted at a time, so the scheduler's load does not grow with
the size of the work. The scheduler need not have this package: it gets each task as pickled bytes,
and the functions that it must load are nested ones, which are pickled with their code.
"""

import pickle
import queue
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from os import PathLike
from typing import Any, NamedTuple

from translocator.errors import (
    WARNING_FILTERS_LOCK,
    InputError,
    RunError,
    TranslocatorWarning,
    not_allowed,
)
from translocator.execution.code_identity import THIS_CODE, Code, require_same_code
from translocator.execution.connecting import client_of
from translocator.execution.executors import Cancel, Executor, Receiver, Task
from translocator.model.parameters import Parameter

# The seconds for which a run waits for workers, or for a store that is out of reach.
DEFAULT_WAIT = 120.0
# A task is submitted again at most this many times after it was lost with its worker.
_MOST_LOSSES = 3
# A finished task's result is taken to be lost if fetching it takes longer than this.
_SECONDS_FOR_A_RESULT = 15
# A new worker takes about this long to start, and a short pause for memory about this long to end.
# So only after this long do we warn of having no workers, or move tasks off a paused one.
_QUIET_SECONDS = 10
# An adaptive cluster grows with the tasks that wait, and a client cannot tell whether a cluster is
# adaptive. So every window has a *backlog* of more tasks than can run. It widens with each result,
# so that a cluster grows only once its scheduler has seen how long a task takes.
_BACKLOG_PER_RESULT, _MOST_BACKLOG = 8, 2000


class _ClusterState(NamedTuple):
    """What the scheduler last said about its workers."""

    # The threads of the workers that are running, and so not paused.
    threads: int
    # How many workers are paused for lack of memory.
    paused: int
    # The keys of tasks that wait on workers which are not running.
    stalled_keys: frozenset[str]


class Cluster(Executor):
    """Runs tasks on a Dask cluster, and fails after `wait` seconds with no workers.

    `client` is a `distributed` client, or else a scheduler's address or file. For those, each
    public method connects for as long as it runs.
    """

    is_remote = True

    def __init__(self, client: Any, wait: float, cancel: Cancel = None) -> None:
        super().__init__(cancel)
        if not (isinstance(client, str | PathLike) or hasattr(client, "submit")):
            allowed = "a distributed.Client, a scheduler's address or a scheduler file"
            raise not_allowed("client", client, allowed)
        Parameter("wait", "seconds without workers").check(wait)
        self.client, self.wait = client, wait
        self.state = _ClusterState(0, 0, frozenset())
        self._polled_at = -float("inf")
        # When the cluster was first seen without workers. It is infinite while there are some.
        self._idle_since = float("inf")
        self._has_warned = False

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Make `self.client` a real client within the block, if it is an address or a file."""
        if not isinstance(scheduler := self.client, str | PathLike):
            yield
            return
        try:
            with client_of(scheduler) as self.client:
                yield
        finally:
            self.client = scheduler

    def check_workers(self, check: Callable[[], None] | None = None) -> None:
        """Wait for a worker, and raise unless all have our code and pass `check`."""
        with self._connected(), _reporting_lost_scheduler():
            # An adaptive cluster starts no worker until it has a task.
            dummy_task = self.client.submit(int, pure=False)
            try:
                while not self.count_threads():
                    self.stop_if_cancelled()
                    time.sleep(0.1)
            finally:
                dummy_task.release()
            self._check_workers_code()
            answers = self.client.run(check, on_error="return") if check else {}
        for worker, answer in answers.items():
            if isinstance(answer, RunError | InputError):
                raise RunError(f"{worker}: {answer}")

    def _check_workers_code(self) -> None:
        """Raise RunError unless every worker that is there just now has our code."""
        # A worker that dies just now is no reason to stop, so errors are ignored.
        for worker, code in self.client.run(_code_reporter(), on_error="ignore").items():
            require_same_code(Code(*code), THIS_CODE, f"worker {worker}")

    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        with self._connected():
            window = _Window(self.client, task, shared)
            try:
                self._keep_window_full(window, iter(items), receive)
            except (ImportError, AttributeError, TypeError):
                # These are how a task fails to load on a worker that joined late with other code.
                with suppress(OSError):
                    self._check_workers_code()
                raise
            finally:
                window.release()

    def _keep_window_full(self, window: "_Window", items: Iterator[Any], receive: Receiver) -> None:
        """Submit items as the window has room, and pass on their results, until all are done."""
        backlog = 0
        while True:
            self.stop_if_cancelled()
            with _reporting_lost_scheduler():
                window_size = 3 * self.count_threads() + 1 + backlog
                # Stalled tasks are moved only if some running worker could take them.
                window.resubmit_stalled(
                    self.state.stalled_keys if self.state.threads else frozenset()
                )
                for item in islice(items, max(window_size - len(window.pending), 0)):
                    window.submit(item)
            if not window.pending:
                return
            for item, result in window.next_result():
                receive(item, result)
                backlog = min(backlog + _BACKLOG_PER_RESULT, _MOST_BACKLOG)

    def count_threads(self) -> int:
        """Return the threads of the running workers, asking the scheduler at most once a second.

        While there are none, this warns once, and raises RunError after `wait` seconds.
        """
        now = time.monotonic()
        if now - self._polled_at > 1:
            self.state, self._polled_at = self._poll_scheduler(), now
        if self.state.threads:
            self._idle_since, self._has_warned = float("inf"), False
            return self.state.threads
        self._idle_since = min(self._idle_since, now)
        paused = f" but {self.state.paused} paused for lack of memory" if self.state.paused else ""
        if now - self._idle_since > self.wait:
            hint = "give them more" if paused else "start some"
            raise RunError(f"the scheduler had no workers{paused} for {self.wait:g} s; {hint}")
        if now - self._idle_since > _QUIET_SECONDS and not self._has_warned:
            self._has_warned = True
            message = f"the scheduler has no workers{paused}; waiting up to {self.wait:g} s for one"
            warnings.warn(message, TranslocatorWarning, stacklevel=2)
        return 0

    def _poll_scheduler(self) -> _ClusterState:
        """Ask the scheduler for the present state of its workers."""

        def state(dask_scheduler: Any) -> Any:
            not_running = set(dask_scheduler.workers.values()) - dask_scheduler.running
            return (
                sum(worker.nthreads for worker in dask_scheduler.running),
                sum(worker.status.name == "paused" for worker in not_running),
                frozenset(t.key for w in not_running for t in w.processing),
            )

        with self._connected():
            return _ClusterState(*self.client.run_on_scheduler(state))


class _Window:
    """The tasks that were submitted, and whose results have not yet been received."""

    def __init__(self, client: Any, task: Task, shared: Any) -> None:
        # For each Dask future, its item and how often that item's task was lost.
        self.pending: dict[Any, tuple[Any, int]] = {}
        self._client, self._task, self._shared = client, task, shared
        # Dask's callbacks put each future here as it ends.
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # The future of the value that all tasks share, which is sent to the cluster only once.
        self._shared_future: Any = None
        # By key, when each task was first seen waiting on a worker that is not running.
        self._stalled_since: dict[str, float] = {}

    def submit(self, item: Any, losses: int = 0) -> None:
        """Submit the task for an item, which has been lost `losses` times so far."""
        from distributed.protocol.pickle import dumps

        def translocator_task(pickled_call: bytes, shared: Any) -> Any:
            return pickle.loads(pickled_call)(shared)

        if self._shared_future is None:
            # A task, unlike scattered data, is made again if its worker dies. Dask warns if the
            # value is large, and would have us scatter it. The lock is held only while the value is
            # queued, since `submit` does not wait for the scheduler.
            pickled = dumps(self._shared)
            with WARNING_FILTERS_LOCK, warnings.catch_warnings(action="ignore"):
                self._shared_future = self._client.submit(pickle.loads, pickled, pure=False)
        call = dumps(partial(_run_if_same_code, THIS_CODE, self._task, item))
        future = self._client.submit(translocator_task, call, self._shared_future, pure=False)
        self.pending[future] = item, losses
        future.add_done_callback(self._ended.put)

    def resubmit_stalled(self, stalled_keys: frozenset[str]) -> None:
        """Submit again the tasks that have long waited on a paused worker.

        Dask would leave them there. `stalled_keys` names the tasks that are waiting so just now.
        """
        now = time.monotonic()
        self._stalled_since = {key: self._stalled_since.get(key, now) for key in stalled_keys}
        stuck = {key for key, since in self._stalled_since.items() if now - since > _QUIET_SECONDS}
        if not stuck:
            return
        if self._shared_future is not None and self._shared_future.key in stuck:
            # Every task needs the shared value, so that is sent again and all are resubmitted.
            self._shared_future = None
            stuck = {future.key for future in self.pending}
        for future in [future for future in self.pending if future.key in stuck]:
            future.release()
            self.submit(*self.pending.pop(future))

    def next_result(self) -> list[tuple[Any, Any]]:
        """Wait up to a second for a task to end, and return [(item, result)] or else [].

        A task that was lost with its worker is submitted again, up to `_MOST_LOSSES` times. An
        error that the task itself raised is raised here.
        """
        from distributed import KilledWorker

        try:
            future = self._ended.get(timeout=1)
        except queue.Empty:
            return []
        if future not in self.pending:  # It stalled, and its item was submitted again.
            return []
        item, losses = self.pending.pop(future)
        with _reporting_lost_scheduler():
            try:
                error = future.exception(timeout=_SECONDS_FOR_A_RESULT)
                if error is None:
                    return [(item, future.result(timeout=_SECONDS_FOR_A_RESULT))]
                # A worker dies of pre-emption more often than through any fault of the task.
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
        # The task's own error is raised out here, or an OSError would be blamed on the scheduler.
        raise error

    def release(self) -> None:
        """Give up all pending tasks and the shared value, so that the scheduler forgets them."""
        for future in self.pending:
            future.release()
        self._shared_future = None


def _code_reporter() -> Callable[[], tuple[str, str]]:
    """Return a function that gives the fields of `Code` for whichever process it is sent to."""

    def installed_code() -> tuple[str, str]:
        try:
            version = __import__("translocator").__version__
        except (ImportError, AttributeError):
            return "no copy", "none"
        try:
            from translocator.execution.code_identity import THIS_CODE
        except Exception as error:
            # An earlier copy has no such module. Any other failure is a library's.
            is_earlier = str(getattr(error, "name", "")).startswith("translocator")
            return version if is_earlier else f"a broken copy ({error})", "none"
        return version, THIS_CODE.digest

    return installed_code


def _run_if_same_code(code: Code, task: Task, item: Any, shared: Any) -> Any:
    """Run a task on a worker, after checking that the worker has the client's `code`.

    Workers may join at any time, so checking them all at the start is not enough.
    """
    require_same_code(THIS_CODE, code, "a worker")
    return task(shared, item)


@contextmanager
def _reporting_lost_scheduler() -> Iterator[None]:
    """Turn the errors that a broken connection to the scheduler causes into a RunError."""
    from distributed.client import ClosedClientError

    try:
        yield
    except (CancelledError, ClosedClientError, OSError) as error:
        cause = str(error) or type(error).__name__
        raise RunError(f"lost the Dask scheduler ({cause})") from error
