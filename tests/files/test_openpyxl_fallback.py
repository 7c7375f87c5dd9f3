"""Workbooks read the same whatever becomes of openpyxl's private names, and quietly."""

import io
import runpy
import sys
import threading
import warnings
from contextlib import ExitStack
from datetime import datetime, time, timedelta
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

import translocator as tl
from tests.workbooks import rewritten, workbook
from translocator.errors import WARNING_FILTERS_LOCK
from translocator.files.tables import xlsx_fast_reading, xlsx_public_reading
from translocator.files.tables.raw_cells import Page, Uncalculated
from translocator.files.tables.xlsx_reading import read_workbook

READER = "openpyxl.worksheet._reader"
DAY = datetime(2026, 3, 1, 12, 30)
RECALCULATED = (b'fullCalcOnLoad="1"', b"")


def edited(data, *replacements):
    """Like `rewritten`, but each replacement must change something."""
    data = rewritten(data)
    for replacement in replacements:
        before, data = data, rewritten(data, replacement)
        assert len(data) != len(before), replacement
    return data


def style(sheet):
    formats = ["0%", "0.0%", '0"%"', "[$€-407]#,##0", '"$"#,##0_);("$"#,##0)', "0.00"]
    for cell, number_format in zip(sheet[1], formats, strict=True):
        cell.number_format = number_format
    sheet["A2"].number_format = "0%"  # It is empty.


def lay_out(sheet):
    sheet.row_dimensions[2].hidden = sheet.row_dimensions[9].hidden = True
    sheet.row_dimensions[3].height = 30
    sheet.merge_cells("A3:A4")
    sheet.merge_cells("A1:B1")
    sheet["C2"].hyperlink, sheet["C2"].value = "notes.txt", None
    sheet.cell(5000, 30).font = Font(bold=True)
    sheet.parent["secret"].sheet_state = "hidden"


def count_from_1904(sheet):
    sheet.parent.epoch = MAC_EPOCH


def add_special_formulas(sheet):
    sheet["A2"] = ArrayFormula("A2:A2", "=SUM(A1:B1)")
    sheet["B2"] = DataTableFormula("B2:B2", r1="A1")


FORMULAS = workbook(add_special_formulas, a=[[2, "=A1*2", "=B1*2", "=A1+1", '=""']])
FORMULAS = edited(
    FORMULAS,
    (b"<f>A1*2</f>", b'<f t="shared" si="0" ref="B1:C1">A1*2</f>'),
    (b"<f>B1*2</f>", b'<f t="shared" si="0"/>'),
    (b"<f>A1+1</f><v/>", b"<f>A1+1</f><v>3</v>"),
    (b'<c r="E1">', b'<c r="E1" t="str">'),
)
UNSAVED = [2, Uncalculated("=A1*2", "B1", None), Uncalculated("=B1*2", "C1", None)]
SPECIAL = (2, [Uncalculated("=SUM(A1:B1)", "A2", None), Uncalculated("=", "B2", None)])
PLAIN = [["site", " ", 1, -2.5, 1e-20, True, "#N/A"], [], [None, "φ"]]
PLAIN_PAGE = Page([(1, ["site", None, 1, -2.5, 1e-20, True, "#N/A"]), (3, [None, "φ"])])

# Each workbook, with the page that its sheet "a" must give.
BOOKS = {
    "numbers and text": (workbook(a=PLAIN), PLAIN_PAGE),
    "a wrong extent": (edited(workbook(a=PLAIN), (b'ref="A1:G3"', b'ref="A1"')), PLAIN_PAGE),
    "dates": (
        workbook(a=[[DAY, DAY.date(), time(6, 15), timedelta(hours=6), timedelta(hours=30)]]),
        Page([(1, [DAY, datetime(2026, 3, 1), time(6, 15), timedelta(0.25), timedelta(1.25)])]),
    ),
    "dates from 1904": (workbook(count_from_1904, a=[[DAY]]), Page([(1, [DAY])])),
    "percentages and money": (
        workbook(style, a=[[0.6, 0.073, 60, 5, 6, 7]]),
        Page(
            [(1, [0.6, 0.073, 60, 5, 6, 7])],
            formats={(1, 1): "0%", (1, 2): "0.0%", (1, 3): '0"%"', (1, 4): "[$€-407]#,##0"},
        ),
    ),
    "formulas from a script": (
        FORMULAS,
        Page(
            [
                (1, [*UNSAVED, Uncalculated("=A1+1", "D1", 3), Uncalculated('=""', "E1", None)]),
                SPECIAL,
            ]
        ),
    ),
    "formulas from a spreadsheet": (
        edited(FORMULAS, RECALCULATED),
        Page([(1, [*UNSAVED, 3]), SPECIAL]),
    ),
    "hidden and merged": (
        workbook(lay_out, secret=[[1]], a=[["both"], [1, 2], [3, 4], [None, 5]]),
        Page(
            [(1, ["both"]), (2, [1, 2]), (3, [3, 4]), (4, [None, 5])],
            frozenset({2, 9}),
            [(1, 1, 1, 2), (3, 4, 1, 1)],
        ),
    ),
    "a value under a merged cell": (
        edited(
            workbook(a=[[1, 2]]),
            (b"</row></sheetData>", b"</row></sheetData><mergeCells></mergeCells>"),
            (b"<mergeCells>", b'<mergeCells><mergeCell ref="A1:B1"/>'),
        ),
        Page([(1, [1, 2])], merged=[(1, 1, 1, 2)]),
    ),
}
# openpyxl warns of an extension that it does not know.
NOISY = edited(
    workbook(a=[[1]]), (b"</worksheet>", b'<extLst><ext uri="new"/></extLst></worksheet>')
)


