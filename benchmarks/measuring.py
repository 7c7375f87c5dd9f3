"""Timing, peak memory, and printing the results."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@contextmanager
def one_core() -> Iterator[None]:
    """`solve` uses the cores that its process may use, so allow it one."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The least time of each. They take turns, so that the machine's moods hit all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    output: str


# A child's rusage starts from its parent's peak, so each child reads its own from /proc.
_REPORT_PEAK = """
import atexit, pathlib, re, sys
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
"""


def in_process(code: str, *arguments: object, **environment: str) -> Usage:
    """Run Python code in a new process."""
    command = [sys.executable, "-c", _REPORT_PEAK + code, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        ended = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=os.environ | environment
        )
        elapsed = time.perf_counter() - start
        if ended.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read())
    output, _, kilobytes = ended.stdout.rstrip().rpartition("\n")
    return Usage(elapsed, int(kilobytes) * 1024 / 1e6, output)


COMMAND_LINE = "from translocator.cli import main; main()"


def command(*arguments: object, **environment: str) -> Usage:
    """Run `translocator` with these arguments."""
    return in_process(COMMAND_LINE, *arguments, **environment)


class Stopwatch:
    """Adds up the time that all threads spend in the functions it wraps."""

    def __init__(self) -> None:
        self.laps: list[float] = []

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            self.laps.append(time.perf_counter() - start)
            return result

        return timed


def short(time_taken: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if time_taken >= size:
            return f"{float(f'{time_taken / size:.3g}'):g} {unit}"
    return f"{time_taken / 1e-9:.0f} ns"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, as the manual holds it."""
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |", flush=True)
