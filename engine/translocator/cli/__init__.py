"""The command line: arguments, messages and exit codes."""

import io
import os
import sys
import warnings
from typing import Any, NoReturn

from translocator.cli.app import app
from translocator.cli.hints import worded
from translocator.errors import InputError, RunError


def main() -> NoReturn:
    """Exit with 0 on success, 2 for bad input, and 1 for a failed or unfinished run."""
    # Results hold Greek letters and users' text, whatever the console's code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Nothing is shown on a screen, and a notebook's shell may name a backend that is not here.
    os.environ["MPLBACKEND"] = "agg"
    warnings.showwarning = _show_warning
    try:
        try:
            app(prog_name="translocator")
        finally:
            _flush_results()
    except (InputError, RunError, OSError) as error:
        print(f"error: {worded(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0)


def _flush_results() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        sys.stdout.close()  # Or Python would fail again on its way out, with a traceback.
        raise


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {worded(message)}", file=sys.stderr)
