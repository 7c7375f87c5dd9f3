"""Model 3's shortcuts for tables, against a plain solver that compares every count."""

import pytest

import translocator as tl
from tests import reference
from tests.support import arguments

# No few animals on one row cost the same as others on another. The plain solver's allowances for
# rounding would let the worse count lead just below such an amount.
SPENDS = [0.5, 0.83, 1.57]
# These are each row's return per unit of money, by what it does from row to row.
RATES = {
    "falls": [4.0, 3.2, 2.4],
    "has one peak": [3.0, 3.25, 2.4],
    "rises from nothing": [0.0, 1.25, 2.4],
    "dips, and ends lower": [3.2, 2.25, 2.93],
    "dips, and ends higher": [2.8, 1.9, 3.07],
    "has two equal peaks": [3.0, 2.0, 3.0],
}


@pytest.mark.parametrize("between", ["steps", "lines"])
@pytest.mark.parametrize("shape", RATES)
@pytest.mark.parametrize("limits", [{}, {"min_males": 2, "max_females": 5}])
def test_model_3_with_short_tables_agrees_with_the_plain_solver(between, shape, limits):
    values = [rate * spend for rate, spend in zip(RATES[shape], SPENDS, strict=True)]
    male = {"returns": "table", "spend": SPENDS, "value": values, "between": between}
    female = male | {"spend": [0.73 * spend for spend in SPENDS]}
    for budget in (2.317, 9.731):
        case = {"male": male, "female": female, "model": 3, "phi": 10, "mu": 5, "budget": budget}
        expected = reference.optimum(case | limits)
        value = tl.solve(**arguments(case | limits)).value
        assert expected * (1 - 1e-9) <= value <= expected * (1 + 1e-6)


@pytest.mark.parametrize(
    ("male", "female", "settings", "n_males"),
    [
        (
            tl.Table([0.1, 0.3], [3, 4], "lines"),
            tl.Table([0, 0.1, 0.2], [0.2, 0.5, 0.5], "steps"),
            {"phi": 9, "mu": 3, "budget": 12, "max_females": 8},
            111,
        ),
        (
            tl.Table([0.1, 0.3, 0.4], [0.3, 0.5, 0.8], "lines"),
            tl.Table([0, 0.5, 1.25, 1.5, 1.75], [3, 4, 5, 8, 10], "lines"),
            {"phi": 9, "mu": 5, "budget": 30.7, "max_females": 10},
            131,
        ),
    ],
)
def test_a_row_on_an_excluded_end_is_not_attained(male, female, settings, n_males):
    # The females' row leaves the males just the money at which one more of them does better.
    best = tl.solve(male, female, model=3, **settings)
    assert float(best.male_share) * settings["budget"] == pytest.approx(0.1 * (n_males + 1))
    assert (best.n_males, best.attained) == (n_males, False)
