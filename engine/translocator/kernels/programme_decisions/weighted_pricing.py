"""Finding each site's most profitable column, when its return is a weighted mean over draws.

A *column* is one way to use one site. It is an array with these *fields*:

    USED              1 if the site gets any animal, or else 0
    ANIMALS           n + k
    MALES, FEMALES    n and k
    KINDS + c         the count of kind c
    KINDS + kinds + c kind c's *surplus*, which is one animal's money above its entry cost

A *box* has a LOW and a HIGH limit for each site and field. Except for USED, they bind only a site
that is used, and those on a surplus only if the site gets that kind.

The kernel knows no family of curves. Each *group*, which is one kind at one site, has some *points*
of surplus, with a gain in each draw. The lines between those gains lie above the draw's curve, so
no surplus has more profit than the best point.

For a fixed n, a male's weight is linear in k, so the males' best profit is convex in k. The
females' is linear in k until some kind runs out. So only the ends of those stretches are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.compiling import compiled, kernel
from translocator.kernels.structs import Array

USED, ANIMALS, MALES, FEMALES, KINDS = range(5)
LOW, HIGH = range(2)


class Populations(NamedTuple):
    """What turns animals' gains into a site's return. The first three are by site and draw."""

    priority: Array
    phi: Array  # resident females
    mu: Array  # resident males
    is_model1: Array  # by draw: 1.0 if the animals that are moved count in the sex ratio, or 0.0


class Points(NamedTuple):
    """The points of every group, in order of site, kind and surplus."""

    starts: Array  # the first point of each group, and then the number of points
    surplus: Array
    gains: Array  # by point and draw


class Charges(NamedTuple):
    """What a column pays, in units of return, for the money and the limits that it uses."""

    per_site: Array
    per_animal: Array  # by site and kind
    per_surplus: float


@compiled
def _fill(order: Array, profits: Array, low: Array, high: Array, total: float, out: Array) -> float:
    """Share `total` animals among the kinds in `order`, the best first, and return their profit.

    `order` is sorted by falling profit on the way. The counts go into the column `out`, and stay
    within a site's limits `low` and `high`.
    """
    for i in range(1, len(order)):
        while i and profits[order[i]] > profits[order[i - 1]]:
            order[i], order[i - 1] = order[i - 1], order[i]
            i -= 1
    for kind in order:
        total -= low[KINDS + kind]
    profit = 0.0
    for kind in order:
        extra = min(total, high[KINDS + kind] - low[KINDS + kind])
        total -= extra
        out[KINDS + kind] = count = low[KINDS + kind] + extra
        profit += count * profits[kind]
    return profit


@compiled
def _range_of_sex(order: Array, low: Array, high: Array, field: int) -> tuple[float, float]:
    """Return the fewest and the most animals that a site may get of the kinds in `order`."""
    fewest = most = 0.0
    for kind in order:
        if low[KINDS + kind] > high[KINDS + kind]:
            return 1.0, 0.0
        fewest, most = fewest + low[KINDS + kind], most + high[KINDS + kind]
    return max(fewest, low[field]), min(most, high[field])


@compiled
def _add_multiple(total: Array, factor: float, values: Array) -> None:
    """Add `factor` times each of the first `values` to `total`."""
    for i in range(len(total)):
        total[i] += factor * values[i]


@compiled
def _best_point(
    surplus: Array, gains: Array, rises: Array, k: float, price: float
) -> tuple[float, float]:
    """Return the most profit of one animal whose gains are `gains + k * rises`, and its surplus."""
    best, best_surplus = -math.inf, 0.0
    for i in range(len(surplus)):
        profit = gains[i] + k * rises[i] - price * surplus[i]
        if profit > best:
            best, best_surplus = profit, surplus[i]
    return best, best_surplus


@kernel
def price_sites(
    populations: Populations,
    points: Points,
    males: Array,
    females: Array,
    box: Array,
    weights: Array,
    charges: Charges,
    columns: Array,
    best_profits: Array,
) -> float:
    """Write each site's best column that uses it, and that column's profit. Return the work done.

    `males` and `females` list the kinds of each sex, and are reordered. `weights` is by draw. The
    profit is -inf for a site that its box does not allow to be used.
    """
    sites, kinds = charges.per_animal.shape
    draws, draw_count = np.empty(len(weights), np.int64), 0
    for draw in range(len(weights)):
        draws[draw_count] = draw
        draw_count += weights[draw] > 0
    widest = 0
    for j in range(sites):
        widest = max(widest, points.starts[(j + 1) * kinds] - points.starts[j * kinds])
    # These hold one site's points within its box. Kind c has those from ends[c] to ends[c + 1].
    ends, surplus = np.zeros(kinds + 1, np.int64), np.empty(widest)
    gains, mean, rise = np.empty((draw_count, widest)), np.empty(widest), np.empty(widest)
    profits, column, work = np.empty(kinds), np.empty(columns.shape[1]), 0.0
    for j in range(sites):
        low, high = box[LOW, j], box[HIGH, j]
        best_profits[j] = -math.inf
        if not high[USED]:
            continue
        for kind in range(kinds):
            end, field = ends[kind], KINDS + kinds + kind
            for point in range(
                points.starts[j * kinds + kind], points.starts[j * kinds + kind + 1]
            ):
                if low[field] <= points.surplus[point] <= high[field]:
                    surplus[end] = points.surplus[point]
                    for i in range(draw_count):
                        gains[i, end] = points.gains[point, draws[i]]
                    end += 1
            ends[kind + 1] = end
        work += 4 * ends[kinds] * draw_count
        for kind in females:
            a, b = ends[kind], ends[kind + 1]
            mean[a:b] = 0.0
            for i in range(draw_count):
                weight = weights[draws[i]] * populations.priority[j, draws[i]]
                _add_multiple(mean[a:b], weight, gains[i, a:b])
            profit, column[KINDS + kinds + kind] = _best_point(
                surplus[a:b], mean[a:b], mean[a:b], 0.0, charges.per_surplus
            )
            profits[kind] = profit - charges.per_animal[j, kind]
        fewest_males, most_males = _range_of_sex(males, low, high, MALES)
        fewest_females, most_females = _range_of_sex(females, low, high, FEMALES)
        for n in range(int(fewest_males), int(most_males) + 1):
            k, last_k = max(fewest_females, low[ANIMALS] - n), min(most_females, high[ANIMALS] - n)
            for kind in males[: len(males) * (k <= last_k)]:
                a, b = ends[kind], ends[kind + 1]
                mean[a:b], rise[a:b] = 0.0, 0.0
                for i in range(draw_count * (n > 0)):
                    draw = draws[i]
                    is_model1 = populations.is_model1[draw]
                    weight = weights[draw] * populations.priority[j, draw]
                    weight /= populations.mu[j, draw] + is_model1 * n
                    _add_multiple(mean[a:b], weight * populations.phi[j, draw], gains[i, a:b])
                    _add_multiple(rise[a:b], weight * is_model1, gains[i, a:b])
                work += (b - a + 30) * draw_count
            while k <= last_k:
                for kind in males:
                    a, b = ends[kind], ends[kind + 1]
                    profit, column[KINDS + kinds + kind] = _best_point(
                        surplus[a:b], mean[a:b], rise[a:b], k, charges.per_surplus
                    )
                    profits[kind] = profit - charges.per_animal[j, kind]
                    work += 3 * (b - a) + 30
                profit = _fill(males, profits, low, high, float(n), column) - charges.per_site[j]
                profit += _fill(females, profits, low, high, k, column)
                if profit > best_profits[j]:
                    best_profits[j] = profit
                    column[USED], column[ANIMALS] = 1.0, n + k
                    column[MALES], column[FEMALES] = n, k
                    for field in range(len(column)):
                        is_idle = field >= KINDS + kinds and column[field - kinds] == 0
                        columns[j, field] = 0.0 if is_idle else column[field]
                # Go on to the k at which the best kind of female that is left runs out.
                room = 1.0
                for kind in females:
                    if high[KINDS + kind] > column[KINDS + kind]:
                        room = high[KINDS + kind] - column[KINDS + kind]
                        break
                k = max(min(k + room, last_k), k + 1)
    return work
