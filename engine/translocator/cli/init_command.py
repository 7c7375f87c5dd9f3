"""This module runs the `init` command, which writes a study for a new user to edit."""

from importlib.resources import files
from pathlib import Path

from translocator.cli.hints import quoted
from translocator.errors import bad_file, not_allowed
from translocator.paths import user_path


def write_starter(name: str) -> None:
    """Copy the starter study to the file `name`, and print the command that runs it.

    The ending .toml is added if it is missing. An existing file is never replaced.
    """
    path = user_path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if not Path(name).name.strip(". ") or name.endswith(("/", "\\")):
        raise not_allowed("name", name, "a file's name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(files(__package__).joinpath("starter.toml").read_bytes())
    except FileExistsError:
        raise bad_file(path, f"{path} exists already; choose another name", "a new file") from None
    except OSError as error:
        raise bad_file(path, f"cannot write {path}: {error.strerror}", "a writable place") from None
    study, store = quoted(str(path)), quoted(f"{path.stem}.zarr")
    print(f"Wrote {path}. Edit it, then: translocator run {study} --out {store}")
