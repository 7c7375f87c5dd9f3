"""Release records are read as people type them, and what is unclear is refused."""

import re

import pandas as pd
import pytest

import translocator as tl
from tests.fitting.simulated_records import TREATMENTS, heard
from translocator.files.release_records import read_records

ANIMALS = [["male", 1500, 1, 1], ["female", 2000, 1, 0]]
COUNTS = [["male", 1500, 10, 6], ["female", 2000, 20, 20]]


@pytest.fixture
def read(tmp_path):
    """Return the rows of a file whose lines are parted by bars, and the warnings."""

    def call(text, **options):
        (path := tmp_path / "r.csv").write_text(text.replace("|", "\n"), "utf-8")
        records, said = heard(read_records, path, **options)
        return records.rows[["sex", "spend", "released", "survived"]].values.tolist(), said

    return call


@pytest.mark.parametrize(
    "text",
    [
        "sex,spend,survived|M,1500,1|F,2000,0",
        "Sex,Spend,Survived|bull,1500,yes|Cow,2000,No",
        "SEX,Cost (R),Fate|Adult male,1500,alive|young ewe,2000,Dead",
        "Gender,Cost per animal,Survived? (Y/N)|♂,1500,Y|♀,2000,N",
        "Sex (M/F),spend,Status,Tag|males,1500,Survived,17|females,2000,died,18",
        "sex;spend;survived|m;1.500,00 €;TRUE|f;2.000,00 €;FALSE",
        "sex,spend,died|m,1500,no|f,2000,1",
        "sex,spend,died|m,1500,alive|f,2000,dead",
        "sex,spend,survived,status|m,1500,1,alive|f,2000,0,dead",
        "Releases of 2021||sex,spend,survived,|m , 1500, 1.0,||f,2000,0,",
    ],
)
def test_single_animals(read, text):
    assert read(text) == (ANIMALS, "")


@pytest.mark.parametrize(
    "text",
    [
        "sex,spend,released,survived|M,1500,10,6|F,2000,20,20",
        "sex,spend,Number released,Survivors|M,1500,10,6|F,2000,20,yes",
        "sex,spend,released,deaths|M,1500,10,4|F,2000,20,0",
        "sex,spend,survived|M,1500,6 of 10|F,2000,20/20",
        "sex,spend,released,survival|M,1500,10,60%|F,2000,20,100%",
        "sex,spend,released,Survival (%)|M,1500,10,60|F,2000,20,100",
        "sex,spend,released,survived|M,1500,10,6|F,2000,20,20|F,9,0,0",
    ],
)
def test_counts(read, text):
    assert read(text) == (COUNTS, "")


def test_other_headers_are_given_their_meanings(read):
    text = "Geslag,Prys,spend,Leef|M,1500,7,ja|F,2000,8,nee"
    columns = {"Geslag": "sex", "prys": "spend", "Leef": "survived"}
    assert read(text, columns=columns, passed=["spend"]) == (ANIMALS, "")


@pytest.mark.parametrize(
    ("text", "rows", "words"),
    [
        ("sex,spend,survived|M,1500,1|?,1,1|F,2000,0|,1,0", ANIMALS, "rows 3, 5, of unknown sex"),
        ("sex,spend,survived|M,1500,1|M,1,lost|F,2000,0|F,1,", ANIMALS, "3, 5, of unknown fate"),
        ("sex,spend,released,survived|M,1500,10,.6|F,2000,20,1", COUNTS, "read as shares"),
        ("sex,cost,released,survived|M,1500,10,6|F,2000,20,20", COUNTS, "cost of each animal"),
        ("sex,spend,survived|M,1,0.25", [["male", 1, 1, 0.25]], "fraction in row 2"),
        ("sex,spend,survived,weight|M,1500,1,9|F,2000,0,8", ANIMALS, "not use the column 'weight'"),
        ("sex,spend,survived,years|M,1500,1,9|F,2000,0,8", ANIMALS, "not used without"),
        ("sex,spend,survived,calves|M,1500,1,0|F,2000,0,1", ANIMALS, "row 3 an animal that died"),
        ("sex,spend,survived,young|M,1500,1,NA|M,1500,1,2", ANIMALS[:1] * 2, "row 2 are not given"),
    ],
)
def test_what_is_assumed_is_said(read, text, rows, words):
    read_rows, said = read(text)
    assert read_rows == rows
    assert re.search(words, said)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sex,spend|M,1", "needs a column 'survived'"),
        ("sex,spend,fate,status|M,1,alive,dead", "could each give survived"),
        ("sex,spend,survived|M,1,1|2,1,1", "row 3.*'2' is not a sex"),
        ("sex,spend,survived|male or female,1,1", "is not a sex"),
        ("sex,spend,survived|,1,1", "no animal's sex"),
        ("sex,spend,survived|M,1,1|M,,1", "row 3.*is empty"),
        ("sex,spend,survived|M,-1,1", "'-1' is not allowed"),
        ("sex,spend,survived|M,1,maybe", "'maybe'.*write yes or no"),
        ("sex,spend,survived|M,1,x", "may mean either"),
        ("sex,spend,survived|M,1,8", "'8' is not allowed.*'released'"),
        ("sex,spend,survived|M,1,9 of 8", "no more than"),
        ("sex,spend,released,survived|M,1,7,8", "no more than 'released'"),
        ("sex,spend,released,survived|M,1,7.5,3", "whole number"),
        ("sex,spend,released,survived|M,1,,3", "the cell is empty"),
        ("sex,spend,released,survived|M,1,9,3|M,2,9,0.5", "or shares from 0 to 1 in every row"),
        ("sex,spend,released,survived|M,1,2019,1|M,2,2020,0", "a year of release"),
        ("sex,spend,survived,offspring,years|M,1,1,2,2019", "a year of release"),
        ("sex,spend,survived,ofspring|M,1,1,2", "may mean 'offspring'"),
        ("sex,spend,survived,n|M,1,1,20", "head it 'released'"),
        ("sex,spend,survived,species|M,1,1,lion|M,1,1,cheetah", "would be pooled"),
    ],
)
def test_what_is_unclear_is_refused(read, text, words):
    with pytest.raises(tl.InputError, match=words):
        read(text)


def test_a_workbook_a_csv_and_a_dataframe_give_the_same_fit(tmp_path):
    TREATMENTS.to_excel(tmp_path / "r.xlsx", index=False)
    TREATMENTS.to_csv(tmp_path / "r.csv", index=False, sep=";", encoding="utf-16")
    for source in (tmp_path / "r.xlsx", tmp_path / "r.csv", TREATMENTS.set_index("sex")):
        assert tl.fit(source).identical(tl.fit(TREATMENTS))


def test_a_dataframe_may_hold_booleans_categories_and_missing_values():
    fates = pd.array([True, False, None], "boolean")
    frame = pd.DataFrame({"sex": pd.Categorical([*"MFF"]), "spend": [1, 2, 3], "survived": fates})
    with pytest.warns(tl.TranslocatorWarning, match="row 2, of unknown fate"):
        assert read_records(frame).rows.survived.tolist() == [1, 0]
