"""Seeded random scenarios, against the plain solver in `reference.py` and the model's laws."""

import itertools

import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import FEMALE, FORMULAS, KINDS, MALE, arguments, family, plan_of, random_case
from translocator.model.parameters import SETTINGS

every_pair = pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))


def cases(seed, male, female, models=(1, 2, 3), each=1, cost=0.1):
    rng = np.random.default_rng([seed, KINDS.index(male), KINDS.index(female)])
    return [random_case(rng, male, female, model, cost) for model in models for _ in range(each)]


def worth(result):
    """The value, with -inf for no plan, so that comparisons cover infeasible cells too."""
    return result.value.fillna(-np.inf).values


@every_pair
def test_the_optimum_is_the_plain_solvers(male, female):
    for case in cases(1, male, female, each=3):
        expected, found = reference.optimum(case), worth(tl.solve(**arguments(case)))
        # Model 3's limits lie at jumps, which a scan approaches only from below.
        above = 1e-6 if case["model"] == 3 else 1e-9
        assert expected * (1 - 1e-9) <= found <= expected * (1 + above) + 1e-12, case


@every_pair
def test_an_attained_plan_evaluates_to_its_value(male, female):
    for case in map(arguments, cases(2, male, female)):
        best = tl.solve(**case | {"phi": np.linspace(0, 40, 30)})
        best = best.isel(phi=best.attained.values)
        if best.sizes["phi"]:
            value = tl.evaluate(**case | {"phi": best.phi}, **plan_of(best))
            np.testing.assert_allclose(value, best.value, rtol=1e-9, err_msg=str(case))


@every_pair
def test_the_lattice_never_beats_the_exact_optimum(male, female):
    for case in map(arguments, cases(3, male, female)):
        case["phi"] = np.linspace(0, 40, 15)
        exact, lattice = (worth(tl.solve(**case, method=m)) for m in ("exact", "lattice"))
        assert (lattice <= exact * (1 + 1e-11)).all(), case


@pytest.mark.slow
@pytest.mark.parametrize("model", [1, 2, 3])
def test_the_lattice_converges(model):
    errors = []
    for male, female in itertools.product(FORMULAS, FORMULAS):
        case = cases(4, male, female, [model])[0]
        case = arguments({key: case[key] for key in ("male", "female", "phi", "mu", "model")})
        exact = tl.solve(**case, budget=1.013).value
        found = [
            tl.solve(**case, budget=1.013, method="lattice", x_points=points).value
            for points in (101, 10_001, 1_000_001)
        ]
        errors.append([1 - value / exact for value in found])
    coarse, fine, finest = np.max(errors, axis=0)
    assert coarse > fine > finest
    assert finest < 1e-4


@every_pair
def test_the_value_never_falls_as_budget_or_phi_rises(male, female):
    for case in map(arguments, cases(5, male, female, (1, 2))):
        case |= {"phi": np.linspace(0, 40, 25), "budget": np.arange(10, 41) / 20}
        value = worth(tl.solve(**case))
        assert (value[1:] >= value[:-1] * (1 - 1e-11)).all(), case
        assert (value[:, 1:] >= value[:, :-1] * (1 - 1e-11)).all(), case


@every_pair
def test_model_3_never_beats_model_1(male, female):
    for case in map(arguments, cases(6, male, female, [1], each=2)):
        case["phi"] = np.linspace(0, 40, 15)
        one, three = (worth(tl.solve(**case | {"model": model})) for model in (1, 3))
        assert (three <= one * (1 + 1e-11)).all(), case


@every_pair
def test_model_1_tends_to_model_2(male, female):
    case = arguments(cases(7, male, female, [2])[0])
    del case["phi"], case["mu"]
    limit = tl.solve(**case, sex_ratio=1.7).value
    large = tl.solve(**case | {"model": 1}, sex_ratio=1.7, mu=1e9).value
    np.testing.assert_allclose(large, limit, rtol=1e-7)


