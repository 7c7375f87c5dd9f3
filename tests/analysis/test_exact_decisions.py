"""`decide` against every plan, as `evaluate` scores it."""

import itertools

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import KINDS, ROOT, family, random_case, study, uniform
from translocator.report.answers.decision_report import decision_in_words


def uncertain_case(rng, male, female):
    """Any of the costs, scales, funds and residents may be uncertain."""
    case = random_case(rng, male, female, int(rng.integers(1, 3)), cost=0.14)
    case["mu"] += case["model"] == 2

    def blur(keys, name, spread):
        if name in keys and rng.random() < 0.5:
            keys[name] = uniform(keys[name] * (1 - spread), keys[name] * (1 + 0.1 * spread))

    case.setdefault("budget", 1.0)
    for name, spread in (("phi", 0.9), ("mu", 0.5), ("budget", 0.25)):
        blur(case, name, spread)
    for sex in ("male", "female"):
        if case[sex]["returns"] == "table":
            case[sex]["scale"] = 1.0
        for name in ("packaging", "threshold", "level", "slope", "exponent", "rate"):
            blur(case[sex], name, 0.4)
        if case[sex]["returns"] != "sigmoid":
            blur(case[sex], "scale", 0.5)
        if f"min_{sex}s" in case:
            case[f"min_{sex}s"] = 1
    case["phi"] = (
        case["phi"] if isinstance(case["phi"], dict) else uniform(case["phi"], case["phi"] + 1)
    )
    return case | {"fixed_cost": 0}


def returns_of(case, drawn, **plans):
    """By plan and draw; -inf where animals that a minimum requires do not count."""

    def pick(keys, prefix=""):
        return {k: drawn.get(prefix + k, value) for k, value in keys.items()}

    curves = {sex: family(pick(case[sex], f"{sex}_")) for sex in ("male", "female")}
    keys = pick({k: value for k, value in case.items() if k not in curves})
    returns = tl.evaluate(*curves.values(), **keys, **plans).fillna(-np.inf)
    for (sex, curve), share in zip(
        curves.items(), (returns.male_share, 1 - returns.male_share), strict=True
    ):
        if case.get(f"min_{sex}s"):
            surplus = share - returns[f"n_{sex}s"] * curve.entry_cost / keys["budget"]
            counts = surplus >= (-1e-12 if np.all(curve.counts_at_entry) else 1e-12)
            returns = returns.where(counts, -np.inf)
    return returns


def scores_of(returns, optimum):
    values = returns.transpose(..., "draw").values
    worst = np.sort(values)[..., :4] * [1, 1, 1, 0.2]  # A tenth of 32.
    return [values.mean(-1), worst.sum(-1) / 3.2, (values - optimum.values).min(-1)]


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_no_plan_beats_the_choice(male, female):
    rng = np.random.default_rng([41, KINDS.index(male), KINDS.index(female)])
    case = uncertain_case(rng, male, female)
    drawn, found = (
        tl.sample(tl.Study(**case), 32),
        tl.decide(tl.Study(**case), samples=32, evppi=False),
    )
    plans = {"n_males": range(13), "n_females": range(13), "male_share": np.arange(401) / 400}
    brute, size = (
        scores_of(returns_of(case, drawn, **plans), drawn.value),
        float(drawn.value.mean()),
    )
    reported = [found.expected_value[0], found.cvar[1], -found.max_regret[2]]
    for i, criterion in enumerate(found.criterion.values):
        chosen = {name: [found[name].sel(criterion=criterion).item()] for name in plans}
        score = scores_of(returns_of(case, drawn, **chosen), drawn.value)[i].item()
        assert score >= brute[i].max() - 1e-9 * size, case
        assert score == pytest.approx(float(reported[i]), abs=2e-9 * size), case
        best = (drawn.n_males == chosen["n_males"][0]) & (drawn.n_females == chosen["n_females"][0])
        assert found.confidence[i] == best.mean()
    assert found.search_gap.max() <= 1e-9 * size


def test_rival_curves_and_models_are_futures_like_any_other():
    curves = [tl.Saturating(0.1, 6, 1), tl.Table([0.1, 0.25], [1, 5]), tl.Step(0.2, 3)]
    males = [{"returns": c.name, "weight": 1} | c.constants | c.values for c in curves]
    keys = study(male=males, model={"distribution": "choice", "values": [1, 2]})
    drawn, found = tl.sample(keys, 64), tl.decide(keys, samples=64, criteria="expected")
    plans = {"n_males": range(11), "n_females": range(11), "male_share": np.arange(201) / 200}
    each = (
        tl.evaluate(curve, tl.Saturating(0.1, 1.5, 3), phi=12, mu=5, model=model, **plans)
        * ((drawn.male_curve == curve.name) & (drawn.model == model)).mean()
        for curve, model in itertools.product(curves, (1, 2))
    )
    assert found.expected_value.item() == pytest.approx(float(sum(each).max()), rel=1e-4)


