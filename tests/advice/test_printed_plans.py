"""Whatever money a command prints for one site earns the printed return, within the funds.

The tests read the words and files as a user would, and pay the amounts through `evaluate`.
"""

import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import typer
import xarray as xr

import translocator as tl
from tests.analysis.test_paid_decisions import printed_money
from tests.support import KINDS, ROOT, family, random_case, uniform
from translocator.cli.app import app
from translocator.plot.plain_names import CRITERIA_IN_WORDS
from translocator.report.formats.result_folder import ResultFolder

SEXES = ("male", "female")
# Each command that says what to pay, with the file whose tests pay it.
PAID_BY = {
    "solve": "tests/advice/test_printed_plans.py",
    "decide": "tests/advice/test_printed_plans.py",
    # The app shows the very words of `solve` and `decide`.
    "explore": "tests/explore/test_app.py",
    "allocate": "tests/programmes/test_printed_money.py",
    # It prints the spends of its records, and the plans come from `decide`.
    "fit": "tests/fitting/test_fitted_studies.py",
}
# Every other command, with arguments on which it is seen to print and write no money.
PLANE = ("--x", "phi", "--y", "mu")
WITHOUT_MONEY = {
    "init": ("new",),
    "run": ("map.toml", "--out", "new.zarr"),
    "status": ("map.zarr",),
    "plot": ("map.zarr", *PLANE, "--cells", "--out", "new.png"),
    "regions": ("map.toml", *PLANE, "--out", "new.csv"),
    "export": ("map.zarr", "--out", "new.csv"),
    "sample": ("uncertain.toml", "--samples", 8, "--out", "new.csv"),
    "summarise": ("map.toml", "--out", "new"),
    "stress": ("map.zarr", "--plan", "1,1", "--out", "new"),
    "sensitivity": (ROOT / "sweeps/one_site.toml", "--out", "new"),
}
MONEY_WORDS = re.compile(r"spend|spent|each (male|female)|to males|funds", re.IGNORECASE)


def test_every_command_is_either_paid_or_shown_to_print_no_money():
    """A command with no argument, such as `compile`, has no study, and so no money to print."""
    commands = typer.main.get_command(app).commands
    with_arguments = {
        name
        for name, command in commands.items()
        if any(parameter.param_type_name == "argument" for parameter in command.params)
    }
    assert with_arguments == PAID_BY.keys() | WITHOUT_MONEY.keys()


@pytest.mark.parametrize("command", WITHOUT_MONEY)
def test_a_command_that_no_test_pays_prints_no_money(cli, command):
    keys = tl.Study.from_file(ROOT / "sweeps/one_site.toml")
    curves = {sex: keys.to_dict()[sex] for sex in SEXES}
    write("uncertain.toml", curves | {"phi": uniform(2, 12), "mu": 5})
    tl.run(write("map.toml", curves | {"phi": [10, 12], "mu": [4, 5]}), "map.zarr")
    outcome = cli(command, *WITHOUT_MONEY[command])
    assert outcome.code == 0, outcome.err
    tables = [path.read_text() for path in Path().rglob("*.csv")]
    assert not MONEY_WORDS.search("\n".join([outcome.out, *tables]))


def write(name, keys):
    Path(name).write_text(tomli_w.dumps(json.loads(json.dumps(keys))))
    return name


def awkward_case(rng, model):
    """Return a random study whose costs have endless digits, in money of any size."""
    case = random_case(rng, *rng.choice([*KINDS, "step", "steps"], 2), model)
    unit = float(rng.choice([1, 1 / 3, 1000 / 7, 123456.4, 1e6 / 3, 1e9 / 7]))
    case.setdefault("budget", 1.0)
    for keys in (case, case["male"], case["female"]):
        powers = {"budget": 1, "fixed_cost": 1, "spend": 1}
        if "returns" in keys:
            parameters = type(family(keys)).parameters()
            powers |= {name: p.money for name, p in parameters.items() if p.money}
        for name in powers.keys() & keys.keys():
            keys[name] = (np.array(keys[name]) * unit ** powers[name]).tolist()
    return case


def number(text):
    if text.endswith("%"):
        return float(text[:-1]) / 100
    return float(Fraction(text.replace(",", "")))


def assert_reads_as(text, value, slack=0.0):
    """Check that `value` rounds to the printed `text`, give or take `slack`."""
    digits, _, exponent = text.replace(",", "").partition("e")
    last_place = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    # Trailing zeros are not printed, so there may be more digits than meet the eye.
    last_place = min(last_place, 1.001e-3 * abs(value))
    assert abs(number(text) - value) <= 0.5001 * last_place + slack, (text, value)


