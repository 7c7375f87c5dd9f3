"""`plot` and `regions`: a plane as a figure, a page or shapes."""

from pathlib import Path
from typing import Any

import translocator as tl
from translocator.cli.argument_parsing import (
    NOTHING_WRITTEN,
    interruptible,
    load_study,
    read_assignments,
    read_numbers,
)
from translocator.errors import InputError
from translocator.paths import is_store
from translocator.wording import counted

_EXAMPLES = {"size": "3.35x3", "animals": "1,10", "near": "3,2"}


def draw_map(
    store: str,
    out: Path,
    at: list[str] | None,
    compare: list[str] | None,
    lists: dict[str, str | None],
    choices: dict[str, Any],
) -> None:
    """`lists` holds the options that are several numbers in one word."""
    from translocator.report.formats.map_files import save_map  # Matplotlib is slow to load.

    given = {name: own for name, own in choices.items() if own is not None and own is not False}
    for name, text in lists.items():
        if text is not None:
            given[name] = read_numbers(f"--{name}", text, _EXAMPLES[name])
    if "percent" in given and "near" not in given:
        message = "--percent needs a plan; add --near, as in --near 3,2"
        raise InputError(message, key="--percent", value=given["percent"], allowed="with --near")
    if compare:
        given["compare"] = read_assignments("--compare", compare)
    with interruptible(NOTHING_WRITTEN):
        save_map(store, out, at=read_assignments("--at", at), **given)
    print(f"Wrote {out}")


def study_or_store(source: str, settings: list[str] | None) -> "tl.Study | str":
    """Return a store as it is if nothing is to be set, and otherwise the study."""
    if is_store(source) and not settings:
        return source
    return load_study(source, settings, with_plots=not settings)


def write_regions(
    place: str, settings: list[str] | None, out: Path, as_lines: bool, plane: dict[str, Any]
) -> None:
    """`plane` holds the other arguments of `translocator.regions`."""
    from translocator.report.formats.shape_files import check_shapes_file

    check_shapes_file(out)
    with interruptible(NOTHING_WRITTEN):
        found = (tl.borders if as_lines else tl.regions)(study_or_store(place, settings), **plane)
    tl.export(found, out)
    print(f"Wrote {counted(len(found), 'border' if as_lines else 'region')} to {out}")
