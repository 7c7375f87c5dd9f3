import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, MALE


def test_elasticities_obey_the_models_two_homogeneities():
    found = tl.elasticities(MALE, FEMALE, phi=np.arange(1, 30), mu=[1, 5])
    scales = found.sel(parameter=["male_scale", "female_scale"]).sum("parameter")
    money = found.sel(parameter=["budget", "male_packaging", "female_packaging"]).sum("parameter")
    np.testing.assert_allclose(scales, 1, atol=1e-5)
    np.testing.assert_allclose(money, 0, atol=1e-5)


def test_a_jump_is_not_taken_for_a_slope():
    found = tl.elasticities(tl.Step(0.25, 2), tl.Step(0.25, 1), sex_ratio=1, model=2)
    assert found.sel(parameter="budget") == 0
    moved = tl.stability(tl.Step(0.25, 2), tl.Step(0.25, 1), sex_ratio=1, model=2)
    assert moved.value_change.sel(parameter="budget").values.tolist() == [-25, 0]
    assert moved.high.sel(parameter="fixed_cost") == 0
    assert float(found.sel(parameter="male_level")) == pytest.approx(1)


def test_the_strategy_holds_inside_the_stable_range_and_changes_outside():
    found = tl.stability(MALE, FEMALE, phi=12, mu=5)
    for name in ("phi", "mu", "budget"):
        one = found.sel(parameter=name)
        points = np.outer([one.low, one.high], [1 - 1e-7, 1 + 1e-7]).ravel()
        plans = tl.solve(MALE, FEMALE, **{"phi": 12, "mu": 5, name: points})
        for count, best in (("n_males", 3), ("n_females", 2)):
            assert plans[count].values.tolist() == [one[count][0], best, best, one[count][1]]
        assert one.changes.all()


def test_a_jump_on_both_sides_is_no_slope():
    found = tl.elasticities(tl.Step(0.2, 4), tl.Saturating(0.1, 1.5, 3), phi=15, mu=5)
    assert np.isnan(found.sel(parameter="budget"))
    assert np.abs(found).max() < 10
