"""The command's files, and the fit itself, are curves that a study uses as they are."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.fitting.simulated_records import TREATMENTS, flat, heard, quiet_fit, simulated
from tests.plot.text_faults import faults_of
from translocator.fitting.fit_result import returns_at
from translocator.fitting.formula_priors import PRIORS

MANY = simulated(0, 150, sexes="FM")
HERD = {"phi": 12, "mu": 5, "budget": 400}
SETTINGS = [word for key, value in HERD.items() for word in ("--set", f"{key}={value}")]
QUICK = {"criteria": ["expected"], "evppi": False}


@cache
def fitted_as(family):
    return quiet_fit(MANY, family, 256)


@pytest.mark.parametrize("family", ["table", "saturating", "power,sigmoid"])
def test_decide_runs_on_the_commands_curves_and_scores_the_fitted_draws(cli, family):
    MANY.to_csv("r.csv", index=False)
    assert cli("fit", "r.csv", "--family", family, "--samples", 256, "--out", "f").code == 0
    names = {path.name for path in Path("f").iterdir()}
    assert names == {"fit.nc", "draws.csv", "curves.toml", "fit.png", "fit.txt"}
    fitted = fitted_as(family)
    xr.testing.assert_equal(xr.load_dataset("f/fit.nc"), fitted)
    decision = tl.decide("f/curves.toml", **HERD, **QUICK).sel(criterion="expected")
    in_memory = tl.decide(fitted, **HERD, **QUICK).sel(criterion="expected")
    assert float(decision.expected_value) == pytest.approx(float(in_memory.expected_value))
    n, k, x = (float(decision[name]) for name in ("n_males", "n_females", "male_share"))
    male, female = (
        returns_at(fitted, sex, np.array([400 * share / count + 1e-9])).mean()
        for sex, share, count in (("male", x, n), ("female", 1 - x, k))
    )
    # A study draws its rivals afresh, so there the two means differ by their sampling error.
    by_hand = pytest.approx(
        (12 + k) / (5 + n) * n * male + k * female, 0.01 if "," in family else 1e-8
    )
    assert float(decision.expected_value) == by_hand


@pytest.mark.parametrize("family", PRIORS)
def test_a_study_has_the_fits_own_parameters_in_every_draw(family):
    fitted = quiet_fit(simulated(0, 60, fecundity=flat(0.5), sexes="FM"), family, 32)
    drawn, _ = heard(tl.sample, fitted, **HERD)
    assert (drawn.value > 0).all()
    names = {"level", "slope", "scale", "offset", "exponent", "rate", "inflection"} & set(fitted)
    for name in names:
        np.testing.assert_allclose(drawn[f"male_{name}"], fitted[name].sel(sex="male"), rtol=1e-9)


@pytest.mark.parametrize("family", ["table", "power,sigmoid"])
def test_a_study_scales_survival_by_each_fecundity(family):
    plain, scaled = (
        heard(tl.sample, fitted_as(family), 16, **HERD, male_fecundity=f, female_fecundity=f)[0]
        for f in (1, 0.3)
    )
    np.testing.assert_allclose(scaled.value, 0.3 * plain.value, rtol=1e-9)


def test_no_one_input_seems_worth_as_much_as_all():
    decision = tl.decide(fitted_as("power"), **HERD, criteria=["expected"])
    assert float(decision.evppi.max()) < 0.8 * float(decision.evpi)


FEW = {"max_males": 1, "max_females": 1}
TYPED = {"returns": "power", "packaging": 15, "scale": 0.1, "exponent": 0.2, "fitted_up_to": 60}
QUESTIONS = {
    "decide": lambda **keys: tl.decide(fitted_as("power"), **QUICK, **keys),
    "a map": lambda **keys: tl.decide(fitted_as("power"), **QUICK, **keys | {"phi": [9, 12]}),
    "sample": lambda **keys: tl.sample(fitted_as("saturating"), 2, **keys),
    "allocate": lambda **keys: tl.allocate(
        fitted_as("saturating"), samples=2, sites=[{"site": "A"}], **keys
    ),
    "solve": lambda **keys: tl.solve({"male": TYPED, "female": TYPED}, **keys),
    "recommend": lambda **keys: tl.recommend({"male": TYPED, "female": TYPED}, **keys),
    "run": lambda **keys: tl.run(
        {"male": TYPED, "female": TYPED}, "m.zarr", overwrite=True, **keys | {"phi": [9, 12]}
    ),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_plan_that_pays_beyond_the_spends_seen_gets_a_warning(cli, question):
    assert heard(QUESTIONS[question], **HERD)[1] == ""
    said = heard(QUESTIONS[question], **HERD, **FEW)[1]
    assert re.search("one male, which is beyond the spends seen: the records end at 60", said)


CURVES = {"male": TYPED, "female": TYPED}
SWEPT = {"phi": [9, 12], "mu": [4, 5]}
UNSURE = {"phi": {"distribution": "uniform", "low": 9, "high": 12}}
SITES = {"sites": [{"site": "A"}]}
OTHER_QUESTIONS = {
    "summarise": lambda keys: tl.summarise(keys | SWEPT),
    "a store's summary": lambda keys: (
        heard(tl.run, keys | SWEPT, "m.zarr", overwrite=True),
        tl.summarise("m.zarr"),
    ),
    "variance_shares": lambda keys: tl.variance_shares(keys | SWEPT),
    "rules": lambda keys: tl.rules(keys | SWEPT),
    "sobol": lambda keys: tl.sobol(keys | UNSURE, samples=64),
    "stability": tl.stability,
    "elasticities": tl.elasticities,
    "alternatives": tl.alternatives,
    "regions": lambda keys: tl.regions(keys | SWEPT, "phi", "mu", tolerance=0.02),
    "robust regions": lambda keys: tl.regions(
        keys | UNSURE | {"mu": [4, 5], "fixed_cost": [0, 1]},
        "mu",
        "fixed_cost",
        samples=16,
        tolerance=0.05,
    ),
    "scenarios": lambda keys: tl.solve_table(keys, pd.DataFrame({"phi": [9, 12]})),
    "an expression for the budget": lambda keys: tl.solve(keys | SWEPT | {"budget": "390 + phi"}),
    "a fixed programme": lambda keys: tl.allocate(keys | SITES),
    "appraise": lambda keys: tl.appraise(keys | SITES, what_ifs=False),
    "a programme's summary": lambda keys: tl.summarise(keys | SITES | SWEPT),
}


@pytest.mark.parametrize("question", OTHER_QUESTIONS)
def test_every_question_warns_of_plans_beyond_the_spends_seen(cli, question):
    assert "spends seen" not in heard(OTHER_QUESTIONS[question], CURVES | HERD)[1]
    said = heard(OTHER_QUESTIONS[question], CURVES | HERD | FEW)[1]
    assert re.search("a plan spends up to .* on one female, which is beyond the spends seen", said)


def table_of(n, k):
    return pd.DataFrame({"site": "A", "kind": ["male", "female"], "moved": [n, k]})


OWN_PLANS = {
    "decide": lambda keys, plan: tl.decide(keys | UNSURE, samples=16, plan=plan, **QUICK),
    "a map": lambda keys, plan: tl.decide(keys | SWEPT | UNSURE, samples=16, plan=plan, **QUICK),
    "bills first": lambda keys, plan: tl.decide(
        keys | UNSURE, samples=16, plan=(*plan, 0.5), rule="bills_first", **QUICK
    ),
    "stress": lambda keys, plan: tl.stress(keys | SWEPT, plan),
    "sample": lambda keys, plan: tl.sample(keys | UNSURE, samples=4, plan=plan),
    "evaluate": lambda keys, plan: tl.evaluate(
        keys, n_males=plan[0], n_females=plan[1], male_share=0.5
    ),
    "appraise": lambda keys, plan: tl.appraise(keys | SITES, plan=table_of(*plan), what_ifs=False),
    "a programme's stress": lambda keys, plan: tl.stress(keys | SITES | SWEPT, table_of(*plan)),
    "a programme's decision": lambda keys, plan: tl.decide(
        keys | SITES | UNSURE, samples=4, plan=table_of(*plan), **QUICK
    ),
}


@pytest.mark.parametrize("question", OWN_PLANS)
def test_a_plan_of_ones_own_is_checked_against_the_spends_seen(question):
    assert "spends seen" not in heard(OWN_PLANS[question], CURVES | HERD, (8, 8))[1]
    said = heard(OWN_PLANS[question], CURVES | HERD, (1, 1))[1]
    assert re.search("your plan spends up to .* on one male, which is beyond", said)
    assert "a plan spends" not in said


@pytest.mark.parametrize("question", [tl.solve, tl.summarise])
def test_only_the_rival_that_a_cell_has_is_checked(question):
    typed = {"name": "typed", "returns": "power", "packaging": 15, "scale": 1, "exponent": 0.2}
    useless = TYPED | {"name": "fitted", "packaging": 500}
    assert (
        heard(question, {"male": [typed, useless], "female": tl.Step(15, 1)} | HERD | FEW)[1] == ""
    )


def test_a_plan_that_pays_for_a_thin_row_gets_a_warning():
    fitted = quiet_fit(TREATMENTS.assign(released=[40, 2, 40, 40], survived=[2, 2, 16, 30]))
    with pytest.warns(tl.TranslocatorWarning, match="female curve at a spend of 150.*2 records"):
        tl.decide(fitted, phi=2, mu=20, budget=1500, **QUICK)
    tl.decide(fitted, phi=2, mu=20, budget=1500, max_females=0, **QUICK)


@pytest.mark.parametrize("keys", [{"fitted_up_to": 0}, {"fitted_up_to": "a"}, {"records": [3]}])
def test_a_bad_description_of_the_records_is_refused(keys):
    with pytest.raises(tl.InputError, match=f"male_{next(iter(keys))}"):
        tl.Study(TYPED | keys, TYPED, **HERD)


def test_one_sex_is_joined_by_a_curve_from_elsewhere():
    fitted = quiet_fit(TREATMENTS[:2])
    plan = tl.decide(fitted, male=tl.Step(100, 1), **HERD, **QUICK)
    assert int(plan.n_males.item()) > 0


def test_the_command_says_what_python_does_and_writes_a_true_report(cli):
    TREATMENTS.assign(survived=[20, 21, 16, 30], Park="<b>").to_csv("r.csv", index=False)
    code, out, err = cli("fit", "r.csv", "--out", "f", "--seed", 7, "--report", "r.html")
    assert code == 0
    assert "For males, the return rises with the spend" in out
    assert "For females, the records show no clear effect of spending" in out
    assert heard(tl.fit, "r.csv")[1] in err
    report = Path("r.html").read_text("utf-8")
    assert report.count("so any rise in their curve may be chance") == 1
    for words in ("80 males and 80 females", "1,000 draws with the seed 7", "isotonic", "<img"):
        assert words in report
    assert "importance sampling" not in report


def test_the_command_never_writes_over_its_records(cli):
    TREATMENTS.to_csv("draws.csv", index=False)
    before = Path("draws.csv").read_bytes()
    assert cli("fit", "draws.csv", "--out", ".").code == 2
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


@pytest.mark.parametrize("width", [3.35, 7])
@pytest.mark.parametrize("family", ["table", "power,sigmoid"])
def test_the_figure_shows_the_band_and_keeps_its_text_on_the_page(family, width):
    fitted = fitted_as(family)
    figure = tl.plot.fit(fitted, size=(width, 3), pyplot=False)
    assert tuple(figure.get_size_inches()) == (width, 3)
    assert faults_of(figure) == []
    for ax, sex in zip(figure.axes, ("male", "female"), strict=True):
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        draws = fitted.returns.sel(sex=sex).isel(spend=-1)
        assert band.max() == pytest.approx(float(draws.quantile(0.95)))
        assert sum(int(text.get_text()) for text in ax.texts) == 150
