"""Filling Numba's cache with every kernel, by solving small problems in several processes."""

import os
import pkgutil
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from importlib import import_module
from pathlib import Path

from translocator.analysis.compiling import small_problems
from translocator.errors import RunError, note, warn
from translocator.execution.progress import ProgressOption, tracking
from translocator.execution.threads import Threads
from translocator.kernels.compiling import INTERPRETED
from translocator.kernels.fallback import Kernel

_KERNELS = "translocator.kernels"
_CHOOSE_A_FOLDER = "set NUMBA_CACHE_DIR to a folder that can be written, and has room"


def every_kernel() -> list[Kernel]:
    """Return every entry point in the package `kernels`."""
    modules = pkgutil.walk_packages(import_module(_KERNELS).__path__, f"{_KERNELS}.")
    # Numba's hooks may not import, and hold no kernel.
    names = [module.name for module in modules if not module.name.endswith(("caching", "linking"))]
    values = (value for name in names for value in vars(import_module(name)).values())
    return list(dict.fromkeys(value for value in values if isinstance(value, Kernel)))


def cache_folder() -> Path:
    """Return the folder within which the kernels are cached, or raise if none can be written."""
    if INTERPRETED:
        raise RunError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    folders = [kernel.stats.cache_path for kernel in every_kernel()]
    if None in folders:
        raise RunError(f"the compile cache cannot be written anywhere; {_CHOOSE_A_FOLDER}")
    folder = Path(os.path.commonpath(folders)).resolve()
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and not folder.is_relative_to(Path(chosen).resolve()):
        warn(f"NUMBA_CACHE_DIR is {chosen}, which cannot be written, so the cache is in {folder}")
    return folder


def build_kernels(workers: int | None, progress: ProgressOption) -> list[str]:
    """Compile what the cache lacks, and return the names of the small problems that needed that.

    At most `workers` processes run at once, and by default one for each core.
    """
    processes = Threads(workers).count_threads()
    uncompiled = _run_small_problems()
    if not uncompiled:
        return []
    note("compiling takes about 10 to 30 s for each part, with one part on each core")
    builds: dict[str | None, Future[object]] = {}

    def build(name: str) -> None:
        if earlier := builds.get(small_problems.SMALL_PROBLEMS[name].after):
            earlier.result()
        _run_small_problems(name)

    pool = ThreadPoolExecutor(processes)
    try:
        with tracking(progress, "Compiling", len(uncompiled), unit="parts") as advance:
            for name in uncompiled:
                builds[name] = pool.submit(build, name)
            for finished in as_completed(builds.values()):
                finished.result()
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    # A kernel ignores a failure to save it, so only loading it shows that it was saved.
    if unsaved := _run_small_problems():
        message = f"the compile cache could not be written for {', '.join(unsaved)}"
        raise RunError(f"{message}; {_CHOOSE_A_FOLDER}")
    return uncompiled


def _run_small_problems(*arguments: str) -> list[str]:
    """Run the program `small_problems` in a new process, and return the lines that it prints."""
    # With -P and this process's own path, it imports the same copy of the package as we did.
    command = [sys.executable, "-P", "-m", small_problems.__name__, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run(command, env=environment, capture_output=True, errors="replace")
    if ended.returncode < 0:
        raise RunError(
            f"compiling was stopped by signal {-ended.returncode}; if memory ran out, "
            "use fewer workers"
        )
    if ended.returncode:
        last_line = ended.stderr.strip().rpartition("\n")[2]
        raise RunError(f"compiling failed: {last_line}")
    return ended.stdout.splitlines()
