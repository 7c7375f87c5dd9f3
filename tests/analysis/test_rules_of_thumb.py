"""`rules`: planted rules are recovered, and what is stated holds on fresh points."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, uniform
from translocator.analysis.rules.conditions import Feature
from translocator.report.answers.rules_report import rules_in_words

SWEEPS = ROOT / "sweeps"
STEP = {"returns": "step", "packaging": 0.25}
# Males are better exactly if S > 1.2, and a fourth animal can be paid for exactly if budget >= 1.
PLANTED = {
    "male": STEP | {"level": 2},
    "female": STEP | {"level": 2.4},
    "model": 2,
    "phi": uniform(2, 20),
    "mu": uniform(2, 14),
    "budget": uniform(0.8, 1.2),
}
HERDS = {
    "male": {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1},
    "female": STEP | {"level": 1.5},
    "sites": [
        {"site": "Hill", "phi": "cows", "mu": 5, "site_cost": 0.2},
        {"site": "Vale", "phi": 15, "mu": 5, "site_cost": 0.2},
    ],
    "variables": {"cows": uniform(10, 20)},
}
AWKWARD = ["O'Brien's \"Gap\"", "a`b`", "x & y | @z", "Åsen #1\\"]


def fresh(study, samples=8192, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* draws have no plan")
        return tl.sample(study, samples, seed=99, **options).to_dataframe().reset_index()


def assert_partition(rules, points):
    chosen = np.concatenate([points.query(rule).index for rule in rules.rule])
    assert sorted(chosen) == list(points.index)


def assert_holds(study, rules, samples=8192, within=0.02):
    assert_partition(rules, fresh(study, samples))
    losses = []
    for row in rules.itertuples():
        points = fresh(study, samples, plan=(row.n_males, row.n_females))
        inside = points.query(row.rule)
        solved = inside.dropna(subset="value")
        agrees = (solved.n_males == row.n_males) & (solved.n_females == row.n_females)
        assert len(inside) / len(points) == pytest.approx(row.share, abs=within / 2)
        # A narrow rule's figures rest on fewer points.
        assert agrees.mean() == pytest.approx(row.agreement, abs=within / row.share**0.5)
        # A loss is from 0 to 1, so its variance is at most its mean.
        error = 1e-9 if rules.attrs["exact"] else 2 * (row.mean_loss / len(solved)) ** 0.5
        assert solved.plan_loss.mean() == pytest.approx(row.mean_loss, abs=error)
        losses += list(solved.plan_loss)
    assert np.mean(losses) == pytest.approx(rules.attrs["mean_loss"], rel=2 * within, abs=1e-12)


def test_planted_rules_are_recovered_and_no_more():
    rules = tl.rules(PLANTED)
    assert {row.rule: (row.n_males, row.n_females) for row in rules.itertuples()} == {
        "budget > 1 and sex_ratio > 1.2": (4, 0),
        "budget <= 1 and sex_ratio > 1.2": (3, 0),
        "budget > 1 and sex_ratio <= 1.2": (0, 4),
        "budget <= 1 and sex_ratio <= 1.2": (0, 3),
    }
    assert list(rules) == ["rule", "n_males", "n_females", "share", "agreement", "mean_loss"]
    assert (rules.agreement == 1).all()
    assert rules.attrs["mean_loss"] == 0
    assert len(rules.attrs["loss_by_rules"]) == 4


def test_a_rule_names_a_variable_that_an_expression_gives():
    variables = {"grant": uniform(0.3, 0.6), "gifts": uniform(0.45, 0.64)}
    variables["lambda"] = {"expression": "1000 * (grant + gifts)", "label": "income in $"}
    keys = PLANTED | {"phi": 9, "mu": 3, "budget": "grant + gifts", "variables": variables}
    with pytest.warns(tl.TranslocatorWarning, match="unused"):
        study = tl.Study(**keys)
    rules = tl.rules(study, samples=2048)
    assert_partition(rules, fresh(study, 64))
    assert sorted(rules.rule) == ["`lambda` <= 1000", "`lambda` > 1000"]
    assert "Move 4 males, given:\n  income in $: over 1,000\n" in rules_in_words(rules)


def test_the_rules_lose_the_least_return_and_not_the_fewest_cells():
    """Four males are best in most cases, but lose everything in the rest."""
    keys = PLANTED | {"phi": 9, "mu": 3, "budget": uniform(0.9, 1.2)}
    (row,) = tl.rules(keys, 1, samples=1024).itertuples()
    assert (row.n_males, row.agreement) == (3, pytest.approx(1 / 3, abs=0.01))
    assert row.mean_loss == pytest.approx(2 / 3 / 4, abs=0.01)
    assert len(fresh(keys, 64).query(row.rule)) == 64


def test_a_rule_may_move_numbers_that_are_never_the_best():
    keys = {"male": MALE, "female": FEMALE, "mu": 5, "phi": [2, 25]}
    (row,) = tl.rules(keys, 1).itertuples()
    losses = {
        (n, k): float(tl.sample(keys, plan=(n, k)).plan_loss.mean()) for n, k in np.ndindex(6, 8)
    }
    assert (row.n_males, row.n_females) == min(losses, key=losses.get)
    assert row.agreement == 0


@pytest.mark.parametrize("name", ["eight_parameters", "unknown_curve"])
def test_what_is_stated_holds_on_fresh_points(name):
    rules = tl.rules(study := SWEEPS / f"{name}.toml", 5)
    assert_holds(study, rules)
    losses = rules.attrs["loss_by_rules"]
    assert len(rules) == len(losses) == 5
    assert losses == sorted(losses, reverse=True)
    for number in re.findall(r"[<>]=? (\S+)", " ".join(rules.rule)):
        assert len(number.replace(".", "").strip("0")) <= 3


def test_cells_with_no_plan_are_covered_and_counted_but_never_averaged_in():
    keys = {"male": MALE, "female": FEMALE, "phi": [0, 3, 9, 20], "mu": [0, 4], "min_males": 2}
    keys |= {"budget": [0.15, 0.6, 1], "fixed_cost": [0, 0.2], "model": [1, 2]}
    rules = tl.rules(keys, 4)
    assert rules.attrs["exact"]
    assert rules.attrs["no_plan"] == pytest.approx(float(tl.solve(keys).value.isnull().mean()))
    assert_holds(keys, rules, within=1e-9)
    assert "No plan at all is possible in 50% of cases" in rules_in_words(rules)


def test_any_label_survives_a_query():
    scenarios = pd.DataFrame({"scenario": AWKWARD, "phi": [2, 9, 9, 2], "mu": [1, 1, 9, 9]})
    keys = {key: PLANTED[key] for key in ("male", "female", "model")} | {"scenarios": scenarios}
    rules, points = tl.rules(keys), fresh(keys)
    assert_partition(rules, points)
    chosen = {row.n_males: set(points.query(row.rule).scenario) for row in rules.itertuples()}
    assert chosen == {4: set(AWKWARD[:2]), 0: set(AWKWARD[2:])}
    assert all(rule.startswith("scenario in [") for rule in rules.rule)
    assert {"phi", "mu", "sex_ratio"} <= set(points)


def test_the_figures_of_a_long_table_of_draws_come_from_other_rows():
    rng = np.random.default_rng(0)
    draws = pd.DataFrame({"cows": rng.uniform(0, 30, 400), "bulls": rng.uniform(1, 9, 400)})
    keys = {"male": MALE, "female": FEMALE, "phi": {"column": "cows"}, "mu": {"column": "bulls"}}
    rules = tl.rules(keys, 3, draws=draws)
    assert (rules.attrs["samples"], rules.attrs["exact"]) == (200, False)
    assert_partition(rules, fresh(keys | {"draws": draws}))
    assert tl.rules(keys, 3, draws=draws[:50]).attrs["exact"]


def test_a_programmes_rules_name_its_sites_and_hold_on_fresh_points():
    rules = tl.rules(HERDS, samples=64)
    assert dict(zip(rules.rule, rules.sites, strict=True)) == {
        "cows <= 15": ("Vale",),
        "cows > 15": ("Hill",),
    }
    for row in rules.itertuples():
        drawn = tl.sample(HERDS, 32, 5, plan=pd.DataFrame(rules.attrs["plans"][row.rule]))
        inside = drawn[["cows", "plan_loss"]].to_dataframe().query(row.rule)
        assert inside.plan_loss.mean() == pytest.approx(row.mean_loss, abs=0.005)
    assert re.search(r"Move \d male to Hill, given:\n +cows: over 15\n", rules_in_words(rules))


@pytest.mark.parametrize(
    ("values", "thresholds"),
    [
        ([1, 2, 3], [1, 2]),
        ([8, 16, 900], [10, 500]),
        ([-1.5, 0.2, 0.1 + 0.2, 0.3, 0.4000000000000001], [0, 0.2, 0.35]),
        ([1000001, 1000002, np.inf], [1000001, 2000000]),
        ([7.5e-26, 8.3e-26], [8e-26]),
        ([7, 7], []),
    ],
)
def test_a_threshold_is_the_shortest_decimal_between_two_values(values, thresholds):
    assert Feature.of_numbers("a", np.array(values, float)).thresholds.tolist() == thresholds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_rules": 0}, "max_rules = 0 is not allowed"),
        ({"max_rules": 2.0}, "no decimal point"),
        ({"seed": -1}, "seed = -1"),
        ({"samples": 1}, "samples = 1"),
        ({"phi": 2, "mu": 2, "budget": 1}, "nothing varies in the study"),
        ({"min_males": 9}, "points tried are infeasible or invalid"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tl.InputError, match=message):
        tl.rules(PLANTED, **options)


def test_the_figure_shows_the_loss_of_each_number_of_rules():
    rules = tl.rules(PLANTED, samples=256)
    line = tl.plot.rule_losses(rules, pyplot=False).lines[0]
    assert list(line.get_ydata()) == rules.attrs["loss_by_rules"]
    with pytest.raises(tl.InputError, match="needs a result of stress"):
        tl.plot.boxes(rules)
