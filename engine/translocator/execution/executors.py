"""The interface that every way of running tasks offers, be it local threads or a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from translocator.errors import Cancelled, not_allowed

# A task is called as task(shared, item), where `shared` is the same for all items. It may be run
# twice for one item, so that must do no harm.
Task = Callable[[Any, Any], Any]
# A receiver is called as receive(item, result).
Receiver = Callable[[Any, Any], None]
# This callback is called between tasks, and returns a true value to stop the work.
Cancel = Callable[[], object] | None


class Executor(ABC):
    """Runs a task for each of many items, and hands the results back to the calling thread."""

    # Whether tasks go to other processes, which costs enough to be worth grouping small ones.
    is_remote = False

    def __init__(self, cancel: Cancel = None) -> None:
        if cancel is not None and not callable(cancel):
            raise not_allowed("cancel", cancel, "a function that says whether to stop")
        self._cancel = cancel

    def stop_if_cancelled(self) -> None:
        """Raise `Cancelled` if the user's `cancel` callback asks to stop."""
        if self._cancel is not None and self._cancel():
            raise Cancelled("the work was cancelled")

    @abstractmethod
    def count_threads(self) -> int:
        """Return how many tasks can run at once."""

    @abstractmethod
    def run(self, task: Task, shared: Any, items: Iterable[Any], receive: Receiver) -> None:
        """Run `task(shared, item)` for every item, taking the items lazily.

        `receive(item, result)` is called in this thread as each task ends, in any order.
        """

    def check_workers(self, check: Callable[[], None] | None = None) -> None:  # noqa: B027
        """Raise unless every worker has this code of the package and passes `check`."""
