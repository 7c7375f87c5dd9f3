"""Rows certified by chords, warm starts, threads and chunks give the bits of a cell alone."""

import itertools

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, arguments, random_case

VARIABLES = ["value", "male_share", "n_males", "n_females", "attained", "regime"]
every_pair = pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))


def assert_same_bits(a, b, note=None):
    for name in VARIABLES:
        np.testing.assert_array_equal(a[name], b[name], err_msg=f"{name} {note}")


def shuffled_cells(case, grid, rng):
    """Each cell as a point of its own, in random order, so that no neighbour helps it."""
    dims = grid.value.dims
    order = rng.permutation(grid.value.size)
    indices = np.unravel_index(order, grid.value.shape)
    points = grid.isel(
        {d: xr.DataArray(i, dims="point") for d, i in zip(dims, indices, strict=True)}
    )
    return points, tl.solve(
        **case | {d: xr.DataArray(points[d].values, dims="point") for d in dims}
    )


@every_pair
@pytest.mark.parametrize("model", [1, 2, 3])
def test_a_grid_equals_its_cells(male, female, model):
    rng = np.random.default_rng([model, KINDS.index(male), KINDS.index(female)])
    keys = random_case(rng, male, female, model, cost=rng.choice([0.1, 0.03]))
    case = arguments(keys)
    axes = {"phi": np.arange(120) / 2, "mu": [1, 2, 5.5, 20], "budget": [1, 1.01, 1.3]}
    grid = tl.solve(**case | axes)
    points, scattered = shuffled_cells(case, grid, rng)
    assert_same_bits(points, scattered, keys)
    for i in range(3):
        cell = points.isel(point=i)
        assert_same_bits(cell, tl.solve(**case | {name: float(cell[name]) for name in axes}), keys)


@pytest.mark.parametrize("model", [1, 2, 3])
@pytest.mark.parametrize("male", [MALE, tl.Sigmoid(0.05, 10, 0.01, 0.2), tl.Linear(0.1, 9)])
def test_rows_that_crowd_around_borders(male, model):
    case = {"male": male, "female": FEMALE, "mu": 5, "model": model}
    borders = tl.boundaries(tl.solve(**case, phi=np.arange(61)), "phi").phi.values
    offsets = np.geomspace(1e-13, 1e-2, 40)
    phi = np.unique(np.add.outer(borders, [*-offsets, *offsets]))
    row = tl.solve(**case, phi=phi)
    assert len(np.unique(row.male_share)) > 1
    for i in range(0, len(phi), 3):
        assert_same_bits(row.isel(phi=i), tl.solve(**case, phi=phi[i]))


def test_a_cost_plane_equals_its_rows_backwards():
    costs = np.linspace(0.02, 0.12, 150)

    def plane(costs):
        male, female = tl.Saturating(costs, 6, 1.1), tl.Saturating(costs, 1.5, 3.1)
        return tl.solve(male, female, phi=12, mu=5)

    forward = plane(costs)
    assert_same_bits(
        forward, plane(np.random.default_rng(0).permutation(costs)).reindex_like(forward)
    )


@pytest.mark.parametrize("options", [{}, {"method": "lattice"}, {"model": 3}, {"split": "any"}])
@pytest.mark.parametrize("chunks", [(1000, 1000), (7, 11), (40, 1)])
def test_chunks_and_order_change_nothing(chunks, options):
    phi = xr.DataArray(np.random.default_rng(0).uniform(0, 60, 200), dims="a")
    mu = xr.DataArray(np.linspace(0, 30, 25), dims="b")
    eager = tl.solve(MALE, FEMALE, phi=phi, mu=mu, **options)
    lazy = tl.solve(MALE, FEMALE, phi=phi.chunk(chunks[0]), mu=mu.chunk(chunks[1]), **options)
    assert_same_bits(eager, lazy.compute())
    full_mu, full_phi = xr.broadcast(mu, phi)
    assert_same_bits(
        eager, tl.solve(MALE, FEMALE, phi=full_phi, mu=full_mu, **options).transpose("a", "b")
    )


def test_a_row_longer_than_a_tile():
    phi = np.linspace(0, 60, 100_001)
    row = tl.solve(MALE, FEMALE, phi=phi, mu=5)
    assert_same_bits(
        row.isel(phi=slice(None, None, 10_000)), tl.solve(MALE, FEMALE, phi=phi[::10_000], mu=5)
    )
