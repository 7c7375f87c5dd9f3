"""Reading a study's keys from a TOML file, and finding the other files that those keys name."""

import re
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from translocator.errors import bad_file, warn
from translocator.files.file_formats import binary_format
from translocator.files.text import decode, read_bytes
from translocator.paths import user_path
from translocator.study.keys.spelling import as_meant
from translocator.study.keys.toml_text import MisleadingTomlError, parse_toml
from translocator.study.study_limits import MOST_FILE_BYTES, require_shallow

# This matches the keys whose text is the name of a file.
_FILE_KEY = re.compile(r"((fe)?male[._])?file|draws|scenarios|sites|animals")
# A study that is copied from the manual may bring along the lines that open and close its block.
_CODE_FENCE = re.compile(r"\A```(toml)?[ \t]*$|^```\s*\Z", re.M)


def read_study_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """Return the keys in a study file, or raise an `InputError` if it is not valid TOML.

    The study names other files relative to its own folder. In the result that folder is joined to
    each name, so that the file can be opened from the working folder. Quoted numbers become
    numbers, and choices such as `method` are put in lower case.
    """
    path = user_path(path)
    data = read_bytes(path)
    if file_format := binary_format(data):
        message = (
            f"{path} is {file_format}, and not a study; give the study's TOML file or its store"
        )
        raise bad_file(path, message, "TOML")
    if len(data) > MOST_FILE_BYTES:
        limit = f"{MOST_FILE_BYTES // 10**6} MB"
        message = (
            f"{path} is over {limit}, the limit for a study; put its tables in files of their own"
        )
        raise bad_file(path, message, f"a study of at most {limit}")
    text = re.sub(r"\r+\n|\r", "\n", decode(path, data))
    try:
        keys = parse_toml(_CODE_FENCE.sub("", text))
    except MisleadingTomlError as error:
        raise bad_file(path, f"{path} cannot be read: {error}", "TOML") from None
    except ValueError as error:
        fault = "is not valid TOML" if _is_unicode(data) else "is neither UTF-8 nor valid TOML"
        raise bad_file(path, f"{path} {fault}: {error}", "TOML") from None
    if not keys:
        raise bad_file(path, f"{path} is empty, or holds only comments", "a study's keys")
    require_shallow(keys)
    if not _is_unicode(data) and (word := re.search(r"\w*[^\x00-\x7f][^'\"]*", repr(keys))):
        warn(f"{path} is not UTF-8, so {word[0]!r:.40} may be misread; save it as UTF-8")
    keys = _with_files(keys, lambda name: path.parent / user_path(name))
    return dict(as_meant(keys))


def _is_unicode(data: bytes) -> bool:
    """Return whether text is in an encoding that needs no guess at a code page."""
    # Only UTF-16 and UTF-32 have bytes of zero.
    return b"\0" in data or data.decode("utf-8", "ignore").encode() == data


def with_files_located(study_file: str | PathLike[str], overrides: Any) -> Any:
    """Return the overrides, with each file that they name replaced by where it is found.

    A file is sought in the working folder and, failing that, beside the study file.
    """

    def locate(name: str) -> Path | str:
        beside = user_path(study_file).parent / name
        return beside if beside.exists() and not user_path(name).exists() else name

    if not isinstance(overrides, Mapping):
        return overrides
    require_shallow(overrides)
    return _with_files(dict(overrides), locate)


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
