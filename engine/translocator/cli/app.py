"""This module lists the commands of the application. `declarations/` has their arguments."""

from typing import Annotated

import typer
from typer import Option

from translocator.cli.declarations import (
    analysis_arguments,
    fit_arguments,
    plan_arguments,
    setup_arguments,
    sweep_arguments,
)
from translocator.cli.every_command import Commands
from translocator.version import __version__

app = Commands(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


# The help lists the commands in this order.
app.command()(setup_arguments.init)
app.command("compile")(setup_arguments.compile_kernels)
app.question()(fit_arguments.fit)
app.question(writes_figures=False)(plan_arguments.solve)
app.question()(sweep_arguments.run)
app.command()(sweep_arguments.status)
app.command()(sweep_arguments.plot)
app.question(writes_figures=False)(sweep_arguments.regions)
app.command()(sweep_arguments.explore)
app.command()(sweep_arguments.export)
app.command()(analysis_arguments.sample)
app.question()(analysis_arguments.summarise)
app.question()(analysis_arguments.stress)
app.question()(analysis_arguments.sensitivity)
app.question()(plan_arguments.decide)
app.question()(plan_arguments.allocate)
