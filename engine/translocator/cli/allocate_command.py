"""This module runs the `allocate` command, which prints a programme's answer or fills a store.

A *programme* shares one budget and one pool of animals among several sites. A *sweep* solves it in
each cell, or combination of points on the study's axes. A *draw* is one value of every uncertain
input.
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible
from translocator.cli.job_requests import Request
from translocator.cli.report_flag import add_to_report
from translocator.cli.run_command import sweep_programme
from translocator.errors import InputError, note
from translocator.paths import user_path
from translocator.report.answers import programme_report
from translocator.report.answers.plan_report import TABLE_SUFFIXES, check_table_file
from translocator.report.answers.programme_sweep_report import allocation_answer


def allocate_study(
    request: Request,
    options: dict[str, Any],
    as_json: bool,
    plan: Path | None,
    questions: dict[str, Any],
) -> None:
    """Run `allocate`: report a single programme, or sweep its cells into a store.

    A store is used if there are several cells, or if the flags name one. With `--dry-run`, only the
    cost is estimated. `options` are keyword arguments for `tl.allocate`. The remaining arguments
    are as in `report_one_programme`.
    """
    study = request.study(with_plots=True)
    in_store = request.names_a_store or study.cells > 1
    if plan and study.uncertain:
        advice = "score your plan over the possible futures with decide --plan"
        raise _conflict_error("--plan", f"uncertain inputs in allocate; {advice}")
    if plan and in_store:
        raise _conflict_error("--plan", "a store or axes; give each axis one value with --set")
    if in_store and (as_json or request.out.lower().endswith(TABLE_SUFFIXES)):
        option = "--json" if as_json else f"--out {request.out}"
        raise _conflict_error(
            option, "a sweep, which goes into a store; use --out NAME.zarr, then export"
        )
    if in_store and not request.out:
        request = replace(request, out=request.default_store)
    if request.flags.dry_run:
        request.print_estimate(study, "allocate", in_store, options)
    elif in_store:
        sweep_programme(request, study, options)
    else:
        report_one_programme(request, study, options, as_json, plan and user_path(plan), questions)


def _conflict_error(option: str, conflict: str) -> InputError:
    """Return the error for an option that cannot be used with what `conflict` describes."""
    return InputError(f"{option} does not go with {conflict}", key=option, allowed="one programme")


def report_one_programme(
    request: Request,
    study: tl.Study,
    options: dict[str, Any],
    as_json: bool,
    plan: Path | None = None,
    questions: dict[str, Any] | None = None,
) -> None:
    """Print the answer for one programme, or how often each site is used over its draws.

    If `request.out` names a file, the answer is also saved there, with a figure beside it.
    `options` are keyword arguments for `tl.allocate`. Without draws, `plan` is a table of the
    user's own plan to score against the best, and `questions` are keyword arguments for
    `tl.appraise` that say what else to ask. In words, the plan is printed as soon as it is final.
    """
    if out := user_path(request.out) if request.out else None:
        check_table_file(out)

    def print_notes(answer: xr.Dataset) -> None:
        for remark in programme_report.notes_of(answer, has_report=not as_json):
            note(remark)

    def print_plan(best: xr.Dataset) -> None:
        """Print the study's notes and, unless JSON is wanted, the opening of the answer."""
        print_notes(best)
        if not as_json:
            print(programme_report.appraisal_answer(best).opening_as_text(), flush=True)

    if study.uncertain and study.cells == 1:
        answer = request.run_in_memory(study, "allocate", NOTHING_WRITTEN, options)
        print_notes(answer := answer.squeeze(list(study.axes)))
        if not as_json:
            print(allocation_answer(answer).as_text())
    else:
        request.warn_if_scheduler_is_given("a programme in which nothing varies is searched here")
        keywords = dict(questions or {})
        keywords.update((key, options[key]) for key in ("gap", "time_limit") if key in options)
        with interruptible(NOTHING_WRITTEN):
            answer = tl.appraise(study, plan, progress=True, on_plan=print_plan, **keywords)
        if not as_json and (rest := programme_report.appraisal_answer(answer).rest_as_text()):
            print(f"\n{rest}")
    add_to_report(answer)
    if as_json:
        print(programme_report.as_json(answer))
    if out:
        # This loads Matplotlib, which is slow.
        from translocator.report.answers.programme_files import save_answer

        figure = save_answer(answer, out)
        print(f"\nWrote {out} and {figure}", file=sys.stderr if as_json else sys.stdout)
