"""Computing the return of plans that are given, with no search.

A plan moves n males and k females, and gives the males a share of the funds. Animals of one sex get
equal spends. They *count* only if that covers their entry cost, which some curves must exceed. The
return is the males' total times a weight, plus the females' total.
"""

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
    """Compute the return of each plan, for NumPy arrays that broadcast together.

    The input is not checked. The result is NaN where the scenario is invalid, or where a count is
    outside its limits. With `as_limit`, an animal that gets exactly its packaging cost counts,
    which gives the return that plans approach as its spend falls to that cost.
    """
    funds = scenario.funds
    phi, mu = scenario.population()
    with np.errstate(all="ignore"):
        n, male_return = group_return(scenario.male, n_males, male_share, funds, as_limit)
        k, female_return = group_return(scenario.female, n_females, 1 - male_share, funds, as_limit)
        value = scenario.weight(n, k) * male_return + female_return
    allowed = scenario.obeys_rules() & np.isfinite(phi) & np.isfinite(mu)
    for sex, moved in zip(SEXES, (n_males, n_females), strict=True):
        fewest, most = scenario.limits(sex)
        allowed = allowed & (moved >= fewest) & (moved <= most)
    return np.where(allowed, value, np.nan)


def group_return(
    curve: ReturnFunction, moved: Numeric, share: Numeric, funds: Numeric, as_limit: bool = False
) -> tuple[Floats, Floats]:
    """Return how many of the `moved` animals count (all or none), and their total return.

    The animals are of one sex, and divide `share` of the `funds` equally. `as_limit` is as in
    `evaluate_arrays`.
    """
    surplus = share * funds - moved * curve.entry_cost
    rounding = ROUNDING * funds
    do_count = np.where(curve.counts_at_entry | as_limit, surplus >= -rounding, surplus > rounding)
    counted = np.where(do_count, moved, 0.0)
    # With steps, adding the allowance keeps rounding from leaving an animal just short of a step.
    surplus_each = (np.maximum(surplus, 0) + rounding * curve.has_steps) / np.maximum(moved, 1)
    return counted, counted * curve.above_entry(surplus_each)
