import json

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


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": "phi", "y": "phi"}, "repeat an axis"),
        ({"x": "phi", "at": {"phi": 2}}, "repeat an axis"),
        ({"x": "max_males"}, "max_males is a count or a name"),
        (
            {"x": "max_males", "at": {"phi": 2.4}},
            "21 points from 0 to 20, the nearest being 2 and 3",
        ),
    ],
)
def test_axes_that_cannot_be_searched_are_refused(arguments, words):
    with pytest.raises(tl.InputError, match=words):
        tl.boundaries(study(phi=range(21), max_males=[1, 2]), **arguments)


def on_the_diagonal(maps):
    cells = xr.DataArray([0, 1], dims="cell")
    return maps.isel(phi=cells, mu=cells)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (xr.Dataset.drop_attrs, "does not record a study"),
        (on_the_diagonal, "phi, mu are scattered points"),
        (lambda maps: maps.assign_coords(mu=[-1, 5]), "do not give its scenario: mu = -1"),
        (lambda maps: maps.sel(mu=5, drop=True), "no longer says at which mu"),
    ],
)
def test_a_dataset_that_has_lost_its_grid_is_refused(edit, words):
    with pytest.raises(tl.InputError, match=words):
        tl.boundaries(edit(tl.solve(study(phi=[2, 20], mu=[1, 5]))), "phi")


def test_a_programmes_result_is_checked_against_the_study_that_it_records():
    """The one male goes to the site with more females, so the border is where A has B's 10."""
    sites = [{"site": "A", "phi": [0, 40], "mu": 5}, {"site": "B", "phi": 10, "mu": 5}]
    maps = tl.allocate(tl.Study(tl.Step(1, 1), sites=sites), gap=1e-10)
    crossing = tl.boundaries(maps, "phi_A")
    assert crossing.phi_A.values == pytest.approx([10], abs=1e-6)
    assert crossing.sites.values.tolist() == [[("B",), ("A",)]]
    assert json.loads(crossing.attrs["study"])["gap"] == 1e-10
    with pytest.raises(tl.InputError, match="not those of the scenario"):
        tl.boundaries(maps.assign_coords(phi_A=[0, 30]), "phi_A")
