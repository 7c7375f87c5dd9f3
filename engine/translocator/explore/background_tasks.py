"""Background tasks for a page of the app, of which only the latest one matters.

A task's work is a generator. It yields results to show, and None while it waits, and it is
cancelled by being closed.
"""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any

from bokeh.document import Document

from translocator.report.views.pictures import PATIENCE

Work = Callable[[], Generator[Any, None, None]]


class TaskRunner:
    """Runs one task at a time in a thread. A newer task cancels the one that is running.

    The older task is first given a moment to finish, so that a slider which is being dragged still
    gets pictures on its way. `on_error` is given a task's exception, unless a newer task is
    waiting.
    """

    def __init__(self, document: Document, on_error: Callable[[Exception], None]) -> None:
        self._document, self._on_error = document, on_error
        self._lock = threading.Lock()
        self._is_running = False
        # The one task that is waiting, as the arguments of `start`.
        self._next: tuple[Work, Callable[[Any], None]] | None = None

    def start(self, work: Work, show: Callable[[Any], None]) -> None:
        """Make this the next task. `show` gets each result but None, in the page's own thread."""
        with self._lock:
            self._next = work, show
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._run_tasks, daemon=True).start()

    def stop(self, session: object) -> None:
        """Cancel any running task, by starting an empty one. Bokeh passes the closed `session`."""
        self.start(_no_work, print)

    def _run_tasks(self) -> None:
        """Run the waiting task, again and again until none is waiting."""
        while True:
            with self._lock:
                task, self._next = self._next, None
                self._is_running = task is not None
            if task is None:
                return
            try:
                self._run_task(*task)
            except Exception as error:
                if self._next is None:
                    self._post(partial(self._on_error, error))

    def _run_task(self, work: Work, show: Callable[[Any], None]) -> None:
        """Show a task's results until it ends, or until it has had its moment and another waits.

        That moment is a little over `PATIENCE`, after which a slow view yields its first coarse
        picture.
        """
        started = time.monotonic()
        with closing(work()) as results:
            for result in results:
                if result is not None:
                    self._post(partial(show, result))
                if self._next is not None and time.monotonic() - started > 1.2 * PATIENCE:
                    return

    def _post(self, action: Callable[[], None]) -> None:
        """Have the page's own thread call `action`, since no other thread may change the page."""
        if self._document.session_context is not None:  # The page may have been closed.
            self._document.add_next_tick_callback(action)


def _no_work() -> Generator[None, None, None]:
    yield None
