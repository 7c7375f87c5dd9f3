"""This module compiles every kernel for the `compile` command, and puts the outcome into words."""

import time

from translocator.analysis.compiling.kernel_building import build_kernels, cache_folder
from translocator.wording import duration


def compile_and_describe(workers: int | None) -> str:
    """Compile what the cache lacks in `workers` processes, and return what was done, and where."""
    started, folder = time.monotonic(), cache_folder()
    if parts := build_kernels(workers, progress=True):
        seconds = time.monotonic() - started
        outcome = f"Compiled the kernels for {', '.join(parts)} in {duration(seconds)}."
    else:
        outcome = "Every kernel was compiled already."
    return f"{outcome}\nThe cache is in {folder}"