def in_currency(case, rate):
    def convert(keys, parameters):
        units = {name: parameter.money for name, parameter in parameters.items()} | {"spend": 1}
        keys = {k: np.multiply(v, rate ** units[k]) if units.get(k) else v for k, v in keys.items()}
        if keys.get("returns") == "power":
            keys["scale"] /= rate ** keys["exponent"]
        return keys

    curves = {sex: convert(case[sex], family(case[sex]).parameters()) for sex in ("male", "female")}
    return convert({"budget": 1} | case, SETTINGS) | curves


@every_pair
def test_a_change_of_currency_changes_nothing(male, female):
    for case, rate in itertools.product(cases(8, male, female), (3.7e6, 1e-4)):
        plain, other = tl.solve(**arguments(case)), tl.solve(**arguments(in_currency(case, rate)))
        np.testing.assert_allclose(other.value, plain.value, rtol=1e-10, err_msg=str(case))
        for name in ("n_males", "n_females", "attained"):
            assert other[name] == plain[name], case


@pytest.mark.parametrize(("male", "female"), list(itertools.product(FORMULAS, FORMULAS)))
def test_hundreds_of_animals(male, female):
    """Where most is pruned, the optimum still beats a fine lattice, and no ranking beats it."""
    for case in map(arguments, cases(9, male, female, cost=0.003)):
        best = worth(tl.solve(**case))
        assert best >= worth(tl.solve(**case, method="lattice", x_points=20_001)) * (1 - 1e-11)
        np.testing.assert_allclose(worth(tl.alternatives(**case, top=20)).max(), best, rtol=1e-11)


def test_a_hundred_thousand_animals_of_each_sex():
    male, female = tl.Saturating(2e-6, 6, 1), tl.Saturating(2e-6, 1.5, 3)
    scenario = {"male": male, "female": female, "phi": 6e5, "mu": 2.5e5}
    best = tl.solve(**scenario)
    assert min(best.n_males, best.n_females) >= 100_000
    steps = np.arange(-30, 31)
    around = tl.evaluate(
        **scenario,
        n_males=int(best.n_males) + steps,
        n_females=int(best.n_females) + steps,
        male_share=float(best.male_share) + 2e-6 * steps,
    )
    assert float(around.max()) == pytest.approx(float(best.value), rel=1e-11)


def test_free_animals_with_a_cap():
    free = tl.Power(0, 6, 0.5)
    best = tl.solve(free, free, sex_ratio=2, model=2, max_males=4, max_females=9)
    assert (best.n_males, best.n_females) == (4, 9)
    assert float(best.value) == pytest.approx(6 * np.hypot(2 * 2, 3), rel=1e-12)


def test_ties_go_to_fewer_animals_then_fewer_males():
    same = tl.solve(tl.Step(0.25, 1), tl.Step(0.25, 1), sex_ratio=1, model=2)
    assert (same.n_males, same.n_females) == (0, 4)
    fewer = tl.solve(tl.Step(0.5, 2), tl.Step(0.25, 1), sex_ratio=1, model=2)
    assert (fewer.n_males, fewer.n_females) == (2, 0)


def test_a_limiting_strategy_is_approached_but_not_reached():
    best = tl.solve(MALE, FEMALE, phi=0, mu=0)
    x = float(best.male_share) - np.array([1e-9, 0])
    near, at = tl.evaluate(MALE, FEMALE, phi=0, mu=0, **plan_of(best) | {"male_share": x})
    assert not best.attained
    assert float(near) == pytest.approx(float(best.value), rel=1e-7)
    assert at == 0


@pytest.mark.parametrize("split", ["equal", "any"])
def test_a_step_that_leaves_females_only_their_packaging_is_no_limit(split):
    """Seven females would need a little more than 0.7, and the male would lose his step."""
    male, female = tl.Table([0.1, 0.3], [0, 6]), tl.Linear(0.1, 1)
    best = tl.solve(male, female, phi=0, mu=0, split=split)
    assert (best.n_males, best.n_females, best.attained) == (1, 6, True)
    assert float(best.value) == pytest.approx(6 * 6 + 0.1)
