"""`summarise` and `variance_shares`, against plain xarray on the cells themselves."""

import json

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FORMULAS, random_curve, study, uniform
from translocator.analysis.summaries import cell_sources, summary_results, table_plan

BULL = {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1}
COW = {"returns": "step", "packaging": 0.15, "level": 1.5}
SITES = [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Far Vale", "mu": 5, "site_cost": 0.05}]
PROGRAMME = {"male": BULL, "female": COW, "phi": 12, "sites": SITES, "max_females": 2}
EVERYTHING = {"variance_shares": True, "pairs": True}
CUBE = {"phi": np.linspace(0, 40, 31), "mu": np.linspace(1, 9, 13), "budget": [0.6, 1, 1.7]}


def random_study(seed, has_gaps):
    """Return a study with labelled and unsorted axes. With gaps, some cells have no plan."""
    rng = np.random.default_rng(seed)
    keys = {"phi": rng.uniform(0, 30, rng.integers(2, 9)), "model": [1, 2]}
    if seed % 3 == 2:
        keys = PROGRAMME | keys | {"budget": rng.uniform(0.3, 1.2, 3), "phi": keys["phi"][:3]}
    else:
        males = [random_curve(rng, rng.choice(FORMULAS)) | {"name": name} for name in "ba"]
        keys |= {"male": males, "female": random_curve(rng, rng.choice(FORMULAS))}
        keys |= {"mu": rng.uniform(1, 9, rng.integers(1, 6)), "budget": rng.uniform(0.7, 1.5, 3)}
    if has_gaps:
        keys |= {"variables": {"fee": [0.1, -0.1, 5]}, "fixed_cost": "fee", "min_males": 1}
    return keys


def names_of(maps):
    """Return each cell's strategy as text, or "" if it has no plan."""
    if "moved" in maps:
        used = (maps.moved > 0).any("kind")
        names = xr.apply_ufunc(
            lambda flags: repr(tuple(maps.site.values[flags])),
            used,
            input_core_dims=[["site"]],
            vectorize=True,
            output_dtypes=[object],
        )
    else:
        names = xr.apply_ufunc(
            np.frompyfunc(lambda *nk: repr(nk), 2, 1), maps.n_males, maps.n_females
        )
    return names.where(maps.value.notnull(), "")


def indicators_of(maps):
    names = names_of(maps)
    distinct = sorted(set(names.values.ravel()) - {""})
    return names == xr.DataArray(distinct, {"name": distinct})


def assert_is_the_summary(summary, maps, by, top):
    rest = [dim for dim in maps.value.dims if dim not in by]
    assert summary.share.dims == (*by, "rank")
    expected = {
        "value_mean": maps.value.mean(rest),
        "value_sd": maps.value.std(rest),
        "value_min": maps.value.min(rest),
        "value_max": maps.value.max(rest),
        "no_plan": maps.value.isnull().mean(rest),
    }
    for name, numbers in expected.items():
        xr.testing.assert_allclose(summary[name], numbers.transpose(*by), rtol=1e-12, atol=1e-12)
    shares = indicators_of(maps).mean(rest).transpose(*by, "name")
    for index in np.ndindex(shares.shape[:-1]):
        cell, of_name = summary.isel(dict(zip(by, index, strict=True))), shares[index].to_series()
        largest = [*sorted(of_name, reverse=True), *[0] * top][:top]
        assert cell.share.values.tolist() == largest
        pairs = (
            []
            if "sites" in cell
            else zip(cell.n_males.values.tolist(), cell.n_females.values.tolist(), strict=True)
        )
        listed = list(cell.sites.values if "sites" in cell else pairs)
        reached = [repr(name) for name, share in zip(listed, largest, strict=True) if share]
        assert of_name[reached].tolist() == largest[: len(set(reached))]
        assert set(listed[len(reached) :]) <= {(), (-1, -1)}


def assert_are_the_variance_shares(shares, maps):
    axes = list(maps.value.dims)
    assert shares.parameter.values.tolist() == axes
    for output in shares.output.values:
        is_category = output == "strategy"
        y = (indicators_of(maps) if is_category else maps[output]).astype(float)
        variance, of_output = float(y.var(axes).sum()), shares.sel(output=output)
        assert of_output.variance.item() == pytest.approx(variance / (1 + is_category), 1e-12)
        for axis in axes if of_output.defined else ():
            others = [other for other in axes if other != axis]
            parts = y.mean(others).var(axis).sum(), y.var(axis).mean(others).sum()
            at_axis = of_output.sel(parameter=axis)
            np.testing.assert_allclose(
                [at_axis.first_order, at_axis.total_order], np.divide(parts, variance), 0, 1e-12
            )


@pytest.mark.filterwarnings("ignore::translocator.TranslocatorWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_summary_is_what_xarray_finds_in_the_stored_cells(tmp_path, seed, has_gaps):
    keys, rng = random_study(seed, has_gaps), np.random.default_rng(seed)
    maps = tl.run(keys, tmp_path, block_cells=int(rng.integers(20, 60))).compute()
    by, top = [str(dim) for dim in rng.permutation(maps.value.dims)[: seed // 2]], 1 + seed
    summary = tl.summarise(keys, by, top, **EVERYTHING)
    assert_is_the_summary(summary, maps, by, top)
    for source in (tmp_path, maps):
        xr.testing.assert_equal(tl.summarise(source, by, top, **EVERYTHING), summary)
    assert summary.attrs["invalid_cells"] == (maps.regime == 5).sum()
    assert summary.attrs["infeasible_cells"] == (maps.regime == 4).sum()
    if has_gaps:
        assert summary.attrs["invalid_cells"]
        assert summary.first_order.drop_sel(output="strategy").isnull().all()
    else:
        assert_are_the_variance_shares(shares := tl.variance_shares(keys), maps)
        xr.testing.assert_equal(tl.variance_shares(summary)[list(shares)], shares)


@pytest.fixture
def _as_if_large(monkeypatch):
    """Make a sweep of a thousand cells take the paths of one of many millions."""
    monkeypatch.setattr(cell_sources, "_ROOM", 40)
    monkeypatch.setattr(summary_results, "_FEWEST_IN_BATCH", 1)
    monkeypatch.setattr(table_plan, "_MOST_LINES", 40)
    monkeypatch.setattr(table_plan, "_SAMPLED_LINES", 2000)


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("form", ["study", "store", "lazy", "memory"])
def test_a_large_sweep_has_exact_shares_and_honest_estimates(tmp_path, form):
    cube = study(**CUBE)
    lazy = tl.run(cube, tmp_path)
    maps = lazy.compute()
    source = {"study": cube, "store": tmp_path, "lazy": maps.chunk(7), "memory": maps}[form]
    summary = tl.summarise(source, ["budget", "phi"], variance_shares=True)
    assert_is_the_summary(summary, maps, ["budget", "phi"], 5)
    by_budget = tl.summarise(source, "budget", 2)
    assert_is_the_summary(by_budget, maps, ["budget"], 2)
    assert_are_the_variance_shares(exact := tl.variance_shares(source), maps)
    xr.testing.assert_equal(summary.first_order, exact.first_order)
    if form != "store":
        assert not summary.total_order_exact.all()
    error = summary.total_order_error
    assert ((error == 0) == summary.total_order_exact).all()
    assert (abs(summary.total_order - exact.total_order) <= 4 * error + 1e-12).all()
    assert error.max() < 0.05


@pytest.mark.parametrize("dims", [("phi", "mu", "budget"), ("budget", "phi", "mu")])
def test_a_long_axis_may_lie_anywhere_in_memory(dims):
    maps = tl.solve(study(phi=np.linspace(0, 40, 17), mu=[1, 4], budget=np.linspace(1, 2, 30)))
    maps = maps.transpose(*dims)
    assert_is_the_summary(tl.summarise(maps, ["mu", "phi"]), maps, ["mu", "phi"], 5)
    assert_are_the_variance_shares(tl.variance_shares(maps), maps)


def test_the_tables_of_pairs_hold_the_commonest_strategy_of_each_pair_of_bins(monkeypatch):
    monkeypatch.setattr(table_plan, "_PAIR_GROUPS", 1)
    phi = np.random.default_rng(0).permutation(np.linspace(0, 40, 60))
    maps = tl.solve(study(phi=phi, mu=range(1, 6), budget=[0.15, 1, 1.7], min_males=2))
    summary = tl.summarise(maps, pairs=True)
    names = names_of(maps).to_series().replace("", "no plan").rename("name").reset_index()
    names["phi"] = names.phi.rank(method="dense").sub(1).astype(int) // 3
    for pair in summary.pair.values:
        shares = names.groupby(pair.split(", ")).name.value_counts(normalize=True).unstack()
        panel = summary.sel(pair=pair)
        is_bin = panel.pair_strategy.values >= 0
        best = summary.strategy.values[panel.pair_strategy.values[is_bin]]
        np.testing.assert_array_equal(panel.pair_share.values[is_bin], shares.max(axis=1))
        assert [shares[name].iloc[i] for i, name in enumerate(best)] == shares.max(axis=1).tolist()
    for axis in summary.axis.values:
        shares = names.groupby(axis).name.value_counts(normalize=True).unstack(fill_value=0)
        diagonal = summary.axis_share.sel(axis=axis).to_pandas().dropna()
        np.testing.assert_array_equal(diagonal, shares[diagonal.columns])
    assert summary.bin_low.sel(axis="phi")[0] == 0
    assert summary.bin_high.sel(axis="phi")[19] == 40


@pytest.mark.parametrize("keys", [study(mu=[2, 5]).to_dict(), PROGRAMME | {"budget": [0.5, 1]}])
def test_uncertain_inputs_are_drawn_as_sample_draws_them(keys):
    keys = keys | {"phi": uniform(0, 30)}
    by, draws = [next(iter(tl.Study(**keys).axes))], {"samples": 16, "seed": 3}
    maps = tl.sample(keys, **draws)
    assert_is_the_summary(summary := tl.summarise(keys, by, **draws), maps, by, 5)
    assert json.loads(summary.attrs["axes"])["draw"] == 16
    assert_are_the_variance_shares(tl.variance_shares(keys, **draws), maps)


def test_the_strategy_has_the_variance_that_sobol_gives_it():
    on_a_grid = tl.variance_shares(study(phi=np.linspace(0, 30, 2000), mu=np.linspace(1, 9, 50)))
    drawn = tl.sobol(study(phi=uniform(0, 30), mu=uniform(1, 9)), samples=4096)
    for name in ("variance", "first_order", "total_order"):
        both = (result[name].sel(output="strategy") for result in (on_a_grid, drawn))
        np.testing.assert_allclose(*both, atol=0.02)


def test_one_cell_and_many_animals_and_many_sites():
    assert_is_the_summary(tl.summarise(study()), tl.solve(study()), [], 5)
    herds = study(male=COW, female=COW | {"level": 1}, budget=[900, 3000], phi=[1, 1e5], model=2)
    assert_is_the_summary(tl.summarise(herds, "phi"), tl.solve(herds), ["phi"], 5)
    sites = [{"site": f"s{i}", "mu": 1 + i} for i in range(70)]
    wide = PROGRAMME | {"sites": sites, "budget": [0.2, 0.5], "max_males": 1, "max_females": 0}
    assert_is_the_summary(tl.summarise(wide), tl.solve(wide), [], 5)


def test_a_small_spread_around_a_large_mean_keeps_its_digits():
    maps = tl.solve(study(**CUBE))
    far = maps.assign(value=1e9 + maps.value)
    assert tl.summarise(far).value_sd.item() == pytest.approx(float(far.value.std()), rel=1e-7)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_masked_and_pending_cells_are_counted_as_having_no_plan(tmp_path):
    maps = tl.solve(study(**CUBE))
    masked = maps.where(maps.phi > 2 * maps.mu)
    summary = tl.summarise(masked)
    assert summary.no_plan == masked.value.isnull().mean()
    assert summary.value_mean.item() == pytest.approx(float(masked.value.mean()))
    some = tl.run(study(**CUBE, block_cells=100), tmp_path / "a", part=(1, 2)).compute()
    with pytest.warns(tl.TranslocatorWarning, match="unfinished"):
        assert_is_the_summary(tl.summarise(tmp_path / "a", "mu"), some, ["mu"], 5)
    with (
        pytest.warns(tl.TranslocatorWarning, match="unfinished"),
        pytest.raises(tl.InputError, match="a study or a finished store"),
    ):
        tl.summarise(tmp_path / "a", store=tmp_path / "b")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"by": "phii"}, "did you mean 'phi'"),
        ({"by": ["mu", "mu"]}, "each axis once"),
        ({"by": 3}, "the name of an axis"),
        ({"by": "share", "variables": {"share": [1, 2]}, "budget": "share"}, "a share of its own"),
        ({"top": 0}, "top = 0"),
        ({"pairs": "yes"}, "True or False"),
        ({"seed": -1}, "seed = -1"),
        ({"part": (1, 2)}, "give a store"),
        ({"by": ["phi", "mu"], "phi": range(10**5), "mu": range(1, 10**5)}, "leaves 9,999,900,000"),
    ],
)
def test_bad_arguments_are_refused_by_name(keywords, message):
    with pytest.raises(tl.InputError, match=message):
        tl.summarise(study(phi=[1, 2], mu=[1, 2]), **keywords)


def test_results_that_hold_no_strategies_are_refused(tmp_path):
    tl.run(study(phi=[1, 2], keep=["value"]), tmp_path)
    with pytest.raises(tl.InputError, match="give it their study"):
        tl.summarise(tmp_path)
    assert tl.summarise(tl.Study.from_store(tmp_path)).share.sum() == 1
    maps = tl.solve(study(phi=[1, 2]))
    with pytest.raises(tl.InputError, match="n_males is not as solve gives it"):
        tl.summarise(maps.assign(n_males=maps.n_males + 0.5))


def test_searches_that_stop_short_are_warned_of():
    plans = tl.solve(PROGRAMME | {"budget": [0.5, 1]})
    with pytest.warns(tl.TranslocatorWarning, match="in 2 of 2 cells the search stopped short"):
        tl.summarise(plans.assign(error_bound=plans.value))
