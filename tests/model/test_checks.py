"""Bad input gets one message with the key, the value and what is allowed."""

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"phi": -1}, "phi = -1 is not allowed; use a finite number, 0 or more"),
        ({"budget": np.nan}, "budget = nan"),
        ({"budget": np.inf}, "budget = inf"),
        ({"phi": "12"}, "phi = '12'"),
        ({"phi": True}, "phi = True"),
        ({"phi": []}, "phi is empty"),
        ({"phi": [[1, 2], [3]]}, r"phi = \[\[1, 2\], \[3\]\] is not allowed"),
        ({"phi": np.array([1, "2"], object)}, "phi = .* is not allowed"),
        ({"phi": np.array([2, True], object)}, "phi = .* is not allowed"),
        ({"phi": xr.DataArray([1, 2], dims="value")}, "'value' names a part of the result"),
        ({"male": tl.Power(1, 1, 200), "budget": 100}, "male_exponent = 200 .* overflows"),
        ({"phi": [1, 2, 1]}, "phi holds the duplicate 1"),
        ({"phi": np.ones((2, 2))}, "phi has 2 dimensions"),
        ({"phi": np.ma.array([1, 2], mask=[0, 1])}, "phi = masked"),
        ({"mu": None}, "two of phi, mu and sex_ratio; got only phi"),
        ({"sex_ratio": 3}, "phi = 12, mu = 5 and sex_ratio = 3 disagree"),
        ({"model": 2, "mu": 0}, "mu = 0 is not allowed in model 2"),
        ({"model": 4}, "model = 4 is not allowed; use 1, 2 or 3"),
        ({"method": "latice"}, "did you mean 'lattice'"),
        ({"x_points": 1}, "x_points = 1"),
        ({"split": "any", "model": 3}, "split = 'any' does not go with model = 3"),
        ({"extras": ["regret_model2"], "model": 2}, "measured in model 1"),
        ({"max_males": 2.5}, "max_males = 2.5 is not allowed; use a whole number"),
        ({"min_males": 3, "max_males": 2}, "min_males may not exceed max_males"),
        ({"fixed_cost": 2}, "fixed_cost may not exceed budget"),
        ({"male": "saturating"}, "male = 'saturating' is not allowed; use one of Step"),
        ({"male": tl.Linear(0, 1)}, "male_packaging = 0 .* unbounded.*max_males"),
        ({"budget": 1e9}, "the limit is 1,000,000"),
        ({"phi": np.arange(1e6), "mu": np.arange(1e6)}, "translocator.run"),
        (
            {"phi": xr.DataArray([1, 2], dims="a"), "mu": xr.DataArray([1, 2, 3], dims="a")},
            "do not line up",
        ),
    ],
)
def test_solve_refuses(keys, message):
    with pytest.raises(ValueError, match=message):
        tl.solve(**{"male": MALE, "female": FEMALE, "phi": 12, "mu": 5} | keys)


@pytest.mark.parametrize(
    ("family", "numbers", "message"),
    [
        (tl.Step, (-0.1, 1), "packaging = -0.1"),
        (tl.Linear, ([0.1, np.nan], 1), "packaging = nan"),
        (tl.Power, (0.1, 1, 0), "exponent = 0"),
        (tl.Sigmoid, (0.1, 10, 5, 0.3), "offset must be below half of scale"),
        (tl.Sigmoid, (0.3, 10, 1, 0.3), "inflection must be above packaging"),
        (tl.Table, ([1, 2], [1, 2], "line"), "did you mean 'lines'"),
        (tl.Table, ([1, 2], [2, 1], "steps", 1, "no"), "isotonic = 'no'"),
    ],
)
def test_a_family_refuses(family, numbers, message):
    with pytest.raises(ValueError, match=message):
        family(*numbers)


def test_numbers_that_pandas_holds_as_objects_are_numbers():
    as_objects = tl.solve(MALE, FEMALE, phi=np.array([2, 12.5], object), mu=5)
    xr.testing.assert_equal(as_objects, tl.solve(MALE, FEMALE, phi=[2, 12.5], mu=5))
