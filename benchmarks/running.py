"""Whole commands and runs: start-up, workers, memory, and the cost of scheduling."""

import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from distributed import Client, LocalCluster

import translocator as tl
from benchmarks.measuring import Stopwatch, command, fastest, print_table, seconds, short, times
from translocator.execution.cluster import Cluster
from translocator.store.running import filling
from translocator.store.running.filling import MOST_BLOCKS_IN_TASK

SWEEPS = Path(__file__).parent.parent / "sweeps"
_STUDY = """
phi = {{ start = 0, stop = 60, num = {side} }}
mu = {{ start = 1, stop = 60, num = {side} }}
female = {{ returns = "saturating", packaging = 0.05, scale = 1.5, exponent = 3.1 }}
[male]
returns = "saturating"
packaging = {{ start = 0.025, stop = 0.075, num = {costs} }}
scale = 6
exponent = 1.1
"""


def write_study(folder: Path, side: int, costs: int) -> Path:
    path = folder / f"{side}-{costs}.toml"
    path.write_text(_STUDY.format(side=side, costs=costs))
    return path


def start_up(tiny: bool) -> None:
    solve = partial(command, "solve", SWEEPS / "one_site.toml")
    helping, again = fastest([partial(command, "--help"), solve], 1 if tiny else 5)
    rows = [["`--help`", short(helping)], ["A repeated `solve`", short(again)]]
    if not tiny:
        with tempfile.TemporaryDirectory() as empty:
            first = solve(NUMBA_CACHE_DIR=empty).seconds
        rows.append(["The first `solve`, which compiles", short(first)])
    print_table("Start-up", ["Command", "Time"], rows)


def workers(tiny: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        study, store = write_study(Path(name), *((30, 2) if tiny else (1000, 100))), Path(name, "s")
        tl.solve(tl.Step(1, 1), tl.Step(1, 1), phi=1, mu=1)  # Loads the kernels.
        taken: dict[int, list[tuple[float, float, float]]] = {1: [], 2: []}
        for count in [1, 2] * (1 if tiny else 3):
            wall, busy = _timed_run(study, store, count)
            shutil.rmtree(store)
            whole = command("run", study, "--out", store, "--workers", count).seconds
            shutil.rmtree(store)
            taken[count].append((wall, 1 - busy / (count * wall), whole))
        cells = tl.Study.from_file(study).cells
    one, two = ((*min(runs)[:2], min(run[2] for run in runs)) for runs in taken.values())
    rows = [
        ["`tl.run`", short(one[0]), short(two[0]), times(one[0] / two[0])],
        ["Of that, outside solving and writing", f"{one[1]:.0%}", f"{two[1]:.0%}", ""],
        ["The command, with start-up", short(one[2]), short(two[2]), times(one[2] / two[2])],
    ]
    header = ["", "One worker", "Two", "Speed-up"]
    print_table(f"{cells:,} cells to disk", header, rows)


def _timed_run(study: Path, store: Path, count: int) -> tuple[float, float]:
    """The time of a run, and the time that its threads spend solving and writing."""
    watch = Stopwatch()
    with patch.object(filling, "write_block", watch.wrap(filling.write_block)):
        return seconds(lambda: tl.run(study, store, workers=count)), sum(watch.laps)


def scale(tiny: bool) -> None:
    side, rows = 30 if tiny else 1000, []
    with tempfile.TemporaryDirectory() as name:
        folder, store = Path(name), Path(name, "s")
        for costs in (2,) if tiny else (10, 100, 1000):
            shutil.rmtree(store, ignore_errors=True)
            used = command("run", write_study(folder, side, costs), "--out", store)
            disk = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
            sizes = f"{used.megabytes:,.0f} MB", f"{disk / 1e6:,.0f} MB"
            rows.append([f"`run`, {side * side * costs:,} cells", short(used.seconds), *sizes])
        for x, at in (("phi", "male_packaging=0.025"), ("male_packaging", "phi=0")):
            used = command(
                "plot", store, "--x", x, "--y", "mu", "--at", at, "--out", folder / "a.png"
            )
            rows.append(
                [f"`plot` of that at `{at}`", short(used.seconds), f"{used.megabytes:.0f} MB", ""]
            )
        shares = {name: _share_read(store, name, disk) for name in ("phi", "mu", "male_packaging")}
        shutil.rmtree(store)
        huge = write_study(folder, 10_000, 10_000)
        used = command("run", huge, "--out", store, "--dry-run")
        rows.append(
            ["`--dry-run`, 10¹² cells", short(used.seconds), f"{used.megabytes:.0f} MB", ""]
        )
        rows.append(["`run`, 10¹² cells: first block", short(_first_block(huge, store)), "", ""])
        print_table(
            "Large runs, as commands on all cores", ["", "Time", "Peak memory", "Disk"], rows
        )
        rows = [[f"Bytes read for a plane across `{k}`", f"{v:.1%}"] for k, v in shares.items()]
        rows.append(["Files at 10¹² cells", f"{tl.estimate(huge).files:,}"])
        print_table("The layout of those stores", ["", "Found"], rows)


def _share_read(store: Path, across: str, disk: int) -> float:
    """For all variables, at the worst of five points. It is what Linux counts for this process."""

    def bytes_read() -> int:
        return int(Path("/proc/self/io").read_text().split()[1])

    maps, shares = tl.open(store), []
    maps.isel(dict.fromkeys(maps.dims, 0)).compute()  # Whatever it imports is read now.
    for point in np.linspace(0, maps.sizes[across] - 1, 5).astype(int):
        before = bytes_read()
        maps.isel({across: point}).compute()
        shares.append((bytes_read() - before) / disk)
    return max(shares)


def _first_block(study: Path, store: Path) -> float:
    arguments = [sys.executable, "-m", "translocator", "run", study, "--out", store]
    start = time.perf_counter()
    with subprocess.Popen(arguments) as run:
        while not any(store.glob("progress/done/*/*")):
            if run.poll() is not None:
                raise RuntimeError("the run ended before its first block")
            time.sleep(0.02)
        run.kill()
        return time.perf_counter() - start


def scheduling(tiny: bool) -> None:
    """Client and scheduler share this process, so its processor time is the cost of both."""
    tasks = 20 if tiny else 3000
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        submit = partial(Cluster(client, 60).run, max, 0, receive=lambda *_: None)
        submit(range(10))
        start = time.process_time()
        submit(range(tasks))
        task = (time.process_time() - start) / tasks
    with tempfile.TemporaryDirectory() as name:
        study = write_study(Path(name), *((30, 2) if tiny else (1000, 20)))
        _timed_run(study, Path(name, "warm"), 1)
        block = _timed_run(study, Path(name, "s"), 1)[1] / tl.status(Path(name, "s")).blocks
    most = MOST_BLOCKS_IN_TASK
    rows = [
        ["Solving and writing a block", short(block)],
        ["Client and scheduler, for a task", short(task)],
        ["Estimated limit, a block to a task", f"{block / task:,.0f} worker threads"],
        [f"Estimated limit, {most} blocks to a task", f"{most * block / task:,.0f} worker threads"],
    ]
    print_table("When the scheduler becomes the limit", ["", "Cost"], rows)
