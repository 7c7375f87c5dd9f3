"""Curves from files, and studies as people type them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study
from tests.workbooks import workbook

SITE = ROOT / "sweeps" / "one_site.toml"


def points(content, **keys):
    Path("curve").write_bytes(content if isinstance(content, bytes) else content.encode())
    curve = study(male={"returns": "table", "file": "curve"} | keys).to_dict()["male"]
    return curve["spend"], curve["value"]


def test_percents_and_units(cli):
    assert points("spend,value\nR 100,7.3%\nR 200,60 %\n") == ([100, 200], [0.073, 0.6])
    with pytest.warns(UserWarning, match="took row 2 for units"):
        assert points("spend,value\nrand,%\n100,7.3\n200,60\n") == ([100, 200], [0.073, 0.6])


def test_other_columns_are_pointed_out_or_chosen(cli):
    with pytest.warns(UserWarning, match="not the column 'se'"):
        points("spend,value,se,source\n1,2,0.1,a\n")
    with pytest.raises(tl.InputError, match="columns = "):
        points("Cost,Survival\n1,2\n")
    chosen = {"Cost": "spend", "Survival": "value"}
    assert points("Cost,value,Survival\n1,9,2\n", columns=chosen) == ([1], [2])


def test_a_sheet_for_each_sex(cli):
    book = workbook(males=[["spend", "value"], [1, 2]], females=[["spend", "value"], [3, 4]])
    with pytest.raises(tl.InputError, match='sheet = "males"'):
        points(book)
    assert points(book, sheet="Females") == ([3], [4])
    assert "needs --scenarios" in cli("solve", SITE, "--sheet", "males").err


def test_a_file_can_be_set(cli):
    Path("folder").mkdir()
    Path("folder/own.csv").write_text("spend,value\n0.5,1\n")
    Path("folder/beside.csv").write_text("spend,value\n0.25,9\n")
    Path("here.xlsx").write_bytes(workbook(a=[["spend", "value"], [0.3, 9]], b=[["value"], [1]]))
    curve = 'returns = "table"\nfile = "own.csv"\n'
    Path("folder/s.toml").write_text(f"phi = 12\nmu = 5\n[male]\n{curve}[female]\n{curve}")
    for source in ("folder/s.toml", SITE):
        out = cli("solve", source, "--set", "male.sheet=a", "--set", "male.file=here.xlsx").out
        assert "Spend 0.3 on each male" in out
    assert "Move 4 males" in cli("solve", "folder/s.toml", "--set", "male.file=beside.csv").out
    assert tl.solve("folder/s.toml", male_value=[0]).n_males == 0


def test_noisy_data_is_offered_a_fit(cli):
    noisy = "spend,value\n1,0.5\n2,0.78\n3,0.75\n"
    with pytest.raises(tl.InputError, match=r"row 4: .* isotonic = true"):
        points(noisy)
    assert points(noisy, isotonic=True) == ([1, 2, 3], [0.5, 0.765, 0.765])
    repeated = tl.Table([3, 1, 2, 2], [0.3, 0.1, 0.8, 0.4], isotonic=True)
    np.testing.assert_allclose([repeated.spend, repeated.value], [[1, 2, 3], [0.1, 0.5, 0.5]])


def test_quoted_numbers_and_capitals(cli):
    text = SITE.read_text().replace('"saturating"', '"Saturating"').replace("= 12", '= "12"')
    Path("s.toml").write_text(f'method = "Exact"\nmin_males = " 0"\n{text}')
    assert tl.Study.from_file("s.toml").to_dict() == tl.Study.from_file(SITE).to_dict()
    assert study(phi=["1", 2], mu={"start": "1", "stop": "2.5", "num": "4"}).cells == 8


def test_a_tilde_is_the_home_folder_in_every_path(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    assert cli("init", "~/s").code == 0
    (home / "t.csv").write_text("phi,mu\n2,1\n")
    (home / "c.csv").write_text("spend,value\n0.2,1\n")
    one = "--set", "phi=2", "--set", "mu=1"
    for command in (
        ("run", "~/s.toml", "--out=~/m.zarr", "--set", "phi=[1, 2]", "--set", "mu=[1, 2]"),
        ("export", "~/m.zarr", "--out=~/m.csv"),
        ("plot", "~/m.zarr", "--x", "phi", "--y", "mu", "--out=~/p.png"),
        (
            "solve",
            "~/s.toml",
            "--scenarios=~/t.csv",
            "--out=~/o.xlsx",
            "--set",
            "male.file=~/c.csv",
        ),
        ("sensitivity", "~/s.toml", *one, "--out=~/local"),
        ("sensitivity", "~/m.zarr", "--out=~/shares"),
    ):
        assert cli(*command).code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert {"m.png", "m.csv", "p.png", "o.xlsx", "local"} <= {path.name for path in home.iterdir()}


@pytest.mark.parametrize("column", [[1, 2, 2], np.arange(1.0, 3001)])
def test_columns_taken_for_axes_point_to_the_way_on(column):
    table = pd.DataFrame(dict.fromkeys(["phi", "mu", "budget"], column))
    with pytest.raises(tl.InputError, match=r"solve_table.*scattered points"):
        tl.solve(MALE, FEMALE, **table)


@pytest.mark.parametrize("key", ["extras", "keep"])
def test_a_difference_is_named_as_it_was_typed(tmp_path, key):
    tl.run(study(), tmp_path)
    with pytest.raises(tl.InputError, match=f"different study: {key} is [^;]*here; choose"):
        tl.run(study(**{key: ["margin"]}), tmp_path)
