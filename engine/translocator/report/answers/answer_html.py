"""This module renders an `Answer`, or a part of one, as HTML in which all text is escaped.

The HTML has no style of its own. A page styles these classes: `lead` and `main` on the opening
paragraph and table, `number` on a cell that is aligned right, and `warnings` on their section.
A table's total is its `tfoot`.
"""

from collections.abc import Sequence
from html import escape

from translocator.report.answers.answer import Answer, Block, Items, Section, Table


def answer_as_html(answer: Answer) -> str:
    """Return a whole answer, without the study's title, which a page shows in its own way."""
    sections = "".join(map(section_as_html, answer.sections))
    return opening_as_html(answer) + warnings_as_html(answer.warnings) + sections


def opening_as_html(answer: Answer) -> str:
    """Return the lead, as one paragraph, and the main table."""
    lead = f'<p class="lead">{escape(" ".join(filter(None, answer.lead)))}</p>\n'
    return lead + (_table_as_html(answer.table, ' class="main"') if answer.table else "")


def warnings_as_html(warnings: Sequence[str]) -> str:
    """Return a section that lists the warnings, or "" if there are none."""
    if not (items := Items([warning for warning in warnings if warning])):
        return ""
    heading = "Warnings" if len(items.items) > 1 else "Warning"
    return f'<section class="warnings">\n<h3>{heading}</h3>\n{block_as_html(items)}</section>\n'


def section_as_html(section: Section) -> str:
    """Return a section with its heading, or "" if it is empty."""
    if not section:
        return ""
    heading = f"<h3>{escape(section.heading)}</h3>\n" if section.heading else ""
    return f"<section>\n{heading}{''.join(map(block_as_html, section.blocks))}</section>\n"


def block_as_html(block: Block) -> str:
    """Return a paragraph, a table or a list, or "" if it is empty."""
    if not block:
        return ""
    if isinstance(block, Table):
        return _table_as_html(block)
    if isinstance(block, Items):
        items = "".join(f"<li>{escape(item)}</li>\n" for item in block.items)
        return f"<ul>\n{items}</ul>\n"
    return f"<p>{escape(block)}</p>\n"


def _table_as_html(table: Table, attributes: str = "") -> str:
    def group(name: str, tag: str, rows: Sequence[Sequence[str]]) -> str:
        lines = "".join(_row_as_html(row, tag, table.text_columns) for row in rows if len(row))
        return lines and f"<{name}>\n{lines}</{name}>\n"

    head, body = group("thead", "th", [table.header]), group("tbody", "td", table.rows)
    return f"<table{attributes}>\n{head}{body}{group('tfoot', 'td', [table.total])}</table>\n"


def _row_as_html(row: Sequence[str], tag: str, text_columns: int) -> str:
    openings = [f"<{tag}>"] * text_columns + [f'<{tag} class="number">'] * len(row)
    cells = (
        f"{opening}{escape(text)}</{tag}>" for opening, text in zip(openings, row, strict=False)
    )
    return f"<tr>{''.join(cells)}</tr>\n"
