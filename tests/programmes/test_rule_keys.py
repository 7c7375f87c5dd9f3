"""Reading donors, founders and locks from keys and files, and the starter programme."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import translocator as tl
from tests.programmes.test_planners_rules import COW, HERD
from translocator.advice.programmes import appraise as appraising
from translocator.report.answers.programme_report import appraisal_answer
from translocator.study.study import programme_of


def programme(keys):
    return programme_of(tl.Study(**keys)).programme({})


@pytest.fixture
def with_columns(tmp_path):
    """Return HERD with its sites in a CSV that has these further columns, each with its header."""

    def call(*columns, **options):
        cells = [column.split(",") for column in ("site,A,B,C", "phi,1,2,3", "mu,1,1,1", *columns)]
        lines = map(",".join, zip(*cells, strict=True))
        (path := tmp_path / "sites.csv").write_text("\n".join(lines), "utf-8")
        return HERD | {"sites": {"file": path} | options}

    return call


@pytest.mark.parametrize(
    "columns",
    [
        ["include,yes,No,"],
        ["Include?,TRUE,FALSE,"],
        ["included,1,0, "],
        ["locked_in,1,0,0", "locked_out,0,1,0"],
        ["Locked in,x,,", "Locked-out,,x,"],
        ["include,y,,", "locked_out,no,yes,no", "locked_in,yes,,"],
    ],
)
def test_a_file_says_which_sites_are_in_and_out(with_columns, columns):
    sites = tl.Study(**with_columns(*columns)).to_dict()["sites"]
    assert [site.get("include") for site in sites] == [True, False, None]


def test_a_dataframe_and_a_workbook_may_hold_booleans_and_blanks(tmp_path):
    frame = pd.DataFrame({"site": list("ABC"), "phi": 1, "mu": 1, "include": [True, False, None]})
    frame.to_excel(path := tmp_path / "s.xlsx", index=False)
    numbers = frame.assign(include=[1, 0, np.nan])
    for sites in (frame, path, numbers, numbers.to_dict("records"), frame.to_dict("list")):
        included = programme(HERD | {"sites": sites}).at_site["include"]
        np.testing.assert_equal(included, [1, 0, np.nan])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["include,yes,maybe,"], "row 3.*include = 'maybe' is not allowed; use yes or no"),
        (["include,1,2,0"], "include = '2' is not allowed"),
        (["locked_in,0,1,0", "locked_out,0,1,0"], "locked_out and locked_in say opposite .* of B"),
        (["include,no,,", "locked_in,yes,,"], "locked_in and include say opposite things of A"),
        (["min_founders,1,2.5,"], "min_founders = 2.5 is not allowed"),
        (["min_founder,1,2,3"], "close to 'min_founders'"),
        (["Zoo_transport,1,2,3"], "is the transport of no kind or donor; the study has bull_tr"),
        (["Park_transport,1,-2,3"], "Park_transport = -2 is not allowed"),
    ],
)
def test_a_column_that_cannot_be_honoured_is_refused(with_columns, columns, words):
    with pytest.raises(tl.InputError, match=words):
        tl.Study(**with_columns(*columns))


def test_the_transports_of_a_site_a_kind_and_a_donor_add_up(with_columns):
    keys = with_columns("Park transport (R),10,20,30", "transport,1,2,3", "km,5,6,7")
    transport = programme(keys | {"cow_transport": "100 * km", "Ranch_transport_B": 7}).transport
    assert transport.tolist() == [[11, 511, 1], [22, 622, 9], [33, 733, 3]]
    with pytest.warns(tl.TranslocatorWarning, match="Park_transport is blank for the site B"):
        tl.Study(**with_columns("Park_transport,1,,3"))


def test_founders_have_a_default_which_a_site_may_replace(with_columns):
    keys = with_columns("Min founders,,0,20") | {"min_founders": "0.07 * budget"}
    assert programme(keys).fewest_if_used.tolist() == [7, 1, 20]


def test_a_file_of_kinds_names_their_donors(tmp_path):
    (path := tmp_path / "kinds.csv").write_text(
        "kind,sex,returns,packaging,level,available,Donor\n"
        "a,f,step,1,1,9,Great Park\nb,f,step,1,1,9,great park\n"
        "c,f,step,1,1,9,\nd,f,step,1,1,9,007\n"
    )
    keys = HERD | {"animals": path, "donors": {"Great Park": {"available": 3}, "007": {}}}
    donors = programme(keys | {"donors.Great Park.available": 2}).donors
    assert [(name, kinds.tolist(), most) for name, kinds, most in donors] == [
        ("Great Park", [True, True, False, False], 2),
        ("007", [False, False, False, True], np.inf),
    ]


def test_the_two_sexes_may_have_a_donor_that_only_its_limit_declares():
    curve = {key: value for key, value in COW.items() if key != "sex"} | {"level": 1}
    keys = {"male": curve | {"donor": "Park"}, "female": curve, "sites": HERD["sites"]}
    assert tl.allocate(keys, budget=100, female_donor="Park", Park_available=3).moved.sum() == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cow_donor": "Prak"}, r"kind cow: unknown donor 'Prak' \(did you mean 'Park'"),
        ({"donors": {"Park": 5}}, "a table for each donor"),
        ({"donors": {"Park": {"availble": 5}}}, "did you mean 'available'"),
        ({"donors": HERD["donors"] | {"Cow": {}}}, "the donor 'Cow' has the name of a kind"),
        ({"donors": HERD["donors"] | {"park": {}}}, "the donor 'park' repeats 'Park'"),
        ({"Park_available": 2.5}, "Park_available = 2.5 is not allowed"),
        ({"Park_available": "phi"}, "Park_available is for the whole programme"),
        ({"max_sites": -1}, "max_sites = -1 is not allowed"),
        ({"include": True}, "include is a key of one site; give it there, or as include_Hill"),
        ({"include_Hill": "maybe"}, "at Hill, include = 'maybe' is not allowed; use true or false"),
        ({"sites": [{"locked_out": True}]}, "as a key, write include = false"),
        ({"include_Hill": 2}, "at Hill, include = 2 is not allowed"),
        ({"Park_transport_Hill": "1 - budget"}, "at Hill, Park_transport = -99 is not allowed"),
        (
            {"sites": [{"site": "Park", "phi": 1, "mu": 1}], "Park_transport": 3},
            "could be for the site 'Park' or for the animals of that name",
        ),
    ],
)
def test_a_bad_key_is_refused_by_name(change, words):
    with pytest.raises(tl.InputError, match=words):
        tl.Study(**HERD | change)


def test_a_donor_with_no_kinds_is_pointed_out():
    with pytest.warns(tl.TranslocatorWarning, match="no kind comes from the donor Ranch"):
        tl.Study(**HERD, calf_donor="Park")


@pytest.mark.parametrize("name", ["max_sites", "min_animals", "min_founders", "cow_transport"])
def test_a_variable_with_the_name_of_a_rule_is_no_rule(name):
    keys = HERD | {
        "variables": {name: 1 if name == "max_sites" else 50},
        "fixed_cost": f"0 * {name}",
    }
    assert tl.allocate(keys).value == tl.allocate(HERD).value


def test_the_starter_programme_works_as_written_and_its_workbook_adds_up(cli):
    assert "allocate 'my rhino.toml'" in cli("init", "my rhino", "--programme").out.replace(
        '"', "'"
    )
    ended = cli("allocate", "my rhino.toml", "--out", "plan.xlsx")
    assert (ended.code, "warning" in ended.err) == (0, False), ended.err
    assert "at least 20 founders at New reserve, or none" in ended.out
    book = openpyxl.load_workbook("plan.xlsx")
    assert (book.sheetnames[:2], book.sheetnames[-1]) == (["Summary", "Plan"], "Inputs")
    assert book["Summary"]["A1"].value == "Rhino range expansion"
    total = next(row for row in book["Summary"].values if row[0] == "total")[5]
    sheets = pd.read_excel("plan.xlsx", None)
    assert f"It spends R {total:,.2f} of R 7,000,000." in ended.out
    assert sheets["Plan"]["cost (R)"].sum() == pytest.approx(total, abs=1e-6)
    assert sheets["Sites"]["all costs (R)"].sum() == pytest.approx(total, abs=1e-6)
    assert sheets["Donors"]["one more would add (calves)"].gt(0).all()
    assert sheets["Rules"].set_index("key").iloc[:, -1]["min_founders_New_reserve"] > 0
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    assert not any(0 < abs(cell) < 1e-4 for cell in cells if isinstance(cell, float))
    ended = cli("allocate", "my rhino.toml", "--json", "--set", "include_Thornveld=''")
    assert "include_Thornveld" not in json.loads(ended.out)["rule"]


@pytest.mark.parametrize("currency", ["thousand rand", "€", "goats"])
def test_a_workbook_in_any_currency_reads_back_as_a_plan(cli, currency):
    cli("init", "--programme")
    study = "allocate", "study.toml", "--set", f"currency='{currency}'", "--no-what-ifs"
    assert cli(*study, "--out", "plan.xlsx").code == 0
    ended = cli(*study, "--plan", "plan.xlsx")
    assert ("(as good)" in " ".join(ended.out.split()), "warning" in ended.err) == (True, False)
    assert "gives no spends" not in ended.out


def test_an_export_keeps_what_rules_cost_and_reads_back_as_a_plan(tmp_path):
    answer = tl.appraise(keys := HERD | {"Park_transport": 1})
    tl.export(answer, path := tmp_path / "answer.csv")
    assert set(pd.read_csv(path)["rule_cost_max_animals_Hill"]) == {1.5}
    assert tl.evaluate(keys, plan=path) == answer.value
    tl.export(answer[["rule_cost"]], path := tmp_path / "rules.csv")
    assert pd.read_csv(path)["rule"].tolist() == answer.rule.values.tolist()


def test_a_labelled_programme_takes_scenarios_and_overrides_together():
    rows = {"scenario": ["none", "all"], "Ranch_available": [0, 3]}
    study = tl.Study(**HERD, title="Herds", currency="R", scenarios=rows)
    assert tl.allocate(study, include_Vale="no").value.values.tolist() == [26, 35]


@pytest.mark.parametrize("existing", ["study.toml", "study_sites.xlsx"])
def test_the_starter_replaces_neither_file(cli, existing):
    Path(existing).write_text("mine")
    ended = cli("init", "--programme")
    assert (ended.code, f"{existing} exists already" in ended.err) == (2, True)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(existing, "mine")]


def test_a_search_that_stalls_says_how_close_its_plan_is(monkeypatch):
    """The search is real, and its outcome is then marked as one that stalled 0.4 short."""
    search_one = appraising.search_one

    def stalling(*arguments):
        return replace(search_one(*arguments), error_bound=0.4, stopped_by="stalled")

    monkeypatch.setattr(appraising, "search_one", stalling)
    with pytest.warns(tl.TranslocatorWarning, match="no longer getting closer"):
        answer = tl.appraise(HERD, what_ifs=False, return_unit="calves")
    assert appraisal_answer(answer).lead[2] == (
        "The search stopped as it was no longer getting closer. This plan is proven to be within "
        "1.1% of the best: another may return up to 0.4 calves more."
    )
