"""Sites and kinds as managers hold them, and what is refused."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, ROOT
from tests.workbooks import workbook

BULL = {"sex": "male", "available": 2, "returns": "saturating", "packaging": 100, "scale": 6}
COW = {"sex": "female", "available": 5, "returns": "step", "packaging": 150, "level": 1.5}
SITES = [
    {"site": "=North", "phi": 12, "mu": 3, "transport": 10, "max_animals": 4, "cow_level": 2},
    {"site": "007", "phi": 2, "mu": 1, "transport": 25},
]
KEYS = {"budget": 1200, "animals": {"bull": BULL | {"exponent": 1}, "cow": COW}, "sites": SITES}
SIGMOID = BULL | {"returns": "sigmoid", "offset": 0.1, "inflection": 200}
HERD = pd.DataFrame([COW | {"kind": "cow"}, COW | {"kind": "heifer"}])


def same_plan(keys, expected=KEYS):
    xr.testing.assert_allclose(tl.allocate(keys), tl.allocate(expected))


def with_site(**keys):
    return KEYS | {"sites": [SITES[0] | keys, SITES[1]]}


def test_tables_give_what_keys_do(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Reserves, 2026\n\nSite;Phi;Mu;Transport;Max animals;Cow level;Warden\n"
        "=North;12;3;R 10,00;4;2;A\n007;2;1;R 25,00;;;B\nTotal;14;4;;;;\n"
    )
    kinds = [["Kind", "Sex", "Available", "Returns", "Packaging", "Scale", "Exponent", "Level"]]
    kinds += [
        ["bull", "M", 2, "Saturating", 100, 6, 1],
        ["cow", "f", 5, "step", 150, *[None] * 2, 1.5],
    ]
    (tmp_path / "k.xlsx").write_bytes(workbook(kinds=kinds))
    (tmp_path / "p.toml").write_text('budget = 1200\nsites = "s.csv"\nanimals = "k.xlsx"\n')
    with pytest.warns(tl.TranslocatorWarning, match="total"):
        study = tl.Study.from_file(tmp_path / "p.toml")
    same_plan(study)
    assert "left alone 'Warden'" in tl.allocate(study).notes
    same_plan(json.loads(json.dumps(study.to_dict())))
    same_plan(KEYS | {"sites": pd.DataFrame(SITES)})


def test_names_come_from_any_column_of_text_and_a_curves_file_lies_beside_its_table(cli):
    Path("field").mkdir()
    Path("field/cow.csv").write_text("spend,value\n100,1\n200,3\n")
    Path("field/kinds.csv").write_text("sex,stage,returns,available,file\nf,cow,table,2,cow.csv\n")
    Path("sites.csv").write_text("phi,reserve,mu,priority\n1,Hill,1,1\n1,Vale,1,2\n")
    plan = tl.allocate({"budget": 400, "animals": "field/kinds.csv", "sites": "sites.csv"})
    assert plan.moved.to_series().to_dict() == {("Hill", "cow"): 0, ("Vale", "cow"): 2}
    assert float(plan.value) == pytest.approx(2 * 2 * 3)


def test_a_blank_cost_takes_the_studys_with_a_warning():
    sites = pd.DataFrame(SITES).assign(transport=[None, 25])
    with pytest.warns(tl.TranslocatorWarning, match="transport is blank for the site =North"):
        study = tl.Study(**KEYS | {"sites": sites, "transport": 10})
    same_plan(study)


def test_a_default_that_every_site_replaces_is_pointed_out():
    with pytest.warns(tl.TranslocatorWarning, match="every site has its own phi"):
        study = tl.Study(**KEYS, phi=99)
    same_plan(study)


def test_rows_of_individuals_are_one_animal_each():
    table = pd.DataFrame({"animal": ["Ada", "Bea"], "sex": "female", "returns": "step"})
    table = table.assign(packaging=1, level=[1, 2])
    keys = {"budget": 9, "sites": [{"phi": 1, "mu": 1}]}
    assert tl.allocate(keys | {"animals": table}).moved.values.tolist() == [[1, 1]]
    with pytest.warns(tl.TranslocatorWarning, match="unlimited"):
        tl.Study(**keys, animals=table.rename(columns={"animal": "name"}))


def test_any_number_can_follow_variables_and_the_sites_columns():
    sites = [SITES[0] | {"km": 4, "phi": "4 * mu"}, SITES[1] | {"km": 10}]
    sites = [{key: value for key, value in site.items() if key != "transport"} for site in sites]
    variables = {"rate": 2.5, "herd": 50}
    same_plan(
        KEYS
        | {
            "sites": sites,
            "transport": "rate * km",
            "variables": variables,
            "cow_available": "0.1 * herd",
        }
    )
    # A curve that is tied to another follows it at each site.
    tied = with_site(bull_packaging=40) | {"cow_packaging": "1.5 * bull_packaging"}
    same_plan(tied, with_site(bull_packaging=40, cow_packaging=60))
    # A variable may have the name of a site's key.
    shared = with_site(transport="transport") | {"variables": {"transport": 10}}
    same_plan(shared)


def test_overrides_reach_kinds_and_sites():
    study = tl.Study(**KEYS).to_dict()
    same_plan(
        study | {"phi_North": 30, "animals.bull.scale": 5}, with_site(phi=30) | {"bull_scale": 5}
    )
    changed = tl.Study.from_file(
        ROOT / "sweeps/caribou.toml", {"rate": [5, 15], "mu_Takla": [1, 2, 3]}
    )
    assert changed.sizes == {"rate": 2, "mu_Takla": 3}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (with_site(site="007 "), "repeats"),
        (with_site(calf_scale=3), "at =North: unknown key 'calf_scale'"),
        (KEYS | {"sites": pd.DataFrame(SITES).assign(calf_scale=2)}, "calf_scale.*bull, cow"),
        (KEYS | {"sites": pd.DataFrame(SITES).assign(site="A")}, "own name"),
        (KEYS | {"animals": {"cow": COW, "Cow": COW}}, "repeats"),
        (KEYS | {"animals": {"cow": COW | {"sex": "cow"}}}, "cow.sex"),
        (KEYS | {"male": MALE}, "either"),
        (KEYS | {"sites": []}, "0 sites"),
        (KEYS | {"sites": [{"phi": 1, "mu": 1}] * 20_001}, "limit is 20,000"),
        (KEYS | {"animals": {f"k{i}": COW for i in range(201)}}, "limit is 200"),
        (KEYS | {"model": 3}, "1 or 2"),
        (KEYS | {"split": "any"}, "split"),
        (KEYS | {"budget": "100 * phi"}, "whole programme"),
        (KEYS | {"sites": [{"site": "A", "phi": 1}]}, "mu is missing for the site A"),
        (KEYS | {"cow_available": 1.5}, "whole number"),
        (with_site(phi=-1), "at =North, phi = -1"),
        (with_site(mu=0) | {"model": 2}, "at =North, mu = 0"),
        ({"female": tl.Step(1e-9, 1), "sites": [{"phi": 1, "mu": 1}]}, "over 100,000"),
        (with_site(min_males=3), "min_males at =North asks for 3 males, but only 2 are available"),
        (with_site(min_males=2, min_females=3), r"at =North.*max_animals = 4"),
        (with_site(min_females=2, max_females=1), r"min_females \(2\).*max_females = 1"),
        (KEYS | {"min_females": 5, "budget": 700}, "cost at least 800.*funds of 700"),
        (with_site(min_females=4) | {"budget": 600}, "cost at least 640.*funds of 600"),
        (KEYS | {"sites": ["North", "South"]}, "a table of keys for each site"),
        (KEYS | {"sites": {"phi": [1, 2], "mu": [1]}}, "equally long"),
        (KEYS | {"sites": {"file": "s.csv", "sheets": "a"}}, "did you mean 'sheet'"),
        (KEYS | {"animals": {"cow": 5}}, "cow = 5 .* a sex and a curve"),
        (KEYS | {"animals": HERD.drop(columns="sex")}, "needs a column 'sex'"),
        (KEYS | {"animals": HERD.assign(returns=["step", "stpe"])}, "row .*did you mean 'step'"),
        (
            with_site(bull_packaging=300) | {"animals": {"bull": SIGMOID, "cow": COW}},
            "at =North, bull_inflection must be above bull_packaging",
        ),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(tl.InputError, match=words):
        tl.allocate(keys)


def test_allocate_refuses_a_study_of_one_site():
    with pytest.raises(tl.InputError, match="no sites"):
        tl.allocate(tl.Study(MALE, FEMALE, phi=1, mu=1))
