"""`allocate`: one programme's answer for a committee, or a sweep of them into a store."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import translocator as tl
from translocator.cli.analysis_commands import Analysis
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible
from translocator.cli.run_command import draw_plots
from translocator.errors import InputError
from translocator.paths import user_path
from translocator.report.answers import programme_report
from translocator.report.answers.plan_report import check_table_file, files_read
from translocator.report.default_slices import middle_of, slice_in_words


def allocate_study(
    asked: Analysis, options: dict[str, Any], as_json: bool, plan: Path | None, alternatives: int
) -> None:
    """`options` go to `allocate`."""
    study = asked.study(with_plots=True)
    in_store = asked.names_a_store or study.cells > 1
    if plan and (in_store or study.uncertain):
        raise _does_not_go("--plan", "a store, axes or uncertain inputs; fix them with --set")
    if in_store and (as_json or asked.out.lower().endswith((".xlsx", ".csv"))):
        option = "--json" if as_json else f"--out {asked.out}"
        raise _does_not_go(
            option, "a sweep, which goes into a store; use --out NAME.zarr, then export"
        )
    if in_store and not asked.out:
        asked = replace(asked, out=f"{Path(asked.source).stem}.zarr")
    if asked.dry_run:
        asked.estimate(study, "allocate", in_store, options)
    elif in_store:
        _sweep(asked, study, options)
    else:
        _answer(asked, study, options, as_json, plan and user_path(plan), alternatives)


def _does_not_go(option: str, what: str) -> InputError:
    return InputError(f"{option} does not go with {what}", key=option, allowed="one programme")


def _answer(
    asked: Analysis,
    study: tl.Study,
    options: dict[str, Any],
    as_json: bool,
    plan: Path | None,
    alternatives: int,
) -> None:
    if out := user_path(asked.out) if asked.out else None:
        check_table_file(out, plan, *files_read(study))
    if study.uncertain:
        answer = asked.in_memory(study, "allocate", NOTHING_WRITTEN, options)
        answer = answer.squeeze(list(study.axes))
    else:
        limits = {key: options[key] for key in ("gap", "time_limit")}
        with interruptible(NOTHING_WRITTEN):
            answer = tl.appraise(study, plan, alternatives=alternatives, progress=True, **limits)
    for note in answer.attrs.get("notes", "").splitlines():
        print(f"note: {note}", file=sys.stderr)
    in_words = (
        programme_report.frequencies_in_words
        if study.uncertain
        else programme_report.answer_in_words
    )
    print(programme_report.as_json(answer) if as_json else in_words(answer))
    if out:
        from translocator.report.answers.programme_files import (
            save_answer,  # Matplotlib is slow to load.
        )

        figure = save_answer(answer, out)
        print(f"\nWrote {out} and {figure}", file=sys.stderr if as_json else sys.stdout)


def _sweep(asked: Analysis, study: tl.Study, options: dict[str, Any]) -> None:
    from translocator.report.answers.programme_files import draw_sweep

    if (result := asked.into_store(study, "allocate", options)) is None:
        return
    if study.uncertain:
        if middle := middle_of(result):
            print(f"\nIn the middle of the sweep, where {slice_in_words(result, middle)}:")
        print(programme_report.frequencies_in_words(result.sel(middle)))
    draw_sweep(folder := asked.figures_of_store(), result)
    if str(folder):
        print(folder)
    if study.plots:
        draw_plots(study, asked.out)
