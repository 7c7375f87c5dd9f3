"""Advice that can be acted on: no money that buys nothing, and amounts that can be paid."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import translocator as tl
from tests.support import KINDS, ROOT, arguments, random_case, study

FLAT = """
phi = 12
mu = 5
budget = 3000000
max_males = 4
max_females = 8
male = { returns = "table", spend = [85000, 120000, 190000], value = [0.6, 0.75, 0.88] }
female = { returns = "table", spend = [80000, 115000, 185000], value = [0.65, 0.8, 0.9] }
"""


def read_plans(workbook):
    return pd.read_excel(workbook, "Plans")


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.xlsx", read_plans)])
def test_a_plan_is_written_with_its_money(cli, name, read):
    Path("flat.toml").write_text(FLAT)
    assert "Spend 185,000 on each female" in cli("solve", "flat.toml", "--out", name).out
    (row,) = read(name).to_dict("records")
    assert [row[key] for key in ("male_spend", "female_spend", "unspent")] == [190e3, 185e3, 760e3]
    assert (row["value"], row["lean_budget"]) == (15.0222, 2_240_000)


def test_rows_get_their_money_and_text_stays_text(solve):
    notes = ["=1+1", "#N/A", "007", "-cmd", "a\x01b", "_x0041_"]
    table = "note,phi,min_males\n" + "".join(f"{n},12,{11 * (n == '007')}\n" for n in notes)
    assert solve(table, "--out", "a.xlsx").code == 0
    cells = openpyxl.load_workbook("a.xlsx")["Plans"]["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:5]] == [*notes[:4], "a_x0001_b"]
    spends = read_plans("a.xlsx")["male_spend"]
    assert (spends[0], spends.isna().tolist()) == (0.248331, [n == "007" for n in notes])


def test_no_input_is_replaced_and_no_other_format_is_taken(cli):
    Path("t.csv").write_text("phi\n2\n")
    for out in ("t.csv", "t.pdf"):
        site = ROOT / "sweeps" / "one_site.toml"
        assert cli("solve", site, "--scenarios", "t.csv", "--out", out).code == 2
    assert Path("t.csv").read_text() == "phi\n2\n"


@pytest.mark.parametrize("male", KINDS)
def test_the_amounts_written_down_earn_the_return(male):
    rng = np.random.default_rng([31, KINDS.index(male)])
    for female in KINDS:
        case = random_case(rng, male, female, int(rng.integers(1, 4)))
        plan, keys = tl.recommend(tl.Study(**case)), arguments(case)
        if not plan.value > 0:
            continue
        n, k = int(plan.n_males), int(plan.n_females)
        each = float(plan.paid_male_spend), float(plan.paid_female_spend)
        funds = case.get("budget", 1) - case.get("fixed_cost", 0)
        assert n * each[0] + k * each[1] <= funds * (1 + 1e-11)
        assert n * each[0] + k * each[1] + plan.paid_unspent == pytest.approx(funds, rel=1e-4)
        w = (
            case["phi"] / case["mu"]
            if case["model"] == 2
            else (case["phi"] + k) / (case["mu"] + n + (n == 0))
        )
        earned = w * n * keys["male"](each[0]) + k * keys["female"](each[1])
        assert earned == pytest.approx(float(plan.paid_value), rel=1e-9), case
        assert earned >= plan.value * (1 - (2e-5 if plan.attained else 0.0051)), case
        lean = tl.solve(**keys | {"budget": float(plan.lean_budget)})
        assert lean.value >= 0.99 * plan.value


def test_a_step_is_never_rounded_away(cli):
    for cost in (0.1234544, 1 / 7):
        steps = {
            sex: f'{sex}={{returns="step", packaging={cost}, level=1}}'
            for sex in ("male", "female")
        }
        options = [word for text in steps.values() for word in ("--set", text)]
        out = cli("solve", ROOT / "sweeps" / "one_site.toml", *options).out
        assert float(out.split("Spend ")[1].split()[0]) >= cost * (1 - 1e-12)


def test_money_on_a_curve_that_has_levelled_off(cli):
    curve = tl.Exponential(1000, 2, 0.01)
    keys = {"male": curve, "female": curve, "budget": 1e6, "max_males": 2, "max_females": 3}
    plan = tl.recommend(study(**keys))
    assert 3000 < plan.male_spend < 4000
    assert plan.unspent > 980_000
    assert tl.solve(study(**keys), budget=float(plan.lean_budget) * 0.98).value < 0.99 * plan.value
    limits = "--set", "max_males=2", "--set", "max_females=2"
    site = "solve", ROOT / "sweeps" / "one_site.toml", *limits
    lean = json.loads(cli(*site, "--set", "budget=1000", "--json").out)["lean"]
    assert f"A budget of {lean['budget']:g} earns 99%" in cli(*site, "--set", "budget=1000").out
    assert "99%" not in cli(*site).out


@pytest.mark.parametrize("fixed_cost", [1e3, 1e4, 123456.7, 1e9])
def test_a_large_fixed_cost_loses_no_animal_to_rounding(fixed_cost):
    keys = {"phi": 0, "mu": 5, "fixed_cost": fixed_cost}
    for count in range(1, 30):
        for cost, budget in (
            (0.1, float(f"{fixed_cost + count / 10:.1f}")),
            (1 / 7, fixed_cost + count / 7),
        ):
            step = tl.Step(cost, 1)
            assert tl.solve(step, step, budget=budget, max_males=0, **keys).n_females == count
    linear = tl.Linear(0.1, 1)
    exactly = keys | {"budget": float(f"{fixed_cost + 0.3:.1f}"), "min_females": 3}
    assert tl.solve(linear, linear, **exactly).n_females == -1


def test_solve_and_profile_agree_at_a_switch_of_model_3():
    male = tl.Table([0.05, 0.15], [1, 2])
    female = tl.Table([0.05, 0.125, 0.2, 0.325, 0.425, 0.45], [1, 2, 4, 5, 5, 5], "lines")
    keys = {"phi": 40, "mu": 5, "model": 3}
    assert tl.solve(male, female, **keys).value == pytest.approx(44)
    assert tl.profile(male, female, **keys).value.sel(male_share=0.4) == pytest.approx(44)
    rng, compared = np.random.default_rng(5), 0
    for _ in range(300):
        case = arguments(random_case(rng, *rng.choice(["steps", "lines"], 2), 3))
        best, values = tl.solve(**case), tl.profile(**case, x_points=201).value
        assert not values.max() > best.value * (1 + 1e-9), case
        near = values.sel(male_share=float(best.male_share.fillna(0)), method="nearest")
        if best.attained and abs(near.male_share - best.male_share) < 1e-14:
            compared += 1
            assert near == pytest.approx(float(best.value), rel=1e-9), case
    assert compared > 50


@pytest.mark.parametrize(("max_females", "budget", "limit"), [(0, 2, 15), (1, 3, 17.5)])
def test_a_limit_of_model_3_is_paid_just_short_of_the_switch(max_females, budget, limit):
    """One male nears 1.5 as his spend nears 2, where two take over with 1 each, and w halves."""
    male, female = tl.Table([1, 3], [1, 2], "lines"), tl.Table([0.5, 1], [0.99, 1], "lines")
    keys = {"model": 3, "phi": 10, "mu": 0, "budget": budget, "max_females": max_females}
    plan = tl.recommend(tl.Study(male, female, **keys))
    assert (plan.n_males, plan.n_females, plan.attained) == (1, max_females, False)
    assert float(plan.value) == pytest.approx(limit)
    on_male, on_female = float(plan.paid_male_spend), float(plan.paid_female_spend)
    assert on_male < 2
    assert on_male + on_female <= budget
    earned = (10 + max_females) * (1 + (on_male - 1) / 2) + max_females * female(on_female)
    assert float(plan.paid_value) == pytest.approx(earned)
    assert earned >= 0.995 * limit


def test_the_edge_of_what_is_valid_is_no_change_of_strategy():
    found = tl.stability(study(model=2, phi=0, mu=2)).sel(parameter="mu")
    assert (found.changes.values.tolist(), float(found.low)) == ([False, False], 0)


def test_a_folder_keeps_no_stale_file_of_ours(cli):
    site = "sensitivity", ROOT / "sweeps" / "one_site.toml", "--out", "out"
    uncertain = [f'{name}={{distribution="uniform", low=1, high=30}}' for name in ("phi", "mu")]
    cli(*site, "--set", uncertain[0], "--set", uncertain[1], "--samples", 32, "--second-order")
    assert Path("out/second_order.csv").exists()
    Path("out/notes.csv").touch()
    cli(*site)
    left = {path.name for path in Path("out").iterdir()}
    assert left == {"notes.csv", "sensitivity.nc", "local.csv", "tornado.png"}
