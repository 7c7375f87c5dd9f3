"""This module runs the `run` command, which fills a store and then draws the study's plots.

A *cell* is one combination of points on the study's axes. A *programme* is a study of several sites
that share a budget, and to *sweep* it is to find its best plan in every cell.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

import translocator as tl
from translocator.arguments.figure_sizes import default_size
from translocator.arguments.study_forms import has_sites
from translocator.cli.hints import quoted
from translocator.cli.job_requests import Request
from translocator.cli.report_flag import add_to_report


def run_study(request: Request, out: str | None) -> None:
    """Solve every cell into the store `out`. A programme is swept as `allocate` would do it."""
    request = replace(request, out=request.default_store if out is None else out)
    study = request.study(with_plots=True)
    if request.flags.dry_run:
        request.print_estimate(study, "run", True, {})
    elif has_sites(study):
        sweep_programme(request, study, {})
    else:
        request.run_into_store(study, "run", {}, partial(_report_map, request, study))


def _report_map(request: Request, study: tl.Study, maps: xr.Dataset) -> None:
    add_to_report(maps)
    _draw_plots(request, study, maps)


def sweep_programme(request: Request, study: tl.Study, options: dict[str, Any]) -> None:
    """Allocate every cell of a programme into a store, and draw its figures once it is complete.

    `options` are keyword arguments for `tl.allocate`.
    """
    request.run_into_store(study, "allocate", options, partial(_report_sweep, request, study))


def _report_sweep(request: Request, study: tl.Study, result: xr.Dataset) -> None:
    """Draw a sweep's figures. If inputs are uncertain, print how often each site is used too."""
    # These are slow to load, and a study of one site needs none of them.
    from translocator.report.answers.programme_files import draw_sweep
    from translocator.report.answers.programme_sweep_report import allocation_answer
    from translocator.report.formats.result_folder import ResultFolder

    add_to_report(result)
    if study.uncertain:
        print(f"\n{allocation_answer(result).as_text()}")
    draw_sweep(
        folder := ResultFolder.of_figures(request.figure_stem, request.names_a_store), result
    )
    if str(folder):
        print(folder)
    if study.plots:
        _draw_plots(request, study, result)


def _draw_plots(request: Request, study: tl.Study, maps: xr.Dataset) -> None:
    """Draw the plots that the study lists, as files beside its store.

    If it lists none, but has just two axes and both hold numbers, print a command that draws its
    phase diagram.
    """
    if not study.plots:
        axes = [name for name, points in study.axes.items() if points.dtype != object]
        if len(axes) == len(study.axes) == 2 and "n_males" in study.variables:
            command = f"translocator plot {quoted(request.out)} --x {axes[0]} --y {axes[1]}"
            print(f"Draw it with: {command} --out phase.png")
        return
    from translocator.report.formats.map_files import save_map  # Matplotlib is slow to load.

    stem = request.figure_stem
    for number, plot in enumerate(study.plots, 1):
        suffix = f"-{number}" if len(study.plots) > 1 else ""
        choices = dict(plot)
        path = stem.with_name(f"{stem.name}{suffix}.{choices.pop('format', 'png')}")
        if default_size() is not None:  # The command's own size comes before the study's.
            choices.pop("size", None)
        save_map(maps, path, **choices)
        print(f"Wrote {path}")
