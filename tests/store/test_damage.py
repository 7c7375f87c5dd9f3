"""No reader takes damage for data, and a store is the one that was written."""

import errno
import itertools
import json
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.processes import finish, start
from tests.store.conftest import sharding
from tests.support import assert_same_maps, study
from translocator.cli.hints import quoted
from translocator.store.backends.locations import storage_at
from translocator.store.format.manifest import MANIFEST

SMALL = study(phi=range(31), mu=[0, 1, 5], block_cells=16)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[20] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "longer": lambda path: path.write_bytes(path.read_bytes() + b"x"),
    "altered": flip_a_bit,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("key", ["n_males/c/0/0", "value/c/1/2", "phi/c/0", "zarr.json"])
def test_every_command_fails_with_one_line(cli, key, damage):
    tl.run(SMALL, "m.zarr")
    if (key, damage) == ("zarr.json", "altered"):
        damage = "cut short"  # Metadata has no checksum.
    DAMAGE[damage](Path("m.zarr", key))
    for command in (
        ("export", "m.zarr", "--out", "a.csv"),
        ("export", "m.zarr", "--out", "a.nc"),
        ("plot", "m.zarr", "--x", "phi", "--y", "mu", "--variable", "value", "--out", "a.png"),
        ("sensitivity", "m.zarr", "--out", "a"),
    ):
        code, _, err = cli(*command)
        assert (code, err.count("\n")) == (1, 1)
        assert f"is damaged: {key} is " in err
        assert "--verify, then run the study again" in err
    assert [path.name for path in Path().iterdir()] == ["m.zarr"]
    assert cli("status", "m.zarr", "--verify").code == 1
    assert_same_maps(tl.run(SMALL, "m.zarr"), tl.solve(SMALL))


def test_a_store_with_only_its_manifest_is_unfinished_and_not_damaged(tmp_path):
    tl.run(SMALL, tmp_path)
    for path in list(tmp_path.rglob("*")):
        if path.is_file() and path != tmp_path / MANIFEST:
            path.unlink()
    with (
        pytest.warns(tl.TranslocatorWarning, match="unfinished: 0 of"),
        pytest.raises(tl.InputError, match="holds nothing yet; run it again"),
    ):
        tl.open(tmp_path)
    assert_same_maps(tl.run(SMALL, tmp_path), tl.solve(SMALL))


def test_a_manifest_that_lacks_a_part_is_refused(tmp_path):
    tl.run(SMALL, tmp_path)
    manifest = json.loads((tmp_path / MANIFEST).read_text())
    del manifest["attributes"]["identity"]
    (tmp_path / MANIFEST).write_text(json.dumps(manifest))
    for read in (tl.open, tl.status, lambda store: tl.run(SMALL, store)):
        with pytest.raises(tl.InputError, match=r"is damaged .* restore it from a copy"):
            read(tmp_path)


@pytest.mark.parametrize("damage", [*DAMAGE, "swapped"])
def test_damage_after_opening_is_found_when_it_is_read(tmp_path, monkeypatch, damage):
    cube = sharding(monkeypatch)
    opened, shard = tl.run(cube, tmp_path), tmp_path / "value/c/0/0/0"
    DAMAGE.get(damage, lambda path: shutil.copy(path.with_name("1"), path))(shard)
    with pytest.raises(tl.RunError, match=r"value/c/0/0/0 is .*status\(store, verify=True\)"):
        opened.compute()
    assert tl.status(tmp_path, verify=True).damaged == {0: ["value/c/0/0/0"]}
    assert_same_maps(tl.run(cube, tmp_path), tl.solve(cube))


def test_a_file_that_is_gone_needs_no_verifying(tmp_path):
    tl.run(SMALL, tmp_path)
    shutil.rmtree(tmp_path / "n_males/c/1")
    with pytest.raises(tl.RunError, match="n_males/c/1/0 is missing, with 2 more"):
        tl.open(tmp_path)
    assert not tl.status(tmp_path).complete
    assert_same_maps(tl.run(SMALL, tmp_path), tl.solve(SMALL))


