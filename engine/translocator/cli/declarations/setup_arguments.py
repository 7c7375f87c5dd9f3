"""This module declares the commands that prepare for a study: `init` and `compile`."""

from typing import Annotated

from typer import Argument, Option


def init(
    name: Annotated[str, Argument(help="The file to write.")] = "study",
    programme: Annotated[
        bool, Option("--programme", help="For several sites, with a workbook of them to fill in.")
    ] = False,
) -> None:
    """Write a commented starter study."""
    from translocator.cli.init_command import write_starter

    write_starter(name, programme)


def compile_kernels(
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes, of up to 1 GB. Default: every core.")
    ] = None,
) -> None:
    """Compile every kernel ahead of its first use, as for an image or a job array."""
    from translocator.report.answers.compile_report import compile_and_describe

    print(compile_and_describe(workers))
