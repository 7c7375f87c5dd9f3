"""`decide` with the bills paid first, against every plan as a manager would carry it out."""

import itertools
import json

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.analysis.test_exact_decisions import uncertain_case
from tests.analysis.test_shared_decisions import without_sharing
from tests.support import KINDS, ROOT, assert_same_maps, family, random_case, study, uniform
from translocator.analysis.decisions.robust_counts import robust_counts
from translocator.solver.one_site.robust_plans import CRITERIA

SEXES = ("male", "female")
BILLS_FIRST = {"rule": "bills_first", "evppi": False}
UNCERTAIN_BUDGET = ROOT / "tests/inputs/uncertain_budget.toml"
# The males are worth more, and both sexes return something at their entry costs.
THRESHOLDS = {"male": tl.Saturating(0.1, 6, 1, 0.1), "female": tl.Saturating(0.04, 1.5, 3, 0.02)}


def choice(*values):
    return {"distribution": "choice", "values": list(values)}


def carried_out(case, drawn, n, k, y, cut):
    """Return a plan's males, females and return in each draw, sending animals home one by one.

    The last axis is the draw. The return is -inf if animals that a minimum requires do not count.
    """

    def pick(keys, prefix=""):
        return {k: drawn[prefix + k].values if prefix + k in drawn else v for k, v in keys.items()}

    curves = [family(pick(case[sex], f"{sex}_")) for sex in SEXES]
    keys = pick({name: value for name, value in case.items() if name not in SEXES})
    funds = keys["budget"] - keys.get("fixed_cost", 0) + np.zeros(drawn.sizes["draw"])
    fewest = [keys.get(f"min_{sex}s", 0) for sex in SEXES]
    moved = [count + np.zeros_like(n + k + funds) for count in (n, k)]

    def surplus():
        return funds - moved[0] * curves[0].entry_cost - moved[1] * curves[1].entry_cost

    for sex in (0, 1) if cut == "males" else (1, 0):
        while (stays := (surplus() < -1e-12 * funds) & (moved[sex] > fewest[sex])).any():
            moved[sex] = moved[sex] - stays
    y = np.where(moved[1] == 0, 1, np.where(moved[0] == 0, 0, y))
    counted, totals = [], []
    for curve, count, share in zip(curves, moved, (y, 1 - y), strict=True):
        extra = share * np.maximum(surplus(), 0)
        counted.append(np.where(curve.counts_at_entry | (extra > 1e-12 * funds), count, 0))
        each = (extra + 1e-12 * funds * curve.has_steps) / np.maximum(count, 1)
        totals.append(counted[-1] * curve.above_entry(each))
    grows = keys.get("model", 1) == 1
    weight = (keys["phi"] + grows * counted[1]) / (keys["mu"] + grows * np.maximum(counted[0], 1))
    is_allowed = (counted[0] >= fewest[0]) & (counted[1] >= fewest[1])
    for sex, count in zip(SEXES, (n, k), strict=True):
        is_allowed = is_allowed & (count <= keys.get(f"max_{sex}s", np.inf))
    return *moved, np.where(is_allowed, weight * totals[0] + totals[1], -np.inf)


def scores_of(returns, optima):
    worst = np.sort(returns)[..., :4] * [1, 1, 1, 0.2]  # A tenth of 32.
    return [returns.mean(-1), worst.sum(-1) / 3.2, (returns - optima).min(-1)]


