"""An answer is built once, and reads the same in the terminal and as HTML."""

from html.parser import HTMLParser

import pytest

import translocator as tl
from translocator.model.study_labels import Labels
from translocator.report.answers.answer import Answer, Items, Section, TextTable
from translocator.report.answers.answer_html import answer_as_html

HOSTILE = '<script>alert("x")</script> &amp; <img src=x>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts += [data] * bool(data.strip())


def test_text_stays_text_in_every_part():
    table = TextTable([HOSTILE], [[HOSTILE]], [HOSTILE])
    section = Section(HOSTILE, [HOSTILE, Items([HOSTILE]), table])
    page = Page(answer_as_html(Answer([HOSTILE], table, [section], [HOSTILE])))
    assert not page.tags & {"script", "img"}
    assert [text for text in page.texts if text != "Warning"] == [HOSTILE] * 11


def test_what_is_empty_is_left_out():
    empty = Section("Nothing", ["", TextTable(["a"], []), Items([])])
    answer = Answer(["Move no animals.", ""], TextTable(["a"], []), [empty], [""])
    assert answer.as_text() == "Move no animals."
    assert Page(answer_as_html(answer)).tags == {"p"}


def test_the_terminal_gets_the_title_and_aligned_columns():
    table = TextTable(["site", "kind", "n"], [["Hill", "cow", "12"], ["V", "bull", "3"]], (), 2)
    text = Answer(["Go."], table, labels=Labels("Rhino")).as_text()
    assert text == "Rhino\n\nGo.\n  site  kind   n\n  Hill  cow   12\n  V     bull   3"


@pytest.mark.parametrize(
    ("currency", "written"),
    [("", "-1,200.5"), ("US$", "-US$1,200.5"), ("ZAR", "ZAR -1,200.5"), ("kr", "-1,200.5 kr")],
)
def test_a_currency_goes_where_readers_expect_it(currency, written):
    assert Labels(currency=currency).money(-1200.5) == written


@pytest.mark.parametrize("label", [7, ["$"], "a\x1b[2J", "x" * 61])
def test_a_label_must_be_short_printable_text(label):
    with pytest.raises(tl.InputError, match="currency"):
        Labels.from_keys({"currency": label})
