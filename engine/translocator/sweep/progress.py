"""A progress bar on stderr, or occasional lines where stderr is a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TimeRemainingColumn,
)

_SECONDS_BETWEEN_LINES = 30


@contextmanager
def progress_bar(
    label: str, total: int, done: int, shown: bool, unit: str = "blocks"
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each number of finished blocks."""
    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), MofNCompleteColumn(), unit
    remaining = TimeRemainingColumn(elapsed_when_finished=True)
    bar = Progress(label, *columns, remaining, console=console, refresh_per_second=4)
    task = bar.add_task(label, total=total, completed=done)
    last_line = time.monotonic()

    def advance(blocks: int) -> None:
        nonlocal last_line
        bar.advance(task, min(blocks, total - bar.tasks[0].completed))
        if not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            console.print(bar.get_renderable())

    if not shown:
        yield lambda blocks: None
        return
    with bar:
        yield advance
