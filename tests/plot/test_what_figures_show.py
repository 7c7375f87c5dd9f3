"""Figures show their results' own numbers, and nothing that could be misread."""

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.container import BarContainer
from matplotlib.text import Annotation

import translocator as tl
from tests.plot.figure_cases import SITES, UNSURE, draw, results
from tests.plot.stipple_reading import assert_dots_show, dots_of
from tests.plot.text_faults import words_of
from tests.support import study, uniform
from translocator.plot.plain_names import plain_names


def legend_of(figure):
    legends = [*figure.legends, *(ax.get_legend() for ax in figure.axes)]
    return [" ".join(t.get_text().split()) for legend in legends if legend for t in legend.texts]


def test_the_worth_of_each_input_is_drawn_with_its_error_under_that_of_all():
    decision = results()["decision"]
    ax, ranked = draw("value_of_information").axes[0], decision.sortby("evppi")
    (bars,) = (one for one in ax.containers if isinstance(one, BarContainer))
    assert [bar.get_width() for bar in bars] == [*ranked.evppi.values, decision.evpi.item()]
    names = [" ".join(label.get_text().split()) for label in ax.get_yticklabels()]
    assert names[:-1] == plain_names(ranked.parameter.values, decision.attrs)
    whiskers = [np.ptp(ends[:, 0]) / 2 for ends in ax.collections[0].get_segments()[:-1]]
    np.testing.assert_allclose(whiskers, ranked.evppi_error, atol=1e-12)


def test_where_there_is_no_worth_to_draw():
    sure = tl.decide(study(phi=uniform(39, 40), mu=20), samples=16)
    assert "Nothing: knowing" in words_of(tl.plot.value_of_information(sure).figure)
    with pytest.raises(tl.InputError, match="decide, which holds evppi"):
        tl.plot.value_of_information(sure.drop_vars("evppi"))
    maps = tl.decide(study(phi=uniform(0, 30), mu=[2, 9]), samples=16)
    with pytest.raises(tl.InputError, match="the axis mu has 2 points"):
        tl.plot.value_of_information(maps)
    ax = tl.plot.value_of_information(maps, at={"mu": 9})
    assert ax.patches[-1].get_width() == maps.evpi.sel(mu=9)


def test_confidence_is_stippled_and_leaves_the_colours_alone():
    maps = results()["robust map"].squeeze("criterion")
    dotted, plain = (draw("robust phase", confidence=on).axes[0] for on in (True, False))
    fills = [ax.collections[0].get_facecolor() for ax in (dotted, plain)]
    np.testing.assert_array_equal(*fills)
    assert_dots_show(
        dotted, lambda x, y: maps.confidence.sel(budget=x, phi=y, method="nearest").item()
    )
    assert not len(dots_of(plain))
    assert not any("best in" in text for text in legend_of(plain.figure))


def test_the_matrix_of_pairs_can_go_without_its_dots():
    for on in (True, False):
        figure = tl.plot.pairs(results()["summary"], ["phi", "budget"], confidence=on)
        assert bool(len(dots_of(figure.axes[1]))) == on


def test_a_map_of_evpi_is_titled_as_that():
    title = draw("heatmap of evpi", title="").axes[0].get_title()
    assert title == "Expected value of perfect information"


def test_an_input_keeps_its_colour_between_maps_of_drivers():
    def colours(analysis):
        legend = tl.plot.drivers(analysis, "budget", "phi", key="right").get_legend()
        swatches = [to_rgb(handle.get_facecolor()) for handle in legend.legend_handles]
        return dict(zip((text.get_text() for text in legend.texts), swatches, strict=True))

    whole, part = colours(maps := results()["sobol map"]), colours(maps.sel(phi=[4, 20]))
    assert len(part) < len(whole)
    assert part.items() <= whole.items()


def strategies_at(points, **keys):
    optima = [tl.solve(study(phi=phi, mu=mu, **keys)) for phi, mu in points]
    return [f"({best.n_males.item()}, {best.n_females.item()})" for best in optima]


def spot_of(text):
    return text.xy if isinstance(text, Annotation) else text.get_position()


def test_the_other_models_strategies_are_named_and_absent_borders_are_not_listed():
    maps = tl.solve(study(phi=[0, 40], mu=[1, 20]))
    ax = tl.plot.phase(maps, "phi", "mu", compare={"model": 2})
    others = [text for text in ax.texts if text.get_style() == "italic"]
    assert len({text.get_text() for text in others}) > 2
    assert [text.get_text() for text in others] == strategies_at(map(spot_of, others), model=2)
    ax = tl.plot.phase(maps, "phi", "mu", compare={"max_males": 0})
    assert not any(text.startswith("borders") for text in legend_of(ax.figure))
    assert "strategy with max_males = 0" in legend_of(ax.figure)


