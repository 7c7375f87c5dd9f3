import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests import reference
from tests.support import KINDS, family, random_curve
from translocator import theory
from translocator.model.forms import DIMINISHING, Form, families_with, has_form

D, S, X, MU, B = (
    xr.DataArray(np.random.default_rng(seed).uniform(low, high, 50), dims="case")
    for seed, (low, high) in enumerate([(0.01, 0.2), (0.1, 0.9), (0.2, 1), (0.5, 20), (0, 3)])
)
H, G, G1 = tl.Power(D, 2, S), tl.Saturating(D, 2, 4 * S), tl.Saturating(D, 2, 1)
R = 1 / S
SIGMA = D * ((1 + 4 * S) * 2 / (B + 2)) ** (R / 4)


@pytest.mark.parametrize(
    ("found", "closed_form"),
    [
        pytest.param(lambda: theory.ideal_spend(H), D / (1 - S), id="t of h"),
        pytest.param(lambda: theory.ideal_spend(G), D * (1 + 4 * S) ** (R / 4), id="t of g"),
        pytest.param(
            lambda: theory.switch_point(H, 2, 5),
            10 * (5**R - 2**R) * D / (2 * 5**R - 5 * 2**R),
            id="B.1 of h",
        ),
        pytest.param(
            lambda: theory.switch_point(G, 2, 5),
            D * ((5 ** (4 * S + 1) - 2 ** (4 * S + 1)) / 3) ** (R / 4),
            id="B.1 of g",
        ),
        pytest.param(lambda: theory.switch_point(G1, 6, 7), 13 * D, id="B.2"),
        pytest.param(
            lambda: theory.male_spend(H, X, mu=MU), (S * X + D * MU) / (MU * (1 - S)), id="6.b.15"
        ),
        pytest.param(
            lambda: theory.male_spend(G1, X, mu=MU), D + np.sqrt(D**2 + D * X / MU), id="6.b.22"
        ),
        pytest.param(lambda: theory.female_spend(G, B), SIGMA.where(SIGMA >= D), id="9.15"),
    ],
)
def test_closed_form(found, closed_form):
    np.testing.assert_allclose(found(), closed_form, rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_one_sex_alone_matches_the_solver_and_a_scan(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(10):
        keys, money = random_curve(rng, kind), rng.uniform(0, 1, 40)
        curve = family(keys)
        alone = tl.solve(curve, curve, sex_ratio=1, model=2, max_males=0, budget=money)
        np.testing.assert_allclose(theory.best_return(curve, money), alone.value, rtol=1e-10)
        np.testing.assert_array_equal(theory.best_count(curve, money), alone.n_females)
        count, _ = reference.best_alone({"male": keys}, "male", money)
        np.testing.assert_array_equal(theory.best_count(curve, money), count)


@pytest.mark.parametrize("male", [H, G])
def test_the_best_counts_in_model_1_lie_either_side_of_money_over_the_ideal_spend(male):
    at_x = tl.profile(male, G, phi=3, mu=MU, x_points=11).sel(male_share=0.6)
    tau = theory.male_spend(male, 0.6, mu=MU)
    sigma = theory.female_spend(G, theory.male_factor(male, 0.6, mu=MU))
    assert (abs(at_x.n_males - 0.6 / tau) < 1).all()
    assert (abs(at_x.n_females - 0.4 / np.maximum(sigma, D)) <= 1).all()


@pytest.mark.parametrize("kind", [kind.name for kind in families_with(DIMINISHING)])
def test_the_ideal_spends_beat_a_scan(kind):
    """Per unit of money: t is best alone, τ among males who dilute each other, σ with mates."""
    rng = np.random.default_rng(KINDS.index(kind))
    curves = [family(random_curve(rng, kind)) for _ in range(20)]
    for curve in (curve for curve in curves if has_form(curve, DIMINISHING)):
        spend = curve.entry_cost + np.geomspace(1e-7, 100, 20_000)
        scores = [
            (theory.ideal_spend(curve, budget=spend[-1]), lambda s, m=curve: m(s) / s),
            (theory.male_spend(curve, 0.7, mu=3), lambda s, m=curve: m(s) / (3 * s + 0.7)),
            (theory.female_spend(curve, 0.01), lambda s, m=curve: (m(s) + 0.01) / s),
        ]
        for ideal, score in scores[: 2 if scores[2][0].isnull() else 3]:
            # It is infinite if the score rises for ever.
            assert score(min(float(ideal), spend[-1])) >= score(spend).max() * (1 - 1e-12), curve


@pytest.mark.parametrize("kind", [kind.name for kind in families_with({Form.CONCAVE})])
def test_the_best_count_changes_at_each_switch_point(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    curves = [family(random_curve(rng, kind)) for _ in range(10)]
    for curve in (curve for curve in curves if has_form(curve, DIMINISHING)):
        money = float(theory.switch_point(curve, 2, 3)) * np.array([1 - 1e-6, 1 + 1e-6])
        assert theory.best_count(curve, money).values.tolist() == [2, 3], curve
        approximate = theory.approximation_rule(
            curve.with_values({"threshold": 0}), G1, sex_ratio=1
        )
        assert (approximate.regret.fillna(0) >= 0).all()
        assert (approximate.verdict != "undecided").any()


def test_a_function_names_the_families_that_it_takes():
    with pytest.raises(ValueError, match="not defined for Step; use Power"):
        theory.male_spend(tl.Step(0.1, 1), 0.5, mu=1)
