import numpy as np
import pytest
from numba import njit

from translocator.kernels.vectors import elementary
from translocator.kernels.vectors.lanes import WIDTH, load, store

WIDE, SMALL = np.linspace(-700, 700, 40_000), np.geomspace(1e-300, 1, 20_000)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", WIDE),
        ("expm1", np.concatenate([WIDE, SMALL, -SMALL])),
        ("log", np.concatenate([np.exp(WIDE), 1 + SMALL])),
        ("log1p", np.concatenate([np.exp(WIDE), -SMALL / 2])),
    ],
)
def test_floats_and_lanes_agree_with_each_other_and_with_numpy(name, x):
    function = getattr(elementary, name)

    @njit
    def both_ways(x):
        alone, together = np.empty_like(x), np.empty_like(x)
        for i in range(len(x)):
            alone[i] = function(x[i])
        for i in range(0, len(x), WIDTH):
            store(together, i, function(load(x, i)))
        return alone, together

    alone, together = both_ways(x)
    np.testing.assert_array_equal(alone, together)
    np.testing.assert_allclose(alone, getattr(np, name)(x), rtol=1e-15)


def test_the_rough_exponential_is_as_good_as_the_bounds_assume():
    rough = njit(lambda x: elementary.rough_exp(x))
    np.testing.assert_allclose([rough(x) for x in WIDE], np.exp(WIDE), rtol=2e-7)
