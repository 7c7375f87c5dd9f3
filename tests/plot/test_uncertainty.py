"""The five figures of uncertainty draw their results' own numbers, under the right names."""

import numpy as np
import pytest
from matplotlib.container import BarContainer

import translocator as tl
from tests.support import study, uniform
from translocator.model.scenario import all_parameters
from translocator.wording import animals

MALE = {"returns": "saturating", "packaging": 0.1, "scale": uniform(4, 8), "exponent": 1}
UNKNOWN = {"male": MALE, "phi": uniform(0, 30), "mu": uniform(4, 6)}


@pytest.fixture(scope="module")
def indices():
    return tl.sobol(study(**UNKNOWN), samples=256)


@pytest.fixture(scope="module")
def decision():
    return tl.decide(study(**UNKNOWN), samples=128)


CODE_NAMES = {
    parameter.long_name: name
    for name, parameter in all_parameters(tl.Saturating, tl.Saturating).items()
}


def code_name(label):
    return CODE_NAMES.get(label, label)


def rows(ax):
    """The names, from the bottom up."""
    return [code_name(label.get_text()) for label in ax.get_yticklabels()]


def bars(ax):
    """Each series of bars by its label, with each bar's length by the name of its row."""
    series = [container for container in ax.containers if isinstance(container, BarContainer)]
    return {
        one.get_label(): {rows(ax)[round(bar.get_center()[1])]: bar.get_width() for bar in one}
        for one in series
    }


def by_name(array):
    return dict(zip(array[array.dims[0]].values, array.values, strict=True))


@pytest.mark.parametrize("output", ["value", "n_males"])
def test_indices_as_bars_with_their_intervals(indices, output):
    ax, of_output = tl.plot.indices(indices, output), indices.sel(output=output)
    assert bars(ax) == {
        "alone (first order)": by_name(of_output.first_order),
        "in all (total)": by_name(of_output.total_order),
    }
    of_output = of_output.sel(parameter=rows(ax))
    assert (np.diff(of_output.total_order) >= 0).all()
    for whiskers, order in zip(ax.collections, ("first_order", "total_order"), strict=True):
        ends = np.array(whiskers.get_segments())[:, :, 0]
        np.testing.assert_allclose(ends.T, [of_output[f"{order}_low"], of_output[f"{order}_high"]])
    assert "95% intervals" in ax.get_xlabel()
    assert {"value": "the return", "n_males": "the number of males"}[output] in ax.get_title("left")


def test_indices_along_an_axis_or_at_one_of_its_points():
    result = tl.sobol(study(**UNKNOWN, budget=[2, 0.5, 1]), samples=64)
    of_output, ax = result.sel(output="value").sortby("budget"), tl.plot.indices(result)
    assert [
        CODE_NAMES[line.get_label()] for line in ax.lines
    ] == of_output.parameter.values.tolist()
    for line, band in zip(ax.lines, ax.collections, strict=True):
        one = of_output.sel(parameter=code_name(line.get_label()))
        np.testing.assert_array_equal(line.get_data(), [one.budget, one.total_order])
        edges = {*one.total_order_low.values, *one.total_order_high.values}
        assert set(band.get_paths()[0].vertices[:, 1]) == edges
    drawn = bars(tl.plot.indices(result, at={"budget": 2}))
    assert drawn["in all (total)"] == by_name(of_output.total_order.sel(budget=2))


def test_convergence_ends_at_the_reported_indices(indices):
    ax, of_output = tl.plot.convergence(indices, "male_share"), indices.sel(output="male_share")
    assert [
        CODE_NAMES[line.get_label()] for line in ax.lines
    ] == of_output.parameter.values.tolist()
    for line in ax.lines:
        one = of_output.sel(parameter=code_name(line.get_label()))
        assert line.get_xdata().tolist() == [64, 128, 256]
        np.testing.assert_array_equal(line.get_ydata(), one.total_order_convergence)
        assert line.get_ydata()[-1] == one.total_order


@pytest.mark.parametrize("figure", [tl.plot.indices, tl.plot.convergence])
def test_a_constant_output_is_said_to_be_so(figure):
    ax = figure(tl.sobol(study(**UNKNOWN, max_males=0), samples=64), "n_males")
    assert [text.get_text() for text in ax.texts] == ["undefined: n_males is constant"]
    assert not (*ax.lines, *ax.patches)


def test_a_tornado_has_the_largest_on_top_and_leaves_out_zeros():
    slopes = tl.elasticities(study())
    ax, moving = tl.plot.tornado(slopes), by_name(slopes[slopes != 0])
    assert len(moving) < slopes.size
    assert bars(ax) == {
        "as the parameter rises": moving,
        "as it falls": {name: -slope for name, slope in moving.items()},
    }
    assert (np.diff([abs(moving[name]) for name in rows(ax)]) >= 0).all()


@pytest.mark.parametrize("budget", [1, uniform(1, 4)])
def test_strategy_shares_add_up_with_the_rarest_pooled(budget):
    decision = tl.decide(study(**UNKNOWN, budget=budget), samples=128)
    ax, shares = tl.plot.strategy_shares(decision), decision.optimal_share
    named = zip(shares.strategy_males.values, shares.strategy_females.values, strict=True)
    expected = dict(zip([f"({n}, {k})" for n, k in named][:15], shares.values, strict=False))
    assert (shares.size > 15) == (budget != 1)
    if shares.size > 15:
        expected[f"{shares.size - 15} others"] = shares.values[15:].sum()
    (drawn,) = bars(ax).values()
    assert drawn == pytest.approx(expected)
    assert rows(ax)[::-1] == list(expected)
    assert [text.get_text() for text in ax.texts] == [f"{drawn[name]:.1%}" for name in rows(ax)]


def test_regret_has_a_line_for_each_criterion_named_by_its_plan(decision):
    words = {"expected": "on average", "cvar": "bad futures", "minimax_regret": "worst regret"}
    for line, criterion in zip(tl.plot.regret(decision).lines, words, strict=True):
        plan = decision.sel(criterion=criterion)
        np.testing.assert_array_equal(line.get_data(), [plan.regret, plan["quantile"]])
        assert line.get_xydata()[-1].tolist() == [plan.max_regret, 1]
        name, share = line.get_label().removesuffix("% to males").rsplit(", ", 1)
        assert name.endswith(
            f"{words[criterion]}: {animals(int(plan.n_males), int(plan.n_females))}"
        )
        assert float(share) / 100 == pytest.approx(float(plan.rounded_share), abs=1e-12)


def test_an_index_of_a_map_can_be_drawn_as_a_heat_map():
    swept = study(phi=uniform(0, 30), mu=uniform(4, 6), budget=[1, 2], fixed_cost=[0, 0.1, 0.2])
    result, at = tl.sobol(swept, samples=64), {"parameter": "phi"}
    ax = tl.plot.heatmap(
        result, "budget", "fixed_cost", variable="total_order", at=at, pyplot=False
    )
    expected = result.total_order.sel(output="value", **at).T.values
    fills = ax.collections[0]
    for path, shade in zip(fills.get_paths(), fills.get_array(), strict=True):
        for (j, i), value in np.ndenumerate(expected):
            if path.contains_point((1.1 + 0.8 * i, 0.01 + 0.09 * j)):
                assert abs(fills.norm(value) - fills.norm(shade)) <= 1 / 256
                expected[j, i] = np.nan
    assert np.isnan(expected).all()
