"""`allocate` against reference cases, a plain search, `solve`, and what holds of any optimum."""

import itertools

import numpy as np
import pytest

import translocator as tl
from benchmarks.programmes import programme
from tests.programme_reference import CURVES, every_plan, score, small_programme
from tests.support import KINDS, arguments, random_case, read_cases


def checked(keys, **options):
    """The result, once its plan is seen to keep every limit and to earn its value."""
    found = tl.allocate(keys, **options)
    value = score(keys, found.moved.values, found.spend.values)
    assert float(found.value) == pytest.approx(value, rel=1e-9, abs=1e-12)
    assert float(found.site_value.sum()) == pytest.approx(value, rel=1e-9, abs=1e-12)
    assert float(found.site_spend.sum() + found.unspent) == pytest.approx(keys["budget"])
    assert 0 <= found.error_bound <= options.get("gap", 1e-9) * value + 1e-12
    return found


def test_reference_cases():
    for case in read_cases("programmes"):
        value = float(checked(case["study"]).value)
        assert value >= case.get("value", case.get("value_at_least")) * (1 - 1e-7)
        assert value <= case.get("value", np.inf) * (1 + 1e-7)


@pytest.mark.parametrize("male", CURVES)
def test_exhaustive_search_agrees(male):
    for female, seed in itertools.product(CURVES, range(2)):
        rng = np.random.default_rng([CURVES.index(male), CURVES.index(female), seed])
        names = [male, female, *rng.choice(CURVES, seed).tolist()]
        keys = small_programme(rng, names, sites=3 - seed)
        if not (values := every_plan(keys)):
            with pytest.raises(tl.InputError, match="minimum"):
                tl.allocate(keys)
            continue
        assert checked(keys).value >= values[0] * (1 - 1e-9), keys


def test_the_next_best_plans_are_those_of_exhaustive_search():
    for seed in range(12):
        rng = np.random.default_rng([3, seed])
        keys = small_programme(rng, rng.choice(["saturating", "power", "sigmoid", "linear"], 2))
        for place, site in enumerate(keys["sites"]):
            site.update(phi=site["phi"] + place / 2, min_males=0, min_females=0)
        found = tl.appraise(keys, alternatives=3)
        np.testing.assert_allclose(found.alternative_value, every_plan(keys)[1:4], 1e-7, 1e-12)


@pytest.mark.parametrize("male", KINDS)
def test_one_site_equals_solve(male):
    for female, model, cost in itertools.product(KINDS, (1, 2), (0.1, 0.1, 0.004)):
        rng = np.random.default_rng([KINDS.index(male), KINDS.index(female), model, int(1 / cost)])
        case = random_case(rng, male, female, model, cost)
        expected, keys = tl.solve(**arguments(case)), arguments(case)
        keys["sites"] = [{name: keys.pop(name) for name in ("phi", "mu")}]
        if expected.n_males < 0:
            with pytest.raises(tl.InputError, match="min"):
                tl.allocate(keys)
            continue
        found = tl.allocate(keys)
        assert float(found.value) == pytest.approx(float(expected.value), rel=1e-9), case
        assert found.moved.values.tolist() == [[expected.n_males, expected.n_females]], case
        assert found.attained == expected.attained, case


@pytest.mark.parametrize("form", ["saturating", "sigmoid", "steps", "lines"])
def test_the_return_never_falls_with_more_money_animals_or_sites(form):
    keys = programme(7, 3, form)
    swept = keys | {"budget": np.linspace(0, 2, 9) * keys["budget"], "kind1_available": range(6)}
    value = tl.allocate(swept).value.values
    by_sites = [tl.allocate(keys | {"sites": keys["sites"][:end]}).value for end in range(1, 8)]
    for rising in (value, value.T, np.array(by_sites)):
        assert (np.diff(rising) >= -1e-9 * rising[..., 1:]).all()
        assert rising.flat[-1] > rising.flat[0]


