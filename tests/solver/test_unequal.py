"""`split="any"`: equations (4.1) and (4.2) themselves."""

import itertools

import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import KINDS, arguments, random_case, read_cases
from translocator.solver.one_site import knapsack


def paid_out(case, best):
    """The return of the listed spends, by the plain formulas."""
    assert best.male_spend.sum() + best.female_spend.sum() <= reference.funds_of(case) * (1 + 1e-11)
    males, females = (
        reference.one_return(case[sex], best[f"{sex}_spend"].values).sum()
        for sex in ("male", "female")
    )
    return reference.weight(case, best.sizes["male"], best.sizes["female"]) * males + females


def on_a_grid(case, units):
    """The best of all ways to hand out whole units of the funds: a lower bound on the optimum."""
    spend = np.arange(units + 1) * reference.funds_of(case) / units
    totals = {}
    for sex in ("male", "female"):
        entry = reference.entry(case[sex])
        counts = spend > entry + (1e-12 if reference.is_strict(case[sex]) else -1e-12)
        one = np.where(counts, reference.one_return(case[sex], np.maximum(spend, entry)), -np.inf)
        totals[sex] = [np.zeros(units + 1)]
        for _ in range(reference.counts(case, sex).stop):
            last = totals[sex][-1]
            totals[sex].append(
                np.array([(last[i::-1] + one[: i + 1]).max() for i in range(units + 1)])
            )
    best = -np.inf
    for n, k in itertools.product(*(reference.counts(case, sex) for sex in totals)):
        males, females = totals["male"][n], totals["female"][k][::-1]
        both = np.isfinite(males + females)
        best = max([best, *(reference.weight(case, n, k) * males[both] + females[both])])
    return best


@pytest.mark.parametrize("row", read_cases("any_split"))
def test_reference_case(row):
    best = tl.solve(**arguments(row["case"]), split="any")
    assert best.value >= row["any_value_at_least"] > row["equal_value"]
    assert paid_out(row["case"], best) == pytest.approx(float(best.value), rel=1e-9)


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
@pytest.mark.parametrize("model", [1, 2])
def test_the_spends_earn_the_value_and_no_other_split_earns_more(male, female, model):
    rng = np.random.default_rng([12, model, KINDS.index(male), KINDS.index(female)])
    case = random_case(rng, male, female, model)
    best, equal = (tl.solve(**arguments(case), split=split) for split in ("any", "equal"))
    assert best.value.isnull() == equal.value.isnull()
    if best.value.notnull():
        assert best.error_bound == 0
        assert best.value >= max(equal.value, on_a_grid(case, 200)) * (1 - 1e-11), case
        assert paid_out(case, best) == pytest.approx(float(best.value), rel=1e-8, abs=1e-9), case


def whole_number_table(rng, between):
    spend = np.cumsum([rng.integers(3, 7), *rng.integers(1, 6, 3)])
    value = np.cumsum(rng.uniform(0, 2, 4))
    return {"returns": "table", "spend": list(spend), "value": list(value), "between": between}


@pytest.mark.parametrize("between", ["steps", "lines"])
@pytest.mark.parametrize("seed", range(15))
def test_small_tables_match_exhaustive_search(between, seed):
    """With whole numbers for rows and budget, some optimum hands out whole numbers."""
    rng = np.random.default_rng(seed)
    case = {sex: whole_number_table(rng, between) for sex in ("male", "female")}
    case |= {"model": 1 + seed % 2, "phi": rng.uniform(0, 9), "mu": rng.uniform(1, 6), "budget": 37}
    best = tl.solve(**arguments(case), split="any")
    assert float(best.value) == pytest.approx(on_a_grid(case, 37), rel=1e-11)


@pytest.mark.parametrize("bins", [1, 3, 16])
def test_sifting_states_in_bins_of_cost_loses_no_optimum(monkeypatch, bins):
    """Only huge fronts are sifted, so the bins are made few enough for exhaustive search."""
    monkeypatch.setattr(knapsack, "_BINS", bins)
    rng = np.random.default_rng([40, bins])
    for _ in range(8):
        case = {sex: whole_number_table(rng, "steps") for sex in ("male", "female")}
        case |= {"model": 1, "phi": rng.uniform(0, 9), "mu": rng.uniform(1, 6), "budget": 61}
        best = tl.solve(**arguments(case), split="any")
        assert float(best.value) == pytest.approx(on_a_grid(case, 61), rel=1e-11), case
        assert paid_out(case, best) == pytest.approx(float(best.value), rel=1e-11), case


@pytest.mark.parametrize(
    "male",
    [
        tl.Saturating(0.1, 6, 1),
        tl.Power(0.07, 5, 0.4),
        tl.Table([0.1, 0.2, 0.5], [1, 3, 4], "lines"),
    ],
)
def test_concave_curves_are_best_split_equally(male):
    keys = {"female": tl.Saturating(0.1, 1.5, 3), "phi": np.arange(30), "mu": [0, 5]}
    np.testing.assert_allclose(
        tl.solve(male, **keys, split="any").value, tl.solve(male, **keys).value, rtol=1e-12
    )


def test_a_thinned_knapsack_reports_a_valid_bound(monkeypatch):
    rng = np.random.default_rng(0)
    spend = np.sort(rng.uniform(0.08, 0.3, 9))
    table = tl.Table(spend, spend * (1 + 0.02 * rng.random(9)).cumprod())
    keys = {"male": table, "female": table, "sex_ratio": 1.01, "model": 2, "split": "any"}
    keys["budget"] = np.linspace(0.7, 1, 20)
    exact = tl.solve(**keys)
    monkeypatch.setattr(knapsack, "MOST_EXACT_STATES", 8)
    monkeypatch.setattr(knapsack, "_GRAINS", 8)
    knapsack.knapsack.cache_clear()
    rough = tl.solve(**keys)
    knapsack.knapsack.cache_clear()
    assert (exact.error_bound == 0).all()
    assert (rough.value < exact.value).any()
    assert (rough.value + rough.error_bound >= exact.value * (1 - 1e-12)).all()
