"""Fits, rules of payment, programmes and labels, used together in answers and reports."""

import re
from pathlib import Path

import pandas as pd
import pytest

import translocator as tl
from tests.fitting.simulated_records import TREATMENTS
from tests.support import FEMALE, MALE, ROOT, study, uniform
from translocator.plot.captions import About
from translocator.report.answers.programme_decision_report import decision_answer
from translocator.report.answers.sensitivity_report import shares_answer

UNCERTAIN_BUDGET = ROOT / "tests/inputs/uncertain_budget.toml"
GAIN = "paying the entry costs first and sharing only the rest would raise the mean return"


def numbers_in(cells):
    return [float(cell.replace(",", "").removesuffix("%")) for cell in cells]


def test_a_report_says_what_paying_the_bills_first_would_gain_unless_a_rule_was_chosen(cli):
    options = "--samples", 64, "--no-evppi", "--criterion", "expected", "--out", "d"
    out = cli("decide", UNCERTAIN_BUDGET, *options, "--report", "a.html").out
    assert " ".join(out.split()).count(GAIN) == 1
    cli("decide", UNCERTAIN_BUDGET, *options, "--rule", "share", "--report", "b.html")
    decision = tl.decide(UNCERTAIN_BUDGET, samples=64, evppi=False, criteria=["expected"])
    tl.write_report(decision, "c.html")
    gains = [re.findall(f"{GAIN} by [0-9.]+", Path(f"{n}.html").read_text("utf-8")) for n in "abc"]
    assert len(gains[0]) == 1
    assert gains[1:] == [[], gains[0]]


@pytest.mark.parametrize("packaging", [0.1, uniform(0.08, 0.13)])
def test_the_table_of_a_programmes_decision_adds_up_to_the_money_spent(packaging):
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8), "packaging": packaging}
    sites = [{"site": "Hill", "phi": 12, "mu": 5, "site_cost": 0.05, "transport": 0.013}]
    keys = {"male": male, "female": FEMALE, "sites": sites, "max_animals": 4}
    answer = decision_answer(tl.decide(keys, samples=8, criteria=["expected"]))
    table = answer.table
    assert {len(row) for row in (*table.rows, table.total)} == {len(table.header)}
    *costs, total = numbers_in(row[-1] for row in (*table.rows, table.total))
    assert sum(costs) == pytest.approx(total, abs=1e-12)
    assert f"spends {total:.15g} of 1" in answer.lead[1]
    for row in table.rows[:-1]:
        count, *money, cost = numbers_in(row[2:])
        assert count * sum(money) == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("inputs", [2, 10])
@pytest.mark.parametrize("method", [tl.sobol, tl.shapley])
def test_the_shares_of_the_variance_have_a_total(method, inputs):
    variables = {f"v{i}": uniform(0, 1 + i) for i in range(inputs)}
    answer = shares_answer(method(study(variables=variables, phi="+".join(variables)), samples=256))
    *shares, total = numbers_in(row[2] for row in (*answer.table.rows, answer.table.total))
    assert len(shares) == min(inputs, 9)
    assert sum(shares) == pytest.approx(total)
    assert total == pytest.approx(100, abs=15)


def test_a_caption_says_that_a_fitted_tables_values_are_uncertain():
    drawn = tl.sample(tl.fit(TREATMENTS), 2, phi=12, mu=5, budget=500)
    fixed, uncertain = About.of(drawn).caption().split("Uncertain:")
    assert "table" not in fixed
    assert "female curve: table of 2 points; female return at 100 (" in uncertain
    assert uncertain.count("from a table of draws") == 4
    assert not re.search("isotonic|records|Varied", fixed + uncertain)


def test_a_fits_labels_reach_its_words_its_figure_and_its_study(cli):
    TREATMENTS.to_csv("r.csv", index=False)
    labels = {"title": 'Frogs "\\ 🐸', "currency": "R$", "return_unit": "tadpoles"}
    flags = [word for key, text in labels.items() for word in (f"--{key.replace('_', '-')}", text)]
    out = cli("fit", "r.csv", "--out", "f", "--samples", 8, *flags).out
    assert out.startswith(labels["title"])
    assert "spend (R$)" in out
    fitted = tl.fit("r.csv", samples=8, **labels | {"title": "Frogs"})
    assert "R" in tl.plot.fit(fitted, pyplot=False).axes[0].get_xlabel()
    herd = {"phi": 12, "mu": 5, "budget": 500}
    assert labels.items() <= tl.sample("f/curves.toml", 2, **herd).attrs.items()
    assert tl.sample(fitted, 2, **herd).attrs["currency"] == "R$"


def test_a_store_that_holds_a_locked_out_site_as_a_limit_resumes_from_its_file(tmp_path):
    keys = {"male": MALE, "female": FEMALE, "budget": [1, 2], "max_animals": 3}
    sites = pd.DataFrame({"site": ["Hill", "Vale"], "phi": [3, 60], "mu": [1, 2]})
    as_limit = sites.assign(max_animals=[None, 0])
    tl.allocate(keys, sites=as_limit, store=tmp_path / "a.zarr", block_cells=1, part=(1, 2))
    locked = sites.assign(locked_out=[False, True])
    resumed = tl.allocate(keys, sites=locked, store=tmp_path / "a.zarr")
    assert (resumed.value == tl.allocate(keys, sites=locked).value).all()
    with pytest.raises(tl.InputError, match="different study"):
        tl.allocate(keys, sites=sites, store=tmp_path / "a.zarr")


def test_allocate_answers_for_a_curve_that_is_chosen_among_rivals(cli):
    Path("p.toml").write_text(
        """
        max_animals = 3
        sites = [{ site = "Hill", phi = 3, mu = 1 }]
        female = { returns = "step", packaging = 0.2, level = 1 }
        male = [
            { name = "poor", returns = "step", packaging = 0.2, level = 0.1 },
            { name = "good", returns = "step", packaging = 0.2, level = 3 },
        ]
        """
    )
    options = "--set", "male_curve=good", "--out", "p.xlsx", "--report", "p.html"
    outcome = cli("allocate", "p.toml", *options)
    assert outcome.code == 0, outcome.err
    good = {"returns": "step", "packaging": 0.2, "level": 3}
    best = float(tl.allocate("p.toml", male=good).value)
    assert f"for a return of {best:.5g}" in outcome.out
    assert float(tl.appraise("p.toml", male=good, budget=[1]).value) == best


def test_stress_writes_its_figure_for_a_plan_that_never_fails(cli):
    options = "--set", "phi=[11,12]", "--plan", "3,2", "--loss", 0.5, "--out", "s"
    assert cli("stress", ROOT / "sweeps/one_site.toml", *options).code == 0
    assert Path("s/boxes.png").stat().st_size
