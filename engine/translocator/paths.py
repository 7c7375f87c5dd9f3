"""Users' paths: the one rule for reading them, and replacing the file at one."""

import os
import time
from os import PathLike
from pathlib import Path

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def user_path(given: str | PathLike[str]) -> Path:
    """A leading ~ is the home folder, as in a shell. Links and `..` are left to the system."""
    return Path(os.path.expanduser(given))  # noqa: PTH111  (Path's raises for a file named ~notes)


def replace_file(source: Path, target: Path) -> None:
    """Atomically. Windows refuses while a reader or a virus scanner has the target open."""
    for pause in _PAUSES:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    source.replace(target)


def is_store(place: object) -> bool:
    """Whether a place that may be a study's file is a folder or an address instead."""
    return isinstance(place, str | PathLike) and ("://" in str(place) or user_path(place).is_dir())
