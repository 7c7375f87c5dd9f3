"""The one plan that `decide` chooses for a programme, against searches that try everything."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import translocator as tl
from tests import decision_reference as reference
from tests.support import uniform
from translocator.errors import TranslocatorWarning
from translocator.kernels.programme_decisions.best_mixture import Master, mix_columns
from translocator.solver.programme_decisions import decision_search, node_bounds
from translocator.solver.programme_decisions.curve_grid import CurveGrid
from translocator.solver.programme_decisions.drawn_curves import DrawnCurve
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme, Plan
from translocator.study.study import programme_of

CASES = (Path(__file__).parents[1] / "cases" / "programme_robust.jsonl").read_text().splitlines()
FAMILIES = (
    *("step", "linear", "power", "saturating", "exponential", "sigmoid"),
    *("steps", "lines", "varying steps", "varying lines", "rivals"),
)


def curve_of(family, rng):
    """Return a curve whose shape depends on `luck` and on `weather`, which go from 0 to 1."""
    cost, size = rng.uniform(5, 15), rng.uniform(1, 3)
    if family == "rivals":
        rivals = rng.choice(FAMILIES[:-1], 3, replace=False)
        return [
            curve_of(rival, rng) | {"name": f"c{i}", "weight": 1} for i, rival in enumerate(rivals)
        ]
    scale = f"{size} * (0.3 + luck)"
    if family.endswith(("steps", "lines")):
        spend = (cost + np.cumsum([0, *rng.uniform(4, 14, 2)])).tolist()
        value = np.cumsum(rng.uniform(0, 1, 3)).tolist()
        if family.startswith("varying"):
            spend[2] = f"{spend[2]} + 9 * weather"
            value[1] = f"{value[0]} + {value[2] - value[0]} * 0.99 * luck"
        table = {"spend": spend, "value": value, "between": family.split()[-1]}
        return {"returns": "table", "scale": scale} | table
    shape = {
        "step": {"level": scale},
        "linear": {"slope": f"{scale} / 30"},
        "power": {"scale": f"{scale} / 8", "exponent": "0.3 + weather"},
        "saturating": {"scale": scale, "exponent": "0.5 + 2 * weather"},
        "exponential": {"scale": scale, "rate": "0.02 + 0.2 * weather"},
        "sigmoid": {"scale": scale, "offset": 0.02, "inflection": "21 + 20 * weather"},
    }
    packaging = f"{cost} + 5 * weather" if rng.random() < 0.3 else cost
    threshold = rng.uniform(0, 4) * (rng.random() < 0.3)
    return {"returns": family, "packaging": packaging, "threshold": threshold} | shape[family]


def small_programme(family, seed):
    """Return two sites and two kinds, whose counts and curves depend on each other."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    families = rng.permutation([family, rng.choice(FAMILIES) if seed % 2 else family])
    animals = {}
    for name, sex, of_kind in zip(("bull", "cow"), ("male", "female"), families, strict=True):
        curves, kind = curve_of(str(of_kind), rng), {"sex": sex, "available": 2 + (sex == "female")}
        animals[name] = [c | kind for c in curves] if isinstance(curves, list) else curves | kind
    sites = [
        {"site": "Hill", "phi": f"{rng.uniform(2, 14)} * luck", "mu": "1 + 4 * weather"},
        {"site": "Vale", "phi": f"{rng.uniform(2, 14)} * (1 - luck)", "mu": rng.uniform(1, 4)},
    ]
    sites[0] |= {"site_cost": rng.uniform(0, 8), "priority": "0.6 + weather"}
    sites[1] |= {"transport": "4 * luck" if rng.random() < 0.3 else 2, "priority": "1.7 - weather"}
    rules = [{"min_founders": 3}, {"include": True}, {"max_animals": 2}, {"min_males": 1}, {}, {}]
    sites[rng.integers(2)] |= rules[rng.integers(len(rules))]
    rules = [{"max_sites": 1}, {"min_animals": 3}, {"max_animals": 4}, {}, {}]
    return rules[rng.integers(len(rules))] | {
        "budget": rng.uniform(90, 140),
        "model": int(rng.integers(1, 3)),
        "variables": {"luck": uniform(0, 1), "weather": uniform(0, 1)},
        "correlation": [{"between": ["luck", "weather"], "rank": rng.uniform(-0.7, 0.7)}],
        "animals": animals,
        "sites": sites,
    }


def own_scores(result):
    """Return each plan's score by its own criterion, such that more is better."""
    return np.array([result.expected_value[0], result.cvar[1], -result.max_regret[2]])


