"""This module interprets the paths that users give, and replaces a file atomically."""

import os
import time
from os import PathLike
from pathlib import Path

# The seconds to wait after each refused attempt to replace a file.
_RETRY_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def user_path(path: str | PathLike[str]) -> Path:
    """Return a user's path with a leading ~ expanded to the home folder, as a shell would.

    Links and `..` are left for the operating system to resolve.
    """
    # Path.expanduser would raise for a file with a name such as ~notes.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def replace_file(source: Path, target: Path) -> None:
    """Move `source` onto `target` atomically, trying again for a while if that is refused.

    Windows refuses while a reader or a virus scanner has the target open.
    """
    for pause in _RETRY_PAUSES:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


def is_store(place: object) -> bool:
    """Return whether `place` is a folder or a URL, and so names a store and not a study file."""
    return isinstance(place, str | PathLike) and ("://" in str(place) or user_path(place).is_dir())
