import json

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.processes import LONG_STUDY
from tests.support import FEMALE, study, uniform

CURVE = {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1}
CUBE = {"phi": [1, 2], "mu": [1, 2], "budget": [1, 2]}
PLOT = {"x": "phi", "y": "mu"}


def test_typed_decimals_come_out_exact():
    axes = study(
        phi={"start": 0, "stop": 6, "step": 0.1},
        mu={"start": 0.001, "stop": 10, "num": 5, "log": True},
    ).axes
    assert axes["phi"].tolist() == [float(f"{i // 10}.{i % 10}") for i in range(61)]
    assert axes["mu"].tolist() == [0.001, 0.01, 0.1, 1, 10]


def test_a_study_survives_json():
    first = study(male=tl.Table([0.1, 0.2], [1, 3]), phi=[1, 2], mu=uniform(1, 2), keep=["margin"])
    assert tl.Study(**json.loads(json.dumps(first.to_dict()))).to_dict() == first.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_study_file_as_any_editor_saves_it(tmp_path, long_study, encoding, line_end):
    path = tmp_path / "study.toml"
    path.write_bytes(f"# café{LONG_STUDY}".replace("\n", line_end).encode(encoding))
    assert tl.Study.from_file(path).to_dict() == tl.Study.from_file(long_study).to_dict()


def test_a_table_comes_from_a_file_beside_the_study(tmp_path):
    (tmp_path / "males.csv").write_text("Field data\n\nSpend ;VALUE\n0,1;1\n0,25;3,5\n")
    before, _, after = LONG_STUDY.partition("[male]")
    male = '[male]\nreturns = "table"\nfile = "males.csv"\n[female]'
    (tmp_path / "study.toml").write_text(before + male + after.partition("[female]")[2])
    found = tl.Study.from_file(tmp_path / "study.toml").to_dict()["male"]
    assert (found["spend"], found["value"]) == ([0.1, 0.25], [1, 3.5])
    (tmp_path / "males.csv").write_text("spend,value\n0.1,2\n\n0.2,1\n")
    with pytest.raises(ValueError, match=r"males\.csv, row 4: value = 1 is below"):
        tl.Study.from_file(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("belief", "mean"),
    [
        ({"distribution": "uniform"}, 5),
        ({"distribution": "integers"}, 5),
        ({"distribution": "loguniform"}, 6 / np.log(4)),
        ({"distribution": "triangular", "mode": 3}, 13 / 3),
        ({"distribution": "pert", "mode": 3}, 22 / 6),
        ({"distribution": "normal", "mean": 2, "sd": 1}, 2 + np.sqrt(2 / np.pi)),
    ],
)
def test_a_distribution_has_its_mean_and_range(belief, mean):
    phi = study(phi=belief | {"low": 2, "high": 8}).uncertain["phi"]
    assert phi.quantile((np.arange(7000) + 0.5) / 7000).mean() == pytest.approx(mean, abs=1e-3)
    assert phi.quantile(np.array([0.0, 1.0])) == pytest.approx([2, 8])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"budjet": 1}, r"unknown key 'budjet' \(did you mean 'budget'"),
        ({"male": CURVE | {"scael": 1}}, r"key in \[male\] 'scael' \(did you mean 'scale'"),
        ({"male": {"returns": "step", "packaging": 0.1}}, r"male\.level is missing"),
        ({"male": CURVE | {"returns": "logistic"}}, "'logistic'.*allowed: step, linear"),
        ({"male": CURVE | {"packaging": [0.1, -1]}}, "male_packaging = -1"),
        ({"male": CURVE | {"packaging": [0.1, 0]}}, "male_packaging = 0 .* unbounded"),
        ({"phi": []}, "phi is empty"),
        ({"phi": xr.DataArray([1, 2], dims="site")}, "use solve for scattered points"),
        ({"phi": [1, 1]}, "duplicate 1"),
        ({"phi": {"start": 1, "stop": 1, "num": 3}}, "duplicate 1"),
        ({"phi": {"start": 5, "stop": 1, "num": 3}}, "phi is reversed"),
        ({"phi": {"start": 0, "stop": 1, "num": 0}}, r"phi\.num = 0"),
        ({"phi": {"start": 0, "stop": 1, "num": 3, "log": True}}, "log axis"),
        ({"phi": {"start": 0, "stop": 1, "step": 0.3}}, r"use stop = 0\.9"),
        ({"phi": {"start": 0, "stop": 1}}, "one of num and step"),
        ({"max_males": {"start": 0, "stop": 1, "num": 3}}, r"max_males = 0\.5"),
        ({"phi": uniform(2, 1)}, r"phi\.low = 2"),
        ({"max_males": uniform(1, 2)}, "'integers' for a count"),
        ({"keep": ["values"]}, "did you mean 'value'"),
        ({"phi": [1, 2], "plot": [{"x": "phi", "y": "mu"}]}, r"axis in \[\[plot\]\] 'mu'"),
        ({"female": FEMALE, "block_cells": 0}, "block_cells = 0"),
        ({"phi": {"start": 0, "stop": 1, "nun": 3}}, r"key in phi 'nun' \(did you mean 'num'"),
        ({"phi": {"start": 1, "stop": 9, "num": 3, "log": "no"}}, r"phi\.log = 'no'"),
        ({"phi": {"start": 1, "stop": 9, "step": 2, "log": True}}, "num on a log axis"),
        ({"phi": {"start": 0, "stop": 1, "step": 0}}, r"phi\.step = 0 .* above 0"),
        ({"phi": {"start": 0, "stop": 1, "step": 1e-12}}, r"phi\.step = 1e-12 .* at most"),
        ({"male": {"packaging": 0.1}}, r"\[male\] needs returns"),
        ({"male": {"returns": "table", "file": "a.csv", "spend": [1]}}, "or else spend and value"),
        (
            {"male": {"returns": "table", "spend": [1], "value": [1], "sheet": "a"}},
            r"male\.file is not given",
        ),
        (CUBE | {"plot": PLOT}, r"use \[\[plot\]\] tables"),
        (CUBE | {"plot": [PLOT | {"facets": "budget"}]}, "did you mean 'facet'"),
        (CUBE | {"plot": [{"x": "phi"}]}, "give x and y"),
        (CUBE | {"plot": [PLOT]}, "leaves out the axis budget"),
        (CUBE | {"plot": [PLOT | {"facet": "mu"}]}, "repeats the axis mu"),
        (CUBE | {"plot": [PLOT | {"at": "budget=1"}]}, r"plot\.at = 'budget=1'"),
        (CUBE | {"plot": [PLOT | {"at": {"budget": 3}}]}, "budget = 3 is not on its axis"),
    ],
)
def test_a_bad_study_is_refused(keys, message):
    with pytest.raises(tl.InputError, match=message):
        study(**keys)
