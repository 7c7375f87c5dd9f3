"""Running, resuming and reading stores, in this process."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, assert_same_maps, study

AXES = {"phi": list(range(31)), "mu": [0, 1, 5, 9, 20]}
SMALL = study(**AXES, block_cells=16)


def stamps(store):
    return {path: path.stat().st_ino for path in store.glob("value/c/*/*")}


@pytest.mark.parametrize("block_cells", [None, 7, 100])
@pytest.mark.parametrize("options", [{}, {"model": 3}, {"method": "lattice"}, {"split": "any"}])
def test_a_store_holds_what_solve_gives(tmp_path, block_cells, options):
    male = tl.Sigmoid([0.05, 0.4], 10, 0.01, 0.3)
    keys = {"phi": range(13), "mu": 2, "budget": [1, 0.04, 0.5], "min_males": [0, 1]} | options
    tl.run(tl.Study(male, FEMALE, **keys, block_cells=block_cells), tmp_path)
    plain = xr.open_zarr(tmp_path)
    assert_same_maps(plain, tl.solve(male, FEMALE, **keys))
    assert all("long_name" in plain[name].attrs for name in plain.variables)
    assert plain.attrs["format_version"] == 2


def test_a_study_with_no_axes(tmp_path):
    assert_same_maps(tl.run(study(), tmp_path), tl.solve(MALE, FEMALE, phi=12, mu=5))


def test_a_study_chooses_what_to_keep(tmp_path):
    assert set(tl.run(study(**AXES, keep=["margin"]), tmp_path).data_vars) == {"margin", "regime"}


def test_parts_leave_the_rest_pending_and_a_rerun_does_only_that(tmp_path):
    tl.run(SMALL, tmp_path, part=(2, 3))
    plain = xr.open_zarr(tmp_path).compute()
    pending = plain.regime == plain.regime.attrs["flag_meanings"].split().index("pending")
    assert 0.5 < pending.mean() < 0.8
    assert (plain.value.isnull() == pending).all()
    assert ((plain.n_males == -1) == pending).all()
    with pytest.warns(UserWarning, match="unfinished"):
        tl.open(tmp_path)
    before = stamps(tmp_path)
    assert_same_maps(tl.run(SMALL, tmp_path, workers=3), tl.solve(MALE, FEMALE, **AXES))
    assert before.items() < stamps(tmp_path).items()


def test_another_study_is_refused_by_what_differs(tmp_path):
    tl.run(SMALL, tmp_path)
    before = stamps(tmp_path)
    respelt = {"phi": {"start": 0, "stop": 30, "step": 1}, "plot": [{"x": "phi", "y": "mu"}]}
    tl.run(study(**AXES | respelt), tmp_path)
    other = study(**AXES, male=tl.Saturating(0.1, 5, 1))
    with pytest.raises(ValueError, match=r"male_scale is 6\.0 in the store and 5\.0 here"):
        tl.run(other, tmp_path)
    assert stamps(tmp_path) == before


def test_overwrite_replaces_only_what_is_ours(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="never overwritten"):
        tl.run(SMALL, tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    tl.run(SMALL, tmp_path / "store")
    (tmp_path / "store" / "notes.txt").write_text("mine too")
    assert tl.run(study(budget=[1, 2]), tmp_path / "store", overwrite=True).sizes == {"budget": 2}
    assert (tmp_path / "store" / "notes.txt").read_text() == "mine too"


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[20] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        Path.unlink,
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: shutil.copy(path.with_name("0"), path),
    ],
    ids=["altered", "deleted", "truncated", "swapped"],
)
def test_verify_finds_damage_and_the_next_run_redoes_just_that(cli, tmp_path, damage):
    store = tmp_path / "store"
    tl.run(SMALL, store)
    assert cli("status", store, "--verify").code == 0
    chunk = store / "value/c/1/2"
    damage(chunk)
    checked = cli("status", store, "--verify")
    assert checked.code == 1
    assert "value/c/1/2" in checked.out
    assert "Missing blocks: 7\n" in cli("status", store).out
    before = stamps(store)
    assert_same_maps(tl.run(SMALL, store), tl.solve(MALE, FEMALE, **AXES))
    assert {path for path, _ in stamps(store).items() - before.items()} == {chunk}


@pytest.mark.parametrize("key", ["phi/c/0", "value/zarr.json", "zarr.json"])
def test_damaged_metadata_is_found_and_written_again(cli, tmp_path, key):
    tl.run(SMALL, tmp_path)
    (tmp_path / key).write_bytes(b"{ broken")
    assert cli("status", tmp_path, "--verify").code == 1
    assert_same_maps(tl.run(SMALL, tmp_path), tl.solve(MALE, FEMALE, **AXES))


def test_a_newer_format_is_refused_by_name(tmp_path):
    tl.run(SMALL, tmp_path)
    root = json.loads((tmp_path / "zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    (tmp_path / "zarr.json").write_text(json.dumps(root))
    for call in (tl.open, lambda store: tl.run(SMALL, store, overwrite=True)):
        with pytest.raises(ValueError, match="format version 99"):
            call(tmp_path)
