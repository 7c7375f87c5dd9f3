"""The Lagrangian bound on a box, which holds at any prices, and what it rules out there."""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import SAFETY
from translocator.kernels.programmes.pricing import Desk, best_release
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    HIGH,
    KINDS,
    LOW,
    MONEY,
    USED,
    Problem,
)
from translocator.kernels.programmes.restricted_master import Mixture, is_basic, profit_of
from translocator.kernels.structs import Array


@compiled
def bound_at_prices(
    problem: Problem, box: Array, mix: Mixture, desk: Desk, profits: Array, tolerance: float
) -> tuple[float, int]:
    """The bound at `mix.prices`, and how many releases were new to `mix` by over `tolerance`.

    Each site's best profit is left in `profits`. A site whose key is -1 gets one.
    """
    sites, prices = len(problem.sites), mix.prices
    bound, size, added = 0.0, 0.0, 0
    for place in range(len(prices)):
        term = prices[place] * box[HIGH if prices[place] > 0 else LOW, sites, place]
        bound, size = bound + term, size + abs(term)
    for j in range(sites):
        profits[j] = best_release(problem, box, j, prices, desk, math.inf)
        if profits[j] == -math.inf:
            return -math.inf, 0
        bound, size = bound + profits[j], size + abs(profits[j]) + desk.release[-1]
        added += _keep(mix, j, desk.release, profits[j] - tolerance)
    return bound + 0.1 * SAFETY * size, added


@inlined
def _keep(mix: Mixture, j: int, release: Array, enough: float) -> bool:
    """Unless the site has one with `enough` profit. It may take the place of the least useful."""
    worst, lowest = -1, math.inf
    for slot in range(mix.filled[j]):
        profit = profit_of(mix, j, slot)
        if mix.usable[j, slot] and profit >= enough:
            mix.keys[j] = slot if mix.keys[j] < 0 else mix.keys[j]
            return False
        if profit < lowest and not (mix.keys[j] >= 0 and is_basic(mix, j, slot)):
            worst, lowest = slot, profit
    if mix.filled[j] < mix.usable.shape[1]:
        worst = mix.filled[j]
        mix.filled[j] += 1
    for place in range(len(release)):
        mix.releases[j, worst, place] = release[place]
    mix.usable[j, worst] = True
    mix.keys[j] = worst if mix.keys[j] < 0 else mix.keys[j]
    return True


@compiled
def enter_box(problem: Problem, box: Array, mix: Mixture) -> None:
    """Mark the known releases that lie in it, and give the totals their limits."""
    sites, kinds = problem.curves.shape
    for j in range(sites):
        mix.keys[j] = -1
        for slot in range(mix.filled[j]):
            release = mix.releases[j, slot]
            fits = box[LOW, j, USED] <= release[USED] <= box[HIGH, j, USED]
            if fits and release[USED]:
                fits = release[MONEY] * problem.money_unit <= problem.sites[j].funds
                for place in range(ANIMALS, KINDS + 2 * kinds):
                    if place < KINDS + kinds or release[place - kinds]:
                        fits &= box[LOW, j, place] <= release[place] <= box[HIGH, j, place]
            mix.usable[j, slot] = fits
    for place in range(KINDS + kinds):
        j = sites + place
        mix.filled[j], mix.keys[j] = 2, HIGH if mix.prices[place] > 0 else LOW
        for side in (LOW, HIGH):
            mix.releases[j, side, place], mix.usable[j, side] = -box[side, sites, place], True


@compiled
def tighten(
    problem: Problem, box: Array, prices: Array, desk: Desk, profits: Array, slack: float
) -> None:
    """Drop releases whose profit falls short of their site's best by more than `slack`.

    That is how far the bound at these prices lies above the return that a plan has to reach.
    """
    for j in range(len(problem.sites)):
        low, high = box[LOW, j], box[HIGH, j]
        is_fixed = low[USED] == high[USED]
        for place in range(ANIMALS, KINDS):
            is_fixed &= low[place] == high[place]
        if is_fixed or not high[USED]:
            continue
        enough = profits[j] - slack
        best_release(problem, box, j, prices, desk, enough)
        if enough > 0:
            low[USED] = 1.0
        if desk.reach[HIGH, ANIMALS] < 0:
            high[USED] = 0.0
            continue
        for place in range(ANIMALS, KINDS):
            low[place] = max(low[place], desk.reach[LOW, place])
            high[place] = min(high[place], desk.reach[HIGH, place])
