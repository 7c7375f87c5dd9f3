"""Reading a study file's keys."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from translocator.errors import bad_file, not_allowed
from translocator.files.curve_points import read_curve
from translocator.files.text import decode, read_bytes
from translocator.model.scenario import SEXES


def read_study_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """The file's keys, with each table curve's `file` replaced by its points."""
    path = Path(path)
    text = re.sub(r"\r+\n|\r", "\n", decode(path, read_bytes(path)))
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = f": {text.split(chr(10))[int(line[1]) - 1].strip():.80}" if line else ""
        raise bad_file(path, f"{path} is not valid TOML: {error}{shown}", "TOML") from None
    for sex in SEXES:
        curve = keys.get(sex)
        if isinstance(curve, dict) and curve.get("returns") == "table" and "file" in curve:
            curve |= _points(sex, curve, path.parent)
    return keys


def _points(sex: str, curve: dict[str, Any], folder: Path) -> dict[str, list[float]]:
    name = curve.pop("file")
    if not isinstance(name, str) or "spend" in curve or "value" in curve:
        raise not_allowed(f"{sex}.file", name, "a file's name, or else spend and value")
    return read_curve(folder / name, curve.pop("decimal", None))
