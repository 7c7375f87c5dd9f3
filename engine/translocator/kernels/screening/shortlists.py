"""Bounding every pair (n, k) of a group of cells, and listing those with the highest bounds.

Each bound is the Lagrangian relaxation of `exact/bounds.py` for one pair, which any shadow price
makes valid. Where the curves are concave, at the right price it is the pair's return itself. Each
price is foretold from that of the pair before, so one evaluation nearly always does.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import least_useful_money
from translocator.kernels.layout import FUNDS, MU, PHI, ROUNDING
from translocator.kernels.screening.cell_groups import UNSURE, Group, curve_in, is_screenable
from translocator.kernels.screening.group_responses import (
    ROUGHNESS,
    Sex,
    females_of,
    ideal_male_spend,
    log_price_at,
    males_of,
    price_of,
    respond,
)
from translocator.kernels.structs import Array
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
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
# A pair is not listed if its bound is under this share of what there is likely to be to beat.
LEEWAY = 1 - 1e-3
# In log λ: the most that a price moves at once, how near it must be, and its limits.
_LONGEST_STEP, _NEAR, _LIMIT = 3.0, 0.03, 300.0
_MOST_TRIMS, _MOST_TRIES = 2, 3
# In entry costs, for a first guess at the price.
_TYPICAL_SPEND = 1.6


class Shortlist(NamedTuple):
    """A row for each place, by falling bound."""

    bound: Array
    n: Array
    k: Array
    # Scratch, with a row for each k: log(φ + k).
    log_females: Array


class _Run(NamedTuple):
    """The pairs of one n, whose k runs from `first` to `last`. Their weight is (φ + k)·share."""

    n: float
    first: Lanes
    last: Lanes
    share: Lanes
    log_share: Lanes
    males: Sex
    females: Sex


@compiled
def fill_shortlist(group: Group, shortlist: Shortlist, places: int, cutoff: Lanes) -> Lanes:
    """With the pairs that may be among the best `places`, and whose bounds exceed `cutoff`.

    Returns a bound on all other pairs, or UNSURE for a cell that cannot be done.
    """
    male, female, inputs = curve_in(group.male), curve_in(group.female), group.inputs
    funds, ideal = row_of(inputs, FUNDS) * (1 + 4 * ROUNDING), ideal_male_spend(group)
    most_n = maximum(floor(funds / ideal), maximum(male.fewest, 1.0) - 1.0) + places
    most_n = minimum(minimum(most_n, floor(funds / male.entry)), male.most)
    most_k = minimum(floor(funds / female.entry), female.most)
    is_few = (maximum(most_n, most_k) < MOST_OF_A_SEX) & (most_n * most_k < MOST_PAIRS)
    is_wanted = is_screenable(group) & is_few
    males, females = males_of(group, male.entry), females_of(group)
    for place in range(len(shortlist.bound)):
        set_row(shortlist.bound, place, grouped(NO_PAIR))
    k = top = 0
    while any_lane(is_wanted & (most_k + 1.0 >= k)):
        set_row(shortlist.log_females, k, log(_females(group, k * 1.0)))
        k += 1
    while any_lane(is_wanted & (most_n > top)):
        top += 1
    # None, and then from the most down, so that the longest runs face the highest cutoff.
    hint = _limited(log_price_at(group, females, _TYPICAL_SPEND * female.entry))
    for turn in range(top + 1):
        n = float(top + 1 - turn if turn else 0)
        least = maximum(n * male.entry, least_useful_money(male.fewest, ideal, n, places))
        last = minimum(floor((funds - least) / female.entry), most_k)
        last = where(is_wanted & (male.fewest <= n) & (most_n >= n), last, -1.0)
        rivals = row_of(inputs, MU) + max(n, 1.0) * (group.model != 2)
        if not group.male_is_law:
            males = males_of(group, least / max(n, 1.0))
        run = _Run(n, female.fewest, last, 1.0 / rivals, -log(rivals), males, females)
        cutoff, hint = _bound_run(group, shortlist, run, places, cutoff, hint)
    return where(is_wanted, cutoff, UNSURE)


@inlined
def _females(group: Group, k: Real) -> Lanes:
    """The top of a male's weight: φ + k, or in Model 2 just S."""
    return row_of(group.inputs, PHI) + k * (0.0 if group.model == 2 else 1.0)


@inlined
def _limited(log_price: Lanes) -> Lanes:
    return minimum(maximum(log_price, -_LIMIT), _LIMIT)


@inlined
def _moved(log_price: Lanes, spend: Lanes, response: Lanes, funds: Lanes) -> Lanes:
    """Newton's step towards spending the funds, in the logs of both price and spend."""
    step = 2.0 * (spend - funds) * spend / fma(spend + funds, response, TINY)
    return _limited(log_price + minimum(maximum(step, -_LONGEST_STEP), _LONGEST_STEP))


