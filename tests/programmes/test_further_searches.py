"""An appraisal keeps to its time, and what it says is true however early its searches stop."""

import json
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from benchmarks.programmes import programme
from tests.programme_reference import CURVES, small_programme
from tests.support import ROOT
from translocator.advice.programmes import further_searches
from translocator.report.answers.programme_report import appraisal_answer
from translocator.solver.programmes import programme_search
from translocator.solver.programmes.programme_workspace import Workspace

CARIBOU, SET_COSTS = ROOT / "sweeps/caribou.toml", ROOT / "tests/inputs/set_costs.toml"
WHAT_IFS = ("one_more", "more_money", "loss_if_dropped")
# A time limit on the fake clock. It is so short that a search looks at the clock after one round.
LIMIT = 1e-4
ignoring_warnings = pytest.mark.filterwarnings("ignore::translocator.TranslocatorWarning")


@pytest.fixture
def clock(monkeypatch):
    """A clock that only work moves: `setup` for laying out a search, and `round` for each round.

    It also keeps the best return of each search whose programme has only lost a site, or nothing.
    """
    state = SimpleNamespace(now=0.0, setup=0.0, round=0.0, searches=0, returns=[])
    begin, advance, search = Workspace.begin, Workspace.advance, further_searches.search_programme

    def timed_begin(workspace):
        # A restart and a neighbourhood begin too, but are parts of one search.
        if workspace.search["review_work"] == programme_search.FIRST_REVIEW_WORK:
            state.now, state.searches = state.now + state.setup, state.searches + 1
        begin(workspace)

    def timed_advance(workspace, work):
        advance(workspace, 0)
        end, before = workspace.work + work, None
        while before != workspace.work < end and not workspace.is_finished:
            before = workspace.work
            advance(workspace, 1)  # Any work at all makes one round.
            state.now += state.round

    def recorded_search(changed, *arguments, **options):
        outcome = search(changed, *arguments, **options)
        state.returns += [(changed, plan.value) for plan in outcome.plans]
        return outcome

    monkeypatch.setattr(Workspace, "begin", timed_begin)
    monkeypatch.setattr(Workspace, "advance", timed_advance)
    monkeypatch.setattr(further_searches, "search_programme", recorded_search)
    for module in (programme_search, further_searches):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: state.now))
    return state


def words_of(answer):
    return " ".join(appraisal_answer(answer).as_text().split())


def paid_plan(answer):
    return answer[["moved"]].assign(spend=answer.paid_spend)


@pytest.mark.parametrize("rounds", [5, 60])
def test_a_search_of_set_costs_that_is_cut_short_misleads_nobody(clock, rounds):
    clock.round = LIMIT / rounds
    with pytest.warns(tl.TranslocatorWarning) as warned:
        answer = tl.appraise(SET_COSTS, time_limit=LIMIT)
    assert f"its plan returns {float(answer.value):.6g}," in str(warned[0].message)
    assert (answer.alternative_value <= answer.value).all()
    assert not any((answer[name] < 0).any() for name in WHAT_IFS)
    assert "minimums" not in words_of(answer)
    assert float(tl.evaluate(SET_COSTS, plan=paid_plan(answer))) == pytest.approx(
        float(answer.value)
    )


