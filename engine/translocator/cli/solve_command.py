"""This module runs the `solve` command, for one scenario or for each row of a table of them."""

import io
import sys
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

import translocator as tl
from translocator.arguments.study_forms import has_sites
from translocator.cli.argument_parsing import (
    NOTHING_WRITTEN,
    interruptible,
    load_study,
    read_assignments,
)
from translocator.cli.job_requests import Request
from translocator.cli.report_flag import add_to_report, report_is_wanted
from translocator.errors import InputError, note
from translocator.report.answers import plan_report


def solve_scenario(
    source: str,
    settings: list[str] | None,
    as_json: bool,
    out: Path | None,
    table_options: dict[str, Any],
) -> None:
    """Print the best plan of one scenario, or of a programme of sites, and save it to any `out`.

    `source` is a study file or a store, and `settings` holds each `--set`. `table_options` holds
    the options for reading a table of scenarios. There is no table here, so giving any is an error.
    """
    if typed := [name for name, value in table_options.items() if value]:
        option = f"--{typed[0].replace('passed', 'pass').replace('columns', 'column')}"
        message = f"{option} needs --scenarios; a curve's file takes keys, as in --set male.sheet=A"
        raise InputError(
            message, key=option, value=table_options[typed[0]], allowed="with --scenarios"
        )
    if out:
        plan_report.check_table_file(out)
    with interruptible(NOTHING_WRITTEN):
        if has_sites(study := load_study(source, settings)):
            from translocator.cli.allocate_command import report_one_programme  # Slow to load.

            report_one_programme(Request(source, settings, str(out or "")), study, {}, as_json)
            return
        plan = tl.recommend(study)
    print(plan_report.plan_as_json(plan) if as_json else plan_report.plan_in_words(plan))
    add_to_report(plan)
    if out:
        plan_report.save_plans(plan, out)
        print(f"Wrote {out}", file=sys.stderr if as_json else sys.stdout)


def solve_rows(
    source: str,
    settings: list[str] | None,
    as_json: bool,
    out: Path | None,
    scenarios: Path,
    table_options: dict[str, Any],
) -> None:
    """Solve the study `source` once for each row of the table `scenarios`.

    The plans are saved to `out`, with the money for each animal, or else printed as CSV. `as_json`
    prints them as JSON, with or without `out`. `table_options` says how to read the table, as
    keyword arguments for `tl.solve_table`.
    """
    if out:
        plan_report.check_table_file(out)
    overrides = read_assignments("--set", settings)
    money = bool(out) or report_is_wanted()
    with interruptible(NOTHING_WRITTEN):
        table = tl.solve_table(source, scenarios, overrides=overrides, money=money, **table_options)
    add_to_report(table)
    if money and not out:  # Asking for a report changes nothing that is printed.
        table = table.iloc[:, : -len(plan_report.MONEY)]
    for remark in table.attrs["notes"]:
        note(remark)
    if as_json:
        print(plan_report.table_as_json(_with_times_as_text(table)))
    if out:
        plan_report.save_plans(table, out)
        print(f"Wrote {out}", file=sys.stderr if as_json else sys.stdout)
    elif not as_json:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(newline="")  # CSV brings its own line ends.
        plan_report.write_table(table, sys.stdout)


def _with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with a workbook's dates, times and durations as text, which JSON can hold."""
    shown = table.copy()
    for position, (_, cells) in enumerate(table.items()):
        if cells.dtype.kind in "OMm":
            texts = [str(c) if isinstance(c, date | time | timedelta) else c for c in cells]
            shown.isetitem(position, pd.array(texts, object))
    return shown
