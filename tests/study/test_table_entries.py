"""A study's tables may have any entry vary, and every question then sees each cell's own table."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from translocator.model.result_variables import STANDARD, Regime


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def table(spend, value, **keys):
    return {"returns": "table", "spend": spend, "value": value, **keys}


MALE = table([2, 5], [0.4, 1.3])
SITE = {"male": MALE, "phi": 6, "mu": 2, "budget": 30}
DRAWS = pd.DataFrame({"soft": np.linspace(0.6, 2.4, 16)})
UNCERTAIN = SITE | {
    "female": table([2, "2 + boma"], [uniform(0.8, 1.4), {"column": "soft"}], isotonic=True),
    "variables": {"boma": uniform(0.2, 1.5)},
    "draws": DRAWS,
}


def females_of(draws):
    """Yield the fixed female table of each draw of UNCERTAIN."""
    for boma, hard, soft in zip(
        draws.boma, draws.female_value_1, draws.female_value_2, strict=True
    ):
        yield tl.Table([2, 2 + float(boma)], [float(hard), float(soft)], isotonic=True)


def test_each_draw_is_solved_with_its_own_table():
    draws = tl.sample(UNCERTAIN, 16)
    np.testing.assert_array_equal(draws["female_spend_2"], 2 + draws["boma"])
    for draw, female in enumerate(females_of(draws)):
        fixed = tl.solve(SITE | {"female": female})
        assert all(draws[name][draw] == fixed[name] for name in STANDARD)


def test_entries_have_names_to_see_set_and_correlate():
    study = tl.Study(**UNCERTAIN)
    assert list(study.uncertain) == ["boma", "female_value_1", "female_value_2"]
    assert tl.Study(**json.loads(json.dumps(study.to_dict()))).to_dict() == study.to_dict()
    together = [{"between": ["boma", "female.value_1"], "rank": 0.9}]
    draws = tl.sample(study, 512, correlation=together, male_value_2=uniform(4, 5))
    assert draws.to_dataframe().corr("spearman")["boma"]["female_value_1"] > 0.85
    assert 4 < draws["male_value_2"].min() < draws["male_value_2"].max() < 5
    assert draws["female_value_1"].attrs["long_name"] == "female return in row 1"


def test_an_expression_may_use_another_entry():
    female = table([2, "female_spend_1 + 1"], ["2.5 * male_value_1", "female_value_1 + gain"])
    result = tl.solve(SITE | {"female": female, "variables": {"gain": [0.2, 0.9]}})
    for gain in (0.2, 0.9):
        fixed = tl.solve(SITE | {"female": table([2, 3], [1, 1 + gain])})
        assert result["value"].sel(gain=gain) == fixed["value"]


@pytest.mark.parametrize("isotonic", [False, True])
def test_spends_that_cross_tie_or_go_negative(isotonic):
    female = table([2, "2 + extra"], [1, 1.8], isotonic=isotonic)
    result = tl.solve(SITE | {"female": female, "variables": {"extra": [-3, -1, 0, 1]}})
    assert (result["regime"] == Regime.invalid).values.tolist() == [
        True,
        *[not isotonic] * 2,
        False,
    ]
    if isotonic:
        pooled = [table([1, 2], [1.4, 1.4]), table([2], [1.4])]
        expected = [float(tl.solve(SITE | {"female": keys})["value"]) for keys in pooled]
        assert result["value"].sel(extra=[-1, 0]).values.tolist() == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"female_value_3": 1}, "female_value_3 is for row 3, but female.value has 2"),
        ({"female_value_2": 0.5}, "returns may not fall; set isotonic = true"),
        ({"female_value_2": -1}, "female_value_2 = -1 is not allowed"),
        ({"female_value_2": uniform(-1, 2)}, "female_value_2"),
        ({"female_value": [1, "2 * soft"]}, "unknown name 'soft'"),
        ({"female_value": [1, "female_value_2"]}, "depends on itself"),
        ({"female_value": [1, {"column": "soft"}]}, "no draws"),
        ({"female_value": [1, "1 + 1", 3]}, "equally long"),
        ({"female_value": "phi", "female_spend_1": [1, 1.5]}, "a list of numbers"),
        ({"female_value_1": "phi / 6", "variables": {"female_value_2": 1}}, "needs another name"),
    ],
)
def test_bad_entries_are_named(keys, message):
    with pytest.raises(tl.InputError, match=message):
        tl.solve(SITE | {"female": table([2, 3], [1, 2])}, **keys)


def as_rivals(draws):
    """Return a study in which each draw of a table's entries is a fixed rival curve instead."""
    rivals = [
        table([2, 2 + row.boma], [row.hard, row.soft], isotonic=True, name=f"draw {row.Index}")
        for row in draws.itertuples()
    ]
    return SITE | {"female": rivals}