@ignoring_warnings
def test_the_best_plan_of_any_search_is_the_answer_and_each_range_holds_the_truth(clock):
    improved = unsettled = 0
    for seed in range(12):
        keys = programme(6, 3, ["steps", "sigmoid", "saturating"][seed % 3], seed)
        keys |= [{}, {}, {"min_females": 2}, {"min_males_Site_1": 1}][seed % 4]
        study, clock.round = tl.Study(**keys), 0
        truth = tl.appraise(study, alternatives=0)
        # The first search gets one rough round. The later ones get more, as the clock slows down.
        clock.round, clock.returns = 2 * LIMIT, []
        first = tl.allocate(study, time_limit=LIMIT)

        def slow_the_clock(progress, seed=seed):
            clock.round = LIMIT * (0.002 * (1 + seed) if progress.stage == "Asking what if" else 2)

        answer = tl.appraise(study, time_limit=LIMIT, progress=slow_the_clock)
        value, margin = float(answer.value), 1e-8 * float(truth.value)
        assert (
            first.value <= value <= truth.value + margin <= value + answer.error_bound + 2 * margin
        )
        assert float(tl.evaluate(study, plan=paid_plan(answer))) == pytest.approx(value, rel=1e-5)
        assert (np.diff([value, *answer.alternative_value.values]) <= 0).all()
        for changed, found in clock.returns:
            is_no_looser = changed.budget == keys["budget"] and seed % 4 < 3 and not changed.eased
            if is_no_looser and np.isfinite(changed.at_site["max_animals"]).all():
                assert found <= value + margin
        for name in (*WHAT_IFS, "rule_cost"):
            low, high = answer[f"{name}_low"] - margin, answer[f"{name}_high"] + margin
            assert not ((truth[name] < low) | (truth[name] > high)).any()
            assert not (abs(answer[name] - truth[name]) > answer.what_if_error + margin).any()
            unsettled += int((high - low > 1e-3).sum())
        has_minimum = (answer.site == "Site 1") & (seed % 4 == 3)
        assert not ((answer.loss_if_dropped_low < 0) & ~has_minimum).any()
        improved += value > float(first.value) * 1.001
    assert (improved >= 6, unsettled >= 10) == (True, True), (improved, unsettled)


@ignoring_warnings
def test_a_given_plan_that_beats_the_search_becomes_the_answer():
    keys = programme(60, 2)
    best = tl.allocate(keys)
    assert tl.allocate(keys, time_limit=0).value < 0.99 * best.value
    answer = tl.appraise(keys, best, time_limit=0)
    assert float(answer.value) == pytest.approx(float(best.value))
    assert answer.given_best_value >= answer.given_value
    assert "(as good)" in words_of(answer).partition("Your plan")[2]


def test_the_work_between_searches_counts_against_the_minute(clock):
    """Rounds are free, and laying out a search takes 7 s. So the ninth further one ends at 63 s."""
    clock.setup = 7
    with pytest.warns(tl.TranslocatorWarning, match="share 60 s, 0 stopped short and .* left out"):
        answer = tl.appraise(keys := programme(40, 2))
    assert clock.searches == 1 + 9
    used = answer.sel(site=answer.moved.any("kind"))
    was_asked = used.loss_if_dropped.notnull()
    left_out = used.sizes["site"] - 5 + answer.sizes["rule"]
    assert (int(was_asked.sum()), answer.searches_left_out) == (5, left_out)
    assert used.site_value[was_asked].min() >= used.site_value[~was_asked].max()
    clock.setup = 0
    losses = tl.appraise(keys).loss_if_dropped.sel(site=used.site)
    np.testing.assert_allclose(used.loss_if_dropped[was_asked], losses[was_asked])
    assert (losses <= used.loss_if_dropped_high + 1e-9).all()
    words = words_of(answer)
    assert f"{int(answer.searches_left_out)} had no time to start" in words
    assert " 0 to " in words
    assert "needed" not in words


@ignoring_warnings
def test_a_what_if_does_not_wait_for_a_plan_nor_call_a_site_needed_without_proof(clock):
    keys = programme(8, 2, "steps")
    keys["min_females"] = keys["animals"]["kind1"]["available"]
    assert tl.appraise(keys, alternatives=0).loss_if_dropped.count() > 1

    def hurry(_):
        clock.round, clock.started = LIMIT / 15, clock.now

    answer = tl.appraise(keys, time_limit=LIMIT, on_plan=hurry)
    assert clock.now - clock.started <= LIMIT + 2 * clock.round
    planless = answer.moved.any("kind") & answer.loss_if_dropped.isnull()
    was_searched = np.isfinite(answer.loss_if_dropped_low)
    assert (planless & was_searched).any()
    assert "needed" not in words_of(answer)


