"""This module holds the kind of Typer application whose commands cannot write over their inputs."""

from collections.abc import Callable
from typing import Any

import typer

from translocator.report.formats.command_output import guarding_inputs


class GuardedTyper(typer.Typer):
    """An application that guards the inputs of every command that is added to it."""

    def command(self, *args: Any, **options: Any) -> Callable[[Any], Any]:
        """Return a decorator that adds a function as a command, as Typer's does, but guarded."""
        add = super().command(*args, **options)
        return lambda function: add(guarding_inputs(function))
