"""Figures and rules say in plain words what a reader could otherwise only guess."""

import translocator as tl
from tests.support import FEMALE, MALE
from translocator.report.answers.rules_report import rules_in_words, stress_in_words

SITE = {"male": MALE, "female": FEMALE}
UNNAMED = "some regions are too small to name"


def legend_of(ax):
    legends = filter(None, [ax.get_legend(), *ax.figure.legends])
    return [" ".join(text.get_text().split()) for legend in legends for text in legend.texts]


def test_a_map_of_the_commonest_says_if_regions_go_unnamed():
    crowded = tl.solve(MALE, FEMALE, phi=range(60), mu=range(1, 40), budget=[2, 2.01])
    assert UNNAMED in legend_of(tl.plot.commonest(crowded, "phi", "mu", size=3.35, pyplot=False))
    roomy = crowded.sel(phi=[2, 40], mu=[3, 20])
    assert UNNAMED not in legend_of(tl.plot.commonest(roomy, "phi", "mu", pyplot=False))


def test_a_maps_heading_has_no_symbols():
    maps = tl.solve(MALE, FEMALE, phi=[2, 20], mu=[3, 5], budget=[1, 1.1])
    for draw in (tl.plot.phase, tl.plot.commonest):
        ax = draw(maps, "phi", "budget", at={"mu": 5}, pyplot=False)
        assert ax.get_title().endswith("resident breeding males = 5")


def test_conditions_on_money_have_the_currency():
    study = SITE | {"phi": 12, "mu": 5, "budget": [0.5, 1, 2], "currency": "ZAR"}
    assert "budget: over ZAR 1" in rules_in_words(tl.rules(study))
    assert "budget: over ZAR 1" in stress_in_words(tl.stress(study, (1, 1), loss=0.6))


def test_a_box_is_set_against_all_cases_and_its_bar_ends_in_words():
    herds = {"phi": list(range(1, 30)), "mu": list(range(12)), "model": 2}
    boxes = tl.stress(SITE | herds, (4, 0), loss=0.3)
    failing = f"{boxes.attrs['failing']:.1%}"
    assert f"(density), against {failing} of all cases" in " ".join(stress_in_words(boxes).split())
    assert "no males" in [text.get_text() for text in tl.plot.boxes(boxes, pyplot=False).texts]


def test_a_box_in_which_all_fail_is_telling_though_most_cases_fail():
    herds = {"phi": list(range(1, 30)), "mu": list(range(12)), "model": 2}
    boxes = tl.stress(SITE | herds, (0, 3), loss=0.3)
    assert (boxes.attrs["failing"] > 0.91, boxes.density.tolist()) == (True, [1])
    assert "hardly above" not in stress_in_words(boxes)
