"""This module declares the commands that ask what a study's plans depend on."""

from pathlib import Path
from typing import Annotated

from typer import Option

import translocator as tl
from translocator.cli.argument_parsing import load_study
from translocator.cli.declarations.shared_arguments import (
    PLAN_HELP,
    OwnPlan,
    ResultsPlace,
    Samples,
    Seed,
    Settings,
    StudyOrStore,
    as_request,
    samples_if_given,
)
from translocator.cli.run_flags import RunFlags, with_run_flags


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
    draws = tl.sample(loaded, seed=seed, plan=typed_plan(loaded, plan), **samples_if_given(samples))
    tl.export(draws, out)
    print(f"Wrote {draws.sizes['draw']:,} draws to {out}")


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

    options = {"by": by or [], "top": top, "seed": seed, **samples_if_given(samples)}
    report_summary(as_request(study, settings, out, flags), options)


def stress(
    study: StudyOrStore,
    plan: Annotated[str, Option(metavar="N,K[,X]|TABLE", help=PLAN_HELP)],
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

    options = {"loss": loss, "max_boxes": max_boxes, "seed": seed, **samples_if_given(samples)}
    report_stress(study, settings, plan, out, options)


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
        **samples_if_given(samples),
    }
    report_sensitivity(as_request(study, settings, out, flags), method, options)