def mean_of_worst_two(returns, axis):
    return np.sort(returns, axis).take([0, 1], axis).mean(axis)


def test_decisions_match_a_search_over_fixed_tables():
    generator = np.random.default_rng(0)
    draws = pd.DataFrame(generator.uniform([0.2, 0.8, 0.6], [1.5, 1.4, 2.4], (8, 3)))
    draws.columns = ["boma", "hard", "soft"]
    female = table([2, "2 + boma"], [{"column": "hard"}, {"column": "soft"}], isotonic=True)
    study = SITE | {"female": female, "variables": {"boma": {"column": "boma"}}, "draws": draws}
    decided = tl.decide(study, samples=8, phi=[2, 6], tail=0.25)
    # The males' curve is fixed steps, so the best share pays them exactly for some row.
    shares = np.unique(np.outer(np.arange(16), [2, 5]).clip(0, 30) / 30)
    plans = {"n_males": range(16), "n_females": range(16), "male_share": shares}
    rivals = as_rivals(draws) | {"phi": [2, 6]}
    returns, over = tl.evaluate(rivals, **plans), "female_curve"
    scores = {
        ("expected", "expected_value"): returns.mean(over).max(plans),
        ("cvar", "cvar"): returns.reduce(mean_of_worst_two, over).max(plans),
        ("minimax_regret", "max_regret"): (tl.solve(rivals)["value"] - returns)
        .max(over)
        .min(plans),
    }
    for (criterion, name), best in scores.items():
        np.testing.assert_allclose(decided[name].sel(criterion=criterion), best, 1e-9)
    assert "female_value_2" in decided["parameter"].values
    paid = decided.sel(phi=6, criterion="expected")
    cost = sum(paid[f"n_{sex}s"] * paid[f"paid_{sex}_spend"] for sex in ("male", "female"))
    assert float(cost + paid["paid_unspent"]) == pytest.approx(30)


def test_a_decision_refuses_draws_whose_values_fall():
    with pytest.raises(tl.InputError, match=r"samples are invalid.*set isotonic = true"):
        tl.decide(UNCERTAIN, samples=64, female_isotonic=False)


# In these two studies the females' values are the same numbers, written in two ways.
GAIN = {"variables": {"gain": uniform(0.5, 2)}, "phi": uniform(1, 12)}
BY_SCALE = SITE | GAIN | {"female": table([2, 3], [1, 2], scale="gain")}
BY_ENTRY = SITE | GAIN | {"female": table([2, 3], ["gain", "2 * gain"])}


@pytest.mark.parametrize(
    "question",
    [
        lambda study: tl.sobol(study, samples=64)["total_order"],
        lambda study: tl.shapley(study, 32)["effect"],
        lambda study: tl.decide(study, samples=64)[["expected_value", "cvar", "evppi", "n_males"]],
        lambda study: tl.summarise(study, by="mu", mu=[1, 3], samples=64)[["value_mean", "share"]],
        lambda study: tl.variance_shares(study, gain=[0.5, 1, 2], phi=[1, 9])["first_order"],
        lambda study: tl.rules(study)["share"].to_xarray(),
        lambda study: tl.stress(study, (2, 6))["density"].to_xarray(),
        lambda study: tl.sample(study, 32, plan=(2, 6, 0.35))["plan_loss"],
        lambda study: tl.elasticities(study, gain=1.1, phi=5).sel(parameter="gain"),
        lambda study: tl.stability(study, gain=1.1, phi=5)[["low", "high"]].sel(parameter="gain"),
        lambda study: tl.recommend(study, gain=1.1, phi=5)[["paid_female_spend", "paid_value"]],
    ],
)
def test_every_analysis_gives_what_a_scale_gives(question):
    xr.testing.assert_allclose(question(BY_ENTRY), question(BY_SCALE), rtol=1e-7)


