"""`run`: filling a store, and then drawing the study's plots."""

from pathlib import Path
from typing import Any

import translocator as tl
from translocator.cli.inputs import connected, interruptible
from translocator.cli.remedies import in_words, quoted
from translocator.errors import InputError, Remedy
from translocator.paths import user_path
from translocator.report.runs import Tally, outcome_in_words
from translocator.report.wording import sentence


def run_study(study: tl.Study, place: str, scheduler: str | None, **options: Any) -> None:
    """`options` are those of `translocator.run`."""
    if scheduler is not None and (options["workers"] is not None or options["part"] is not None):
        message = "--scheduler does not go with --workers or --part; give one of them"
        raise InputError(message, key="--scheduler", value=scheduler, allowed="only by itself")
    remedy = Remedy.RESUME_WITHOUT_OVERWRITE if options["overwrite"] else Remedy.RESUME
    advice = f"{sentence(in_words(remedy))}."
    with connected(scheduler) as client, interruptible(advice), Tally() as tally:
        tl.run(study, place, client=client, progress=tally, **options)
    found = tl.status(place)
    print(tally, outcome_in_words(place, found), sep="\n")
    if found.complete:
        _draw_plots(study, place)


def _draw_plots(study: tl.Study, place: str) -> None:
    if not study.plots:
        if len(axes := list(study.axes)) == 2 and "n_males" in study.variables:
            command = f"translocator plot {quoted(place)} --x {axes[0]} --y {axes[1]}"
            print(f"Draw it with: {command} --out phase.png")
        return
    from translocator.report.figures import save_map  # Matplotlib is slow to load.

    # Beside a local store, and in the working folder for one on S3.
    beside = Path(place.rstrip("/").rpartition("/")[2]) if "://" in place else user_path(place)
    beside = beside if beside.name else beside.absolute()
    maps = tl.open(place)
    for number, plot in enumerate(study.plots, 1):
        suffix = f"-{number}" if len(study.plots) > 1 else ""
        path = beside.with_name(f"{beside.name.removesuffix('.zarr')}{suffix}.png")
        save_map(maps, path, **plot)
        print(f"Wrote {path}")
