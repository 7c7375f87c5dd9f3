"""This module declares the commands that choose a plan: `solve`, `decide` and `allocate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from translocator.cli.argument_parsing import read_columns
from translocator.cli.declarations.shared_arguments import (
    DecimalMark,
    ResultsPlace,
    Samples,
    Seed,
    Settings,
    SheetName,
    StudyOrStore,
    Tail,
    TextEncoding,
    as_request,
    if_typed,
    samples_if_given,
)
from translocator.cli.run_flags import RunFlags, with_run_flags
from translocator.paths import user_path


def solve(
    study: StudyOrStore,
    settings: Settings = None,
    scenarios: Annotated[
        Path | None, Option(metavar="TABLE", help="A CSV or xlsx with a row for each scenario.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write CSV or xlsx, with money for each animal.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="HEADER=KEY", help="What a column sets, as in Cows=phi."),
    ] = None,
    passed: Annotated[
        list[str] | None, Option("--pass", metavar="COLUMN", help="Let a column through as text.")
    ] = None,
    decimal: DecimalMark = None,
    encoding: TextEncoding = None,
    sheet: SheetName = None,
) -> None:
    """Give the best plan for a scenario or a programme, or for a table of scenarios."""
    from translocator.cli.solve_command import solve_rows, solve_scenario

    table_options = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    table_options |= {"columns": read_columns(columns), "passed": passed or ()}  # type: ignore[dict-item]
    file = out and user_path(out)
    if scenarios is None:
        solve_scenario(study, settings, as_json, file, table_options)
    else:
        solve_rows(study, settings, as_json, file, user_path(scenarios), table_options)


@with_run_flags
def decide(
    study: StudyOrStore,
    out: ResultsPlace,
    samples: Samples = None,
    seed: Seed = 0,
    tail: Tail = 0.1,
    settings: Settings = None,
    criteria: Annotated[
        list[str] | None,
        Option(
            "--criterion", metavar="NAME", help="expected, cvar or minimax_regret. Default: all."
        ),
    ] = None,
    rule: Annotated[
        str | None,
        Option(metavar="NAME", help="share, or bills_first for uncertain money. Default: share."),
    ] = None,
    no_evppi: Annotated[bool, Option("--no-evppi", help="Do not value each input.")] = False,
    plan: Annotated[
        str | None,
        Option(metavar="N,K[,X]|TABLE", help="A plan of your own, to score beside the best."),
    ] = None,
    *,
    flags: RunFlags,
) -> None:
    """Choose a plan when the parameters are uncertain. With axes, --out is a store."""
    from translocator.cli.analysis_commands import report_decision

    options = {"seed": seed, "tail": tail, "evppi": not no_evppi, **samples_if_given(samples)}
    options |= {"criteria": criteria} if criteria else {}
    options |= {} if rule is None else {"rule": rule}
    report_decision(as_request(study, settings, out, flags), options, plan)


@with_run_flags
def allocate(
    context: typer.Context,
    study: StudyOrStore,
    settings: Settings = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="xlsx or CSV, and a figure; with axes, a store.")
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="TABLE", help="A plan of your own, to score against the best.")
    ] = None,
    alternatives: Annotated[int, Option(metavar="N", help="How many next-best plans.")] = 3,
    no_what_ifs: Annotated[
        bool, Option("--no-what-ifs", help="Leave out the what-ifs and the next-best plans.")
    ] = False,
    gap: Annotated[
        float, Option(metavar="SHARE", help="Stop when no plan can be better by this share.")
    ] = 1e-9,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop each search after this long.")
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    *,
    flags: RunFlags,
) -> None:
    """Share one budget and one pool of animals among several sites."""
    from translocator.cli.allocate_command import allocate_study

    options = {
        **if_typed(context, "gap"),
        "time_limit": time_limit,
        "seed": seed,
        **samples_if_given(samples),
    }
    request = as_request(study, settings, out or "", flags)
    questions = if_typed(context, "alternatives") | {"what_ifs": not no_what_ifs}
    allocate_study(request, options, as_json, plan, questions)
