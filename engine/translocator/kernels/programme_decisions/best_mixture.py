"""The restricted master problem: mixing the known columns of each site for the best score.

A *column* is one way to use one site, and has a value in every draw. A *mixture* gives each column
a share, and each site's shares add up to 1. Its *score* is a weighted mean of its values in the
draws, less some offsets, with weights that go by rank from the worst draw up. That is the least of
the means with those weights in any order. So the linear programme maximises a variable that lies
below each such mean. One of those rows is a *cut*, and cuts are added as they are found violated.

The method is the primal simplex. One column of each site is its *key*, which takes whatever share
the others leave, so the sites need no rows (generalised upper bounding). Every row may be exceeded
at a penalty, so any keys give a feasible start. The caller uses the dual prices in a Lagrangian
bound, which holds at any prices. So rounding here can slow a search, but cannot mislead it.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.compiling import compiled, kernel
from translocator.kernels.structs import Array

# These are the least reduced cost that is worth a pivot, the least rate that can be pivoted on, and
# how far below 0 a share may fall to allow a larger pivot.
_LEAST_GAIN, _LEAST_RATE, _SLACK = 2e-13, 1e-11, 1e-14
# Exceeding a cut can gain at most 1, so any higher penalty rules it out.
_CUT_PENALTY = 2.0


class Master(NamedTuple):
    """The linear programme. Values and limits should be scaled to about 1."""

    sites: Array  # of each column
    values: Array  # by column and draw; none is negative
    usage: Array  # by column and limit
    limits: Array  # the most of each that a mixture may use
    penalty: float  # for each unit by which a limit is exceeded
    offsets: Array  # by draw; none is negative
    rank_weights: Array  # the weight of the worst draw, of the next, and so on


class _Simplex(NamedTuple):
    """A basis and its solution.

    The variables are the columns, the score, a dummy, and then each row's slack and excess. The
    dummy is the key of one more site, which owns every variable that is not a column.
    """

    matrix: Array  # by row and variable
    costs: Array  # this and the next four are by variable
    sites: Array
    shares: Array
    profits: Array
    rates: Array  # how fast each falls as the entering variable rises; 0 between pivots
    keys: Array  # by site
    basic: Array  # this and the next two are by row
    prices: Array
    direction: Array
    inverse: Array


@compiled
def _add_row(lp: _Simplex, row: int, slack: int, limit: float, penalty: float) -> None:
    """Extend the basis to a row that is already in the matrix, with its slack or its excess."""
    for variable in range(slack):
        limit -= lp.matrix[row, variable] * lp.shares[variable]
    lp.matrix[row, slack], lp.matrix[row, slack + 1], lp.costs[slack + 1] = 1.0, -1.0, -penalty
    sign = 1.0 if limit >= 0 else -1.0
    lp.basic[row] = slack + (limit < 0)
    lp.shares[lp.basic[row]], lp.inverse[row, row] = abs(limit), sign
    for i in range(row):
        variable = lp.basic[i]
        entry = lp.matrix[row, variable] - lp.matrix[row, lp.keys[lp.sites[variable]]]
        for other in range(row):
            lp.inverse[row, other] -= sign * entry * lp.inverse[i, other]


@compiled
def _entering_variable(lp: _Simplex, rows: int, variables: int) -> int:
    """Set the prices and profits, and return the variable that gains most, or -1 if none does."""
    lp.prices[:rows] = 0.0
    # The second pass corrects the prices for the rounding that has built up in the inverse.
    for _ in range(2):
        for i in range(rows):
            variable = lp.basic[i]
            key, lp.direction[i] = lp.keys[lp.sites[variable]], lp.costs[variable]
            for row in range(rows):
                lp.direction[i] -= lp.prices[row] * (lp.matrix[row, variable] - lp.matrix[row, key])
        for i in range(rows):
            residual = lp.direction[i]
            for row in range(rows):
                lp.prices[row] += residual * lp.inverse[i, row]
    for variable in range(variables):
        lp.profits[variable] = lp.costs[variable]
    size = 1.0
    for row in range(rows):
        price = lp.prices[row]
        size = max(size, abs(price))
        for variable in range(variables * (abs(price) > 1e-18)):
            lp.profits[variable] -= price * lp.matrix[row, variable]
    entering, most = -1, _LEAST_GAIN * size
    for variable in range(variables):
        gain = lp.profits[variable] - lp.profits[lp.keys[lp.sites[variable]]]
        if gain > most and lp.shares[variable] == 0:
            entering, most = variable, gain
    return entering


@compiled
def _set_direction(lp: _Simplex, rows: int, entering: int) -> None:
    """Work out how fast each basic variable falls as the `entering` one rises."""
    key = lp.keys[lp.sites[entering]]
    lp.direction[:rows] = 0.0
    for row in range(rows):
        entry = lp.matrix[row, entering] - lp.matrix[row, key]
        for i in range(rows):
            lp.direction[i] += lp.inverse[i, row] * entry


@compiled
def _step(lp: _Simplex, rows: int, variables: int, entering: int) -> int:
    """Raise the `entering` variable until another reaches 0, and return that one, or -1.

    Of those that reach 0 at almost the same time, it takes the fastest (Harris's ratio test).
    """
    _set_direction(lp, rows, entering)
    lp.rates[lp.keys[lp.sites[entering]]] = 1.0
    for i in range(rows):
        lp.rates[lp.basic[i]] = lp.direction[i]
        lp.rates[lp.keys[lp.sites[lp.basic[i]]]] -= lp.direction[i]
    lp.rates[lp.keys[-1]] = 0.0
    longest, leaving, fastest = math.inf, -1, _LEAST_RATE
    for variable in range(variables):
        if lp.rates[variable] > _LEAST_RATE:
            longest = min(longest, (lp.shares[variable] + _SLACK) / lp.rates[variable])
    for variable in range(variables):
        if lp.rates[variable] > fastest and lp.shares[variable] <= longest * lp.rates[variable]:
            leaving, fastest = variable, lp.rates[variable]
    step = lp.shares[leaving] / fastest if leaving >= 0 else 0.0
    for variable in range(variables):
        lp.shares[variable] = max(lp.shares[variable] - step * lp.rates[variable], 0.0)
        lp.rates[variable] = 0.0
    if leaving >= 0:
        lp.shares[leaving] = 0.0
        lp.shares[entering] += step
    return leaving


@compiled
def _exchange(lp: _Simplex, rows: int, entering: int, leaving: int) -> None:
    """Put the `entering` variable in the place of the `leaving` one, which may be a key."""
    site, place = lp.sites[leaving], -1
    is_key = lp.keys[site] == leaving
    for i in range(rows):
        if lp.basic[i] == leaving or (is_key and lp.sites[lp.basic[i]] == site):
            place = i
    if place < 0:
        lp.keys[site] = entering
        return
    if is_key:  # Another basic column of the site becomes its key.
        for i in range(place):
            for row in range(rows * (lp.sites[lp.basic[i]] == site)):
                lp.inverse[place, row] += lp.inverse[i, row]
        for row in range(rows):
            lp.inverse[place, row] = -lp.inverse[place, row]
        lp.keys[site] = lp.basic[place]
        _set_direction(lp, rows, entering)
    for row in range(rows):
        lp.inverse[place, row] /= lp.direction[place]
    for i in range(rows):
        rate = lp.direction[i]
        for row in range(rows * (i != place)):
            lp.inverse[i, row] -= rate * lp.inverse[place, row]
    lp.basic[place] = entering


@compiled
def _add_cut(lp: _Simplex, master: Master, row: int, weights: Array, draws: Array) -> int:
    """Add the row which keeps the score below the mean with these weights. Return the work done."""
    columns, limit, count = len(master.sites), 0.0, 0
    for draw in range(len(weights)):
        limit += weights[draw] * master.offsets[draw]
        draws[count] = draw
        count += weights[draw] > 0
    for column in range(columns):
        mean = 0.0
        for draw in draws[:count]:
            mean += weights[draw] * master.values[column, draw]
        lp.matrix[row, column] = -mean
    lp.matrix[row, columns] = 1.0
    _add_row(lp, row, columns + 2 + 2 * row, limit, _CUT_PENALTY)
    return 4 * columns * count


@kernel
def mix_columns(
    master: Master,
    keys: Array,
    cuts: Array,
    cut_count: int,
    tolerance: float,
    shares: Array,
    prices: Array,
) -> tuple[float, float, int, float]:
    """Find the best mixture. Return its score, its excess over the limits, its cuts and the work.

    It starts from the `keys` of the sites, with one more element as room, and from the first
    `cut_count` rows of `cuts`, which hold weights by draw. It adds cuts until none is violated by
    more than `tolerance`, or there is no room. `shares` is written by column, and `prices` for the
    limits and then the cuts.
    """
    (columns, draws), limits = master.values.shape, len(master.limits)
    most_rows = limits + len(cuts)
    most_variables = columns + 2 + 2 * most_rows
    lp = _Simplex(
        np.zeros((most_rows, most_variables)),
        np.zeros(most_variables),
        np.zeros(most_variables, np.int64),
        np.zeros(most_variables),
        np.zeros(most_variables),
        np.zeros(most_variables),
        keys,
        np.zeros(most_rows, np.int64),
        prices,
        np.zeros(most_rows),
        np.zeros((most_rows, most_rows)),
    )
    for variable in range(most_variables):
        lp.sites[variable] = master.sites[variable] if variable < columns else len(keys) - 1
    lp.costs[columns], keys[-1] = 1.0, columns + 1
    for key in keys[:-1]:
        lp.shares[key] = 1.0
    for row in range(limits):
        for column in range(columns):
            lp.matrix[row, column] = master.usage[column, row]
        _add_row(lp, row, columns + 2 + 2 * row, master.limits[row], master.penalty)
    values, scratch, work = np.empty(draws), np.empty(draws, np.int64), 0.0
    for cut in range(cut_count):
        work += _add_cut(lp, master, limits + cut, cuts[cut], scratch)
    while True:
        rows = limits + cut_count
        variables = columns + 2 + 2 * rows
        for _ in range((50 * rows + 5 * columns) * (cut_count > 0)):
            work += (rows + 20) * variables + 10 * rows * rows
            entering = _entering_variable(lp, rows, variables)
            leaving = _step(lp, rows, variables, entering) if entering >= 0 else -1
            if leaving < 0:
                break
            _exchange(lp, rows, entering, leaving)
        for draw in range(draws):
            values[draw] = master.offsets[draw]
        for column in range(columns):
            shares[column] = share = lp.shares[column]
            for draw in range(draws * (share > 0)):
                values[draw] += share * master.values[column, draw]
        ranked, score = np.argsort(values), 0.0
        for rank in range(draws):
            score += master.rank_weights[rank] * values[ranked[rank]]
        work += draws * (150 + len(keys) + rows)
        if cut_count == len(cuts) or (cut_count and lp.shares[columns] <= score + tolerance):
            break
        for rank in range(draws):
            cuts[cut_count, ranked[rank]] = master.rank_weights[rank]
        work += _add_cut(lp, master, rows, cuts[cut_count], scratch)
        cut_count += 1
    excess = 0.0
    for row in range(limits):
        excess += lp.shares[columns + 3 + 2 * row]
    return score, excess, cut_count, work
