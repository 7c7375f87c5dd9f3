import itertools

import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import FEMALE, KINDS, MALE, arguments, plan_of, random_case


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
@pytest.mark.parametrize("model", [1, 2])
def test_the_ranking_and_margin_are_the_plain_solvers(male, female, model):
    rng = np.random.default_rng([11, model, KINDS.index(male), KINDS.index(female)])
    case = random_case(rng, male, female, model)
    values = reference.pair_values(case)
    expected = [*sorted(values.values(), reverse=True), *[np.nan] * 6][:6]
    ranked = tl.alternatives(**arguments(case), top=6)
    np.testing.assert_allclose(ranked.value, expected, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(ranked.shortfall, expected[0] - np.array(expected), atol=1e-7)
    listed = ranked.dropna("rank")
    pairs = list(zip(listed.n_males.values, listed.n_females.values, strict=True))
    assert len(set(pairs)) == len(pairs)
    np.testing.assert_allclose(
        [values[pair] for pair in pairs], listed.value, rtol=1e-9, atol=1e-12
    )
    margin = tl.solve(**arguments(case), extras=["margin"]).margin
    np.testing.assert_allclose(margin, expected[0] - expected[1], atol=1e-7)


@pytest.mark.parametrize("model", [1, 2, 3])
def test_the_first_rank_is_what_solve_gives(model):
    keys = {"phi": np.arange(30), "mu": [1, 5], "model": model}
    first = tl.alternatives(MALE, FEMALE, **keys).sel(rank=1)
    for name, expected in tl.solve(MALE, FEMALE, **keys).data_vars.items():
        np.testing.assert_array_equal(first[name], expected)


@pytest.mark.parametrize("model", [2, 3])
def test_regret_is_what_following_the_other_model_loses(model):
    population = {"phi": np.arange(1, 30), "mu": [1, 5, 12]}
    found = tl.solve(MALE, FEMALE, **population, extras=[f"regret_model{model}"])
    advice = tl.solve(MALE, FEMALE, **population, model=model)
    lost = found.value - tl.evaluate(MALE, FEMALE, **population, **plan_of(advice))
    np.testing.assert_allclose(found[f"regret_model{model}"], lost, atol=1e-8)
    assert lost.max() > 0.5
