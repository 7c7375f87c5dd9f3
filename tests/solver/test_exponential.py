"""The general path for concave curves, where the exponential's optimum is known in closed form."""

import numpy as np
import pytest
from scipy.special import lambertw

import translocator as tl
from tests import reference
from tests.support import KINDS, arguments, random_case


@pytest.mark.parametrize("steepness", [1e-4, 0.1, 1, 30, 600])
def test_the_ideal_spend_is_lamberts(steepness):
    """With z = rate·y and c = rate·packaging, the tangent from the origin has e^z = 1 + z + c."""
    z = -lambertw(-np.exp(-1 - steepness), -1).real - 1 - steepness
    found = tl.theory.ideal_spend(tl.Exponential(0.1, 6, 10 * steepness))
    assert float(found) == pytest.approx(0.1 + z / (10 * steepness), rel=1e-9)


@pytest.mark.parametrize("model", [2, 3])
@pytest.mark.parametrize("packaging", [0.03, 1e-3, 1e-5])
def test_one_sex_alone_takes_the_best_of_all_counts(packaging, model):
    curve, k = tl.Exponential(packaging, 2, 0.7 / packaging), np.arange(1, int(1 / packaging))
    values = -2 * k * np.expm1(-0.7 * (1 / (k * packaging) - 1))
    best = tl.solve(curve, curve, phi=1, mu=1, model=model, max_males=0)
    assert best.n_females == k[values.argmax()]
    assert float(best.value) == pytest.approx(values.max(), rel=1e-13)


def test_free_animals_are_all_moved_and_their_slopes_are_equal():
    male, female = tl.Exponential(0, 6, 9), tl.Exponential(0, 2, 20)
    best = tl.solve(male, female, sex_ratio=2, model=2, max_males=4, max_females=9)
    x = (np.log(2 * 6 * 9 / (2 * 20)) + 20 / 9) / (9 / 4 + 20 / 9)
    assert (best.n_males, best.n_females) == (4, 9)
    assert float(best.male_share) == pytest.approx(x, rel=1e-10)


@pytest.mark.parametrize("model", [1, 2, 3])
def test_extreme_rates_give_a_line_and_a_step(model):
    keys = {"female": tl.Saturating(0.1, 1.5, 3), "phi": [1, 12, 40], "mu": 5, "model": model}
    line = tl.solve(tl.Linear(0.11, 30), **keys).value
    np.testing.assert_allclose(tl.solve(tl.Exponential(0.11, 3e41, 1e-40), **keys).value, line)
    step = tl.solve(tl.Step(0.11, 6), **keys).value
    np.testing.assert_allclose(tl.solve(tl.Exponential(0.11, 6, 1e40), **keys).value, step)


@pytest.mark.parametrize("other", KINDS)
def test_any_rate_against_the_plain_solver(other):
    rng = np.random.default_rng([17, KINDS.index(other)])
    for rate in 10.0 ** np.arange(-6, 10, 2):
        sexes = rng.permutation(["exponential", other]).tolist()
        case = random_case(rng, *sexes, model=int(rng.integers(1, 3)))
        case["male" if sexes[0] == "exponential" else "female"]["rate"] = rate
        found = float(tl.solve(**arguments(case)).value.fillna(-np.inf))
        assert found == pytest.approx(reference.optimum(case), rel=1e-9), case
