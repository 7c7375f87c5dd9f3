"""A fit's bands cover the truth, its claims of an effect are honest, and its draws are legal."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import translocator as tl
from tests.fitting.calibration import THREE, coverage_and_claims
from tests.fitting.simulated_records import TREATMENTS, flat, quiet_fit, simulated
from translocator.fitting.effect_tests import effect_of_spending
from translocator.fitting.fit_result import curves_of
from translocator.fitting.formula_draws import FormulaModel
from translocator.fitting.formula_priors import PRIORS
from translocator.fitting.spend_totals import FLAT_CHANCE, SpendTotals
from translocator.fitting.weighted_points import posterior_points
from translocator.model.forms import FAMILIES

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("case", "sets"),
    [
        ("table, rising", 80),
        ("table, flat", 80),
        ("saturating, rising", 50),
        pytest.param("table, rising with young", 100, marks=slow),
        pytest.param("saturating, flat", 60, marks=slow),
        pytest.param("saturating, rising in young", 60, marks=slow),
        pytest.param("sigmoid", 50, marks=slow),
        pytest.param("rivals", 40, marks=slow),
    ],
)
def test_90_percent_bands_cover_about_that_often(case, sets):
    assert 0.83 < coverage_and_claims(case, sets)[0] < 0.97


def totals_of(records):
    rows = records.assign(released=1, exposure=records.survived * records.get("years", 0))
    rows = rows.assign(offspring=records.get("offspring", 0))
    return rows, SpendTotals.of(rows)


def share_claimed(sets, *truth, **options):
    claims = 0
    for seed in range(sets):
        rows, totals = totals_of(simulated(seed, *truth, **options))
        claims += effect_of_spending(rows, rows[[]], totals).p_value <= 0.05
    return claims / sets


@pytest.mark.parametrize(
    "truth",
    [
        (THREE, flat(0.5)),
        pytest.param((np.repeat([20, 60], [40, 2]), flat(0.1)), marks=slow),
        pytest.param((THREE, flat(0.7), flat(0.6)), marks=slow),
    ],
)
def test_flat_truths_are_called_effects_no_more_than_one_time_in_twenty(truth):
    # This allows two standard errors of a share of 200.
    assert share_claimed(200, *truth, clumped=True) <= 0.05 + 0.031


def test_a_real_effect_on_survival_or_on_fecundity_is_found():
    assert share_claimed(20, THREE, lambda spend: spend / 70) == 1
    assert share_claimed(20, THREE, flat(0.8), lambda spend: spend / 50) >= 0.9


def test_the_p_value_of_two_treatments_is_that_of_fishers_exact_test():
    from scipy.stats import fisher_exact

    fitted = quiet_fit(TREATMENTS.assign(survived=[12, 18, 16, 21]))
    exact = fisher_exact([[18, 22], [12, 28]], alternative="greater").pvalue
    assert float(fitted.p_value.sel(sex="female")) == pytest.approx(exact, abs=0.015)


AWKWARD = {
    "usual": simulated(1, 80, fecundity=flat(0.4), sexes="FM"),
    "all died": simulated(1, 30, flat(0)),
    "all lived": simulated(1, 30, flat(1)),
    "falling": simulated(1, 60, lambda spend: 1.2 - spend / 55),
    "one animal": simulated(1, [30], flat(1)),
    "huge money": simulated(1, 40).assign(spend=lambda rows: rows.spend * 1.1e9),
    "tiny money": simulated(1, 40).assign(spend=lambda rows: rows.spend / 3e4),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_every_draw_is_a_legal_curve_that_gives_the_returns(case):
    table, rivals = (quiet_fit(AWKWARD[case], family, 50) for family in ("table", list(PRIORS)))
    for fitted in (table, rivals):
        assert fitted.returns.dims == ("draw", "sex", "spend")
        assert (fitted.returns >= 0).all()
        assert (fitted.returns.diff("spend") >= 0).all()
        assert case == "usual" or (fitted.returns <= 1 + 1e-9).all()
    for family, parameters in curves_of(rivals, "female").items():
        # Making a curve checks its parameters.
        curves = FAMILIES[family](**{key: draws[:, None] for key, draws in parameters.items()})
        is_drawn = (rivals.drawn_family.sel(sex="female") == family).values
        expected = rivals.returns.sel(sex="female").values[is_drawn]
        np.testing.assert_allclose(curves(rivals.spend.values)[is_drawn], expected, rtol=1e-9)
        assert (curves.entry_cost >= float(rivals.least_spend.sel(sex="female"))).all()


@pytest.mark.parametrize("family", ["table", "power", "saturating", "exponential", "sigmoid"])
def test_a_flat_truth_leaves_most_curves_flat(family):
    records = TREATMENTS[:2].assign(released=300, survived=150)
    rises = quiet_fit(records, family).returns.diff("spend")
    assert (rises < 1e-9).mean() > 0.3


def test_the_evidence_and_the_posterior_are_those_of_a_fine_grid():
    _, totals = totals_of(simulated(3, 120))
    first = totals.spend[totals.survived > 0][0]
    model = FormulaModel("female", totals, totals.spend[0], totals.spend[-1], first, None)
    draws = model.draw("saturating", 4000, np.random.default_rng(0))
    u = (np.arange(50) + 0.5) / 50
    packaging, exponent, scale = np.meshgrid(first * u, 0.3 * (10 / 0.3) ** u, u)
    rising = scale[..., None] * (1 - (packaging[..., None] / totals.spend) ** exponent[..., None])
    level = u[:, None] + 0 * totals.spend
    chances = np.vstack([rising.reshape(-1, len(totals.spend)).clip(1e-300), level])
    priors = np.repeat([(1 - FLAT_CHANCE) / 50**3, FLAT_CHANCE / 50], [50**3, 50])
    logs = np.log(chances) @ totals.survived + np.log(priors)
    logs += np.log1p(-chances) @ (totals.released - totals.survived)
    assert draws.log_evidence == pytest.approx(logsumexp(logs), abs=0.05)
    curves = tl.Saturating(**{key: array[:, None] for key, array in draws.parameters.items()})
    expected = np.exp(logs - logsumexp(logs)) @ chances
    np.testing.assert_allclose(curves(totals.spend).mean(axis=0), expected, atol=0.006)


def test_the_points_find_a_narrow_curved_ridge():
    def ridge(points):
        x, y = points.T
        return -(((x - 0.6) / 0.03) ** 2 + ((y - x**2) / 1e-4) ** 2) / 2

    posterior = posterior_points(ridge, 2, 1000, np.random.default_rng(0))
    assert posterior.log_evidence == pytest.approx(np.log(2 * np.pi * 0.03 * 1e-4), abs=0.1)
    x = posterior.resampled(2000, np.random.default_rng(0))[:, 0]
    assert (x.mean(), x.std()) == pytest.approx((0.6, 0.03), abs=0.004)


def test_the_evidence_favours_the_family_that_made_the_records():
    truth = tl.Sigmoid(10, 0.9, 0.01, 40)
    fitted = quiet_fit(simulated(0, 1500, truth), ["saturating", "sigmoid"]).sel(sex="female")
    assert float(fitted.weight.sel(family="sigmoid")) > 0.99
    assert float(fitted.inflection.sel(family="sigmoid").median()) == pytest.approx(40, abs=2)


def test_a_known_packaging_cost_is_kept():
    fitted = quiet_fit(simulated(0, 2000), "saturating", packaging=15)
    assert (fitted.packaging == 15).all()
    assert float(fitted.exponent.median()) == pytest.approx(2, rel=0.25)


HERD = pd.DataFrame(
    {"sex": ["F", "M"], "spend": 9, "released": [5000, 2000], "survived": [4000, 1000], "years": 2}
)


@pytest.mark.parametrize("family", ["table", "step"])
@pytest.mark.parametrize(
    ("columns", "options", "male_return"),
    [
        ({}, {"sex_ratio": 2.5}, 0.5 * 0.9 / 2.5),
        ({"sex_ratio": [None, 3]}, {}, 0.5 * 0.9 / 3),
        ({}, {}, 0.5 * 0.9 / 4),
        ({"offspring": [2800, None]}, {}, 0.5 * 0.35),
    ],
)
def test_a_return_is_survival_times_fecundity_on_the_models_scale(
    family, columns, options, male_return
):
    records = HERD.assign(**{"offspring": [2800, 1800]} | columns)
    means = quiet_fit(records, family, **options).returns.mean(["draw", "spend"])
    assert means.sel(sex=["male", "female"]).values == pytest.approx(
        [male_return, 0.8 * 0.35], rel=0.01
    )


def test_counts_give_the_draws_of_their_animals_in_any_order_and_the_seed_decides_them():
    animals = simulated(0, THREE, sexes="FM")
    counts = animals.groupby(["sex", "spend"]).survived.agg(released="size", survived="sum")
    for family in ("table", "power"):
        fitted = quiet_fit(counts, family)
        assert fitted.identical(quiet_fit(animals[::-1], family))
        assert not fitted.returns.equals(quiet_fit(counts, family, seed=1).returns)


def test_a_table_is_a_step_curve_at_the_other_sexs_spends():
    males = tl.fit(TREATMENTS.assign(spend=[100, 150, 120, 200])).returns.sel(sex="male")
    assert (males.sel(spend=100) == 0).all()
    np.testing.assert_array_equal(males.sel(spend=150), males.sel(spend=120))
