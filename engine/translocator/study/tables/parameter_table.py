"""Reading a user's table whose columns set parameters, with an account of every column.

The table is a CSV file, a workbook or a DataFrame, and its rows may be scenarios, sites, kinds of
animal or the parts of a plan. A column is *used* if it sets a parameter. Of the rest, some hold
text that the caller reads, such as the rows' names, and some exclude rows. The *unread* columns are
left to `files/tables/accounting.py`, which refuses any that would change what the rows mean.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Self

import numpy as np
import pandas as pd

from translocator.errors import Hint, InputError, listed, not_allowed, restated, warn
from translocator.files.tables.accounting import RowUse, account_for, exclusions, yes_or_no
from translocator.files.tables.number_formats import holds_numbers, read_columns
from translocator.files.tables.raw_cells import Uncalculated, is_blank, plain_name
from translocator.files.tables.row_names import choose_name_column, id_column, read_names
from translocator.files.tables.sheets import RECALCULATE, Sheet, read_sheet, table_from_frame
from translocator.files.text import read_bytes, warn_of_code_page
from translocator.model.parameters import Floats, Parameter
from translocator.model.programme import YesOrNo
from translocator.paths import user_path
from translocator.study.tables.column_headers import Headers, quantity_of


@dataclass(frozen=True)
class TableForm:
    """One sort of table, such as that of sites: what its columns can mean, and its rows."""

    headers: Headers
    use: RowUse
    # The texts that name the rows, best first. If the table has none of them, another column is
    # chosen. With no such texts, the rows have no names.
    named_by: Collection[str] = ()
    # Whether a name refers to something else, as a plan's sites do, and so may be in several rows.
    names_repeat: bool = False
    # Whether the rows that the table excludes are kept, for the caller to honour.
    keeps_excluded: bool = False
    # The names of the columns that the caller will add, which no column may have already.
    results: Collection[str] = ()
    # A table with all these headers is a result that we wrote, so its other columns are passed.
    signature: Collection[str] = ()
    # The study's own unit of money, which a header may end with in brackets, whatever it says.
    unit: str = ""


@dataclass(frozen=True)
class ParameterTable:
    """A table's raw cells, and the checked numbers of each column that sets a parameter."""

    cells: Sheet
    use: RowUse
    # These hold each parameter's column index and its numbers. A cell that may be blank and is,
    # such as a limit that is not set, is NaN.
    used: dict[str, int]
    numbers: dict[str, Floats]
    # The index of each column of text that the caller reads, by its meaning.
    text_columns: dict[str, int]
    # The index of the column that names the rows, if there is one.
    name_column: int | None
    # The indices of the columns that are not read, less any with no header and no content.
    unread: list[int]
    # Those of them that the user has not listed as passed.
    in_doubt: list[int]
    # The position of each row among those of data, counted from 0 before any was excluded.
    positions: list[int]
    # The indices of the rows that the table excludes, if the form keeps those.
    excluded: list[int]
    # The DataFrame, if one was given, less the rows that were left out.
    frame: pd.DataFrame | None

    @classmethod
    def read(
        cls,
        table: object,
        form: TableForm,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """Read a DataFrame or a file as a table of this form, and account for every column."""
        headers = form.headers
        cells, frame = _cells_of(table, headers, encoding, sheet)
        if form.unit:
            cells = replace(cells, header=[h.removesuffix(f" ({form.unit})") for h in cells.header])
        is_ours = form.signature and {*form.signature} <= {*cells.header}
        passed, columns = headers.passed_columns(cells), range(len(cells.header))
        meanings = headers.meanings(cells, passed)
        used = {name: column for column, name in meanings.items() if name in headers.parameters}
        texts = {name: column for column, name in meanings.items() if name in headers.texts}
        flags = {c: name for c, name in meanings.items() if name not in used and name not in texts}
        filled = (column for column in columns if cells.header[column] or any(cells.texts(column)))
        unread = [column for column in filled if column not in meanings]
        # These are the unread columns that nobody has vouched for.
        in_doubt = [column for column in unread if column not in passed and not is_ours]

        excluded, flags_read = exclusions(cells, in_doubt, flags, form.use)
        positions = [r for r in range(len(cells.rows)) if form.keeps_excluded or r not in excluded]
        remarks = (f"column {cells.header[c]!r} says which rows to use" for c in flags_read)
        rows = [cells.rows[row] for row in positions]
        cells = replace(cells, rows=rows, notes=(*cells.notes, *remarks))
        unread = [column for column in unread if column not in flags_read]
        _refuse_misnamed(cells, [column for column in in_doubt if column in unread], used, form)

        name_column = _name_column(cells, texts, unread, passed, form)
        unread = [column for column in unread if column != name_column]
        in_doubt = [column for column in in_doubt if column in unread]
        _account_for_unread(cells, in_doubt, form)
        _warn_of_formulas(cells, used.values())
        # A column such as "id" is not needed if "name" is there too, and is of no concern.
        spare = [texts.pop(n) for n in form.named_by if texts.get(n, name_column) != name_column]
        return cls(
            cells=cells,
            use=form.use,
            used=used,
            numbers=_read_numbers(cells, used, headers.parameters, decimal),
            text_columns=texts,
            name_column=name_column,
            unread=sorted(unread + spare),
            in_doubt=in_doubt,
            positions=positions,
            excluded=sorted(excluded) if form.keeps_excluded else [],
            frame=None if frame is None else frame.iloc[positions],
        )

    def names(self) -> list[str]:
        """Return the rows' names, or raise an `InputError` if one is empty or repeated.

        If no column names them, the rows are numbered from 1. That gets a warning if the table has
        other numbers for which those might be taken: an unread column's, or a DataFrame's index.
        """
        if self.name_column is not None:
            return read_names(self.cells, self.name_column, self.use)
        numbers, noun = [position + 1 for position in self.positions], self.use.noun
        index = numbers if self.frame is None else self.frame.index.tolist()
        has_other_numbers = any(holds_numbers(self.cells, c) for c in self.in_doubt)
        if has_other_numbers or index not in (numbers, self.positions):
            warn(
                f"{self.cells.path} has no column that names each {noun}, so they are numbered "
                f"from 1 in the order of the rows; to name them, add a column {noun!r}"
            )
        return list(map(str, numbers))

    def notes(self) -> Iterator[str]:
        """Yield sentences that tell the user how the table was read, and what each column did."""
        path, header, noun = self.cells.path, self.cells.header, self.use.noun
        yield from (f"{path}: {note}" for note in self.cells.notes)
        texts = {name: c for name, c in self.text_columns.items() if c != self.name_column}
        if self.name_column is not None:
            yield f"{path}: column {header[self.name_column]!r} names the {noun} of each row"
        elif not self.use.passes_through:
            yield f"{path}: no column names the rows, so they are numbered from 1"
        sets = (f"column {header[c]!r} sets {name}" for name, c in (texts | self.used).items())
        yield f"{path}: {', '.join(sets)}"
        if others := [repr(header[column]) for column in self.unread]:
            fate = "passed through" if self.use.passes_through else "left alone"
            yield f"{path}: {fate} {', '.join(others)}"


def _cells_of(
    table: object, headers: Headers, encoding: str | None, sheet: str | None
) -> tuple[Sheet, pd.DataFrame | None]:
    """Return the cells of a DataFrame or a file, and the DataFrame less any row of totals."""
    if isinstance(table, pd.DataFrame):
        # An index that names a parameter is as good as a column.
        named = [n for n in table.index.names if isinstance(n, str) and headers.recognise(n)]
        frame = table.reset_index(named) if named else table
        cells, kept = table_from_frame(frame)
        return cells, frame.iloc[kept]
    if not isinstance(table, str | PathLike):
        raise not_allowed("table", table, "a DataFrame, or the path of a CSV or xlsx file")
    path, sought = user_path(table), f"a parameter: {', '.join(headers.parameters)}"
    cells = read_sheet(path, headers.recognise, sought, encoding=encoding, sheet=sheet)
    if encoding is None and cells.delimiter:
        warn_of_code_page(path, read_bytes(path))
    return cells, None


def _refuse_misnamed(
    table: Sheet, unread: list[int], used: Collection[str], form: TableForm
) -> None:
    """Raise an `InputError` if an unread column is a near miss, or if no parameter is `used`."""
    for column in unread:
        form.headers.refuse_if_misnamed(table, column, used, form.results)
    if not used:
        raise InputError(
            f"{table.path} has no column left that names a parameter",
            key="table",
            value=table.header,
            allowed=tuple(form.headers.parameters),
            remedy=Hint.NAME_COLUMNS,
        )


def _name_column(
    table: Sheet, texts: Mapping[str, int], unread: list[int], passed: set[int], form: TableForm
) -> int | None:
    """Return the index of the column that names the rows, or None if they have no names.

    It is one of the `texts` if possible, and of those one that the user has chosen.
    """
    present = [name for name in form.named_by if name in texts]
    if present:
        return texts[min(present, key=lambda name: name not in form.headers.chosen.values())]
    if not form.named_by:
        return None
    if form.names_repeat:
        return id_column(table, unread, form.use.noun)
    return choose_name_column(table, unread, passed, form.use)


def _account_for_unread(table: Sheet, unread: list[int], form: TableForm) -> None:
    """Refuse or warn of the unread columns, with a warning too if a header mentions a key.

    A column with no header that only counts the rows, as R and pandas write, is of no concern.
    """
    counts = [list(map(str, range(start, start + len(table.rows)))) for start in (0, 1)]
    unread = [c for c in unread if table.header[c] or table.texts(c) not in counts]
    suspects = [
        c for c in unread if holds_numbers(table, c) or form.headers.mentions_a_key(table.header[c])
    ]
    account_for(table, unread, form.use, suspects)


def _warn_of_formulas(table: Sheet, used: Collection[int]) -> None:
    """Warn of formulas with no saved value in the columns that are not among those `used`.

    Such a cell passes through as the formula's text, where the user would expect its value.
    """
    others = (column for column in range(len(table.header)) if column not in used)
    cells = (cell for column in others for cell in table.cells(column))
    if empty := [
        cell.address for cell in cells if isinstance(cell, Uncalculated) and not cell.saved
    ]:
        warn(
            f"{table.path}: no value is saved for the {listed('formula', empty)}, whose text "
            f"passes through instead; {RECALCULATE}"
        )


def _read_numbers(
    table: Sheet, columns: dict[str, int], parameters: Mapping[str, Parameter], decimal: str | None
) -> dict[str, Floats]:
    """Return the numbers in each parameter's column, or raise at the first that is not allowed.

    `columns` maps the parameters' names to column indices, and `decimal` is the decimal mark if the
    user gave one. A choice among labels is returned as the labels' indices, and yes and no as 1
    and 0. A last row that looks like an unlabelled total, or like a row of means, gets a warning.
    """
    labelled = {name: column for name, column in columns.items() if parameters[name].labels}
    codes = {
        name: _read_codes(table, column, parameters[name]) for name, column in labelled.items()
    }
    flags = (name for name in columns if isinstance(parameters[name], YesOrNo))
    codes |= {name: _read_yes_or_no(table, columns[name], parameters[name]) for name in flags}
    if not (columns := {name: column for name, column in columns.items() if name not in codes}):
        return codes
    quantities = {column: quantity_of(parameters[name]) for name, column in columns.items()}
    numbers = dict(zip(columns, read_columns(table, quantities, decimal), strict=True))
    for name, column in columns.items():
        is_unset = np.isnan(numbers[name]) & quantities[column].may_be_blank
        for row in np.flatnonzero(~(parameters[name].allows(numbers[name]) | is_unset))[:1]:
            try:
                parameters[name].check(float(numbers[name][row]))
            except InputError as error:
                raise restated(error, f"{table.place(int(row), column)}:") from None
    _warn_of_a_summary_row(table, np.nan_to_num(list(numbers.values())))
    return numbers | codes


def _warn_of_a_summary_row(table: Sheet, by_column: Floats) -> None:
    """Warn if the last row has no label and sums the others, or is labelled as their mean.

    `by_column` holds the numbers of each used column. A mean may have been rounded.
    """
    if len(table.rows) <= 2:
        return
    above, last, label = by_column[:, :-1], by_column[:, -1], table.rows[-1][1][0]
    if is_blank(label) and not is_blank(table.rows[0][1][0]) and np.allclose(above.sum(1), last):
        warn(f"{table.place(-1)} is the sum of the rows above it, and was solved like them")
    elif re.match("mean|average|avg", plain_name(str(label))) and np.allclose(
        above.mean(1), last, rtol=0.05
    ):
        warn(f"{table.place(-1)} is the mean of the rows above it, and was solved like them")


def _read_yes_or_no(table: Sheet, column: int, parameter: Parameter) -> Floats:
    """Return 1 for each yes in a column, 0 for each no and NaN for each blank."""
    texts = table.texts(column)
    for row, text in enumerate(texts):
        if text.strip() and yes_or_no(text) is None:
            error = not_allowed(parameter.name, text, "yes or no, or leave it blank")
            raise restated(error, f"{table.place(row, column)}:")
    return np.array([yes_or_no(text) for text in texts], np.float64)


def _read_codes(table: Sheet, column: int, parameter: Parameter) -> Floats:
    """Return each cell's index among the parameter's labels, or raise at an unknown label."""
    texts = ["" if cell is None else str(cell).strip() for cell in table.cells(column)]
    try:
        return parameter.codes(texts)
    except InputError as error:
        raise restated(error, f"{table.place(texts.index(str(error.value)), column)}:") from None
