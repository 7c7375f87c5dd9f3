"""Paying the money that `allocate` prints earns the return that it prints, within the funds.

Each plan is read back from the words, the JSON or a file, as a user would read it, and is scored by
`evaluate`, which gives NaN for a plan that overspends or breaks a limit.
"""

import json
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import translocator as tl
from tests.programme_reference import CURVES, small_programme
from translocator.report.answers import programme_files
from translocator.wording import amount

# Each cost is multiplied by one of these, so that few can be written down exactly.
UNITS = [1, (12345 + 1 / 3) / 7, 1234.564, 1 / 300, 1e7 / 3, 100 * np.pi]
MONEY_KEYS = ("packaging", "threshold", "inflection", "spend", "transport", "site_cost")
PLAN_ROW = re.compile(r"^  (Site \d) +(kind\d) +(\d+) +(\S+) +(\S+) +\S+$", re.MULTILINE)


def in_unit(keys, unit):
    """Return the keys of a site or a kind with its money in another unit."""
    scaled = {key: np.multiply(keys[key], unit).tolist() for key in MONEY_KEYS if key in keys}
    scaled |= {key: keys[key] / unit for key in ("slope", "rate") if key in keys}
    if keys.get("returns") == "power":
        scaled["scale"] = keys["scale"] / unit ** keys["exponent"]
    return keys | scaled


def awkward_programme(seed):
    """Return a programme whose costs often use up its funds exactly, or all but a sliver."""
    rng = np.random.default_rng([17, seed])
    names = rng.choice([*CURVES, "step", "steps", "steps"], rng.integers(2, 5)).tolist()
    keys, unit = small_programme(rng, names, sites=int(rng.integers(1, 4))), UNITS[seed % 6]
    sliver, fixed_cost = rng.choice([0, 0, 0, 1e-3, 1e-7]), rng.choice([0, 0, 2.5])
    for site in keys["sites"]:
        site.update(min_males=0, min_females=0)
    return keys | {
        "budget": float((keys["budget"] + sliver + fixed_cost) * unit),
        "fixed_cost": float(fixed_cost * unit),
        "animals": {name: in_unit(kind, unit) for name, kind in keys["animals"].items()},
        "sites": [in_unit(site, unit) for site in keys["sites"]],
    }


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def number(text):
    return float(text.rstrip(".,;").replace(",", ""))


def table(rows):
    return pd.DataFrame(rows, columns=["site", "kind", "moved", "spend"])


def table_in_words(words):
    rows = PLAN_ROW.findall(words)
    return table([(site, kind, int(count), number(spend)) for site, kind, count, spend, _ in rows])


def table_in_json(answer, moved, spend):
    return table(
        (answer["site"][j], answer["kind"][k], moved[j][k], spend[j][k])
        for j, k in np.argwhere(moved)
    )


def shown(cell):
    """Return the number that a spreadsheet shows in a cell, whose format may hide some digits."""
    if cell.number_format == "General":
        return float(f"{cell.value:.10g}")
    return round(cell.value, len(cell.number_format.partition(".")[2]))


def table_in_sheet(sheet):
    header, *rows = sheet.rows
    spend = [cell.value for cell in header].index("spend on each")
    return table([(*(cell.value for cell in row[:3]), shown(row[spend])) for row in rows])


class Printed:
    """One random programme, with the means to run `allocate` on it and to pay a plan."""

    def __init__(self, cli, seed):
        self.cli, self.keys = cli, awkward_programme(seed)
        self.study, self.funds = (
            tl.Study(**self.keys),
            self.keys["budget"] - self.keys["fixed_cost"],
        )
        lines = (f"{key} = {as_toml(value)}" for key, value in self.keys.items())
        Path("study.toml").write_text("\n".join(lines))

    def run(self, *options):
        ended = self.cli("allocate", "study.toml", "--no-what-ifs", "--alternatives", 2, *options)
        assert (ended.code, "warning" in ended.err) == (0, False), ended.err
        return ended.out

    def earns(self, plan):
        value = float(tl.evaluate(self.study, plan=plan)) if len(plan) else 0.0
        assert np.isfinite(value), plan
        return value

    def cost(self, plan):
        sites = {site["site"]: site for site in self.keys["sites"]}
        transport = [sites[name]["transport"] for name in plan["site"]]
        site_costs = sum(sites[name]["site_cost"] for name in set(plan["site"]))
        return (plan["moved"] * (plan["spend"] + transport)).sum() + site_costs


@pytest.fixture(autouse=True)
def _no_figure(monkeypatch):
    """The figure beside a file holds no money to pay, and takes most of the time."""
    monkeypatch.setattr(programme_files.plot, "allocation", lambda *_, **__: None)
    monkeypatch.setattr(programme_files.plot, "save", lambda *_, **__: None)


