"""Every entry point and form, in few enough cells to run as plain Python too."""

import itertools

import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import KINDS, arguments, random_case, study, uniform


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_each_method_agrees_with_the_plain_solver(male, female):
    rng = np.random.default_rng([14, KINDS.index(male), KINDS.index(female)])
    for model in (1, 2, 3):
        case = random_case(rng, male, female, model, cost=0.13)
        expected, keys = reference.optimum(case), arguments(case)
        options = [
            {},
            {"method": "lattice", "x_points": 11},
            {"split": "any" if model < 3 else "equal"},
        ]
        exact, lattice, free = (float(tl.solve(**keys, **o).value.fillna(-np.inf)) for o in options)
        assert expected * (1 - 1e-9) <= exact <= expected * (1 + 1e-6) + 1e-12, case
        assert lattice * (1 - 1e-11) <= exact <= free * (1 + 1e-11), case


@pytest.mark.parametrize("model", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_rows_rankings_and_the_whole_lattice(kind, model):
    rng = np.random.default_rng([15, model, KINDS.index(kind)])
    keys = arguments(random_case(rng, kind, "saturating", model, cost=0.13))
    row = tl.solve(**keys | {"phi": np.arange(16) * 3})
    ranked = tl.alternatives(**keys | {"phi": [9, 30]}, top=3)
    np.testing.assert_array_equal(ranked.value.sel(rank=1), row.value.sel(phi=[9, 30]))
    plans = tl.lattice(**keys, x_points=5).max(["n_males", "n_females"])
    np.testing.assert_allclose(plans, tl.profile(**keys, x_points=5).value, rtol=1e-11)


@pytest.mark.parametrize(
    "keys",
    [
        {"phi": [3, 20], "block_cells": 2},
        {"male": tl.Table([0.2, 0.3], [1, 4]), "mu": uniform(1, 9)},
    ],
    ids=["shared", "unshared"],
)
def test_each_criterion_is_best_by_its_own_measure(keys):
    # These 25 draws are enough for a search on the worst few, and do not fill the last lanes.
    draws = {"funds": np.linspace(0.45, 0.55, 25)}
    uncertain = study(**keys, budget={"column": "funds"}, draws=draws)
    found = tl.decide(uncertain, samples=25, evppi=False)
    for i, score in enumerate((found.expected_value, found.cvar, -found.max_regret)):
        assert (score.isel(criterion=i) >= score - 1e-9).all()
