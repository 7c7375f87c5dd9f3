"""What `decide` says of a plan that pays the bills first, and of what that rule would gain."""

import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.analysis.test_bills_first import BILLS_FIRST, THRESHOLDS, UNCERTAIN_BUDGET, choice
from tests.analysis.test_exact_decisions import uncertain_case
from tests.support import KINDS, ROOT, family, study, uniform
from translocator.report.answers.decision_report import decision_answer
from translocator.report.formats.result_folder import ResultFolder

GAIN = "As the money is uncertain"
RICH_FEMALES = '{returns="saturating", packaging=600, threshold=400, scale=6, exponent=1}'


@pytest.fixture
def decide(cli, monkeypatch):
    """Return a function that runs the command with no figures, and gives its words on one line."""
    monkeypatch.setattr(ResultFolder, "figure", lambda *_: None)
    for figure in ("strategy_shares", "regret"):
        monkeypatch.setattr(tl.plot, figure, lambda *_, **__: None)

    def words_of(source, *options):
        outcome = cli("decide", source, "--out", "out", "--no-evppi", *options)
        assert outcome.code == 0, outcome
        return " ".join(outcome.out.split())

    return words_of


def test_the_words_are_a_managers(decide):
    settings = "max_females=9", f"female={RICH_FEMALES}", "currency=$", "return_unit=calves"
    options = "--rule", "bills_first", "--plan", "2,3,0.2,males"
    words = decide(UNCERTAIN_BUDGET, *options, *(f"--set={setting}" for setting in settings))
    assert words.startswith("The best plan on average is to move 1 male and up to 9 females.")
    assert "leave females at home. That happens in 50% of the futures, to 2.5 animals" in words
    assert "averages 45.88 calves" in words
    assert "with funds of $12,000, pay this" in words
    assert "males 1 3,000 3,000 females 9 1,000 9,000 total spent 10 12,000" in words
    assert "your plan up to 2 3 20%" in words
    assert GAIN not in words
    assert set(pd.read_csv("out/plans.csv")[["cut", "plan_cut"]].iloc[0]) == {"females", "males"}


def test_a_second_sex_that_is_cut_is_named():
    keys = study(**THRESHOLDS, phi=1, mu=0, min_females=4, budget=uniform(0.25, 1.4))
    lead = " ".join(decision_answer(tl.decide(keys, samples=32, **BILLS_FIRST)).lead)
    assert re.search(r"move up to \d+ males? and up to \d+ females", lead)
    assert "leave females at home, down to 4, and then males." in lead


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        (UNCERTAIN_BUDGET, (), "raise the mean return by 1.74, to 27.59. That plan is to move 2 m"),
        (UNCERTAIN_BUDGET, ("--criterion", "minimax_regret"), "lower the worst regret by 2, to"),
        (UNCERTAIN_BUDGET, ("--set", "mu=[1, 2, 3]"), "by 1.74, to 27.59"),
        (UNCERTAIN_BUDGET, ("--set", "max_males=0"), "would not improve the mean return"),
        (UNCERTAIN_BUDGET, ("--rule", "share"), None),
        (ROOT / "sweeps/posterior.toml", ("--samples", 16), None),
    ],
)
def test_the_gain_is_told_if_money_is_uncertain_and_no_rule_is_given(
    decide, source, options, expected
):
    words = decide(source, *options)
    assert (GAIN in words) == (expected is not None)
    assert expected is None or expected in words
    assert ("--rule bills_first" in words) == (expected is not None and "not" not in expected)


@pytest.mark.parametrize("seed", range(12))
def test_the_table_adds_up_and_earns_what_the_plan_does_with_those_funds(seed):
    rng = np.random.default_rng([79, seed])
    case = uncertain_case(rng, *rng.choice(KINDS, 2)) | {"phi": 9, "mu": 3}
    case["budget"] = choice(0.77, 1.31) if seed % 2 else uniform(0.75, 1.4)
    result = tl.decide(case, samples=32, criteria="expected", **BILLS_FIRST)
    table, plan, drawn = decision_answer(result).table, result.squeeze(), tl.sample(case, 32)
    rows = {row[0]: [Decimal(cell.replace(",", "")) for cell in row[1:]] for row in table.rows}
    assert all(count * spend == cost for count, spend, cost in rows.values())
    assert sum(row[2] for row in rows.values()) == Decimal(table.total[3])
    assert float(table.total[3]) <= plan.paid_funds * (1 + 1e-11)
    # In some draw, the money shown covers both sexes' entry costs.
    is_covered = True
    for sex in ("male", "female"):
        keys = {name: drawn.get(f"{sex}_{name}", value) for name, value in case[sex].items()}
        count, spend, _ = rows.get(f"{sex}s", (0, np.inf, 0))
        assert count == int(plan[f"paid_{sex}s"]) <= plan[f"n_{sex}s"]
        is_covered &= family(keys).entry_cost <= float(spend) * (1 + 1e-11)
    assert np.any(is_covered)


def test_a_cautious_plan_moves_more_in_good_futures_if_that_costs_it_nothing():
    keys = study(female=tl.Step(0.1, 1), max_males=0, budget=uniform(0.5, 1.5))
    result = tl.decide(keys, samples=64, **BILLS_FIRST)
    assert result.n_females.values.tolist() == [14, 14, 14]


def test_a_report_states_the_rule(tmp_path):
    tl.write_report(tl.decide(UNCERTAIN_BUDGET, samples=16, **BILLS_FIRST), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "is to move 2 males and 2 females" in page
    assert "a sex to cut" in page


@pytest.mark.parametrize("name", ["decision", "unknown_curve", "uncertain_budget"])
def test_the_examples_with_uncertain_money_use_the_rule(name):
    assert "--rule bills_first" in Path(ROOT, "sweeps", f"{name}.toml").read_text()