def check_against_every_plan(case, most=14, shares=41):
    drawn, result = tl.sample(case, 32), tl.decide(case, samples=32, **BILLS_FIRST)
    optima = drawn.value.values
    n, k, y, _ = np.ix_(range(most), range(most), np.linspace(0, 1, shares), [0])
    every = [carried_out(case, drawn, n, k, y, cut)[2] for cut in ("females", "males")]
    brute, size = scores_of(np.array(every), optima), optima.mean()
    reported = [result.expected_value[0], result.cvar[1], -result.max_regret[2]]
    for i in range(len(CRITERIA)):
        plan = result.isel(criterion=i)
        n, k, cut = int(plan.n_males), int(plan.n_females), ("females", "males")[int(plan.cut)]
        males, females, returns = carried_out(case, drawn, n, k, float(plan.surplus_share), cut)
        score = scores_of(returns, optima)[i]
        assert score >= brute[i].max() - 1e-9 * size, case
        assert score == pytest.approx(float(reported[i]), abs=2e-9 * size), case
        at_home = n - males + k - females
        assert plan.cut_frequency == (at_home > 0).mean()
        assert plan.cut_size * plan.cut_frequency == pytest.approx(at_home.mean())
        assert (plan.fewest_males, plan.fewest_females) == (males.min(), females.min())
        paid = carried_out(case, drawn, n, k, float(plan.rounded_share), cut)[2]
        assert float(plan.paid_expected_value) == pytest.approx(paid.mean(), abs=2e-9 * size)
    assert result.search_gap.max() <= 1e-9 * size, case
    assert float(result.evpi) == pytest.approx(size - float(reported[0]), abs=2e-9 * size)
    return result


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_no_plan_beats_the_choice(male, female):
    rng = np.random.default_rng([71, KINDS.index(male), KINDS.index(female)])
    case = uncertain_case(rng, male, female)
    if rng.random() < 0.5:  # With certain residents, the search works on means over the draws.
        case |= {"phi": float(rng.choice([0, 3, 25])), "mu": float(rng.integers(1, 9))}
    budget = uniform(0.75, 1.4) if rng.random() < 0.7 else choice(0.8, 1.3)
    check_against_every_plan(case | {"budget": budget})


def as_keys(curves):
    return {sex: {"returns": c.name} | c.constants | c.values for sex, c in curves.items()}


@pytest.mark.parametrize(
    ("keys", "cut"),
    [
        ({"phi": 12, "mu": 5}, 0),
        ({"phi": 1, "mu": 0, "min_females": 4, "budget": uniform(0.25, 1.4)}, 0),
        ({"phi": 12, "mu": 5, "model": 2, "max_females": 3}, 1),
        ({"phi": 12, "mu": 5, "model": 2, "min_males": 1, "budget": uniform(0.2, 1.4)}, None),
    ],
)
def test_either_sex_may_be_the_one_to_cut(keys, cut):
    case = as_keys(THRESHOLDS) | {"budget": uniform(0.5, 1.4)} | keys
    plan = check_against_every_plan(case, most=24, shares=21).isel(criterion=0)
    assert plan.cut_frequency > 0
    assert cut in (plan.cut, None)


def test_many_animals():
    case = as_keys(THRESHOLDS) | {"phi": 40, "mu": 25, "budget": uniform(3, 6)}
    result = check_against_every_plan(case, most=90, shares=3)
    assert result.n_males[0] + result.n_females[0] > 50


def test_a_required_sex_must_count_even_where_the_bills_take_all_the_funds():
    female = {"returns": "saturating", "packaging": 0.125, "scale": 3, "exponent": 9}
    case = as_keys({"male": tl.Step(0.25, 1)}) | {"female": female, "phi": 2, "mu": 2}
    result = check_against_every_plan(case | {"budget": choice(0.5, 2), "min_females": 1})
    assert (result.females_unpaid == 0).all()
    assert (result.fewest_females >= 1).all()


def test_animals_that_cost_nothing_go_even_with_no_funds():
    curves = as_keys({"male": tl.Step(0.3, 4), "female": tl.Table([0, 0.1], [1, 2], "lines")})
    case = curves | {"phi": 2, "mu": 2, "max_females": 5, "budget": choice(0.5, 1.5)}
    result = check_against_every_plan(case | {"fixed_cost": 0.5})
    assert (result.fewest_males[0], result.fewest_females[0]) == (0, 5)


