"""Checks on a scenario's numbers, made before anything is computed.

The numbers may be arrays, and each combination of them is a *cell*. Some faults are an error in
even one cell, such as a negative cost. Others, such as a fixed cost above the budget, only make
that cell `invalid`, and are an error if no cell is free of them.

φ (`phi`) and μ (`mu`) are the resident females and males, and S (`sex_ratio`) is φ / μ. An animal's
*entry cost* is its packaging plus its threshold. The *funds* are the budget less the fixed cost.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from translocator.errors import InputError
from translocator.kernels.layout import MOST_ANIMALS, PACKAGING, ROUNDING
from translocator.model.forms import Form, assumptions_of, may_have_form
from translocator.model.parameters import Floats, Mask, Numeric
from translocator.model.scenario import POPULATION, SEXES, Scenario
from translocator.model.table_curve import is_nonconcave_table

# The limit on a sex whose unequal spends have to be searched. See `_count_limit`.
MOST_UNEQUAL_ANIMALS = 1_000
# φ, μ and S agree if S·μ is within this share of φ, which covers the digits that anyone types.
_AGREEMENT = 1e-9
# A return above this could overflow once it is multiplied by a count and a weight.
_LARGEST_RETURN = 1e200


def check_numbers(scenario: Scenario) -> None:
    """Raise for bad input. The numbers must be NumPy arrays that broadcast together."""
    check_each_cell(scenario)
    check_some_cell_is_valid(scenario)


def check_each_cell(scenario: Scenario) -> None:
    """Raise for a fault that is an error in even one cell.

    These checks do not need the whole sweep, so each chunk of one can make them by itself.
    """
    parameters = scenario.parameters
    for name, value in scenario.values.items():
        parameters[name].check(value)
    check_combinations(scenario)


def check_combinations(scenario: Scenario) -> None:
    """Make the checks of `check_each_cell` that remain once each number is allowed by itself."""
    _check_agreement(scenario)
    for sex in SEXES:
        check_counts_are_bounded(scenario, sex)
        if check_budget := assumptions_of(scenario.curves[sex]).check_budget:
            check_budget(scenario.curves[sex], sex, scenario.settings["budget"])


def cells_within_limits(scenario: Scenario) -> Mask:
    """Return a mask of the cells that would pass `check_each_cell`.

    Each number is assumed to be allowed by itself. What is left to test is that φ, μ and S agree,
    that the counts of animals are within the solver's limit, and that no return overflows.
    """
    values, passes = scenario.values, np.ones((), bool)
    if all(name in values for name in POPULATION):
        passes = ~_disagree(*(values[name] for name in POPULATION))
    for sex, curve in scenario.curves.items():
        limit = _count_limit(scenario, sex)
        buys_few_enough = scenario.funds * (1 + ROUNDING) < curve.entry_cost * (limit + 1)
        passes = passes & (buys_few_enough | (scenario.limits(sex)[1] <= limit))
        if assumptions_of(curve).check_budget:
            with np.errstate(all="ignore"):
                passes = passes & (curve.above_entry(values["budget"]) < _LARGEST_RETURN)
    return np.asarray(passes)


def check_some_cell_is_valid(scenario: Scenario) -> None:
    """Raise if every cell breaks the same rule, or if no cell's population can be worked out."""
    values = scenario.values
    for rule in scenario.rules:
        rule.check(values)
    if scenario.model == 2 and "sex_ratio" not in values and not np.any(values["mu"]):
        message = "mu = 0 is not allowed in model 2, where S = phi / mu; use mu above 0"
        raise InputError(message, key="mu", value=0, allowed="a number above 0")
    if scenario.model != 2 and "mu" not in values and not np.any(values["sex_ratio"]):
        message = "sex_ratio = 0 does not fix mu; use sex_ratio above 0, or give mu"
        raise InputError(message, key="sex_ratio", value=0, allowed="a number above 0")


def _disagree(phi: Numeric, mu: Numeric, ratio: Numeric) -> Mask:
    """Return where `ratio` differs from phi / mu by more than the tolerance."""
    return np.asarray(np.abs(ratio * mu - phi) > _AGREEMENT * phi)


def _check_agreement(scenario: Scenario) -> None:
    """Raise if φ, μ and S are all set, and S is not φ / μ in some cell."""
    if not all(name in scenario.settings for name in POPULATION):
        return
    for phi, mu, ratio in _in_slabs(*(scenario.settings[name] for name in POPULATION)):
        wrong = _disagree(phi, mu, ratio)
        if wrong.any():
            phi, mu, ratio = _at_first(wrong, phi, mu, ratio)
            raise InputError(
                f"phi = {phi:.15g}, mu = {mu:.15g} and sex_ratio = {ratio:.15g} disagree; "
                "sex_ratio must be phi / mu, so give only two of them",
                key="sex_ratio",
                value=ratio,
                allowed="phi / mu",
            )


