"""`stress`, and scoring a given plan in `sample` and in `decide`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import translocator as tl
from tests.analysis.test_rules_of_thumb import HERDS, PLANTED, SWEEPS, fresh
from tests.support import FEMALE, MALE, uniform
from translocator.analysis.rules.box_finding import find_boxes
from translocator.analysis.rules.conditions import Feature, Features
from translocator.report.answers.rules_report import stress_in_words

SITE = {"male": MALE, "female": FEMALE, "phi": uniform(0, 30), "mu": 5}
PLANS = ["expected_value", "cvar", "max_regret"]


def score(inside, fails):
    return 2 * (inside & fails).sum() / (inside.sum() + fails.sum())


@pytest.mark.parametrize("budget", [uniform(0.9, 1.3), uniform(0.1, 2.4)])
def test_both_sides_of_a_failure_get_a_box(budget):
    """Four males cannot be paid for below 1, and from 1.25 there could be five."""
    boxes = tl.stress(PLANTED, (4, 0), budget=budget, phi=uniform(20, 30))
    assert sorted(boxes.rule) == ["budget <= 1", "budget > 1.25"]
    assert list(boxes) == ["rule", "share", "density", "coverage"]
    width = budget["high"] - budget["low"]
    assert boxes.attrs["failing"] == pytest.approx(1 - 0.25 / width, abs=1e-3)
    assert boxes.attrs["unpayable"] == pytest.approx((1 - budget["low"]) / width, abs=1e-3)
    assert boxes.attrs["density"] == boxes.attrs["coverage"] == 1


def test_a_planted_failure_in_the_sex_ratio_is_recovered():
    assert sorted(tl.stress(PLANTED, (4, 0)).rule) == ["budget <= 1", "sex_ratio <= 1.14"]


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(
    "planted",
    [
        ["a > 0.3 and a <= 0.6 and b > 0.55 and c <= 0.4"],
        ["a <= 0.3 and b <= 0.4", "a > 0.7 and b > 0.6"],
        ["a <= 0.5 and b <= 0.5", "a > 0.5 and b > 0.5"],
        ["a <= 0.15", "a > 0.8", "b > 0.4 and b <= 0.6 and c > 0.5"],
    ],
)
def test_planted_boxes_are_recovered_among_idle_inputs(planted, noise):
    rng = np.random.default_rng(1)
    points = pd.DataFrame(rng.random((1 << 14, 8)), columns=list("abcdefgh"))
    truth = points.eval(" or ".join(planted)).to_numpy()
    fails = truth ^ (rng.random(len(points)) < noise * truth.mean())
    features = Features([Feature.of_numbers(name, points[name].to_numpy()) for name in points])
    boxes = find_boxes(features, features.bins(points), fails, 4)
    assert sorted(map(features.text, boxes)) == sorted(planted)


@pytest.mark.parametrize("seed", range(12))
def test_the_boxes_never_score_less_than_the_best_single_threshold(seed):
    rng = np.random.default_rng(seed)
    points = pd.DataFrame(rng.integers(0, 12, (300, 3)).astype(float), columns=list("abc"))
    waves = np.sin(points.to_numpy() @ rng.normal(0, 0.4, 3)) + rng.normal(0, 0.5, 300)
    fails = waves > np.quantile(waves, rng.uniform(0.05, 0.95))
    features = Features([Feature.of_numbers(name, points[name].to_numpy()) for name in points])
    boxes = find_boxes(features, features.bins(points), fails, 1 + seed % 4)
    inside = points.eval(" or ".join(map(features.text, boxes)))
    sides = [points[name] > threshold for name in points for threshold in range(12)]
    assert score(inside, fails) >= max(score(s, fails) for side in sides for s in (side, ~side))


@pytest.mark.parametrize(
    ("name", "plan", "loss"),
    [
        ("eight_parameters", (2, 3), 0.1),
        ("sensitivity", (3, 2, 0.7), 0.08),
        ("unknown_curve", (2, 3), 0.05),
        ("sites", (2, 3), 0.3),
    ],
)
def test_what_is_stated_holds_on_fresh_points(name, plan, loss):
    boxes = tl.stress(study := SWEEPS / f"{name}.toml", plan, loss)
    points = fresh(study, 1 << 15, plan=plan)
    fails = points.plan_loss > loss
    assert fails.mean() == pytest.approx(boxes.attrs["failing"], abs=0.01)
    assert points.plan_loss.mean() == pytest.approx(boxes.attrs["mean_loss"], rel=0.02)
    assert len(boxes) > 1
    for row in [*boxes.to_dict("records"), boxes.attrs | {"rule": " or ".join(boxes.rule)}]:
        inside = fails[points.query(row["rule"]).index]
        figures = len(inside) / len(points), inside.mean(), inside.sum() / fails.sum()
        assert figures == pytest.approx(
            [row[n] for n in ("share", "density", "coverage")], abs=0.03
        )


def test_a_plan_that_never_fails_has_no_box_and_one_that_always_does_has_one():
    never, always = tl.stress(SITE, (3, 2), 0.9, samples=64), tl.stress(SITE, (30, 0), samples=64)
    assert (len(never), never.attrs["failing"]) == (0, 0)
    assert "That is 0% of cases" in stress_in_words(never)
    assert always[["share", "density", "coverage"]].values.tolist() == [[1, 1, 1]]
    assert len(fresh(SITE, 8).query(always.rule[0])) == 8
    assert "In 100% of cases it loses everything" in stress_in_words(always)
    for boxes in (never, always):
        assert "nan" not in stress_in_words(boxes)
        assert not tl.plot.boxes(boxes, pyplot=False).collections


def test_a_cell_with_no_plan_does_not_fail():
    keys = PLANTED | {"phi": 9, "mu": 3, "budget": [0.1, 0.5, 1, 1.1], "min_males": 1}
    boxes = tl.stress(keys, (4, 0))
    assert (boxes.attrs["no_plan"], boxes.attrs["failing"]) == (0.25, 0.25)
    assert fresh(keys).query(boxes.rule[0]).budget.tolist() == [0.5]


def test_the_figure_colours_the_share_of_cases_that_meet_each_condition():
    boxes = tl.stress(PLANTED, (4, 0), budget=uniform(0.9, 1.3), phi=uniform(20, 30))
    bars = tl.plot.boxes(boxes, pyplot=False).collections[1::2]
    spans = [bar.get_paths()[0].get_extents().intervalx for bar in bars]
    np.testing.assert_allclose(spans, [[0, 0.25], [0.875, 1]], atol=1e-3)


@pytest.mark.parametrize("model", [1, 2])
def test_counts_get_their_best_split_or_lose_everything(model):
    keys = SITE | {"model": model, "budget": [0.45, 1], "max_males": [2, 5]}
    drawn = tl.sample(keys, 8, plan=(3, 2))
    shares = xr.DataArray(np.linspace(0, 1, 20001), dims="x")
    scan = tl.evaluate(
        MALE, FEMALE, n_males=3, n_females=2, male_share=shares, phi=drawn.phi, mu=5, model=model
    )
    # Beyond this range one sex would get too little to count.
    best = scan.where((shares > 0.3) & (shares < 0.8)).max("x")
    np.testing.assert_allclose(drawn.plan_value.sel(budget=1, max_males=5), best, rtol=1e-3)
    assert (drawn.plan_loss.sel(budget=0.45) == 1).all()
    assert (drawn.plan_value.sel(max_males=2) == 0).all()
    np.testing.assert_allclose(drawn.plan_loss, 1 - drawn.plan_value / drawn.value, atol=1e-9)


def test_a_plan_with_its_share_is_scored_as_by_evaluate():
    drawn = tl.sample(SITE, 8, plan=np.array([3, 2, 0.7]))
    plan = {"n_males": 3, "n_females": 2, "male_share": 0.7}
    expected = tl.evaluate(MALE, FEMALE, **plan, phi=drawn.phi, mu=5)
    np.testing.assert_array_equal(drawn.plan_value, expected)


@pytest.mark.parametrize("options", [{"split": "any"}, {"method": "lattice"}, {"model": 3}])
def test_the_best_counts_lose_nothing_whatever_the_solver(options):
    keys = SITE | options | {"phi": uniform(11, 13)}
    drawn = tl.sample(keys, 4)
    plan = int(drawn.n_males[0]), int(drawn.n_females[0])
    assert tl.sample(keys, 4, plan=plan).plan_loss[0] <= 0


def test_a_study_with_only_axes_gives_its_cells_as_draws():
    keys = SITE | {"phi": [2, 9, 20], "mu": [1, 5]}
    drawn = tl.sample(keys).to_dataframe().set_index(["phi", "mu"])
    assert drawn.value.equals(tl.solve(keys).value.to_series())
    assert tl.sample(keys, 4).sizes == {"draw": 4}
    with pytest.raises(tl.InputError, match="no uncertain parameter"):
        tl.sample(keys, phi=2, mu=1)


@pytest.mark.parametrize("ask", [tl.stress, tl.sample, tl.decide])
@pytest.mark.parametrize(
    "plan", [(1,), (1, 2, 0.5, 1), "2,3", (1.5, 2), (-1, 2), (1, 2, 60), (True, 1), ("1", "2"), 3]
)
def test_a_bad_plan_is_refused(ask, plan):
    with pytest.raises(tl.InputError, match="is not allowed"):
        ask(SITE, plan=plan)


def test_other_bad_input_is_refused():
    with pytest.raises(tl.InputError, match=r"loss = 5 .* 0\.05 for 5%"):
        tl.stress(SITE, (1, 2), 5)
    with pytest.raises(tl.InputError, match="a programme, so its plan is a table"):
        tl.stress(HERDS, (1, 2))
    with pytest.raises(tl.InputError, match="'plan_loss' needs another name"):
        tl.sample(SITE, plan=(1, 2), mu="plan_loss", variables={"plan_loss": 3})


def test_the_command_on_a_store_writes_what_python_finds(cli):
    axes = "--set", "phi={start=0, stop=30, step=1}"
    cli("run", SWEEPS / "one_site.toml", "--out", "a.zarr", *axes)
    Path("out").mkdir()
    code, out, _ = cli("stress", "a.zarr", "--plan", "3, 2,.7", "--loss", 0.08, "--out", "out")
    boxes = tl.stress("a.zarr", (3, 2, 0.7), 0.08)
    assert (code, len(boxes)) == (0, 2)
    pd.testing.assert_frame_equal(pd.read_csv("out/stress.csv"), boxes)
    assert out.startswith(Path("out/stress.txt").read_text())
    assert "with 70% of the funds for the males" in out
    assert Path("out/boxes.png").read_bytes().startswith(b"\x89PNG")


def test_the_commands_take_a_programmes_table_and_never_write_over_it(cli):
    Path("herds.toml").write_text(tomli_w.dumps(HERDS))
    Path("stress.csv").write_text(table := "site,kind,moved\nHill,male,2\n")
    arguments = "herds.toml", "--plan", "stress.csv", "--samples", 32
    code, out, _ = cli("stress", *arguments, "--out", "out")
    assert (code, "The plan moves 2 male to Hill" in out) == (0, True)
    assert pd.read_csv("out/stress.csv").rule[0].startswith("cows <= 14")
    assert cli("sample", *arguments, "--out", "draws.csv").code == 0
    assert 0 == pd.read_csv("draws.csv").plan_loss.min() < pd.read_csv("draws.csv").plan_loss.max()
    assert cli("stress", *arguments, "--out", ".").code != 0
    assert Path("stress.csv").read_text() == table
    assert "study is a programme" in cli("stress", "herds.toml", "--plan", "1,2", "--out", "b").err


@pytest.mark.parametrize(
    "flags",
    [
        *(["--plan", plan] for plan in ("3", "3,2,60", "3,2,0,7", "2.5,1", "-1,2", "a.csv", "")),
        ["--plan", "3,2", "--loss", "5"],
        ["--plan", "3,2", "--max-boxes", "0"],
        ["--plan", "3,2", "--out", "a.zarr"],
    ],
)
def test_the_command_names_a_bad_flag_and_writes_nothing(cli, flags):
    code, _, err = cli("stress", SWEEPS / "sensitivity.toml", "--out", "out", *flags)
    assert (code, f"{flags[-2]} {flags[-1]} is not allowed" in err) == (2, True)
    assert not list(Path().iterdir())


def test_decide_scores_its_own_plan_as_it_scores_a_given_one():
    options = {"samples": 64, "evppi": False, "tail": 0.13}
    ours = tl.decide(SITE, **options).sel(criterion="expected")
    plan = int(ours.n_males), int(ours.n_females), float(ours.male_share)
    whole, counts = (tl.decide(SITE, plan=given, **options) for given in (plan, plan[:2]))
    for name in PLANS:
        assert float(whole[f"plan_{name}"]) == pytest.approx(float(ours[name]), rel=1e-9)
    assert float(counts.plan_male_share) == pytest.approx(plan[2], abs=2e-3)
    assert float(counts.plan_expected_value) == pytest.approx(float(ours.expected_value), rel=2e-6)


def test_decide_finds_the_one_share_that_pays_for_both_sexes():
    curves = {"male": tl.Step(1 / 3, 2), "female": tl.Step(1 / 3, 1), "model": 2}
    decision = tl.decide(SITE | curves, plan=(1, 2), samples=8, evppi=False, phi=uniform(3, 4))
    assert float(decision.plan_expected_value) == pytest.approx(2 * 3.5 / 5 + 2, abs=0.02)


def test_one_store_of_decisions_serves_any_plan(cli):
    keys = SITE | {"mu": [2, 5, 9], "min_males": [0, 2, 20]}
    options = {"samples": 16, "evppi": False, "criteria": ["expected"], "store": "a.zarr"}
    with pytest.warns(tl.TranslocatorWarning, match="in 3 of 9 cells"):
        first, second = (tl.decide(keys, plan=p, **options) for p in ((1, 4, 0.4), (3, 2, 0.7)))
    assert "plan_cvar" not in tl.open("a.zarr")
    np.testing.assert_array_equal(first.plan_earns_nothing.sel(mu=5), [0, 1, np.nan])
    drawn = tl.sample(keys, 16, plan=(3, 2, 0.7), min_males=2)
    mean = second.plan_expected_value.sel(min_males=2, drop=True)
    xr.testing.assert_allclose(mean, drawn.plan_value.mean("draw"))
    flags = "--samples", 16, "--no-evppi", "--criterion", "expected", "--plan", "3,2,0.7"
    code, out, _ = cli("decide", "a.zarr", "--out", "a.zarr", *flags)
    (row,) = (line.split() for line in out.splitlines() if "your plan" in line)
    assert (code, row[2:6]) == (0, ["3", "2", "70%", f"{float(mean.sel(mu=5)):.4g}"])


def test_the_command_decide_sets_a_plan_beside_its_own(cli):
    flags = "--samples", 32, "--no-evppi", "--plan", "1,1", "--out", "out"
    code, out, _ = cli("decide", SWEEPS / "decision.toml", *flags)
    saved = xr.load_dataset("out/decision.nc")
    loss = 1 - saved.plan_expected_value / saved.expected_value.sel(criterion="expected")
    assert (code, f"Your plan returns {float(loss):.0%} less" in out) == (0, True)
    assert "plan_cvar" in pd.read_csv("out/plans.csv")


def test_a_box_that_is_no_denser_than_all_cases_says_so():
    study = SWEEPS / "eight_parameters.toml"
    assert stress_in_words(tl.stress(study, (2, 3))).count("hardly above") == 1
    assert "hardly above" not in stress_in_words(tl.stress(study, (2, 3), loss=0.1, max_boxes=2))