def test_thousands_of_animals():
    keys = study(
        male=tl.Sigmoid(1, 10, 0.01, 3),
        female=tl.Saturating(1, 1.5, 3),
        phi=uniform(0, 30),
        budget=10_000,
    )
    found = tl.decide(keys)
    assert (found.n_males[0], found.n_females[0], round(float(found.evpi), 3)) == (98, 9541, 0.011)
    assert (found.search_gap < 1e-9 * found.expected_value).all()


def test_a_minimax_plan_that_a_beam_would_miss():
    female = tl.Table([0.1, 0.125, 0.15, 0.225, 0.325, 0.35], [3, 4, 7, 9, 11, 14])
    keys = study(
        male=tl.Power(0.109, 1.3, 1.26),
        female=female,
        model=2,
        budget=uniform(24, 36),
        phi=uniform(0, 40),
        mu=1,
    )
    plan = tl.decide(keys, criteria=["minimax_regret"], evppi=False).squeeze()
    assert (plan.n_males, plan.n_females) == (1, 62)
    assert plan.max_regret < 1224


def test_a_search_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(
        "translocator.solver.one_site.robust_plans._MOST_BOXES_TIMES_DRAWS", 64 * 20
    )
    with pytest.warns(tl.TranslocatorWarning, match="stopped short"):
        short = tl.decide(study(phi=uniform(0, 30)), samples=64, evppi=False)
    monkeypatch.undo()
    best = tl.decide(study(phi=uniform(0, 30)), samples=64, evppi=False)
    assert 0 <= best.expected_value[0] - short.expected_value[0] <= short.search_gap[0]


def test_unpaid_animals_and_money_are_reported(cli):
    keys = study(budget=uniform(0.6, 1.4))
    plan, drawn = tl.decide(keys, samples=256).sel(criterion="minimax_regret"), tl.sample(keys, 256)
    unpaid = (1 - plan.male_share) * drawn.budget <= 0.1 * plan.n_females
    assert plan.females_unpaid == unpaid.mean() > 0.1
    flat = study(male=tl.Table([0.1, 0.2], [1, 2]), max_males=2, max_females=0, phi=uniform(9, 12))
    money = tl.decide(flat, samples=8).isel(criterion=0)
    assert [money.male_spend, money.unspent] == pytest.approx([0.2, 0.6])

    budget = '--set=budget={distribution="uniform", low=0.6, high=1.4}'
    out = cli("decide", ROOT / "sweeps/one_site.toml", budget, "--out", "a", "--samples", 256).out
    assert f"in {float(unpaid.mean()):.1%} of the futures its females go unpaid" in out
    assert "spend on each" in out


def test_with_nothing_uncertain_it_is_solve():
    for male in (tl.Step(0.1, 3, 0.12), tl.Saturating(0.1, 6, 1)):
        keys = study(male=male, female=tl.Step(0.07, 1.5))
        found, best = tl.decide(keys, samples=2), tl.solve(keys)
        for name in ("n_males", "n_females", "male_share"):
            xr.testing.assert_allclose(
                found[name], best[name].broadcast_like(found[name]), rtol=1e-13
            )


STEPS = {"male": tl.Step(30_000, 1), "female": tl.Step(20_000, 1)}


def test_a_share_that_no_decimal_gives_is_printed_as_a_fraction():
    found = tl.decide(study(**STEPS, phi=uniform(10, 14), budget=210_000), samples=64)
    assert " 3/7 " in decision_in_words(found)


def test_a_step_is_paid_its_cost_whatever_the_budget():
    found = tl.decide(study(**STEPS, phi=12, budget=uniform(200_000, 400_000)), samples=64)
    assert found.male_spend.values == pytest.approx(30_000)
    assert found.female_spend.values == pytest.approx(20_000)


def test_a_share_is_never_above_one():
    male = {"returns": "step", "packaging": 0.1, "level": uniform(3, 4)}
    found = tl.decide(
        study(male=male, female=tl.Step(0.2, 0.1), model=2, phi=12, budget=0.7), samples=16
    )
    assert (found.male_share == 1).all()


def test_a_rare_indicator_that_settles_everything_is_worth_everything():
    rare = np.arange(2000) % 33 == 0
    uncertain = study(
        phi={"column": "phi"},
        mu="5 + 0 * z",
        variables={"z": {"column": "z"}},
        draws={"z": rare * 1.0, "phi": np.where(rare, 0.0, 30)},
    )
    found = tl.decide(uncertain, criteria="expected")
    assert found.evppi.values == pytest.approx(float(found.evpi), rel=0.02)


def test_an_uncertain_limit_is_worth_what_it_costs():
    uncertain = study(phi=uniform(11.9, 12), max_males={"distribution": "poisson", "mean": 6})
    found = tl.decide(uncertain, criteria="expected")
    assert found.evppi.sel(parameter="max_males") == pytest.approx(float(found.evpi), rel=0.02)
    assert (found.evppi + found.evppi_error).sel(parameter="phi") < 0.01
