"""`allocate`: one programme's answer for a committee, or a sweep of them into a store."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible
from translocator.cli.job_requests import Request
from translocator.cli.run_command import sweep_programme
from translocator.errors import InputError, note
from translocator.paths import user_path
from translocator.report.answers import programme_report
from translocator.report.answers.plan_report import check_table_file, files_read


def allocate_study(
    request: Request, options: dict[str, Any], as_json: bool, plan: Path | None, alternatives: int
) -> None:
    """`options` go to `allocate`."""
    study = request.study(with_plots=True)
    in_store = request.names_a_store or study.cells > 1
    if plan and (in_store or study.uncertain):
        raise _does_not_go("--plan", "a store, axes or uncertain inputs; fix them with --set")
    if in_store and (as_json or request.out.lower().endswith((".xlsx", ".csv"))):
        option = "--json" if as_json else f"--out {request.out}"
        raise _does_not_go(
            option, "a sweep, which goes into a store; use --out NAME.zarr, then export"
        )
    if in_store and not request.out:
        request = replace(request, out=request.default_store)
    if request.flags.dry_run:
        request.estimate(study, "allocate", in_store, options)
    elif in_store:
        sweep_programme(request, study, options)
    else:
        answer_for_a_committee(
            request, study, options, as_json, plan and user_path(plan), alternatives
        )


def _does_not_go(option: str, what: str) -> InputError:
    return InputError(f"{option} does not go with {what}", key=option, allowed="one programme")


def answer_for_a_committee(
    request: Request,
    study: tl.Study,
    options: dict[str, Any],
    as_json: bool,
    plan: Path | None = None,
    alternatives: int = 3,
) -> None:
    """Print the answer for one programme, or how often each site is used over its draws."""
    if out := user_path(request.out) if request.out else None:
        check_table_file(out, plan, *files_read(study))
    if study.uncertain and study.cells == 1:
        answer = request.in_memory(study, "allocate", NOTHING_WRITTEN, options)
        answer = answer.squeeze(list(study.axes))
    else:
        limits = {key: options[key] for key in ("gap", "time_limit") if key in options}
        with interruptible(NOTHING_WRITTEN):
            answer = tl.appraise(study, plan, alternatives=alternatives, progress=True, **limits)
    for remark in answer.attrs.get("notes", "").splitlines():
        note(remark)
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
