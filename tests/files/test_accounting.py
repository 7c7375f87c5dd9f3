"""Every row, column and formula of a table is used, or its user is told why not."""

import csv
import io
import tracemalloc
from pathlib import Path

import pandas as pd
import pytest
from openpyxl.styles import Font

import translocator as tl
from tests.support import study
from tests.workbooks import rewritten, workbook

PLAIN = "site,budget,phi,mu\nNorth,3,12,5\nSouth,0.4,2,1\n"
BODY = "North,3,12,5\nSouth,0.4,2,1\n"


def rows(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def plans(outcome):
    return [(int(row["n_males"]), int(row["n_females"])) for row in rows(outcome)]


def merge(*ranges):
    return lambda sheet: [sheet.merge_cells(cells) for cells in ranges]


HEADED = {
    "two rows": "site,budget,Residents,\n,,phi,mu\n" + BODY,
    "two rows under a title": "Plans\nsite,budget,Residents,\n,,phi,mu\n" + BODY,
    "a unit in the lower row": "site,budget,Residents,\nname,USD,phi,mu\n" + BODY,
    "a year in the upper row": "site,budget,2026,\n,,phi,mu\n" + BODY,
    "three rows": "site,budget,Target,\n,,Residents,\n,,phi,mu\n" + BODY,
    "the lower row has fewer names": "site,Costs,phi,mu\n,budget,,\n" + BODY,
    "groups": ",Money,Animals,\nsite,budget,phi,mu\n" + BODY,
    "units": "site,budget,phi,mu\n,USD,animals,animals\n" + BODY,
    "units in brackets": "site,budget,phi,mu\nname,(2026 dollars),[adults],\n" + BODY,
    "dashes for units": "site,budget,phi,mu\n-,-,-,-\n" + BODY,
    "merged": workbook(
        merge("A1:A2", "B1:B2", "C1:D1"),
        a=[
            ["site", "budget", "Residents"],
            [None, None, "phi", "mu"],
            ["North", 3, 12, 5],
            ["South", 0.4, 2, 1],
        ],
    ),
}


@pytest.mark.parametrize("name", HEADED)
def test_a_header_of_several_rows_loses_no_column(solve, name):
    outcome = solve(HEADED[name])
    assert plans(outcome) == [(4, 15), (1, 1)]
    assert "sets budget" in outcome.err


def test_a_group_above_a_key_names_its_sex(solve):
    grouped = "Male,,Female,\nscale,exponent,scale,exponent\n2,1,3,2\n"
    flat = "male_scale,male_exponent,female_scale,female_exponent\n2,1,3,2\n"
    assert rows(solve(grouped)) == rows(solve(flat))


def test_the_user_is_told_what_set_what(solve):
    table = "Reserve,Cows,Bulls,Budget\nNorth,24,5,1\nSouth,0,0,1\n"
    err = solve(table).err
    for words in ("'Budget' sets budget", "passed through 'Reserve', 'Cows', 'Bulls'"):
        assert words in err
    assert "takes phi, mu from the study" in err
    assert "each row gets the whole budget" in err
    warned = [line for line in err.splitlines() if line.startswith("warning")]
    assert ["Cows" in warned[0], "Bulls" in warned[1], len(warned)] == [True, True, 2]
    mapped = solve(table, "--column", "cows=phi", "--column", "Bulls=μ")
    assert plans(mapped) == plans(solve(table.replace("Cows,Bulls", "phi,mu")))
    assert "warning" not in mapped.err + solve(table, "--pass", "Cows", "--pass", "Bulls").err


def test_mapped_columns_alone_make_a_header():
    found = tl.solve_table(study(), pd.DataFrame({"Cows": [2, 20]}), columns={"Cows": "phi"})
    assert found.n_males.tolist() == [1, 4]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("site,resident females,budget\nN,2,1\n", (), "--column 'resident females'=phi"),
        ("No. of males,budget\n2,1\n", (), "close to 'mu'"),
        ("Cows,Bulls\n2,1\n", (), "--column HEADER=KEY"),
        ("Cows,mu\n2,1\n", ("--column", "Cow=phi"), "unknown column of sites 'Cow'"),
        ("Cows,mu\n2,1\n", ("--column", "Cows=fi"), "unknown parameter for a column 'fi'"),
        ("Cows,phi\n2,1\n", ("--column", "Cows=phi"), "repeats column 1"),
        ("site,budget\nN,250.000 €\n", (), "could be 250 or 250000"),
        ("site,budget\nN,187.345\n", (), "--decimal"),
        ("site,phi\nN,1.500\n", (), "--decimal"),
        ("phi,budget\n2.5,250.000 €\n", (), "--decimal"),
        ("phi,budget\n,thousands\n2,250\n", (), "is in 'thousands'"),
        ("phi,budget\n,R'000\n2,250\n", (), "write its numbers out in full"),
        ("phi,budget\n,$m\n2,2\n", (), "write its numbers out in full"),
        ("phi,budget\n2,250K\n", (), "'250K' is not a number"),
        ("phi,budget\n2,2 million\n3,1\n", (), "'2 million' is not a number"),
        ("phi,budget\nR2,1\n", (), "'R2' is not a number"),
        ("phi,budget\n60%,1\n", (), "'60%' is not a number"),
        ("male_scale\n60%\n75\n", (), "has no % sign"),
        ("site,phi\nN,unknown\nS,2\n", (), "'unknown' is not a number"),
        ("site,phi\nN,-\nS,2\n", (), "'-' is not a number"),
        ("site,phi\nN,n/a\nS,2\n", (), "'n/a' is not a number"),
        ("budget,fixed_cost\nR 5,$1\n", (), "second currency"),
        (f"phi,note\n1,{'x' * 140_000}\n", (), "row 2: a cell is longer than 131,072"),
        (
            workbook(merge("B2:B3"), a=[["phi", "max_males"], [1, 2], [3]]),
            (),
            "row 3, column 2 ('max_males') is part of a merged cell",
        ),
        (
            rewritten(
                workbook(a=[["phi"], [1]]),
                (
                    b"schemas.openxmlformats.org/spreadsheetml/2006",
                    b"purl.oclc.org/ooxml/spreadsheetml",
                ),
            ),
            (),
            "Strict Open XML",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(solve, content, options, words):
    code, out, err = solve(content, *options)
    assert (code, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("header", ["Adult females", "New females", "min_female_age", "male_level"])
def test_no_key_with_another_meaning_is_suggested(solve, cli, header):
    advice = solve(f"{header},mu\n2,1\n").err.partition("which has")[0]
    assert header in advice
    assert not any(key in advice for key in ("max_females", "min_females", "male_scale"))
    with pytest.raises(tl.InputError) as caught:
        study(**{header.replace(" ", "_").lower(): 3})
    assert "did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    "budget",
    ["R 1 500 000", "R1,500,000", "1 500 000 ZAR", "US$1,500,000", "₹15,00,000", "1.500.000 kr"],
)
def test_currencies(solve, budget):
    table = f'budget,male_packaging,female_packaging\n"{budget}",200000,100000\n'
    assert rows(solve(table))[0]["budget"] == "1500000"


def test_a_blank_limit_is_no_limit(solve):
    found = solve("phi,max_males,min_females\n20,,\n20,1,\n20,,2\n", "--set", "max_males=2")
    assert plans(found)[0] == (4, 0)
    assert (plans(found)[1][0], plans(found)[2][1]) == (1, 2)
    assert [row["max_males"] for row in rows(found)] == ["", "1", ""]
    assert "replaces the value that was given for max_males" in found.err


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", "Total (all sites)", "Sum"])
def test_a_row_of_totals_is_left_out(solve, label):
    outcome = solve(f"{PLAIN}{label},3.4,,\n")
    assert plans(outcome) == [(4, 15), (1, 1)]
    assert "left out row 4" in outcome.err


def test_other_rows_are_kept_or_pointed_out(solve):
    assert len(rows(solve(PLAIN + "Total Creek,1,2,3\n"))) == 3
    assert "row 4 is the sum of the rows above" in solve(PLAIN + ",3.4,14,6\n").err
    assert "its 'Fixed cost' is not read" in solve("Fixed cost,0.2\n" + PLAIN).err
    assert "left out row 1, above the header" in solve("Our sites\n" + PLAIN).err
    assert "read '2.125' with a decimal point" in solve("site,phi\nN,2.125\n").err

    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    outcome = solve(workbook(hide, a=[["phi"], [2], [20]]))
    assert (len(rows(outcome)), "hidden row 3" in outcome.err) == (2, True)


FORMULAS = workbook(a=[["phi"], [2], ["=A2*10"]])
RECALCULATED = (b'fullCalcOnLoad="1"', b"")


@pytest.mark.parametrize("changes", [[], [RECALCULATED], [(b"<v/>", b"<v>0</v>")]])
def test_a_formula_that_was_never_calculated_is_refused(solve, changes):
    code, _, err = solve(rewritten(FORMULAS, *changes))
    assert code == 2
    assert "formula in A3" in err
    assert "open the file in a spreadsheet and save it" in err


def test_a_formula_with_its_value_is_read(solve):
    for value in (0, 20):
        outcome = solve(rewritten(FORMULAS, RECALCULATED, (b"<v/>", b"<v>%d</v>" % value)))
        assert (rows(outcome)[1]["phi"], "warning" in outcome.err) == (str(value), False)
    assert "may be out of date" in solve(rewritten(FORMULAS, (b"<v/>", b"<v>20</v>"))).err
    outcome = solve(workbook(a=[["phi", "note"], [2, "=1+1"]]))
    assert (rows(outcome)[0]["note"], "formula B2" in outcome.err) == ("'=1+1", True)


def test_memory_follows_the_filled_cells(solve):
    def style(sheet):
        sheet.cell(200_000, 30).font = Font(bold=True)

    solve(workbook(a=[["phi"], [2]]))
    Path("far.xlsx").write_bytes(workbook(style, a=[["phi"], [2]]))
    tracemalloc.start()
    try:
        assert len(tl.solve_table(study(), "far.xlsx")) == 1
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