@inlined
def _trimmed(
    group: Group, run: _Run, log_first_w: Lanes, log_price: Lanes, least: Lanes, cutoff: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The first and last k that may exceed `cutoff`, and a better log price, of `least` or more.

    At one price the bound is convex in k, so it lies under the chord from 0 to the last. The best
    price makes that chord level.
    """
    n, first, last = run.n, run.first, run.last
    funds = row_of(group.inputs, FUNDS) * (1 + 4 * ROUGHNESS)
    first_w, last_w = _females(group, 0.0) * run.share, _females(group, last) * run.share
    log_last_w = log(last_w)
    for _ in range(_MOST_TRIMS):
        price = price_of(group, log_price)
        alone = respond(group, run.males, first_w, price, log_price - log_first_w)
        m = respond(group, run.males, last_w, price, log_price - log_last_w)
        f = respond(group, run.females, 1.0, price, log_price)
        at_0 = fma(price, funds, n * alone.profit) - cutoff
        at_last = fma(price, funds, fma(n, m.profit, run.last * f.profit)) - cutoff
        crossing = run.last * (at_0 / (at_0 - at_last))
        first = where(at_0 <= 0.0, maximum(floor(crossing - 1e-9) + 1.0, first), first)
        last = where(at_last <= 0.0, minimum(floor(crossing + 1e-9), last), last)
        last = where((at_0 <= 0.0) & (at_last <= 0.0), -1.0, last)
        step = (at_last - at_0) / (price * fma(n, m.spend - alone.spend, run.last * f.spend))
        step = where(run.last > 0.0, minimum(maximum(step, -1.0), 1.0), 0.0)
        log_price = _limited(maximum(log_price + step, least))
        if not any_lane(first + 2.0 < last):
            break
    return first, last, log_price


@inlined
def _bound_run(
    group: Group, shortlist: Shortlist, run: _Run, places: int, cutoff: Lanes, hint: Lanes
) -> tuple[Lanes, Lanes]:
    """`hint` is the log of a price to trim by. Returns the cutoff, and a hint for the next run."""
    n, funds = run.n, row_of(group.inputs, FUNDS) * (1 + 4 * ROUGHNESS)
    log_w = row_of(shortlist.log_females, 0) + run.log_share
    alone = _limited(log_w + log_price_at(group, run.males, funds / n) if n else grouped(-_LIMIT))
    first, last, hint = _trimmed(group, run, log_w, maximum(hint, alone), alone, cutoff)
    k, is_left = 0, first <= last
    if not any_lane(is_left):
        return cutoff, hint
    while not any_lane(is_left & (first <= k)):
        k += 1
    start, log_price = max(k, 1), alone
    while any_lane(is_left & (last >= k)):
        w, log_w = _females(group, k * 1.0) * run.share, row_of(shortlist.log_females, k)
        if k == start:  # The price is at least that at which either sex spends all it could get.
            for_females = log_price_at(group, run.females, (funds - n * run.males.entry) / k)
            log_price = maximum(hint if k > 1 else alone, _limited(for_females))
        bound, is_open = grouped(UNSURE), (first <= k) & (last >= k)
        for _ in range(_MOST_TRIES):
            price, tried = price_of(group, log_price), log_price
            m = respond(group, run.males, w, price, log_price - (log_w + run.log_share))
            f = respond(group, run.females, 1.0, price, log_price)
            bound = minimum(fma(price, funds, fma(n, m.profit, k * f.profit)), bound)
            spend, response = fma(n, m.spend, k * f.spend), fma(n, m.response, k * f.response)
            is_listed = is_open & (bound > cutoff)
            if not any_lane(is_listed):
                break
            log_price = _moved(log_price, spend, response, funds)
            if not any_lane(is_listed & (magnitude(log_price - tried) > _NEAR)):
                break
        if any_lane(is_listed):
            dropped = _enter(shortlist, where(is_listed, bound, NO_PAIR), n, k * 1.0)
            # The bound in the last place wanted is about what is to be beaten, if it is tight.
            is_tight = is_listed & (magnitude(log_price - tried) <= _NEAR)
            tight = minimum(where(is_tight, bound, NO_PAIR), row_of(shortlist.bound, places - 1))
            cutoff = maximum(maximum(dropped, tight * LEEWAY), cutoff)
        growth = minimum(row_of(shortlist.log_females, k + 1) - log_w, 1.0)
        spend += fma(n * m.response, growth, f.spend)
        log_price, k = _moved(tried, spend, response + f.response, funds), k + 1
    return cutoff, hint


@inlined
def _enter(shortlist: Shortlist, bound: Lanes, males: float, females: float) -> Lanes:
    """Insertion sort. Returns the bound that drops off the end."""
    n, k = grouped(males), grouped(females)
    for place in range(len(shortlist.bound)):
        held = row_of(shortlist.bound, place)
        held_n, held_k, wins = row_of(shortlist.n, place), row_of(shortlist.k, place), bound > held
        set_row(shortlist.bound, place, maximum(bound, held))
        set_row(shortlist.n, place, where(wins, n, held_n))
        set_row(shortlist.k, place, where(wins, k, held_k))
        bound, n, k = minimum(bound, held), where(wins, held_n, n), where(wins, held_k, k)
    return bound