def read(data):
    return read_workbook(Path("book.xlsx"), data)


def assert_every_book_is_read():
    for name, (data, expected) in BOOKS.items():
        pages = read(data)
        assert pages == {"Sheet": Page([]), "a": expected}, name
        assert repr(pages["a"].rows) == repr(expected.rows), name  # 1 is neither 1.0 nor True.


@pytest.fixture(autouse=True)
def _check_openpyxl_afresh():
    xlsx_fast_reading.is_reliable.cache_clear()
    yield
    xlsx_fast_reading.is_reliable.cache_clear()


@pytest.fixture(params=["fast", "public"])
def reader(request, monkeypatch):
    """Leave only one of the two readers working, and give its module."""
    if request.param == "fast":
        monkeypatch.delattr(xlsx_public_reading, "read_pages")
        return xlsx_fast_reading
    monkeypatch.setitem(sys.modules, READER, None)
    return xlsx_public_reading


def test_the_fast_reader_passes_its_check_without_a_warning():
    assert xlsx_fast_reading.is_reliable()


def test_each_reader_gives_the_expected_cells(reader):
    assert_every_book_is_read()


def test_each_reader_looks_up_shared_strings(reader):
    """Spreadsheets save text so, but openpyxl does not, so this takes the built-in sample."""
    pages = read(xlsx_fast_reading._sample_workbook())
    assert pages["sample"].rows[0] == (1, ["b", None, None, datetime(1905, 1, 1)])


class Altered:
    """A workbook or a worksheet as we would see it if openpyxl changed one of its attributes.

    openpyxl's own code still sees the original, as it would keep step with such a change.
    """

    def __init__(self, original, name, change):
        self.original, self.name, self.change = original, name, change

    def __getattr__(self, name):
        value = getattr(self.original, name)
        if name == self.name:
            return self.change(value)
        if name == "worksheets":
            return [self.like(sheet) for sheet in value]
        return self.like(value) if name == "parent" else value

    def __getitem__(self, title):
        return self.like(self.original[title])

    def __iter__(self):
        return iter(self.original)

    def like(self, original):
        return Altered(original, self.name, self.change)


def gone(_):
    raise AttributeError


ATTRIBUTES = {
    "_get_source": lambda method: lambda: method().read(),
    "_shared_strings": lambda strings: list(reversed(strings)),
    "_date_formats": lambda styles: {str(style) for style in styles},
    "_timedelta_formats": lambda styles: {str(style) for style in styles},
    "_number_formats": lambda formats: ["General", *formats],
    "_cell_styles": lambda styles: list(styles)[1:],
}


@pytest.mark.parametrize("is_gone", [True, False], ids=["gone", "altered"])
@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_private_attribute_may_change(monkeypatch, name, is_gone):
    load, change = openpyxl.load_workbook, gone if is_gone else ATTRIBUTES[name]
    monkeypatch.setattr(
        openpyxl, "load_workbook", lambda *a, **options: Altered(load(*a, **options), name, change)
    )
    assert_every_book_is_read()
    assert not xlsx_fast_reading.is_reliable()


class OtherArguments(WorkSheetParser):
    def __init__(self, source, strings, rich_text, epoch, *time_formats):
        super().__init__(source, strings, False, epoch, *time_formats)


class FewerArguments(WorkSheetParser):
    def __init__(self, source, strings):
        super().__init__(source, strings)


class NoParse(WorkSheetParser):
    parse = property(gone)


class NeverCallsParseCell(WorkSheetParser):
    def parse_row(self, row):
        return super().parse_row(row)[0], [WorkSheetParser.parse_cell(self, cell) for cell in row]


