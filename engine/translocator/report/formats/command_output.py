"""This module keeps a command from writing over any file that it reads."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from translocator.errors import noting_warnings
from translocator.files.input_guard import announce_output, guarded_call
from translocator.paths import user_path


def guarding_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command as one guarded call, which announces the file in its argument `out`.

    If that file is also an input, the command is refused on reading it, before any long work.
    The call's warnings are noted, for its report and its workbook to list.
    """

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        with guarded_call(), noting_warnings():
            if out := arguments.get("out"):
                announce_output(user_path(out))
            command(**arguments)

    return guarded
