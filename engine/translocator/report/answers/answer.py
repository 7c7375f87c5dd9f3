"""The structure in which an answer's words are built once, for terminal, report and app.

An `Answer` has a *lead* of a few sentences, one main table, further sections and warnings. All its
text is plain: never wrap, pad or escape it, as each rendering does that for itself. Empty text,
empty tables and empty sections are left out, so a part that does not apply can simply be "".

>>> labels = Labels(currency="$", return_unit="calves")
>>> answer = Answer(
...     lead=[f"Move 3 animals, for a return of {labels.returns(4.5)}."],
...     table=TextTable(
...         header=["", "moved", labels.money_heading("cost")],
...         rows=[["males", "1", "400"], ["females", "2", "600"]],
...         total=["total", "3", "1,000"],
...     ),
...     sections=[Section("Next best", ["One plan comes close.", Items(["2 males: 1% less"])])],
...     warnings=["The curves rest on few records."],
...     labels=labels,
... )
>>> print(answer.as_text())
Move 3 animals, for a return of 4.5 calves.
           moved  cost ($)
  males        1       400
  females      2       600
  total        3     1,000
<BLANKLINE>
Next best:
One plan comes close.
  2 males: 1% less
<BLANKLINE>
Warning: The curves rest on few records.

`answer_html.py` renders the same as HTML. `reporter.py` says how a kind of result supplies its
answer, figures and methods.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

from translocator.model.study_labels import Labels
from translocator.wording import columns

# The terminal's paragraphs are wrapped at this many characters.
_WIDTH = 88


@dataclass(frozen=True)
class TextTable:
    """A table of text. Units go in the header, so that the cells hold bare numbers."""

    # The heading of each column. It may be empty, for a table that explains itself.
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # A last row that the rows above add up to, as they are written. Other cells in it are "".
    total: Sequence[str] = ()
    # So many columns, from the first, hold words and are aligned left. The rest hold numbers.
    text_columns: int = 1

    def __bool__(self) -> bool:
        return len(self.rows) > 0


@dataclass(frozen=True)
class Items:
    """A list of short phrases, or of sentences, each of which starts a line."""

    items: Sequence[str]

    def __bool__(self) -> bool:
        return len(self.items) > 0


# Text is a paragraph.
Block: TypeAlias = str | TextTable | Items


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and lists under a heading, which has no full stop and may be empty."""

    heading: str
    blocks: Sequence[Block]

    def __bool__(self) -> bool:
        return any(self.blocks)

    def as_text(self) -> str:
        """Return the section for the terminal, with a colon after its heading."""
        return _blocks_as_text([self.heading and f"{self.heading}:", *self.blocks])


@dataclass(frozen=True)
class Answer:
    """All that is said of one result."""

    # The answer itself, in a few sentences. The terminal starts a line with each.
    lead: Sequence[str]
    table: TextTable | None = None
    sections: Sequence[Section] = ()
    # Whole sentences on why the answer may mislead. Give only those that apply.
    warnings: Sequence[str] = ()
    labels: Labels = field(default_factory=Labels)

    def untitled(self) -> Self:
        """Return the answer without the study's title, to follow one that has it."""
        return replace(self, labels=replace(self.labels, title=""))

    def as_text(self) -> str:
        """Return the whole answer for the terminal."""
        return "\n\n".join(filter(None, [self.opening_as_text(), self.rest_as_text()]))

    def opening_as_text(self) -> str:
        """Return the study's title, the lead and the main table, for the terminal."""
        opening = _blocks_as_text([*self.lead, self.table or ""])
        return "\n\n".join(filter(None, [_wrapped(self.labels.title), opening]))

    def rest_as_text(self) -> str:
        """Return the sections and then the warnings, for the terminal."""
        parts = [section.as_text() for section in self.sections if section]
        parts += [_wrapped(f"Warning: {warning}") for warning in self.warnings if warning]
        return "\n\n".join(parts)


def _blocks_as_text(blocks: Sequence[Block]) -> str:
    """Return the blocks that are not empty, one below another."""
    return "\n".join(_block_as_text(block) for block in blocks if block)


def _block_as_text(block: Block) -> str:
    if isinstance(block, TextTable):
        rows = [row for row in (block.header, *block.rows, block.total) if len(row)]
        return columns(rows, block.text_columns)
    if isinstance(block, Items):
        return "\n".join(_wrapped(item, "  ", "    ") for item in block.items)
    return _wrapped(block)


def _wrapped(text: str, first_indent: str = "", later_indent: str = "") -> str:
    """Return a paragraph broken into lines at its spaces, so that no name or number is split."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
