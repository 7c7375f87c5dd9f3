"""Checks on a scenario's numbers, made before anything is computed."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from translocator.errors import InputError
from translocator.kernels.layout import MOST_ANIMALS, PACKAGING, ROUNDING
from translocator.model.forms import Form, assumptions_of, may_have_form
from translocator.model.parameters import Floats, Mask, Numeric
from translocator.model.scenario import POPULATION, SEXES, Scenario
from translocator.model.table_curve import has_hollow_rows

MOST_UNEQUAL_ANIMALS = 1_000
# φ, μ and S agree if they do to the digits that anyone types.
_AGREEMENT = 1e-9
_LARGEST_RETURN = 1e200


def check_numbers(scenario: Scenario) -> None:
    """Raise for bad input. The numbers must be NumPy arrays that broadcast together."""
    check_each_cell(scenario)
    check_some_cell_is_valid(scenario)


def check_each_cell(scenario: Scenario) -> None:
    """The checks that one bad cell fails, which any part of a sweep can make by itself."""
    parameters = scenario.parameters
    for name, value in scenario.values.items():
        parameters[name].check(value)
    _check_agreement(scenario)
    for sex in SEXES:
        check_counts_are_bounded(scenario, sex)
        if check_budget := assumptions_of(scenario.curves[sex]).check_budget:
            check_budget(scenario.curves[sex], sex, scenario.settings["budget"])


def cells_within_limits(scenario: Scenario) -> Mask:
    """Where `check_each_cell` would pass, given that each number is allowed by itself."""
    values, good = scenario.values, np.ones((), bool)
    if all(name in values for name in POPULATION):
        good = ~_disagree(*(values[name] for name in POPULATION))
    for sex, curve in scenario.curves.items():
        limit = _most_animals(scenario, sex)
        affordable = scenario.funds * (1 + ROUNDING) < curve.entry_cost * (limit + 1)
        good = good & (affordable | (scenario.limits(sex)[1] <= limit))
        if assumptions_of(curve).check_budget:
            with np.errstate(all="ignore"):
                good = good & (curve.above_entry(values["budget"]) < _LARGEST_RETURN)
    return np.asarray(good)


def check_some_cell_is_valid(scenario: Scenario) -> None:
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
    return np.asarray(np.abs(ratio * mu - phi) > _AGREEMENT * phi)


def _check_agreement(scenario: Scenario) -> None:
    if not all(name in scenario.settings for name in POPULATION):
        return
    for phi, mu, ratio in _in_slabs(*(scenario.settings[name] for name in POPULATION)):
        wrong = _disagree(phi, mu, ratio)
        if wrong.any():
            phi, mu, ratio = _first(wrong, phi, mu, ratio)
            raise InputError(
                f"phi = {phi:.15g}, mu = {mu:.15g} and sex_ratio = {ratio:.15g} disagree; "
                "sex_ratio must be phi / mu, so give only two of them",
                key="sex_ratio",
                value=ratio,
                allowed="phi / mu",
            )


def _most_animals(scenario: Scenario, sex: str) -> int:
    curve = scenario.curves[sex]
    # These forms have many arrangements of unequal spends to search.
    is_hollow = may_have_form(curve, {Form.LOGISTIC}) or has_hollow_rows(curve)
    return MOST_UNEQUAL_ANIMALS if scenario.split == "any" and is_hollow else MOST_ANIMALS


def check_counts_are_bounded(scenario: Scenario, sex: str) -> None:
    curve, limit = scenario.curves[sex], _most_animals(scenario, sex)
    remark = f" for a {curve.name} with split = 'any'" if limit < MOST_ANIMALS else ""
    if np.max(scenario.limits(sex)[1]) <= limit:
        return
    key, named = f"{sex}_spend", f"the first {sex} spend"
    if "packaging" in curve.values:
        key = named = f"{sex}_packaging"
    packaging = curve.kernel_rows()[PACKAGING]
    parts = _dearest_case(
        smallest=[packaging, curve.values.get("threshold", 0), scenario.settings["fixed_cost"]],
        largest=scenario.settings["budget"],
    )
    for packaging, threshold, fixed_cost, budget in _in_slabs(*parts):
        entry, funds = packaging + threshold, budget - fixed_cost
        if (entry == 0).any():
            raise InputError(
                f"{named} = 0 leaves the number of {sex}s unbounded; "
                f"use a cost above 0, or set max_{sex}s to at most {limit:,}",
                key=key,
                value=0,
                allowed="a cost above 0",
            )
        too_many = funds * (1 + ROUNDING) >= entry * (limit + 1)
        if too_many.any():
            packaging, entry, funds = _first(too_many, packaging, entry, funds)
            raise InputError(
                f"{named} = {packaging:.15g} lets a budget of {funds:.15g} buy "
                f"{funds / entry:,.0f} {sex}s; the limit is {limit:,}{remark}, so give costs "
                f"and budget in one unit, or set max_{sex}s within it",
                key=key,
                value=packaging,
                allowed=f"a cost at which the budget buys at most {limit:,} {sex}s",
            )


def _dearest_case(smallest: list[Numeric], largest: Numeric) -> list[Floats]:
    """Reduce each array to its extreme along the axes that it has to itself."""
    arrays = [np.asarray(array, np.float64) for array in (*smallest, largest)]
    ndim = max(array.ndim for array in arrays)
    arrays = [array.reshape((1,) * (ndim - array.ndim) + array.shape) for array in arrays]
    users = reduce(np.add, (np.greater(array.shape, 1).astype(int) for array in arrays))
    own = tuple(np.flatnonzero(users == 1).tolist())
    return [*(a.min(own, keepdims=True) for a in arrays[:-1]), arrays[-1].max(own, keepdims=True)]


def _in_slabs(*values: Numeric) -> Iterator[tuple[Floats, ...]]:
    """Broadcast the values a slab at a time, since crossed axes may not fit in memory."""
    arrays = [np.asarray(value, np.float64) for value in values]
    yield from np.nditer(arrays, ["external_loop", "buffered"], buffersize=1 << 14)


def _first(where: Mask, *arrays: Floats) -> list[Numeric]:
    return [float(array[where.argmax()]) for array in arrays]