class CountsRowsFromZero(WorkSheetParser):
    def parse(self):
        return ((number - 1, cells) for number, cells in super().parse())


class CellsAsTuples(WorkSheetParser):
    def parse_cell(self, element):
        return tuple(super().parse_cell(element).values())


class StylesAsText(WorkSheetParser):
    def parse_cell(self, element):
        return super().parse_cell(element) | {"style_id": element.get("s")}


def parser_that_ends_with(change):
    class Parser(WorkSheetParser):
        def parse(self):
            yield from super().parse()
            change(self)

    return Parser


PARSERS = {
    "other arguments": OtherArguments,
    "fewer arguments": FewerArguments,
    "no parse": NoParse,
    "parse_cell unused": NeverCallsParseCell,
    "rows from zero": CountsRowsFromZero,
    "cells as tuples": CellsAsTuples,
    "styles as text": StylesAsText,
    "no row_dimensions": parser_that_ends_with(lambda p: delattr(p, "row_dimensions")),
    "empty row_dimensions": parser_that_ends_with(lambda p: p.row_dimensions.clear()),
    "no merged_cells": parser_that_ends_with(lambda p: delattr(p, "merged_cells")),
    "empty merged_cells": parser_that_ends_with(lambda p: setattr(p, "merged_cells", None)),
}
MODULES = {"no module": None, "no parser": SimpleNamespace()} | {
    name: SimpleNamespace(WorkSheetParser=parser) for name, parser in PARSERS.items()
}


@pytest.mark.parametrize("name", MODULES)
def test_the_private_parser_may_change(monkeypatch, name):
    monkeypatch.setitem(sys.modules, READER, MODULES[name])
    assert_every_book_is_read()
    assert not xlsx_fast_reading.is_reliable()


def test_a_change_that_the_sample_misses_still_falls_back(monkeypatch):
    class Parser(WorkSheetParser):
        def parse_cell(self, element):
            if element.get("t") == "inlineStr":
                raise NotImplementedError
            return super().parse_cell(element)

    monkeypatch.setitem(sys.modules, READER, SimpleNamespace(WorkSheetParser=Parser))
    assert_every_book_is_read()
    assert xlsx_fast_reading.is_reliable()


def test_the_reader_is_imported_without_the_private_parser(monkeypatch):
    monkeypatch.setitem(sys.modules, READER, None)
    assert "read_pages" in runpy.run_path(xlsx_fast_reading.__file__)


@pytest.mark.parametrize("module", [sys.modules[READER], None], ids=["fast", "public"])
def test_a_damaged_sheet_is_refused(monkeypatch, module):
    monkeypatch.setitem(sys.modules, READER, module)
    with pytest.raises(tl.InputError, match=r"book\.xlsx is not an xlsx workbook \(mismatched tag"):
        read(edited(workbook(a=[[1]]), (b"</row>", b"")))


def test_only_openpyxls_warnings_are_hidden_and_only_while_reading(reader, monkeypatch):
    read_pages = reader.read_pages

    def read_and_warn(data, is_stale):
        if data == NOISY:
            warnings.warn("from elsewhere", stacklevel=1)
        return read_pages(data, is_stale)

    monkeypatch.setattr(reader, "read_pages", read_and_warn)
    with warnings.catch_warnings(record=True, action="always") as shown:
        filters = list(warnings.filters)
        assert read(NOISY)["a"] == Page([(1, [1])])
        assert [str(warning.message) for warning in shown] == ["from elsewhere"]
        assert warnings.filters == filters
    with pytest.warns(UserWarning, match="extension is not supported"):
        openpyxl.load_workbook(io.BytesIO(NOISY))


def test_reading_does_not_wait_for_the_lock_on_warning_filters():
    pages = {}
    thread = threading.Thread(target=lambda: pages.update(read(NOISY)), daemon=True)
    with WARNING_FILTERS_LOCK:
        thread.start()
        thread.join(120)  # It ends at once, unless it is deadlocked.
        assert pages["a"] == Page([(1, [1])])


def test_filters_that_are_swapped_during_a_read_keep_nothing_of_ours(monkeypatch):
    """Another thread may enter `catch_warnings` during a read, and leave it afterwards."""
    filters = list(warnings.filters)
    with ExitStack() as other_thread:
        monkeypatch.setattr(
            xlsx_fast_reading,
            "is_reliable",
            lambda: other_thread.enter_context(warnings.catch_warnings()) or True,
        )
        assert read(NOISY)["a"] == Page([(1, [1])])
        monkeypatch.undo()
    assert warnings.filters == filters