def test_rival_curves_and_models_are_futures_like_any_other():
    curves = [tl.Saturating(0.1, 6, 1), tl.Table([0.15, 0.25], [1, 5]), tl.Step(0.3, 3)]
    males = [{"returns": c.name, "weight": 1} | c.constants | c.values for c in curves]
    case = as_keys(THRESHOLDS) | {"phi": 12, "mu": 5, "budget": uniform(0.6, 1.2)}
    keys = case | {"male": males, "model": choice(1, 2)}
    drawn, result = tl.sample(keys, 64), tl.decide(keys, samples=64, **BILLS_FIRST)
    best = result.isel(criterion=0)

    def mean_return(*plan):
        total = 0
        for curve, model in itertools.product(curves, (1, 2)):
            is_this = ((drawn.male_curve == curve.name) & (drawn.model == model)).values
            variant = case | as_keys({"male": curve}) | {"model": model}
            total += carried_out(variant, drawn[["budget"]].isel(draw=is_this), *plan)[2].sum(-1)
        return total / 64

    grid = np.ix_(range(13), range(21), np.linspace(0, 1, 41), [0])[:3]
    chosen = int(best.n_males), int(best.n_females), float(best.surplus_share)
    score = mean_return(*chosen, ("females", "males")[int(best.cut)])
    assert score == pytest.approx(float(best.expected_value), rel=1e-9)
    assert score >= max(mean_return(*grid, cut).max() for cut in ("females", "males"))


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_with_certain_money_it_is_the_share_rule(male, female):
    rng = np.random.default_rng([73, KINDS.index(male), KINDS.index(female)])
    case = random_case(rng, male, female, int(rng.integers(1, 3)), cost=0.14)
    case = {name: value for name, value in case.items() if not name.startswith("min_")}
    case |= {"phi": uniform(0, 30), "mu": uniform(1, 9)}
    old, new = (tl.decide(case, samples=16, evppi=False, rule=r) for r in ("share", "bills_first"))
    size = float(old.expected_optimum)
    for i, score in enumerate(("expected_value", "cvar", "max_regret")):
        assert float(new[score][i]) == pytest.approx(float(old[score][i]), abs=1e-9 * size), case
    xr.testing.assert_equal(new[["n_males", "n_females"]], old[["n_males", "n_females"]])
    assert (new.cut_frequency == 0).all()
    assert set(new.data_vars) > set(old.data_vars)


def test_an_uncertain_budget_is_not_worth_measuring_once_the_bills_come_first():
    old, new = (tl.decide(UNCERTAIN_BUDGET, rule=rule) for rule in ("share", "bills_first"))
    assert (round(float(old.expected_value[0]), 2), round(float(old.evpi), 2)) == (25.84, 1.74)
    assert float(new.expected_value[0]) == pytest.approx(30 - 1.5 * np.log(5), rel=1e-6)
    assert round(float(new.expected_value[0]), 2) == 27.59
    assert (new.n_males[0], new.n_females[0], new.surplus_share[0]) == (2, 2, 0)
    assert new.evppi.item() == new.evpi < 1e-3


def test_evppi_is_under_the_same_rule():
    """Steps are cut just as hindsight would, so only the males' level is worth learning."""
    male = {"returns": "step", "packaging": 0.1, "level": choice(0.5, 2)}
    keys = study(male=male, female=tl.Step(0.1, 1), model=2, mu=12, budget=uniform(0.5, 1.5))
    old, new = (
        tl.decide(keys, rule=rule, criteria="expected") for rule in ("share", "bills_first")
    )
    assert new.evppi.sel(parameter="budget") == pytest.approx(0, abs=1e-9)
    assert new.evppi.sel(parameter="male_level") == pytest.approx(float(new.evpi), rel=0.02)
    assert old.evppi.sel(parameter="budget") > 1


MAP = THRESHOLDS | {"phi": [0.0, 4, 30], "mu": [0.0, 3, 20], "budget": uniform(0.3, 2)}


