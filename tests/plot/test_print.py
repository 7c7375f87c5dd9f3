"""Figures as files and on a page: their size, their vectors and fonts, and nothing cut off."""

import itertools
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.transforms import Bbox
from pypdf import PdfReader

import translocator as tl
from tests.support import FEMALE, MALE, study

MAPS = tl.solve(MALE, FEMALE, phi=range(0, 41, 2), mu=range(21), budget=[0.5, 0.7, 1])
PLANE = MAPS.sel(budget=1, drop=True)


@pytest.mark.parametrize(
    "options", [["--variable", "strategy"], ["--variable", "value", "--cells"]]
)
def test_files_are_vectors_with_real_text_at_the_size_asked(cli, options):
    tl.run(study(phi=range(0, 41, 2), mu=range(21)), "m.zarr")
    for suffix in ("pdf", "svg", "png"):
        drawing = ("--x", "phi", "--y", "mu", "--size", "3.35x3.1", "--dpi", 300, *options)
        assert cli("plot", "m.zarr", *drawing, "--out", f"a.{suffix}").code == 0
    (page,) = PdfReader("a.pdf").pages
    assert [page.mediabox.width, page.mediabox.height] == pytest.approx([3.35 * 72, 3.1 * 72])
    assert {font.get_object()["/Subtype"] for font in page["/Resources"]["/Font"].values()} == {
        "/Type0"
    }
    assert "resident breeding females" in page.extract_text()
    assert not page.images
    svg = Path("a.svg").read_text()
    assert re.search(r'width="241.2pt" height="223.2pt"', svg)
    assert ("<image" in svg, "resident breeding females" in svg) == (False, True)
    assert plt.imread("a.png").shape[:2] == (930, 1005)


def assert_on_the_page_and_apart(figure, groups):
    """Each group of axes with all its texts, and every legend clear of every panel."""
    figure.draw_without_rendering()
    boxes = [Bbox.union([ax.get_tightbbox() for ax in item]) for item in groups]
    legends = [item for item in (*figure.legends, *(ax.get_legend() for ax in figure.axes)) if item]
    assert legends
    for box in (*boxes, *(legend.get_window_extent() for legend in legends)):
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.get_points())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for legend, ax in itertools.product(legends, figure.axes):
        assert not legend.get_window_extent().overlaps(ax.get_tightbbox(bbox_extra_artists=[]))


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("size", [(6.4, 4.8), (11, 4)])
def test_in_a_users_own_subplots(layout, size):
    figure, (left, right) = plt.subplots(1, 2, figsize=size, layout=layout)
    tl.plot.phase(PLANE, "phi", "mu", ax=left, cells=True)
    tl.plot.phase(PLANE, "phi", "mu", variable="regime", ax=right, cells=True)
    assert_on_the_page_and_apart(figure, [[left], [right]])


@pytest.mark.parametrize("draw", [tl.plot.phase, tl.plot.heatmap])
def test_one_column_of_a_journal_and_three_facets_across_two(draw):
    figure, ax = plt.subplots(figsize=(3.35, 3.2))
    draw(PLANE, "phi", "mu", ax=ax, cells=True)
    assert_on_the_page_and_apart(figure, [figure.axes])
    ax = draw(PLANE, "phi", "mu", size=(3.35, 3.2), cells=True)
    assert_on_the_page_and_apart(ax.figure, [ax.figure.axes])
    assert ax.bbox.width > 0.65 * ax.figure.bbox.width
    figure = draw(MAPS, "phi", "mu", facet="budget", size=(7, 2.8), cells=True)
    assert_on_the_page_and_apart(figure, [[ax] for ax in figure.axes])


@pytest.mark.parametrize("size", [(3.35, 3.2), (4, 3.6), (5, 4)])
def test_a_long_legend_never_crushes_the_map_nor_a_title_leaves_the_page(size):
    title = "Black rhino translocation strategies under a fixed budget of $400,000 to $500,000"
    ax = tl.plot.phase(PLANE, "phi", "mu", size=size, near=(30, 20), title=title, cells=True)
    assert ax.bbox.width > 0.7 * ax.figure.bbox.width
    assert "(30, 20) is nowhere within 5% of the best" in [
        t.get_text() for t in ax.figure.legends[0].texts
    ]
    ax = tl.plot.phase(PLANE, "phi", "mu", size=size, key="right", title=title, cells=True)
    assert_on_the_page_and_apart(ax.figure, [[ax]])
    assert ax.title.get_window_extent().x0 > 0


def test_a_colour_bar_keeps_clear_under_a_tight_layout():
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.5), layout="tight")
    for ax in (left, right):
        tl.plot.heatmap(PLANE, "phi", "mu", ax=ax, cells=True)
    bars = [ax.collections[0].colorbar.ax for ax in (left, right)]
    assert_on_the_page_and_apart(figure, [[left, bars[0]], [right, bars[1]]])
    assert not any(bar.get_tightbbox().overlaps(ax.bbox) for bar in bars for ax in (left, right))


def test_a_legend_that_hides_a_region_says_so():
    with pytest.warns(tl.TranslocatorWarning, match="the key covers"):
        tl.plot.phase(PLANE, "phi", "mu", key="lower left", size=(3, 3), cells=True)


@pytest.mark.filterwarnings("ignore:the key covers")
def test_the_legend_can_be_moved_or_turned_off():
    def place(key):
        ax = tl.plot.phase(PLANE, "phi", "mu", key=key, cells=True)
        ax.figure.draw_without_rendering()
        legends = [legend for legend in (ax.get_legend(), *ax.figure.legends) if legend]
        boxes = [
            legend.get_window_extent().transformed(ax.transAxes.inverted()) for legend in legends
        ]
        return [np.floor(2 * box.get_points().mean(0)).tolist() for box in boxes]

    assert [place(key) for key in ("right", "upper right", "lower left", False)] == [
        [[2, 1]],
        [[1, 1]],
        [[0, 0]],
        [],
    ]
    assert place("below")[0][1] == -1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--size", "big"], "numbers, as in 3.35x3"),
        (["--dpi", "100000"], "for a figure of this size"),
        (["--percent", "2"], "add --near"),
        (["--variable", "value", "--animals", "1,9"], "a map of value takes no animals"),
        (["--size", "3x3", "--out", "a.html"], "a page takes no size"),
    ],
)
def test_bad_options_of_the_command(cli, options, words):
    tl.run(study(phi=[0, 9], mu=[1, 2]), "m.zarr")
    code, _, err = cli("plot", "m.zarr", "--x", "phi", "--y", "mu", "--out", "a.png", *options)
    assert (code, words in err, list(Path().glob("a.*"))) == (2, True, [])
