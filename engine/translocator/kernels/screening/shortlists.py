"""Bounding every pair (n, k) of a group of cells, and listing those with the highest bounds.

Each bound is the Lagrangian relaxation of `exact/bounds.py` for one pair, which any shadow price
makes valid. Both curves are concave, so at the right price it is the pair's return itself. Each
price is foretold from that of the pair before, so one evaluation nearly always does.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import least_useful_money
from translocator.kernels.layout import FUNDS, MU, PHI, ROUNDING
from translocator.kernels.screening.groups import (
    UNSURE,
    Group,
    curve_in,
    ideal_surplus,
    is_screenable,
)
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    any_lane,
    floor,
    fma,
    grouped,
    magnitude,
    maximum,
    minimum,
    row_of,
    set_row,
    where,
)

# Beyond these a search is quicker. The second is for n times k.
MOST_OF_A_SEX, MOST_PAIRS = 250, 3000
NO_PAIR = -1.0
# Each term of a bound is raised by this share, which is far more than its rounding.
_SAFETY = 1e-10
# In log λ: the most that a price moves at once, how near it must be, and its limits.
_LONGEST_STEP, _NEAR, _LIMIT = 3.0, 0.03, 300.0
_MOST_TRIES = 4


class Shortlist(NamedTuple):
    """A row for each place, by falling bound. No other pair's bound is above the last one's."""

    bound: Array
    n: Array
    k: Array
    # Scratch, with a row for each k: log(φ + k).
    log_females: Array


class _Law(NamedTuple):
    """At the price λ and weight w an animal is best given `base - lead`, if that is positive.

    It then returns `ceiling + λ·base / (-power·w)`: see `curves/power_laws.py`.
    """

    log_coefficient: Lanes
    elasticity: Lanes
    lead: Lanes
    entry: Lanes
    ceiling: Lanes
    at_entry: Lanes
    # The profit, apart from the ceiling's, is λ·(for_base·base + lead - entry).
    for_base: Lanes


@inlined
def _law_of(curve: Curve) -> _Law:
    inverse, up = 1.0 / curve.power, 1 + _SAFETY
    return _Law(
        curve.log_coefficient,
        1.0 / curve.decay,
        curve.lead,
        curve.entry,
        curve.hyperbolic * curve.scale * up,
        curve.at_entry * up,
        _SAFETY * (magnitude(inverse) + 1.0) - inverse - 1.0,
    )


@inlined
def _respond(law: _Law, w: Lanes, price: Lanes, log_slope: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """One animal's profit and spend, and -d(spend)/d(log λ)."""
    base = exp((law.log_coefficient - log_slope) * law.elasticity)
    inside = base > law.lead
    net = where(inside, fma(law.for_base, base, law.lead), 0.0) - law.entry
    profit = fma(price, net, w * where(inside, law.ceiling, law.at_entry))
    spend = maximum(base - law.lead, 0.0) + law.entry
    return profit, spend, where(inside, base * law.elasticity, 0.0)


@inlined
def _log_slope_at(curve: Curve, spend: Lanes) -> Lanes:
    return curve.log_coefficient - curve.decay * log(curve.lead + maximum(spend - curve.entry, 0.0))


@inlined
def _moved(log_price: Lanes, spend: Lanes, response: Lanes, funds: Lanes) -> Lanes:
    """Newton's step towards spending the funds, in the logs of both price and spend."""
    step = 2.0 * (spend - funds) * spend / fma(spend + funds, response, TINY)
    return _limited(log_price + minimum(maximum(step, -_LONGEST_STEP), _LONGEST_STEP))


@inlined
def _limited(log_price: Lanes) -> Lanes:
    return minimum(maximum(log_price, -_LIMIT), _LIMIT)


