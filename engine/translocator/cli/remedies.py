"""Each remedy, in the words of the command line."""

import re
import shlex
import sys

from translocator.errors import Problem, Remedy

_WORDS = {
    Remedy.ONE_VALUE: "add {settings}, or use run for a map",
    Remedy.ONE_VALUE_OR_COLUMN: "add columns, or use --set",
    Remedy.ONE_VALUE_OR_DISTRIBUTION: "give it one value (--set) or a distribution",
    Remedy.ONE_VALUE_OR_ANALYSIS: (
        "give a parameter a distribution, use --set, or run the study and analyse its store"
    ),
    Remedy.ONE_VALUE_OR_ALLOCATE: "add {settings}",
    Remedy.ANALYSE: "use sample, sensitivity or decide",
    Remedy.CHOOSE_POINT: "choose one, as in --at {key}={allowed[0]}",
    Remedy.CHOOSE_SHEET: "choose with --sheet",
    Remedy.CHOOSE_CURVE_SHEET: Remedy.CHOOSE_CURVE_SHEET.value,
    Remedy.NAME_COLUMNS: "rename a column, or say what it sets with --column HEADER=KEY",
    Remedy.NAME_CURVE_COLUMNS: Remedy.NAME_CURVE_COLUMNS.value,
    Remedy.GIVE_DECIMAL: "drop the thousands separator, or give the decimal mark with --decimal",
    Remedy.GIVE_CURVE_DECIMAL: Remedy.GIVE_CURVE_DECIMAL.value,
    Remedy.GIVE_ENCODING: "if its text looks wrong, name its code page with --encoding",
    Remedy.PASS_COLUMN: "rename it, or let it through with --pass {key}",
    Remedy.USE_OR_PASS_COLUMN: (
        "use it with --column {key}={allowed[0]}, or let it through with --pass {key}"
    ),
    Remedy.NAME_OR_PASS: "use it with --column {key}=KEY, or quiet this with --pass {key}",
    Remedy.GIVE_FILE_OPTION: Remedy.GIVE_FILE_OPTION.value,
    Remedy.GIVE_COLUMN_KEYS: Remedy.GIVE_COLUMN_KEYS.value,
    Remedy.TAKE_A_SLICE: "write a slice with --at, or write netCDF",
    Remedy.VERIFY: (
        "find all the damage with translocator status {key} --verify, then run the study again"
    ),
    Remedy.OVERWRITE: "choose another store, or replace this one with --overwrite",
    Remedy.RESUME: "finished blocks are kept, so run the same command again to resume",
    Remedy.RESUME_WITHOUT_OVERWRITE: (
        "finished blocks are kept, so run the same command again, without --overwrite, to resume"
    ),
}


def quoted(argument: str) -> str:
    """For the user's shell. Windows' cmd knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(argument)
    is_plain = re.fullmatch(r"[\w.:/\\+@-]+", argument)
    return argument if is_plain else '"' + argument.replace('"', '""') + '"'


def in_words(remedy: Remedy, **facts: object) -> str:
    return _WORDS[remedy].format_map(facts)


def worded(problem: object) -> str:
    """The message of an error or a warning."""
    if not isinstance(problem, Problem) or problem.remedy is None:
        return str(problem)
    varied = problem.value if isinstance(problem.value, dict) else ()
    remedy = in_words(
        problem.remedy,
        key=quoted(problem.key or ""),
        allowed=problem.allowed,
        settings=" ".join(f"--set {name}=VALUE" for name in varied),
    )
    return f"{problem.cause}; {remedy}"
