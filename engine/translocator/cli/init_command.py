"""This module runs the `init` command, which writes a study for a new user to edit."""

import json
import os
import re
from importlib.resources import files
from pathlib import Path

from translocator.cli.hints import quoted
from translocator.errors import InputError, bad_file, not_allowed
from translocator.paths import user_path

# A study names its own files, and TOML cannot hold these characters as they are.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


def write_starter(name: str, is_programme: bool = False) -> None:
    """Write a starter study to the file `name`, and print the command that runs it.

    The ending .toml is added if it is missing. A programme gets a workbook of sites beside it. An
    existing file is never replaced.
    """
    path = user_path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if not Path(name).name.strip(". ") or name.endswith(("/", "\\")) or _UNWRITABLE.search(name):
        raise not_allowed("name", name, "a file's name")
    if is_programme:
        _write_programme(path)
        return
    _write_new_file(path, files(__package__).joinpath("starter.toml").read_bytes())
    study, store = quoted(str(path)), quoted(f"{path.stem}.zarr")
    print(f"Wrote {path}. Edit it, then: translocator run {study} --out {store}")


def _write_programme(path: Path) -> None:
    """Write a programme's workbook of sites and its study, unless either exists already."""
    from translocator.report.formats.starter_sites import save_starter_sites  # Slow to import.

    sites = path.with_name(f"{path.stem}_sites.xlsx")
    for existing in filter(os.path.lexists, (path, sites)):
        raise _exists_error(existing)
    save_starter_sites(sites)
    names = {"STUDY": quoted(path.name), '"SITES"': json.dumps(sites.name, ensure_ascii=False)}
    text = files(__package__).joinpath("starter_programme.toml").read_text("utf-8")
    _write_new_file(path, re.sub("|".join(names), lambda match: names[match[0]], text).encode())
    print(f"Wrote {path} and {sites}. Edit them, then: translocator allocate {quoted(str(path))}")


def _write_new_file(path: Path, contents: bytes) -> None:
    """Write a file and any folders that it needs, or raise an `InputError` if it exists."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(contents)
    except FileExistsError:
        raise _exists_error(path) from None
    except OSError as error:
        raise bad_file(path, f"cannot write {path}: {error.strerror}", "a writable place") from None


def _exists_error(path: Path) -> InputError:
    return bad_file(path, f"{path} exists already; choose another name", "a new file")
