import numpy as np
import pytest
import xarray as xr
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling

import translocator as tl
from tests.support import FEMALE, MALE, study, uniform

UNCERTAIN = {"phi": uniform(0, 30), "mu": uniform(1, 10), "budget": uniform(0.6, 1.4)}


def test_indices_match_salibs_on_the_model():
    bounds = [[belief["low"], belief["high"]] for belief in UNCERTAIN.values()]
    problem = {"num_vars": 3, "names": list(UNCERTAIN), "bounds": bounds}
    points = salib_sampling.sample(problem, 1 << 13, seed=1)
    columns = {name: xr.DataArray(points[:, i], dims="run") for i, name in enumerate(UNCERTAIN)}
    outputs = tl.solve(MALE, FEMALE, **columns)
    ours = tl.sobol(study(**UNCERTAIN), samples=1 << 15, second_order=True)
    for name in ("value", "male_share", "n_males", "n_females"):
        theirs = salib_analysis.analyze(
            problem, outputs[name].values * 1.0, num_resamples=2, seed=1
        )
        found = ours.sel(output=name)
        np.testing.assert_allclose(found.first_order, theirs["S1"], atol=0.015)
        np.testing.assert_allclose(found.total_order, theirs["ST"], atol=0.015)
        assert float(found.second_order[0, 1]) == pytest.approx(theirs["S2"][0, 1], abs=0.02)


def test_no_effect_gives_zero_and_a_constant_output_is_undefined():
    female = {"returns": "linear", "packaging": 0.1, "slope": uniform(1, 2)}
    found = tl.sobol(study(female=female, max_females=0, mu=uniform(1, 30)), samples=256)
    assert (
        found.total_order.sel(output=["value", "strategy"], parameter="female_slope") == 0
    ).all()
    constant = found.sel(output="n_females")
    assert not constant.defined
    assert constant.first_order.isnull().all()
    assert constant.total_order.isnull().all()


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    one, three, other = (
        tl.sobol(study(**UNCERTAIN), samples=512, seed=seed, workers=workers)
        for seed, workers in ((0, 1), (0, 3), (1, 1))
    )
    xr.testing.assert_identical(one, three)
    assert (one.total_order != other.total_order).any()


def test_convergence_shows_what_fewer_samples_give():
    many, few = (tl.sobol(study(**UNCERTAIN), samples=samples) for samples in (1024, 256))
    np.testing.assert_allclose(many.total_order_convergence.sel(samples=256), few.total_order)


def test_axes_give_indices_along_them():
    along = tl.sobol(study(**UNCERTAIN | {"mu": [1, 9]}), samples=256)
    alone = tl.sobol(study(**UNCERTAIN | {"mu": 9}), samples=256)
    np.testing.assert_allclose(along.total_order.sel(mu=9), alone.total_order)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fixed_cost": uniform(0, 2)}, r"\d+ of \d+ samples are invalid \(fixed_cost may not"),
        (
            {"budget": uniform(0.1, 1), "min_males": 3},
            r"\d+ samples are infeasible \(min_males.*budget",
        ),
        ({}, "no uncertain parameter"),
    ],
)
def test_samples_without_a_plan_stop_the_analysis(keys, message):
    with pytest.raises(ValueError, match=message):
        tl.sobol(study(**keys), samples=64)
