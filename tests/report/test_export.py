import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import study

SWEPT = study(phi=[2, 12, 20], mu=[1, 5])


@pytest.mark.parametrize("stored", [False, True])
def test_a_slice_of_a_result_or_of_a_store(tmp_path, stored):
    maps = tl.solve(SWEPT)
    tl.run(SWEPT, tmp_path / "store")
    for name in ("slice.csv", "slice.nc"):
        tl.export(tmp_path / "store" if stored else maps, tmp_path / name, at={"mu": 5})
    table = pd.read_csv(tmp_path / "slice.csv", converters={"value": float})
    assert table[["phi", "mu"]].values.tolist() == [[2, 5], [12, 5], [20, 5]]
    np.testing.assert_array_equal(table["value"], maps.value.sel(mu=5))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "slice.nc"), maps.sel(mu=5))


def test_the_command_takes_a_slice_too(cli, tmp_path):
    tl.run(SWEPT, "store")
    assert cli("export", "store", "--out", "command.csv", "--at", "phi=12").code == 0
    tl.export("store", "python.csv", at={"phi": 12})
    assert (tmp_path / "command.csv").read_bytes() == (tmp_path / "python.csv").read_bytes()


def test_a_recommendation_and_a_single_variable(tmp_path):
    plan = tl.recommend(study())
    tl.export(plan, tmp_path / "plan.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "plan.nc"), plan)
    tl.export(tl.solve(SWEPT).n_males, tmp_path / "males.csv")
    assert list(pd.read_csv(tmp_path / "males.csv")) == ["phi", "mu", "n_males"]


def test_a_plan_with_no_runners_up_still_has_its_row(tmp_path):
    plan = tl.recommend(study(method="lattice"))
    tl.export(plan, tmp_path / "plan.csv")
    assert pd.read_csv(tmp_path / "plan.csv")["n_males"].tolist() == [3]


def test_a_table_keeps_its_named_index_and_its_text(tmp_path):
    sites = pd.DataFrame({"site": ["=Hill", "Vale"], "phi": [2, 20]})
    for given in (sites, sites.set_index("site")):
        tl.export(tl.solve_table(study(), given), tmp_path / "sites.csv")
        assert pd.read_csv(tmp_path / "sites.csv").iloc[:, 0].tolist() == ["'=Hill", "Vale"]
    tl.export(tl.solve_table(study(), given), tmp_path / "sites.nc")
    assert xr.load_dataset(tmp_path / "sites.nc").n_males.sel(site="Vale") == 4


@pytest.mark.parametrize(
    ("data", "name", "at", "key"),
    [
        (xr.Dataset({"a": ("i", [1, 2]), "b": ("j", [3])}), "out.csv", None, "data"),
        (None, "out.csv", "mu=5", "at"),
        (None, "out.txt", None, "file"),
        (None, "out.csv", {"mu": 4}, "mu"),
        (None, "out.csv", {"budget": 1}, "budget"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(tmp_path, data, name, at, key):
    with pytest.raises(tl.InputError) as caught:
        tl.export(tl.solve(SWEPT) if data is None else data, tmp_path / name, at)
    assert caught.value.key == key
    assert not any(tmp_path.iterdir())
