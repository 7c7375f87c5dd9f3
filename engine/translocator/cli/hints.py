"""This module words errors and warnings for the command line.

A message may end with a *hint*, or *remedy*, which says what to do next. The hints in `errors.py`
name Python's functions and arguments, so here each has a wording that names commands and flags.
"""

import re
import shlex
import sys

from translocator.errors import ErrorWithFields, Hint

# These format strings take an error's `key` and `allowed`, and what else `message_of` gives.
_COMMAND_LINE_WORDING = {
    Hint.ONE_VALUE: "add {settings}, or use run for a map",
    Hint.ONE_VALUE_OR_COLUMN: "add columns, or use --set",
    Hint.ONE_VALUE_OR_DISTRIBUTION: "give it one value (--set) or a distribution",
    Hint.ONE_VALUE_OR_ANALYSIS: (
        "give a parameter a distribution, use --set, or run the study and analyse its store"
    ),
    Hint.ONE_VALUE_OR_ALLOCATE: "add {settings}",
    Hint.ANALYSE: "use sample, sensitivity or decide",
    Hint.ANALYSE_A_PROGRAMME: "use sample, sensitivity or allocate",
    Hint.ALLOCATE: Hint.ALLOCATE.value,
    Hint.APPRAISE: "use allocate",
    Hint.ALLOCATE_EACH_DRAW: Hint.ALLOCATE_EACH_DRAW.value,
    Hint.ALLOCATE_SCENARIOS: "give it the table with --set scenarios=FILE, and use allocate",
    Hint.ALLOCATE_AND_DRAW: "use allocate, and then plot with --out NAME.html for a page",
    Hint.SCORE_A_TABLE: "use allocate with --plan",
    Hint.CHOOSE_POINT: "choose one, as in --at {key}={allowed[0]}",
    Hint.CHOOSE_POINTS_OR_SUMMARISE: (
        "choose points, as in {points}, or draw the commonest strategy over the other axes with "
        "--variable commonest, or every pair of axes with translocator summarise"
    ),
    Hint.CHOOSE_SHEET: "choose with --sheet",
    Hint.CHOOSE_CURVE_SHEET: Hint.CHOOSE_CURVE_SHEET.value,
    Hint.NAME_COLUMNS: "rename a column, or say what it sets with --column HEADER=KEY",
    Hint.NAME_CURVE_COLUMNS: Hint.NAME_CURVE_COLUMNS.value,
    Hint.GIVE_DECIMAL: "drop the thousands separator, or give the decimal mark with --decimal",
    Hint.GIVE_CURVE_DECIMAL: Hint.GIVE_CURVE_DECIMAL.value,
    Hint.GIVE_ENCODING: "if its text looks wrong, name its code page with --encoding",
    Hint.PASS_COLUMN: "rename it, or let it through with --pass {key}",
    Hint.USE_OR_PASS_COLUMN: (
        "use it with --column {key}={allowed[0]}, or let it through with --pass {key}"
    ),
    Hint.NAME_OR_PASS: "use it with --column {key}=KEY, or quiet this with --pass {key}",
    Hint.GIVE_FILE_OPTION: Hint.GIVE_FILE_OPTION.value,
    Hint.GIVE_COLUMN_KEYS: Hint.GIVE_COLUMN_KEYS.value,
    Hint.TAKE_A_SLICE: "write a slice with --at, or write netCDF",
    Hint.VERIFY: (
        "find all the damage with translocator status {key} --verify, then run the study again"
    ),
    Hint.OVERWRITE: "choose another store, or replace this one with --overwrite",
    Hint.OVERWRITE_OR_RESUME: (
        "choose another store, or replace this one with --overwrite. To resume it as it was begun, "
        "give the store in place of the study file too, with the options that it had and no --set"
    ),
    Hint.RESUME: "finished blocks are kept, so run the same command again to resume",
    Hint.RESUME_WITHOUT_OVERWRITE: (
        "finished blocks are kept, so run the same command again, without --overwrite, to resume"
    ),
}


def quoted(argument: str) -> str:
    """Return an argument quoted, if it needs to be, for the user to paste into a shell.

    Windows' cmd knows only double quotes.
    """
    if sys.platform != "win32":
        return shlex.quote(argument)
    is_plain = re.fullmatch(r"[\w.:/\\+@-]+", argument)
    return argument if is_plain else '"' + argument.replace('"', '""') + '"'


def hint_in_words(remedy: Hint, **fields: object) -> str:
    """Return a hint as worded for the command line, with its blanks filled from `fields`."""
    return _COMMAND_LINE_WORDING[remedy].format_map(fields)


def message_of(problem: object) -> str:
    """Return the message of any error or warning, with its hint worded for the command line."""
    if not isinstance(problem, ErrorWithFields) or problem.remedy is None:
        return str(problem)
    # Where a study varies inputs that need one value each, the error's value holds them by name.
    varied = problem.value if isinstance(problem.value, dict) else {}
    remedy = hint_in_words(
        problem.remedy,
        key=quoted(problem.key or ""),
        allowed=problem.allowed,
        settings=" ".join(f"--set {name}=VALUE" for name in varied),
        points=" ".join(f"--at {quoted(f'{name}={point}')}" for name, point in varied.items()),
    )
    return f"{problem.cause}; {remedy}"
