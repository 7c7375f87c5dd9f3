"""The questions that are asked of one site, asked of a programme."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import tomli_w
import xarray as xr

import translocator as tl
from tests.support import uniform
from translocator.analysis.regions import tracing_cost
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.region_shapes import trace
from translocator.model.strategies import SiteStrategies, strategy_codes

BULL = {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1}
COW = {"returns": "saturating", "packaging": 0.15, "scale": 1.5, "exponent": 3}
SITES = [
    {"site": "Hill", "phi": 4, "mu": 3, "max_animals": 2},
    {"site": "Far Vale", "phi": 12, "mu": 5, "site_cost": 0.1},
]
TWO_SITES = {"male": BULL, "female": COW, "sites": SITES}
PLANE = {"budget": [0.1, 0.9], "site_cost_Far_Vale": [0, 0.3]}
AXES = tuple(PLANE)


def alone(keys):
    """Return a study of one site as a programme of just that site."""
    return keys | {"sites": [{"site": "Hill"}]}


def sites_used(plan):
    return tuple(plan.site.values[plan.moved.any("kind")])


@pytest.mark.parametrize("name", ["sobol", "shapley"])
def test_one_site_has_the_same_indices_as_a_programme(name):
    keys = {"male": BULL | {"scale": uniform(3, 9)}, "female": COW, "phi": uniform(0, 30), "mu": 5}
    site, programme = (getattr(tl, name)(study, samples=64) for study in (keys, alone(keys)))
    assert programme.output.values.tolist() == ["value", "strategy"]
    xr.testing.assert_allclose(programme.sel(output="value"), site.sel(output="value"), atol=1e-7)


def test_one_site_has_the_same_elasticities_shares_and_samples_as_a_programme():
    keys = {"male": BULL, "female": COW, "phi": [2, 12], "mu": 5, "budget": [0.7, 1, 1.3]}
    site, programme = tl.elasticities(keys), tl.elasticities(alone(keys))
    assert set(programme.parameter.values) == set(site.parameter.values)
    programme = programme.reindex_like(site).transpose(*site.dims)
    xr.testing.assert_allclose(programme, site, atol=1e-5)

    site, programme = (tl.variance_shares(s).sel(output="value") for s in (keys, alone(keys)))
    xr.testing.assert_allclose(programme.reindex_like(site), site)

    keys |= {"budget": 1, "variables": {"herd": uniform(6, 30)}, "phi": "herd - mu"}
    site, programme = tl.sample(keys, 16), tl.sample(alone(keys), 16)
    xr.testing.assert_allclose(programme[["herd", "phi", "value"]], site[["herd", "phi", "value"]])
    moved = programme.moved.sel(site="Hill")
    np.testing.assert_array_equal(moved, np.column_stack([site.n_males, site.n_females]))


def test_one_site_has_the_same_regions_as_a_programme():
    keys = {"male": BULL | {"packaging": [0.1, 0.4]}, "female": COW | {"packaging": 0.25}}
    keys |= {"phi": 12, "mu": 5, "budget": [0.05, 0.45]}
    plane, tolerance = ("budget", "male_packaging"), 0.02
    site = tl.regions(keys, *plane, tolerance=tolerance)
    # A programme's strategy says only whether the site is used, so it merges the other regions.
    programme = tl.regions(alone(keys), *plane, tolerance=tolerance).set_index("regime")
    merged = shapely.union_all(site.geometry[site.regime != "nothing"])
    assert programme.sites.to_dict() == {"allocated": ("Hill",), "nothing": ()}
    assert programme.geometry["allocated"].hausdorff_distance(merged) < 2 * tolerance * 0.4

    # Traced by its counts, it has the site's own regions.
    of_programme = Plane.of(alone(keys), *plane)

    def counts_at(u, v):
        optima = of_programme.solve(u, v)
        n, k = np.moveaxis(optima["moved"][..., 0, :], -1, 0)
        return strategy_codes({"n_males": n, "n_females": k, "regime": optima["regime"]})

    shapes = trace(of_programme, tolerance, counts_at)
    by_counts = pd.DataFrame(tl.Study(**keys)._problem.strategies().columns(shapes.codes))
    areas = by_counts.assign(area=shapely.area(shapes.polygons) / (0.4 * 0.3))
    ours, theirs = (t.groupby(["n_males", "n_females"]).area.sum() for t in (areas, site))
    assert (theirs > 0.01).sum() >= 3
    assert ours.sub(theirs, fill_value=0).abs().max() < tolerance / 2


@pytest.fixture(scope="module")
def regions():
    return tl.regions(TWO_SITES | PLANE, *AXES, tolerance=0.02)


def test_a_region_holds_the_points_that_use_its_sites(regions):
    assert list(regions.columns) == ["sites", "regime", "area", "geometry"]
    assert set(regions.sites) == {(), ("Hill",), ("Far Vale",)}
    assert regions.area.sum() == pytest.approx(1)
    scaled = [shapely.affinity.scale(g, 1 / 0.8, 1 / 0.3, origin=(0, 0)) for g in regions.geometry]
    for budget, cost in np.random.default_rng(0).uniform([0.1, 0], [0.9, 0.3], (60, 2)):
        sites = sites_used(tl.allocate(TWO_SITES, budget=budget, site_cost_Far_Vale=cost))
        distances = shapely.distance(scaled, shapely.Point(budget / 0.8, cost / 0.3))
        assert distances[[s == sites for s in regions.sites]].min() <= 0.02


def test_regions_are_written_with_their_sites(regions, tmp_path):
    tl.export(regions, tmp_path / "a.csv")
    tl.export(regions, tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    expected = [list(sites) for sites in regions.sites]
    assert [feature["properties"]["sites"] for feature in features] == expected
    assert pd.read_csv(tmp_path / "a.csv").sites.map(json.loads).tolist() == expected


def test_stability_and_boundaries_find_where_the_sites_change(tmp_path):
    keys = TWO_SITES | {"budget": 0.8}
    stable = tl.stability(keys)
    cost = stable.sel(parameter="site_cost_Far_Vale", side="above")
    before, after = (
        sites_used(tl.allocate(keys, site_cost_Far_Vale=float(cost.high) * factor))
        for factor in (1 - 1e-4, 1 + 1e-4)
    )
    assert before == sites_used(tl.allocate(keys)) != after == cost.sites.item()
    crossings = tl.boundaries(keys, "site_cost_Far_Vale", site_cost_Far_Vale=[0.1, 0.5])
    assert float(crossings.site_cost_Far_Vale[0]) == pytest.approx(float(cost.high), rel=1e-5)
    assert crossings.sites[0].values.tolist() == [before, after]
    tl.export(stable, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as written:
        assert json.loads(written.sites.loc["site_cost_Far_Vale", "above"].item()) == list(after)


def test_a_sites_own_number_has_an_elasticity():
    rise = tl.allocate(TWO_SITES, phi_Far_Vale=12 * 1.0001).value / tl.allocate(TWO_SITES).value
    elasticity = tl.elasticities(TWO_SITES).sel(parameter="phi_Far_Vale")
    assert float(elasticity) > 0.1
    assert float(elasticity) == pytest.approx(float(rise - 1) / 1e-4, rel=1e-3)


def test_figures_name_a_sites_numbers_and_the_strategy_in_words():
    sites = [SITES[0] | {"site": "Vale"}, SITES[1] | {"phi": uniform(0, 30)}]
    analysis = tl.sobol(TWO_SITES | {"sites": sites, "budget": uniform(0.2, 1)}, samples=32)
    title = tl.plot.indices(analysis, "strategy").get_title("left")
    assert title == "What drives the choice of sites"
    ax = tl.plot.indices(analysis)
    labels = {" ".join(label.get_text().split()) for label in ax.get_yticklabels()}
    assert labels == {"budget", "resident breeding females (Far Vale)"}


def test_many_kinds_with_rival_curves_are_drawn_by_sex():
    animals = {f"cow {i}": COW | {"sex": "female"} for i in range(6)}
    animals["bull"] = [BULL | {"sex": "male", "name": name} for name in ("a", "b")]
    ax = tl.plot.allocation({"animals": animals, "sites": SITES}, at={"bull_curve": "a"})
    assert len(ax.containers) == 2


def test_the_shares_of_the_strategy_are_those_of_its_indicators():
    axes = {
        "budget": np.linspace(0.1, 0.9, 5),
        "site_cost_Far_Vale": [0, 0.1, 0.3],
        "model": [1, 2],
    }
    maps = tl.solve(TWO_SITES, **axes)
    code = (maps.moved.any("kind") * xr.DataArray([1, 2], dims="site")).sum("site")
    is_each = code == xr.DataArray(range(4), dims="set")
    shares, variance = (
        tl.variance_shares(maps).sel(output="strategy"),
        is_each.var(list(axes)).sum(),
    )
    for axis in axes:
        first = is_each.mean([a for a in axes if a != axis]).var(axis).sum() / variance
        total = is_each.var(axis).sum("set").mean() / variance
        at_axis = shares.sel(parameter=axis)
        np.testing.assert_allclose(
            [at_axis.first_order, at_axis.total_order], [first, total], 0, 1e-12
        )
    assert 0.1 < shares.first_order.max() < 1


def test_variance_shares_take_part_of_a_result_and_its_draws(cli):
    plans = tl.solve(TWO_SITES | PLANE)
    whole = tl.variance_shares(plans).sel(output=["value"])
    xr.testing.assert_equal(tl.variance_shares(plans.sel(site="Hill", drop=True)), whole)
    drawn = tl.allocate(TWO_SITES | PLANE, phi_Hill=uniform(1, 30), samples=4, store="a.zarr")
    assert tl.variance_shares(drawn).output.values.tolist() == ["value", "strategy"]
    assert '"draw" stands for all the uncertain' in cli("sensitivity", "a.zarr", "--out=a").out
    with pytest.raises(tl.InputError, match="this is one cell; add one, or use elasticities"):
        tl.variance_shares(TWO_SITES)


def test_a_result_is_a_plan_only_if_it_has_just_one():
    plans = tl.solve(TWO_SITES, budget=[0.5, 0.9])
    value = tl.evaluate(TWO_SITES, plan=plans.isel(budget=[0]), budget=0.5)
    assert value == pytest.approx(plans.value[0].item())
    with pytest.raises(tl.InputError, match="a plan for each budget; choose one with sel"):
        tl.evaluate(TWO_SITES, plan=plans)


def test_sets_of_very_many_sites_get_codes_of_their_own():
    strategies, is_used = SiteStrategies([f"s{i}" for i in range(200)]), np.eye(200, dtype=bool)
    codes = strategies.codes_of_sets(is_used, np.full(200, 1))
    assert [strategies.sites(code) for code in codes] == [(f"s{i}",) for i in range(200)]
    assert (strategies.codes_of_sets(is_used[::-1], np.full(200, 3)) == codes[::-1]).all()


@pytest.mark.parametrize(
    "varied", [{}, PLANE, {"phi_Hill": {"distribution": "poisson", "mean": 4}}]
)
def test_solve_and_run_give_what_allocate_does(tmp_path, varied):
    expected = tl.allocate(TWO_SITES | varied)
    xr.testing.assert_identical(tl.solve(TWO_SITES, **varied), expected)
    xr.testing.assert_equal(tl.run(TWO_SITES | varied, tmp_path).compute(), expected)
    assert tl.estimate(TWO_SITES | varied, tmp_path, analysis="allocate").blocks_to_compute == 0


def test_a_given_plan_is_scored_in_every_cell():
    counts = pd.DataFrame({"site": ["Hill", "Far Vale"], "male": [0, 2], "female": [1, 0]})
    scores = tl.evaluate(TWO_SITES, plan=counts, budget=[0.5, 1, 1.5])
    assert np.isnan(scores[0])
    for budget in (1, 1.5):
        answer = tl.appraise(TWO_SITES, counts, alternatives=0, budget=budget)
        assert float(scores.sel(budget=budget)) == pytest.approx(float(answer.given_value))
    best = tl.allocate(TWO_SITES)
    paid = tl.evaluate(TWO_SITES, plan=best, budget=[0.99, 1, 2]).values
    np.testing.assert_allclose(paid, [np.nan, best.value, best.value])


def test_the_keys_gap_and_time_limit_reach_every_search(tmp_path):
    assert tl.solve(TWO_SITES, gap=0.01).attrs["gap"] == 0.01
    assert tl.allocate(TWO_SITES | {"gap": 0.01}, 1e-9).attrs["gap"] == 1e-9
    tl.allocate(TWO_SITES | PLANE, 0.01, store=tmp_path)
    tl.run(TWO_SITES | PLANE, tmp_path, gap=0.01)
    with pytest.raises(tl.InputError, match=r"gap is 0\.01 in the store and 0\.02 here"):
        tl.run(TWO_SITES | PLANE, tmp_path, gap=0.02)
    with pytest.warns(tl.TranslocatorWarning, match="stopped short"):
        tl.sample(TWO_SITES, 8, budget=uniform(1, 3), time_limit=0)
    with pytest.raises(tl.InputError, match="gap = 2 is not allowed"):
        tl.Study(**TWO_SITES, gap=2)


def test_an_analysis_suits_its_size_and_says_what_it_costs(capsys):
    keys = TWO_SITES | {"budget": uniform(0.1, 0.15)}  # Nothing is affordable, which is quick.
    assert tl.sample(keys).sizes["draw"] == 256
    assert tl.sobol(keys).attrs["samples"] == 512
    assert "note: this needs 1,536 searches of the programme, which take" in capsys.readouterr().err
    assert tl.regions(TWO_SITES | PLANE, *AXES, budget=[0.1, 0.12]).attrs["tolerance"] == 5e-3
    assert "searches of the programme" in capsys.readouterr().err


def test_sites_that_tie_everywhere_end_the_tracing_with_the_reason(monkeypatch):
    monkeypatch.setattr(tracing_cost, "_MOST_OVERRUN", 2)
    sites = [{"site": "Hill", "max_animals": 6}, {"site": "Vale", "max_animals": 7}]
    keys = {"male": BULL, "female": COW, "sites": sites, "phi": 4, "mu": 3, "max_males": 0}
    with pytest.raises(tl.InputError, match="too many regions to trace, as happens where several"):
        tl.regions(keys, "budget", "fixed_cost", None, 0.1, budget=[1, 3], fixed_cost=[0, 0.3])


def test_samples_without_a_plan_stop_an_analysis_with_the_reason():
    keys = TWO_SITES | {"min_males": 2, "budget": uniform(0.1, 1)}
    with pytest.raises(tl.InputError, match=r"infeasible \(the minimums cannot be met with their"):
        tl.sobol(keys, samples=32)
    with pytest.raises(tl.InputError, match=r"invalid \(phi must be"):
        tl.sobol(TWO_SITES, samples=32, variables={"a": uniform(-1, 1)}, phi_Hill="a")


def test_the_commands_take_a_programme(cli):
    Path("two.toml").write_text(tomli_w.dumps(TWO_SITES))
    plane = [f"--set={name}={ends}" for name, ends in PLANE.items()]
    unsure = '--set=budget={distribution="uniform", low=0.2, high=0.9}'
    assert cli("solve", "two.toml").out == cli("allocate", "two.toml").out
    assert "two.zarr is complete: 4 cells" in cli("run", "two.toml", *plane).out
    assert "Computed 0 blocks" in cli("allocate", "two.toml", *plane).out
    assert "choice of sites depends most on budget" in cli("sensitivity", "two.zarr", "--out=a").out

    axes = ["--x", AXES[0], "--y", AXES[1], "--tolerance=0.1"]
    assert cli("regions", "two.zarr", *axes, "--borders", "--out=b.csv").code == 0
    assert (pd.read_csv("b.csv").eval("left_sites != right_sites")).all()
    assert cli("sample", "two.toml", unsure, "--samples=4", "--out=s.csv").code == 0
    assert len(pd.read_csv("s.csv").groupby(["draw", "site", "kind"]).moved) == 4 * 2 * 2
    sampled = cli("sensitivity", "two.toml", unsure, "--samples=64", "--out=b").out
    assert "The return depends most on budget" in sampled
    local = cli("sensitivity", "two.toml", "--set=budget=0.4", "--out=c").out
    assert "The best plan moves 1 animal to Far Vale" in local
    assert "phi_Far_Vale" in local
    refused = cli("decide", "two.toml", unsure, "--out=d")
    assert (refused.code, "make it an axis" in refused.err) == (2, True)