@pytest.mark.parametrize("seed", range(4))
def test_order_and_the_splitting_of_a_kind_change_nothing(seed):
    keys = programme(12, 3, seed=seed)
    value, kind = float(checked(keys).value), keys["animals"]["kind0"]
    halves = {"kind0": kind | {"available": 3}, "twin": kind | {"available": kind["available"] - 3}}
    for change in ({"sites": keys["sites"][::-1]}, {"animals": keys["animals"] | halves}):
        assert float(checked(keys | change).value) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_money_changes_nothing(unit):
    keys = programme(9, 2)
    scaled = keys | {"budget": unit * keys["budget"]}
    scaled["sites"] = [
        site | {key: unit * site[key] for key in ("transport", "site_cost")}
        for site in keys["sites"]
    ]
    scaled |= {f"{name}_packaging": unit * k["packaging"] for name, k in keys["animals"].items()}
    assert float(tl.allocate(scaled).value) == pytest.approx(float(tl.allocate(keys).value), 1e-9)


@pytest.mark.parametrize("shape", [(300, 2), (10, 30), (20, 2, "sigmoid"), (20, 4, "steps")])
def test_large_programmes_are_proven_and_a_loose_gap_keeps_its_promise(shape):
    keys = programme(*shape)
    best, rough = float(checked(keys).value), checked(keys, gap=0.02)
    assert rough.value + rough.error_bound >= best * (1 - 1e-12)


def test_ties_go_to_fewer_animals_then_fewer_males_then_earlier_twins():
    def step(sex, cost, level):
        return {"sex": sex, "returns": "step", "packaging": cost, "level": level}

    animals = {"bull": step("male", 2, 2), "calf": step("female", 1, 1)}
    animals |= {"cow": step("female", 2, 2), "twin": step("female", 2, 2)}
    sites = [{"phi": 1, "mu": 1, "max_animals": 4, "site_cost": 0.25}] * 3
    found = tl.allocate({"model": 2, "budget": 6.4, "animals": animals, "sites": sites})
    assert found.moved.sum("kind").values.tolist() == [3, 0, 0]
    assert found.moved.sum("site").values.tolist() in ([0, 0, 3, 0], [0, 0, 2, 1])
    assert float(found.unspent) == pytest.approx(0.15)


def test_an_exact_fit_buys_steps_but_not_animals_that_need_more():
    sites = [{"phi": 4, "mu": 2}] * 5
    steps = tl.allocate(tl.Study(female=tl.Step(0.1, 1, threshold=0.2), budget=3, sites=sites))
    assert (steps.moved.sum(), steps.unspent) == (10, 0)
    with pytest.raises(tl.InputError, match="above their packaging"):
        tl.allocate(tl.Study(female=tl.Linear(0.1, 1), min_females=10, sites=sites))


def test_a_time_limit_gives_a_plan_a_proven_bound_and_a_warning():
    keys, told = programme(600, 2), []
    with pytest.warns(tl.TranslocatorWarning, match="time limit"):
        short = tl.allocate(keys, time_limit=0, progress=told.append)
    best = tl.allocate(keys)
    assert (short.stopped_by, best.stopped_by) == ("time_limit", "gap")
    assert 0 < short.value <= best.value <= short.value + short.error_bound < np.inf
    assert told[-1].done < told[-1].total


def test_the_search_for_ties_ends():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        animals = {
            f"kind{i}": {"returns": "step", "packaging": cost, "level": cost}
            | {"sex": rng.choice(["male", "female"]).item(), "available": int(rng.integers(1, 5))}
            for i, cost in enumerate(rng.integers(1, 7, 3).tolist())
        }
        keys = {"model": 2, "budget": int(rng.integers(5, 25)), "animals": animals}
        found = checked(keys | {"sites": [{"phi": 1, "mu": 1}] * 2}, time_limit=60)
        plans = itertools.product(*(range(kind["available"] + 1) for kind in animals.values()))
        costs = [kind["level"] for kind in animals.values()]
        best = max(
            (counts @ np.array(costs), -sum(counts))
            for counts in plans
            if counts @ np.array(costs) <= keys["budget"]
        )
        assert (float(found.value), -int(found.moved.sum())) == best
