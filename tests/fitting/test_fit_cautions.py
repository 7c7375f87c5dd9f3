"""A fit warns of each way in which it may mislead, and only where that applies."""

import re

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.fitting.simulated_records import TREATMENTS, flat, heard, simulated

FEMALES = TREATMENTS[:2]
MANY = simulated(0, 300, sexes="FM")
# The dearer treatment went mostly to the better site, and does nothing within either.
TWO_SITES = pd.DataFrame(
    {
        "sex": "F",
        "site": ["Hill", "Hill", "Vale", "Vale"],
        "spend": [100, 150, 100, 150],
        "released": [50, 10, 10, 50],
        "survived": [10, 2, 8, 40],
    }
)


@pytest.mark.parametrize(
    ("records", "family"),
    [
        (TREATMENTS, "table"),
        (MANY, "saturating"),
        (pd.concat([TREATMENTS.assign(site="Hill"), TREATMENTS.assign(site="Vale")]), "table"),
        (TREATMENTS.assign(year=2021), "table"),
        (MANY.assign(year=np.arange(600) % 7 + 2010, tag=range(600), notes="fine"), "saturating"),
    ],
)
def test_sound_records_get_no_warning(records, family):
    fitted, said = heard(tl.fit, records, family)
    assert said == fitted.attrs["cautions"] == ""
    assert fitted.clear_effect.all()


@pytest.mark.parametrize(
    ("records", "family", "words"),
    [
        (FEMALES, "table", "no males, so a study needs"),
        (FEMALES.assign(survived=[20, 21]), "table", "no clear effect of spending on females"),
        (FEMALES.assign(survived=[20, 21]), "power", "no clear effect of spending on females"),
        (FEMALES.assign(survived=[30, 10]), "table", "dearer ones did worse"),
        (FEMALES.assign(spend=100), "table", "every female cost 100"),
        (FEMALES.assign(released=[40, 2], survived=2), "table", "few animals.*2 at a spend of 150"),
        (simulated(0, 12), "power", "few animals, only 12"),
        (FEMALES, "sigmoid", "only 2 spends"),
        (FEMALES.assign(spend=[0, 5]), "table", "any number for nothing"),
        (simulated(0, 80), "table", "pooled into 5 rows"),
        (simulated(0, 300, tl.Linear(15, 0.02)), "linear", "would go beyond the spends seen"),
        (simulated(0, 900, lambda s: np.where(s < 50, 0.2, 0.8)), "saturating", "misses their"),
        (FEMALES.assign(site=["Hill", "Vale"]), "table", "confounded with 'site': each of its"),
        (FEMALES.assign(Year=[2020, 2021]), "power", "confounded with 'Year'"),
        (TWO_SITES.assign(site=["A", "a", "B", "b "]), "table", "within each 'site'"),
        (FEMALES.assign(Date=["2020-03-01", "4/5/2021"]), "table", "confounded with 'Date'"),
        (TWO_SITES, "table", "confounded with 'site'.*an effect is not clear"),
        (TWO_SITES.assign(survived=[5, 7, 2, 45]), "table", "an effect still shows"),
        (TREATMENTS.assign(offspring=9), "table", "divided by 0.957 females per male"),
        (TREATMENTS.assign(offspring=[9, 9, None, None]), "table", "other sex's mean fecundity"),
        (TREATMENTS.assign(offspring=[9, 9, 0, 0]), "table", "no male had any young"),
        (FEMALES.assign(survived=0, offspring=0), "table", "returns are chances of survival"),
    ],
)
def test_each_caution_is_a_warning_and_is_kept(records, family, words):
    fitted, said = heard(tl.fit, records, family)
    assert re.search(words, said)
    assert re.search(words, fitted.attrs["cautions"])


def test_an_effect_that_the_sites_explain_is_not_claimed():
    assert heard(tl.fit, TWO_SITES.drop(columns="site"))[0].clear_effect.all()
    assert not heard(tl.fit, TWO_SITES)[0].clear_effect.any()
    named = heard(tl.fit, TWO_SITES.rename(columns={"site": "Plek"}), columns={"Plek": "site"})
    assert not named[0].clear_effect.any()


def test_one_lucky_animal_does_not_make_a_row_of_its_own():
    records = simulated(0, 80, flat(0.3))
    records.loc[0, ["spend", "survived"]] = 5, 1
    fitted, _ = heard(tl.fit, records)
    assert int(fitted.released.min()) >= 10
    assert float(fitted.spend.min()) > 15


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"family": "saturated"}, "family"),
        ({"family": ["table", "power"]}, "family"),
        ({"family": tl.Saturating}, "family"),
        ({"family": []}, "family"),
        ({"samples": 0}, "samples"),
        ({"seed": -1}, "seed"),
        ({"sex_ratio": 0}, "sex_ratio"),
        ({"packaging": 50}, "packaging"),
        ({"family": "power", "packaging": 100}, "packaging"),
        ({"columns": {"spend": "price"}}, "columns"),
        ({"columns": {"Price": "spend"}}, "columns"),
        ({"passed": ["Price"]}, "passed"),
        ({"records": [1, 2]}, "records"),
        ({"records": TREATMENTS.assign(spend=[0, 1, 2, 3]), "family": "power"}, "spend"),
    ],
)
def test_a_bad_argument_is_named(options, key):
    with pytest.raises(tl.InputError) as caught:
        tl.fit(**{"records": TREATMENTS} | options)
    assert caught.value.key == key
