"""Workbooks as spreadsheets and scripts save them."""

import io
import zipfile

import openpyxl


def workbook(change=None, **sheets):
    """`change` is called with the last sheet."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(saved)
    return saved.getvalue()


def rewritten(data, *replacements):
    """With some of its XML replaced."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            for before, after in replacements:
                part = part.replace(before, after)
            new.writestr(name, part)
    return saved.getvalue()
