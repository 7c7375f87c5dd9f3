"""Reading the cells of an xlsx workbook with openpyxl.

There are two readers, which give the same cells. That in `xlsx_fast_reading` uses private parts of
openpyxl, so the slower one in `xlsx_public_reading` takes over if those have changed.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from translocator.errors import InputError, bad_file
from translocator.files.tables import xlsx_fast_reading, xlsx_public_reading
from translocator.files.tables.raw_cells import Page

# The XML namespace of Strict Open XML, which openpyxl cannot read.
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
# Scripts set this in the workbooks that they write, as they cannot calculate formulas.
_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")
# An entry of `warnings.filters` is (action, message, category, module, line).
_IGNORE_OPENPYXL = ("ignore", None, Warning, re.compile(r"openpyxl(\.|$)"), 0)


def read_workbook(path: Path, data: bytes) -> dict[str, Page]:
    """Return the visible worksheets of the workbook in `data`, by name.

    Raises InputError, which names `path`, if the data is damaged or of another format.
    """
    try:
        is_stale = bool(_ASKS_TO_RECALCULATE.search(_workbook_xml(path, data)))
        with _ignoring_openpyxl_warnings():
            # If the fault is the workbook's and not the reader's, the second reader raises too.
            with suppress(Exception):
                if xlsx_fast_reading.is_reliable():
                    return xlsx_fast_reading.read_pages(data, is_stale)
            return xlsx_public_reading.read_pages(data, is_stale)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        message = f"{path} is not an xlsx workbook ({error}); save it as one"
        raise bad_file(path, message, "xlsx or CSV") from None


def _workbook_xml(path: Path, data: bytes) -> bytes:
    """Return the XML of the workbook's settings, and refuse other formats that are zip files."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        settings = b"".join(archive.read(n) for n in names if re.search(r"workbook\d*\.xml$", n))
    for kind, matches in (
        ("a Strict Open XML workbook", _STRICT in settings),
        ("an OpenDocument spreadsheet", "content.xml" in names),
        ("a binary Excel workbook", "xl/workbook.bin" in names),
    ):
        if matches:
            message = f"{path} is {kind}; save it as an ordinary Excel workbook (xlsx), or as CSV"
            raise bad_file(path, message, "xlsx or CSV")
    return settings


@contextmanager
def _ignoring_openpyxl_warnings() -> Iterator[None]:
    """Hide openpyxl's warnings, which are mostly about styles and extensions that we never use.

    `catch_warnings` swaps the whole list of filters, and so needs the lock
    `errors.WARNING_FILTERS_LOCK`. That lock cannot be taken here: reading may be slow, and a caller
    that builds a study may already hold it. So one narrow filter is added to the list and then
    removed from that same list. This hides no other warning, and leaves nothing behind however
    threads interleave. At worst, another thread swaps the list meanwhile, and one of openpyxl's
    warnings gets through.
    """
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_OPENPYXL)
    try:
        yield
    finally:
        with suppress(ValueError):  # Another thread may have reset the filters.
            filters.remove(_IGNORE_OPENPYXL)
