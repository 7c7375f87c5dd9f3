"""What a curved family gives the kernels. Every function takes its CURVE record first.

Throughout, y is one animal's money above its entry cost, so it has `y + curve.threshold` above
its packaging. Functions of y or of a slope work on lanes, and so do not branch on them. In a family
with every closed form, the curve's own fields may be lanes too, except in `crossing`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from translocator.kernels.vectors.lanes import Real

# Bounds are raised by this share of their largest term, which covers the rounding in them.
SAFETY = 1e-13
TINY = 1e-300
# A slope that is infinite at y = 0 is taken at this y instead.
NEARLY_ZERO = 1e-200


class Demand(NamedTuple):
    """The point at which the concave part of a curve has a given slope."""

    y: Real  # negative if it is nowhere so steep
    gain: Real  # the return there, rounded up
    response: Real  # -dy/d(log slope)


@dataclass(frozen=True)
class Formulas:
    """Three functions define a family. The rest are closed forms, which only save time.

    Attributes
    ----------
    fields
        The float fields that it adds to the CURVE record. Families may share a name.
    prepare
        `(curve, own)` fills in those fields. `own` holds the family's parameters besides
        packaging, threshold and scale, in the order of its class.
    gain
        `(curve, y)` gives the return, for a float or for lanes.
    log_slope
        `(curve, y)` gives the log of the slope, and the derivative of that log. Both are finite.
    demand
        `(curve, slope, log_slope)` gives a `Demand`.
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
        return None not in (self.demand, self.ideal_surplus, self.crossing)
