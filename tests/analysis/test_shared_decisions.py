"""The ways in which `decide` saves work, each against a way that saves none."""

import itertools
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from benchmarks.sensitivity import uncertain_study
from tests.analysis.test_exact_decisions import returns_of, uncertain_case
from tests.support import KINDS, ROOT, study, uniform
from translocator.analysis.decisions import draw_scenarios
from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.robust_counts import robust_counts
from translocator.kernels.decisions.cell_decisions import KEPT_NODES
from translocator.model.result_variables import Regime
from translocator.solver import payable_money
from translocator.solver.one_site import robust_plans

CRITERIA = ("expected", "cvar", "minimax_regret")
# Each kind of curve is tried for each sex, beside a saturating curve and beside another kind.
PAIRS = [
    *zip(KINDS, [*KINDS[1:], KINDS[0]], strict=True),
    *((kind, "saturating") for kind in KINDS),
]
SCALE = {"returns": "saturating", "packaging": 0.1, "scale": uniform(3, 9), "exponent": 1}
RIVALS = [SCALE | {"weight": 1}, {"returns": "step", "packaging": 0.2, "level": 3, "weight": 1}]
# Each of these has the axis `phi`, and one more.
MAPS = {
    "shared": {"male": SCALE, "budget": uniform(0.6, 1.4), "mu": [1, 5, 20]},
    "ratio": {"male": SCALE, "budget": uniform(0.6, 1.4), "mu": None, "sex_ratio": [0, 1, 3]},
    "model 2": {"male": SCALE, "budget": uniform(0.6, 1.4), "model": 2, "mu": [0, 5, 20]},
    "models": {"male": SCALE, "fixed_cost": uniform(0, 0.2), "model": [1, 2, 3]},
    "budgets": {"male": SCALE, "max_males": 3, "min_females": 2, "budget": [0.1, 1, 2]},
    "uncertain mu": {"male": SCALE, "mu": uniform(1, 9), "budget": [0.5, 1, 2]},
    "rivals": {"male": RIVALS, "budget": uniform(0.6, 1.4), "mu": [1, 5, 20]},
    "tied": {"male": SCALE, "mu": "herd - phi", "variables": {"herd": [5, 20, 40]}},
    "no common plan": {
        "male": SCALE,
        "min_males": {"distribution": "integers", "low": 0, "high": 3},
        "max_males": "min_males + spare",
        "variables": {"spare": [0, 3, 5]},
    },
}
pytestmark = pytest.mark.filterwarnings("ignore:in .* cells some draws")


def map_case(male, female):
    """A random study of two cells, whose φ and μ are certain and whose budget is not."""
    rng = np.random.default_rng([43, KINDS.index(male), KINDS.index(female)])
    case = uncertain_case(rng, male, female)
    return case | {"phi": [3.0, 25.0], "mu": 4.0, "budget": uniform(0.8, 1.1)}


def without_sharing(monkeypatch):
    """Make each cell read φ and μ from its draws, and search on them all in a tree of its own."""
    monkeypatch.setattr(draw_scenarios, "_has_certain_population", lambda study: False)
    choose = robust_plans.DrawSet._choose

    def choose_on_all_draws(self, problem, scales, guesses, *rest, **options):
        # A guess with n = -1 has no worst draws. The searches for EVPPI keep their guesses.
        if problem.run_length == len(self):
            guesses = np.full_like(guesses, -1)
        return choose(self, problem, scales, guesses, *rest, **options)

    monkeypatch.setattr(robust_plans.DrawSet, "_choose", choose_on_all_draws)


def scores_of(found):
    return np.array([found.expected_value[:, 0], found.cvar[:, 1], -found.max_regret[:, 2]])


@pytest.mark.parametrize(("male", "female"), PAIRS)
def test_shared_sums_and_active_draws_change_no_plan(male, female, monkeypatch):
    keys = tl.Study(**map_case(male, female), block_cells=2)
    quick = tl.decide(keys, samples=128, evppi=False)
    without_sharing(monkeypatch)
    plain = tl.decide(keys, samples=128, evppi=False)
    size = float(plain.expected_optimum.max())
    np.testing.assert_allclose(scores_of(quick), scores_of(plain), rtol=0, atol=2e-9 * size)
    xr.testing.assert_equal(quick[["n_males", "n_females"]], plain[["n_males", "n_females"]])
    assert quick.search_gap.max() <= 1e-9 * size


