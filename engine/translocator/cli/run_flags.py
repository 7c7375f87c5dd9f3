"""This module is the one place that declares the options for where and how a command's job runs."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Annotated, Any

from typer import Option

from translocator.cli.argument_parsing import read_part


@dataclass(frozen=True)
class RunFlags:
    """The run options as they were typed. Each field's annotation declares its option."""

    workers: Annotated[
        int | None, Option(metavar="N", help="Local threads. Default: every core.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler's address, or its file.")
    ] = None
    wait: Annotated[
        float,
        Option(metavar="SECONDS", help="How long to wait for workers, or to reach the store."),
    ] = 120
    part: Annotated[
        str | None, Option(metavar="I/N", help="Do only the Ith of N parts, counting from 1.")
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a store of ours.")] = False
    dry_run: Annotated[bool, Option("--dry-run", help="Estimate the time and disk.")] = False

    @property
    def keywords(self) -> dict[str, Any]:
        """The flags that a function such as `translocator.run` takes, as its keyword arguments.

        `scheduler` and `dry_run` are left out, because the command acts on those itself.
        """
        return {
            "workers": self.workers,
            "wait": self.wait,
            "part": read_part(self.part),
            "overwrite": self.overwrite,
        }


def with_run_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the run options, which it receives together as its argument `flags`.

    Typer sees a signature in which `flags` is replaced by one option for each field of `RunFlags`.
    """
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.name != "flags"]
    parameters += [
        inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
        )
        for field in fields(RunFlags)
    ]

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = RunFlags(**{field.name: arguments.pop(field.name) for field in fields(RunFlags)})
        command(flags=flags, **arguments)

    return declaring(with_flags, parameters)


def declaring(
    command: Callable[..., None], parameters: list[inspect.Parameter]
) -> Callable[..., None]:
    """Return `command`, changed so that Typer takes its options from `parameters`."""
    # Typer reads a command's options from both of these.
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command