def test_what_ifs_can_be_left_out(clock, cli):
    answer = tl.appraise(CARIBOU, what_ifs=False)
    assert (clock.searches, answer.sizes["rank"], set(WHAT_IFS) & set(answer)) == (1, 0, set())
    assert tl.appraise(CARIBOU, what_ifs=False, alternatives=3).sizes["rank"] == 3
    with pytest.raises(tl.InputError, match="what_ifs = 'no' is not allowed"):
        tl.appraise(CARIBOU, what_ifs="no")
    clock.searches = 0
    printed = json.loads(cli("allocate", CARIBOU, "--no-what-ifs", "--json").out)
    assert (clock.searches, set(printed)) == (1, {*answer.variables, "stopped_by"})
    words = cli("allocate", CARIBOU, "--no-what-ifs").out
    assert "all costs" in words
    assert not any(phrase in words for phrase in ("dropped", "would add", "next-best", "further"))


def test_a_proven_plan_is_printed_before_any_further_search(cli, capsys, monkeypatch):
    printed, search = [], further_searches.search_programme

    def read_output_and_search(*arguments, **options):
        printed.append(capsys.readouterr().out)
        return search(*arguments, **options)

    monkeypatch.setattr(further_searches, "search_programme", read_output_and_search)
    rest = cli("allocate", CARIBOU).out
    assert "for a return of 17.637" in printed[0]
    assert "52,739.54" in printed[0]
    assert ("The best plan" in rest, "lost if dropped" in rest) == (False, True)


@ignoring_warnings
def test_a_plan_that_may_still_be_beaten_is_announced_once_it_is_final():
    keys, announced = programme(60, 2), []
    answer = tl.appraise(keys, tl.allocate(keys), time_limit=0, on_plan=announced.append)
    assert [float(plan.value) for plan in announced] == [float(answer.value)]


def test_the_workbook_gives_ranges_only_for_what_is_not_settled(clock, cli):
    assert cli("allocate", CARIBOU, "--out", "all.xlsx").code == 0
    settled = pd.read_excel("all.xlsx", "Sites").query("animals > 0")
    assert list(settled)[-1] == "lost if dropped"
    clock.setup = 25
    assert cli("allocate", CARIBOU, "--out", "some.xlsx").code == 0
    sites = pd.read_excel("some.xlsx", "Sites").query("animals > 0")
    assert sites["lost if dropped"].isna().all()
    ends = sites["lost if dropped, at least"], sites["lost if dropped, at most"]
    assert settled["lost if dropped"].between(*ends).all()
    assert (ends[1] <= sites["return"] * (1 + 1e-5)).all()


@pytest.mark.parametrize("priority", [1e-12, 1, 1e12])
def test_a_search_that_finishes_never_says_that_it_stopped_short(priority, tmp_path):
    """The budgets only just pay for one animal, so rounding is a large part of the return."""
    for seed in range(6):
        rng = np.random.default_rng(seed)
        keys = small_programme(rng, rng.choice(CURVES[1:6], 2).tolist(), sites=1)
        site = {"phi": 3, "mu": 2, "priority": priority}
        entry = min(kind["packaging"] + kind["threshold"] for kind in keys["animals"].values())
        keys |= {"sites": [site], "budget": [entry * (1 + part) for part in (0, 1e-10, 1e-6)]}
        with warnings.catch_warnings(action="error"):
            tl.allocate(keys, time_limit=600, store=tmp_path / "s.zarr" if seed == 0 else None)
            for budget in keys["budget"]:
                words = words_of(tl.appraise(keys, budget=budget))
                assert "No other plan is better" in words
                assert not any(word in words for word in ("stopped", "found", "not known"))


def test_a_sweep_says_that_it_stopped_short_however_tiny_its_returns():
    keys = programme(60, 2)
    keys["sites"] = [site | {"priority": 1e-12} for site in keys["sites"]]
    with pytest.warns(tl.TranslocatorWarning, match="in 2 of 2 cells the search stopped short"):
        tl.allocate(keys, budget=[5000, 9000], time_limit=0)
