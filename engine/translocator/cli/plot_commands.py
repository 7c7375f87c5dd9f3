"""The commands `plot` and `regions`, which write a map as a figure, a web page or shapes."""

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
from translocator.cli.report_flag import add_to_report
from translocator.errors import InputError
from translocator.paths import is_store
from translocator.wording import counted

# An error shows these as examples of the options that take several numbers in one word.
_EXAMPLES = {"size": "3.35x3", "animals": "1,10", "near": "3,2"}


def draw_map(
    store: str,
    out: Path,
    at: list[str] | None,
    compare: list[str] | None,
    number_lists: dict[str, str | None],
    choices: dict[str, Any],
    turned_off: list[str],
) -> None:
    """Draw a map of a store into the file `out`.

    `at` and `compare` hold texts such as "budget=1". `number_lists` holds, by name, the text of
    each option that is several numbers in one word. `choices` holds all the other options, of
    which those that were not given are None or False. `turned_off` names those that are
    to be False.
    """
    from translocator.report.formats.map_files import save_map  # Matplotlib is slow to load.

    options = {name: v for name, v in choices.items() if v is not None and v is not False}
    options |= dict.fromkeys(turned_off, False)
    for name, text in number_lists.items():
        if text is not None:
            options[name] = read_numbers(f"--{name}", text, _EXAMPLES[name])
    if "percent" in options and "near" not in options:
        message = "--percent needs a plan; add --near, as in --near 3,2"
        raise InputError(message, key="--percent", value=options["percent"], allowed="with --near")
    if compare:
        options["compare"] = read_assignments("--compare", compare)
    with interruptible(NOTHING_WRITTEN):
        save_map(store, out, at=read_assignments("--at", at), **options)
    print(f"Wrote {out}")


def study_or_store(source: str, settings: list[str] | None) -> "tl.Study | str":
    """Return a store's place as it is if there are no `settings` from --set, and else the study."""
    if is_store(source) and not settings:
        return source
    return load_study(source, settings, with_plots=not settings)


def write_regions(
    place: str, settings: list[str] | None, out: Path, as_lines: bool, plane: dict[str, Any]
) -> None:
    """Write the regions of the study or store at `place` to `out`, or with `as_lines` its borders.

    `settings` are the texts of --set, and `plane` holds the other arguments of `tl.regions`.
    """
    from translocator.arguments.robust_options import options_given, options_of
    from translocator.report.formats.shape_files import check_shapes_file

    check_shapes_file(out)
    with interruptible(NOTHING_WRITTEN):
        if settings:  # A store of `decide` keeps its options, though its study is changed.
            at, criterion = options_given(plane["at"], criterion=plane.get("criterion"))
            plane = options_of(place, criterion) | plane | {"at": at}
        shapes = (tl.borders if as_lines else tl.regions)(study_or_store(place, settings), **plane)
    tl.export(shapes, out)
    add_to_report(shapes)
    print(f"Wrote {counted(len(shapes), 'border' if as_lines else 'region')} to {out}")
