import itertools

import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import FEMALE, KINDS, MALE, arguments, random_case


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_the_lattice_profile_and_method_agree_with_evaluate(male, female):
    rng = np.random.default_rng([KINDS.index(male), KINDS.index(female)])
    for model in (1, 2, 3):
        keys = random_case(rng, male, female, model)
        case = arguments(keys)
        plans = tl.lattice(**case, x_points=41)
        values = tl.evaluate(**case, **{name: plans[name] for name in plans.dims})
        np.testing.assert_allclose(
            plans, plans.where(plans.isnull(), values), rtol=1e-9, atol=1e-12
        )
        profile = tl.profile(**case, x_points=41).value
        np.testing.assert_allclose(profile, plans.max(["n_males", "n_females"]), rtol=1e-11)
        best = tl.solve(**case, method="lattice", x_points=41).value
        np.testing.assert_allclose(best, plans.max(), rtol=1e-11)
        if model == 3:
            plain = reference.model3_profile(
                keys, plans.male_share.values * reference.funds_of(keys)
            )
            np.testing.assert_allclose(profile.fillna(-np.inf), plain, rtol=1e-9, atol=1e-12)


def test_just_the_inadmissible_plans_are_nan():
    plans = tl.lattice(MALE, tl.Step(0.1, 1), phi=[1, 2], mu=5, x_points=11, min_females=1)
    assert plans.dims == ("phi", "male_share", "n_males", "n_females")
    tenths, n, k = (10 * plans.male_share).round(), plans.n_males, plans.n_females
    admissible = ((tenths > n) | (n == 0)) & (10 - tenths >= k) & (k >= 1)
    assert (plans.notnull() == admissible).all()


@pytest.mark.parametrize(
    ("male", "female", "keys", "x", "printed"),
    [
        pytest.param(
            tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05), {"phi": 10, "mu": 5}, 0.9, 20.56, id="5"
        ),
        pytest.param(
            tl.Linear(0.05, 10), tl.Step(0.05, 1.5, 0.05), {"phi": 6, "mu": 2}, 1, 19, id="6.a"
        ),
        pytest.param(
            tl.Saturating(0.07, 5.25, 1),
            tl.Step(0.05, 1.5, 0.05),
            {"phi": 10, "mu": 10},
            1,
            11.4,
            id="6.b",
        ),
        pytest.param(
            tl.Saturating(0.2, 6, 1),
            tl.Saturating(0.07, 1.5, 3),
            {"sex_ratio": 1.5, "model": 2},
            1,
            10.8,
            id="9",
        ),
    ],
)
def test_the_papers_side_figures(male, female, keys, x, printed):
    value = tl.profile(male, female, **keys).value.sel(male_share=x)
    assert round(float(value), len(str(printed).partition(".")[2]) or 9) == printed


def test_a_lattice_too_large_for_memory_is_refused():
    with pytest.raises(tl.InputError, match="memory"):
        tl.lattice(tl.Saturating(1e-5, 6, 1), FEMALE, phi=range(10_000), mu=5)
