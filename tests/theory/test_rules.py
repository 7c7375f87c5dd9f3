import numpy as np
import pytest
import xarray as xr

import translocator as tl
from translocator import theory


def draw(seed, low, high):
    return xr.DataArray(np.random.default_rng(seed).uniform(low, high, 1500), dims="case")


def step(seed):
    return tl.Step(draw(seed, 0.02, 0.15), draw(seed + 1, 0.5, 4), draw(seed + 2, 0, 0.2))


def linear(seed):
    return tl.Linear(draw(seed, 0.02, 0.2), draw(seed + 1, 2, 20))


def saturating(seed):
    return tl.Saturating(draw(seed, 0.02, 0.2), draw(seed + 1, 1, 6), draw(seed + 2, 0.5, 3))


RATIO = draw(99, 0.1, 3)


@pytest.mark.parametrize(
    ("rule", "male", "female", "verdicts"),
    [
        (theory.step_step_rule, step, step, {"males", "females", "undecided"}),
        (theory.linear_step_rule, linear, step, {"males", "females", "mixed"}),
        (theory.step_linear_rule, step, linear, {"males", "females", "mixed"}),
        (theory.linear_linear_rule, linear, linear, {"males", "females"}),
    ],
)
def test_a_closed_form_rule_gives_the_optimum(rule, male, female, verdicts):
    advice = rule(male(0), female(10), sex_ratio=RATIO)
    best = tl.solve(male(0), female(10), sex_ratio=RATIO, model=2)
    decided = advice.verdict != "undecided"
    assert set(advice.verdict.values) == verdicts
    assert (advice.male_share.notnull() == decided).all()
    assert (advice.regret[decided] == 0).all()
    np.testing.assert_allclose(advice.male_share[decided], best.male_share[decided], atol=1e-9)


@pytest.mark.parametrize("female", [step, saturating])
def test_the_approximation_bounds_the_profile_and_its_rule_has_the_stated_regret(female):
    curves = saturating(0), female(10)
    profile = tl.profile(*curves, sex_ratio=RATIO, model=2, x_points=11).value
    approximate = theory.linear_approximation(*curves, profile.male_share, sex_ratio=RATIO)
    assert (approximate >= profile * (1 - 1e-12)).all()
    advice = theory.approximation_rule(*curves, sex_ratio=RATIO)
    lost = tl.solve(*curves, sex_ratio=RATIO, model=2).value - profile.sel(male_share=1)
    all_males = advice.verdict == "males"
    np.testing.assert_allclose(advice.regret[all_males], lost[all_males], atol=1e-8)
    assert advice.regret.max() > 0.1


def test_a_rule_refuses_other_families():
    with pytest.raises(ValueError, match="male = Linear is not allowed here; use Step"):
        theory.step_step_rule(linear(0), step(0), sex_ratio=1)


@pytest.mark.parametrize(
    ("male", "words"),
    [
        (tl.Saturating(0.1, 6, 1, threshold=0.05), "male_threshold above 0 .* the paper has none"),
        (tl.Power(0.1, 6, 2), "use diminishing returns"),
    ],
)
def test_a_rule_refuses_curves_outside_the_papers_assumptions(male, words):
    with pytest.raises(tl.InputError, match=words):
        theory.approximation_rule(male, tl.Step(0.1, 1), sex_ratio=1)
