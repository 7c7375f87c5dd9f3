"""Cancelling compiled kernels that run in other threads, so that Ctrl-C stops a long solve.

Python handles a signal only between its own instructions, and so never inside a kernel. Long work
therefore runs in a pool of threads while the main thread waits. Each kernel works in a NumPy record
and polls that record's field `cancelled`, which the main thread sets on Ctrl-C.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from translocator.errors import Cancelled

# In a thread of a cancellable pool, the attribute `cancellation` is the pool's `_Cancellation`.
_thread_state = threading.local()


class _Cancellation:
    """The cancellation flag of one pool, and the records through which it reaches the kernels."""

    def __init__(self) -> None:
        self.is_set = False
        # The records that each thread registered last, by the thread's identifier.
        self.records: dict[int, NDArray[Any]] = {}

    def set(self) -> None:
        """Cancel the running kernels, and any that the pool's threads start later."""
        self.is_set = True
        # The list is a copy, since other threads may register records meanwhile.
        for records in list(self.records.values()):
            records["cancelled"] = True


@contextmanager
def cancellable_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool of threads whose kernels are cancelled if the block ends with an exception.

    After Ctrl-C the running kernels are cancelled at once. After an ordinary error, the tasks that
    have begun are left to finish first. Either way, the tasks that have not begun are dropped.
    """
    cancellation = _Cancellation()
    pool = ThreadPoolExecutor(
        workers, initializer=lambda: setattr(_thread_state, "cancellation", cancellation)
    )
    try:
        try:
            yield pool
        except Exception:
            pool.shutdown(cancel_futures=True)
            raise
    # This also catches a Ctrl-C that comes during the wait just above.
    except BaseException:
        cancellation.set()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


def cancellable(records: NDArray[Any]) -> NDArray[Any]:
    """Register a kernel's records with this thread's pool, so that it can be cancelled.

    Return the same records. In a thread that is not in a cancellable pool, nothing is registered.
    """
    if cancellation := getattr(_thread_state, "cancellation", None):
        cancellation.records[threading.get_ident()] = records
        if cancellation.is_set:
            records["cancelled"] = True
    return records


def raise_if_cancelled() -> None:
    """Raise `Cancelled` if this thread's pool has been cancelled.

    Call this after a kernel, because a cancelled kernel leaves results that mean nothing.
    """
    if getattr(_thread_state, "cancellation", None) and _thread_state.cancellation.is_set:
        raise Cancelled("the work was interrupted")
