"""Reading a study's keys from a TOML file, and finding the other files that those keys name."""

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

# This matches the keys whose text is the name of a file.
_FILE_KEY = re.compile(r"((fe)?male[._])?file|draws|scenarios|sites|animals")


def read_study_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """Return the keys in a study file, or raise an `InputError` if it is not valid TOML.

    The study names other files relative to its own folder. In the result that folder is joined to
    each name, so that the file can be opened from the working folder. Quoted numbers become
    numbers, and choices such as `method` are put in lower case.
    """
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


def with_files_located(study_file: str | PathLike[str], overrides: Any) -> Any:
    """Return the overrides, with each file that they name replaced by where it is found.

    A file is sought in the working folder and, failing that, beside the study file.
    """

    def locate(name: str) -> Path | str:
        beside = user_path(study_file).parent / name
        return beside if beside.exists() and not user_path(name).exists() else name

    return _with_files(dict(overrides), locate) if isinstance(overrides, Mapping) else overrides


def _with_files(value: Any, locate: Callable[[str], Path | str], key: object = "") -> Any:
    """Return a copy of nested keys in which each name of a file is replaced by `locate(name)`.

    `key` is the key that holds `value`. Variables, and draws or scenarios that are written out in
    place, are not searched, as the user chooses their names and may well choose `sites`.
    """
    if isinstance(value, dict) and key != "variables":
        is_data = key in ("draws", "scenarios") and "file" not in value
        return value if is_data else {k: _with_files(item, locate, k) for k, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], str | dict):
        return [_with_files(item, locate, key) for item in value]
    return locate(value) if isinstance(value, str) and _FILE_KEY.fullmatch(str(key)) else value
