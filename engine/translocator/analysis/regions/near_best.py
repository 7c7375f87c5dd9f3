"""Finding where in a plane one given plan earns nearly as much as the best plan.

A plan moves n males and k females, and may also fix the males' share x of the funds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from translocator.analysis.regions.plane import Plane
from translocator.errors import not_allowed
from translocator.kernels.layout import TIE
from translocator.model.parameters import PLAN, Floats, as_floats
from translocator.model.scenario import SEXES
from translocator.model.strategies import Codes
from translocator.solver.one_site.scoring import evaluate_arrays
from translocator.study.resolving import resolve

_ALLOWED = "the numbers of males and females, and perhaps the males' share, as in (3, 2)"


def read_near_plan(near: Any) -> tuple[Any, ...]:
    """Return the user's argument `near` as a plan (n, k) or (n, k, x), or raise an `InputError`."""
    numbers = as_floats("near", near, _ALLOWED)
    if numbers.shape not in ((2,), (3,)):
        raise not_allowed("near", near, _ALLOWED)
    for name, number in zip(("n_males", "n_females", "male_share"), numbers, strict=False):
        PLAN[name].check(number)
    return (int(numbers[0]), int(numbers[1]), *numbers[2:].tolist())


def near_best(
    plane: Plane, plan: tuple[Any, ...], loss: float
) -> Callable[[Floats, Floats], Codes]:
    """Return a function that marks where `plan` is nearly best, so that the area can be traced.

    The function takes shares (u, v) of the plane's two axes. It gives 1 where the plan keeps the
    study's limits and loses at most the share `loss` of the best return, and 0 elsewhere. A plan
    with no x of its own is given the best x for its counts at each point.
    """
    counts = dict(zip(SEXES, plan, strict=False))
    with_fixed_counts = plane.changed(
        {f"{end}_{sex}s": counts[sex] for sex in SEXES for end in ("min", "max")}
    )

    def codes_at(u: Floats, v: Floats) -> Codes:
        scenario = resolve(plane.study, plane.inputs(u, v))
        value = (
            evaluate_arrays(scenario, *plan) if plan[2:] else with_fixed_counts.solve(u, v)["value"]
        )
        is_near = value >= (1 - loss - 10 * TIE) * plane.solve(u, v)["value"]
        for sex, count in counts.items():
            fewest, most = scenario.limits(sex)
            is_near &= (fewest <= count) & (count <= most)
        return np.asarray(is_near, np.int64)

    return codes_at