@pytest.mark.parametrize(("male", "female"), PAIRS[: len(KINDS)])
def test_no_plan_beats_the_choice_in_a_map(male, female):
    case = map_case(male, female)
    found = tl.decide(tl.Study(**case, block_cells=2), samples=64, tail=0.125, evppi=False)
    cell = case | {"phi": case["phi"][1]}
    drawn = tl.sample(tl.Study(**cell), 64)
    plans = {"n_males": range(13), "n_females": range(13), "male_share": np.arange(101) / 100}
    values = returns_of(cell, drawn, **plans).transpose(..., "draw").values
    brute = (
        values.mean(-1),
        np.sort(values)[..., :8].mean(-1),
        (values - drawn.value.values).min(-1),
    )
    best = np.array([scores.max() for scores in brute])
    assert (scores_of(found)[:, 1] >= best - 2e-9 * float(drawn.value.mean())).all()


def test_shared_runs_give_the_same_evppi(monkeypatch):
    keys = study(**MAPS["shared"], phi=[2, 20], block_cells=6)
    quick = tl.decide(keys, samples=64, criteria="expected")
    without_sharing(monkeypatch)
    plain = tl.decide(keys, samples=64, criteria="expected")
    assert (plain.evppi > 0).any()
    # Each search may stop at a thousandth of the EVPI, and an estimate is a difference of two.
    assert (abs(quick.evppi - plain.evppi) <= 2e-3 * plain.evpi).all()


@pytest.mark.parametrize("name", MAPS)
def test_a_cell_has_the_same_bits_alone_and_in_any_piece(name):
    keys = MAPS[name] | {"phi": [2.0, 11.0]}
    options = {"samples": 64, "evppi": name in ("shared", "model 2", "models")}
    whole = tl.decide(study(**keys, block_cells=6), **options)
    apart = tl.decide(study(**keys, block_cells=1), **options, workers=2)
    xr.testing.assert_equal(whole, apart)
    (axis,) = set(whole.evpi.dims) - {"phi"}
    last = {axis: whole[axis].values[-1].item()}
    alone = study(**keys | ({"variables": last} if "variables" in keys else last) | {"phi": 11.0})
    found = tl.decide(alone, **options)
    assert np.isfinite(found.evpi)
    for variable in whole.data_vars:
        np.testing.assert_array_equal(whole[variable].sel(last).sel(phi=11), found[variable])


