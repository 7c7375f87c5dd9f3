"""Where a name goes in print, and the legend that print, the page and the app share."""

import html
import re

import numpy as np
import pytest
import shapely

import translocator as tl
from tests.support import study
from translocator.model.strategies import strategy_codes
from translocator.plot.maps.label_spots import label_spots
from translocator.report.views.painting import Cells, paint
from translocator.report.views.view_address import Address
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
    source = source_of(keys)
    view = Address(source, {"across": "phi", "up": "min_females"}).view
    cells = Cells(maps.phi, maps.min_females, results | {"code": strategy_codes(results)})
    picture = paint(source.sampler(view), view, cells, "", None, True)
    assert texts_in(picture.legend_html) == printed[1:]
