"""`title`, `currency` and `return_unit` reach every result, and never stop a resume."""

import json

import pandas as pd
import pytest

import translocator as tl
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.typed_values import typed_value
from translocator.model.study_labels import Labels

KEYS = {"title": "2027", "currency": "R$", "return_unit": "calves"}
LABELS = Labels(**KEYS)
ONE_SITE = "sweeps/one_site.toml"
UNCERTAIN = {"phi": {"distribution": "uniform", "low": 2, "high": 20}, "mu": [4, 5], "samples": 16}
JOBS = {
    "run": lambda **keys: tl.run(ONE_SITE, phi=range(8), block_cells=2, **keys),
    "decide": lambda **keys: tl.decide(ONE_SITE, **UNCERTAIN, evppi=False, **keys),
    "sobol": lambda **keys: tl.sobol(ONE_SITE, **UNCERTAIN, **keys),
    "summarise": lambda **keys: tl.summarise(ONE_SITE, phi=range(8), block_cells=2, **keys),
    "allocate": lambda **keys: tl.allocate("sweeps/caribou.toml", budget=[4e5, 5e5], **keys),
}
PLANE = {"phi": [1, 20], "mu": [1, 9]}
RESULTS = {
    "solve": lambda: tl.solve(ONE_SITE, **KEYS),
    "recommend": lambda: tl.recommend(ONE_SITE, **KEYS),
    "solve_table": lambda: tl.solve_table(ONE_SITE, pd.DataFrame({"phi": [2]}), **KEYS),
    "appraise": lambda: tl.appraise("sweeps/caribou.toml", what_ifs=False, **KEYS),
    "stability": lambda: tl.stability(ONE_SITE, **KEYS),
    "regions": lambda: tl.regions(ONE_SITE, "phi", "mu", tolerance=0.01, **PLANE, **KEYS),
    "variance_shares": lambda: tl.variance_shares(tl.solve(ONE_SITE, **PLANE, **KEYS)),
    "rules": lambda: tl.rules(ONE_SITE, **PLANE, **KEYS),
    "stress": lambda: tl.stress(ONE_SITE, (3, 2), **PLANE, **KEYS),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_its_studys_labels(name):
    assert labels_of(RESULTS[name]()) == LABELS


def test_a_study_keeps_its_labels_in_every_form(tmp_path):
    study = tl.Study.from_file(ONE_SITE, KEYS)
    (file := tmp_path / "a.toml").write_text("".join(f'{k} = "{v}"\n' for k, v in KEYS.items()))
    assert {labels_of(form) for form in (file, tl.Study(**study.to_dict()), KEYS)} == {LABELS}
    assert not tl.Study.from_file(ONE_SITE).to_dict().keys() & KEYS.keys()


@pytest.mark.parametrize("name", JOBS)
def test_other_labels_resume_a_store_and_relabel_it(name, tmp_path):
    store = tmp_path / "a.zarr"
    JOBS[name](store=store, part=(1, 2), title="Draft", currency="$")
    seen = []
    result = JOBS[name](store=store, progress=seen.append, **KEYS)
    assert seen[0].done > 0
    for source in (result, store, tl.open(store), tl.Study.from_store(store)):
        assert labels_of(source) == LABELS
    assert json.loads(tl.open(store).attrs["study"])["title"] == "2027"
    assert tl.status(store, verify=True).complete
    assert labels_of(JOBS[name](store=store)) == labels_of(tl.open(store)) == Labels()


def test_a_variable_may_have_the_name_of_a_label():
    result = tl.solve(ONE_SITE, variables={"currency": 2}, budget="currency / 2")
    assert result["value"] == tl.solve(ONE_SITE, budget=1)["value"]


def test_a_typed_label_needs_no_quotes():
    assert [typed_value("title", text) for text in ("2027", '"A b"', "1,5")] == [
        "2027",
        "A b",
        "1,5",
    ]