def funds_of(case):
    return case["budget"] - case.get("fixed_cost", 0)


def earned(case, n, k, share, drawn=None, **money):
    """Return what `evaluate` gives for a plan, in each draw if there are any."""
    drawn = {} if drawn is None else drawn

    def numbers(keys, prefix=""):
        return {name: drawn.get(prefix + name, value) for name, value in keys.items()}

    curves = [family(numbers(case[sex], f"{sex}_")) for sex in SEXES]
    keys = numbers({name: value for name, value in case.items() if name not in SEXES})
    return tl.evaluate(*curves, n_males=n, n_females=k, male_share=share, **keys | money).values


def paid(case, n, k, spends, funds, drawn=None):
    """Return what these spends on each male and each female earn, if they are within the funds."""
    cost = n * spends[0] + k * spends[1]
    assert cost <= funds * (1 + 1e-11), case
    if not cost:
        return earned(case, n, k, 0, drawn)
    return earned(case, n, k, n * spends[0] / cost, drawn, budget=cost, fixed_cost=0)


def counts_in(text):
    return [int((re.findall(rf"(\d+) {sex}", text) or [0])[0]) for sex in SEXES]


def check_solve(cli, case):
    """Pay the words, the JSON and a table of `solve`, and return whether it had a plan."""
    words = cli("solve", write("case.toml", case), "--out", "plan.csv").out
    if not re.match(r"Move \d", words):
        assert "Spend" not in words
        return False
    (n, k), funds = counts_in(words.splitlines()[0]), funds_of(case)
    amounts = [re.findall(rf"Spend (\S+) on (?:each|the) {sex}", words) for sex in SEXES]
    assert [len(texts) for texts in amounts] == [n > 0, k > 0]
    spends = [number(texts[0]) if texts else 0 for texts in amounts]
    (printed,) = re.findall(r"Return: (\S+)", words)
    value = float(paid(case, n, k, spends, funds))
    assert_reads_as(printed, value)
    assert value == pytest.approx(number(printed), rel=1e-4), case
    unspent = sum(map(number, re.findall(r"Unspent: (\S+)", words)))
    assert n * spends[0] + k * spends[1] + unspent == pytest.approx(funds, rel=2e-4), case
    for animals, share, value in re.findall(r"  (.+?) +(\S+) to males +return (\S+)", words):
        if "a limit" not in animals:
            runner_up = float(earned(case, *counts_in(animals), number(share)))
            assert_reads_as(value, runner_up, slack=1e-5 * runner_up)

    report = json.loads(cli("solve", "case.toml", "--json").out)
    for plan in (report["paid"], report.get("nearby", report)):
        spends = [plan[f"{sex}_spend"] for sex in SEXES]
        assert paid(case, n, k, spends, funds) == pytest.approx(plan["value"], rel=1e-8), case

    Path("rows.csv").write_text(f"phi\n{case['phi']!r}\n")
    cli("solve", "case.toml", "--scenarios", "rows.csv", "--out", "plans.xlsx")
    for table in (pd.read_csv("plan.csv"), pd.read_excel("plans.xlsx", "Plans")):
        (row,) = table.to_dict("records")
        value = paid(case, n, k, [row[f"{sex}_spend"] for sex in SEXES], funds)
        assert value == pytest.approx(row["return_as_paid"], rel=1e-5), case
        if row["attained"]:
            assert earned(case, n, k, row["male_share"]) == pytest.approx(row["value"], rel=1e-5)
        for budget in [row["lean_budget"], *map(number, re.findall(r"budget of (\S+)", words))]:
            if report["value"] > 0:
                lean = tl.solve(tl.Study(**case), budget=budget)
                assert lean.value >= 0.99 * report["value"] * (1 - 1e-12), case
    return True


@pytest.mark.parametrize("seed", range(3))
def test_the_money_of_solve_earns_the_printed_return(cli, seed):
    rng = np.random.default_rng([53, seed])
    assert sum(check_solve(cli, awkward_case(rng, 1 + i % 3)) for i in range(8)) >= 4


@pytest.mark.parametrize("cost", [1 / 3, 12345 + 1 / 3, 12345.64, 1e9 / 7])
@pytest.mark.parametrize("animals", [3, 3.5])
def test_solve_prints_enough_digits_to_reach_a_step(cli, cost, animals):
    steps = {sex: {"returns": "step", "packaging": cost, "level": 2} for sex in SEXES}
    money = {"budget": (animals + 1 / 3) * cost, "fixed_cost": cost / 3}
    assert check_solve(cli, steps | money | {"phi": 3, "mu": 2})