@compiled
def fill_shortlist(group: Group, shortlist: Shortlist, places: int) -> None:
    """Of the pairs that may be among the best `places`. A cell that cannot be done gets UNSURE."""
    male, female, inputs = curve_in(group.male), curve_in(group.female), group.inputs
    funds, phi = row_of(inputs, FUNDS) * (1 + 4 * ROUNDING), row_of(inputs, PHI)
    ideal = (male.entry + maximum(ideal_surplus(group.male_family, male), 0.0)) * (1 - _SAFETY)
    most_males = maximum(floor(funds / ideal), maximum(male.fewest, 1.0) - 1.0) + places
    most_males = minimum(minimum(most_males, floor(funds / male.entry)), male.most)
    most_females = minimum(floor(funds / female.entry), female.most)
    is_few = (maximum(most_males, most_females) < MOST_OF_A_SEX) & (
        most_males * most_females < MOST_PAIRS
    )
    is_wanted = is_screenable(group) & is_few
    for place in range(len(shortlist.bound)):
        set_row(shortlist.bound, place, where(is_wanted, NO_PAIR, UNSURE))
        set_row(shortlist.n, place, grouped(0.0))
        set_row(shortlist.k, place, grouped(0.0))
    k = 0
    while any_lane(is_wanted & (most_females + 1.0 >= k)):
        set_row(shortlist.log_females, k, log(phi + k * (group.model != 2)))
        k += 1
    n = 0.0
    while any_lane(is_wanted & (most_males >= n)):
        least = maximum(n * male.entry, least_useful_money(male.fewest, ideal, n, places))
        last = minimum(floor((funds - least) / female.entry), most_females)
        is_allowed = is_wanted & (male.fewest <= n) & (most_males >= n)
        _bound_pairs(group, shortlist, n, where(is_allowed, last, -1.0))
        n += 1


@inlined
def _bound_pairs(group: Group, shortlist: Shortlist, n: float, last: Lanes) -> None:
    """Those of n males, with up to `last` females."""
    male, female, inputs = curve_in(group.male), curve_in(group.female), group.inputs
    males, females, fewest = _law_of(male), _law_of(female), female.fewest
    funds, phi = row_of(inputs, FUNDS) * (1 + 4 * _SAFETY), row_of(inputs, PHI)
    joining = 0.0 if group.model == 2 else 1.0
    rivals = row_of(inputs, MU) + joining * max(n, 1.0)
    share, log_rivals, log_price = 1.0 / rivals, log(rivals), grouped(0.0)
    lowest, k = row_of(shortlist.bound, len(shortlist.bound) - 1), 0
    while any_lane(last >= k):
        w, log_w = (phi + joining * k) * share, row_of(shortlist.log_females, k) - log_rivals
        if k < 2:  # The price is at least that at which either sex would spend all it could get.
            for_males = log_w + _log_slope_at(male, (funds - k * female.entry) / n)
            for_females = _log_slope_at(female, funds - n * male.entry) if k else grouped(-_LIMIT)
            log_price = _limited(maximum(for_males, for_females) if n else for_females)
        bound, is_open = grouped(UNSURE), (last >= k) & (fewest <= k)
        for _ in range(_MOST_TRIES):
            price, tried = exp(log_price), log_price
            m_profit, m_spend, m_response = _respond(males, w, price, log_price - log_w)
            f_profit, f_spend, f_response = _respond(females, grouped(1.0), price, log_price)
            bound = minimum(fma(price, funds, fma(n, m_profit, k * f_profit)), bound)
            spend, response = fma(n, m_spend, k * f_spend), fma(n, m_response, k * f_response)
            is_listed = is_open & (bound > lowest)
            if not any_lane(is_listed):
                break
            log_price = _moved(log_price, spend, response, funds)
            if not any_lane(is_listed & (magnitude(log_price - tried) > _NEAR)):
                break
        if any_lane(is_listed):
            lowest = _enter(
                shortlist, where(is_listed, bound, NO_PAIR), grouped(n), grouped(k * 1.0)
            )
        growth = row_of(shortlist.log_females, k + 1) - log_rivals - log_w
        spend += fma(n * m_response, minimum(growth, 1.0), f_spend)
        log_price, k = _moved(tried, spend, response + f_response, funds), k + 1


@inlined
def _enter(shortlist: Shortlist, bound: Lanes, n: Lanes, k: Lanes) -> Lanes:
    """Insertion sort. Returns the bound in the last place."""
    for place in range(len(shortlist.bound)):
        held = row_of(shortlist.bound, place)
        held_n, held_k, wins = row_of(shortlist.n, place), row_of(shortlist.k, place), bound > held
        set_row(shortlist.bound, place, maximum(bound, held))
        set_row(shortlist.n, place, where(wins, n, held_n))
        set_row(shortlist.k, place, where(wins, k, held_k))
        bound, n, k = minimum(bound, held), where(wins, held_n, n), where(wins, held_k, k)
    return row_of(shortlist.bound, len(shortlist.bound) - 1)
