"""`init`, `run`, `status`, `plot` and `export`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import assert_same_maps, study


@pytest.fixture
def store(tmp_path):
    keys = study(phi=range(21), mu=range(1, 9), budget=[0.1, 1], min_males=1, block_cells=50)
    tl.run(keys, tmp_path / "maps.zarr")
    return tmp_path / "maps.zarr"


def test_init_then_run(cli):
    assert cli("init", "mine").code == 0
    assert cli("init", "mine").code == cli("init", ".").code == 2
    assert "is left out" in cli("run", "mine.toml", "--set", "mu=5", "--dry-run").err
    planned = cli("run", "mine.toml", "--out", "maps.zarr", "--dry-run").out
    assert all(word in planned for word in ("Cells:   174,891", "Blocks:", "Time:", "Disk:"))
    assert not Path("maps.zarr").exists()
    ran = cli("run", "mine.toml", "--out", "maps.zarr")
    assert (ran.code, "100%" in ran.err, Path("maps.png").exists()) == (0, True, True)
    assert "Computed 0 blocks" in cli("run", "mine.toml", "--out", "maps.zarr").out
    assert cli("status", "maps.zarr").code == 0


@pytest.mark.parametrize(
    "options",
    [
        ["--part", "0/2"],
        ["--part", "1/2", "--overwrite"],
        ["--workers", "0"],
        ["--workers", "1", "--scheduler", "tcp://127.0.0.1:1"],
        ["--set", "mu=[1, 1]"],
        ["--out", "ftp://127.0.0.1/maps"],
    ],
)
def test_a_bad_run_writes_nothing(cli, tmp_path, long_study, options):
    assert cli("run", long_study, *options).code == 2
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plot_formats(cli, store, name, start):
    assert (
        cli("plot", store, "--x", "phi", "--y", "mu", "--facet", "budget", "--out", name).code == 0
    )
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--y", "nu"], "allowed: phi, mu, budget"),
        (["--y", "mu"], "--at budget=0.1"),
        (["--y", "mu", "--at", "budget=0.5"], "holds 0.1, 1"),
        (["--y", "mu", "--at", "budget=1", "--variable", "margin"], "from: strategy, value"),
    ],
)
def test_plot_lists_what_exists(cli, store, options, words):
    code, _, err = cli("plot", store, "--x", "phi", "--out", "a.png", *options)
    assert (code, words in err) == (2, True)


def test_export_loses_nothing(cli, store, monkeypatch):
    monkeypatch.setattr("translocator.report.formats.export._CELLS_READ", 100)
    monkeypatch.setattr("translocator.report.formats.export._ROWS_WRITTEN", 30)
    assert [cli("export", store, "--out", f"a.{end}").code for end in ("csv", "nc", "x")] == [
        0,
        0,
        2,
    ]
    maps = tl.open(store)
    assert_same_maps(xr.load_dataset("a.nc", mask_and_scale=False), maps)
    rows = pd.read_csv("a.csv", dtype=str).replace({"True": "1", "False": "0"})
    expected = maps.to_dataframe(list(maps.value.dims)).reset_index()
    assert set(rows.pop("regime")) == {"infeasible", "mixed", "males_only"}
    np.testing.assert_array_equal(rows.astype(float), expected[rows.columns].astype(float))


def test_status_of_no_store(cli):
    assert cli("status", "absent").code == 2