def test_a_limit_is_printed_as_the_plan_that_can_be_carried_out(cli):
    keys = tl.Study.from_file(ROOT / "sweeps/one_site.toml").to_dict()
    assert check_solve(cli, {sex: keys[sex] for sex in SEXES} | {"phi": 0, "mu": 0, "budget": 1})
    assert "its return of 28 can be approached" in cli("solve", "case.toml").out


def uncertain_case(rng):
    """Return an awkward study in which phi is uncertain, and perhaps the costs and the budget."""
    case = awkward_case(rng, int(rng.integers(1, 3)))
    case = {name: value for name, value in case.items() if not name.startswith("min_")}
    case["phi"] = uniform(case["phi"], 2 * case["phi"] + 1)
    for keys in (case["male"], case["female"]):
        if "packaging" in keys and rng.random() < 0.3:
            keys["packaging"] = uniform(0.9 * keys["packaging"], keys["packaging"])
    budget = case["budget"]
    two_budgets = {"distribution": "choice", "values": [budget, 3 * budget]}
    return case | {
        "budget": [budget, budget, uniform(budget, 2 * budget), two_budgets][rng.integers(4)]
    }


def scores_of(returns, optimum):
    """Return the mean, the mean of the worst quarter, and the greatest regret."""
    return returns.mean(), np.sort(returns)[: len(returns) // 4].mean(), (optimum - returns).max()


def check_decide(words, table, case, drawn):
    """Pay the share and the money of each criterion, from the words and from a table of plans."""
    optimum = drawn["value"].values
    for criterion, label in CRITERIA_IN_WORDS.items():
        plan = re.search(rf"^  {label} +(.+)$", words, re.MULTILINE)[1].split()
        n, k, share = int(plan[0]), int(plan[1]), number(plan[2])
        returns = earned(case, n, k, share, drawn)
        for text, score in zip(plan[3:], scores_of(returns, optimum), strict=True):
            assert_reads_as(text, score, slack=1e-4 * optimum.mean() * (text is plan[5]))
        funds, *spends, unspent = printed_money(words, label)
        row = table.loc[criterion]
        assert spends == pytest.approx([row[f"paid_{sex}_spend"] for sex in SEXES], rel=1e-14)
        assert row["paid_expected_value"] == pytest.approx(returns.mean(), rel=1e-8), case
        assert n * spends[0] + k * spends[1] + unspent == pytest.approx(funds, rel=2e-4)
        by_money = paid(case, n, k, spends, funds, drawn)
        if isinstance(case["budget"], dict):
            returns = earned(case, n, k, share, drawn, budget=row["paid_funds"], fixed_cost=0)
        np.testing.assert_allclose(by_money, returns, rtol=1.1e-5, err_msg=str(case))
        # Neither sex's money buys nothing.
        for count, others in ((n, (0, k)), (k, (n, 0))):
            if count and not any(name.startswith("min_") for name in case):
                assert (paid(case, *others, spends, funds, drawn) < by_money).any(), case


@pytest.fixture
def no_figures(monkeypatch):
    """Skip the figures of `decide`, which show no money and take nearly all of its time."""
    monkeypatch.setattr(ResultFolder, "figure", lambda *_: None)
    for figure in ("strategy_shares", "regret"):
        monkeypatch.setattr(tl.plot, figure, lambda *_, **__: None)


@pytest.mark.parametrize("seed", range(3))
def test_the_share_and_money_of_decide_earn_the_printed_returns(cli, no_figures, seed):
    rng = np.random.default_rng([59, seed])
    for _ in range(6):
        case = uncertain_case(rng)
        options = "--samples", 32, "--tail", 0.25, "--no-evppi", "--out", "out"
        words = cli("decide", write("case.toml", case), *options).out
        table = pd.read_csv("out/plans.csv", index_col="criterion")
        check_decide(words, table, case, tl.sample("case.toml", 32))


def test_a_map_of_decisions_prints_and_stores_money_that_can_be_paid(cli):
    steps = {sex: {"returns": "step", "packaging": 1e5 / 7, "level": 2} for sex in SEXES}
    case = steps | {"phi": uniform(1, 9), "mu": 2, "budget": 1e5}
    options = "--samples", 32, "--tail", 0.25, "--no-evppi", "--out", "map.zarr"
    words = cli("decide", write("map.toml", case | {"mu": [1, 2, 3]}), *options).out
    table = xr.open_zarr("map.zarr").sel(mu=2).drop_dims("quantile").to_dataframe()
    check_decide(words, table, case, tl.sample(tl.Study(**case), 32))