def test_an_entry_that_is_set_by_name_can_be_moved():
    study = tl.Study(**SITE, female=table([2, 3], [1, uniform(1, 3)]))
    moved = tl.elasticities(study, female_value_2=3)
    assert moved.sel(parameter="female_value_2") > 0.1
    np.testing.assert_allclose(*moved.sel(parameter=["female_value_2", "female_scale"]), 1e-6)


def test_regions_take_no_shortcut_along_an_axis_that_an_entry_uses():
    # The females' value rises and falls with φ, so a strategy comes back along it.
    female = table([2, 3], [0.1, "0.2 + 20 * exp(-(phi - 10) ** 2)"])
    study = tl.Study(**SITE | {"female": female, "model": 2, "phi": [4, 16], "mu": [1, 2]})
    traced = tl.regions(study, x="phi", y="mu")
    grid = tl.solve(study, phi=np.linspace(4.1, 15.9, 60), mu=[1.2, 1.8])
    strategies = set(zip(grid["n_males"].values.flat, grid["n_females"].values.flat, strict=True))
    assert len(strategies) > 1
    assert strategies <= set(zip(traced["n_males"], traced["n_females"], strict=True))


def test_rivals_name_their_own_entries():
    rivals = [
        table([2, 3], [1, uniform(1, 2)], name="pen", weight=1),
        table([2, 3, 4], [1, 1.5, uniform(2, 3)], name="boma", weight=1),
        {"returns": "step", "packaging": 2, "level": 1.2, "weight": 1},
    ]
    draws = tl.sample(SITE | {"female": rivals}, 16, female_spend_1_boma=1.5).to_dataframe()
    assert set(draws["female_curve"]) == {"pen", "boma", "step"}
    for row in draws.itertuples():
        female = {
            "pen": tl.Table([2, 3], [1, row.female_value_2_pen]),
            "boma": tl.Table([1.5, 3, 4], [1, 1.5, row.female_value_3]),
            "step": tl.Step(2, 1.2),
        }[row.female_curve]
        assert row.value == tl.solve(SITE | {"female": female})["value"]


@pytest.mark.parametrize("split", ["equal", "any"])
def test_a_column_of_scenarios_sets_an_entry(split):
    study = SITE | {"female": table([2, 3], [1, 2]), "split": split}
    rows = pd.DataFrame({"female_value_2": [1.1, 2.5, 1.7], "female_spend_2": [3, 4, 2.5]})
    solved = tl.solve_table(study, rows, money=True)
    as_axis = tl.Study(**study, scenarios=rows.assign(scenario=list("abc")))
    np.testing.assert_array_equal(tl.solve(tl.Study(**as_axis.to_dict()))["value"], solved["value"])
    for row in solved.itertuples():
        female = table([2, row.female_spend_2], [1, row.female_value_2])
        fixed = tl.solve_table(study | {"female": female}, pd.DataFrame({"mu": [2]}), money=True)
        assert row.value == pytest.approx(fixed["value"][0], 1e-12)
        assert row.female_spend == fixed["female_spend"][0]
    with pytest.raises(tl.InputError, match=r"row 1.*returns may not fall"):
        tl.solve_table(study, pd.DataFrame({"female_value_2": [2, 0.5]}))


def test_an_entry_of_a_file_can_be_set(tmp_path):
    (path := tmp_path / "curve.csv").write_text("spend,value\n2,1\n3,2\n")
    result = tl.solve(SITE | {"female": {"returns": "table", "file": path}}, female_value_2=[2, 3])
    assert result["value"][1] == tl.solve(SITE | {"female": table([2, 3], [1, 3])})["value"]


