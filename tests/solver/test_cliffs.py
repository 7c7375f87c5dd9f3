"""The shortcuts that keep hard cells quick, each against a plain way."""

import itertools

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests import reference
from tests.support import FORMULAS, KINDS, arguments, family, random_case, random_curve
from translocator.solver.one_site import knapsack

PLAN = ("value", "n_males", "n_females", "attained")


def every_pair(keys):
    """The best split of each (n, k), which no dominance between pairs can touch. Best first."""
    most = [int(1 / keys[sex].entry_cost) + 1 for sex in ("male", "female")]
    n, k = (xr.DataArray(range(top + 1), dims=dim) for top, dim in zip(most, "nk", strict=True))
    limits = {"min_males": n, "max_males": n, "min_females": k, "max_females": k}
    found = tl.solve(**keys | limits)[list(PLAN)].to_dataframe().dropna(subset="value")
    allowed = found.n_males.between(keys.get("min_males", 0), keys.get("max_males", np.inf))
    allowed &= found.n_females.between(keys.get("min_females", 0), keys.get("max_females", np.inf))
    return found[allowed].sort_values("value", ascending=False)


def assert_the_best_of_every_pair(keys):
    pairs, ranked = every_pair(keys), tl.alternatives(**keys, top=4)
    np.testing.assert_allclose(ranked.value[: len(pairs)], pairs.value[:4], rtol=1e-11)
    if len(pairs):
        tied = pairs[pairs.value >= pairs.value.max() * (1 - 1e-12)]
        first = min(
            tied.itertuples(), key=lambda p: (-p.attained, p.n_males + p.n_females, p.n_males)
        )
        best = tl.solve(**keys)
        assert [best[name].item() for name in PLAN] == [getattr(first, name) for name in PLAN]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", [1, 2])
def test_counts_that_fewer_animals_dominate(kind, model):
    rng = np.random.default_rng([16, KINDS.index(kind), model])
    for other in rng.choice(KINDS, 4).tolist():
        keys = random_case(rng, kind, other, model, cost=0.025) | {"budget": 1, "fixed_cost": 0}
        assert_the_best_of_every_pair(arguments(keys))


@pytest.mark.parametrize("kind", [*FORMULAS, "lines"])
@pytest.mark.parametrize("limits", [{}, {"max_females": 14}, {"min_males": 11}, {"min_females": 3}])
def test_twins(kind, limits):
    rng = np.random.default_rng([17, KINDS.index(kind), len(str(limits))])
    curves = [family(random_curve(rng, kind, cost=0.008)) for _ in range(2)]
    if kind == "lines":
        curves[0] = tl.Table([0.01, 0.02, 0.05], [1, 2, 3], "lines")
    for curve in curves:
        assert_the_best_of_every_pair(
            {"male": curve, "female": curve, "model": 2, "sex_ratio": 1} | limits
        )


@pytest.mark.parametrize(
    ("curve", "females"),
    [
        (tl.Step(1, 1), 1_000_000),
        (tl.Saturating(1, 2, 1), 500_000),
        (tl.Power(1, 1, 0.5), 500_000),
        (tl.Table([1, 2], [1, 2], "lines"), 500_000),
    ],
)
def test_a_whole_ridge_of_ties_goes_to_the_fewest_males(curve, females):
    best = tl.solve(curve, curve, model=2, sex_ratio=1, budget=1e6, extras=["margin"])
    assert (best.n_males, best.n_females, best.margin) == (0, females, 0)


@pytest.mark.parametrize("between", ["steps", "lines"])
@pytest.mark.parametrize("seed", range(6))
def test_model_3_with_long_tables_agrees_with_the_plain_solver(between, seed):
    rng = np.random.default_rng(seed)
    spend, value = rng.uniform(0.2, 1.8, (2, 25)).cumsum(1) / 25

    def table(spend, value):
        return {"returns": "table", "spend": list(spend), "value": list(value), "between": between}

    case = {"male": table(0.2 + 2 * spend, 1 / (1 + np.exp(4 - 8 * value))), "model": 3}
    case |= {
        "female": table(0.3 + spend, value ** (0.4 + seed / 4)),
        "phi": 10,
        "mu": 5,
        "budget": 9,
    }
    case |= [{}, {"min_males": 3}, {"max_females": 5}][seed % 3]
    expected = reference.optimum(case)
    assert expected * (1 - 1e-9) <= tl.solve(**arguments(case)).value <= expected * (1 + 1e-6)


@pytest.mark.parametrize("rows", ["even", "uneven", "straight"])
def test_partners_lose_no_state_of_the_knapsack(rows):
    spend = np.linspace(1, 4, 22)
    spend = np.sort(np.random.default_rng(0).uniform(1, 4, 22)) if rows == "uneven" else spend
    value = spend if rows == "straight" else np.sqrt(spend) + 0.1 * np.sin(3 * spend) ** 2
    value = np.maximum.accumulate(value)
    fronts = knapsack.knapsack(tuple(spend), tuple(value), 4, 13.0).fronts
    for count in range(1, 5):
        sets = np.array(list(itertools.combinations_with_replacement(range(22), count)))
        sets = sets[spend[sets].sum(1) <= 13]
        front = slice(*fronts.starts[count : count + 2])
        state = np.searchsorted(fronts.cost[front], (spend - spend[0])[sets].sum(1) + 1e-13) - 1
        assert (fronts.value[front][state] >= value[sets].sum(1) - 1e-13).all()


@pytest.mark.parametrize("excess", [0, 1e-13, 1e-10, 1e-7, 1e-4])
def test_two_logistics_that_mirror_each_other(excess):
    """With one of each and twice the inflection to spend, every split returns about the same."""
    curve = tl.Sigmoid(0.1, 10, 0.1, 0.5)
    keys = {"phi": 5, "mu": 5, "budget": 1 + excess, "min_males": 1, "min_females": 1}
    best = tl.solve(curve, curve, **keys, max_males=1, max_females=1)
    scan = tl.evaluate(
        curve, curve, **keys, n_males=1, n_females=1, male_share=np.linspace(0.11, 0.89, 999)
    )
    assert scan.max() * (1 - 1e-12) <= best.value <= scan.max() * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_tied_runners_up_are_the_same_alone_and_in_a_row(seed):
    curve = (
        tl.Step(0.022, 1.03)
        if seed == 0
        else family(random_curve(np.random.default_rng(seed), KINDS[seed % 8], 0.02))
    )
    row = tl.alternatives(curve, curve, top=2, model=2, sex_ratio=np.arange(2, 25) / 8)
    alone = tl.alternatives(curve, curve, top=2, model=2, sex_ratio=1)
    xr.testing.assert_equal(row.sel(sex_ratio=1, drop=True), alone)


@pytest.mark.parametrize("limits", [{}, {"min_males": 2}])
def test_males_of_no_weight(limits):
    keys = {"male": tl.Step(0.05, 2), "model": 2, "sex_ratio": 0} | limits
    for female in (tl.Table([0.07], [0.0]), tl.Step(0.3, 1)):
        assert_the_best_of_every_pair(keys | {"female": female})
