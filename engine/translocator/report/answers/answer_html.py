"""This module renders an `Answer`, or a part of one, as HTML in which all text is escaped.

The HTML has no style of its own. A page styles these classes: `lead` and `main` on the opening
paragraph and table, `number` on a cell that is aligned right, and `warnings` on their section.
An `amount` is money with its currency's code, to keep on one line. A list is `numbered` if
its items bring their own numbers.
A table's total is its `tfoot`. To help it fit, a table may be `short` enough to keep on one page,
or `crowded` or even `overfull` across it, and a cell is `long` if a word of it may need breaking.
"""

import re
from collections.abc import Sequence
from html import escape

from translocator.report.answers.answer import Answer, Block, Items, Section, TextTable

# These count characters. The widths are what an A4 page holds in ordinary and in small type.
_LONG_WORD, _CROWDED_WIDTH, _OVERFULL_WIDTH = 18, 80, 105
# The most rows of a short table.
_SHORT_TABLE = 12
# Money whose currency is a code, such as "R 5,500,000", with any punctuation after it.
_AMOUNT = re.compile(r"(?<!\S)[A-Z]{1,3} -?\d\S*")


def answer_as_html(answer: Answer) -> str:
    """Return a whole answer, without the study's title, which a page shows in its own way."""
    sections = "".join(map(section_as_html, answer.sections))
    return opening_as_html(answer) + warnings_as_html(answer.warnings) + sections


def opening_as_html(answer: Answer) -> str:
    """Return the lead, as one paragraph, and the main table."""
    lead = f'<p class="lead">{_prose(" ".join(filter(None, answer.lead)))}</p>\n'
    return lead + (_table_as_html(answer.table, "main") if answer.table else "")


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
    if isinstance(block, TextTable):
        return _table_as_html(block)
    if isinstance(block, Items):
        items = "".join(f"<li>{_prose(item)}</li>\n" for item in block.items)
        is_numbered = all(re.match(r"\d+\. ", item) for item in block.items)
        return f"<ul{_classes(['numbered'] * is_numbered)}>\n{items}</ul>\n"
    return f"<p>{_prose(block)}</p>\n"


def _prose(text: str) -> str:
    """Return sentences as HTML, with each amount marked so that no line breaks within it."""
    return _AMOUNT.sub(r'<span class="amount">\g<0></span>', escape(text))


def _table_as_html(table: TextTable, *classes: str) -> str:
    def group(name: str, tag: str, rows: Sequence[Sequence[str]]) -> str:
        lines = "".join(_row_as_html(row, tag, table.text_columns) for row in rows if len(row))
        return lines and f"<{name}>\n{lines}</{name}>\n"

    head, body = group("thead", "th", [table.header]), group("tbody", "td", table.rows)
    foot = group("tfoot", "td", [table.total])
    return f"<table{_classes([*classes, *_layout_of(table)])}>\n{head}{body}{foot}</table>\n"


def _layout_of(table: TextTable) -> list[str]:
    """Return the classes that tell a page how hard a table is to fit."""
    header = [text.replace("_", "_ ") for text in table.header]
    rows = [row for row in (header, *table.rows, table.total) if len(row)]
    columns = zip(*rows, strict=True)
    # The narrowest that the table can be, in characters, if its cells break only between words.
    width = sum(min(max(map(_longest_word, column)), _LONG_WORD) + 2 for column in columns)
    tests = {
        "short": len(table.rows) <= _SHORT_TABLE,
        "crowded": width > _CROWDED_WIDTH,
        "overfull": width > _OVERFULL_WIDTH,
    }
    return [name for name, applies in tests.items() if applies]


def _row_as_html(row: Sequence[str], tag: str, text_columns: int) -> str:
    cells = []
    for column, text in enumerate(row):
        names = ["number"] * (column >= text_columns) + ["long"] * (
            _longest_word(text) > _LONG_WORD
        )
        # A header such as "Park_transport" may break between its words.
        html = escape(text).replace("_", "_<wbr>") if tag == "th" else escape(text)
        cells.append(f"<{tag}{_classes(names)}>{html}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>\n"


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _classes(names: Sequence[str]) -> str:
    return f' class="{" ".join(names)}"' if names else ""
