"""A store written by a release opens whole, and an unfinished one resumes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.release.snapshot import STUDIES

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_a_store_opens_whole(cli, tmp_path, name):
    store = shutil.copytree(HERE / f"{name}.zarr", tmp_path / "old.zarr")
    expected = json.loads((HERE / f"{name}.json").read_text())
    for maps in (tl.open(store), xr.open_zarr(store)):
        assert set(maps.variables) == set(expected)
        for variable, values in expected.items():
            np.testing.assert_array_equal(maps[variable], np.array(values, float))
    assert cli("status", store, "--verify").code == 0


def test_a_half_finished_store_of_format_1_resumes(cli, tmp_path):
    """Blocks 0 and 2 of four are done, and the run was killed halfway through writing block 1."""
    store = shutil.copytree(HERE / "format_1_unfinished.zarr", tmp_path / "old.zarr")
    with pytest.warns(UserWarning, match="2 of 4 blocks are done"):
        before = tl.open(store).compute()
    done = before.regime != 6
    assert (before.value.notnull() <= done).all()
    assert "Missing blocks: 1, 3\n" in cli("status", store).out
    records = {path: path.stat().st_ino for path in store.glob("progress/done/*/*")}
    assert "Computed 2 blocks" in cli("run", STUDIES / "every_key.toml", "--out", store).out
    assert all(path.stat().st_ino == inode for path, inode in records.items())
    assert cli("status", store, "--verify").code == 0
    after = tl.open(store).compute()
    xr.testing.assert_equal(after.where(done), before.where(done))
    # Processors differ in the last bits.
    fresh = tl.run(STUDIES / "every_key.toml", tmp_path / "new.zarr")
    xr.testing.assert_allclose(after, fresh, rtol=1e-12, atol=1e-12)


def test_a_resumed_store_keeps_its_format(tmp_path):
    store = shutil.copytree(HERE / "format_1_unfinished.zarr", tmp_path / "old.zarr")
    (store / "zarr.json").unlink()
    assert tl.run(STUDIES / "every_key.toml", store).attrs["format_version"] == 1


def test_a_half_finished_store_of_shards_resumes(cli, tmp_path):
    store = shutil.copytree(HERE / "format_2.zarr", tmp_path / "old.zarr")
    before = tl.open(store).compute()
    (store / "progress/done/0/1").unlink()
    (store / "value/c/0/0/1").unlink()
    after = tl.run(tl.Study(**json.loads(before.attrs["study"])), store)
    assert cli("status", store, "--verify").code == 0
    xr.testing.assert_allclose(after, before, rtol=1e-12, atol=1e-12)
