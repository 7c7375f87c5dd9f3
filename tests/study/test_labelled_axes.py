"""Axes that are not numbers: the model, rival curves, and the rows of a table."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, assert_same_maps, family, study, uniform

CURVES = {
    "=diminishing": {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1},
    "all or nothing": {"returns": "step", "packaging": 0.2, "level": 3},
    "2024": {"returns": "table", "spend": [0.1, 0.3], "value": [1, 4]},
}
RIVALS = [{"name": name} | curve for name, curve in CURVES.items()]
SITES = "Site,Cows,mu,max_males,model\nNorth,24,5,,1\n007,3,1,1,2\nÉtang,12,9,2,3\n"


def test_each_cell_is_solved_with_its_own_model_and_curves(tmp_path):
    keys = study(
        male=RIVALS, female=[FEMALE, tl.Linear(0.1, 3)], model=[3, 1], phi=range(14), block_cells=20
    )
    maps = tl.solve(keys)
    assert maps.value.dims == ("model", "male_curve", "female_curve", "phi")
    females = {"saturating": FEMALE, "linear": tl.Linear(0.1, 3)}
    for model, male, female in itertools.product([3, 1], CURVES, females):
        alone = tl.solve(family(CURVES[male]), females[female], phi=range(14), mu=5, model=model)
        assert_same_maps(
            maps.sel(model=model, male_curve=male, female_curve=female, drop=True), alone
        )
    assert_same_maps(tl.run(keys, tmp_path), maps)
    assert_same_maps(xr.open_zarr(tmp_path), maps)
    assert tl.Study(**json.loads(json.dumps(keys.to_dict()))).to_dict() == keys.to_dict()
    assert not {"model", "male"} & json.loads(maps.attrs["scenario"]).keys()


def test_they_are_selected_and_faceted_by_label(cli):
    tl.run(study(male=RIVALS, model=[1, 2], phi=range(14), mu=[1, 5]), "m.zarr")
    figure = tl.plot.phase("m.zarr", "phi", "mu", facet="male_curve", at={"model": 2})
    assert [ax.get_title() for ax in figure.axes] == [f"male curve = {name}" for name in CURVES]
    assert cli("export", "m.zarr", "--out", "a.csv", "--at", "male_curve=2024").code == 0
    assert cli("export", "m.zarr", "--out", "b.csv", "--at", "model=2").code == 0
    assert pd.read_csv("b.csv").male_curve[0] == "'=diminishing"
    borders = tl.boundaries("m.zarr", "phi", at={"male_curve": "all or nothing", "model": 1})
    alone = tl.boundaries(study(male=CURVES["all or nothing"], phi=range(14), mu=[1, 5]), "phi")
    np.testing.assert_array_equal(borders.phi, alone.phi)
    assert set(tl.boundaries("m.zarr", "phi").male_curve.values) == set(CURVES)
    assert tl.recommend(study(male=RIVALS), male_curve="2024").male_spend == 0.3
    assert "male_curve" in tl.variance_shares("m.zarr").parameter
    slopes = tl.elasticities(study(male=RIVALS)).sel(parameter="male_level")
    assert slopes.notnull().values.tolist() == [False, True, False]


def test_the_rows_of_a_table(cli):
    Path("sites.csv").write_text(SITES, "utf-8")
    keys = study(scenarios="sites.csv", phi={"column": "Cows"}, budget=[1, 2])
    maps = tl.run(keys, "m.zarr").compute()
    assert maps.scenario.values.tolist() == ["North", "007", "Étang"]
    rows = tl.solve_table(study(), "sites.csv", columns={"Cows": "phi"}, overrides={"budget": 2})
    assert maps.value.sel(budget=2).values.tolist() == rows.value.tolist()
    Path("sites.csv").unlink()
    assert tl.boundaries("m.zarr", "budget").sizes["point"] > 0
    assert tl.solve(keys, scenario="007", budget=2).value == rows.value[1]
    assert tl.solve(keys, scenario="North", budget=1, phi=12).value == tl.solve(study()).value


def test_a_column_may_give_a_variable_that_is_not_declared():
    table = pd.DataFrame({"herd": [17, 34]}, index=["A", "B"])
    maps = tl.solve(study(scenarios=table, phi="herd - mu"))
    assert maps.value.sel(scenario="A") == tl.solve(study()).value


def test_weighted_curves_are_an_uncertain_input():
    rivals = [CURVES["=diminishing"] | {"scale": uniform(4, 8)}, *list(CURVES.values())[1:]]
    weighted = [
        {"name": n, "weight": w} | c for n, w, c in zip("abc", (2, 1, 1), rivals, strict=True)
    ]
    drawn = tl.sample(study(male=weighted), 64)
    assert drawn.male_curve.to_series().value_counts().to_dict() == {"a": 32, "b": 16, "c": 16}
    for draw in range(8):
        one = drawn.isel(draw=draw)
        curve = rivals["abc".index(one.male_curve.item())]
        curve = curve | ({"scale": float(one.male_scale_a)} if one.male_curve == "a" else {})
        assert one.value == tl.solve(study(male=curve)).value
    with pytest.raises(tl.InputError, match="sample, sobol or decide"):
        tl.solve(study(male=weighted))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": [1, 4]}, "model = 4"),
        ({"model": [0, 1]}, "1, 2 or 3"),
        ({"model": [1, 3], "split": "any"}, "does not go with model = 3"),
        ({"male": [RIVALS[0], RIVALS[0]]}, "give each a name"),
        ({"male": [RIVALS[0] | {"weight": 1}, RIVALS[1]]}, "on every"),
        ({"male": [RIVALS[0] | {"packaging": [0.1, 0.2]}, RIVALS[1]]}, "the same points"),
        ({"male": RIVALS, "mu": "male_level"}, "unknown name 'male_level'"),
        ({"scenarios": {"site": ["A", "A"], "phi": [1, 2]}}, "'A' is also in row"),
        ({"scenarios": {"site": ["A", "B"], "phi": [1, -2]}}, "phi = -2"),
        ({"male": RIVALS, "phi": [1, 2], "plot": [{"x": "male_curve", "y": "phi"}]}, "the facet"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(tl.InputError, match=message):
        study(**keys)


def test_a_column_chooses_each_rows_curve():
    names = ["all or nothing", "=diminishing"]
    table = pd.DataFrame({"site": ["A", "B"], "phi": [12, 13], "male_curve": names})
    expected = [
        float(tl.solve(family(CURVES[name]), FEMALE, phi=phi, mu=5).value)
        for name, phi in zip(names, table.phi, strict=True)
    ]
    rows = tl.solve_table(study(male=RIVALS), table)
    assert (rows.value.tolist(), rows.male_curve.tolist()) == (expected, names)
    keys = study(male=RIVALS, scenarios=table).to_dict()
    assert tl.solve(tl.Study(**keys)).value.values.tolist() == expected
    with pytest.raises(tl.InputError, match=r"row 1.*'other'"):
        tl.solve_table(study(male=RIVALS), table.assign(male_curve=[names[0], "other"]))


def test_one_rivals_parameter_can_be_set_by_its_own_name():
    table = pd.DataFrame({"male_curve": ["=diminishing", "2024"]})
    rivals = study(male=RIVALS, phi=12)
    changed = tl.solve_table(rivals, table, overrides={"male_scale_diminishing": 60})
    assert (changed.value > tl.solve_table(rivals, table).value).tolist() == [True, False]


def test_no_variable_can_take_the_name_of_a_result():
    uncertain = study(phi=uniform(0, 30), mu=uniform(4, 6), budget=[1, 2])
    results = [
        tl.decide(uncertain, samples=64),
        tl.sobol(uncertain, samples=64, second_order=True),
        tl.shapley(uncertain, samples=64),
    ]
    results += [tl.stability(study(phi=12)), tl.decide(study(phi=uniform(0, 30)), samples=64)]
    for name in {name for result in results for name in result.variables} - {"budget"}:
        with pytest.raises(tl.InputError, match="needs another name"):
            study(phi=f"1 + 0 * {name}", variables={name: [1, 2]})