def _count_limit(scenario: Scenario, sex: str) -> Numeric:
    """Return the most animals of a sex that the solver accepts, in each cell if that differs."""
    if scenario.split == "equal":
        return MOST_ANIMALS
    curve = scenario.curves[sex]
    # A logistic, or a table that is not concave, has many arrangements of unequal spends to search.
    is_costly_to_search = may_have_form(curve, {Form.LOGISTIC}) or is_nonconcave_table(curve)
    return np.where(is_costly_to_search, MOST_UNEQUAL_ANIMALS, MOST_ANIMALS)


def check_counts_are_bounded(scenario: Scenario, sex: str) -> None:
    """Raise if some cell could move more animals of a sex than the solver accepts.

    The cells pass if all their maximum counts are within the limit, or if none of them has the
    funds to buy more.
    """
    curve, limit = scenario.curves[sex], int(np.min(_count_limit(scenario, sex)))
    remark = f" for a {curve.name} with split = 'any'" if limit < MOST_ANIMALS else ""
    if np.max(scenario.limits(sex)[1]) <= limit:
        return
    # The error blames the packaging cost, or for a table its first spend.
    key, cost_name = f"{sex}_spend", f"the first {sex} spend"
    if "packaging" in curve.values:
        key = cost_name = f"{sex}_packaging"
    packaging = curve.kernel_rows()[PACKAGING]
    # Nearly always, even the largest budget buys few enough at the lowest cost.
    if np.max(scenario.settings["budget"]) * (1 + ROUNDING) < np.min(packaging) * (limit + 1):
        return
    extremes = _most_affordable_case(
        smallest=[packaging, curve.values.get("threshold", 0), scenario.settings["fixed_cost"]],
        largest=scenario.settings["budget"],
    )
    for packaging, threshold, fixed_cost, budget in _in_slabs(*extremes):
        entry_cost, funds = packaging + threshold, budget - fixed_cost
        if (entry_cost == 0).any():
            raise InputError(
                f"{cost_name} = 0 leaves the number of {sex}s unbounded; "
                f"use a cost above 0, or set max_{sex}s to at most {limit:,}",
                key=key,
                value=0,
                allowed="a cost above 0",
            )
        too_many = funds * (1 + ROUNDING) >= entry_cost * (limit + 1)
        if too_many.any():
            money = "funds" if np.any(fixed_cost) else "a budget"
            packaging, entry_cost, funds = _at_first(too_many, packaging, entry_cost, funds)
            raise InputError(
                f"{cost_name} = {packaging:.15g} lets {money} of {funds:.15g} buy "
                f"{funds / entry_cost:,.0f} {sex}s; the limit is {limit:,}{remark}, so give costs "
                f"and budget in one unit, or set max_{sex}s within it",
                key=key,
                value=packaging,
                allowed=f"a cost at which the budget buys at most {limit:,} {sex}s",
            )


def _most_affordable_case(smallest: list[Numeric], largest: Numeric) -> list[Floats]:
    """Shrink the costs and the budget, keeping the cells that can buy the most animals.

    Along an axis on which only one array varies, an array in `smallest` is reduced to its minimum
    and `largest` to its maximum. Axes that several arrays share are kept. The result lists the
    arrays of `smallest`, and then `largest`.
    """
    arrays = [np.asarray(array, np.float64) for array in (*smallest, largest)]
    ndim = max(array.ndim for array in arrays)
    arrays = [array.reshape((1,) * (ndim - array.ndim) + array.shape) for array in arrays]
    arrays_on_axis = reduce(np.add, (np.greater(array.shape, 1).astype(int) for array in arrays))
    unshared_axes = tuple(np.flatnonzero(arrays_on_axis == 1).tolist())
    return [
        *(array.min(unshared_axes, keepdims=True) for array in arrays[:-1]),
        arrays[-1].max(unshared_axes, keepdims=True),
    ]


def _in_slabs(*values: Numeric) -> Iterator[tuple[Floats, ...]]:
    """Broadcast the values together, and yield them as matching 1-D pieces.

    The whole broadcast of crossed axes might not fit in memory.
    """
    arrays = [np.asarray(value, np.float64) for value in values]
    yield from np.nditer(arrays, ["external_loop", "buffered"], buffersize=1 << 14)


def _at_first(where: Mask, *arrays: Floats) -> list[Numeric]:
    """Return each array's element at the first place where the mask is true."""
    return [float(array[where.argmax()]) for array in arrays]
