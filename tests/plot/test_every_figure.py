"""Every public figure is whole and legible in one column of a journal, and across two."""

import inspect

import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import translocator as tl
from tests.plot.figure_cases import CASES, draw
from tests.plot.text_faults import drawn_texts, faults_of, words_of

# One writes a web page, and the other a file.
FIGURES = sorted(set(tl.plot.__all__) - {"page", "save"})
SLOW = pytest.mark.slow


@pytest.mark.parametrize("name", FIGURES)
def test_each_public_figure_has_a_case_and_takes_the_common_options(name):
    assert name in {function for function, *_ in CASES.values()}
    assert {"size", "title", "caption"} <= set(inspect.signature(getattr(tl.plot, name)).parameters)


@pytest.mark.parametrize("size", [(3.35, 3.35), pytest.param((7,), marks=SLOW)], ids=str)
@pytest.mark.parametrize("case", CASES)
def test_no_text_is_cut_off_or_overprinted_and_the_study_is_named(case, size):
    figure = draw(case, size=size)
    assert tuple(figure.get_size_inches()[: len(size)]) == size
    assert faults_of(figure) == []
    words = words_of(figure)
    assert "Black rhino for the northern" in words
    assert ("Held fixed: " in words) == (case != "fit")  # A fit is of records, and of no study.


def spoiled(spoil):
    figure = Figure((3.35, 3), layout="constrained")
    spoil(figure.add_subplot())
    return " ".join(faults_of(figure))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda ax: ax.set_title("a title that is much too long " * 3), "is cut off"),
        (lambda ax: ax.set_xticks([0.5, 0.55], ["1,000,000", "2,000,000"]), "overprints"),
        (lambda ax: [ax.text(0.5, 0.5, "name", rotation=a) for a in (0, 45)], "overprints"),
        (lambda ax: ax.text(0.5, 0.5, "name", size=3), "is tiny"),
        (lambda ax: ax.text(0.95, 0.5, "a name", clip_on=True), "is clipped"),
        (lambda ax: (ax.text(0.5, 0.5, "7"), ax.legend([ax.patch], ["a"], loc=10)), "is under"),
    ],
)
def test_the_search_for_faults_finds_each_kind(spoil, fault):
    assert spoiled(lambda ax: ax.set_title("a title")) == ""
    assert fault in spoiled(spoil)


def test_a_figure_that_is_squeezed_after_it_was_fitted_fails():
    figure = draw("regret", size=7)
    figure.set_size_inches(3.35, 4)
    assert any("is cut off" in fault for fault in faults_of(figure))


@pytest.mark.parametrize("case", ["heatmap of evpi", "frontier", "returns", "indices along"])
def test_money_in_millions_has_its_currency_and_several_short_ticks(case):
    figure = draw(case, size=(3.35, 3.35))
    assert "(ZAR)" in figure.axes[0].get_xlabel()
    assert sum(line.endswith("M") for line, _, _ in drawn_texts(figure)) >= 3
    assert ("(calves weaned)" in words_of(figure)) == (case != "indices along")


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("case", ["tornado", "regret"])
def test_in_a_users_own_axes_a_chart_fits_and_adds_no_caption(case, layout):
    figure, ax = plt.subplots(figsize=(3.35, 3.35), layout=layout)
    draw(case, ax=ax)
    assert faults_of(figure) == []
    assert "Held fixed" not in words_of(figure)
