import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import study


def test_shares_of_a_function_with_a_known_decomposition():
    a, b = xr.DataArray([-1.0, 1.0], dims="a"), xr.DataArray([-1.0, 1.0], dims="b")
    found = tl.variance_shares(xr.Dataset({"value": 10 + a + 2 * b + 3 * a * b}))
    np.testing.assert_allclose(found.first_order[0], np.array([1, 4]) / 14)
    np.testing.assert_allclose(found.total_order[0], np.array([10, 13]) / 14)


def test_a_store_in_many_chunks_gives_what_memory_does(tmp_path):
    maps = tl.run(study(phi=range(40), mu=range(1, 20), max_females=0, block_cells=200), tmp_path)
    found = tl.variance_shares(tmp_path)
    xr.testing.assert_allclose(found, tl.variance_shares(maps.compute()))
    assert not found.defined.sel(output="n_females")


def test_averaged_counts_have_shares_but_are_no_strategy():
    maps = tl.solve(study(phi=range(20), mu=range(1, 5), budget=[1, 2])).mean("mu")
    found = tl.variance_shares(maps)
    assert found.output.values.tolist() == ["value", "male_share", "n_males", "n_females"]
    np.testing.assert_allclose(found.variance.sel(output="n_males"), maps.n_males.var())


def test_cells_without_a_plan_are_refused(tmp_path):
    maps = tl.run(study(budget=[0.1, 1], min_males=2), tmp_path)
    with pytest.raises(ValueError, match="1 of 2 cells have no value"):
        tl.variance_shares(maps)
