"""Accounting for the columns of a user's table that its reader does not read.

Such a column may still say that the rows are not what the reader takes them for: that some are
excluded, that they are weighted, or that they fall into groups which must not be pooled. Each
reader declares in a `RowUse` what it does with its rows, and this module applies the same rules to
all of them. What a column says is honoured or refused. A column that only may matter, because it
holds numbers or yes and no, gets a warning.

A *flag* is a column of yes and no, in any of their usual spellings. The user can overrule every
rule here by listing a column as *passed*, and can give a flag the meaning `EXCLUDE` or `INCLUDE`.
"""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from translocator.errors import Hint, InputError, TranslocatorWarning, listed, warn
from translocator.files.tables.number_formats import holds_numbers
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet

# The meanings of a flag whose yes leaves a row out, and of one whose no does.
EXCLUDE, INCLUDE = "exclude", "include"

# The spellings of yes and no. They include those that spreadsheets save in other languages.
_YES = "true t yes y x ✓ ✔ ☑ ja oui si sí sim wahr vrai verdadero verdadeiro vero waar"
_NO = "false f no n ✗ ✘ ☐ nein nee non não falsch faux falso onwaar"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_DIGITS = {"1": True, "0": False, "1.0": True, "0.0": False}

# The patterns below match plain names, which are in lower case with underscores between words.
_LEFT_OUT = (
    r"exclud(?:e|ed)|exclusion|lock(?:ed)?_?out|omit(?:ted)?|ignored?|skip(?:ped)?|drop(?:ped)?"
    r"|inactive|disabled|unavailable|unsuitable|ineligible|do_not_use"
)
_KEPT = r"includ(?:e|ed)|use|keep|active|enabled|eligible"
_FLAG_HEADERS = {
    meaning: re.compile(rf"(?:is_|to_)?(?:{words})(?:_(?:site|row|this))?_?(?:\?|\(.*\))?")
    for meaning, words in ((EXCLUDE, _LEFT_OUT), (INCLUDE, _KEPT))
}
# These match the header of a column that weights the rows, or counts what each row stands for.
WEIGHTS = r"(?:\w+_)?(?:weights?|weighting|wt|prob|probability|likelihood)"
COUNTS = (
    r"n|count|freq|frequency|quantity|qty|sample_size|replicates"
    r"|(?:(?:n|no|number)_(?:of_)?)?(?:animals|individuals|records|released)"
)


@dataclass(frozen=True)
class RowUse:
    """What a reader does with a table's rows, which decides what an unread column may not say."""

    # What one row is, such as "site".
    noun: str
    # The headers that would weight the rows, as a pattern, and the advice on how to do so instead.
    weights: str = ""
    how_to_weight: str = ""
    # The headers that would part the rows into groups that must not be pooled, as a pattern.
    groups: str = ""
    # Whether every column is copied to the output, where each row has a result of its own. Nothing
    # that a column says can then be lost, so it gets a warning at most.
    passes_through: bool = False
    # Whether the user can set `pass` beside the file's name.
    takes_options: bool = True
    # The advice that ends a warning, if the front ends have words for this table's options.
    remedy: Hint | None = None

    def way_out(self, header: str) -> str:
        """Return the advice for a column that is refused, in case it does not mean what it says."""
        if not self.takes_options:
            return "if it means something else, rename it"
        return f'if it means something else, rename it or set pass = ["{header}"] beside the file'


def yes_or_no(text: str) -> bool | None:
    """Return what a word, a sign or a digit for yes or no says, or None for any other text."""
    spelling = text.strip().casefold()
    return _ANSWERS.get(spelling, _DIGITS.get(spelling))


def is_flag(table: Sheet, column: int) -> bool:
    """Return whether a column's filled cells are all words or signs for yes and no."""
    answers = {text.strip().casefold() for text in table.texts(column)} - {""}
    # A column that holds only "f" is more likely to give the animals' sex.
    return answers <= _ANSWERS.keys() and answers not in (set(), {"f"})


def exclusions(
    table: Sheet, unread: Collection[int], chosen: Mapping[int, str], use: RowUse
) -> tuple[set[int], list[int]]:
    """Return the indices of the rows that the table excludes, and of the flags that were read.

    `chosen` holds the columns that the user gave the meaning `EXCLUDE` or `INCLUDE`. One of the
    `unread` columns gets such a meaning from a header like "locked_out" or "active", with a warning
    if that excludes a row. Raises `InputError` if a flag is unclear, or if no row is left.
    """
    flags = dict(chosen)
    for column in () if use.passes_through else unread:
        if (meaning := _meaning_of_flag(table, column)) and column not in flags:
            flags[column] = meaning
    by_flag = {c: list(_rows_excluded_by(table, c, meaning, use)) for c, meaning in flags.items()}
    excluded = {row for rows in by_flag.values() for row in rows}
    if len(excluded) == len(table.rows):
        headers = [table.header[column] for column, rows in by_flag.items() if rows]
        which = listed("column", map(repr, headers))
        message = f"{table.path}: every row is excluded by the {which}"
        raise InputError(message, key=headers[0], allowed=f"at least one {use.noun}")
    for column, rows in by_flag.items():
        if rows and column not in chosen:
            which = listed("row", (table.rows[row][0] for row in rows))
            advice = use.way_out(table.header[column])
            warn(f"{table.header_place(column)} was taken to exclude {which}; {advice}")
    return excluded, list(flags)


