"""Decisions and indices for every cell of a map: as jobs, from the command line, and drawn."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import ROOT, study, uniform

MALE = {
    "returns": "saturating",
    "packaging": uniform(0.08, 0.12),
    "scale": uniform(4, 8),
    "exponent": 1,
}
MAP = study(male=MALE, phi=np.arange(0.0, 26, 2), mu=[2, 7])
ROBUST = ROOT / "sweeps" / "robust_map.toml"
SMALL = "--set", "phi=[2, 9, 20]", "--set", "mu=[1, 5]", "--samples", 64


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ["decide", "sobol", "shapley"])
def test_a_map_runs_in_parts_and_each_cell_is_the_single_result(tmp_path, analysis):
    call, options = getattr(tl, analysis), {"samples": 64, "seed": 3}
    cost = tl.estimate(MAP, analysis=analysis, **options)
    call(MAP, store=tmp_path, part=(2, 2), **options)
    assert not tl.status(tmp_path).complete
    with pytest.raises(tl.InputError, match="seed is 3 in the store and 4 here"):
        call(MAP, store=tmp_path, samples=64, seed=4)
    stored = call(MAP, store=tmp_path, **options).compute()
    assert tl.status(tmp_path, verify=True).complete
    assert cost.files == sum(path.is_file() for path in tmp_path.rglob("*"))
    xr.testing.assert_equal(stored, call(MAP, workers=1, **options))
    for phi, mu in ((0, 2), (14, 7)):
        alone = call(study(male=MALE, phi=phi, mu=mu), **options).drop_dims(
            "strategy", errors="ignore"
        )
        xr.testing.assert_equal(stored.sel(phi=phi, mu=mu, drop=True), alone)
    tl.export(tmp_path, tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc").sizes == stored.sizes


def test_a_cell_with_no_plan_does_not_stop_a_map():
    keys = study(male=MALE, budget=[0.1, 1], min_males=1)
    with pytest.warns(UserWarning, match="in 1 of 2 cells"):
        found = tl.decide(keys, samples=64, evppi=False)
    assert (found.draws_without_a_plan.values.tolist(), found.n_males[0, 0]) == ([32, 0], -1)
    with pytest.warns(UserWarning, match="in 1 of 2 cells"):
        assert tl.sobol(keys, samples=64).defined.sel(output="value").values.tolist() == [
            False,
            True,
        ]


@pytest.mark.slow
def test_the_commands_fill_a_store_and_draw_it(cli):
    assert "Cells:   6" in cli("decide", ROBUST, *SMALL, "--out", "d.zarr", "--dry-run").out
    assert not any(Path().iterdir())
    assert "other parts" in cli("decide", ROBUST, *SMALL, "--out", "d.zarr", "--part", "1/2").out
    assert "φ = 9" in cli("decide", ROBUST, *SMALL, "--out", "d.zarr").out
    out = cli("sensitivity", ROBUST, *SMALL, "--out", "s.zarr", "--second-order").out
    assert "Method: Sobol indices" in out
    assert "male_scale with female_exponent" in out
    drawn = {"d-plans", "d-evpi", "d-drivers", "s-drivers_value", "s-interactions"}
    assert drawn <= {path.stem for path in Path().glob("*.png")}
    plane = "--x", "phi", "--y", "mu", "--out", "a.png"
    for store, *options in (
        ("d.zarr", "--at", "criterion=cvar"),
        ("d.zarr", "--facet", "criterion", "--variable", "confidence"),
        ("d.zarr", "--variable", "evppi", "--at", "parameter=male_scale"),
        ("s.zarr", "--variable", "driver", "--at", "output=strategy"),
    ):
        assert cli("plot", store, *plane, *options).code == 0
    assert "no room for regret" in cli("export", "d.zarr", "--out", "d.csv").err
    assert {"criterion", "confidence", "evpi", "evppi_male_scale"} <= set(pd.read_csv("d.csv"))
    assert cli("export", "s.zarr", "--out", "s.csv").code == 0
    assert len(pd.read_csv("s.csv")) == 6 * 5 * 2


def test_figures_use_plain_names_and_say_which_slice_they_show():
    found = tl.sobol(MAP, samples=256, second_order=True)
    for ax in (
        tl.plot.indices(found, at={"phi": 8, "mu": 7}),
        tl.plot.interactions(found, at={"phi": 8, "mu": 7}),
    ):
        assert "the return\nresident breeding females, φ = 8" in ax.get_title("left")
        assert "male packaging cost" in " ".join(label.get_text() for label in ax.get_yticklabels())
    ax = tl.plot.phase(tl.decide(MAP, samples=64, evppi=False), "phi", "mu")
    assert ax.get_title() == "the plan that is best on average"
    assert "best in 75% of futures or more" in [
        text.get_text() for text in ax.get_legend().get_texts()
    ]
