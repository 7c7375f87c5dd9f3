"""Every job's store from a release opens whole, and an unfinished one resumes.

The archives in `stores/` are written by `freeze.py`, whose header gives their layout.
"""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.release.freeze import repeat

ARCHIVES = sorted(Path(__file__).with_name("stores").glob("*.zip"))
# Processors differ in the last bits, so what is computed here may differ from what was frozen.
TOLERANCE = {"rtol": 1e-12, "atol": 1e-12}


def frozen(entry):
    """Run a test for each frozen call whose folder has a path that starts with `entry`."""
    cases = []
    for archive in ARCHIVES:
        with zipfile.ZipFile(archive) as packed:
            paths, calls = packed.namelist(), json.loads(packed.read("calls.json"))
        for name in calls:
            if any(path.startswith(f"{name}/{entry}") for path in paths):
                cases.append(pytest.param((archive, name), id=f"{archive.stem}-{name}"))
    assert cases, entry
    return pytest.mark.parametrize("call", cases, indirect=True)


@pytest.fixture
def call(request, tmp_path, monkeypatch):
    """Unpack one call's files into the working folder, and return the call."""
    archive, name = request.param
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(tmp_path, [p for p in packed.namelist() if p.startswith(f"{name}/")])
        packed.extract("draws.csv", tmp_path / name)
        monkeypatch.chdir(tmp_path / name)
        return json.loads(packed.read("calls.json"))[name]


def assert_as_recorded(result, file, mended=(), **tolerance):
    """Check a result against the release's values in `file`, exactly unless given a tolerance.

    The variables that are `mended` were wrong in the release, so only their dimensions must agree.
    """
    recorded = json.loads(Path(file).read_text())
    expected = xr.Dataset(
        {name: (v["dims"], np.array(v["values"])) for name, v in recorded.items()}
    )
    assert set(result.variables) >= set(expected.variables)
    for name, variable in expected.variables.items():
        assert result[name].dims == variable.dims, name
        if name in mended:
            continue
        if tolerance and variable.dtype.kind == "f":
            np.testing.assert_allclose(result[name], variable, **tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(result[name], variable, err_msg=name)


def block_files(store):
    """Return the identity and content of each chunk and record. A new write has a new inode."""
    paths = [*Path(store).glob("*/c/**/*"), *Path(store).glob("progress/done/*/*")]
    return {path: (path.stat().st_ino, path.read_bytes()) for path in paths if path.is_file()}


@frozen("finished.zarr/")
def test_a_finished_store_opens_whole_and_verifies(cli, call):
    store = Path("finished.zarr").resolve()
    assert_as_recorded(tl.open(store).compute(), "stored.json")
    assert_as_recorded(xr.open_zarr(store).compute(), "stored.json")
    assert cli("status", store, "--verify").code == 0


@frozen("unfinished.zarr/")
def test_an_unfinished_store_resumes_and_keeps_its_blocks(call):
    before, steps = block_files("unfinished.zarr"), []
    status = tl.status("unfinished.zarr", verify=True)
    assert (status.finished_blocks, status.blocks, status.damaged) == (1, 2, {})
    resumed = repeat(call, store="unfinished.zarr", progress=steps.append)
    assert [(step.done, step.total) for step in steps] == [(1, 2), (2, 2)]
    assert before.items() < block_files("unfinished.zarr").items()
    mended = ()
    if call[0] == "decide" and "draws" in call[1]:
        # The release mixed the rows of the draws. Here either column reveals the whole row.
        mended, new_cell = ("evppi", "evppi_error"), resumed.isel(mu=1).compute()
        np.testing.assert_allclose(new_cell.evppi, float(new_cell.evpi), rtol=1e-3)
    assert_as_recorded(resumed.compute(), "returned.json", mended, **TOLERANCE)
    assert_as_recorded(tl.open("unfinished.zarr").compute(), "stored.json", mended, **TOLERANCE)
    assert tl.status("unfinished.zarr", verify=True).complete


@frozen("unfinished.zarr/progress/inputs/draws")
def test_a_store_gives_back_its_draws(call):
    draws = tl.stored_draws("unfinished.zarr")
    pd.testing.assert_frame_equal(draws, pd.read_csv("draws.csv", dtype=float), check_like=True)


@frozen("unfinished/checkpoint-")
def test_a_checkpoint_resumes_and_is_then_removed(call):
    finished_blocks, steps = len(list(Path("unfinished").glob("*/progress/done/*/*"))), []
    resumed = repeat(call, checkpoint="unfinished", progress=steps.append)
    assert 0 < finished_blocks < steps[0].total
    assert [step.done for step in steps] == list(range(finished_blocks, steps[0].total + 1))
    assert_as_recorded(resumed, "returned.json", **TOLERANCE)
    assert not any(Path("unfinished").iterdir())