def check_against_trying_everything(keys, sharpness=2e-3):
    study = tl.Study(**keys)
    result, optima = (
        tl.decide(study, samples=8, tail=0.3),
        tl.allocate(study, samples=8).value.values,
    )
    programmes, unit = reference.drawn_programmes(study, result), optima.mean()
    assert float(result.expected_optimum) == pytest.approx(unit, rel=1e-8)
    assert float(result.search_gap.max()) <= 3e-9 * unit
    # The plans keep the limits, and score what they are said to.
    for prefix in ("", "paid_"):
        for plan in (result.sel(criterion=name) for name in reference.CRITERIA):
            moved, surplus = plan.moved.values, plan[f"{prefix}surplus"].values
            costs = reference.costs_of(programmes, moved, surplus)
            assert reference.keeps_the_rules(programmes[0], moved)
            assert costs.mean() <= keys["budget"] * (1 + 1e-11)
            assert plan[f"{prefix}overrun_chance"] == (costs > keys["budget"] * (1 + 4e-12)).mean()
            returns = reference.returns_of(programmes, moved, surplus[None])
            said = [plan[prefix + name] for name in ("expected_value", "cvar", "max_regret")]
            scores = reference.scores_of(returns, optima, 0.3)[:, 0] * [1, 1, -1]
            np.testing.assert_allclose(said, scores, atol=1e-8 * unit, rtol=0)
    # No plan does better, and the plain search is sharp enough to have shown one.
    lead = own_scores(result) - reference.best_scores(programmes, optima, 0.3)
    assert (lead >= -1e-8 * unit).all()
    assert (lead <= sharpness * unit).all()


