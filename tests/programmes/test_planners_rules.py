"""Founders, donors, locks and limits on sites: the best plan, clashes, and what each rule costs."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.programme_reference import CURVES, every_plan, score, small_programme, with_rules
from tests.support import read_cases
from translocator.report.answers.programme_report import appraisal_answer

COW = {"sex": "female", "returns": "step", "packaging": 10}
# The budget buys ten animals. Each returns its level, times 2 at Hill and 1.5 at Vale.
HERD = {
    "budget": 100,
    "donors": {"Park": {"available": 5}, "Ranch": {"available": 3}},
    "animals": {
        "bull": COW | {"sex": "male", "level": 1, "donor": "Park"},
        "cow": COW | {"level": 3, "donor": "Park", "available": 4},
        "calf": COW | {"level": 2, "donor": "Ranch"},
    },
    "model": 2,
    "sites": [
        {"site": "Hill", "phi": 1, "mu": 1, "priority": 2, "max_animals": 6},
        {"site": "Vale", "phi": 1, "mu": 1, "priority": 1.5},
        {"site": "Salt pan", "phi": 1, "mu": 1},
    ],
}


def ruled_programme(seed, names=None, sites=3):
    rng = np.random.default_rng([26, seed])
    return with_rules(rng, small_programme(rng, names or rng.choice(CURVES, 3).tolist(), sites))


def best_return(keys):
    """Return the best return, or -inf if the rules clash."""
    try:
        return float(tl.allocate(keys).value)
    except tl.InputError as error:
        if error.allowed != "minimums that can be met":
            raise
        return -np.inf


def without_each_rule(keys):
    """Yield each rule's flat name, and the keys without it. Founders must be given by site."""
    for key in keys.keys() & {"max_sites", "min_animals"}:
        yield key, keys | {key: None}
    for name in keys["donors"]:
        yield f"{name}_available", keys | {"donors": keys["donors"] | {name: {}}}
    for position, site in enumerate(keys["sites"]):
        for key in (key for key in site if key.startswith(("min_", "max_", "include"))):
            sites = list(keys["sites"])
            sites[position] = {name: value for name, value in site.items() if name != key}
            yield f"{key}_Site_{position}", keys | {"sites": sites}


def test_reference_cases():
    for case in read_cases("programme_rules"):
        plan = tl.allocate(keys := case["study"])
        assert float(plan.value) == pytest.approx(case["value"], rel=1e-7)
        assert score(keys, plan.moved.values, plan.spend.values) == pytest.approx(case["value"])
        given = plan[["moved"]].copy(data={"moved": case["moved"]})
        assert float(tl.evaluate(keys, plan=given)) == pytest.approx(case["value"], rel=1e-7)


@pytest.mark.parametrize("male", CURVES)
def test_exhaustive_search_agrees(male):
    solved = 0
    for female, third in itertools.product(CURVES, (False, True)):
        seed = 100 * CURVES.index(male) + 2 * CURVES.index(female) + third
        keys = ruled_programme(seed, [male, female, *[female] * third], sites=3 - third)
        if not (values := every_plan(keys)):
            assert best_return(keys) == -np.inf, keys
            continue
        plan, solved = tl.allocate(keys), solved + 1
        assert plan.value >= values[0] * (1 - 1e-9), keys
        assert score(keys, plan.moved.values, plan.spend.values) == pytest.approx(float(plan.value))
    assert solved >= 8


def test_no_rule_raises_the_return_and_each_costs_what_lifting_it_adds():
    binding = set()
    for seed in range(24):
        keys = ruled_programme(seed) | {"min_founders": None}
        value = best_return(keys)
        answer = tl.appraise(keys, alternatives=0) if value >= 0 else None
        for name, lifted in without_each_rule(keys):
            freed = best_return(lifted)
            assert freed >= value * (1 - 1e-9) or value == -np.inf, (seed, name)
            if answer:
                cost = float(answer.rule_cost.sel(rule=name))
                assert cost == pytest.approx(freed - value, abs=1e-7 * freed), (seed, name)
                binding |= {name.partition("_Site")[0]} if cost else set()
        for name, donor in keys["donors"].items() if answer else ():
            more = best_return(keys | {f"{name}_available": donor["available"] + 1})
            gain = float(answer.one_more_from_donor.sel(donor=name))
            assert gain == pytest.approx(more - value, abs=1e-7 * more)
    assert binding >= {"min_founders", "include", "max_sites", "Park_available", "max_animals"}


