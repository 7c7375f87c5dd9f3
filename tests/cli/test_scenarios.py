"""`solve --scenarios`, on tables as people save them."""

import csv
import io
import json

import pytest

import translocator as tl
from tests.support import FEMALE, MALE
from tests.workbooks import workbook

CLEAN = "site,phi,mu,budget\nÉtang,1200,500,1.5\nHill,3,2.5,1\n"


def test_columns_override_the_study_and_the_rest_pass_through(solve):
    first, second = csv.DictReader(io.StringIO(solve(CLEAN).out))
    assert (first["site"], second["regime"]) == ("Étang", "mixed")
    assert float(first["value"]) == tl.solve(MALE, FEMALE, phi=1200, mu=500, budget=1.5).value


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "case and spaces": CLEAN.replace("phi,mu,budget", " PHI , Mu,Budget\u00a0"),
    "symbols": CLEAN.replace("phi,mu", "φ,µ"),
    "title and empty rows": "Sites, 2026\n,,,\n" + CLEAN.replace("\n", "\n\n"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "continental thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "xlsx": workbook(
        a=[
            ["Sites"],
            [],
            ["site", "Φ", "mu", "budget"],
            ["Étang", 1200, 500, 1.5],
            ["Hill", 3, "2.5", 1],
        ]
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_table_reads_like_a_clean_one(solve, name):
    assert solve(SAVED[name])[:2] == solve(CLEAN)[:2]


def test_s_and_a_model_column(solve):
    rows = json.loads(solve("S,mu,model\n2.4,5,1\n2.4,5,2\n", "--json").out)
    assert [row["n_males"] for row in rows] == [3, 5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("phi,mu\n3,\n", "row 2, column 2 ('mu') is empty"),
        ("phi,mu\n3,4\n\n3,many\n", "row 4, column 2 ('mu'): 'many' is not a number"),
        ("phi,mu\n3,-4\n", "row 2, column 2 ('mu'): mu = -4"),
        ("phi;mu\n1,200;4\n", "row 2, column 1 ('phi'): '1,200' could be 1200 or 1.2"),
        ("phi,mu\n1,200,4\n", "row 2, column 3: '4' lies beyond the header"),
        ("phi,mu\n1\n", "row 2, column 2 ('mu') is missing"),
        ("phi,budgte\n1,2\n", "close to 'budget'"),
        ("phi,Budget (2019)\n1,2\n", "close to 'budget'"),
        ("phi,φ\n1,2\n", "repeats column 1"),
        ("phi,value\n1,2\n", "has the name of a result"),
        ("fixed_cost\n0\n2\n", "row 3: fixed_cost = 2"),
        ('phi,site\n1,"a\n2,b\n', "quotation mark is not closed"),
        ("", "no header row"),
        (workbook(a=[["phi"], [1]], b=[["phi"], [2]]), "sheets a, b; choose with --sheet"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_what_is_ambiguous_or_missing_is_named(solve, content, words):
    code, out, err = solve(content)
    assert (code, out) == (2, "")
    assert words in err


def test_options_settle_what_is_ambiguous(solve):
    assert "1.2,4," in solve("phi;mu\n1,200;4\n", "--decimal", ",").out
    assert "1,x," in solve("phi,budgte\n1,x\n", "--pass", "budgte").out
    assert "Łódź" in solve("phi,site\n1,Łódź\n".encode("cp1250"), "--encoding", "cp1250").out


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (CLEAN.encode("cp1252"), ("--encoding", "utf-8"), "line 2: not utf-8 text"),
        (CLEAN.encode(), ("--encoding", "utf-9"), "--encoding utf-9 is not allowed"),
        (CLEAN.encode() + b"\0\0", (), "not a text file"),
    ],
    ids=["wrong", "unknown", "binary"],
)
def test_bytes_that_are_not_text_in_the_encoding_are_refused(solve, content, options, words):
    code, out, err = solve(content, *options)
    assert (code, out) == (2, "")
    assert words in err


def test_a_code_page_is_pointed_out(solve):
    assert "read as cp1252" in solve(CLEAN.encode("cp1252")).err


@pytest.mark.parametrize("header", ["Total budget", "mu_2024", "split"])
def test_a_header_that_mentions_a_key_passes_with_a_warning(solve, header):
    code, _, err = solve(f"phi,{header}\n1,2\n")
    assert (code, f"({header!r}) sets no parameter" in err) == (0, True)


def test_text_that_starts_like_a_formula_stays_text(solve):
    out = solve("phi,@note\n1,=1+1\n2,-cmd\n3,-1.5\n4,007\n").out
    notes = [row[1] for row in csv.reader(io.StringIO(out))]
    assert notes == ["'@note", "'=1+1", "'-cmd", "-1.5", "007"]
