"""Work that runs beside a page, of which only the latest matters."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any

from bokeh.document import Document

from translocator.report.views.pictures import PATIENCE

Work = Callable[[], Generator[Any, None, None]]


class Errands:
    """One thread at a time. A newer errand halts the one before, once that has had a moment.

    So a slider that is dragged still gets pictures on its way.
    """

    def __init__(self, document: Document, fail: Callable[[Exception], None]) -> None:
        self._document, self._fail = document, fail
        self._lock, self._is_running = threading.Lock(), False
        self._next: tuple[Work, Callable[[Any], None]] | None = None

    def start(self, work: Work, show: Callable[[Any], None]) -> None:
        """`show` gets all that the work yields but None, in the page's own thread."""
        with self._lock:
            self._next = work, show
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._run, daemon=True).start()

    def stop(self, session: object) -> None:
        self.start(_nothing, print)

    def _run(self) -> None:
        while True:
            with self._lock:
                errand, self._next = self._next, None
                self._is_running = errand is not None
            if errand is None:
                return
            try:
                self._do(*errand)
            except Exception as error:
                if self._next is None:
                    self._post(partial(self._fail, error))

    def _do(self, work: Work, show: Callable[[Any], None]) -> None:
        started = time.monotonic()
        with closing(work()) as results:
            for result in results:
                if result is not None:
                    self._post(partial(show, result))
                if self._next is not None and time.monotonic() - started > 1.2 * PATIENCE:
                    return

    def _post(self, action: Callable[[], None]) -> None:
        if self._document.session_context is not None:  # The page may have been closed.
            self._document.add_next_tick_callback(action)


def _nothing() -> Generator[None, None, None]:
    yield None
