"""Where one given plan earns nearly as much as the best."""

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


def read_plan(given: Any) -> tuple[Any, ...]:
    """(n, k), or (n, k, x)."""
    numbers = as_floats("near", given, _ALLOWED)
    if numbers.shape not in ((2,), (3,)):
        raise not_allowed("near", given, _ALLOWED)
    for name, own in zip(("n_males", "n_females", "male_share"), numbers, strict=False):
        PLAN[name].check(own)
    return (int(numbers[0]), int(numbers[1]), *numbers[2:].tolist())


def near_best(
    plane: Plane, plan: tuple[Any, ...], loss: float
) -> Callable[[Floats, Floats], Codes]:
    """1 at shares of the axes where the plan loses at most this share, and otherwise 0.

    With no share of its own, it has the best one for its numbers at each point.
    """
    counts = dict(zip(SEXES, plan, strict=False))
    held = plane.changed({f"{end}_{sex}s": counts[sex] for sex in SEXES for end in ("min", "max")})

    def codes_at(u: Floats, v: Floats) -> Codes:
        scenario = resolve(plane.study, plane.inputs(u, v))
        value = evaluate_arrays(scenario, *plan) if plan[2:] else held.solve(u, v)["value"]
        is_near = value >= (1 - loss - 10 * TIE) * plane.solve(u, v)["value"]
        for sex, count in counts.items():
            fewest, most = scenario.limits(sex)
            is_near &= (fewest <= count) & (count <= most)
        return np.asarray(is_near, np.int64)

    return codes_at