def test_rules_that_cost_nothing_alone_are_also_lifted_together():
    """Either site could take the one cow that there is, if it did not need two founders."""
    sites = [{"site": name, "phi": 1, "mu": 1, "max_animals": 1} for name in ("Hill", "Vale")]
    keys = {"budget": 20, "animals": {"cow": COW | {"level": 1}}, "sites": sites, "min_founders": 2}
    answer = tl.appraise(keys, min_animals=0)
    costs = answer.rule_cost.to_series()
    assert (costs["min_founders"], costs["min_founders_Hill"], float(answer.value)) == (2, 1, 0)
    assert "most animals allowed at the sites Hill, Vale, so none go there" in answer.notes


def test_a_rule_that_cannot_be_lifted_within_the_limits_on_size_has_no_known_cost():
    cow = COW | {"packaging": 0, "level": 1}
    keys = {"budget": 1, "animals": {"cow": cow}, "sites": [{"phi": 1, "mu": 1, "max_animals": 3}]}
    answer = tl.appraise(keys)
    assert answer.rule_cost.isnull().all()
    words = " ".join(appraisal_answer(answer).as_text().split())
    assert "not known: at most 3 animals at 1." in words


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"include_Hill": True, "min_founders": 7}, r"at Hill, include and min_founders \(7\).* 6"),
        ({"include_Vale": False, "min_males_Vale": 1}, "at Vale, min_males.* include = false"),
        ({"min_animals_Hill": 7}, r"at Hill, min_animals \(7\) cannot be met with max_animals = 6"),
        ({"include_Hill": 1, "include_Vale": 1, "max_sites": 1}, "Hill, Vale .* max_sites is 1"),
        ({"min_animals": 9}, r"min_animals asks for 9 .* 8 are available \(Park_available, Ranch"),
        ({"min_males": 6}, r"min_males asks for 6 males, but only 5 are available \(Park_avail"),
        ({"min_animals": 4, "max_animals": 3}, "only 3 are allowed by max_animals"),
        (
            {"include_Vale": True, "min_founders": 6, "budget": 50},
            "at Vale cost at least 60.* include, min_founders",
        ),
        (
            {"min_animals": 7, "max_sites": 1, "include_Hill": True, "min_founders_Vale": 2},
            "cannot all be met: max_sites = 1, min_animals = 7, max_animals = 6 at Hill, "
            "include = true at Hill;",
        ),
        (
            {"min_animals": 6, "Ranch_transport": 50},
            "within the funds of 100: min_animals = 6, Park_available = 5;",
        ),
    ],
)
def test_a_clash_is_refused_by_name(rules, words):
    for question in (tl.allocate, tl.appraise):
        with pytest.raises(tl.InputError, match=words):
            question(HERD, **rules)


def test_a_clash_in_a_sweep_leaves_that_cell_without_a_plan():
    with pytest.warns(tl.TranslocatorWarning, match="1 of 3 cells are infeasible"):
        swept = tl.allocate(HERD, include_Hill=True, include_Vale=True, max_sites=[1, 2, 3])
    np.testing.assert_allclose(swept.value, [np.nan, 36.5, 36.5])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"min_founders": 3}, "it moves 2 animals at Vale, and min_founders is 3"),
        ({"min_animals_Hill": 5}, "it moves 4 animals at Hill, and min_animals is 5"),
        ({"min_animals": 7}, "it moves 6 animals in all, and min_animals is 7"),
        ({"include_Vale": False}, "it moves 2 animals at Vale, and include is false"),
        ({"include_Salt_pan": True}, "it moves 0 animals at Salt pan, and include is true"),
        ({"max_sites": 1}, "it uses 2 sites in all, and max_sites is 1"),
        ({"Park_available": 3}, r"4 animals from Park, and 3 are available \(Park_available\)"),
        ({"Ranch_transport_Vale": 20, "bull_transport": 1}, "it costs 101 or more"),
    ],
)
def test_a_given_plan_is_told_which_rule_it_breaks(rules, words):
    plan = pd.DataFrame({"site": ["Hill", "Vale"], "bull": [1, 0], "cow": [3, 0], "calf": [0, 2]})
    assert float(tl.evaluate(HERD, plan=plan)) == 26
    with pytest.raises(tl.InputError, match=words):
        tl.appraise(HERD, plan, **rules)
    (key, value), *others = rules.items()
    assert np.isnan(tl.evaluate(HERD, plan=plan, **{key: [value]}, **dict(others))).all()