def check_json(printed, answer):
    value, funds = answer["value"], printed.funds
    plan = table_in_json(answer, answer["moved"], answer["paid_spend"])
    assert printed.earns(plan) == pytest.approx(answer["paid_value"], rel=1e-12)
    assert sum(answer["paid_site_value"]) == pytest.approx(answer["paid_value"], rel=1e-12)
    assert answer["paid_value"] == pytest.approx(value, rel=1e-5)
    if answer["attained"]:
        exact = table_in_json(answer, answer["moved"], answer["spend"])
        assert printed.earns(exact) == pytest.approx(value, rel=1e-6)
        assert printed.cost(exact) + answer["unspent"] == pytest.approx(funds, rel=1e-10)
    names = (f"alternative_{name}" for name in ("moved", "spend", "value", "paid_value"))
    for moved, spend, exact_value, paid_value in zip(*map(answer.get, names), strict=True):
        earned = printed.earns(table_in_json(answer, moved, spend))
        assert earned == pytest.approx(paid_value, rel=1e-12)
        assert earned == pytest.approx(exact_value, rel=1e-5)
        assert exact_value <= value
    if "given_value" in answer:
        plan = table_in_json(answer, answer["given_moved"], answer["given_spend"])
        assert printed.earns(plan) == pytest.approx(answer["given_paid_value"], rel=1e-12)
        assert answer["given_paid_value"] == pytest.approx(answer["given_value"], rel=1e-5)
        assert printed.cost(plan) == pytest.approx(answer["given_cost"], rel=1e-12)


def check_words(printed, words, answer):
    """`answer` is the JSON of the same call, which has the spends of the next-best plans."""
    opening, _, rest = words.partition("The plan that you gave:")
    about_given, _, rest = rest.partition("Sites in the best plan:")
    about_best, about_given = opening + rest, about_given.partition("Your plan")[2]
    plan, line = table_in_words(about_best), " ".join(about_best.split())
    said = re.search(r"As paid, it is (\S+)\. ", line) or re.search(r"return of (\S+)\. ", line)
    assert amount(printed.earns(plan)) == said[1]
    spent, funds = map(number, re.search(r"It spends (\S+) of (\S+)", line).groups())
    assert spent == pytest.approx(printed.cost(plan), rel=1e-6)
    assert spent <= funds == pytest.approx(printed.funds, rel=1e-14)
    costs = re.findall(r"^  Site \d +(?:kind|\(site cost).* (\S+)$", about_best, re.MULTILINE)
    assert float(sum(Decimal(cost.replace(",", "")) for cost in costs)) == spent
    for site, value in re.findall(r"^  (Site \d) +\d\S* +\S+ +(\S+)$", about_best, re.MULTILINE):
        assert amount(printed.earns(plan[plan["site"] == site]), 4) == value
    listed = re.findall(r" \d\. (\S+) \(.*?\): (.*?)(?= \d\. |$)", line)
    for (value, changes), spend in zip(listed, answer["alternative_spend"], strict=True):
        moved = np.array(answer["moved"])
        for site, counts in re.findall(r"Site (\d) ([^;]*)", changes):
            for change, kind in re.findall(r"([+-]\d+) kind(\d)", counts):
                moved[int(site), int(kind)] += int(change)
        assert amount(printed.earns(table_in_json(answer, moved, spend))) == value
    if "given_value" in answer:
        line = " ".join(about_given.split())
        were_chosen = not answer["given_has_spends"]
        assert line.startswith("gives no spends") == were_chosen
        plan = table_in_words(about_given) if were_chosen else pd.read_csv("mine.csv")
        value, cost = re.search(r"returns (\S+) .* and costs (\S+)", line).groups()
        assert amount(printed.earns(plan)) == value
        assert funds >= number(cost) == pytest.approx(printed.cost(plan), rel=1e-6)


def check_workbook(printed, path, answer):
    book = openpyxl.load_workbook(path)
    returns = {"Plan": sum(row[4] for row in list(book["Sites"].values)[1:])}
    if "Next best" in book:
        returns |= {f"Plan {rank}": value for rank, value, _ in list(book["Next best"].values)[1:]}
    if "given_value" in answer:
        returns["Given plan"] = answer["given_paid_value"]
    assert set(returns) == {name for name in book.sheetnames if "plan" in name.lower()}
    for name, value in returns.items():
        assert printed.earns(table_in_sheet(book[name])) == pytest.approx(value, rel=5e-6)
        costs = [row[-1] for row in list(book[name].values)[1:]]
        assert sum(costs) == pytest.approx(printed.cost(table_in_sheet(book[name])), rel=1e-6)
    if book["Plan"].max_row > 1:
        earned = float(tl.evaluate(printed.study, plan=path))
        assert earned == pytest.approx(returns["Plan"], rel=5e-6)


def check_programme(cli, seed):
    printed = Printed(cli, seed)
    answer = json.loads(printed.run("--json", "--out", "best.csv"))
    check_json(printed, answer)
    if np.any(answer["moved"]):
        earned = float(tl.evaluate(printed.study, plan="best.csv"))
        assert earned == pytest.approx(answer["paid_value"], rel=1e-12)
    options = []
    if np.any(answer["alternative_moved"][-1:]):
        # The user's plan is the last of the next-best, in turn with its spends and without.
        mine = table_in_json(
            answer, answer["alternative_moved"][-1], answer["alternative_spend"][-1]
        )
        mine.drop(columns=["spend"] * (seed // 6 % 2)).to_csv("mine.csv", index=False)
        options = ["--plan", "mine.csv"]
        check_json(printed, answer := json.loads(printed.run("--json", *options)))
    check_words(printed, printed.run(*options, "--out", "all.xlsx"), answer)
    check_workbook(printed, "all.xlsx", answer)


@pytest.mark.parametrize("seed", range(18))
def test_printed_money_earns_the_printed_return(cli, seed):
    check_programme(cli, seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18, 90))
def test_printed_money_earns_the_printed_return_in_more_programmes(cli, seed):
    check_programme(cli, seed)
