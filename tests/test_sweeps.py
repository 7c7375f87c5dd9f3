"""Every example study, run small."""

from pathlib import Path

import pytest
import xarray as xr

import translocator as tl
from tests.support import ROOT

SWEEPS = ROOT / "sweeps"
MAPS = [path for path in sorted(SWEEPS.glob("*.toml")) if "[[plot]]" in path.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("path", MAPS, ids=lambda path: path.stem)
def test_a_map(cli, path):
    study = tl.Study.from_file(path)
    fewer = [
        f"--set={name}={axis[:: len(axis) // 20 + 1].tolist()}" for name, axis in study.axes.items()
    ]
    assert cli("run", path, "--out", "maps.zarr", *fewer).code == 0
    assert len(list(Path().glob("maps*.png"))) == len(study.plots) > 0
    assert tl.open("maps.zarr").n_males.max() > 1


def test_the_demo_has_a_million_cells():
    assert tl.Study.from_file(SWEEPS / "demo.toml").cells >= 10**6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "study", "words", "files"),
    [
        (
            "sensitivity",
            "sensitivity",
            "depends most on",
            "sensitivity.nc indices.csv convergence.png",
        ),
        ("sensitivity", "one_site", "8.895", "sensitivity.nc local.csv tornado.png"),
        ("decide", "decision", "3 males and 2 females", "decision.nc plans.csv regret.png"),
        ("decide", "unknown_curve", "  male curve ", "decision.nc information.csv"),
        ("decide", "boma", "  hard survival ", "decision.nc information.csv"),
        ("decide", "posterior", "Over 128 possible futures", "decision.nc"),
        ("sensitivity", "correlated_counts", "Method: Shapley", "sensitivity.nc indices_value.png"),
    ],
)
def test_an_analysis(cli, command, study, words, files):
    code, out, _ = cli(command, SWEEPS / f"{study}.toml", "--out", "out", "--samples", 128)
    assert (code, words in out) == (0, True)
    assert {path.name for path in Path("out").iterdir()} >= set(files.split())
    assert "parameter" in xr.load_dataset(Path("out", files.split()[0])).dims


@pytest.mark.slow
def test_sensitivity_along_axes_and_of_a_store(cli):
    axes = "--set", "phi=[2, 9, 20]", "--set", "mu=[1, 5]"
    along = cli(
        "sensitivity",
        SWEEPS / "sensitivity.toml",
        "--out",
        "a",
        "--samples",
        64,
        "--second-order",
        *axes,
    )
    assert "Shown at phi = 9, mu = 5" in along.out
    assert Path("a/second_order.csv").exists()
    cli("run", SWEEPS / "one_site.toml", *axes)
    assert "The return depends most on phi" in cli("sensitivity", "one_site.zarr", "--out", "b").out


def test_where_a_plan_fails_among_eight_parameters(cli):
    study = SWEEPS / "eight_parameters.toml"
    code, out, _ = cli("stress", study, "--plan", "2,3", "--loss", 0.1, "--out", "out")
    assert (code, len(tl.Study.from_file(study).axes)) == (0, 8)
    assert "resident breeding females: over 18" in out
    assert {path.name for path in Path("out").iterdir()} == {
        "stress.csv",
        "stress.txt",
        "boxes.png",
    }
