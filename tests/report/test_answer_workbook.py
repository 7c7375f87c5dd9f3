"""A workbook of plans opens on its summary, and keeps its table for programs to read."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.support import ROOT

RHINO = ROOT / "sweeps" / "rhino.toml"
KEYS = ["title==SUM(A1)", "currency=ZAR", "return_unit=calves", "budget=400000", "phi=12"]
SETTINGS = [word for key in KEYS for word in ("--set", key)]


def rows_of(sheet):
    return {row[0]: row[1:] for row in sheet.values}


def test_the_summary_comes_first_and_its_total_is_the_money_spent(cli):
    cli("solve", RHINO, *SETTINGS, "--out", "plan.xlsx")
    cli("solve", RHINO, *SETTINGS, "--out", "plan.csv")
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Summary", "Plans", "Inputs"]
    assert (book.active["A1"].value, book.active["A1"].data_type) == ("=SUM(A1)", "s")
    assert (None, "moved", "spend on each (ZAR)", "cost (ZAR)") in [
        r[:4] for r in book.active.values
    ]
    summary = rows_of(book["Summary"])
    costs = [summary[name][2] for name in ("males", "females", "fixed cost")]
    assert sum(costs) == summary["total spent"][2] == pytest.approx(400_000, rel=1e-4)
    assert rows_of(book["Inputs"])["budget (ZAR)"][:2] == ("budget", 400_000)
    plans = pd.read_excel("plan.xlsx", "Plans")
    pd.testing.assert_frame_equal(plans, pd.read_csv("plan.csv"), check_dtype=False)


def test_a_workbook_of_scenarios_lists_its_warnings_and_can_be_read_again(cli):
    Path("rows.csv").write_text("site,phi,mu\n007,2,3\n=1+1,20,3\nTotal,22,6\n")
    cli("solve", RHINO, *SETTINGS[:-2], "--scenarios", "rows.csv", "--out", "plans.xlsx")
    book = openpyxl.load_workbook("plans.xlsx")
    assert book.sheetnames == ["Plans", "Summary", "Inputs"]
    summary = rows_of(book["Summary"])
    for name in ("007", "=1+1"):
        n, k, on_male, on_female, spent = (cell or 0 for cell in summary[name][:5])
        assert n * on_male + k * on_female == pytest.approx(spent, rel=1e-12)
    assert any("labelled as a total" in str(text) for text in summary)
    results = pd.read_excel("plans.xlsx", "Plans").columns[3:]
    passed = [word for name in results for word in ("--pass", name)]
    code, out, err = cli("solve", RHINO, *SETTINGS[:-2], "--scenarios", "plans.xlsx", *passed)
    assert (code, out.count("\n")) == (0, 3), err
