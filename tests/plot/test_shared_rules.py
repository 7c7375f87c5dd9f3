"""The rules that print, the page and the app share: where names go, and what a legend lists."""

import html
import re

import numpy as np
import pytest
import shapely

import translocator as tl
from tests.support import study
from translocator.model.result_variables import Regime
from translocator.plot.maps.label_spots import label_spots
from translocator.report.views.painting import paint
from translocator.report.views.view import Scale, View
from translocator.report.views.view_sources import source_of


@pytest.mark.parametrize(("may_tilt", "room"), [(False, [5, 5 / 3]), (True, [5, 5])])
def test_a_name_goes_in_the_middle_of_a_strip(may_tilt, room):
    strips = shapely.box(0, 0, [200, 10], [10, 200])
    spots, measured = label_spots(strips, 0.01, may_tilt=may_tilt)
    np.testing.assert_allclose(spots[0], [[100, 5], [5, 100]])
    np.testing.assert_allclose(measured[0], room)


def test_a_name_leaves_a_centroid_that_is_outside_its_region():
    ring = shapely.box(0, 0, 100, 100).difference(shapely.box(10, 10, 90, 80))
    spots, measured = label_spots(np.array([ring]), 0.01)
    (x, y), room = spots[0, 0], measured[0, 0]
    assert measured[-1, 0] == 0
    assert 9 <= room <= 11
    assert ring.contains(shapely.box(x - 2 * room, y - 0.7 * room, x + 2 * room, y + 0.7 * room))


def picture_of(n_males):
    """The app's picture of made-up results, with one female in every pixel."""
    ones = np.ones_like(n_males)
    results = {"n_males": n_males, "n_females": ones, "regime": ones * Regime.mixed}
    scales = Scale(0, n_males.shape[1]), Scale(0, n_males.shape[0])
    view = View("phi", "mu", scales, {}, "strategy")
    return paint(source_of(study()), view, results, n_males.shape[::-1], None, True)


def test_the_app_names_an_island_and_its_surroundings_but_no_sliver():
    n_males = np.ones((200, 300), int)
    n_males[50:150, 80:220] = 2
    n_males[:, :8] = 3
    labels = picture_of(n_males).labels
    assert labels["text"] == ["(1, 1)", "(2, 1)"]
    assert n_males[np.int_(labels["y"]), np.int_(labels["x"])].tolist() == [1, 2]


def test_the_app_names_nothing_where_every_row_differs():
    assert picture_of(np.tile(np.arange(1, 61)[:, None], 80)).labels["text"] == []


def test_print_the_page_and_the_app_have_the_same_legend(tmp_path):
    def texts_in(markup):
        return re.findall(r"</span> ([^<]+)</span>", markup)

    keys = study(phi=np.arange(41), min_females=np.arange(11))
    maps = tl.solve(keys)
    legend = tl.plot.phase(maps, "phi", "min_females", key="right", pyplot=False).get_legend()
    printed = [text.get_text() for text in legend.texts]
    assert printed[1:] == ["0 to 100% males", "4 to 9 animals", "limiting strategy", "infeasible"]

    tl.plot.page(maps, "phi", "min_females", tmp_path / "a.html")
    assert texts_in(html.unescape((tmp_path / "a.html").read_text())) == printed[1:]

    results = {name: maps[name].transpose("min_females", "phi").values for name in maps}
    view = View("phi", "min_females", (Scale(0, 40), Scale(0, 10)), {}, "strategy")
    picture = paint(source_of(keys), view, results, (41, 11), None, True)
    assert texts_in(picture.legend_html) == printed[1:]
