import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, study, uniform

BOTH = {"distribution": "integers", "low": 0, "high": 1}


def test_two_states_at_even_odds():
    """One male and 11 females return 55 or 135; 20 females return 100 either way."""
    table = tl.Study(tl.Step(0.45, 80), tl.Step(0.05, 5), model=2, sex_ratio=BOTH, max_males=1)
    found = tl.decide(table, samples=64)
    assert float(found.evpi) == float(found.evppi[0]) == pytest.approx(17.5)
    assert found.n_males.values.tolist() == [0, 0, 0]
    assert found.max_regret.values == pytest.approx([35] * 3)
    assert found.optimal_share.to_series().to_dict() == {"(0, 20)": 0.5, "(1, 11)": 0.5}


@pytest.mark.parametrize("keys", [{}, {"phi": uniform(12, 12)}, {"phi": uniform(0, 0), "mu": 0}])
def test_information_is_worth_nothing_with_no_uncertainty(keys):
    found = tl.decide(study(**keys), samples=16)
    assert found.evpi == 0
    assert (found.evppi == 0).all()
    assert (found.max_regret == 0).all()


@pytest.mark.parametrize("male", [MALE, tl.Sigmoid(0.05, 10, 0.01, 0.3), tl.Step(0.1, 3, 0.12)])
def test_plans_match_brute_force(male):
    """Sobol points hit each of 16 whole numbers equally often, so the futures are known."""
    phi = {"distribution": "integers", "low": 4, "high": 19}
    found = tl.decide(study(male=male, phi=phi), samples=64, tail=0.25)
    futures = {"phi": np.arange(4, 20), "mu": 5}
    plans = {"n_males": range(11), "n_females": range(11), "male_share": np.arange(2001) / 2000}
    returns = tl.evaluate(male, FEMALE, **futures, **plans)
    optimum = tl.solve(male, FEMALE, **futures).value
    expected = returns.mean("phi").max()
    brute = [expected, returns[:4].mean("phi").max(), (returns - optimum).min("phi").max()]
    ours = [found.expected_value[0], found.cvar[1], -found.max_regret[2]]
    assert (np.array(ours) >= np.array(brute) - 1e-9).all()
    np.testing.assert_allclose(ours, brute, atol=0.01)
    assert float(found.evpi) == pytest.approx(float(optimum.mean() - expected), abs=1e-3)


def test_the_value_of_one_parameter_matches_brute_force():
    phi = {"distribution": "integers", "low": 4, "high": 19}
    mu = {"distribution": "integers", "low": 1, "high": 8}
    found = tl.decide(study(phi=phi, mu=mu, max_males=BOTH | {"low": 20, "high": 21}), samples=512)
    plans = {"n_males": range(6), "n_females": range(7), "male_share": np.arange(501) / 500}
    returns = tl.evaluate(MALE, FEMALE, phi=range(4, 20), mu=range(1, 9), **plans)
    blind = returns.mean(["phi", "mu"]).max()
    for known, other in (("phi", "mu"), ("mu", "phi")):
        informed = returns.mean(other).max(list(plans)).mean()
        assert float(found.evppi.sel(parameter=known)) == pytest.approx(
            float(informed - blind), abs=2e-3
        )
    assert found.evppi.sel(parameter="max_males") == 0
    assert (found.evppi <= found.evpi).all()


def test_the_rounded_share_of_a_limiting_plan_can_be_carried_out():
    plan = tl.decide(study(phi=0, mu=0), samples=2).isel(criterion=0)
    counts = {"n_males": plan.n_males, "n_females": plan.n_females}
    assert plan.rounded_share == 0.299
    assert tl.evaluate(MALE, FEMALE, phi=0, mu=0, **counts, male_share=0.299) > 0.998 * 28


def test_the_result_does_not_depend_on_the_workers():
    keys = study(phi=uniform(0, 30))
    xr.testing.assert_identical(*(tl.decide(keys, samples=64, workers=n) for n in (1, 3)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"split": "any"}, "splits equally"),
        ({"budget": uniform(0.1, 1), "min_males": 3}, "infeasible"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ValueError, match=message):
        tl.decide(study(**keys), samples=16)
