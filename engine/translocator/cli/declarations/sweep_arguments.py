"""This module declares the commands that fill a store, and that draw, export or explore a sweep."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import translocator as tl
from translocator.cli.argument_parsing import read_assignments
from translocator.cli.declarations.shared_arguments import (
    HorizontalAxis,
    Points,
    Samples,
    Seed,
    Settings,
    StorePlace,
    StudyOrStore,
    Tail,
    VerticalAxis,
    as_request,
    if_typed,
)
from translocator.cli.run_flags import RunFlags, with_run_flags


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

    run_study(as_request(study, settings, "", flags), out)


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
    size: Annotated[str | None, Option(metavar="W[xH]", help="Inches: 3.35, or 3.35x3.")] = None,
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
    no_caption: Annotated[
        bool, Option("--no-caption", help="Leave out the lines that say what was held fixed.")
    ] = False,
    no_confidence: Annotated[
        bool, Option("--no-confidence", help="Leave out the dots that show low confidence.")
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
        [name for name, off in (("caption", no_caption), ("confidence", no_confidence)) if off],
    )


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
    rule: Annotated[
        str | None, Option(metavar="NAME", help="If inputs are uncertain: share or bills_first.")
    ] = None,
) -> None:
    """Write the regions of a phase diagram as polygons."""
    from translocator.cli.plot_commands import write_regions

    plane = {"x": x, "y": y, "at": read_assignments("--at", at)}
    for name in ("tolerance", "criterion", "samples", "seed", "tail", "rule"):
        plane |= if_typed(context, name)
    write_regions(study, settings, out, borders, plane)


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

    serve(study_or_store(study, settings), port, browse=not no_browser, name=study)


def export(
    store: StorePlace,
    out: Annotated[Path, Option(metavar="FILE", help="CSV or netCDF (.nc), by extension.")],
    at: Points = None,
) -> None:
    """Write a store as CSV or netCDF."""
    tl.export(store, out, read_assignments("--at", at))
    print(f"Wrote {out}")
