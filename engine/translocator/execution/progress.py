"""Reporting progress to a callback, and the bar that `progress=True` stands for."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from html import escape
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import rich.progress
from rich.console import Console

from translocator.errors import is_quiet
from translocator.wording import duration

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_REDRAWS = 30, 0.25


class Progress(NamedTuple):
    """How far a stage of some work has come. A `progress` callback is given one at each step.

    It is called in the caller's own thread: first as the stage begins, then as each task ends.

    Parameters
    ----------
    stage : str
        What is being done, such as "Solving".
    done : int
        How many units are finished, including any that an earlier run finished.
    total : int
        How many units there are in all.
    unit : str
        What the units are, such as "blocks".

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=[2, 20], mu=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.run(study, folder, progress=print)
    Progress(stage='Solving', done=0, total=1, unit='blocks')
    Progress(stage='Solving', done=1, total=1, unit='blocks')
    """

    stage: str
    done: int
    total: int
    unit: str


# A `progress` argument is a callback, True for a bar, or False for no report.
ProgressOption: TypeAlias = Callable[[Progress], object] | bool


class _NotebookBar:
    """A bar in a notebook's output. It is plain HTML, since rich's bar would need ipywidgets."""

    def __init__(self, first: Progress) -> None:
        self._started = self._last_redraw = time.monotonic()
        self._first = self._latest = first
        # A notebook has IPython, though the package does not depend on it.
        display = import_module("IPython.display").display
        self._output: Any = display(self._in_each_format(""), raw=True, display_id=True)

    def update(self, progress: Progress) -> None:
        """Show the progress and the time left, unless the bar was redrawn just now."""
        self._latest, now = progress, time.monotonic()
        done = progress.done - self._first.done
        if done and now - self._last_redraw > _SECONDS_BETWEEN_REDRAWS:
            self._last_redraw = now
            left = (now - self._started) * (progress.total - progress.done) / done
            self._output.update(self._in_each_format(f", {duration(left)} left"), raw=True)

    def finish(self, failure: type[BaseException] | None, *_: object) -> None:
        """Show how far the work came, and how long it took or that it stopped."""
        ending = ", stopped" if failure else f" in {duration(time.monotonic() - self._started)}"
        self._output.update(self._in_each_format(ending), raw=True)

    def _in_each_format(self, ending: str) -> dict[str, str]:
        """Return the bar as HTML and as plain text, for the notebook to choose between."""
        stage, done, total, unit = self._latest
        count = f"{done:,}/{total:,} {unit}{ending}"
        bar = f'<progress value="{done}" max="{total}" style="width:16em"></progress>'
        html = f"<label>{escape(stage)} {bar} {escape(count)}</label>"
        return {"text/html": html, "text/plain": f"{stage} {count}"}


class ProgressBar(ExitStack):
    """A progress callback that shows one stage on stderr, until its `with` block ends.

    On a terminal or in a notebook it draws a live bar. If stderr is a log, it prints a line now and
    then.
    """

    def __init__(self) -> None:
        super().__init__()
        self._bar: rich.progress.Progress | _NotebookBar | None = None
        self._last_line = time.monotonic()

    def __call__(self, progress: Progress) -> None:
        if is_quiet():
            return
        bar = self._bar = self._bar or self._start(progress)
        if isinstance(bar, _NotebookBar):
            bar.update(progress)
            return
        bar.update(bar.task_ids[0], completed=progress.done)
        waited = time.monotonic() - self._last_line
        if not bar.console.is_terminal and waited > _SECONDS_BETWEEN_LINES:
            self._last_line += waited
            bar.console.print(bar.get_renderable())

    def _start(self, progress: Progress) -> rich.progress.Progress | _NotebookBar:
        """Start a bar for this stage, which stops when this context manager exits."""
        if (console := Console(stderr=True)).is_jupyter:
            in_notebook = _NotebookBar(progress)
            self.push(in_notebook.finish)
            return in_notebook
        bar = rich.progress.Progress(
            progress.stage,
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.MofNCompleteColumn(),
            progress.unit,
            rich.progress.TimeRemainingColumn(elapsed_when_finished=True),
            console=console,
            refresh_per_second=4,
        )
        bar.add_task(progress.stage, total=progress.total, completed=progress.done)
        if bar.console.is_terminal:
            return self.enter_context(bar)

        def print_last_line(failure: type[BaseException] | None, *_: object) -> None:
            """End the log with the bar, unless an error is about to say why the work stopped."""
            if failure is None:
                bar.console.print(bar.get_renderable())

        self.push(print_last_line)
        return bar


@contextmanager
def tracking(
    watcher: ProgressOption, stage: str, total: int, done: int = 0, unit: str = "blocks"
) -> Iterator[Callable[[int], None]]:
    """Yield a function `advance(units)`, to call whenever that many more units are finished.

    The watcher is told of the start, when `done` of `total` units are finished, and of each
    advance.
    """
    with ProgressBar() as bar:
        callback = watcher if callable(watcher) else bar if watcher else None

        def advance(units: int) -> None:
            nonlocal done
            done = min(done + units, total)
            if callback is not None:
                callback(Progress(stage, done, total, unit))

        advance(0)
        yield advance
