"""A user's plan is scored as it is written, and every plan that we write reads back."""

from pathlib import Path

import pytest

import translocator as tl

STUDY = """
budget = 600
male = { returns = "step", packaging = 50, level = 1 }
female = { returns = "table", spend = [100, 200], value = [1, 3] }
sites = [
  { site = "East", phi = 3, mu = 1, transport = 10, max_animals = 1 },
  { site = "West", phi = 9, mu = 2, site_cost = 5 },
]
"""


@pytest.fixture(autouse=True)
def _study_file(cli):
    Path("s.toml").write_text(STUDY)


def appraised(table):
    Path("p.csv").write_text(table)
    return tl.appraise("s.toml", "p.csv", alternatives=0)


@pytest.mark.parametrize(
    "table",
    [
        "site,kind,moved,cost\nEast,male,1,70\nWest,female,2,200\n",
        "site,kind,moved,Total cost (R)\nEast,male,1,70\nWest,female,2,200\nWest,male,0,\n",
        "site,kind,moved,spend on each,transport for each\nEast,male,1,60,10\nWest,female,2,100,0",
        "Reserve,kind,moved,Spend (R per animal)\nEast,male,1,60\nWest,female,2,100\n",
        "site,kind,moved,spend,cost\nEast,male,1,,70\nWest,female,2,100,\n",
    ],
)
def test_a_plans_money_is_read(table):
    answer = appraised(table)
    assert answer.given_spend.values.tolist() == [[60, 0], [0, 100]]
    assert float(answer.given_cost) == 275
    assert "no spends" not in answer.notes


@pytest.mark.parametrize(
    "table",
    [
        "site,kind,moved,spend\nEast,male,1,\nWest,female,2,\n",
        "site,kind,moved,spend\nWest,male,,\nEast,male,1,\nWest,female,2,\n",
        "kind,site,moved,notes\nmale,East,1,\nfemale,West,2,by road\n",
        "Reserve,kind,moved,spend\nEast,male,1,\nWest,female,2,\n",
    ],
)
def test_a_row_of_data_is_no_header_and_the_user_is_told_who_chose_the_spends(cli, table):
    answer = appraised(table)
    assert answer.given_moved.values.tolist() == [[1, 0], [0, 2]]
    for words in (answer.notes, tl.evaluate("s.toml", plan="p.csv").notes):
        assert "has no spends, so it is scored with the best" in words
    for options in ((), ("--json",)):
        _, out, err = cli("allocate", "s.toml", "--plan", "p.csv", *options)
        assert (out + err).count("no spends") == 1


@pytest.mark.parametrize("column", ["cost", "transport"])
def test_money_that_disagrees_is_pointed_out(column):
    with pytest.warns(tl.TranslocatorWarning, match=f"in row 2 the {column} differs"):
        assert appraised(f"site,kind,moved,spend,{column}\nEast,male,1,60,99\n").given_cost == 70


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("site,kind,moved,spend\nEast,male,1,60\nWest,female,2,\n", "row 3 has no spend"),
        ("site,kind,moved,cost\nEast,male,1,5\n", "costs less than its transport"),
        ("site,male,cost\nEast,1,70\n", "needs the columns"),
        ("plan,site,kind,moved\nA,East,male,1\nB,West,male,2\n", "groups 'A', 'B'"),
        ("who,site,kind,moved\nA,East,male,1\nB,East,male,1\n", "which has another 'who'"),
    ],
)
def test_a_plan_that_is_in_doubt_is_refused(table, words):
    with pytest.raises(tl.InputError, match=words):
        appraised(table)


def test_a_cost_is_no_spend_where_transport_varies():
    appraised("site,kind,moved,cost\nEast,male,1,70\n")
    assert tl.evaluate("s.toml", plan="p.csv", budget=[600, 700]).notnull().all()
    with pytest.raises(tl.InputError, match="transport varies"):
        tl.evaluate("s.toml", plan="p.csv", transport_East=[0, 10])


@pytest.mark.parametrize("budget", [600, 1])
def test_every_plan_that_we_write_reads_back_without_a_warning(cli, budget):
    best = tl.appraise("s.toml", budget=budget)
    for file in ("out.csv", "out.xlsx"):
        assert cli("allocate", "s.toml", "--set", f"budget={budget}", "--out", file).code == 0
    tl.export(tl.allocate("s.toml", budget=budget), "allocation.csv")
    tl.export(tl.allocate("s.toml", budget=[budget]), "one_cell.csv")
    tl.export(tl.allocate("s.toml", budget=budget), "allocation.nc")
    tl.export(best.moved, "counts.csv")
    tl.export(best, "appraisal.csv")
    for file in sorted(set(Path().glob("*")) - {Path("s.toml"), Path("out.png")}):
        answer = tl.appraise("s.toml", file, budget=budget, alternatives=0)
        assert answer.given_moved.values.tolist() == best.moved.values.tolist(), file
        assert float(answer.given_value) == pytest.approx(float(best.value)), file


def test_an_export_of_several_plans_is_refused():
    tl.export(tl.allocate("s.toml", budget=[300, 600]), "sweep.csv")
    with pytest.raises(tl.InputError, match="which has another 'budget'"):
        tl.appraise("s.toml", "sweep.csv")
