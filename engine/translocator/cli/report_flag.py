"""This module is the one place that declares `--report`, and that writes a command's report.

A command that answers a question is declared with `Commands.question`, and passes each result that
it prints to `add_to_report`. If `--report` was given, the file is written when the command ends.
"""

import inspect
import sys
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from translocator.cli.run_flags import declaring
from translocator.errors import InputError, note
from translocator.paths import user_path

_Report = Annotated[
    Path | None, Option(metavar="FILE.html", help="Also write a report, to hand on or to print.")
]
# The results for the report of the command that is running, or None if none was asked for.
_RESULTS: ContextVar[list[Any] | None] = ContextVar("results", default=None)


def report_is_wanted() -> bool:
    """Return whether the command that is running was given `--report`."""
    return _RESULTS.get() is not None


def add_to_report(result: Any) -> None:
    """Put a result into the command's report, if it has one. The first result opens the report."""
    if (results := _RESULTS.get()) is not None:
        results.append(result)


def with_report_flag(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with the option `--report`, whose file is checked before any work."""
    parameters = list(inspect.signature(command).parameters.values())
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters.append(inspect.Parameter("report", keyword, default=None, annotation=_Report))

    @wraps(command)
    def with_report(*, report: Path | None, **arguments: Any) -> None:
        if report is None:
            command(**arguments)
            return
        # This loads the solver and Matplotlib, which `--help` should not wait for.
        from translocator.report.formats.html_report import check_report_file, save_report

        check_report_file(path := user_path(report))
        if arguments.get("dry_run"):
            message = "--report does not go with --dry-run, which answers no question"
            raise InputError(message, key="--report", value=report, allowed="without --dry-run")
        token = _RESULTS.set(results := list[Any]())
        try:
            command(**arguments)
        finally:
            _RESULTS.reset(token)
        if not results:
            note(f"this part leaves {report} to the part that completes the store")
            return
        save_report(results, path, {})
        # Where stdout holds JSON or CSV for a program, nothing else may be printed there.
        is_data = arguments.get("as_json") or (arguments.get("scenarios") and not arguments["out"])
        print(f"Wrote {report}", file=sys.stderr if is_data else sys.stdout)

    return declaring(with_report, parameters)
