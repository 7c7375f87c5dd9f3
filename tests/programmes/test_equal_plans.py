"""A report says where the mix of kinds is free, and keeps next-best plans near the best."""

import itertools

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.programme_reference import CURVES, small_programme
from tests.support import ROOT
from translocator.solver.programmes.equal_plans import _nearest_table

CARIBOU = ROOT / "sweeps/caribou.toml"


def earned(study, answer, moved, spend):
    plan = answer[["moved"]].copy(data={"moved": moved}).assign(spend=(answer.moved.dims, spend))
    return float(tl.evaluate(study, plan=plan))


def test_caribou_are_told_that_cows_do_as_well_as_yearlings(cli):
    words = " ".join(cli("allocate", CARIBOU, "--out", "a.xlsx").out.split())
    assert "The mix of kinds is free" in words
    assert "cow, yearling among Klinse-Za, Quintette, Telkwa" in words
    assert "Kennedy Siding +4 cow, +2 yearling; Klinse-Za -4 cow, -2 yearling 3." in words
    mixes = pd.read_excel("a.xlsx", "Free mixes").values.tolist()
    assert mixes == [["cow, yearling among Klinse-Za, Quintette, Telkwa"]]
    answer = tl.appraise(CARIBOU)
    # The next-best plans move 6, 1 and 7 females to other sites, and no other animal.
    changes = abs(answer.alternative_moved - answer.moved).sum(("site", "kind"))
    assert changes.values.tolist() == [12, 2, 14]


@pytest.mark.parametrize("key", ["priority", "cow_scale"])
def test_no_mix_is_free_if_the_sites_value_the_kinds_differently(cli, key):
    sites = pd.read_csv(ROOT / "sweeps/caribou_herds.csv")
    sites.assign(**{key: np.linspace(0.9, 0.91, len(sites))}).to_csv("s.csv", index=False)
    ended = cli("allocate", CARIBOU, "--set", "sites=s.csv", "--no-what-ifs")
    assert (ended.code, "mix" in ended.out) == (0, False)


def test_each_trade_that_is_called_free_is_and_rearranged_plans_keep_their_returns():
    trades = 0
    for seed in range(40):
        rng = np.random.default_rng([5, seed])
        keys = small_programme(rng, rng.choice(CURVES, 4).tolist(), sites=3)
        for site in keys["sites"]:
            site.update(min_males=0, min_females=0, max_animals=3, priority=1)
            site.update({"phi": 4, "mu": 2} if seed % 2 else {})
        study = tl.Study(**keys | {"budget": 2 * keys["budget"] + 40})
        answer = tl.appraise(study, what_ifs=False, alternatives=3)
        np.testing.assert_allclose(answer.alternative_paid_value, answer.alternative_value, 1e-5)
        moved, spend, mix = (answer[name].values for name in ("moved", "spend", "free_mix"))
        groups = np.argwhere((moved > 0) & (mix > 0)) if answer.attained else []
        for (i, a), (j, b) in itertools.combinations(groups, 2):
            if i != j and a != b and mix[i, a] == mix[j, b]:
                traded, paid = moved.copy(), spend.copy()
                traded[[i, j, j, i], [a, a, b, b]] += [-1, 1, -1, 1]
                paid[j, a], paid[i, b] = spend[i, a], spend[j, b]
                assert earned(study, answer, traded, paid) == pytest.approx(float(answer.value))
                trades += 1
    assert trades > 15


def test_of_twin_sites_the_next_best_plan_changes_only_those_that_it_must():
    """The search lists twins by size, which would shift the count of each site in turn."""
    cow = {"sex": "female", "available": 7, "returns": "step", "packaging": 1, "level": 1}
    bull = cow | {"sex": "male", "available": 3}
    sites = [{"phi": 1, "mu": 1, "max_animals": 4}] * 4
    keys = {"budget": 10, "animals": {"bull": bull, "cow": cow}, "sites": sites}
    answer = tl.appraise(keys, what_ifs=False, alternatives=20)
    for moved in answer.alternative_moved.values:
        orders = map(list, itertools.permutations(range(4)))
        distances = [abs(moved[order] - answer.moved.values).sum() for order in orders]
        assert distances[0] == min(distances)


def test_the_nearest_table_is_that_of_exhaustive_search():
    rng = np.random.default_rng(0)
    tables = np.array(list(itertools.product(range(5), repeat=6))).reshape(-1, 2, 3)
    for counts, target in rng.integers(0, 3, (40, 2, 2, 3)):
        same_rows = (tables.sum(2) == counts.sum(1)).all(1)
        allowed = tables[same_rows & (tables.sum(1) == counts.sum(0)).all(1)]
        nearest = _nearest_table(counts.astype(float), target.astype(float))
        assert (allowed == nearest).all((1, 2)).any()
        assert abs(nearest - target).sum() == abs(allowed - target).sum((1, 2)).min()
