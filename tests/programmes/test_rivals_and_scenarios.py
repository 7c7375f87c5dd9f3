"""Rival curves and a table of scenarios, in a programme."""

import json

import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import uniform

SMOOTH = {"returns": "saturating", "packaging": 100, "scale": 6, "exponent": 1}
SET_COST = {"returns": "step", "packaging": 180, "level": 3}
COW = {"sex": "female", "available": 5, "returns": "step", "packaging": 150, "level": 1.5}
BULL = {"sex": "male", "available": 3}
RIVALS = {"smooth": SMOOTH, "set cost": SET_COST}
SITES = [
    {"site": "North", "phi": 12, "mu": 3, "bull_packaging": 120, "distance": 10},
    {"site": "South", "phi": 9, "mu": 1, "distance": 40},
]


def programme(bull, **keys):
    animals = {"bull": bull, "cow": COW}
    return {"budget": 1200, "animals": animals, "sites": SITES, "transport": "distance"} | keys


def rivals(**keys):
    first, second = ({"name": name} | curve | keys for name, curve in RIVALS.items())
    return [BULL | first, second]


def assert_same_plans(result, keys):
    xr.testing.assert_equal(result.reset_coords(drop=True), tl.allocate(keys))


def test_rival_curves_are_an_axis():
    keys = programme(rivals(), budget=[700, 1200])
    both = tl.allocate(keys)
    assert both.value.dims == ("bull_curve", "budget")
    assert (both.value[0] != both.value[1]).all()
    for name, curve in RIVALS.items():
        alone = programme(BULL | curve, budget=[700, 1200])
        assert_same_plans(both.sel(bull_curve=name), alone)
        assert_same_plans(tl.allocate(keys, bull_curve=name).squeeze("bull_curve"), alone)


def test_the_male_and_female_tables_take_rivals_too():
    sites = [{"site": "North", "phi": 12, "mu": 3}, {"site": "South", "phi": 9, "mu": 1}]
    keys = {"female": SET_COST, "sites": sites, "budget": 900, "max_males": 2}
    both = tl.solve(keys | {"male": [SMOOTH, SET_COST]}, male_scale_South=2, male_level=4)
    alone = [sites[0], sites[1] | {"male_scale": 2}]
    assert_same_plans(both.sel(male_curve="saturating"), keys | {"male": SMOOTH, "sites": alone})
    assert_same_plans(both.sel(male_curve="step"), keys | {"male": SET_COST | {"level": 4}})


def test_weighted_rivals_are_an_uncertain_input_with_parameters_of_their_own():
    curves = rivals(weight=1)
    curves[1]["packaging"] = uniform(150, 250)
    drawn = tl.sample(programme(curves), 8)
    assert set(drawn.bull_curve.values) == set(RIVALS)
    for draw in (drawn.isel(draw=i) for i in range(8)):
        curve = RIVALS[draw.bull_curve.item()]
        if curve is SET_COST:
            curve = curve | {"packaging": draw.bull_packaging_set_cost.item()}
        assert draw.value == tl.allocate(programme(BULL | curve)).value
    indices = tl.sobol(programme(curves), samples=32).total_order.sel(output="value")
    assert indices.idxmax().item() == "bull_curve"


SCENARIOS = pd.DataFrame(
    {
        "scenario": ["lean", "rich", "far"],
        "budget": [700, 1500, 1200],
        "model": [1, 2, 1],
        "bull_curve": ["smooth", "set cost", "smooth"],
        "cow_level": [1.5, 1, 2.5],
        "cow_available": [1, None, 4],
        "phi_South": [9, 2, 14],
        "distance_North": [10, 0, 90],
        "rate": [1, 2, 3],
    }
)


def test_each_scenario_gives_what_its_overrides_do(tmp_path):
    SCENARIOS.to_csv(tmp_path / "rows.csv", index=False)
    keys = programme(rivals(), transport="rate * distance")
    study = tl.Study(**keys, scenarios=tmp_path / "rows.csv")
    assert study.sizes == {"scenario": 3}
    plans = tl.run(study, tmp_path / "a.zarr").compute()
    for row in SCENARIOS.to_dict("records"):
        name, row["variables"] = row.pop("scenario"), {"rate": row.pop("rate")}
        row["cow_available"] = row["cow_available"] if row["cow_available"] > 0 else 10**6
        alone = tl.allocate(keys, **row).squeeze("bull_curve", drop=True)
        xr.testing.assert_equal(plans.sel(scenario=name, drop=True), alone)

    recorded = tl.Study(**json.loads(json.dumps(study.to_dict())))
    assert tl.estimate(recorded, tmp_path / "a.zarr").blocks_to_compute == 0
    xr.testing.assert_equal(tl.solve(study, scenario="far"), plans.sel(scenario=["far"]))
    cheaper = tl.solve(study, budget=700).value
    assert cheaper[0] == plans.value[0]
    assert (cheaper[1:] < plans.value[1:]).all()


def test_a_store_tells_rivals_apart(tmp_path):
    tl.run(programme(rivals()), tmp_path)
    with pytest.raises(tl.InputError, match=r"bull_level of 'set cost' is 3\.0 in the store"):
        tl.run(programme(rivals()), tmp_path, bull_level=4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (programme([BULL | SMOOTH, SET_COST | {"available": 2}]), "bull.available"),
        (programme([SMOOTH, SET_COST]), "bull.sex"),
        (programme([BULL | SMOOTH, SMOOTH]), "two .* curves are called 'saturating'"),
        (programme(rivals(), bull_curve="steep"), "unknown bull_curve 'steep'"),
        (programme(rivals(), priority="bull_level"), "unknown name 'bull_level'"),
        (programme(rivals(), scenarios={"scenario": ["a"], "bugdet": [3]}), "close to 'budget'"),
        (programme(rivals(), scenarios={"scenario": ["a"], "model": [3]}), "1 or 2"),
    ],
)
def test_bad_rivals_and_scenarios_are_refused(keys, message):
    with pytest.raises(tl.InputError, match=message):
        tl.Study(**keys)


def test_a_weighted_curve_that_is_chosen_by_itself_is_certain():
    chosen = tl.solve(programme(rivals(weight=1)), bull_curve="set cost")
    assert_same_plans(chosen.squeeze("bull_curve"), programme(BULL | SET_COST))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"samples": 8}, "samples is an argument of allocate"),
        ({"split": "any"}, "split = 'any' is for a study of one site"),
        ({"distance": 5}, r"not declared in \[variables\]; set a site's, as distance_North"),
        ({"phi_Nort": 3}, "did you mean 'phi_North'"),
        ({"bull_curves": "smooth"}, "did you mean 'bull_curve'"),
    ],
)
def test_a_key_that_sets_nothing_is_explained(mistake, message):
    with pytest.raises(tl.InputError, match=message):
        tl.solve(programme(rivals()), **mistake)
