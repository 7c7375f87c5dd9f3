"""This package is the command line. Its `main` turns errors into messages and exit codes."""

import io
import os
import sys
import warnings
from typing import Any, NoReturn

from translocator.cli.app import app
from translocator.cli.hints import message_of
from translocator.cli.stderr_log import print_error
from translocator.errors import InputError, RunError


def main() -> NoReturn:
    """Run the command that `sys.argv` names, and exit.

    The code is 0 on success, 2 for bad input, and 1 for a failed or unfinished run.
    """
    # Results hold Greek letters and users' text, whatever the console's code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Figures only go to files. A notebook's shell may name a Matplotlib backend that is missing.
    os.environ["MPLBACKEND"] = "agg"
    warnings.showwarning = _show_warning
    try:
        try:
            app(prog_name="translocator")
        finally:
            _flush_results()
    except (InputError, RunError, OSError) as error:
        print_error(message_of(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0)


def _flush_results() -> None:
    """Flush stdout, so that a full disk or a closed pipe raises where `main` can report it."""
    try:
        sys.stdout.flush()
    except OSError:
        # Otherwise Python would flush again as it exits, and fail with a traceback.
        sys.stdout.close()
        raise


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    """Print a warning without its source file and line, in place of `warnings.showwarning`."""
    print(f"warning: {message_of(message)}", file=sys.stderr)
