"""What every way of running tasks offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from translocator.errors import Cancelled, not_allowed

# Called with what all tasks share and with one item. It may run twice.
Task = Callable[[Any, Any], Any]
Receiver = Callable[[Any, Any], None]
# Asked between tasks whether to stop.
Cancel = Callable[[], object] | None


class Executor(ABC):
    # Whether a task costs enough to be worth several blocks.
    is_remote = False

    def __init__(self, cancel: Cancel = None) -> None:
        if cancel is not None and not callable(cancel):
            raise not_allowed("cancel", cancel, "a function that says whether to stop")
        self._cancel = cancel

    def stop_if_cancelled(self) -> None:
        if self._cancel is not None and self._cancel():
            raise Cancelled("the work was cancelled")

    @abstractmethod
    def count_threads(self) -> int:
        """How many tasks can run at once."""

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
