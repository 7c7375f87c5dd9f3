"""Stopping kernels that run in other threads, so that Ctrl-C is obeyed within a long solve.

Python handles a signal only between its own instructions. So long work runs in a pool while the
main thread waits, and the kernels poll the field `cancelled` of the record that they work in.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from translocator.errors import Cancelled

_thread = threading.local()


class _Cancellation:
    def __init__(self) -> None:
        self.is_set = False
        # The latest of each thread.
        self.records: dict[int, NDArray[Any]] = {}

    def set(self) -> None:
        self.is_set = True
        for records in list(self.records.values()):
            records["cancelled"] = True


@contextmanager
def cancellable_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """After Ctrl-C its kernels are halted. After an error, tasks that have begun may finish."""
    halt = _Cancellation()
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_thread, "halt", halt))
    try:
        try:
            yield pool
        except Exception:
            pool.shutdown(cancel_futures=True)
            raise
    except BaseException:
        halt.set()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


def cancellable(records: NDArray[Any]) -> NDArray[Any]:
    """Let this thread's pool, if it has one, halt the kernel that is given these records."""
    if halt := getattr(_thread, "halt", None):
        halt.records[threading.get_ident()] = records
        if halt.is_set:
            records["cancelled"] = True
    return records


def raise_if_cancelled() -> None:
    """Call it after a kernel: one that was halted leaves results that mean nothing."""
    if getattr(_thread, "halt", None) and _thread.halt.is_set:
        raise Cancelled("the work was interrupted")
