"""The plan that `decide` prints is the one that it scored, and its warnings apply."""

import re
import zipfile

import numpy as np
import pytest

import translocator as tl
from tests.support import ROOT, study, uniform
from translocator.model.scenario import SEXES
from translocator.report.answers.decision_report import decision_in_words


def choice(values, weights):
    return {"distribution": "choice", "values": values, "weights": weights}


def printed_money(words, label="best on average"):
    """Return the funds, the spend on each male and on each female, and the unspent funds.

    A plan with no row in the table of money is paid as the answer's own table says.
    """
    funds, unspent = re.search(
        r"ith funds of (\S+), pay this(?:, which leaves (\S+)\sunspent)?:", words
    ).groups("0")
    spends = (re.search(rf"^  {sex}s +\S+ +(\S+) +\S+$", words, re.MULTILINE) for sex in SEXES)
    money = [*(spend[1] if spend else "0" for spend in spends), unspent]
    if label != "best on average" and "Their money" in words:
        table = words.split("Their money")[1]
        *money, stated = re.search(rf"{label} +(\S+) +(\S+) +(\S+) *(\S*)\n", table).groups()
        assert bool(stated) != table.startswith(f", for funds of {funds}")
        funds = stated or funds
    return [float(text.replace(",", "")) for text in (funds, *money)]


@pytest.mark.parametrize("cost", [12345.64, 12345.6449, 12345 + 1 / 3, 100_000 / 7])
def test_a_printed_spend_reaches_its_step(cost):
    keys = study(female=tl.Step(cost, 2), max_males=0, budget=100_000, phi=uniform(9, 12))
    result = tl.decide(keys, samples=16)
    spend, females = printed_money(decision_in_words(result))[2], int(result.n_females[0])
    assert females == int(100_000 / cost + 1e-9)
    assert cost * (1 - 1e-12) <= spend <= cost + 0.1
    assert females * spend <= 100_000 * (1 + 1e-11)


def test_the_unpaid_shares_and_scores_are_those_of_the_printed_share():
    steps = {
        sex: {"returns": "step", "packaging": uniform(low, low + 2), "level": 3}
        for sex, low in (("male", 300), ("female", 698))
    }
    keys = tl.Study(**steps, model=2, sex_ratio=1, budget=1001, max_males=1)
    result = tl.decide(keys, criteria="expected", evppi=False)
    words, drawn = decision_in_words(result), tl.sample(keys, 4096)
    assert " 30.1% " in words
    assert "in 34.9% of the futures its males go unpaid" in words
    assert "in 15.1% of the futures its females go unpaid" in words
    unpaid = [(drawn.male_packaging > 301.301).mean(), (drawn.female_packaging > 699.699).mean()]
    assert [result.males_unpaid.item(), result.females_unpaid.item()] == unpaid
    assert result.paid_expected_value.item() == pytest.approx(float(3 * (2 - sum(unpaid))))


@pytest.mark.parametrize(
    "female", [tl.Step(1000, 1), tl.Table([100, 1000], [0, 1]), tl.Step(400, 1, 600)]
)
def test_a_plan_that_counts_on_a_large_budget_shows_the_money_for_that_budget(female):
    keys = study(female=female, max_males=0, budget=choice([30_000, 100_000], [0.6, 0.4]))
    words = decision_in_words(tl.decide(keys, samples=256))
    assert "moves 100 females" in words
    assert printed_money(words) == [100_000, 0, 1000, 0]
    assert printed_money(words, "best in bad futures") == [30_000, 0, 1000, 0]
    assert "The funds are uncertain" in words


@pytest.mark.parametrize("rule", ["share", "bills_first"])
@pytest.mark.parametrize(
    ("keys", "ranges"),
    [
        ({"budget": choice([1, 2], [0.5, 0.5])}, [(1, 1), (2, 2)]),
        ({"budget": choice([1, 2], [0.99, 0.01])}, [(1, 1)]),
        ({"budget": choice([1, 2], [0.3, 0.7]), "fixed_cost": uniform(0, 0.1)}, [(1.9, 2)]),
    ],
)
def test_money_is_shown_only_for_funds_that_occur(keys, ranges, rule):
    words = decision_in_words(tl.decide(study(**keys), samples=256, evppi=False, rule=rule))
    assert any(low <= printed_money(words)[0] <= high for low, high in ranges)
    assert ("The funds are uncertain" in words) == (rule == "share")


