"""Functions that take a study give what they give for its curves and numbers."""

import json

import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, assert_same_maps, study, uniform

ONE_SITE = ROOT / "sweeps" / "one_site.toml"


@pytest.mark.parametrize("keys", [{}, {"keep": ["margin"]}, {"model": 2, "split": "any"}])
def test_solve_gives_the_map_that_run_stores(tmp_path, keys):
    swept = study(phi=[2, 12], male=tl.Saturating([0.1, 0.2, 0.3], 6, 1), **keys)
    found, stored = tl.solve(swept), tl.run(swept, tmp_path)
    assert_same_maps(found, stored)
    assert json.loads(found.attrs["study"]) == json.loads(stored.attrs["study"])


@pytest.mark.parametrize("function", [tl.solve, tl.elasticities, tl.stability])
@pytest.mark.parametrize("given", [study(), ONE_SITE, str(ONE_SITE)])
def test_keywords_override_the_study(function, given):
    expected = function(tl.Saturating(0.1, 5, 1), FEMALE, phi=3, mu=5)
    xr.testing.assert_equal(function(given, phi=3, male_scale=5), expected)
    xr.testing.assert_equal(function(study=given), function(MALE, FEMALE, phi=12, mu=5))


@pytest.mark.parametrize(
    ("given", "overrides", "key"),
    [(study(phi=uniform(1, 9)), {}, "phi"), (study(), {"male_slope": 2}, "male_slope")],
)
def test_what_makes_no_map_is_refused(given, overrides, key):
    with pytest.raises(tl.InputError) as caught:
        tl.solve(given, **overrides)
    assert caught.value.key == key


@pytest.mark.parametrize(("key", "meant"), [("budgte", "budget"), ("male_scal", "male_scale")])
def test_an_unknown_key_comes_with_its_value_and_the_keys_to_type(key, meant):
    with pytest.raises(tl.InputError) as caught:
        tl.solve(study(), **{key: 3})
    assert (caught.value.key, caught.value.value, meant in caught.value.allowed) == (key, 3, True)
