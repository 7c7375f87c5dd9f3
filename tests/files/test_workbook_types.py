"""What passes through from one workbook to another keeps its type."""

import json
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import translocator as tl
from tests.workbooks import rewritten, workbook

ROWS = [
    ["phi", "area", "fenced", "surveyed", "start", "drive", "code", "mixed", "gaps"],
    [2, 1250.5, True, datetime(2026, 3, 1), time(6, 15), timedelta(hours=30), "007", 3, 7],
    [20, 80, False, datetime(2026, 3, 2, 9), time(7), timedelta(hours=2), "=1", "n/a", None],
]


def as_text(sheet):
    sheet["G3"].data_type = "s"


def test_types_survive_and_json_can_hold_them(solve):
    outcome = solve(workbook(as_text, a=ROWS), "--out", "o.xlsx", "--json")
    saved = [list(row[:9]) for row in openpyxl.load_workbook("o.xlsx")["Plans"].values]
    assert repr(saved) == repr(ROWS)
    first, second = json.loads(outcome.out)
    assert (first["surveyed"][:10], first["fenced"], second["gaps"]) == ("2026-03-01", True, None)
    assert first["drive"].startswith("1 day")


def test_a_formula_that_was_filled_down_passes_through_as_its_own_text(solve):
    book = rewritten(
        workbook(a=[["phi", "twice"], [2, "=A2*2"], [20, "=A3*2"]]),
        (b"<f>A2*2</f><v/>", b'<f t="shared" si="0" ref="B2:B3">A2*2</f><v>4</v>'),
        (b"<f>A3*2</f>", b'<f t="shared" si="0"/>'),
    )
    assert [row["twice"] for row in json.loads(solve(book, "--json").out)] == [4, "=A3*2"]


def test_what_a_workbook_would_change_is_written_as_text(tmp_path):
    cells = [2**60 + 1, datetime(1850, 1, 1, 6), datetime(2026, 1, 1, tzinfo=UTC), np.inf]
    tl.export(pd.DataFrame({"a": [*cells, np.int64(3), np.True_]}), tmp_path / "o.xlsx")
    saved = [row[0] for row in openpyxl.load_workbook(tmp_path / "o.xlsx").active.values]
    assert repr(saved) == repr(["a", *map(str, cells), 3, True])


def test_too_many_columns_are_refused(tmp_path):
    with pytest.raises(tl.InputError, match=r"16,385 columns do not fit.*write CSV"):
        tl.export(pd.DataFrame(np.zeros((1, 16_385))), tmp_path / "o.xlsx")
    assert not any(tmp_path.iterdir())