@pytest.mark.parametrize("line", CASES, ids=range(len(CASES)))
def test_the_reference_cases(line):
    case = json.loads(line)
    result = tl.decide(case["study"] | {"draws": pd.DataFrame(case["draws"])})
    expected = [case["expected"], case["cvar"], -case["minimax_regret"]]
    np.testing.assert_allclose(own_scores(result), expected, rtol=1e-7)
    assert float(result.expected_optimum) == pytest.approx(case["expected_optimum"], rel=1e-7)
    assert float(result.evpi) == pytest.approx(
        case["expected_optimum"] - case["expected"], abs=1e-6
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
@pytest.mark.parametrize("family", FAMILIES)
def test_no_plan_beats_the_one_chosen(family, seed):
    check_against_trying_everything(small_programme(family, seed))


@pytest.mark.parametrize("family", FAMILIES[:-1])
def test_draws_that_are_all_alike_give_the_plan_of_allocate(family):
    keys = small_programme(family, 0) | {"correlation": []}
    alike = {"luck": {"column": "luck"}, "weather": {"column": "weather"}}
    draws = pd.DataFrame({"luck": [0.4] * 5, "weather": [0.7] * 5})
    result = tl.decide(keys | {"variables": alike, "draws": draws})
    best = tl.allocate(keys | {"variables": {"luck": 0.4, "weather": 0.7}})
    assert (result.moved == best.moved).all()
    assert abs(result.spend - best.spend).max() < 1e-6
    np.testing.assert_allclose([result.expected_value, result.cvar], best.value, rtol=1e-8)
    assert result.evpi == result.max_regret.max() == result.overrun_chance.max() == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_the_grids_lines_lie_above_every_curve(family):
    study = tl.Study(**small_programme(family, 0))
    result = tl.allocate(study, samples=8)
    programmes = reference.drawn_programmes(study, result)
    grid = CurveGrid(DrawnProgramme(programmes))
    for _ in range(2):
        starts, surplus, upper = grid.points
        for group, (site, kind) in enumerate(np.ndindex(2, 2)):
            points = slice(starts[group], starts[group + 1])
            amounts = np.linspace(surplus[points][0], surplus[points][-1], 999)
            for draw, programme in enumerate(programmes):
                gains = programme.curves[kind].above_entry(amounts[:, None] * [1, 1])[:, site]
                assert (
                    np.interp(amounts, surplus[points], upper[points, draw]) > gains - 1e-12
                ).all()
        grid.refine(np.arange(0, len(surplus), 3))


@pytest.mark.parametrize("seed", range(6))
def test_the_best_mixture_is_that_of_highs(seed):
    rng, sites, draws, size = np.random.default_rng(seed), 6, 30, (1, 4.5, 30)[seed % 3]
    owners = np.repeat(np.arange(sites), 5)
    values, usage = rng.uniform(0, 0.3, (30, draws)), rng.integers(0, 4, (30, 3)).astype(float)
    limits, offsets = np.array([7.0, 8, 9]), rng.uniform(1, 1.1, draws)
    weights = np.clip(size - np.arange(draws), 0, 1) / size
    master, shares = Master(owners, values, usage, limits, 100.0, offsets, weights), np.empty(30)
    keys, cuts = np.arange(0, 31, 5), np.empty((200, draws))
    score, excess, *_ = mix_columns(master, keys, cuts, 0, 1e-12, shares, np.zeros(203))
    # Rockafellar and Uryasev's form has a threshold, and each draw's shortfall below it.
    rows = np.block(
        [[usage.T, np.zeros((3, 1 + draws))], [-values.T, np.ones((draws, 1)), -np.eye(draws)]]
    )
    one_each = np.hstack([np.eye(sites)[:, owners], np.zeros((sites, 1 + draws))])
    costs = np.r_[np.zeros(30), -1, np.full(draws, 1 / size)]
    best = linprog(costs, rows, np.r_[limits, offsets], one_each, np.ones(sites))
    assert (score, excess) == pytest.approx((-best.fun, 0), abs=1e-9)
    assert (shares @ usage <= limits + 1e-9).all()


@pytest.mark.parametrize("between", ["steps", "lines"])
def test_tables_may_differ_by_site_and_by_draw(between):
    rng, amounts = np.random.default_rng(0), np.linspace(0, 30, 61)
    spends, values = rng.uniform(1, 9, (2, 4, 3, 2)).cumsum(2)
    tables = [tl.Table(list(s), list(v), between) for s, v in zip(spends, values, strict=True)]
    curve = DrawnCurve([*tables, tl.Table([1, 4], [1, 2], between)], sites=2)
    for site in range(2):
        gains = curve.gains(np.full(len(amounts), site), amounts)
        for draw, table in enumerate(tables):
            np.testing.assert_allclose(gains[:, draw], table.above_entry(amounts[:, None])[:, site])
        rows = [3, *(spends[:, 1:, site] - spends[:, :1, site]).ravel()]
        assert curve.corners_within(site, 0, 30).tolist() == sorted(rows)


def test_a_surplus_that_is_short_of_a_step_only_by_rounding_keeps_that_step():
    cow = tl.Table([10, 20], [1, 2])
    study = tl.Study(cow, cow, budget=99, sites=[{"phi": 1, "mu": 1}])
    drawn = DrawnProgramme([programme_of(study).programme({})])
    plan = Plan(np.ones((1, 2)), np.array([[np.nextafter(10, 0), 9.99]]))
    assert drawn.without_idle_money(plan).surplus.tolist() == [[10, 0]]


def test_a_search_that_is_cut_short_has_an_honest_gap(monkeypatch):
    keys = small_programme("sigmoid", 0)
    best = own_scores(tl.decide(keys, samples=16))
    monkeypatch.setattr(decision_search, "MOST_WORK", 1)
    with pytest.warns(TranslocatorWarning, match="stopped short for 3 of 3 plans"):
        stopped = tl.decide(keys, samples=16)
    assert (own_scores(stopped) <= best + 1e-8).all()
    assert (own_scores(stopped) + stopped.search_gap >= best - 1e-8).all()


def test_animals_that_count_only_above_their_entry_cost_get_more_than_it():
    """Four cows that return nothing would raise the bull's weight, but only three can count."""
    bull = {"returns": "step", "packaging": 6, "level": uniform(1, 2)}
    cow = {"returns": "linear", "packaging": 1, "slope": 0}
    study = tl.Study(bull, cow, budget=10, sites=[{"phi": 0, "mu": 0}])
    result = tl.decide(study, samples=4)
    assert (result.moved == [1, 3]).all()
    assert (result.paid_spend.sel(kind="female") > 1).all()
    assert result.search_gap.max() < 1e-7


def test_a_plan_that_is_only_just_too_dear_leaves_no_gap():
    """Four animals use up the funds exactly at Vale, so none of them can be a calf."""
    animals = {
        "bull": {"sex": "male", "returns": "step", "packaging": 5, "level": 2},
        "cow": {"sex": "female", "returns": "table", "spend": [5, 6], "value": [1, 1.7]},
        "calf": {"sex": "female", "returns": "linear", "packaging": 5, "slope": 0},
    }
    hill = {"site": "Hill", "phi": 3, "site_cost": 2, "transport": 1, "bull_transport": 1}
    hill |= {"min_founders": 3, "max_animals": 4, "priority": {"column": "hill"}}
    vale = {"site": "Vale", "phi": 7, "site_cost": 5, "priority": {"column": "vale"}}
    keys = {
        "budget": 25,
        "model": 2,
        "donors": {"Park": {"available": 6}},
        "animals": {name: a | {"available": 2, "donor": "Park"} for name, a in animals.items()},
        "sites": [hill | {"mu": 1}, vale | {"mu": 1, "max_animals": 5}],
        "draws": pd.DataFrame({"hill": [1, 2, 1, 0, 1], "vale": [0, 1, 0, 1, 2]}),
    }
    result = tl.decide(keys, tail=0.4)
    np.testing.assert_allclose(own_scores(result), [24, 6.85, -13.7])
    assert result.search_gap.max() < 1e-7


@pytest.mark.filterwarnings("ignore:the search stopped short")
@pytest.mark.parametrize("rule", [{"max_sites": 1}, {"max_animals": 2}, {"min_animals": 5}])
def test_a_node_that_runs_out_of_rounds_gives_no_plan_that_breaks_a_limit(monkeypatch, rule):
    monkeypatch.setattr(node_bounds, "_MOST_ROUNDS", 1)
    keys = small_programme("steps", 0) | {"max_sites": 2, "max_animals": 9, "min_animals": 0}
    study = tl.Study(**keys | rule)
    result = tl.decide(study, samples=8)
    programme = reference.drawn_programmes(study, result)[0]
    assert all(reference.keeps_the_rules(programme, moved) for moved in result.moved.values)
