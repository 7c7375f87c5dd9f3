import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, study


def test_section_9_has_a_region_that_whole_numbers_miss():
    found = tl.boundaries(study(phi=range(21)), "phi")
    assert found.phi.round(1).values.tolist() == [2.2, 8.6, 8.9, 15.1, 18.2]
    thin = found.isel(point=1).sel(side="above")
    assert (thin.n_males, thin.n_females) == (2, 3)


def test_a_border_that_is_known_exactly():
    found = tl.boundaries(
        tl.Study(tl.Step(1, 3), tl.Step(1, 1), model=2, sex_ratio=[0, 5]), "sex_ratio"
    )
    assert found.sex_ratio.values == pytest.approx([1 / 3], abs=5e-8)


def test_the_named_strategies_lie_on_either_side_of_each_point(tmp_path):
    plane = study(phi=range(0, 41, 4), mu=range(1, 22, 4))
    found = tl.boundaries(plane, "phi", "mu")
    side = xr.DataArray([-1e-8, 1e-8], dims="side")
    beside = {
        name: found[name] + span * side * (found.along == name)
        for name, span in (("phi", 40), ("mu", 20))
    }
    plans = tl.solve(MALE, FEMALE, **beside)
    assert set(found.along.values) == {"phi", "mu"}
    np.testing.assert_array_equal(plans.n_males, found.n_males)
    np.testing.assert_array_equal(plans.n_females, found.n_females)
    xr.testing.assert_equal(tl.boundaries(tl.run(plane, tmp_path), "phi", "mu"), found)


def test_an_unknown_axis_lists_what_exists():
    with pytest.raises(ValueError, match=r"unknown axis 'mu'.*allowed: phi"):
        tl.boundaries(study(phi=[1, 2]), "mu")


def test_a_dataset_that_is_not_what_it_records_is_refused():
    maps = tl.solve(MALE, FEMALE, phi=range(21), mu=5)
    doubled = tl.solve(MALE, FEMALE, phi=2 * maps.phi, mu=5)
    assert doubled.phi_used[-1] == 40
    with pytest.raises(ValueError, match="not those of the scenario"):
        tl.boundaries(doubled, "phi")
