"""This module gives every command the behaviour that all commands share.

That is `--quiet`, time stamps in logs, errors that name flags, and the guard that keeps a command
from writing over its inputs. A command that is declared on `Commands` has them all, and one that is
declared as a `question` has `--report` too.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from translocator.cli.report_flag import with_report_flag
from translocator.cli.run_flags import declaring
from translocator.cli.size_flag import with_size_flag
from translocator.cli.stderr_log import quiet_if, time_stamps
from translocator.errors import InputError
from translocator.report.formats.command_output import guarding_inputs

_REFUSAL = " is not allowed; "
_Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", help="Show no notes or bars; only warnings and errors.")
]


class Commands(typer.Typer):
    """A Typer application whose commands all have the shared behaviour."""

    def command(self, name: str | None = None, **settings: Any) -> Callable[[Any], Any]:
        """Return a decorator that declares a command."""
        declare = super().command(name, **settings)
        return lambda command: declare(_with_shared_behaviour(guarding_inputs(command)))

    def question(self, *, writes_figures: bool = True) -> Callable[[Any], Any]:
        """Return a decorator that declares a command which answers a question, with `--report`.

        One that writes figures as files of their own gets `--size` too.
        """
        return lambda command: self.command()(
            with_report_flag(with_size_flag(command) if writes_figures else command)
        )


def _with_shared_behaviour(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` wrapped so that it takes `quiet`, and Typer's `context` if it did not."""
    signature = inspect.signature(command)
    takes_context = "context" in signature.parameters
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = list(signature.parameters.values())
    parameters.append(inspect.Parameter("quiet", keyword, default=False, annotation=_Quiet))
    if not takes_context:
        parameters.append(inspect.Parameter("context", keyword, annotation=typer.Context))

    @wraps(command)
    def wrapped(*, quiet: bool, **arguments: Any) -> None:
        context = arguments["context"] if takes_context else arguments.pop("context")
        with quiet_if(quiet), time_stamps():
            try:
                command(**arguments)
            except InputError as error:
                raise _naming_the_flag(error, context) from None

    return declaring(wrapped, parameters)


def _naming_the_flag(error: InputError, context: Any) -> InputError:
    """Return `error` reworded to name a flag, if it refuses the value that was typed for one.

    So "time_limit = -1 is not allowed" becomes "--time-limit -1 is not allowed". An error about a
    study's key of the same name is left as it is.
    """
    flags = {p.name: p.opts[0] for p in context.command.params if p.opts[0].startswith("--")}
    refused, is_refusal, advice = error.cause.partition(_REFUSAL)
    shown = refused.removeprefix(f"{error.key} = ")
    if error.key not in flags or not is_refusal or shown == refused:
        return error
    typed = context.params[error.key]
    is_other_number = isinstance(typed, int | float) and shown not in (f"{typed}", f"{typed:.15g}")
    if context.get_parameter_source(error.key).name == "DEFAULT" or is_other_number:
        return error
    flag = flags[error.key]
    if not isinstance(typed, int | float):
        shown = f" {flag} ".join(map(str, typed)) if isinstance(typed, list | tuple) else str(typed)
    message = f"{flag} {shown}{_REFUSAL}{advice}"
    return InputError(message, key=flag, value=typed, allowed=error.allowed, remedy=error.remedy)
