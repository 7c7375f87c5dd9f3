"""The matrix of pairs of axes, and its single panel."""

from itertools import combinations

import numpy as np
import pytest

import translocator as tl
from tests.analysis.test_summaries import BULL, COW, PROGRAMME
from tests.plot.stipple_reading import assert_dots_show, dots_of
from tests.support import study

AXES = {"phi": np.linspace(40, 0, 17), "mu": [1, 2, 4, 8, 16], "budget": [0.9, 1, 1.1]}
RIVALS = [BULL | {"name": "$mooth$"}, COW | {"name": "all or nothing"}]


@pytest.fixture(scope="module")
def maps():
    return tl.solve(study(**AXES)).sortby("phi")


@pytest.fixture(scope="module")
def summary():
    return tl.summarise(study(**AXES), ["phi", "mu"], pairs=True)


def assert_names_the_commonest(ax, maps, x, y):
    assert ax.texts
    for text in ax.texts:
        cells = maps.isel(dict(zip((x, y), map(int, text.get_position()), strict=True)))
        counts = (
            cells[["n_males", "n_females"]].to_dataframe().value_counts(["n_males", "n_females"])
        )
        assert counts[tuple(map(int, text.get_text().strip("()").split(",")))] == counts.max()


def test_each_name_lies_where_its_strategy_is_the_commonest(maps, summary):
    for x, y in (("phi", "mu"), ("mu", "phi"), ("budget", "phi"), ("phi", "budget")):
        assert_names_the_commonest(tl.plot.commonest(summary, x, y), maps, x, y)
    _, below, _ = tl.plot.pairs(summary, ["mu", "phi"]).axes
    assert_names_the_commonest(below, maps, "mu", "phi")


def test_ticks_stand_at_their_values(summary):
    ax = tl.plot.commonest(summary, "phi", "mu")
    for axis, points in ((ax.xaxis, sorted(AXES["phi"])), (ax.yaxis, AXES["mu"])):
        values = [float(label.get_text()) for label in axis.get_ticklabels()]
        at_ticks = np.interp(axis.get_ticklocs() - 0.5, range(len(points)), points)
        assert len(values) > 2
        np.testing.assert_allclose(values, at_ticks, atol=1e-9)


def test_dots_show_where_a_strategy_is_less_common_and_its_colour_stays(summary):
    best = summary.sortby("phi").isel(rank=0).transpose("mu", "phi", ...)
    ax = tl.plot.commonest(summary, "phi", "mu")
    is_it = ((best.n_males == 4) & (best.n_females == 0)).values
    assert len(set(best.share.values[is_it])) > 1
    assert len(np.unique(ax.images[0].get_array()[is_it], axis=0)) == 1
    assert_dots_show(ax, lambda x, y: best.share.values[int(y), int(x)])
    assert not len(dots_of(tl.plot.commonest(summary, "phi", "mu", confidence=False)))


def test_a_point_can_be_kept_to(maps):
    ax = tl.plot.commonest(maps, "phi", "mu", at={"budget": 1.1})
    assert ax.get_title() == "Best strategy\nbudget = 1.1"
    assert_names_the_commonest(ax, maps.sel(budget=[1.1]), "phi", "mu")


@pytest.mark.parametrize("width", [3.35, 7])
def test_nothing_is_cut_off_or_overprinted_in_print(summary, width):
    programme = PROGRAMME | {"male": RIVALS, "budget": [0.1, 0.6, 1.2], "phi": [2, 20]}
    sites, size = tl.summarise(programme, pairs=True, min_males=1), (width, width)
    figures = [tl.plot.pairs(source, size=size, title="Costs in $") for source in (summary, sites)]
    figures.append(tl.plot.commonest(sites, "male_curve", "budget", size=size).figure)
    assert "no plan" in [text.get_text() for text in figures[1].legends[0].texts]
    for figure in figures:
        figure.draw_without_rendering()
        page = figure.bbox_inches.padded(0.02)
        assert all(page.contains(*corner) for corner in figure.get_tightbbox().get_points())
        axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
        texts = [t for axis in axes for t in (axis.label, *axis.get_ticklabels()) if t.get_text()]
        assert min(text.get_fontsize() for text in texts) >= 5
        boxes = [artist.get_window_extent() for artist in (*texts, *figure.axes, *figure.legends)]
        assert not any(a.padded(-0.5).overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s: tl.plot.pairs(s, ["phi"]), "from 2 to 12 different axes"),
        (lambda s: tl.plot.pairs(s, ["phi", "muu"]), "did you mean 'mu'"),
        (lambda s: tl.plot.pairs(s.drop_dims("axis")), "pairs=True"),
        (lambda s: tl.plot.pairs(study(phi=[1, 2])), "two axes or more"),
        (lambda s: tl.plot.commonest(s, "phi", "phi"), "each axis once"),
        (lambda s: tl.plot.commonest(s, "phi", "budgte"), "did you mean 'budget'"),
        (lambda s: tl.plot.commonest(s, "phi", "budget", at={"mu": 2}), "a summary by phi and"),
        (lambda s: tl.plot.phase(s, "phi", "mu"), "a summary keeps none"),
    ],
)
def test_what_cannot_be_drawn_is_explained(summary, draw, message):
    with pytest.raises(tl.InputError, match=message):
        draw(summary)