def test_a_heat_map_names_its_regions():
    ax = tl.plot.heatmap(tl.solve(study(phi=[0, 40], mu=[1, 20])), "phi", "mu")
    assert len(ax.texts) > 10
    assert [text.get_text() for text in ax.texts] == strategies_at(map(spot_of, ax.texts))


def test_a_name_with_a_leader_is_a_tag_that_lies_on_a_region_with_its_own_name():
    maps = tl.solve(study(phi=[0, 40], mu=[0, 20]))
    ax = tl.plot.phase(maps, "phi", "mu", size=(3.35, 3.35))
    ax.figure.draw_without_rendering()
    tags = [text for text in ax.texts if isinstance(text, Annotation)]
    assert tags
    boxes = [tag.get_bbox_patch().get_window_extent() for tag in tags]
    centres = ax.transData.inverted().transform([box.get_points().mean(0) for box in boxes])
    assert set(strategies_at(centres)) <= {t.get_text() for t in ax.texts if t not in tags}
    fills = ax.collections[0]
    for tag in tags:
        (own,) = (i for i, path in enumerate(fills.get_paths()) if path.contains_point(tag.xy))
        assert tag.get_bbox_patch().get_facecolor() == pytest.approx(fills.get_facecolor()[own])


def test_an_allocation_counts_the_animals_of_the_best_plan_and_of_the_given_one():
    plans, figure = results()["appraisal"], draw("allocation", size=3.35)
    ax = figure.axes[0]
    assert len({label.get_text() for label in ax.get_yticklabels()}) == len(SITES)
    totals = [t for t in ax.texts if isinstance(t, Annotation) and t.xycoords == "data"]
    for name, shown in zip(("moved", "given_moved"), np.split(np.array(totals), 2), strict=True):
        assert sorted(int(t.get_text()) for t in shown) == sorted(plans[name].sum("kind").values)
        assert [t.xy[0] for t in shown] == [int(t.get_text()) for t in shown]
    assert f"and your plan {plans.given_value.item():.4g}" in words_of(figure)
    assert "your plan, under the best" in legend_of(figure)


def test_a_band_of_the_frontier_starts_at_once_where_its_site_comes_in():
    values = results()["programmes"].site_value.sel(transport=0)
    late = values.sel(site=SITES[2])
    first = int((late > 0).argmax("budget"))
    assert first > 0
    middle = late.budget[first - 1 : first + 1].mean().item()
    band = shapely.make_valid(
        shapely.Polygon(draw("frontier").axes[0].collections[2].get_paths()[0].vertices)
    )
    before, after = (
        band.intersection(shapely.box(x, 0, x + 1, 1e9)) for x in middle + np.array([-2, 1])
    )
    assert before.area == 0
    assert after.area > 0.7 * late[first]


def test_one_strategy_or_site_that_is_left_over_is_named():
    decision = tl.decide(UNSURE, samples=256, evppi=False, budget=uniform(3e6, 9e6))
    names = [
        t.get_text() for t in tl.plot.strategy_shares(decision.head(strategy=16)).get_yticklabels()
    ]
    assert names[::-1] == decision.strategy.values[:16].tolist()
    sites = [{"site": f"s{i}", "phi": 30 - i, "mu": 3, "max_animals": 1} for i in range(11)]
    ax = tl.plot.frontier(tl.Study(tl.Step(1, 1), sites=sites, budget=[5, 12]))
    assert legend_of(ax.figure)[0] == "s10"


def test_plans_that_pay_the_bills_first_are_labelled_so():
    keys = study(budget=uniform(0.7, 1.2), phi=[8, 12], mu=[3, 5])
    decision = tl.decide(keys, samples=16, rule="bills_first", criteria=["expected"], evppi=False)
    plan = decision.sel(phi=12, mu=5, criterion="expected")
    (line,) = tl.plot.regret(decision, at={"phi": 12, "mu": 5}).lines
    assert line.get_label().endswith(
        f", {100 * plan.rounded_share.item():.11g}% of the rest to males"
    )
    for sex in ("males", "females"):
        is_cut = plan[f"fewest_{sex}"] < plan[f"n_{sex}"]
        assert (f"up to {int(plan[f'n_{sex}'])} {sex[:-1]}" in line.get_label()) == is_cut
    assert "Paying the bills first" in tl.plot.phase(decision, "phi", "mu", cells=True).get_title()
