"""This module holds what the commands that run a job share: the study, `--out` and the run flags.

A *job* is work over a study's cells, which can be done in memory or into a store. With `--part`, it
is split among several runs that fill the same store.
"""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import connected, interruptible, load_study
from translocator.cli.hints import hint_in_words
from translocator.cli.run_flags import RunFlags
from translocator.errors import Hint, InputError, warn
from translocator.paths import user_path
from translocator.report.answers.run_report import (
    CountingProgressBar,
    estimate_in_words,
    outcome_in_words,
    report_from_one_part,
)
from translocator.wording import capitalised


@dataclass(frozen=True)
class Request:
    """The arguments that `run`, `sensitivity`, `decide` and other jobs have in common.

    In its methods, `function` names the public function that does the work, and `options` holds
    that function's own arguments. `study` may be the place of a store, for the function to read.
    """

    # The path of the study file, or of a store.
    source: str
    # Each `--set KEY=VALUE`.
    settings: list[str] | None
    # The store, folder or file for the results. It is empty if none was named.
    out: str
    flags: RunFlags = field(default_factory=RunFlags)

    @property
    def names_a_store(self) -> bool:
        """Whether `out` can only mean a store, and not a folder of files."""
        return (
            self.out.rstrip("/\\").endswith(".zarr") or "://" in self.out or bool(self.flags.part)
        )

    @property
    def default_store(self) -> str:
        """The store to use if none is named: STUDY.zarr, in the current folder."""
        return f"{Path(self.source).stem}.zarr"

    @property
    def figure_stem(self) -> Path:
        """The path that the store's figures are named after: the store's own, without ".zarr".

        For a store on S3, it is that name in the current folder.
        """
        is_remote = "://" in self.out
        path = (
            Path(posixpath.basename(posixpath.normpath(self.out)))
            if is_remote
            else user_path(self.out)
        )
        path = path if path.name else path.absolute()
        return path.parent / path.name.removesuffix(".zarr")

    def study(self, with_plots: bool = False) -> tl.Study:
        """Load the study. If the file of its draws is gone, they come from the store in `out`."""
        store, wait = self.out or None, self.flags.wait
        return load_study(self.source, self.settings, with_plots=with_plots, store=store, wait=wait)

    def warn_if_scheduler_is_given(self, why_unused: str) -> None:
        """Warn that `--scheduler`, if it was given, is not used for this work, and say why."""
        if self.flags.scheduler is not None:
            warn(f"--scheduler is not used: {why_unused}")

    def print_estimate(
        self, study: tl.Study | str, function: str, in_store: bool, options: dict[str, Any]
    ) -> None:
        """Print the time and disk that the work would take, in the store `out` if `in_store`."""
        self.warn_if_scheduler_is_given(
            "a dry run connects to no cluster; for one of N threads, give --workers N in its place"
        )
        store = self.out if in_store else None
        cost = tl.estimate(study, store, analysis=function, **self.flags.keywords, **options)
        print(estimate_in_words(cost))

    def run_into_store(
        self,
        study: tl.Study | str,
        function: str,
        options: dict[str, Any],
        report: Callable[[xr.Dataset], None],
    ) -> None:
        """Do the work into the store `out` and, if that completes it, `report` on its results.

        Of the parts that find the store complete, only one calls `report`.
        """
        flags, keywords = self.flags, self.flags.keywords
        if flags.scheduler is not None and (flags.workers is not None or flags.part is not None):
            message = "--scheduler does not go with --workers or --part; give one of them"
            raise InputError(
                message, key="--scheduler", value=flags.scheduler, allowed="only by itself"
            )
        hint = Hint.RESUME_WITHOUT_OVERWRITE if flags.overwrite else Hint.RESUME
        advice = f"{capitalised(hint_in_words(hint))}."
        with (
            connected(flags.scheduler) as client,
            interruptible(advice),
            CountingProgressBar() as bar,
        ):
            work = getattr(tl, function)
            work(study, store=self.out, client=client, progress=bar, **keywords, **options)
        status = tl.status(self.out, wait=flags.wait)
        print(bar, outcome_in_words(self.out, status), sep="\n")
        if not status.complete:
            return

        def write() -> None:
            report(tl.open(self.out, wait=flags.wait))

        if flags.part is None:
            write()
        elif other := report_from_one_part(
            self.out, flags.wait, flags.part, repr(getattr(study, "plots", ())), write
        ):
            print(f"{other} To write them again, run the command without --part.")

    def run_in_memory(
        self, study: tl.Study | str, function: str, advice: str, options: dict[str, Any]
    ) -> xr.Dataset:
        """Do the work without a store, and return its result. `advice` is printed after Ctrl-C."""
        with connected(self.flags.scheduler) as client, interruptible(advice):
            work = getattr(tl, function)
            result: xr.Dataset = work(
                study, client=client, progress=True, **self.flags.keywords, **options
            )
        return result
