"""This module declares the commands and their arguments, for Typer.

A command's docstring is its help text. Each command imports the code that does its work only when
it is called, so that `--help` is quick. `with_run_flags` adds the options that say where the work
runs, which the command receives together as `flags`.
"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import translocator as tl
from translocator.cli.argument_parsing import load_study, read_assignments, read_columns
from translocator.cli.every_command import Commands
from translocator.cli.run_flags import RunFlags, with_run_flags
from translocator.paths import user_path
from translocator.version import __version__

app = Commands(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# These types declare the arguments and options that several commands share.
StorePlace = Annotated[str, Argument(metavar="STORE", help="A folder or an s3:// address.")]
StudyOrStore = Annotated[
    str, Argument(metavar="STUDY", help="A study file, or a store.", show_default=False)
]
HorizontalAxis = Annotated[str, Option("--x", metavar="DIM", help="The horizontal axis.")]
VerticalAxis = Annotated[str, Option("--y", metavar="DIM", help="The vertical axis.")]
ResultsPlace = Annotated[
    str, Option("--out", metavar="DIR", help="A folder, or a store: NAME.zarr")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key, as in phi=12 or male.scale=5."),
]
Points = Annotated[
    list[str] | None, Option(metavar="DIM=VALUE", help="Keep to one point of an axis.")
]
Samples = Annotated[
    int | None, Option(metavar="N", help="How many draws; rounded up to a power of two.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Tail = Annotated[
    float, Option(metavar="SHARE", help="The share of worst futures that CVaR averages.")
]
_PLAN_HELP = "Males, females and perhaps the males' share of the funds; for a programme, a table."
OwnPlan = Annotated[str | None, Option(metavar="N,K[,X]|TABLE", help=_PLAN_HELP)]


def _show_version(asked: bool) -> None:
    """Print the version and exit if `--version` was given. Typer calls this in either case."""
    if asked:
        print(f"translocator {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """How many males and females to move, and how to divide the money."""


@app.command()
def init(name: Annotated[str, Argument(help="The file to write.")] = "study") -> None:
    """Write a commented starter study."""
    from translocator.cli.init_command import write_starter

    write_starter(name)


@app.command("compile")
def compile_kernels(
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes, of up to 1 GB. Default: every core.")
    ] = None,
) -> None:
    """Compile every kernel ahead of its first use, as for an image or a job array."""
    from translocator.report.answers.compile_report import compile_and_describe

    print(compile_and_describe(workers))


@app.command()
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
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The table's decimal mark: . or ,")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The table's text encoding, as in cp1250.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None,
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


@app.command()
@with_run_flags
def run(
    study: StudyOrStore,
    out: Annotated[
        str | None, Option(metavar="STORE", help="A folder or s3:// address. Default: STUDY.zarr")
    ] = None,
    settings: Settings = None,
    *,
    flags: RunFlags,
) -> None:
    """Solve every cell of a study into a store, or resume doing so."""
    from translocator.cli.run_command import run_study

    run_study(_request(study, settings, "", flags), out)


@app.command()
def status(
    store: StorePlace,
    verify: Annotated[
        bool, Option("--verify", help="Check every chunk, and mark the damaged to be redone.")
    ] = False,
) -> None:
    """Show a store's progress. Exits with 0 only if it is complete."""
    from translocator.report.answers.run_report import status_in_words

    store_status = tl.status(store, verify, progress=True)
    print(status_in_words(store, store_status))
    raise typer.Exit(0 if store_status.complete else 1)


