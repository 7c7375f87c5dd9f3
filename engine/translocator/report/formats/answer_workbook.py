"""This module writes an answer as a workbook: a summary, then tables for programs, then inputs.

The sheets Summary and Inputs are for people. They hold the very words and tables of the report,
with units in their headers, and with numbers stored as numbers.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from translocator.files.tables.raw_cells import BYLINE
from translocator.files.xlsx_pages import Line
from translocator.files.xlsx_writing import save_workbook
from translocator.report.answers.answer import Block, Items, Section, TextTable
from translocator.report.answers.dossier import Dossier


def save_answer_workbook(result: Any, tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a result's Summary, then a sheet for each of `tables` by its name, then its Inputs.

    The plans of a table of scenarios come before their Summary. They are the user's own rows with
    more columns, which programs read from the first sheet.
    """
    dossier = Dossier.of(result)
    answer = dossier.answer
    summary = [
        Section("", [*answer.lead]),
        Section("", [answer.table or ""]),
        Section("Warnings", dossier.warnings),
        *answer.sections,
        Section("Methods", [dossier.methods]),
        Section("How to cite", dossier.references),
    ]
    sheets: dict[str, pd.DataFrame | list[Line]] = {"Summary": _page(dossier, summary), **tables}
    if isinstance(result, pd.DataFrame):
        sheets = {**tables, "Summary": sheets["Summary"]}
    save_workbook(sheets | {"Inputs": _page(dossier, dossier.inputs)}, path)


def _page(dossier: Dossier, sections: Sequence[Section]) -> list[Line]:
    """Return the lines of a sheet: the title, the byline, and each section that is not empty."""
    lines = [Line([dossier.title], "title"), Line([f"{BYLINE} {dossier.version}"], "byline")]
    for section in filter(None, sections):
        lines += [Line(), *[Line([section.heading], "heading")] * bool(section.heading)]
        for position, block in enumerate(filter(None, section.blocks)):
            lines += [
                *[Line()] * (position > 0 and isinstance(block, TextTable)),
                *_lines_of(block),
            ]
    return lines


def _lines_of(block: Block) -> Iterator[Line]:
    if isinstance(block, TextTable):
        if block.header:
            yield Line(block.header, "header", block.text_columns)
        yield from (Line(row, "row", block.text_columns) for row in block.rows)
        if block.total:
            yield Line(block.total, "total", block.text_columns)
    else:
        texts = block.items if isinstance(block, Items) else [block]
        yield from (Line([text], "paragraph") for text in texts)
