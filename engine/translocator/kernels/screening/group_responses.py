"""Best responses to a shadow price, as in `curves/responses.py`, for a group of curves."""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.best_responses import Response
from translocator.kernels.screening import cell_groups
from translocator.kernels.screening.cell_groups import Group, curve_in
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log, rough_exp
from translocator.kernels.vectors.lanes import Lanes, Real, fma, magnitude, maximum, where

# Each term of a bound is raised by this share. For power laws it covers two `rough_exp`.
ROUGHNESS = 5e-7


class Sex(NamedTuple):
    """A curve, with all that no price changes worked out.

    At the price λ and weight w, an animal on a power law is best given y = base - lead. Its profit
    is then w·ceiling + λ·(for_base·base + lead - entry): see `curves/power_laws.py`.
    """

    is_law: bool
    # Whether it is held to a y of `low` or more. If not, the bound can only be higher.
    is_held: bool
    entry: Lanes
    low: Lanes
    at_low: Lanes
    log_coefficient: Lanes
    elasticity: Lanes
    lead: Lanes
    ceiling: Lanes
    for_base: Lanes


@inlined
def _sex(curve: Curve, is_law: bool, is_held: bool, low: Lanes, at_low: Lanes) -> Sex:
    inverse = 1.0 / curve.power
    return Sex(
        is_law,
        is_held,
        curve.entry,
        low,
        at_low * (1 + ROUGHNESS),
        curve.log_coefficient,
        1.0 / curve.decay,
        curve.lead,
        curve.hyperbolic * curve.scale * (1 + ROUGHNESS),
        ROUGHNESS * (magnitude(inverse) + 1.0) - inverse - 1.0,
    )


@inlined
def females_of(group: Group) -> Sex:
    female = curve_in(group.female)
    return _sex(female, True, True, 0.0 * female.entry, female.at_entry)


@inlined
def males_of(group: Group, least_spend: Lanes) -> Sex:
    """On any other curve their least spend matters, since the bound bridges a hollow above it."""
    male = curve_in(group.male)
    low = at_low = maximum(least_spend * (1 - ROUGHNESS) - male.entry, 0.0)
    if not group.male_is_law:
        at_low = cell_groups.gain(group.male_family, male, low)
    return _sex(male, group.male_is_law, False, low, at_low)


@inlined
def ideal_male_spend(group: Group) -> Lanes:
    """Rounded down, so that below it the return per unit of money surely never falls."""
    male = curve_in(group.male)
    return (male.entry + maximum(cell_groups.ideal_surplus(group.male_family, male), 0.0)) * (
        1 - 1e-6
    )


@inlined
def price_of(group: Group, log_price: Lanes) -> Lanes:
    """Other curves' formulas take a slope and its log, and need the two to agree closely."""
    return rough_exp(log_price) if group.male_is_law else exp(log_price)


@inlined
def respond(group: Group, sex: Sex, w: Real, price: Lanes, log_slope: Lanes) -> Response:
    """`log_slope` is log(price / w). Only males may have a curve that is no power law."""
    if not sex.is_law:
        y, gain, response = cell_groups.demand(
            group.male_family, curve_in(group.male), price / w, log_slope
        )
        inside, at_low = w * gain * (1 + ROUGHNESS) - price * y, w * sex.at_low - price * sex.low
        wins = (y > sex.low) & (inside > at_low)
        profit = where(wins, inside, at_low) - price * sex.entry
        return Response(profit, where(wins, y, sex.low) + sex.entry, where(wins, response, 0.0))
    base = rough_exp((sex.log_coefficient - log_slope) * sex.elasticity)
    net, earned, response = fma(sex.for_base, base, sex.lead), sex.ceiling, base * sex.elasticity
    if sex.is_held:
        inside, base = base > sex.lead, maximum(base, sex.lead)
        net, earned = where(inside, net, 0.0), where(inside, earned, sex.at_low)
        response = where(inside, response, 0.0)
    profit = fma(price, net - sex.entry, w * earned)
    return Response(profit, base + (sex.entry - sex.lead), response)


@inlined
def log_price_at(group: Group, sex: Sex, spend: Lanes) -> Lanes:
    """The log of the price at which an animal of weight 1 is best given `spend`."""
    y = maximum(spend - sex.entry, 0.0)
    if sex.is_law:
        return sex.log_coefficient - log(sex.lead + y) / sex.elasticity
    male = curve_in(group.male)
    return cell_groups.log_slope(group.male_family, male, maximum(y, 1.2 * male.bend))[0]
