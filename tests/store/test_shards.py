"""Stores that fit a cluster's file system, and whose planes are cheap to read."""

import itertools
import json
import math

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.store.conftest import sharding
from tests.support import assert_same_maps, study
from translocator.maps.map_job import MapJob
from translocator.store.format import chunks
from translocator.store.format.manifest import Manifest

NAMES = ("phi", "mu", "budget", "fixed_cost")


def grid(*sizes, **keys):
    ranges = ((1, 60), (1, 60), (1, 2), (0, 0.1))
    axes = zip(NAMES, ranges, sizes, strict=False)
    return study(**{name: {"start": a, "stop": b, "num": n} for name, (a, b), n in axes}, **keys)


@pytest.mark.parametrize("sizes", [(10**4,) * 3, (10**6,) * 2, (1000,) * 4, (10, 10**6, 10**5)])
@pytest.mark.parametrize("extras", [[], ["margin", "regret_model2", "regret_model3"]])
def test_a_trillion_cells_keep_within_a_quota(sizes, extras):
    manifest = Manifest.for_job(MapJob(grid(*sizes, extras=extras)))
    assert manifest.blocks.count * (len(manifest.contents.variables) + 1) < 499_000


@pytest.mark.parametrize("sizes", [(1000,) * 3, (178,) * 4, (100, 2500, 4000)])
def test_any_plane_of_a_billion_cells_lies_in_few_chunks(sizes):
    chunk = Manifest.for_job(MapJob(grid(*sizes))).blocks.chunk
    for across in itertools.combinations(range(len(sizes)), len(sizes) - 2):
        assert math.prod(chunk[axis] / sizes[axis] for axis in across) <= 0.02
    assert math.prod(chunk) > 4000


def test_a_users_limit_on_a_block_holds():
    blocks = Manifest.for_job(MapJob(grid(1000, 1000, 1000, block_cells=400_000))).blocks
    assert blocks.is_sharded
    assert math.prod(blocks.lengths) <= 400_000


@pytest.mark.slow
@pytest.mark.parametrize("files", [10, 60, 1000])
def test_shards_hold_what_solve_gives_for_every_reader(tmp_path, monkeypatch, files):
    cube = sharding(monkeypatch, files)
    cost, expected = tl.estimate(cube), tl.solve(cube)
    monkeypatch.setattr("translocator.store.opening._VALUES_IN_ONE_TASK", 1)
    monkeypatch.setattr("translocator.store.opening._VALUES_IN_TASK", 600)
    opened = tl.run(cube, tmp_path)
    codecs = json.loads((tmp_path / "value/zarr.json").read_text())["codecs"]
    assert codecs[0]["name"] == "sharding_indexed"
    assert cost.files == sum(path.is_file() for path in tmp_path.rglob("*"))
    assert_same_maps(xr.open_zarr(tmp_path), expected)
    assert tl.status(tmp_path, verify=True).complete
    rng = np.random.default_rng(0)
    for _ in range(30):
        picks = {}
        for name, size in cube.sizes.items():
            a, b = sorted(rng.integers(size, size=2))
            kinds = [a, -1, slice(a, b), slice(a, None, 4), slice(b, None, -2), [b, a], slice(None)]
            picks[name] = kinds[rng.integers(len(kinds))]
        xr.testing.assert_equal(opened.value.isel(picks).compute(), expected.value.isel(picks))
    xr.testing.assert_equal(
        opened.value.expand_dims("new", 1), expected.value.expand_dims("new", 1)
    )


def test_a_plane_reads_only_its_own_chunks(tmp_path, monkeypatch):
    cube = sharding(monkeypatch)
    opened, read, decode = tl.run(cube, tmp_path), [], chunks.decoded
    monkeypatch.setattr(chunks, "decoded", lambda *given: read.append(1) or decode(*given))
    opened[["value", "regime", "n_males", "n_females", "attained"]].compute()
    whole = sum(read)
    for name, points in cube.axes.items():
        x, y = (other for other in cube.axes if other != name)
        read.clear()
        tl.plot.heatmap(opened, x=x, y=y, at={name: points[5]}, variable="value")
        assert sum(read) < 0.2 * whole
