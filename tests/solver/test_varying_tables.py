"""A table that varies gives, in every cell, what the fixed table with that cell's entries gives."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import isotonic_regression

import translocator as tl
from translocator.kernels.curves.isotonic_tables import fit_isotonic
from translocator.model.result_variables import STANDARD, Regime
from translocator.solver.one_site import batches, knapsack, screen_driver

SITE = {"phi": 6, "mu": 2, "budget": 20}
SMOOTH = tl.Saturating(1, 4, 1)


def random_table(seed, cells, between, isotonic, rows=3):
    """Return a table with entries on a coarse grid, so that some tie, cross or fall."""
    generator = np.random.default_rng(seed)
    spend = 1 + np.arange(rows)[:, None] + generator.integers(0, 6, (rows, cells)) / 4
    value = np.arange(rows)[:, None] + generator.integers(0, 15, (rows, cells)) / 10
    columns = ([xr.DataArray(row, dims="cell") for row in column] for column in (spend, value))
    return tl.Table(*columns, between=between, isotonic=isotonic, scale=1.5)


def fixed_in(curve, **cell):
    """Return the fixed curve of one cell, or None if a table with its entries is refused."""
    if not isinstance(curve, tl.Table):
        return curve
    spend, value = (
        [float(xr.DataArray(entry).isel(cell, missing_dims="ignore")) for entry in column]
        for column in (curve.spend, curve.value)
    )
    try:
        return tl.Table(spend, value, curve.between, curve.scale, curve.isotonic)
    except tl.InputError:
        return None


def assert_cells_match(question, male, female, cells, rtol=0, **keywords):
    """Check some cells against fixed tables, and return how many of those were invalid."""
    batch, invalid = question(male, female, **keywords), 0
    for cell in cells:
        curves, result = [fixed_in(c, cell=cell) for c in (male, female)], batch.isel(cell=cell)
        if None in curves:
            assert np.isnan(result["value"]).all()
            assert "regime" not in result or (result["regime"] == Regime.invalid).all()
            invalid += 1
            continue
        for name, expected in question(*curves, **keywords).items():
            if name in result:
                actual = result[name].transpose(*expected.dims)
                np.testing.assert_allclose(actual, expected, rtol, err_msg=f"{name} in {cell}")
    return invalid


@pytest.mark.parametrize("isotonic", [False, True])
@pytest.mark.parametrize("between", ["steps", "lines"])
@pytest.mark.parametrize(
    "options",
    [
        {"extras": ["margin", "regret_model2", "regret_model3"]},
        {"model": 2, "max_females": 4},
        {"model": 3, "min_males": 1},
        {"method": "lattice", "x_points": 41},
        {"split": "any", "rtol": 1e-12},
    ],
    ids=["model 1", "model 2", "model 3", "lattice", "any split"],
)
def test_every_method_matches_fixed_tables(options, between, isotonic):
    male, female = (random_table(seed, 24, between, isotonic) for seed in (1, 2))
    invalid = assert_cells_match(tl.solve, male, female, range(24), **SITE, **options)
    assert invalid == 0 if isotonic else 0 < invalid < 20


@pytest.mark.parametrize("isotonic", [False, True])
@pytest.mark.parametrize(
    ("screen", "between", "cells", "population"),
    [
        ("scan_steps", "steps", 4100, {}),
        ("search_groups", "lines", 4100, {}),
        ("screen_planes", "lines", 6, {"phi": np.arange(40.0), "mu": np.arange(1.0, 31)}),
    ],
)
def test_the_screens_match_fixed_tables(monkeypatch, screen, between, cells, population, isotonic):
    kernel, settled = getattr(screen_driver, screen), []

    def counting(*arguments):
        kernel(*arguments)
        settled.append(np.mean(arguments[-1].regime < Regime.infeasible))

    monkeypatch.setattr(screen_driver, screen, counting)
    male = random_table(3, cells, between, isotonic)
    female = random_table(4, cells, between, isotonic) if between == "steps" else SMOOTH
    screened = tl.solve(male, female, **SITE | population)
    assert max(settled) > 0.2
    assert_cells_match(
        tl.solve, male, female, range(0, cells, cells // 12 + 1), **SITE | population
    )
    monkeypatch.setattr("translocator.solver.one_site.equal_split.SHORTEST_BATCH", np.inf)
    xr.testing.assert_identical(screened, tl.solve(male, female, **SITE | population))


@pytest.mark.parametrize("model", [1, 2, 3])
def test_rows_of_other_axes_share_work_only_within_one_table(model):
    male, female = (random_table(seed, 5, "lines", True) for seed in (5, 6))
    axes = {"phi": np.arange(30.0), "mu": 2, "budget": [20, 14, 19]}
    assert_cells_match(tl.solve, male, female, range(5), model=model, **axes)


@pytest.mark.parametrize(
    "options", [{"model": 1}, {"model": 3}, {"method": "lattice", "x_points": 41}, {"split": "any"}]
)
def test_tables_that_differ_only_in_their_entry_cost(options):
    first = xr.DataArray([1.0, 3.0, 2.0], dims="cell")
    male, female = tl.Table([first, first + 1], [1, 2.5]), tl.Table([4 - first], [1])
    assert_cells_match(tl.solve, male, female, range(3), rtol=1e-12, **SITE, **options)


def test_an_entry_may_run_along_the_population():
    phi = xr.DataArray(np.linspace(0, 30, 90), dims="cell")
    mu = np.arange(1.0, 61)
    male = tl.Table([1, 3], [1, 3 + 2 * np.sin(phi)], "lines")
    result = tl.solve(male, SMOOTH, phi=phi, mu=mu, budget=20)
    for cell in range(0, 90, 7):
        fixed = tl.solve(fixed_in(male, cell=cell), SMOOTH, phi=float(phi[cell]), mu=mu, budget=20)
        for name in STANDARD:
            np.testing.assert_array_equal(result[name].isel(cell=cell), fixed[name])


def test_twins_are_swapped_only_where_their_tables_agree():
    values = xr.DataArray([2.0, 2.2, 1.8], dims="cell")
    male, female = tl.Table([1, 2], [1.5, values], "lines"), tl.Table([1, 2], [1.5, 2], "lines")
    for pair in ((male, female), (male, male)):
        assert_cells_match(tl.alternatives, *pair, range(3), model=2, sex_ratio=1, budget=40)


@pytest.mark.parametrize("isotonic", [False, True])
@pytest.mark.parametrize("between", ["steps", "lines"])
def test_other_questions_match_fixed_tables(between, isotonic):
    male, female = (random_table(seed, 8, between, isotonic) for seed in (7, 8))
    plan = {"n_males": [1, 3], "n_females": 2, "male_share": np.linspace(0, 1, 17)}
    limits = {"max_males": 3, "max_females": 3, "x_points": 11}
    for question in (
        lambda *curves: tl.evaluate(*curves, **SITE, **plan).to_dataset(name="value"),
        lambda *curves: tl.profile(*curves, **SITE, x_points=21),
        lambda *curves: tl.lattice(*curves, **SITE, **limits).to_dataset(name="value"),
        lambda *curves: tl.alternatives(*curves, **SITE, top=4),
    ):
        assert_cells_match(question, male, female, range(8), rtol=1e-13)


@pytest.mark.parametrize("isotonic", [False, True])
def test_the_curve_and_its_theory_match_fixed_tables(isotonic):
    table = random_table(9, 20, "lines", isotonic)
    returns, ideal = table(2.5), tl.theory.ideal_spend(table)
    for cell in range(20):
        fixed = fixed_in(table, cell=cell)
        expected = (fixed(2.5), tl.theory.ideal_spend(fixed)) if fixed else (np.nan, np.nan)
        np.testing.assert_allclose([returns[cell], ideal[cell]], expected, 1e-13)


def test_lists_are_axes_and_dask_input_stays_lazy():
    male = tl.Table([1, [2, 3]], [1, [0.5, 2, 4]])
    eager = tl.solve(male, SMOOTH, **SITE)
    assert eager.sizes == {"male_spend_2": 2, "male_value_2": 3}
    assert eager["male_value_2"].attrs["long_name"] == "male return in row 2"
    spend, value = (xr.DataArray(eager[name].values, dims=name).chunk(1) for name in eager.sizes)
    lazy = tl.solve(tl.Table([1, spend], [1, value]), SMOOTH, **SITE)
    assert lazy["value"].chunks
    np.testing.assert_array_equal(lazy["value"], eager["value"])


@pytest.mark.parametrize(
    "limit", ["_MOST_GROWN_STATES", "MOST_UNEQUAL_ANIMALS", "_ROOM_IN_A_FRONT"]
)
def test_fronts_that_outgrow_their_room_are_built_beforehand(monkeypatch, limit):
    male, female = (random_table(seed, 8, "steps", True) for seed in (11, 12))
    options = SITE | {"split": "any", "phi": [1, 9]}
    grown = tl.solve(male, female, **options)
    monkeypatch.setattr(knapsack, limit, 4)
    knapsack.knapsack.cache_clear()
    xr.testing.assert_allclose(tl.solve(male, female, **options), grown, rtol=1e-12)
    assert knapsack.knapsack.cache_info().misses > 4


@pytest.mark.filterwarnings("ignore:the plan rests on")
@pytest.mark.parametrize("split", ["equal", "any"])
def test_long_tables_are_cut_into_small_tiles(monkeypatch, split):
    monkeypatch.setattr(batches, "_TILE_NUMBERS", 500)
    male = random_table(10, 7, "lines", True, rows=40)
    assert_cells_match(tl.solve, male, SMOOTH, range(7), **SITE, split=split)


@pytest.mark.parametrize("rows", [1, 2, 7])
def test_the_fit_has_the_bits_of_scipys(rows):
    values = np.random.default_rng(rows).integers(0, 8, (rows, 300)) / 10
    expected = [isotonic_regression(column).x for column in values.T]
    fit_isotonic(np.empty((rows, 0)), values)
    np.testing.assert_array_equal(values.T, expected)


@pytest.mark.parametrize(
    ("spend", "value", "message"),
    [
        ([1, 2], [1, [-1, 2]], "value_2 = -1"),
        ([1, 2], [3, [1, 2]], "returns may not fall; set isotonic = true"),
        ([2, [1, 2]], [1, 2], "spends must increase"),
        ([1, 2, 3], [1, [1, 2]], "equally long"),
        ([1, 2], ["1", [1, 2]], "value_1"),
        ([1, 2], [1, []], "value_2 is empty"),
    ],
)
def test_entries_that_suit_no_cell_are_refused(spend, value, message):
    with pytest.raises(tl.InputError, match=message):
        tl.Table(spend, value)
