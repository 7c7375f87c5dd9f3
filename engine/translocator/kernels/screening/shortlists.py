"""Bounding every pair (n, k) of a group of cells, and listing the pairs with the highest bounds.

Both curves must be power laws. A pair is n males and k females, and each SIMD lane holds another
cell. A pair's bound is the
Lagrangian relaxation of `exact/lagrangian_bounds.py`. At any shadow price λ,

    return ≤ λ·funds + n·(a male's best profit) + k·(a female's best profit),

where a profit is an animal's weighted return less λ times its spend. A female's weight is 1, and a
male's is w = (φ + k)/(μ + n), or in Model 2 the sex ratio S. Where the curves are concave, the
bound equals the pair's return at the price that makes the animals spend just the funds. That price
is predicted from the price of the pair before, so one evaluation is nearly always enough.

A *run* is all the pairs with one n. The *cutoff* is what a bound must exceed for its pair to be
listed. It only ever rises, so at the end it bounds the pairs that were left off the list.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import least_useful_money, rising_to
from translocator.kernels.layout import ROUNDING
from translocator.kernels.screening.cell_groups import NO_PAIR, UNSURE
from translocator.kernels.screening.group_responses import (
    ROUGHNESS,
    ProfitTerms,
    best_response,
    log_price_at,
    profit_terms,
)
from translocator.kernels.structs import Array, Cell
from translocator.kernels.vectors.elementary import log, rough_exp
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

# With this many animals of one sex, or this large a product n·k, the exact search is quicker.
MOST_OF_A_SEX, MOST_PAIRS = 250, 3000
# The cutoff is set to this share of the return that a pair will probably have to beat.
LEEWAY = 1 - 1e-3
# One step of Newton's method moves log λ by no more than this.
_LONGEST_STEP = 3.0
# A price is near enough to the best if the next step in log λ is no longer than this.
_CONVERGED_STEP = 0.03
# Keeping log λ within this of 0 keeps λ far from overflow and underflow.
_LOG_PRICE_LIMIT = 300.0
# At most this many prices are tried to trim a run, and to bound one pair.
_MOST_TRIMS, _MOST_TRIES = 2, 3
# The first guess at the price is the one at which a female gets this many times her entry cost.
_TYPICAL_SPEND = 1.6


class Shortlist(NamedTuple):
    """The pairs with the highest bounds, highest first. Arrays have the shape (places, lanes)."""

    bound: Array  # NO_PAIR in an empty place
    n: Array
    k: Array
    # This is scratch space with a row for each k, which holds the log of `_weight_numerator`.
    log_numerators: Array


class _Run(NamedTuple):
    """The pairs with one n, whose k goes from `first_k` to `last_k`."""

    n: float
    first_k: Lanes
    last_k: Lanes  # below `first_k` in a cell that has no such pair
    weight_factor: Lanes  # 1/(μ + n), or 1 in Model 2; w is this times `_weight_numerator`
    log_weight_factor: Lanes
    males: ProfitTerms
    females: ProfitTerms


@compiled
def fill_shortlist(cell: Cell, shortlist: Shortlist, places: int, cutoff: Lanes) -> Lanes:
    """List the pairs that may be among a cell's best `places`, and whose bounds exceed `cutoff`.

    Return a bound on all the other pairs, or UNSURE for a cell that the screen cannot do. The
    bound leaves out any pair that is dominated by `places` pairs with fewer males.
    """
    male, female = cell.male, cell.female
    funds = cell.funds * (1 + 4 * ROUNDING)
    ideal_spend = rising_to(male, cell.funds)
    # Once males get less than their ideal spend, adding another cannot raise the return.
    most_n = maximum(floor(funds / ideal_spend), maximum(male.fewest, 1.0) - 1.0) + places
    most_n = minimum(minimum(most_n, floor(funds / male.entry)), male.most)
    most_k = minimum(floor(funds / female.entry), female.most)
    has_few = (maximum(most_n, most_k) < MOST_OF_A_SEX) & (most_n * most_k < MOST_PAIRS)
    is_screened = (cell.is_fit > 0.0) & has_few
    males, females = profit_terms(male, False), profit_terms(female, True)
    for place in range(len(shortlist.bound)):
        set_row(shortlist.bound, place, grouped(NO_PAIR))
    k = highest_n = 0
    while any_lane(is_screened & (most_k + 1.0 >= k)):
        set_row(shortlist.log_numerators, k, log(_weight_numerator(cell, k * 1.0)))
        k += 1
    while any_lane(is_screened & (most_n > highest_n)):
        highest_n += 1
    log_trim_price = _clamped(log_price_at(females, _TYPICAL_SPEND * female.entry))
    # Take n = 0 and then the highest n downwards, so that the longest runs face the highest cutoff.
    for turn in range(highest_n + 1):
        n = float(highest_n + 1 - turn if turn else 0)
        least_for_males = maximum(
            n * male.entry, least_useful_money(male.fewest, ideal_spend, n, places)
        )
        last_k = minimum(floor((funds - least_for_males) / female.entry), most_k)
        last_k = where(is_screened & (male.fewest <= n) & (most_n >= n), last_k, -1.0)
        # In Model 2 the field for μ holds 1.
        denominator = cell.mu + max(n, 1.0) * (cell.model != 2)
        run = _Run(n, female.fewest, last_k, 1.0 / denominator, -log(denominator), males, females)
        cutoff, log_trim_price = _bound_run(cell, shortlist, run, places, cutoff, log_trim_price)
    return where(is_screened, cutoff, UNSURE)


@inlined
def _weight_numerator(cell: Cell, k: Real) -> Lanes:
    """Return the numerator of a male's weight, which is φ + k, or in Model 2 just S."""
    return cell.phi + k * (0.0 if cell.model == 2 else 1.0)


