"""`run`: filling a store, and then drawing the study's plots."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import translocator as tl
from translocator.cli.argument_parsing import connected, interruptible
from translocator.cli.hints import in_words, quoted
from translocator.errors import Hint, InputError
from translocator.paths import user_path
from translocator.report.answers.run_report import Tally, outcome_in_words
from translocator.wording import sentence


def run_study(study: tl.Study, place: str, scheduler: str | None, **options: Any) -> None:
    """`options` are those of `translocator.run`."""
    if fill_store(partial(tl.run, study, place), place, scheduler, options):
        draw_plots(study, place)


def fill_store(
    work: Callable[..., object], place: str, scheduler: str | None, options: dict[str, Any]
) -> bool:
    """Do some work that takes the options of `run`. Returns whether its store is complete."""
    if scheduler is not None and (options["workers"] is not None or options["part"] is not None):
        message = "--scheduler does not go with --workers or --part; give one of them"
        raise InputError(message, key="--scheduler", value=scheduler, allowed="only by itself")
    remedy = Hint.RESUME_WITHOUT_OVERWRITE if options["overwrite"] else Hint.RESUME
    advice = f"{sentence(in_words(remedy))}."
    with connected(scheduler) as client, interruptible(advice), Tally() as tally:
        work(client=client, progress=tally, **options)
    found = tl.status(place)
    print(tally, outcome_in_words(place, found), sep="\n")
    return found.complete


def beside(place: str) -> Path:
    """What a store's figures are named after: itself, or for one on S3 its name here."""
    path = Path(place.rstrip("/").rpartition("/")[2]) if "://" in place else user_path(place)
    return path if path.name else path.absolute()


def draw_plots(study: tl.Study, place: str) -> None:
    if not study.plots:
        axes = [name for name, points in study.axes.items() if points.dtype != object]
        if len(axes) == len(study.axes) == 2 and "n_males" in study.variables:
            command = f"translocator plot {quoted(place)} --x {axes[0]} --y {axes[1]}"
            print(f"Draw it with: {command} --out phase.png")
        return
    from translocator.report.formats.map_files import save_map  # Matplotlib is slow to load.

    maps, store = tl.open(place), beside(place)
    for number, plot in enumerate(study.plots, 1):
        suffix = f"-{number}" if len(study.plots) > 1 else ""
        path = store.with_name(f"{store.name.removesuffix('.zarr')}{suffix}.png")
        save_map(maps, path, **plot)
        print(f"Wrote {path}")
