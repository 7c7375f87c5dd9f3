"""An estimate that has not settled says so, and one that has does not."""

from pathlib import Path

import numpy as np
import pytest
import tomli_w

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study
from translocator.report.answers.decision_report import decision_in_words, middle_cell_in_words
from translocator.report.answers.sensitivity_report import indices_in_words


def product_of_lognormals(sigma, **keys):
    """Return the keys of a study whose return is ten times a product of two lognormal inputs."""
    lognormal = {"distribution": "lognormal", "median": 1, "sigma": sigma}
    return {
        "phi": 1,
        "mu": 1,
        "max_males": 0,
        "variables": {"a": lognormal, "b": lognormal},
        "male": {"returns": "step", "packaging": 0.1, "level": 1},
        "female": {"returns": "step", "packaging": 0.1, "level": "a * b"},
    } | keys


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("analysis", [tl.sobol, tl.shapley])
def test_indices_of_a_heavy_tail_have_not_settled(analysis, seed):
    result = analysis(product_of_lognormals(2), seed=seed)
    assert not result.reliable.sel(output="value")
    words = indices_in_words(result)
    assert "For the return the indices have not settled" in words
    assert "%" not in words


@pytest.mark.parametrize("seed", range(3))
def test_indices_of_a_mild_tail_are_reliable_and_right(seed):
    result = tl.sobol(product_of_lognormals(0.5), seed=seed).sel(output="value")
    assert result.reliable
    np.testing.assert_allclose(result.total_order, 1 / (1 + np.exp(-0.25)), atol=0.05)


def test_the_command_says_so_in_words_and_in_its_table(cli):
    Path("heavy.toml").write_text(tomli_w.dumps(product_of_lognormals(2)))
    outcome = cli("sensitivity", "heavy.toml", "--out", "out")
    assert (outcome.code, "have not settled" in outcome.out) == (0, True)
    rows = Path("out/indices.csv").read_text().splitlines()
    assert [row.split(",")[-1] for row in rows if row.startswith("value,")] == ["False"] * 2


def test_a_map_counts_the_cells_that_have_not_settled():
    keys = product_of_lognormals(2)
    keys["variables"]["power"] = [0.05, 0.1, 1]
    keys["female"]["level"] = "(a * b) ** power"
    indices = tl.sobol(keys, samples=1024)
    assert indices.reliable.sel(output="value").values.tolist() == [True, True, False]
    assert "In 1 of 3 cells some indices have not settled" in indices_in_words(indices)
    decisions = tl.decide(keys, samples=1024, evppi=False)
    assert decisions.reliable.values.tolist() == [True, True, False]
    assert "In 1 of 3 cells the means have not settled" in middle_cell_in_words(decisions)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sigma", "has_settled"), [(2, False), (0.5, True)])
def test_a_decision_says_whether_its_means_have_settled(sigma, has_settled, seed):
    result = tl.decide(product_of_lognormals(sigma), seed=seed, criteria="expected", evppi=False)
    assert bool(result.reliable) == has_settled
    assert ("have not settled" not in decision_in_words(result)) == has_settled


@pytest.mark.parametrize(
    "name", ["correlated_counts", "decision", "posterior", "sensitivity", "unknown_curve"]
)
def test_no_alarm_is_raised_on_the_examples(name):
    path = ROOT / "sweeps" / f"{name}.toml"
    for seed, analysis in enumerate((tl.sobol, tl.shapley)):
        assert "settled" not in indices_in_words(analysis(path, samples=512, seed=seed))
    assert tl.decide(path, samples=256, criteria="expected", evppi=False).reliable


@pytest.mark.parametrize("keys", [{"min_males": 11}, {"budget": 0.05}])
def test_elasticities_say_why_they_are_nan(keys):
    for arguments, population in (((study(),), {}), ((MALE, FEMALE), {"phi": 12, "mu": 5})):
        with pytest.warns(tl.TranslocatorWarning, match="^there is no plan with a return above 0"):
            assert tl.elasticities(*arguments, **population, **keys).isnull().all()


def test_elasticities_count_the_cells_of_a_map_that_have_no_plan():
    with pytest.warns(tl.TranslocatorWarning, match="in 1 of 3 cells there is no plan"):
        tl.elasticities(study(min_males=[0, 2, 11]))
