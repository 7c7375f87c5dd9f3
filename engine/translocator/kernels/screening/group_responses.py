"""Quick best responses to a shadow price, for a group of cells whose curves are power laws.

When money has the shadow price λ, an animal's *profit* is its return times its weight w, less λ
times its spend. Its best response is the spend with the highest profit. Profits go into upper
bounds, so they may be too high but never too low. These are rougher than the ones in
`curves/best_responses.py`, and take half the time.

Each SIMD lane holds another cell. Throughout, y is one animal's money above its entry cost.
"""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.best_responses import Response
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import log, rough_exp
from translocator.kernels.vectors.lanes import Lanes, Real, fma, magnitude, maximum, where

# Each term of a bound is raised by this share. That covers the errors of two calls of `rough_exp`,
# one for the price and one for the spend.
ROUGHNESS = 5e-7


class ProfitTerms(NamedTuple):
    """The parts of one sex's profit that do not depend on the price.

    On a power law (see `curves/power_laws.py`) the best y is base - lead, where
    base = exp((log_coefficient - log(λ/w))·elasticity). The profit there is
    w·ceiling + λ·(per_base·base + lead - entry).
    """

    # Whether y is kept from falling below 0. If not, the profit can only be higher.
    is_clamped: bool
    entry: Lanes  # the entry cost
    at_entry: Lanes  # the return there, rounded up
    log_coefficient: Lanes
    elasticity: Lanes  # 1 / decay
    lead: Lanes
    ceiling: Lanes  # the scale of a hyperbolic curve, rounded up, and 0 for any other
    per_base: Lanes  # -1/power - 1, rounded up


@inlined
def profit_terms(curve: Curve, is_clamped: bool) -> ProfitTerms:
    """Return the terms of a curve, raised by ROUGHNESS so that no profit comes out too low."""
    inverse_power = 1.0 / curve.power
    return ProfitTerms(
        is_clamped,
        curve.entry,
        curve.at_entry * (1 + ROUGHNESS),
        curve.log_coefficient,
        1.0 / curve.decay,
        curve.lead,
        curve.scale * (1 + ROUGHNESS if curve.hyperbolic else 0.0),
        ROUGHNESS * (magnitude(inverse_power) + 1.0) - inverse_power - 1.0,
    )


@inlined
def best_response(terms: ProfitTerms, w: Real, price: Lanes, log_slope: Lanes) -> Response:
    """Return the highest profit of one animal of weight w, and the spend that earns it.

    `log_slope` is log(price / w). The result's `response` is -d(spend)/d(log price).
    """
    # The profit has the form price·(per_price - entry) + w·per_weight.
    base = rough_exp((terms.log_coefficient - log_slope) * terms.elasticity)
    per_price, per_weight = fma(terms.per_base, base, terms.lead), terms.ceiling
    response = base * terms.elasticity
    if terms.is_clamped:
        is_above_entry = base > terms.lead
        base = maximum(base, terms.lead)
        per_price = where(is_above_entry, per_price, 0.0)
        per_weight = where(is_above_entry, per_weight, terms.at_entry)
        response = where(is_above_entry, response, 0.0)
    profit = fma(price, per_price - terms.entry, w * per_weight)
    return Response(profit, base + (terms.entry - terms.lead), response)


@inlined
def log_price_at(terms: ProfitTerms, spend: Lanes) -> Lanes:
    """Return the log of the curve's slope at `spend`.

    That slope is the price at which `spend` is the best response of an animal of weight 1.
    """
    y = maximum(spend - terms.entry, 0.0)
    return terms.log_coefficient - log(terms.lead + y) / terms.elasticity
