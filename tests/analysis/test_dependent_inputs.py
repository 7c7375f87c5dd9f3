"""Shapley effects, groups and the worth of information, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import translocator as tl
from tests.support import ROOT, study, uniform
from translocator.report.answers.decision_report import decision_in_words

# From Iooss and Prieur: X1 + X2 + X3, with σ = (1, 1, 2) and ρ = 0.9 between the last two.
LINEAR = [0.10417, 0.41823, 0.47760]
ISHIGAMI = [0.43575, 0.44241, 0.12184]
TIED = [{"between": ["b", "c"], "rank": 6 / np.pi * np.arcsin(0.45)}]


def normal(sd=1.0):
    return {"distribution": "normal", "mean": 0, "sd": sd}


def returning(expression, **keys):
    """A study whose return is 100 more than the expression."""
    female = {"returns": "step", "packaging": 1, "level": f"100 + {expression}"}
    return study(female=female, max_males=0, **keys)


SUM = returning(
    "a + b + c", variables={"a": normal(), "b": normal(), "c": normal(2)}, correlation=TIED
)


def covers(found, name, truth):
    of_value = found.sel(output="value")
    return ((of_value[f"{name}_low"] <= truth) & (of_value[f"{name}_high"] >= truth)).values


@pytest.mark.slow
def test_shapley_effects_of_a_sum_cover_at_their_rate():
    assert (
        0.9
        < np.mean([covers(tl.shapley(SUM, 256, seed), "effect", LINEAR) for seed in range(60)])
        < 0.99
    )
    found = tl.shapley(SUM, 1 << 14)
    np.testing.assert_allclose(found.effect.sel(output="value"), LINEAR, atol=0.01)
    assert found.attrs["is_estimate"] == 0


def test_shapley_effects_of_ishigami():
    sine = " + ".join(
        f"{(-1) ** i} * {{0}}**{2 * i + 1} / {math.factorial(2 * i + 1)}" for i in range(8)
    )
    variables = {name: uniform(-np.pi, np.pi) for name in "xyz"} | {
        f"s{n}": sine.format(n) for n in "xy"
    }
    found = tl.shapley(returning("sx * (1 + 0.1 * z**4) + 7 * sy**2", variables=variables), 1 << 15)
    np.testing.assert_allclose(found.effect.sel(output="value"), ISHIGAMI, atol=0.008)


def test_a_count_tells_only_its_value():
    """The sign of one score explains 2ρ²/π of the other, where the score would explain ρ²."""
    sign = {"distribution": "binomial", "trials": 1, "p": 0.5}
    with pytest.warns(UserWarning, match="unused"):
        keys = returning(
            "b", variables={"b": normal(), "c": sign}, correlation=[TIED[0] | {"rank": 0.7}]
        )
    rho = keys._problem.inputs.copulas[0].matrix[0, 1]
    effect = tl.shapley(keys, 1 << 14).effect.sel(output="value", parameter="c")
    assert effect == pytest.approx(rho**2 / np.pi, abs=0.01)


@pytest.mark.parametrize("repeats", [1, 3])
def test_draws_get_an_estimate_by_nearest_neighbours(repeats):
    rows = tl.sample(SUM, 1 << 13)[["a", "b", "c"]].to_dataframe()
    rows = rows.loc[rows.index[: len(rows) // repeats].repeat(repeats)]
    keys = returning("a + b + c", variables={name: {"column": name} for name in "abc"}, draws=rows)
    found = tl.shapley(keys, 2048)
    assert covers(found, "effect", LINEAR).all()
    assert "estimate" in found.attrs["method"]
    assert tl.sobol(keys, samples=64).parameter.values.tolist() == ["a + b + c"]


def test_few_samples_get_the_neighbours_that_a_tree_finds(monkeypatch):
    """In a short table each row has one neighbour, so the two ways to find it must agree."""
    rows = tl.sample(SUM, 128)[["a", "b", "c"]].to_dataframe()
    keys = returning("a + b + c", variables={name: {"column": name} for name in "abc"}, draws=rows)
    by_distances = tl.shapley(keys, 32).effect
    monkeypatch.setattr("translocator.analysis.sensitivity.conditioning._FEW_QUERIES", 0)
    np.testing.assert_array_equal(by_distances, tl.shapley(keys, 32).effect)


def test_sobol_makes_a_group_of_dependent_inputs():
    found = tl.sobol(SUM, samples=4096)
    assert found.parameter.values.tolist() == ["a", "b + c"]
    np.testing.assert_allclose(
        found.first_order.sel(output="value"), [1 / 9.6, 8.6 / 9.6], atol=0.01
    )
    named = tl.sobol(SUM, samples=4096, groups={"counts": ["c"]})
    np.testing.assert_array_equal(
        named.total_order.sel(parameter="counts"), found.total_order[:, 1]
    )
    for groups, words in (
        ([["a", "b"], ["c"]], "different groups"),
        ([["d"]], "unknown"),
        ("a", "lists"),
    ):
        with pytest.raises(tl.InputError, match=words):
            tl.sobol(SUM, groups=groups)


def either_sex(gain, **keys):
    """One male returns 10 + `gain`, and one female 10. Only one can be moved."""
    male = {"returns": "step", "packaging": 0.6, "level": f"10 + {gain}"}
    return tl.Study(male, tl.Step(0.6, 10), model=2, sex_ratio=1, **keys)


def test_evppi_conditions_on_what_is_learnt():
    """Learning b tells of c too. With a normal gain, a worth is its spread over √2π."""
    keys = either_sex(
        "a + 0 * b + c",
        variables={"a": normal(0.5), "b": normal(), "c": normal()},
        correlation=TIED,
    )
    truth, misses = np.array([0.5, 0.9, 1]) / np.sqrt(2 * np.pi), []
    for seed in range(20):
        found = tl.decide(keys, samples=1024, seed=seed, criteria=["expected"])
        np.testing.assert_allclose(found.evppi, truth, atol=0.02)
        misses.append(abs(found.evppi - truth) / found.evppi_error)
    assert np.mean(np.less(misses, 2)) > 0.85


def test_evppi_of_a_column_conditions_on_it_too():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20_000), columns=["b", "d"]
    )
    keys = either_sex("d + 0 * b", variables={name: {"column": name} for name in "bd"}, draws=rows)
    found = tl.decide(keys, criteria=["expected"])
    np.testing.assert_allclose(found.evppi, np.array([0.6, 1]) / np.sqrt(2 * np.pi), atol=0.015)


def one_animal_of_either_sex(male, female):
    """Return the decision between one male and one female, whose returns are these draws."""
    curves = {sex: {"returns": "step", "packaging": 1, "level": {"column": sex}} for sex in "mf"}
    draws = {"m": np.array(male, float), "f": np.array(female, float)}
    study = {"male": curves["m"], "female": curves["f"], "draws": draws}
    return tl.decide(study, phi=5, mu=5, model=2, criteria=["expected"])


def test_evppi_keeps_the_rows_of_closely_tied_columns_whole():
    # The plan turns on the difference of the columns, of which neither tells anything.
    common, difference = np.random.default_rng(0).normal(size=(2, 1000))
    found = one_animal_of_either_sex(10.02 + common + 0.1 * difference, 10 + common)
    assert (found.evppi < 0.15 * found.evpi).all()


def test_evppi_of_tied_columns_reaches_their_tails():
    # The female is the better only in the rarest 5% of her draws, and then her return shows it.
    rare, noise = np.random.default_rng(0).normal(size=(2, 4000))
    found = one_animal_of_either_sex(12.5 - 0.5 * rare + 0.1 * noise, 10 + rare)
    assert found.evppi.sel(parameter="female_level") > 0.85 * found.evpi


def test_evppi_takes_a_short_table_for_a_list_of_all_possibilities():
    found = one_animal_of_either_sex([1, 1, 3, 3], [1.5, 2, 2.5, 4])
    # The best fixed plan earns 2.5. Knowing the male's return earns 2.5 too, and the female's all.
    assert float(found.evpi) == pytest.approx(0.125)
    np.testing.assert_allclose(found.evppi, [0, 0.125], atol=0.005)
    assert "4 rows of draws are taken to be all that can happen" in decision_in_words(found)


def test_evppi_reaches_the_tails():
    male = {"returns": "step", "packaging": 0.6, "level": uniform(0.9, 1.1)}
    ratio = {"distribution": "normal", "mean": 0.6, "sd": 0.18, "low": 0, "high": 3}
    found = tl.decide(tl.Study(male, tl.Step(0.6, 1), model=2, sex_ratio=ratio)).sel(
        parameter="sex_ratio"
    )
    truth = stats.truncnorm(-0.6 / 0.18, 2.4 / 0.18, 0.6, 0.18).expect(lambda s: s - 1, lb=1)
    assert abs(found.evppi - truth) < 2 * found.evppi_error < 0.1 * truth


@pytest.mark.parametrize("seed", [0, 2])
def test_a_choice_that_changes_in_too_few_samples_gets_no_shares(cli, seed):
    ranges = {"phi": (11, 15.15), "male.scale": (5.5, 6)}
    settings = [
        f'--set={k}={{distribution="uniform", low={a}, high={b}}}' for k, (a, b) in ranges.items()
    ]
    out = cli(
        "sensitivity", ROOT / "sweeps/one_site.toml", *settings, "--seed", seed, "--out", "a"
    ).out
    assert "(males, females) changed in too few samples" in out
    assert "The number of females depends" not in out
