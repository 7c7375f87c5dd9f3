"""A site is the one that its table calls so, whatever the header and wherever its row stands."""

import unicodedata
from pathlib import Path

import pandas as pd
import pytest

import translocator as tl
from tests.workbooks import workbook

KEYS = {
    "budget": 600_000,
    "male": tl.Saturating(80_000, 6, 1),
    "female": tl.Saturating(80_000, 1.5, 3),
}
IDS = pd.DataFrame({"site_id": [3, 1, 2], "phi": [3, 4, 60], "mu": [1, 2, 2]})
PROVINCES = "Province,Reserve,phi,mu\nEast,Hill,3,1\nWest,Vale,60,2\n"

pytestmark = pytest.mark.usefixtures("cli")


def saved(content):
    Path("s").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "s"


def names(sites):
    return [site["site"] for site in tl.Study(**KEYS, sites=sites).to_dict()["sites"]]


@pytest.mark.parametrize("header", ["site_id", "id", "pu_id", "Site No", "PUID", "No.", "Reserve"])
def test_ids_are_names(header):
    sites = saved(IDS.rename(columns={"site_id": header}).to_csv(index=False))
    plan = tl.allocate(KEYS | {"sites": sites}, max_animals_2=0)
    assert plan.site.values.tolist() == ["3", "1", "2"]
    assert float(plan.value) == pytest.approx(15.814, abs=1e-3)


def test_ids_are_names_in_every_form_of_table():
    for sites in (IDS, IDS.set_index("site_id"), IDS.astype(float), IDS.iloc[:, ::-1]):
        assert names(sites) == ["3", "1", "2"]
    assert names(saved(workbook(a=[list(IDS), *IDS.values.tolist()]))) == ["3", "1", "2"]
    # Pandas and R write the numbers of the rows first, under no header.
    assert names(saved(IDS.to_csv())) == ["3", "1", "2"]
    assert names(saved("id,phi,mu\n007,1,1\n7.10,1,1\n")) == ["007", "7.10"]


@pytest.mark.parametrize("order", [1, -1])
def test_whole_numbers_under_any_header_are_names_with_a_warning(order):
    with pytest.warns(tl.TranslocatorWarning, match=r"'Parcelle'.* name each site \(3, 1, 2\)"):
        assert names(IDS.rename(columns={"site_id": "Parcelle"}).iloc[:, ::order]) == list("312")


@pytest.mark.parametrize("ids", [["2", "1a", "1"], ["3.2", "3.1", "1"], ["3", "1", "2"]])
def test_the_first_column_may_hold_other_ids_beside_text_that_repeats(ids):
    sites = IDS.assign(site_id=ids, Province="East").rename(columns={"site_id": "Parcelle"})
    with pytest.warns(tl.TranslocatorWarning, match="'Parcelle'.* name each site"):
        assert names(sites) == ids


def test_row_numbers_never_pass_for_ids():
    with pytest.raises(tl.InputError, match="'3' is also in row 0"):
        names(IDS.assign(site_id=[3, 3, 2]))
    with pytest.warns(tl.TranslocatorWarning, match="numbered from 1"):
        assert names(IDS.set_index("site_id").rename_axis(None)) == ["1", "2", "3"]
    with pytest.raises(tl.InputError, match="position 2 has no name"):
        names([{"site": 3, "phi": 1, "mu": 1}, {"phi": 1, "mu": 1}])
    unnamed = tl.allocate(KEYS | {"sites": IDS.drop(columns="site_id")})
    assert "numbered from 1" in unnamed.notes


def test_the_column_of_names_is_told_and_can_be_chosen():
    with pytest.warns(tl.TranslocatorWarning, match="'Province'.*and not the column 'Reserve'"):
        assert names(saved(PROVINCES)) == ["East", "West"]
    for choice in ({"columns": {"Reserve": "site"}}, {"pass": ["Province"]}):
        plan = tl.allocate(KEYS | {"sites": {"file": "s"} | choice})
        assert plan.site.values.tolist() == ["Hill", "Vale"]
        assert "column 'Reserve' names the site" in plan.notes
    saved(PROVINCES.replace("Province", "site"))
    assert names({"file": "s", "columns": {"Reserve": "site"}}) == ["Hill", "Vale"]


@pytest.mark.parametrize(
    "table",
    [
        PROVINCES.replace("West", "East"),
        PROVINCES.replace("Reserve", "Site name"),
        PROVINCES.replace("Province", "Notes"),
    ],
)
def test_a_column_that_plainly_holds_the_names_needs_no_choice(table):
    assert names(saved(table)) == ["Hill", "Vale"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Reserve,Year,phi,mu\nHill,2024,3,1\nHill,2025,4,1\n", "row 2, which has another 'Year'"),
        ("site,phi,mu,Site\nHill,3,1,Vale\n", "repeats column 1"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'Year'")
def test_names_that_are_in_doubt_are_refused(table, words):
    with pytest.raises(tl.InputError, match=words):
        names(saved(table))


def test_a_site_that_is_locked_out_keeps_its_name_and_gets_nothing():
    sites = saved("locked_out,Reserve,phi,mu\nFALSE,Hill,3,1\nTRUE,Vale,60,2\n")
    moved = tl.allocate(KEYS | {"sites": sites}).moved.sum("kind")
    assert (moved.sel(site="Hill") > 0, moved.sel(site="Vale")) == (True, 0)


def test_a_key_reaches_just_the_site_that_it_names():
    sites = IDS.assign(site_id=["A/B", "A B", unicodedata.normalize("NFD", "Côte")])
    assert tl.Study(**KEYS, sites=sites, phi_Côte=9).to_dict()["sites"][2]["phi"] == 9
    with pytest.raises(tl.InputError, match="could be for 'A/B' or 'A B'"):
        tl.Study(**KEYS, sites=sites, phi_A_B=9)


def test_a_last_row_of_means_is_pointed_out():
    with pytest.warns(tl.TranslocatorWarning, match="row 4 is the mean of the rows above"):
        names(saved("site,phi,mu\nA,2,1\nB,4,2\nAverage,3,1.5\n"))