def _meaning_of_flag(table: Sheet, column: int) -> str | None:
    """Return `EXCLUDE` or `INCLUDE` if a column's header says that it does so, or else None.

    A header such as "Use" may well mean something else, so `INCLUDE` needs a yes or a no below it.
    """
    name = plain_name(table.header[column])
    if _FLAG_HEADERS[EXCLUDE].fullmatch(name):
        return EXCLUDE
    answers = (text.casefold() in _ANSWERS or text in _DIGITS for text in table.texts(column))
    return INCLUDE if _FLAG_HEADERS[INCLUDE].fullmatch(name) and any(answers) else None


def _rows_excluded_by(table: Sheet, column: int, meaning: str, use: RowUse) -> Iterator[int]:
    """Yield the index of each row that a flag excludes, or raise at a cell that is unclear.

    A blank is a no. Under `INCLUDE` that holds only for a column of ticks, which has no other no.
    """
    texts = table.texts(column)
    answers = [yes_or_no(text) for text in texts]
    is_blank_a_no = meaning == EXCLUDE or False not in answers
    for row, (text, answer) in enumerate(zip(texts, answers, strict=True)):
        if answer is None and (text.strip() or not is_blank_a_no):
            header = table.header[column]
            problem = f"{text!r} does not say whether to {meaning} the {use.noun}; write yes or no"
            advice = "" if use.passes_through else f"; {use.way_out(header)}"
            message = f"{table.place(row, column)}: {problem}{advice}"
            raise InputError(message, key=header, value=text, allowed="yes or no")
        if bool(answer) == (meaning == EXCLUDE):
            yield row


def account_for(
    table: Sheet, unread: Collection[int], use: RowUse, suspects: Collection[int] | None = None
) -> None:
    """Refuse any of the `unread` columns that changes what the rows mean, and warn of some others.

    Flags get a warning, and so do the `suspects`, which by default are the columns of numbers.
    """
    objections = {column: _objection_to(table, column, use) for column in unread}
    for column, objection in objections.items():
        if objection and not use.passes_through:
            header = table.header[column]
            message = f"{table.header_place(column)} {objection}; {use.way_out(header)}"
            raise InputError(message, key=header, value=header, allowed="without that column")
    for column in unread:
        is_suspect = holds_numbers(table, column) if suspects is None else column in suspects
        if is_flag(table, column):
            problem = f"says yes or no, but sets nothing: every {use.noun} is used alike"
            problem += f", unless its key is {EXCLUDE!r} or {INCLUDE!r}" * use.takes_options
        elif is_suspect or objections[column]:
            fate = "only passes through" if use.passes_through else "is not read"
            problem = f"sets no parameter, and {fate}"
        else:
            continue
        message, header = f"{table.header_place(column)} {problem}", table.header[column]
        if use.takes_options and not use.remedy:
            message += f'; to ignore it, set pass = ["{header}"] beside the file'
        warnings.warn(TranslocatorWarning(message, key=header, remedy=use.remedy), stacklevel=4)


def _objection_to(table: Sheet, column: int, use: RowUse) -> str:
    """Return why the rows cannot be used while this column goes unread, or "" if they can."""
    name, texts = plain_name(table.header[column]), table.texts(column)
    distinct = list(dict.fromkeys(filter(None, texts)))
    # Elsewhere "closed" may describe a population or a canopy.
    left_out = re.compile(_LEFT_OUT + "|closed|dead" * name.endswith("status"))
    if marks := [text for text in distinct if left_out.fullmatch(plain_name(text))]:
        row = table.rows[texts.index(marks[0])][0]
        advice = f"remove the row, or give the table a column {EXCLUDE!r} of yes and no instead"
        return f"says {marks[0]!r} in row {row}, but that {use.noun} would be used; {advice}"
    if use.weights and re.fullmatch(use.weights, name) and holds_numbers(table, column):
        # Equal weights change nothing, but equal counts do.
        if len(distinct) > 1 or not re.fullmatch(WEIGHTS, name):
            return f"seems to weight the rows, and would be ignored; {use.how_to_weight}"
    elif use.groups and re.fullmatch(use.groups, name) and len(distinct) > 1:
        groups = listed("group", map(repr, distinct))
        return f"parts the rows into the {groups}, which would be pooled; keep the rows of one"
    return ""
