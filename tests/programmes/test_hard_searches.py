"""What a hard programme's search adds: step counts, neighbourhoods, and stopping when it stalls."""

import dataclasses
import itertools
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import translocator as tl
from benchmarks.programmes import programme, set_costs
from tests.programme_reference import CURVES, _groups, every_plan, score, small_programme
from tests.support import read_cases
from translocator.model.programme import Programme, SharedLimit
from translocator.solver.programmes import neighbourhoods, programme_search, reviews
from translocator.solver.programmes.programme_search import search_programme
from translocator.solver.programmes.programme_workspace import Workspace
from translocator.study.study import programme_of

INPUTS = Path(__file__).parents[1] / "inputs"


def numbers_of(keys):
    return programme_of(tl.Study(**keys)).programme({})


def search_with_every_aid(monkeypatch, *arguments, **options):
    """Search with a review at the first split, which frees one site and adds the step counts."""
    with monkeypatch.context() as patch:
        patch.setattr(programme_search, "FIRST_REVIEW_WORK", 1)
        patch.setattr(reviews, "_SPLITS_BEFORE_STEP_COUNTS", 0)
        patch.setattr(neighbourhoods, "_FREED_SITES", 2)
        return search_programme(*arguments, **options)


def plain_search(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr(programme_search, "FIRST_REVIEW_WORK", np.inf)
        return search_programme(*arguments, **options)


@pytest.mark.parametrize("case", read_cases("programme_set_costs"), ids=itertools.count())
def test_set_costs_are_proven_at_default_settings(case):
    result = tl.allocate(case["study"])
    value = score(case["study"], result.moved.values, result.spend.values)
    assert float(result.value) == pytest.approx(value, rel=1e-12)
    assert value >= case["value_at_least"] * (1 - 1e-12)
    assert result.error_bound <= 1e-9 * value


@pytest.mark.parametrize(("name", "best"), [("set_costs", 3672.611), ("treatments", 624.475)])
def test_steps_that_are_alike_at_every_site_do_not_stall_the_search(name, best):
    result = tl.allocate(INPUTS / f"{name}.toml")
    assert float(result.value) == pytest.approx(best, abs=1e-3)
    assert result.error_bound <= 1e-9 * result.value


def test_step_counts_and_neighbourhoods_agree_with_exhaustive_search(monkeypatch):
    restarts, restart = [], Workspace.restarted_with_step_counts
    monkeypatch.setattr(
        Workspace, "restarted_with_step_counts", lambda *a: restarts.append(1) or restart(*a)
    )
    for seed in range(40):
        rng = np.random.default_rng([8, seed])
        keys = small_programme(rng, rng.permutation(["steps", rng.choice(CURVES)]), sites=3)
        for kind in keys["animals"].values():
            kind["available"] = 3
        if values := every_plan(keys):
            plan = search_with_every_aid(monkeypatch, numbers_of(keys), 1e-9).plans[0]
            spend = numbers_of(keys).entry_costs + plan.surplus
            assert plan.value == pytest.approx(score(keys, plan.moved, spend), rel=1e-9)
            assert plan.value >= values[0] * (1 - 1e-9), keys
    assert len(restarts) >= 10


@pytest.mark.parametrize("wanted", [1, 3])
def test_step_counts_and_neighbourhoods_agree_with_the_plain_search(monkeypatch, wanted):
    for seed in range(1, 30, 2):
        keys = set_costs(seed)
        keys["sites"] = [*keys["sites"][:3], keys["sites"][0] | {"site": "Twin"}]
        kinds = list(keys["animals"].values())[:2]
        kinds = [kind | {"available": 6} for kind in (*kinds, kinds[seed // 2 % 2])]
        keys |= {"animals": dict(zip("abc", kinds, strict=True)), "budget": 70_000 + 1000 * seed}
        aided, plain = (
            search(monkeypatch, numbers_of(keys), 1e-9, wanted=wanted)
            for search in (search_with_every_aid, plain_search)
        )
        assert aided.stopped_by == plain.stopped_by == "gap"
        values = [plan.value for plan in plain.plans]
        assert [plan.value for plan in aided.plans] == pytest.approx(values, rel=2e-9)


@pytest.mark.parametrize("seed", range(8))
def test_under_a_second_of_work_gives_a_plan_within_a_thousandth_of_the_bound(monkeypatch, seed):
    # The search is made to stall at its first review after this, and so within twice as much.
    monkeypatch.setattr(reviews, "_WORK_ALWAYS_ALLOWED", 3e8)
    monkeypatch.setattr(reviews, "_NEEDED_FALL", 0)
    monkeypatch.setattr(reviews, "_NEEDED_FALL_IF_WIDE", 0)
    outcome = search_programme(numbers_of(set_costs(seed)), 1e-9)
    assert outcome.error_bound <= 1e-3 * outcome.plans[0].value


def test_a_search_that_no_longer_gains_stops_alike_every_time(monkeypatch):
    monkeypatch.setattr(reviews, "_WORK_ALWAYS_ALLOWED", 1e8)
    keys = programme(10, 30, "steps")
    first = search_programme(numbers_of(keys), 1e-9)
    monkeypatch.setattr(programme_search, "_SECONDS_PER_CALL", 1e-4)
    second = search_programme(numbers_of(keys), 1e-9)
    assert first.stopped_by == second.stopped_by == "stalled"
    assert first.error_bound == second.error_bound < 0.01 * first.plans[0].value
    np.testing.assert_array_equal(first.plans[0].moved, second.plans[0].moved)
    with pytest.warns(tl.TranslocatorWarning, match="no longer"):
        assert tl.allocate(keys).error_bound == first.error_bound


def test_a_limit_on_work_stops_a_search_at_the_same_point_every_time(monkeypatch):
    numbers = numbers_of(programme(10, 30, "steps"))
    first = search_programme(numbers, 1e-9, work_limit=5e7)
    monkeypatch.setattr(programme_search, "_SECONDS_PER_CALL", 1e-4)
    second = search_programme(numbers, 1e-9, work_limit=5e7)
    assert first.stopped_by == second.stopped_by == "work_limit"
    assert (first.work, first.error_bound) == (second.work, second.error_bound)


def test_a_limit_that_no_key_sets_needs_no_change_to_the_search():
    """The limit is on crates, of which each kind needs its own number at each site."""
    for seed in range(25):
        rng = np.random.default_rng([9, seed])
        keys = small_programme(rng, ["step", "step"], sites=3)
        crates = SharedLimit("crates", rng.integers(0, 4, (3, 2)), rng.integers(0, 3, 3))
        crates = crates._replace(**{("most", "least")[seed % 2]: int(rng.integers(2, 8))})

        class WithCrates(Programme):
            @cached_property
            def shared_limits(self, crates=crates):
                return [*super().shared_limits, crates]

        values = []
        for counts in itertools.product(range(4), repeat=6):
            moved = np.reshape(counts, (3, 2))
            is_available = (
                moved.sum(0) <= [k["available"] for k in keys["animals"].values()]
            ).all()
            if is_available and crates.least <= crates.total(moved) <= crates.most:
                values += _value_if_allowed(keys, moved)
        try:
            plain = numbers_of(keys)
        except tl.InputError:  # The sites' minimums clash.
            assert not values
            continue
        fields = {field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)}
        plans = search_programme(WithCrates(**fields), 1e-9).plans
        assert [plan.value for plan in plans] == pytest.approx(sorted(values)[-1:])


def _value_if_allowed(keys, moved):
    """The return of counts of step curves, in a list that is empty if they break a limit."""
    groups, spare = _groups(keys, moved) or ([], -1)
    if spare < any(not curve.counts_at_entry for *_, curve in groups):
        return []
    return [sum(count * weight * curve.level for count, weight, curve in groups)]