@pytest.mark.parametrize("keys", [{}, {"max_females": 2}, {"budget": uniform(30, 90)}])
def test_cells_that_share_their_work_get_what_they_would_alone(keys, monkeypatch):
    keys = MAP | keys | {"block_cells": 9}
    together = tl.decide(keys, samples=30, **BILLS_FIRST)
    assert_same_maps(tl.decide(keys, samples=30, block_cells=1, **BILLS_FIRST), together)
    counts = robust_counts(
        tl.Study(**keys), {"phi": np.c_[MAP["phi"]], "mu": np.array(MAP["mu"])}, "expected",
        30, 0, 0.1, "bills_first",
    )  # fmt: skip
    assert (counts["n_females"] == together.n_females[..., 0]).all()
    without_sharing(monkeypatch)
    plain = tl.decide(keys, samples=30, **BILLS_FIRST)
    for i, score in enumerate(("expected_value", "cvar", "max_regret")):
        allowed = np.maximum(plain.search_gap, together.search_gap) + 1e-9 * plain.expected_optimum
        assert (abs(plain[score] - together[score]) <= allowed)[..., i].all()


def test_a_store_keeps_its_rule(tmp_path):
    options = {"samples": 16, "store": tmp_path / "new.zarr", "evppi": False}
    stored = tl.decide(MAP, rule="bills_first", **options)
    assert_same_maps(stored, tl.decide(MAP, samples=16, **BILLS_FIRST))
    assert tl.open(options["store"]).attrs["rule"] == "bills_first"
    tl.decide(MAP, rule="bills_first", **options)
    with pytest.raises(tl.InputError, match="rule"):
        tl.decide(MAP, **options)
    tl.export(stored.drop_dims("quantile"), tmp_path / "plans.csv")
    assert ",females," in (tmp_path / "plans.csv").read_text()


def test_regions_follow_the_rule_that_is_given_or_that_a_decision_records():
    keys = MAP | {"phi": [2.0, 6], "mu": [2.0, 6]}
    decision = tl.decide(keys, samples=16, criteria="expected", **BILLS_FIRST)
    traced = tl.regions(keys, "phi", "mu", tolerance=0.05, samples=16, rule="bills_first")
    assert traced.attrs["rule"] == "bills_first"
    assert traced.equals(tl.regions(decision, "phi", "mu", tolerance=0.05))
    corner = decision.isel(phi=0, mu=0, criterion=0)
    assert (int(corner.n_males), int(corner.n_females)) in zip(
        traced.n_males, traced.n_females, strict=True
    )
    assert not traced.equals(tl.regions(keys, "phi", "mu", tolerance=0.05, samples=16))


@pytest.mark.parametrize("plan", [(3, 9, 0.4, "males"), (3, 9, 0.4), (3, 9), (0, 30), (4, 0)])
def test_a_given_plan_is_scored_under_the_rule(plan):
    case = as_keys(THRESHOLDS) | {"phi": 12, "mu": 5, "budget": uniform(0.5, 1.4)}
    drawn, result = tl.sample(case, 32), tl.decide(case, samples=32, plan=plan, **BILLS_FIRST)
    cut, y = ("females", "males")[int(result.plan_cut)], float(result.plan_surplus_share)
    males, females, returns = carried_out(case, drawn, *plan[:2], y, cut)
    scores = [result.plan_expected_value, result.plan_cvar, -result.plan_max_regret]
    assert scores == pytest.approx(scores_of(returns, drawn.value.values))
    assert result.plan_cut_frequency == (males + females < sum(plan[:2])).mean() > 0
    assert json.loads(result.attrs["plan"]) == list(plan)
    for other in plan[3:] or ("females", "males"):
        shares = np.c_[plan[2:3] or np.linspace(0, 1, 11)]
        rivals = carried_out(case, drawn, *plan[:2], shares, other)[2]
        assert returns.mean() >= rivals.mean(-1).max() - 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "bills"}, "bills_first"),
        ({"rule": None}, "bills_first"),
        ({"plan": (1, 1, 0.5, "males")}, "only the rule bills_first"),
        ({"plan": (1, 1, 0.5, "cows"), "rule": "bills_first"}, "sex to cut"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(tl.InputError, match=message):
        tl.decide(UNCERTAIN_BUDGET, samples=8, **options)
