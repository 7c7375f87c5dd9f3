"""Reading a study file's keys, and overriding some of them."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from translocator.errors import InputError
from translocator.files.curves import read_curve
from translocator.files.text import decode, read_bytes
from translocator.model.scenario import POPULATION, SEXES


def read_study_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """The file's keys, with each table curve's `file` replaced by its points."""
    path = Path(path)
    text = re.sub(r"\r+\n|\r", "\n", decode(path, read_bytes(path)))
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = f": {text.split(chr(10))[int(line[1]) - 1].strip():.80}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}{shown}") from None
    for sex in SEXES:
        curve = keys.get(sex)
        if isinstance(curve, dict) and curve.get("returns") == "table" and "file" in curve:
            curve |= _points(sex, curve, path.parent)
    return keys


def _points(sex: str, curve: dict[str, Any], folder: Path) -> dict[str, list[float]]:
    name = curve.pop("file")
    if not isinstance(name, str) or "spend" in curve or "value" in curve:
        raise InputError(
            f"{sex}.file = {name!r} is not allowed; give a file's name, or else spend and value"
        )
    return read_curve(folder / name, curve.pop("decimal", None))


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Like `with_keys`, but overrides that fix the population by themselves replace all of it."""
    given = {name for name in POPULATION if name in overrides}
    if len(given) > 1 or (given == {"sex_ratio"} and {**keys, **overrides}.get("model") == 2):
        keys = {key: value for key, value in keys.items() if key not in POPULATION}
    return with_keys(keys, overrides)


def with_keys(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Set keys, named as in `phi`, `male_scale` or `male.scale`."""
    changed = dict(keys)
    for key, value in changes.items():
        sex, _, name = key.replace(".", "_", 1).partition("_")
        if sex in SEXES and name and isinstance(changed.get(sex), Mapping):
            changed[sex] = {**changed[sex], name: value}
        else:
            changed[key] = value
    return changed
