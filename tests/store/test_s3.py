"""Stores on moto's S3 server, on loopback."""

import time
from types import SimpleNamespace

import pytest
import xarray as xr

import translocator as tl
from tests.processes import finish, start
from tests.store.conftest import sharding
from tests.support import FEMALE, MALE, assert_same_maps, study

AXES = {"phi": list(range(31)), "mu": [1, 5, 9]}
SMALL = study(**AXES, block_cells=32)


def test_run_verify_resume_and_overwrite(cli, files, store):
    tl.run(SMALL, store, part=(1, 2))
    assert cli("status", store).code == 1
    tl.run(SMALL, store)
    files.pipe_file(f"{store}/value/c/0/1", b"broken")
    assert "value/c/0/1" in cli("status", store, "--verify").out
    tl.run(SMALL, store)
    assert_same_maps(xr.open_zarr(store), tl.solve(MALE, FEMALE, **AXES))
    assert tl.run(study(budget=[1, 2]), store, overwrite=True).sizes == {"budget": 2}
    assert cli("status", store, "--verify").code == 0


@pytest.mark.slow
@pytest.mark.parametrize("key", ["progress/zarr.json", "n_males/c/0/1", "progress/done/0/2"])
def test_a_refused_write_is_reported_and_the_store_resumes(server, store, key):
    server.answer(403, "AccessDenied", "Quota exceeded", to=key)
    try:
        with pytest.raises(tl.RunError, match=f"could not write {store}/{key}: Quota exceeded"):
            tl.run(SMALL, store)
    finally:
        server.recover()
    assert_same_maps(tl.run(SMALL, store), tl.solve(MALE, FEMALE, **AXES))


@pytest.mark.slow
def test_parts_that_start_at_once(store, long_study, undisturbed):
    common = "run", long_study, "--out", store, "--set", "block_cells=10000"
    parts = [start(*common, "--part", f"{i}/2") for i in (1, 2)]
    assert [finish(part)[0] for part in parts] == [0, 0]
    assert_same_maps(tl.open(store), undisturbed)


def test_other_objects_are_never_overwritten(files, store):
    files.pipe_file(f"{store}/notes.txt", b"mine")
    with pytest.raises(ValueError, match="never overwritten"):
        tl.run(SMALL, store, overwrite=True)


def test_a_missing_bucket_is_named(server):
    with pytest.raises(tl.RunError, match=r"s3://absent/maps\.zarr.*bucket does not exist"):
        tl.run(SMALL, "s3://absent/maps.zarr")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("status", "code", "key"),
    [
        (409, "ConditionalRequestConflict", "progress/zarr.json"),
        (503, "SlowDown", "value/c/0/1"),
        (500, "InternalError", "progress/done"),
    ],
)
def test_an_answer_that_asks_for_another_try_gets_one(server, store, status, code, key):
    server.answer(status, code, "Try again", to=key, times=4)
    assert_same_maps(tl.run(SMALL, store), tl.solve(MALE, FEMALE, **AXES))
    assert server.times == 0


def test_a_run_waits_for_a_server_that_is_away(server, store, monkeypatch):
    """The server goes away after the first block, and is back once four tries have failed."""
    pauses = []

    def pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 4:
            server.start()

    clock = SimpleNamespace(monotonic=time.monotonic, sleep=pause)
    monkeypatch.setattr("translocator.store.backends.storage.time", clock)
    maps = tl.run(SMALL, store, progress=lambda p: p.done == 1 and server.stop(), workers=1)
    assert len(pauses) >= 4
    assert_same_maps(maps, tl.solve(MALE, FEMALE, **AXES))


def test_but_no_longer_than_it_was_told_to(server, store):
    try:
        with pytest.raises(tl.RunError, match=r"tried for 0\.5 s.*again to resume"):
            tl.run(
                SMALL, store, progress=lambda p: p.done == 1 and server.stop(), workers=1, wait=0.5
            )
    finally:
        server.start()


@pytest.mark.slow
@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_damage_to_a_shard_is_never_read_as_data(files, store, monkeypatch, kept):
    cube = sharding(monkeypatch)
    opened = tl.run(cube, store)
    xr.testing.assert_equal(opened.isel(mu=3), tl.solve(cube).isel(mu=3))
    path = f"{store}/n_males/c/0/0/0"
    data = files.cat_file(path)
    files.rm_file(path) if kept is None else files.pipe_file(path, data[: int(kept * len(data))])
    for read in (opened.compute, lambda: tl.open(store).compute()):
        with pytest.raises(tl.RunError, match=r"n_males/c/0/0/0 is (missing|cut short)"):
            read()