def test_a_store_that_was_replaced_is_not_read_as_the_old_one(tmp_path):
    opened = tl.run(SMALL, tmp_path)
    other = tl.Study(**SMALL.to_dict() | {"budget": 2})
    tl.run(other, tmp_path, overwrite=True)
    with pytest.raises(tl.RunError, match="replaced since it was opened"):
        opened.compute()


@pytest.mark.parametrize("place", ["link/../m.zarr", "a::b.zarr", "[a] *?.zarr", "100%20#.zarr"])
def test_the_store_that_opens_is_the_one_written(cli, place):
    Path("far/away").mkdir(parents=True)
    Path("link").symlink_to("far/away")
    tl.run(study(phi=[1, 2]), "m.zarr")
    assert_same_maps(tl.run(SMALL, place), tl.solve(SMALL))
    assert_same_maps(tl.open(place), tl.solve(SMALL))


def test_what_a_file_manager_leaves_is_no_stranger(tmp_path):
    (tmp_path / ".DS_Store").touch()
    assert tl.run(SMALL, tmp_path).sizes == SMALL.sizes


def test_a_slice_can_be_saved_by_xarray(tmp_path):
    part = tl.run(SMALL, tmp_path / "a").isel(phi=slice(3, 29), mu=[2, 0])
    part.to_zarr(tmp_path / "b", consolidated=False)
    assert_same_maps(xr.open_zarr(tmp_path / "b", consolidated=False), part)


def test_without_hard_links_racing_writers_still_agree_on_one_manifest(tmp_path, monkeypatch):
    together = threading.Barrier(8)

    def no_links(*_, **__):
        together.wait(60)
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(os, "link", no_links)
    for trial in range(30):
        storage = storage_at(tmp_path / str(trial))

        def manifest(writer, storage=storage):
            storage.create("progress/zarr.json", bytes([writer]))
            return storage.read("progress/zarr.json")

        with ThreadPoolExecutor(8) as pool:
            assert len(set(pool.map(manifest, range(8)))) == 1
        assert list(storage.keys("")) == ["progress/zarr.json"]


@pytest.mark.parametrize("failure", [errno.EACCES, errno.ESTALE])
def test_a_file_held_open_or_a_server_away_is_tried_again(tmp_path, monkeypatch, failure):
    calls, replace = itertools.count(), os.replace

    def sometimes(source, target):
        if next(calls) in (0, 1, 20, 21):
            raise OSError(failure, os.strerror(failure))
        replace(source, target)

    monkeypatch.setattr(os, "replace", sometimes)
    assert_same_maps(tl.run(SMALL, tmp_path), tl.solve(SMALL))


def test_hints_are_quoted_for_cmd(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    found = [quoted(text) for text in (r"C:\maps\a.zarr", "my maps.zarr", "a&b")]
    monkeypatch.undo()
    assert found == [r"C:\maps\a.zarr", '"my maps.zarr"', '"a&b"']


@pytest.mark.slow
@pytest.mark.parametrize("room", [300, 9000, 200_000])
def test_netcdf_on_a_full_disk_fails_with_one_line(tmp_path, room):
    tl.run(study(phi=range(300), mu=range(1, 300)), tmp_path / "m")
    full = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    code, err = finish(start("export", tmp_path / "m", "--out", tmp_path / "a.nc", before=full))
    assert (code, err) == (1, f"error: could not write {tmp_path}/a.nc: File too large\n")
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


def test_netcdf_follows_cf(tmp_path):
    tl.export(tl.solve(study(budget=[0.05, 1], min_males=1)), tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc") as file:
        assert file["regime"].attrs["flag_values"].dtype == file["regime"].dtype
        assert "_FillValue" not in file["budget"].attrs
    assert xr.load_dataset(tmp_path / "a.nc").n_males.isnull().values.tolist() == [True, False]


def test_a_csv_too_long_for_a_spreadsheet_gets_a_warning(cli, monkeypatch):
    monkeypatch.setattr("translocator.report.formats.export.SPREADSHEET_ROWS", 93)
    tl.run(SMALL, "m.zarr")
    assert "write a slice with --at" in cli("export", "m.zarr", "--out", "a.csv").err
    assert len(pd.read_csv("a.csv")) == 93
    assert cli("export", "m.zarr", "--out", "a.csv", "--at", "mu=1").err == ""
