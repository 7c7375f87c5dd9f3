"""The compiled formulas that a curved family, such as saturating, gives the kernels.

Every function takes its CURVE record first. Throughout, y is one animal's money above its entry
cost, so it has `y + curve.threshold` above its packaging. Except in `crossing`, every number may
be lanes (SIMD vectors), the curve's fields included, so the functions do not branch on numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from translocator.kernels.vectors.lanes import Real

# Bounds are raised by this share of their largest term, which covers the rounding in them.
SAFETY = 1e-13
# Adding this keeps a divisor or a dividend from being 0, and changes no ordinary number.
TINY = 1e-300
# A slope that is infinite at y = 0 is taken at this y instead.
NEARLY_ZERO = 1e-200


class Demand(NamedTuple):
    """The point at which the concave part of a curve has a given slope."""

    y: Real  # negative if the curve is nowhere so steep
    gain: Real  # the return there, rounded up
    response: Real  # how fast y falls as the slope rises: -dy/d(log slope)


@dataclass(frozen=True)
class Formulas:
    """One family's functions. Three define it, and the rest are closed forms that save time.

    Attributes
    ----------
    fields
        The float fields that the family adds to the CURVE record. Families may share a name.
    prepare
        `(curve, parameters)` fills in those fields. `parameters` are the family's, besides
        packaging, threshold and scale, in the order of its class.
    gain
        `(curve, y)` gives the return, for a float or for lanes.
    log_slope
        `(curve, y)` gives the log of the slope, and the derivative of that log. Both are finite.
    demand
        `(curve, slope, log_slope)` gives the point with that slope, as a `Demand`.
    ideal_surplus
        `(curve)` gives the y with the best return per unit of money (3.d.7).
    crossing
        `(curve, n, ideal_spend)` gives the money at which n + 1 animals overtake n (Appendix B).
    """

    fields: tuple[str, ...]
    prepare: Callable[..., None]
    gain: Callable[..., Any]
    log_slope: Callable[..., Any]
    demand: Callable[..., Demand] | None = None
    ideal_surplus: Callable[..., float] | None = None
    crossing: Callable[..., float] | None = None

    @property
    def has_closed_forms(self) -> bool:
        """Whether the family has all three optional formulas, and so needs no numerical method."""
        return None not in (self.demand, self.ideal_surplus, self.crossing)
