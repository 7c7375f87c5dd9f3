"""Reading a study file's keys."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from typing import Any

from translocator.errors import bad_file
from translocator.files.text import decode, read_bytes
from translocator.model.scenario import SEXES
from translocator.paths import user_path
from translocator.study.spelling import as_meant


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
    for sex in SEXES:
        curve = keys.get(sex)
        if isinstance(curve, dict) and isinstance(curve.get("file"), str):
            curve["file"] = path.parent / user_path(curve["file"])
    return dict(as_meant(keys))


def located(study_file: str | PathLike[str], overrides: Any) -> Any:
    """A file in an override is in the working folder or, failing that, beside the study."""
    if not isinstance(overrides, Mapping):
        return overrides
    found = {key: located(study_file, value) for key, value in overrides.items()}
    for key, name in found.items():
        if re.fullmatch(r"((fe)?male[._])?file", str(key)) and isinstance(name, str):
            beside = user_path(study_file).parent / name
            found[key] = beside if beside.exists() and not user_path(name).exists() else name
    return found