@inlined
def _clamped(log_price: Lanes) -> Lanes:
    """Return the nearest log price that is within `_LOG_PRICE_LIMIT` of 0."""
    return minimum(maximum(log_price, -_LOG_PRICE_LIMIT), _LOG_PRICE_LIMIT)


@inlined
def _next_log_price(log_price: Lanes, spend: Lanes, response: Lanes, funds: Lanes) -> Lanes:
    """Take one Newton step towards the log price at which the animals spend just the funds.

    `spend` is their total at `log_price`, and `response` is -d(spend)/d(log price). The step works
    on the log of the spend, with 2(spend - funds)/(spend + funds) standing in for log(spend/funds).
    """
    step = 2.0 * (spend - funds) * spend / fma(spend + funds, response, TINY)
    return _clamped(log_price + minimum(maximum(step, -_LONGEST_STEP), _LONGEST_STEP))


@inlined
def _trim_run(
    cell: Cell,
    run: _Run,
    log_w_at_0: Lanes,
    log_price: Lanes,
    least_log_price: Lanes,
    cutoff: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the first and last k of a run whose bounds may exceed `cutoff`, and a new log price.

    At one price the bound is convex in k, so it lies under the chord from k = 0 to the run's last
    k. Any k at which that chord is not above the cutoff is trimmed off. The best price makes the
    chord level, and Newton's method moves `log_price` towards it, but not below `least_log_price`.
    `log_w_at_0` is the log of a male's weight at k = 0.
    """
    n, first_k, last_k = run.n, run.first_k, run.last_k
    funds = cell.funds * (1 + 4 * ROUGHNESS)
    w_at_0 = _weight_numerator(cell, 0.0) * run.weight_factor
    w_at_last = _weight_numerator(cell, last_k) * run.weight_factor
    log_w_at_last = log(w_at_last)
    for _ in range(_MOST_TRIMS):
        price = rough_exp(log_price)
        male_at_0 = best_response(run.males, w_at_0, price, log_price - log_w_at_0)
        male_at_last = best_response(run.males, w_at_last, price, log_price - log_w_at_last)
        female = best_response(run.females, 1.0, price, log_price)
        # An excess is the amount by which the bound at one end of the chord is above the cutoff.
        excess_at_0 = fma(price, funds, n * male_at_0.profit) - cutoff
        profit_at_last = fma(n, male_at_last.profit, run.last_k * female.profit)
        excess_at_last = fma(price, funds, profit_at_last) - cutoff
        # The chord crosses the cutoff at this k. The 1e-9 keeps a k that rounding puts in doubt.
        crossing = run.last_k * (excess_at_0 / (excess_at_0 - excess_at_last))
        first_k = where(excess_at_0 <= 0.0, maximum(floor(crossing - 1e-9) + 1.0, first_k), first_k)
        last_k = where(excess_at_last <= 0.0, minimum(floor(crossing + 1e-9), last_k), last_k)
        last_k = where((excess_at_0 <= 0.0) & (excess_at_last <= 0.0), -1.0, last_k)
        extra_spend = fma(n, male_at_last.spend - male_at_0.spend, run.last_k * female.spend)
        step = (excess_at_last - excess_at_0) / (price * extra_spend)
        step = where(run.last_k > 0.0, minimum(maximum(step, -1.0), 1.0), 0.0)
        log_price = _clamped(maximum(log_price + step, least_log_price))
        if not any_lane(first_k + 2.0 < last_k):  # Three pairs or fewer are not worth another trim.
            break
    return first_k, last_k, log_price


@inlined
def _bound_run(
    cell: Cell, shortlist: Shortlist, run: _Run, places: int, cutoff: Lanes, log_trim_price: Lanes
) -> tuple[Lanes, Lanes]:
    """Trim a run, bound each pair that is left, and list the pairs whose bounds exceed `cutoff`.

    `log_trim_price` is a guess at the log of the best price to trim by. Return the raised cutoff,
    and such a guess for the next run.
    """
    n, funds = run.n, cell.funds * (1 + 4 * ROUGHNESS)
    log_w_at_0 = row_of(shortlist.log_numerators, 0) + run.log_weight_factor
    # At this price the males alone spend all the funds. Adding females can only raise the price.
    log_males_price = _clamped(
        log_w_at_0 + log_price_at(run.males, funds / n) if n else grouped(-_LOG_PRICE_LIMIT)
    )
    first_k, last_k, log_trim_price = _trim_run(
        cell, run, log_w_at_0, maximum(log_trim_price, log_males_price), log_males_price, cutoff
    )
    k, has_pairs = 0, first_k <= last_k
    if not any_lane(has_pairs):
        return cutoff, log_trim_price
    while not any_lane(has_pairs & (first_k <= k)):
        k += 1
    first_k_with_females, log_price = max(k, 1), log_males_price
    while any_lane(has_pairs & (last_k >= k)):
        w = _weight_numerator(cell, k * 1.0) * run.weight_factor
        log_numerator = row_of(shortlist.log_numerators, k)
        if k == first_k_with_females:
            # The price is at least that at which either sex spends all that it could get.
            log_females_price = log_price_at(run.females, (funds - n * run.males.entry) / k)
            log_price = maximum(
                log_trim_price if k > 1 else log_males_price, _clamped(log_females_price)
            )
        # Improve the price until the pair is ruled out in every cell, or its price has converged.
        bound, is_in_run = grouped(UNSURE), (first_k <= k) & (last_k >= k)
        for _ in range(_MOST_TRIES):
            price, log_price_tried = rough_exp(log_price), log_price
            log_slope = log_price - (log_numerator + run.log_weight_factor)
            male = best_response(run.males, w, price, log_slope)
            female = best_response(run.females, 1.0, price, log_price)
            bound = minimum(fma(price, funds, fma(n, male.profit, k * female.profit)), bound)
            spend = fma(n, male.spend, k * female.spend)
            response = fma(n, male.response, k * female.response)
            is_listed = is_in_run & (bound > cutoff)
            if not any_lane(is_listed):
                break
            log_price = _next_log_price(log_price, spend, response, funds)
            if not any_lane(is_listed & (magnitude(log_price - log_price_tried) > _CONVERGED_STEP)):
                break
        if any_lane(is_listed):
            dropped = _insert_pair(shortlist, where(is_listed, bound, NO_PAIR), n, k * 1.0)
            # If the bounds are tight, the one in the last place wanted is about the return to beat.
            is_tight = is_listed & (magnitude(log_price - log_price_tried) <= _CONVERGED_STEP)
            to_beat = minimum(where(is_tight, bound, NO_PAIR), row_of(shortlist.bound, places - 1))
            cutoff = maximum(maximum(dropped, to_beat * LEEWAY), cutoff)
        # Predict the price for k + 1. One more female takes money herself, and also raises the
        # males' weight, so that they take more.
        log_w_growth = minimum(row_of(shortlist.log_numerators, k + 1) - log_numerator, 1.0)
        spend += fma(n * male.response, log_w_growth, female.spend)
        log_price = _next_log_price(log_price_tried, spend, response + female.response, funds)
        k += 1
    return cutoff, log_trim_price


@inlined
def _insert_pair(shortlist: Shortlist, bound: Lanes, males: float, females: float) -> Lanes:
    """Insert a pair into each cell's sorted shortlist, and return the bound that drops off the end.

    Each place keeps the higher of its pair and the incoming one, and passes the lower one on.
    """
    n, k = grouped(males), grouped(females)
    for place in range(len(shortlist.bound)):
        listed_bound = row_of(shortlist.bound, place)
        listed_n, listed_k = row_of(shortlist.n, place), row_of(shortlist.k, place)
        is_higher = bound > listed_bound
        set_row(shortlist.bound, place, maximum(bound, listed_bound))
        set_row(shortlist.n, place, where(is_higher, n, listed_n))
        set_row(shortlist.k, place, where(is_higher, k, listed_k))
        bound = minimum(bound, listed_bound)
        n, k = where(is_higher, listed_n, n), where(is_higher, listed_k, k)
    return bound