@app.command()
def plot(
    store: StorePlace,
    x: HorizontalAxis,
    y: VerticalAxis,
    out: Annotated[Path, Option(metavar="FILE", help="PNG, SVG, PDF or HTML, by extension.")],
    facet: Annotated[
        str | None, Option(metavar="DIM", help="A panel for each point; in HTML, a slider.")
    ] = None,
    at: Points = None,
    variable: Annotated[
        str,
        Option(metavar="NAME", help="strategy, commonest, regime, driver, sites, or a number."),
    ] = "strategy",
    title: Annotated[str | None, Option(metavar="TEXT", help="A title.")] = None,
    size: Annotated[str | None, Option(metavar="WxH", help="In inches, as in 3.35x3.")] = None,
    dpi: Annotated[int | None, Option(metavar="N", help="For a PNG. Default: 160.")] = None,
    key: Annotated[
        str | None,
        Option(metavar="PLACE", help='The legend: right, below, none, or as in "upper left".'),
    ] = None,
    animals: Annotated[
        str | None, Option(metavar="FEWEST,MOST", help="Hold the colours to these numbers moved.")
    ] = None,
    compare: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Add the borders with this changed.")
    ] = None,
    near: Annotated[
        str | None, Option(metavar="MALES,FEMALES", help="Shade where this plan is nearly best.")
    ] = None,
    percent: Annotated[
        float | None, Option(metavar="P", help="The loss that --near allows. Default: 5.")
    ] = None,
    cells: Annotated[bool, Option("--cells", help="Draw the cells; solve nothing again.")] = False,
    trace: Annotated[
        bool, Option("--trace", help="Trace slow borders too, such as a programme's.")
    ] = False,
) -> None:
    """Draw a phase diagram, or a map of a number."""
    from translocator.cli.plot_commands import draw_map

    number_lists = {"size": size, "animals": animals, "near": near}
    choices = {"x": x, "y": y, "facet": facet, "variable": variable, "title": title, "dpi": dpi}
    draw_map(
        store,
        out,
        at,
        compare,
        number_lists,
        choices | {"key": key, "percent": percent, "cells": cells, "trace": trace},
    )


@app.command()
def regions(
    context: typer.Context,
    study: StudyOrStore,
    x: HorizontalAxis,
    y: VerticalAxis,
    out: Annotated[Path, Option(metavar="FILE", help="GeoJSON or CSV, by extension.")],
    at: Points = None,
    settings: Settings = None,
    tolerance: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="How far a border may be off, as a share of each axis. For a programme: 5e-3. "
            "For a robust plan: 1e-3, or 5e-3 where it is slow.",
        ),
    ] = 1e-4,
    borders: Annotated[bool, Option("--borders", help="Write lines, not polygons.")] = False,
    criterion: Annotated[
        str | None,
        Option(metavar="NAME", help="If inputs are uncertain: expected, cvar or minimax_regret."),
    ] = None,
    samples: Samples = None,
    seed: Seed = 0,
    tail: Tail = 0.1,
) -> None:
    """Write the regions of a phase diagram as polygons."""
    from translocator.cli.plot_commands import write_regions

    plane = {"x": x, "y": y, "at": read_assignments("--at", at)}
    for name in ("tolerance", "criterion", "samples", "seed", "tail"):
        plane |= _if_typed(context, name)
    write_regions(study, settings, out, borders, plane)


