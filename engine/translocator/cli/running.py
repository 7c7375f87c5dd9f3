"""`run`: filling a store, or estimating what that takes."""

import shlex
import time
from pathlib import Path

from translocator.cli.inputs import connected, interruptible
from translocator.cli.wording import counted, disk_size, duration
from translocator.errors import InputError
from translocator.sweep.blocks import plan_blocks
from translocator.sweep.estimate import estimate
from translocator.sweep.executors import executor_for, thread_count
from translocator.sweep.reading import dataset_of
from translocator.sweep.run import HOW_TO_RESUME, check_runnable, fill, open_for_run
from translocator.sweep.storage import storage_at
from translocator.sweep.store import Store
from translocator.sweep.study import Study


def run_study(
    study: Study,
    place: str,
    workers: int | None,
    scheduler: str | None,
    part: tuple[int, int] | None,
    overwrite: bool,
    wait: float,
) -> None:
    if scheduler is not None and (workers is not None or part is not None):
        raise InputError("--scheduler does not go with --workers or --part; give one of them")
    advice = HOW_TO_RESUME + (" Leave out --overwrite." if overwrite else "")
    started = time.monotonic()
    with connected(scheduler) as client, interruptible(advice):
        executor = executor_for(client, workers, wait)
        store = open_for_run(study, place, overwrite, part, None, executor)
        computed = fill(store, executor, part, progress=True, advice=advice)
    done = store.finished()
    print(f"Computed {counted(computed, 'block')} in {duration(time.monotonic() - started)}.")
    if not done.all():
        print(f"{place} has {done.sum():,} of {len(done):,} blocks; other parts hold the rest.")
        return
    print(f"{place} is complete: {counted(study.cells, 'cell')}.")
    _draw_plots(study, store, place)


def _draw_plots(study: Study, store: Store, place: str) -> None:
    if not study.plots:
        if len(axes := list(study.axes)) == 2 and "n_males" in study.variables:
            command = f"translocator plot {shlex.quote(place)} --x {axes[0]} --y {axes[1]}"
            print(f"Draw it with: {command} --out phase.png")
        return
    from translocator.cli.drawing import draw_map  # Matplotlib is slow to load.

    # Beside a local store, and in the working folder for one on S3.
    beside = Path(place.rstrip("/").rpartition("/")[2]) if "://" in place else Path(place)
    beside = beside if beside.name else Path(store.storage.url)
    for number, plot in enumerate(study.plots, 1):
        suffix = f"-{number}" if len(study.plots) > 1 else ""
        name = f"{beside.name.removesuffix('.zarr')}{suffix}.png"
        draw_map(dataset_of(store, complete=True), beside.with_name(name), **plot)


def print_estimate(
    study: Study, place: str, workers: int | None, part: tuple[int, int] | None, overwrite: bool
) -> None:
    check_runnable(study, overwrite, part)
    threads = thread_count(workers)
    store = None if overwrite else Store.find_for(storage_at(place), study, overwrite=False)
    blocks = plan_blocks(study) if store is None else store.blocks
    index, parts = part or (1, 1)
    own = len(range(index - 1, blocks.count, parts))
    missing = own if store is None else own - int(store.finished()[index - 1 :: parts].sum())
    cost = estimate(study, blocks)
    seconds = cost.core_seconds * missing / blocks.count
    shape = " × ".join(f"{size:,} {name}" for name, size in study.sizes.items())
    print(f"Cells:   {study.cells:,}" + (f" ({shape})" if shape else ""))
    print(f"Blocks:  {blocks.count:,}, with {missing:,} to compute")
    at_once = max(min(threads, missing), 1)
    print(f"Time:    about {duration(seconds / at_once)} on {counted(at_once, 'core')} like these")
    print(f"Disk:    about {disk_size(cost.disk_bytes)}")
    print("Time and disk are estimates from a sample of cells. Nothing was written.")