def test_a_store_resumes_only_with_the_same_entries(tmp_path):
    female = table([2, "2 + boma"], [1, {"start": 0.5, "stop": 2, "num": 4}], isotonic=True)
    study = SITE | {"female": female, "variables": {"boma": [0, 1, 2]}, "block_cells": 4}
    stored = tl.run(study, store := tmp_path / "map.zarr")
    np.testing.assert_array_equal(stored["value"], tl.solve(study)["value"])
    tl.run(study, store, female_spend_2="2+boma", female_value_2=[0.5, 1, 1.5, 2], female_value_1=1)
    assert tl.Study.from_store(store).sizes == {"boma": 3, "female_value_2": 4}
    for change in ({"female_spend_2": "3 + boma"}, {"female_isotonic": False}):
        with pytest.raises(tl.InputError, match=next(iter(change))):
            tl.run(study, store, **change)


def test_figures_draw_a_cell_of_a_varying_table():
    study = SITE | {"female": table([2, "2 + boma"], [1, 2]), "variables": {"boma": [1, 2]}}
    ax = tl.plot.returns(study, boma=1, pyplot=False)
    fixed = tl.plot.returns(SITE | {"female": table([2, 3], [1, 2])}, pyplot=False)
    for line, expected in zip(ax.lines, fixed.lines, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), expected.get_xydata())
    with pytest.raises(tl.InputError, match="female_spend_2 has several values"):
        tl.plot.returns(study, pyplot=False)


def programme(cow, **site_keys):
    sites = [{"site": "Hill", "phi": 4, "mu": 2}, {"site": "Vale", "phi": 4, "mu": 2}]
    for key, numbers in site_keys.items():
        sites = [site | {key: number} for site, number in zip(sites, numbers, strict=True)]
    animals = {"bull": {"sex": "male", "available": 3, **MALE}}
    animals["cow"] = {"sex": "female", "available": 6, **cow}
    return {"budget": 24, "animals": animals, "sites": [s | {"max_animals": 4} for s in sites]}


def test_a_programme_has_its_own_table_in_each_cell():
    study = programme(table([2, 3], [1, uniform(0.5, 3)], isotonic=True))
    draws = tl.sample(study, 8)
    for soft, value in zip(draws["cow_value_2"].values, draws["value"].values, strict=True):
        assert value == tl.allocate(programme(table([2, 3], [1, soft], isotonic=True)))["value"]
    with pytest.warns(tl.TranslocatorWarning, match="1 of 2 cells"):
        swept = tl.allocate(programme(table([2, 3], [1, 2])), cow_value_2=[0.5, 2])
    assert (swept["regime"] == Regime.invalid).values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("spends", "values"),
    [((3, 3), (1.2, 3)), ((3, 3), (3, 1.2)), ((2, 4), (2, 3)), ((1, 3), (0, 2))],
)
def test_each_site_has_its_own_table(spends, values):
    by_variable = programme(table([2, "pen"], [1, "soft"], isotonic=True), pen=spends, soft=values)
    by_name = programme(
        table([2, 9], [1, 9], isotonic=True), cow_spend_2=spends, cow_value_2=values
    )
    bull, releases = tl.Table(MALE["spend"], MALE["value"]), []
    for spend, value in zip(spends, values, strict=True):
        cow = tl.Table([2, spend], [1, value], isotonic=True)
        releases.append(
            [
                (n, k, n * s + k * t, (4 + k) / (2 + n) * n * bull(s) + k * cow(t))
                for n, k, s, t in product(range(4), range(5), bull.spend, cow.spend)
                if n + k <= 4
            ]
        )
    totals = np.add(np.array(releases[0])[:, None], releases[1])
    best = totals[(totals[..., :3] <= (3, 6, 24)).all(-1), 3].max()
    for study in (by_variable, by_name):
        assert float(tl.allocate(study)["value"]) == pytest.approx(best)


def test_a_programme_names_the_site_whose_values_fall():
    with pytest.raises(tl.InputError, match="at Vale, cow_value_1 may not exceed cow_value_2"):
        tl.allocate(programme(table([2, 3], [1, "soft"]), soft=(2, 0.5)))