@app.command()
def explore(
    study: StudyOrStore,
    settings: Settings = None,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="The port to serve on; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Explore a phase diagram in the browser, on this machine only."""
    from translocator.cli.plot_commands import study_or_store
    from translocator.explore.server import serve

    serve(study_or_store(study, settings), port, browse=not no_browser)


@app.command()
def export(
    store: StorePlace,
    out: Annotated[Path, Option(metavar="FILE", help="CSV or netCDF (.nc), by extension.")],
    at: Points = None,
) -> None:
    """Write a store as CSV or netCDF."""
    tl.export(store, out, read_assignments("--at", at))
    print(f"Wrote {out}")


@app.command()
def sample(
    study: StudyOrStore,
    out: Annotated[Path, Option(metavar="FILE", help="CSV or netCDF (.nc), by extension.")],
    samples: Samples = None,
    seed: Seed = 0,
    settings: Settings = None,
    plan: OwnPlan = None,
) -> None:
    """Write draws of the uncertain inputs, each with its best plan, as one table."""
    from translocator.cli.typed_plans import typed_plan

    loaded = load_study(study, settings)
    draws = tl.sample(
        loaded, seed=seed, plan=typed_plan(loaded, plan), **_samples_if_given(samples)
    )
    tl.export(draws, out)
    print(f"Wrote {draws.sizes['draw']:,} draws to {out}")


@app.command()
@with_run_flags
def summarise(
    study: StudyOrStore,
    out: ResultsPlace,
    by: Annotated[list[str] | None, Option(metavar="AXIS", help="An axis to keep.")] = None,
    top: Annotated[int, Option(metavar="N", help="How many of the commonest strategies.")] = 5,
    samples: Samples = None,
    seed: Seed = 0,
    settings: Settings = None,
    *,
    flags: RunFlags,
) -> None:
    """Say what a sweep holds: its strategies, the axes that matter, and rules of thumb."""
    from translocator.cli.summarise_command import report_summary

    options = {"by": by or [], "top": top, "seed": seed, **_samples_if_given(samples)}
    report_summary(_request(study, settings, out, flags), options)


@app.command()
def stress(
    study: StudyOrStore,
    plan: Annotated[str, Option(metavar="N,K[,X]|TABLE", help=_PLAN_HELP)],
    out: Annotated[str, Option(metavar="DIR", help="A folder for the table, words and figure.")],
    loss: Annotated[
        float, Option(metavar="SHARE", help="The plan fails if it loses more of the best return.")
    ] = 0.05,
    max_boxes: Annotated[int, Option(metavar="N", help="The most boxes to describe.")] = 4,
    samples: Samples = None,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Find how often a plan of your own fails, and where."""
    from translocator.cli.stress_command import report_stress

    options = {"loss": loss, "max_boxes": max_boxes, "seed": seed, **_samples_if_given(samples)}
    report_stress(study, settings, plan, out, options)


@app.command()
@with_run_flags
def sensitivity(
    study: StudyOrStore,
    out: ResultsPlace,
    samples: Samples = None,
    seed: Seed = 0,
    second_order: Annotated[bool, Option("--second-order", help="Add pairs' indices.")] = False,
    settings: Settings = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="sobol or shapley. Default: as the inputs need.")
    ] = None,
    groups: Annotated[
        list[str] | None, Option("--group", metavar="A,B", help="Inputs that share one index.")
    ] = None,
    *,
    flags: RunFlags,
) -> None:
    """Find which parameters matter.

    Sobol indices for independent inputs, Shapley effects for dependent ones, local sensitivity for
    one scenario, and each axis' share of the variance for a store.
    """
    from translocator.cli.analysis_commands import report_sensitivity

    grouped_names = [[name.strip() for name in group.split(",")] for group in groups or ()]
    options = {
        "seed": seed,
        "second_order": second_order,
        "groups": grouped_names,
        **_samples_if_given(samples),
    }
    report_sensitivity(_request(study, settings, out, flags), method, options)


def _request(study: str, settings: list[str] | None, out: str, flags: RunFlags) -> Any:
    """Return the shared arguments as a `Request`, whose module is imported only when needed."""
    from translocator.cli.job_requests import Request  # Importing this loads the solver.

    return Request(study, settings, out, flags)


def _if_typed(context: typer.Context, name: str) -> dict[str, Any]:
    """Return the option `name` as a keyword argument if the user typed it, and otherwise nothing.

    The function that is called can then choose a default that suits the study.
    """
    source = context.get_parameter_source(name)
    return {} if source is None or source.name == "DEFAULT" else {name: context.params[name]}


def _samples_if_given(samples: int | None) -> dict[str, Any]:
    """Return `samples` as a keyword argument, or nothing so that the function's default applies."""
    return {} if samples is None else {"samples": samples}


@app.command()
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
    no_evppi: Annotated[bool, Option("--no-evppi", help="Do not value each input.")] = False,
    plan: Annotated[
        str | None, Option(metavar="N,K[,X]", help="A plan of your own, to score beside the best.")
    ] = None,
    *,
    flags: RunFlags,
) -> None:
    """Choose a plan when the parameters are uncertain. With axes, --out is a store."""
    from translocator.cli.analysis_commands import report_decision

    options = {"seed": seed, "tail": tail, "evppi": not no_evppi, **_samples_if_given(samples)}
    options |= {"criteria": criteria} if criteria else {}
    report_decision(_request(study, settings, out, flags), options, plan)


@app.command()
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
        **_if_typed(context, "gap"),
        "time_limit": time_limit,
        "seed": seed,
        **_samples_if_given(samples),
    }
    request = _request(study, settings, out or "", flags)
    questions = _if_typed(context, "alternatives") | {"what_ifs": not no_what_ifs}
    allocate_study(request, options, as_json, plan, questions)
