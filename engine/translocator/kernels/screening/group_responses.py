"""Best responses to a shadow price, as in `curves/best_responses.py`, for a group of cells.

When money has the shadow price λ, an animal's *profit* is its return times its weight w, less λ
times its spend. Its best response is the spend with the highest profit. Profits go into upper
bounds, so they may be too high but never too low.

Each SIMD lane holds another cell. Throughout, y is one animal's money above its entry cost.
"""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.best_responses import Response
from translocator.kernels.screening import cell_groups
from translocator.kernels.screening.cell_groups import Group, curve_in
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log, rough_exp
from translocator.kernels.vectors.lanes import Lanes, Real, fma, magnitude, maximum, where

# Each term of a bound is raised by this share. For power laws that covers the errors of two calls
# of `rough_exp`, one for the price and one for the spend.
ROUGHNESS = 5e-7


class ProfitTerms(NamedTuple):
    """The parts of one sex's profit that do not depend on the price.

    On a power law (see `curves/power_laws.py`) the best y is base - lead, where
    base = exp((log_coefficient - log(λ/w))·elasticity). The profit there is
    w·ceiling + λ·(per_base·base + lead - entry).
    """

    is_power_law: bool
    # Whether the y of a power law is kept from falling below 0. If not, the profit can only be
    # higher. On any other curve y is always kept at `least_y` or more.
    is_clamped: bool
    entry: Lanes  # the entry cost
    least_y: Lanes
    least_gain: Lanes  # the return at `least_y`, rounded up
    # The rest describe a power law.
    log_coefficient: Lanes
    elasticity: Lanes  # 1 / decay
    lead: Lanes
    ceiling: Lanes  # the scale of a hyperbolic curve, rounded up, and 0 for any other
    per_base: Lanes  # -1/power - 1, rounded up


@inlined
def _profit_terms(
    curve: Curve, is_power_law: bool, is_clamped: bool, least_y: Lanes, least_gain: Lanes
) -> ProfitTerms:
    """Return the terms of a curve, raised by ROUGHNESS so that no profit comes out too low."""
    inverse_power = 1.0 / curve.power
    return ProfitTerms(
        is_power_law,
        is_clamped,
        curve.entry,
        least_y,
        least_gain * (1 + ROUGHNESS),
        curve.log_coefficient,
        1.0 / curve.decay,
        curve.lead,
        curve.hyperbolic * curve.scale * (1 + ROUGHNESS),
        ROUGHNESS * (magnitude(inverse_power) + 1.0) - inverse_power - 1.0,
    )


@inlined
def female_terms(group: Group) -> ProfitTerms:
    """Return the terms of the females, who have a power law and get at least their entry cost."""
    female = curve_in(group.female)
    return _profit_terms(female, True, True, 0.0 * female.entry, female.at_entry)


@inlined
def male_terms(group: Group, least_spend: Lanes) -> ProfitTerms:
    """Return the terms of males who each get `least_spend` or more.

    A power law ignores `least_spend`. On any other curve the bound bridges the convex part above
    that spend, so a higher `least_spend` gives a tighter bound.
    """
    male = curve_in(group.male)
    least_y = maximum(least_spend * (1 - ROUGHNESS) - male.entry, 0.0)
    least_gain = least_y  # This is a placeholder, which is never read for a power law.
    if not group.male_is_power_law:
        least_gain = cell_groups.gain(group.male_family, male, least_y)
    return _profit_terms(male, group.male_is_power_law, False, least_y, least_gain)


@inlined
def ideal_male_spend(group: Group) -> Lanes:
    """Return the spend at which a male gives the best return per unit of money.

    It is rounded down, so that up to this spend the return per unit surely never falls.
    """
    male = curve_in(group.male)
    ideal_y = maximum(cell_groups.ideal_surplus(group.male_family, male), 0.0)
    return (male.entry + ideal_y) * (1 - 1e-6)


@inlined
def price_of(group: Group, log_price: Lanes) -> Lanes:
    """Return exp(log_price), which need only be rough if both curves are power laws.

    The formulas of other curves take both a slope and its log, and need the two to agree closely.
    The females' curve is always a power law here, so only the males' is tested.
    """
    return rough_exp(log_price) if group.male_is_power_law else exp(log_price)


@inlined
def best_response(
    group: Group, terms: ProfitTerms, w: Real, price: Lanes, log_slope: Lanes
) -> Response:
    """Return the highest profit of one animal of weight w, and the spend that earns it.

    `log_slope` is log(price / w). The result's `response` is -d(spend)/d(log price).
    """
    if not terms.is_power_law:
        # Only males have such a curve. The best y is either the least that is allowed, or the
        # point at which the concave part has the slope price / w.
        y, gain, response = cell_groups.demand(
            group.male_family, curve_in(group.male), price / w, log_slope
        )
        at_tangent = w * gain * (1 + ROUGHNESS) - price * y
        at_least_y = w * terms.least_gain - price * terms.least_y
        tangent_wins = (y > terms.least_y) & (at_tangent > at_least_y)
        profit = where(tangent_wins, at_tangent, at_least_y) - price * terms.entry
        spend = where(tangent_wins, y, terms.least_y) + terms.entry
        return Response(profit, spend, where(tangent_wins, response, 0.0))
    # The profit has the form price·(per_price - entry) + w·per_weight.
    base = rough_exp((terms.log_coefficient - log_slope) * terms.elasticity)
    per_price, per_weight = fma(terms.per_base, base, terms.lead), terms.ceiling
    response = base * terms.elasticity
    if terms.is_clamped:
        is_above_entry = base > terms.lead
        base = maximum(base, terms.lead)
        per_price = where(is_above_entry, per_price, 0.0)
        per_weight = where(is_above_entry, per_weight, terms.least_gain)
        response = where(is_above_entry, response, 0.0)
    profit = fma(price, per_price - terms.entry, w * per_weight)
    return Response(profit, base + (terms.entry - terms.lead), response)


@inlined
def log_price_at(group: Group, terms: ProfitTerms, spend: Lanes) -> Lanes:
    """Return the log of the price at which `spend` is the best response of an animal of weight 1.

    That price is the curve's slope. On a sigmoid the slope is taken no earlier than a little past
    the steepest point, because no spend on the convex part is a best response.
    """
    y = maximum(spend - terms.entry, 0.0)
    if terms.is_power_law:
        return terms.log_coefficient - log(terms.lead + y) / terms.elasticity
    male = curve_in(group.male)
    return cell_groups.log_slope(group.male_family, male, maximum(y, 1.2 * male.bend))[0]
