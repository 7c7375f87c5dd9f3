"""Broadcasting, labels and laziness."""

import json

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE


def test_sequences_become_named_dimensions():
    maps = tl.solve(tl.Saturating([0.1, 0.2], 6, 1), FEMALE, phi=[1, 2, 3], mu=5, max_males=[1, 9])
    assert maps.value.sizes == {"phi": 3, "max_males": 2, "male_packaging": 2}
    assert all("long_name" in maps[name].attrs for name in maps.variables)
    assert [maps[name].dtype.kind for name in maps.data_vars] == list("ffiibi")
    assert json.loads(maps.attrs["scenario"])["mu"] == 5
    assert maps.attrs["translocator_version"] == tl.__version__


def test_data_arrays_that_share_a_dimension_are_points():
    site = {"site": ["north", "south"]}
    found = tl.solve(MALE, FEMALE, phi=xr.DataArray([2, 20], site), mu=xr.DataArray([5, 5], site))
    assert found.n_males.to_series().to_dict() == {"north": 1, "south": 4}


@pytest.mark.parametrize("model", [1, 2, 3])
def test_any_two_of_phi_mu_and_sex_ratio_fix_the_third(model):
    given = {"phi": 12, "mu": 5, "sex_ratio": 2.4}
    values = [
        float(tl.solve(MALE, FEMALE, model=model, **given | {left_out: None}).value)
        for left_out in given
    ]
    assert values == pytest.approx([float(tl.solve(MALE, FEMALE, model=model, **given).value)] * 3)


def test_cells_without_a_plan():
    male = tl.Sigmoid([0.05, 0.4], 10, 0.01, 0.3)
    maps = tl.solve(male, FEMALE, phi=3, mu=2, budget=[0.01, 1], min_males=[0, 1])
    names = np.array(maps.regime.attrs["flag_meanings"].split())[maps.regime]
    assert names[..., 0].tolist() == [["nothing", "infeasible"], ["mixed", "mixed"]]
    assert (names[..., 1] == "invalid").all()
    without = maps.regime >= 4
    assert (maps.value.isnull() == without).all()
    assert (maps.male_share.isnull() == without).all()
    assert ((maps.n_males == -1) == without).all()


@pytest.mark.parametrize(
    "call",
    [
        tl.solve,
        tl.alternatives,
        tl.elasticities,
        lambda *curves, **keys: tl.profile(*curves, x_points=11, **keys),
        lambda *curves, **keys: tl.lattice(*curves, x_points=11, **keys),
        lambda *curves, **keys: tl.evaluate(
            *curves, n_males=2, n_females=1, male_share=0.7, **keys
        ),
    ],
)
def test_lazy_input_is_not_computed_early(call):
    def refuse(*_, **__):
        raise AssertionError("computed early")

    scale, phi = xr.DataArray([3.0, 6.0], dims="a"), xr.DataArray([1.0, 9.0, 20.0], dims="b")
    with dask.config.set(scheduler=refuse):
        lazy = call(tl.Saturating(0.1, scale.chunk(1), 1), FEMALE, phi=phi.chunk(2), mu=5)
    assert lazy.chunks
    xr.testing.assert_equal(
        lazy.compute(), call(tl.Saturating(0.1, scale, 1), FEMALE, phi=phi, mu=5)
    )


def test_a_bare_dask_array_is_an_axis_as_a_list_is():
    phi = dask.array.from_array([1.0, 9.0, 20.0], chunks=2)
    lazy, eager = (tl.solve(MALE, FEMALE, phi=points, mu=5) for points in (phi, [1, 9, 20]))
    assert lazy.chunks == {"phi": (2, 1)}
    np.testing.assert_array_equal(lazy.value, eager.value)
    with pytest.raises(tl.InputError, match="phi has 2 dimensions"):
        tl.solve(MALE, FEMALE, phi=phi[:, None], mu=5)


def test_bad_lazy_input_is_refused_when_it_is_computed():
    lazy = tl.solve(MALE, FEMALE, phi=xr.DataArray([1.0, -2.0], dims="a").chunk(1), mu=5)
    with pytest.raises(tl.InputError, match="phi = -2"):
        lazy.compute()


def test_animals_below_their_entry_cost_count_for_nothing():
    plan = {"n_males": 1, "male_share": 0.95, "phi": 4, "mu": 1}
    starved, none = tl.evaluate(MALE, FEMALE, n_females=[3, 0], **plan)
    assert starved == none == pytest.approx(4 / 2 * 6 * (1 - 0.1 / 0.95))


def test_evaluate_gives_nan_for_a_plan_that_breaks_a_limit():
    plan = {"n_males": [2, 3], "n_females": 0, "male_share": 1}
    values = tl.evaluate(MALE, FEMALE, **plan, phi=4, mu=1, max_males=2)
    assert values.isnull().values.tolist() == [False, True]


def test_evaluate_takes_a_result_with_cells_that_have_no_plan():
    best = tl.solve(MALE, FEMALE, phi=[3, 12], mu=5, min_males=[0, 20])
    plan = {name: best[name] for name in ("n_males", "n_females", "male_share")}
    xr.testing.assert_allclose(tl.evaluate(MALE, FEMALE, **plan, phi=best.phi, mu=5), best.value)