def test_a_tree_that_is_cleared_or_outgrown_changes_no_bits(monkeypatch):
    # Each cell adds a node of its own or more, as its search closes in on its share.
    phi = np.linspace(20, 30, KEPT_NODES)
    job = DecisionJob.of(uncertain_study(phi=phi, mu=20), samples=8)

    def best(cells):
        (group,) = draw_scenarios.cell_groups(job.study, {"phi": phi}, cells, job.draws)
        values = {**group.values, **job.draws}
        return draw_scenarios.draw_set_of(job.study, values, 8, group.populations).best_expected()

    together = best(np.arange(KEPT_NODES))
    monkeypatch.setattr(robust_plans, "_FEWEST_NODES", 2)
    for cell in (0, KEPT_NODES // 2, KEPT_NODES - 1):
        for ours, alone in zip(together, best(np.array([cell])), strict=True):
            np.testing.assert_array_equal(ours[cell], alone[0])


@pytest.mark.parametrize("rows", [1, 5, 67])
def test_draws_that_do_not_fill_the_last_lanes(rows):
    scales = np.linspace(3, 9, rows)
    keys = study(male=SCALE | {"scale": {"column": "s"}}, draws={"s": np.append(scales, 6)})
    found = tl.decide(keys, evppi=False, tail=1.5 / (rows + 1))
    male = tl.Saturating(0.1, np.sort(np.append(scales, 6.000000001)), 1)
    for i, criterion in enumerate(CRITERIA):
        plan = {name: found[name][i].item() for name in ("n_males", "n_females", "male_share")}
        returns = tl.evaluate(male, tl.Saturating(0.1, 1.5, 3), phi=12, mu=5, **plan).values
        assert found.expected_value[i] == pytest.approx(returns.mean()), criterion
        assert found.cvar[i] == pytest.approx((returns[0] + returns[1] / 2) / 1.5), criterion
    assert found.search_gap.max() < 1e-8


@pytest.mark.parametrize("name", MAPS)
def test_robust_counts_are_those_of_decide(name):
    keys = study(**MAPS[name], phi=[0.0, 2.0, 11.0, 30.0])
    found = tl.decide(keys, samples=64, seed=3, tail=0.2, evppi=False)
    axes = xr.broadcast(*(found[dim] for dim in found.evpi.dims))
    values = {axis.name: axis.values.astype(float) for axis in axes}
    for criterion in CRITERIA:
        for variable, array in robust_counts(keys, values, criterion, 64, 3, 0.2).items():
            np.testing.assert_array_equal(array, found[variable].sel(criterion=criterion))
    reasons = {"model 2": Regime.invalid, "tied": Regime.invalid, "budgets": Regime.infeasible}
    assert name not in reasons or (found.regime == reasons[name]).any()


@pytest.mark.parametrize(("male", "female"), PAIRS[: len(KINDS)])
def test_a_search_for_counts_alone_stops_at_the_same_counts(male, female):
    keys = tl.Study(**map_case(male, female) | {"phi": np.linspace(0, 40, 41)})
    found = tl.decide(keys, samples=32, criteria="expected", evppi=False).squeeze()
    counts = robust_counts(keys, {"phi": found.phi.values}, "expected", 32, 0, 0.1)
    for variable, array in counts.items():
        np.testing.assert_array_equal(array, found[variable])


@pytest.mark.parametrize("male", [SCALE, {"returns": "step", "packaging": 1 / 7, "level": 3}])
def test_money_for_many_cells_follows_the_rule_for_one(male):
    female = {"returns": "saturating", "packaging": 0.1, "scale": uniform(1, 2), "exponent": 3}
    keys = study(male=male, female=female, phi=np.linspace(0, 30, 6), block_cells=6)
    found = tl.decide(keys, samples=16, criteria="expected", evppi=False).squeeze()
    job = DecisionJob.of(keys, samples=16)
    for i, phi in enumerate(found.phi.values):
        cell = found.isel(phi=i)
        draws = draw_scenarios.draw_set_of(keys, {"phi": phi} | job.draws, 16, np.array([[phi, 5]]))
        counts = np.array([cell.n_males, cell.n_females], float)
        exact = float(cell.male_share), float(cell.expected_value), float(cell.expected_optimum)
        share = payable_money.shortest_share(*exact, partial(mean_returns, draws, counts))
        assert cell.rounded_share == share
        spends = np.array([cell.male_spend, cell.female_spend])
        returns = draws.returns(np.array([[*counts, share]]))[0]
        payment = payable_money.Payment(spends, counts @ spends, returns.mean())
        offers = partial(safe_roundings, draws, counts, spends, returns)
        paid = payable_money.shortest_payment(payment, 1.0, offers)
        assert [cell.paid_male_spend, cell.paid_female_spend] == paid.spends.tolist()


def mean_returns(draws, counts, shares):
    return draws.scores(np.array([[[*counts, share] for share in shares]]), "expected", 1)[0]


def safe_roundings(draws, counts, spends, returns, digits):
    for pair in payable_money.written_pairs(spends[:1], spends[1:], digits):
        cost = counts @ (written := np.concatenate(pair))
        plans = np.array([[*counts, counts[0] * written[0] / cost]])
        earned = draws.at_funds([cost]).returns(plans)[0]
        if payable_money.is_same_return(earned, returns):
            yield payable_money.Payment(written, cost, earned.mean())


def test_pieces_are_compact_blocks_of_the_population():
    axis = np.linspace(1, 60, 100)
    for evppi, others in itertools.product((False, True), ({}, {"budget": [1, 2, 3]})):
        job = DecisionJob.of(uncertain_study(phi=axis, mu=axis, **others), 1024, evppi=evppi)
        lengths = dict(zip(job.axes, job.piece_shape(), strict=True))
        assert min(lengths["phi"], lengths["mu"]) >= 32
        assert np.prod(job.piece_shape()) <= 2048


ENDLESS = """
import os, signal, threading, time, numpy as np, translocator as tl
from translocator.analysis.decisions.robust_counts import robust_counts
signal.signal(signal.SIGINT, signal.default_int_handler)
curve = tl.Sigmoid(1, 10, 0.01, 3)
budget = {"distribution": "uniform", "low": 9e3, "high": 1e4}
phi = np.linspace(0, 30, 2000)
keys = tl.Study(curve, curve, phi=phi, mu=5, budget=budget)
tl.decide(keys, phi=1, budget=5, samples=2)
def interrupt(processor_time):
    while time.process_time() < processor_time:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt, args=[time.process_time() + 1], daemon=True).start()
while True:
    robust_counts(keys, {"phi": phi}, "cvar", 1 << 15, 0, 0.4)
"""


@pytest.mark.slow
def test_ctrl_c_ends_a_long_search_for_many_cells():
    command = [sys.executable, "-c", ENDLESS]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert ended.returncode == -signal.SIGINT, ended.stderr
    assert ended.stderr.endswith("KeyboardInterrupt\n")