def test_money_between_two_steps_is_left_unspent_at_the_funds_shown():
    female = tl.Table([100, 200], [1, 2])
    keys = study(female=female, max_males=0, max_females=1, budget=uniform(100, 220))
    spend, unspent = printed_money(decision_in_words(tl.decide(keys, samples=64)))[2:]
    assert (spend, unspent) == (100, pytest.approx(60, abs=0.1))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({}, None),
        ({"male": tl.Table([0.01, 0.25], [0.1, 4], "lines")}, None),
        ({"male": tl.Step(0.2, 4)}, "the males may put them below their"),
        ({"female": tl.Step(0.1, 1)}, "the females may put them below their"),
        ({"male": tl.Step(0.2, 4), "female": tl.Step(0.1, 1)}, "either sex may put it below its"),
    ],
)
def test_the_entry_cost_is_mentioned_only_when_it_is_near(keys, warning):
    unsure = study(phi=uniform(10, 14), **keys)
    with_known_money = decision_in_words(tl.decide(unsure, samples=64))
    assert not re.search("Keep to the share|funds are uncertain", with_known_money)
    words = decision_in_words(tl.decide(unsure, samples=64, budget=uniform(1, 1.001)))
    assert re.findall("a little less for (.*) entry cost", " ".join(words.split())) == [
        warning
    ] * bool(warning)


def test_a_store_without_paid_plans_prints_the_plans_that_it_scored(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/release/stores/e0ce451.zip") as packed:
        packed.extractall(tmp_path, [p for p in packed.namelist() if p.startswith("decision/")])
    cell = tl.open(tmp_path / "decision/finished.zarr").sel(mu=2).compute()
    words = decision_in_words(cell)
    assert re.search(r"2 +3 +65\.71968\d+% +41\.14 ", words)
    assert "spend on each" not in words


def one_value_matters(values, special, **keys):
    """Males are worth moving only where z is within a half of `special`."""
    return study(
        male={"returns": "step", "packaging": 0.5, "level": "5 * ceil(near) * other"},
        female=tl.Step(0.5, 1),
        model=2,
        phi=1,
        mu=1,
        variables={
            "z": values,
            "near": f"max(0, 0.5 - abs(z - {special}))",
            "other": uniform(0.9, 1.1),
        },
        **keys,
    )


@pytest.mark.parametrize(("count", "seed"), [(40, 0), (40, 1), (40, 2), (33, 0), (200, 0)])
def test_every_whole_value_of_an_input_is_tried(count, seed):
    keys = one_value_matters({"distribution": "integers", "low": 1, "high": count}, count // 2)
    result = tl.decide(keys, seed=seed, criteria="expected").sel(parameter="z")
    assert float(result.evppi) == pytest.approx(8 / count, rel=0.05)
    assert result.evppi_error < 0.05 * result.evppi


def test_every_value_of_a_column_is_tried():
    keys = one_value_matters({"column": "z"}, 20, draws={"z": np.arange(2000) % 40 + 1.0})
    result = tl.decide(keys, criteria="expected").sel(parameter="z")
    assert float(result.evppi) == pytest.approx(8 / 40, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "values",
    [uniform(0, 40), uniform(-80, 120), {"distribution": "integers", "low": 1, "high": 300}],
)
def test_the_error_covers_a_narrow_range_that_the_values_tried_may_miss(values, seed):
    result = tl.decide(one_value_matters(values, 20), seed=seed, criteria="expected")
    z, other = (result.sel(parameter=name) for name in ("z", "other"))
    assert abs(z.evppi - result.evpi) <= 2 * z.evppi_error
    assert other.evppi + other.evppi_error < 0.02 * result.evpi
