"""A unit is honoured or refused wherever it stands: by a number, in a format, or by the header."""

import pytest

import translocator as tl
from tests.support import study
from tests.workbooks import workbook


def solved(tmp_path, content, **options):
    path = tmp_path / ("t.xlsx" if isinstance(content, bytes) else "t.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return tl.solve_table(study(phi=12), path, **options)


def formatted(**formats):
    return lambda sheet: [setattr(sheet[at], "number_format", code) for at, code in formats.items()]


def test_a_percentage_is_divided_once(tmp_path):
    rows = [["site", "male_scale"], [None, "%"], ["A", 0.8], ["B", 1.05]]
    table = solved(tmp_path, workbook(formatted(B3="0%", B4="0.0%"), t=rows))
    assert table.male_scale.tolist() == [0.8, 1.05]
    assert solved(tmp_path, ",,%\nsite,phi,male_scale\nA,1,80\n").male_scale.tolist() == [0.8]
    table = solved(tmp_path, "site,Lives (%)\nA,80\n", columns={"Lives (%)": "male_scale"})
    assert table.male_scale.tolist() == [0.8]
    with pytest.warns(tl.TranslocatorWarning, match=r"0\.8 was read as 0\.8%"):
        assert solved(tmp_path, "site,male_scale\n,%\nA,0.8\n").male_scale.tolist() == [0.008]


@pytest.mark.parametrize("unit", ["k", "(M)", "TEUR", "Mill. EUR", "R thousands", "(R'000)"])
def test_a_multiple_is_refused(tmp_path, unit):
    with pytest.raises(tl.InputError, match="out in full"):
        solved(tmp_path, f"site,budget,phi\n,{unit},head\nA,3,12\n")
    header = f"Funds ({unit.strip('()')})"
    with pytest.raises(tl.InputError, match="out in full"):
        solved(tmp_path, f"site,{header}\nA,3\n", columns={header: "budget"})


def test_a_multiple_above_the_header(tmp_path):
    with pytest.raises(tl.InputError, match="out in full"):
        solved(tmp_path, ",R thousands,\nsite,budget,phi\nA,3,12\n")
    with pytest.warns(tl.TranslocatorWarning, match="says 'thousands'"):
        solved(tmp_path, "All sums are in thousands of rand\nsite,budget,phi\nA,3,12\n")


def test_two_currencies_are_refused_but_not_two_spellings_of_one(tmp_path):
    rows = [["site", "budget"], ["A", 3], ["B", 2]]
    book = workbook(formatted(B2='"$"#,##0', B3="[$€-407]#,##0"), t=rows)
    for content in (book, "site,budget,fixed_cost\n,USD,ZAR\nA,3,1\n"):
        with pytest.raises(tl.InputError, match="second currency"):
            solved(tmp_path, content)
    book = workbook(formatted(B2='#,##0 "€"', B3="[$€-407]#,##0"), t=rows)
    assert solved(tmp_path, book).budget.tolist() == [3, 2]
    table = solved(tmp_path, "site,budget,fixed_cost\nA,R3, R -  \nB,ZAR 2,R1\n")
    assert table.fixed_cost.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("body", "kept"),
    [("1,A,2\n2,Total,2", 1), ("1,A,2\n2,TOTAL HERD,2", 2), ("1,Total,2\n2,A,2", 2)],
)
def test_no_total_is_solved_without_a_word(tmp_path, body, kept):
    with pytest.warns(tl.TranslocatorWarning, match="a total"):
        assert len(solved(tmp_path, f"id,site,phi\n{body}\n", passed=["id"])) == kept


@pytest.mark.parametrize(
    "header",
    [
        "Fixed cost (R)",
        "fixed_cost_usd",
        "Fixed cost [2026 ZAR]",
        "Fixed cost in €",
        "Fixed cost/$",
    ],
)
def test_a_header_may_state_its_unit(tmp_path, header):
    table = solved(tmp_path, f"Phi (cows),{header},Male scale (%)\n3,0.25,80\n")
    assert table.iloc[0, :3].to_dict() == {"phi": 3, "fixed_cost": 0.25, "male_scale": 0.8}


def test_the_headers_of_sites_and_of_curves_may_state_units(tmp_path):
    (tmp_path / "s.csv").write_text("site,phi,mu,Site cost (R),Transport (R each)\nA,1,1,0.5,0.1\n")
    (tmp_path / "c.csv").write_text("Spend (R),Value (%)\n0.1,60\n")
    curve = {"returns": "table", "file": tmp_path / "c.csv"}
    keys = tl.Study(curve, curve, sites=tmp_path / "s.csv").to_dict()
    assert (keys["sites"][0]["site_cost"], keys["sites"][0]["transport"]) == (0.5, 0.1)
    assert keys["male"]["value"] == [0.6]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("phi (sd),mu", "close to 'phi'"),
        ("phi (males),mu", "close to 'phi'"),
        ("Budget (R per animal),mu", "close to 'budget'"),
        ("Budget (R thousands),mu", "out in full"),
        ("Budget ($m),mu", "out in full"),
        ("phi (%),mu", "out in full"),
        ("budget_usd,fixed cost (rand)", "second currency"),
    ],
)
def test_a_header_that_says_more_than_a_unit_is_refused(tmp_path, header, words):
    with pytest.raises(tl.InputError, match=words):
        solved(tmp_path, f"{header}\n3,1\n")
