"""The return of plans that are given, not sought."""

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Numeric
from translocator.model.result_variables import real_variable
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario

RETURN = {"value": real_variable("return")}


def evaluate_arrays(
    scenario: Scenario,
    n_males: Numeric,
    n_females: Numeric,
    male_share: Numeric,
    *,
    as_limit: bool = False,
) -> Floats:
    """`evaluate` for NumPy arrays that broadcast together. Nothing is checked.

    With `as_limit`, an animal that gets exactly its packaging counts, as in a limiting strategy.
    """
    funds = scenario.funds
    phi, mu = scenario.population()
    with np.errstate(all="ignore"):
        n, males = group_return(scenario.male, n_males, male_share, funds, as_limit)
        k, females = group_return(scenario.female, n_females, 1 - male_share, funds, as_limit)
        value = scenario.weight(n, k) * males + females
    allowed = scenario.obeys_rules() & np.isfinite(phi) & np.isfinite(mu)
    for sex, moved in zip(SEXES, (n_males, n_females), strict=True):
        fewest, most = scenario.limits(sex)
        allowed = allowed & (moved >= fewest) & (moved <= most)
    return np.where(allowed, value, np.nan)


def group_return(
    curve: ReturnFunction, moved: Numeric, share: Numeric, funds: Numeric, as_limit: bool = False
) -> tuple[Floats, Floats]:
    """How many of the animals of one sex count (all or none), and their total return."""
    surplus = share * funds - moved * curve.entry_cost
    rounding = ROUNDING * funds
    counts = np.where(curve.counts_at_entry | as_limit, surplus >= -rounding, surplus > rounding)
    counted = np.where(counts, moved, 0.0)
    each = (np.maximum(surplus, 0) + rounding * curve.has_steps) / np.maximum(moved, 1)
    return counted, counted * curve.above_entry(each)
