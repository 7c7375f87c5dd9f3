"""Reading the cells of a workbook in one pass, at a cost that follows those that are filled.

openpyxl's public readers either make every cell of a sheet's extent, or say nothing of formulas,
hidden rows and merged cells. The private parser below both of them has neither fault, and this is
the only module that uses it. Any release of openpyxl may change it, so ask `is_reliable` first, and
be ready for `read_pages` to raise.
"""

import io
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import openpyxl
from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import Translator, TranslatorError
from openpyxl.utils import get_column_letter

from translocator.files.tables.raw_cells import Page, Uncalculated, is_blank
from translocator.files.tables.units import shows_a_unit

# The namespaces and content types of the xlsx format.
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FORMULA_TAG = f"{{{_MAIN}}}f"
_XML_TRUE = ("1", "true")
# Number formats have ids. Those below 164 are built in, and a workbook's custom ones follow.
_BUILT_IN_PERCENTS = {9: "0%", 10: "0.00%"}
_FIRST_CUSTOM_FORMAT = 164

# The files of a tiny workbook that needs every private part of openpyxl that we use. Its second row
# is hidden, and it counts dates from 1904, which is not the default.
_SAMPLE_FILES = {
    "[Content_Types].xml": f"""<Types xmlns="{_SCHEMAS}/package/2006/content-types">
        <Override PartName="/xl/workbook.xml" ContentType="{_CONTENT_TYPE}.sheet.main+xml"/>
        <Override PartName="/xl/strings.xml" ContentType="{_CONTENT_TYPE}.sharedStrings+xml"/>
        </Types>""",
    "xl/workbook.xml": f"""<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">
        <workbookPr date1904="1"/><sheets><sheet name="sample" sheetId="1" r:id="a"/></sheets>
        </workbook>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="a" Type="{_RELATIONS}/worksheet" Target="sheet.xml"/></Relationships>""",
    "xl/strings.xml": f"""<sst xmlns="{_MAIN}"><si><t>a</t></si><si><t>b</t></si></sst>""",
    "xl/styles.xml": f"""<styleSheet xmlns="{_MAIN}">
        <numFmts><numFmt numFmtId="170" formatCode="0.0%"/></numFmts>
        <cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="9"/><xf numFmtId="170"/><xf numFmtId="46"/>
        </cellXfs>
        <fonts><font/></fonts><fills><fill><patternFill/></fill></fills><borders><border/></borders>
        <cellStyleXfs><xf/></cellStyleXfs>
        <cellStyles><cellStyle name="Normal" xfId="0"/></cellStyles>
        </styleSheet>""",
    "xl/sheet.xml": f"""<worksheet xmlns="{_MAIN}"><sheetData>
        <row r="1"><c r="A1" t="s"><v>1</v></c><c r="D1" s="1"><v>366</v></c></row>
        <row r="2" hidden="1"><c r="A2" s="2"><v>0.5</v></c><c r="B2" s="3"><v>2</v></c></row>
        <row r="4"><c r="A4"><f>1+2</f><v>3</v></c><c r="B4"><f>A4</f></c></row>
        <row r="5"><c r="A5" s="4"><v>1.25</v></c></row>
        </sheetData><mergeCells><mergeCell ref="A1:C1"/></mergeCells></worksheet>""",
}
_SAMPLE_PAGE = Page(
    rows=[
        (1, ["b", None, None, datetime(1905, 1, 1)]),
        (2, [0.5, 2]),
        (4, [3, Uncalculated("=A4", "B4", None)]),
        (5, [timedelta(hours=30)]),
    ],
    hidden_rows=frozenset({2}),
    merged=[(1, 1, 1, 3)],
    formats={(2, 1): "0%", (2, 2): "0.0%"},
)


@cache
def is_reliable() -> bool:
    """Return whether `read_pages` reads a known workbook rightly with the installed openpyxl.

    A private name that is gone raises an error, but one whose meaning has changed might only give
    wrong cells. This finds both, once for each process.
    """
    try:
        return read_pages(_sample_workbook(), is_stale=False) == {"sample": _SAMPLE_PAGE}
    except Exception:
        return False


def _sample_workbook() -> bytes:
    """Return the known workbook as the bytes of an xlsx file."""
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, xml in _SAMPLE_FILES.items():
            archive.writestr(name, xml)
    return saved.getvalue()


def read_pages(data: bytes, is_stale: bool) -> dict[str, Page]:
    """Return the visible worksheets of a workbook, by name.

    `is_stale` says that the workbook asks to be recalculated, so no formula's result is trusted.
    """
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
    visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    return {sheet.title: _read_page(sheet, is_stale) for sheet in visible}


def _read_page(sheet: Any, is_stale: bool) -> Page:
    """Return the filled cells of a read-only worksheet, with its hidden rows and merged cells."""
    rows = []
    formats: dict[tuple[int, int], str] = {}
    by_style = _formats_with_units(sheet.parent)
    with sheet._get_source() as source:
        parser = _parser_for(sheet, source, is_stale)
        for number, cells in parser.parse():
            if filled := {c["column"]: c["value"] for c in cells if not is_blank(c["value"])}:
                rows.append((number, [filled.get(i + 1) for i in range(max(filled))]))
                styled = (c for c in cells if c["style_id"] in by_style and c["column"] in filled)
                formats |= {(number, c["column"]): by_style[c["style_id"]] for c in styled}
    hidden = (int(n) for n, row in parser.row_dimensions.items() if row.get("hidden") in _XML_TRUE)
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    ranges = [(m.min_row, m.max_row, m.min_col, m.max_col) for m in merged]
    return Page(rows, frozenset(hidden), sorted(ranges), formats)


def _parser_for(sheet: Any, source: Any, is_stale: bool) -> Any:
    """Return openpyxl's parser for `source`, the XML of a worksheet, extended to notice formulas.

    It gives the saved value of each cell, or an `Uncalculated` if that value is not trusted.
    """
    # The import is here so that this module can still be imported if the parser is gone.
    from openpyxl.worksheet._reader import WorkSheetParser

    shared_formulas: dict[str, tuple[str, str]] = {}

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell, formula = super().parse_cell(element), element.find(_FORMULA_TAG)
            if formula is None:
                return cell
            text = f"={formula.text or ''}"
            address = f"{get_column_letter(cell['column'])}{cell['row']}"
            # Cells that share a formula have the same id `si`, and only the first has its text.
            if formula.text and formula.get("t") == "shared":
                shared_formulas[formula.get("si")] = text, address
            gave_empty_text = element.get("t") == "str"
            if is_stale or (cell["value"] is None and not gave_empty_text):
                if not formula.text and (first := shared_formulas.get(formula.get("si"))):
                    with suppress(TokenizerError, TranslatorError):  # The text is only for show.
                        text = Translator(*first).translate_formula(address)
                cell["value"] = Uncalculated(text, address, cell["value"])
            return cell

    book, data_only = sheet.parent, True
    time_styles = book._date_formats, book._timedelta_formats
    return Parser(source, sheet._shared_strings, data_only, book.epoch, *time_styles)


def _formats_with_units(book: Any) -> dict[int, str]:
    """Return the number formats that show a percentage or a currency, by the index of their style.

    The built-in formats for money are left out, as they show whatever currency the viewer's system
    has.
    """
    by_id = _BUILT_IN_PERCENTS | dict(enumerate(book._number_formats, _FIRST_CUSTOM_FORMAT))
    by_style = {i: by_id.get(style.numFmtId, "") for i, style in enumerate(book._cell_styles)}
    return {i: text for i, text in by_style.items() if shows_a_unit(text)}
