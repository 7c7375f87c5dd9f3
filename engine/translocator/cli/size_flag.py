"""This module is the one place that declares `--size` for the commands that write figures."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from translocator.cli.run_flags import declaring

_Size = Annotated[
    str | None,
    Option(metavar="W[xH]", help="Each figure's width in inches, as in 3.35, or 3.35x3."),
]


def with_size_flag(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with the option `--size`, which is checked before any work."""
    parameters = list(inspect.signature(command).parameters.values())
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters.append(inspect.Parameter("size", keyword, default=None, annotation=_Size))

    @wraps(command)
    def with_size(*, size: str | None, **arguments: Any) -> None:
        if size is None:
            command(**arguments)
            return
        # These load NumPy and xarray, which `--help` should not wait for.
        from translocator.arguments.figure_sizes import figures_of_size
        from translocator.cli.argument_parsing import read_numbers

        with figures_of_size(read_numbers("--size", size, "3.35 or 3.35x3")):
            command(**arguments)

    return declaring(with_size, parameters)