def test_the_committee_is_told_what_rules_cost_and_donors_could_add():
    """Hill takes 4 cows and 2 calves. The third calf goes to Vale, and the bull to the salt pan."""
    answer = tl.appraise(HERD, include_Salt_pan=True, return_unit="calves")
    words = " ".join(appraisal_answer(answer).as_text().split())
    for phrase in (
        "for a return of 36 calves.",
        "at most 3 animals from Ranch Ranch_available 7 ",
        "at most 6 animals at Hill max_animals_Hill 1 ",
        "some animals at Salt pan include_Salt_pan 0.5 ",
        "one more from Park 5 5 1.5 one more from Ranch 3 3 3 one more cow 4 4 3 ",
    ):
        assert phrase in words
    assert answer.from_donor.values.tolist() == ["Park", "Park", "Ranch"]


def test_kinds_trade_sites_freely_only_if_their_transport_allows_it():
    sites = [{"site": name, "phi": 1, "mu": 1, "max_animals": 2} for name in ("Hill", "Vale")]
    animals = {name: COW | {"level": i + 1, "available": 2} for i, name in enumerate("ab")}
    keys = {"budget": 99, "animals": animals, "sites": sites}
    assert tl.appraise(keys, a_transport=2, transport_Hill=0.1).free_mix.all()
    assert not tl.appraise(keys, a_transport_Hill=2).free_mix.any()


def test_every_question_sees_the_rules():
    axes = {"Park_available": [0, 5], "min_founders_Vale": [0, 4], "include_Hill": [False, True]}
    swept = tl.solve(HERD, **axes)
    for point in itertools.product(*axes.values()):
        at = dict(zip(axes, point, strict=True))
        assert swept.value.sel({k: int(v) for k, v in at.items()}) == best_return(HERD | at)
    unsure = {"Ranch_available": {"distribution": "integers", "low": 0, "high": 3}}
    drawn = tl.sample(HERD, samples=8, **unsure)
    assert (drawn.moved.sel(kind="calf").sum("site") == drawn.Ranch_available).all()
    nudged = tl.elasticities(HERD, Park_transport_Hill=1, min_founders=2)
    assert "Park_transport_Hill" in nudged.parameter
    assert "min_founders" not in nudged.parameter
    plane = {"Park_transport_Hill": [0, 40], "Ranch_transport": [0, 5]}
    regions = tl.regions(HERD, *plane, tolerance=0.1, max_sites=1, **plane)
    assert set(regions.sites) == {("Hill",), ("Vale",)}


def test_a_store_keeps_the_rules_and_refuses_others(tmp_path):
    rows = {"scenario": ["in", "free", "out"], "include_Salt_pan": ["yes", None, False]}
    keys = HERD | {"scenarios": rows, "Park_available": [4, 5], "include_Hill": True}
    stored = tl.allocate(keys, store=(store := tmp_path / "s.zarr"))
    assert stored.value.values.tolist() == [[34, 36], [35, 36.5], [35, 36.5]]
    assert tl.Study.from_store(store).to_dict() == tl.Study(**keys).to_dict()
    assert "NaN" not in json.dumps(tl.Study(**keys).to_dict())
    assert tl.allocate(keys, store=store).equals(stored)
    changes = {"Ranch_available": 2, "calf_donor": "Park", "max_sites": 2, "Park_transport": 1}
    for key, value in changes.items():
        with pytest.raises(tl.InputError, match=key):
            tl.allocate(keys | {key: value, "bull_donor": "Ranch"}, store=store)
