"""A curve that is fitted to field records honours their counts, and says when they are few."""

from pathlib import Path

import pandas as pd
import pytest

import translocator as tl
from tests.support import study

# One cheap animal did well by luck, and twenty that had a dearer treatment did no better.
LUCKY = "spend,value\n90,0\n101,3\n" + "200,3\n200,4\n" * 10
FITTED = {"returns": "table", "file": "r.csv", "isotonic": True}
KEYS = {"male": tl.Step(5000, 1), "female": FITTED, "phi": 2, "mu": 1, "budget": 1000}
QUESTIONS = {
    "recommend": tl.recommend,
    "solve": tl.solve,
    "a study with overrides": lambda keys: tl.recommend(tl.Study(**keys), phi=3),
    "solve_table": lambda keys: tl.solve_table(keys, pd.DataFrame({"phi": [2, 3]})),
    "decide": lambda keys: tl.decide(
        keys, phi={"distribution": "uniform", "low": 1, "high": 3}, samples=16, evppi=False
    ),
    "allocate": lambda keys: tl.allocate(keys, sites=[{"site": "A"}]),
}

pytestmark = pytest.mark.usefixtures("cli")


def values(content, **keys):
    Path("r.csv").write_text(content)
    return study(male=FITTED | keys).to_dict()["male"]["value"]


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_plan_that_rests_on_few_records_says_so_and_no_other_does(name):
    Path("r.csv").write_text(LUCKY)
    with pytest.warns(tl.TranslocatorWarning, match="spend of 101: .* only 1 of the 22 records"):
        QUESTIONS[name](KEYS)
    # With so few females the plan pays for the dearer treatment.
    QUESTIONS[name](KEYS | {"max_females": 2})


def test_records_in_memory_are_counted_but_a_few_means_are_not():
    male, numbers = tl.Step(5000, 1), {"phi": 2, "mu": 1, "budget": 1000}
    lucky = tl.Table([100, 110, 120, 130], [1, 0, 1, 1], isotonic=True)
    with pytest.warns(tl.TranslocatorWarning, match="mean of 2 that cost up to 130"):
        tl.solve(male, lucky, **numbers)
    means = tl.Table([100, 200, 300], [0.5, 0.78, 0.75], isotonic=True)
    assert tl.solve(male, means, **numbers).n_females == 10


def test_the_counts_are_no_part_of_a_studys_identity():
    fit = values(LUCKY)
    typed = {"returns": "table", "spend": [90, 101, 200], "value": list(fit)}
    tl.run(study(male=FITTED, budget=1000), "m.zarr")
    assert tl.run(study(male=typed, budget=1000), "m.zarr") is not None


def test_a_column_of_records_weights_the_fit():
    table = "spend,value,{}\n1,0.8,30\n2,0.4,10\n"
    assert values(table.format("Records")) == pytest.approx([0.7, 0.7])
    assert values(table.format("n"), columns={"n": "records"}) == pytest.approx([0.7, 0.7])
    assert values(table.format("weight"), **{"pass": ["weight"]}) == pytest.approx([0.6, 0.6])
    with pytest.raises(tl.InputError, match="row 3: records = 0"):
        values(table.format("records").replace("10", "0"))


def test_groups_are_not_pooled_in_silence():
    table = "spend,value,{}\n1,1,M\n2,2,F\n3,3,M\n4,4,F\n"
    for is_fitted in (True, False):
        with pytest.raises(tl.InputError, match="groups 'M', 'F'"):
            values(table.format("Sex"), isotonic=is_fitted)
    with pytest.warns(tl.TranslocatorWarning, match="'Geslag'.*groups 'M', 'F'"):
        values(table.format("Geslag"))
    assert values("spend,value,care\n1,1,hard\n2,2,hard\n3,3,soft\n4,4,soft\n") == [1, 2, 3, 4]
