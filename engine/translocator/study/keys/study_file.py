"""Reading a study file's keys."""

import re
import tomllib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from translocator.errors import bad_file
from translocator.files.text import decode, read_bytes
from translocator.paths import user_path
from translocator.study.keys.spelling import as_meant

_FILE_KEY = re.compile(r"((fe)?male[._])?file|draws|scenarios|sites|animals")


def read_study_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """The file's keys, with each `file` made relative to the working folder instead."""
    path = user_path(path)
    text = re.sub(r"\r+\n|\r", "\n", decode(path, read_bytes(path)))
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = f": {text.split(chr(10))[int(line[1]) - 1].strip():.80}" if line else ""
        raise bad_file(path, f"{path} is not valid TOML: {error}{shown}", "TOML") from None
    keys = _with_files(keys, lambda name: path.parent / user_path(name))
    return dict(as_meant(keys))


def located(study_file: str | PathLike[str], overrides: Any) -> Any:
    """A file in an override is in the working folder or, failing that, beside the study."""

    def place(name: str) -> Path | str:
        beside = user_path(study_file).parent / name
        return beside if beside.exists() and not user_path(name).exists() else name

    return _with_files(dict(overrides), place) if isinstance(overrides, Mapping) else overrides


def _with_files(given: Any, place: Callable[[str], Path | str], key: object = "") -> Any:
    """With each name of a file replaced by its place."""
    if isinstance(given, dict) and key != "variables":
        is_data = key in ("draws", "scenarios") and "file" not in given
        return given if is_data else {k: _with_files(own, place, k) for k, own in given.items()}
    if isinstance(given, list) and given and isinstance(given[0], str | dict):
        return [_with_files(own, place, key) for own in given]
    return place(given) if isinstance(given, str) and _FILE_KEY.fullmatch(str(key)) else given
