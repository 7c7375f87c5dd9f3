"""Bounding the score of a set of plans, by column generation.

A plan's *score* is a weighted mean of its returns in the draws, less some offsets, with weights
that go by rank (see `Criterion`). It is at most the mean with those weights in any other order, or
with any blend of such orders. Fix such *weights*, and charge *prices* for money and for each
*total* over the sites. The sites are then independent, and their best profits give a Lagrangian
bound, which holds whatever the weights and the prices are.

Good ones are the duals of the best *mixture* of the columns found so far. A *column* is one way to
use one site, and a *box* limits the columns. kernels/programme_decisions describes all three.
Scores are in units of `Criterion.unit` here, and money is a share of the funds.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.kernels.programme_decisions.best_mixture import Master, mix_columns
from translocator.kernels.programme_decisions.weighted_pricing import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    USED,
    Charges,
    price_sites,
)
from translocator.model.parameters import Floats
from translocator.solver.cancellation import raise_if_cancelled
from translocator.solver.programme_decisions.curve_grid import CurveGrid
from translocator.solver.programme_decisions.drawn_curves import Indices
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme

# A share of a mixture, or an excess over its limits, below this is only rounding.
NEGLIGIBLE = 1e-13
# One solve of the master problem adds at most this many cuts, and a node gets this many rounds.
_NEW_CUTS, _MOST_ROUNDS = 40, 200
# The penalty for exceeding a limit starts low, and rises while the mixture still pays it.
_FIRST_PENALTY, _MOST_PENALTY = 4.0, 1e13
# A rough bound may lie at most this far above the score of its mixture.
_ROUGHEST = 1e-3
# Above this price of money, what rounding forgives is worth enough to keep a gap open.
_STEEP_PRICE = 100.0
# The operations that a round is taken to cost in Python, besides those that the kernels count.
_WORK_OF_A_ROUND = 8e5


class Criterion(NamedTuple):
    """How a plan's returns in the draws become a score, which is to be as high as possible."""

    # The weight of the worst draw, of the next, and so on. They never rise, and add up to 1.
    rank_weights: Floats
    # What is taken from the return in each draw before they are ranked.
    offsets: Floats
    # A typical return, of which gaps are shares.
    unit: float

    @classmethod
    def named(cls, name: str, tail: float, optima: Floats) -> Self:
        """Return the mean, the CVaR of a `tail`, or minus the worst regret against `optima`."""
        size = {"expected": len(optima), "cvar": tail * len(optima), "minimax_regret": 1}[name]
        rank_weights = np.clip(size - np.arange(len(optima)), 0, 1) / size
        return cls(rank_weights, optima * (name == "minimax_regret"), float(optima.mean()) or 1.0)

    def weights(self, returns: Floats) -> Floats:
        """Return the weight of each draw in the score of these returns."""
        weights = np.empty(len(returns))
        weights[np.argsort(returns - self.offsets, kind="stable")] = self.rank_weights
        return weights

    def score(self, returns: Floats) -> float:
        """Return the score of a plan with these returns, in their unit."""
        return float((self.weights(returns) * (returns - self.offsets)).sum())


@dataclass
class Node:
    """A set of plans, with what is known of it. Its arrays are replaced, and never changed."""

    box: Floats
    # The LOW and the HIGH limit of each total. The first total is money.
    totals: Floats
    bound: float
    # The prices of the totals, and the weights of the draws, that gave the last bound.
    prices: Floats
    weights: Floats
    # The columns that are worth keeping, with the site of each and its share of the last mixture.
    columns: Floats
    sites: Indices
    shares: Floats
    # The orders of the weights that mattered to that mixture, by cut and draw.
    cuts: Floats


class Relaxation:
    """The means to bound the nodes of one search."""

    def __init__(self, drawn: DrawnProgramme, grid: CurveGrid, criterion: Criterion) -> None:
        self.drawn, self.grid, self.criterion = drawn, grid, criterion
        budgeted, is_male = drawn.budgeted, drawn.is_male
        sites, kinds = budgeted.entry_costs.shape
        self.counts, self.surplus = slice(KINDS, KINDS + kinds), slice(KINDS + kinds, None)
        self._money_unit = budgeted.funds or 1.0
        # After money, the totals are those of a column's whole numbers, and then the shared limits.
        self._shared = budgeted.shared_limits
        per_animal: list[Any] = [0.0, 1.0, is_male, ~is_male, *np.eye(kinds)]
        per_animal += [limit.per_animal for limit in self._shared]
        per_site = [1.0] + [0.0] * (KINDS + kinds - 1) + [limit.per_site for limit in self._shared]
        stacked = np.stack(np.broadcast_arrays(np.zeros((1, kinds)), *per_animal)[1:], axis=1)
        self._per_animal = np.broadcast_to(stacked, (sites, *stacked.shape[1:]))
        self._per_site = np.stack(np.broadcast_arrays(np.zeros(sites), *per_site)[1:], axis=1)
        self._offsets = criterion.offsets / criterion.unit
        # Scores are raised by this within the master problem, which keeps them positive.
        self._lift = 1 + self._offsets.max()
        self._males, self._females = np.flatnonzero(is_male), np.flatnonzero(~is_male)
        # Whether the last solve of the master problem ran out of room for cuts.
        self._has_more_cuts = False
        # A count of the operations so far, by which a search stops at the same place anywhere.
        self.work = 0.0

    def root(self, moved: Floats | None = None) -> Node:
        """Return the node of all plans within the limits, or of those with the counts `moved`."""
        budgeted, fields = self.drawn.budgeted, KINDS + 2 * len(self.drawn.curves)
        low, high = box = np.zeros((2, len(budgeted.sites), fields))
        low[:, USED], high[:, USED] = budgeted.must_be_used, 1
        low[:, ANIMALS], high[:, ANIMALS] = budgeted.fewest_if_used, budgeted.at_site["max_animals"]
        for field, name in ((MALES, "males"), (FEMALES, "females")):
            low[:, field] = budgeted.at_site[f"min_{name}"]
            high[:, field] = budgeted.at_site[f"max_{name}"]
        high[:, self.counts], high[:, self.surplus] = budgeted.most_moved, np.inf
        if moved is not None:
            low[:, USED] = high[:, USED] = moved.any(1)
            low[:, self.counts], high[:, self.counts] = (
                moved,
                np.minimum(moved, budgeted.most_moved),
            )
        limits = [(0, budgeted.funds / self._money_unit), *[(0, np.inf)] * self.counts.stop]
        totals = np.array(limits + [(limit.least, limit.most) for limit in self._shared], float).T
        prices, draws = np.eye(totals.shape[1])[0] / 2, len(self._offsets)
        no_columns = np.empty((0, fields)), np.empty(0, np.intp), np.empty(0)
        weights = np.full(draws, 1 / draws)
        return Node(box, totals, math.inf, prices, weights, *no_columns, np.empty((0, draws)))

    def tighten(self, node: Node, cutoff: float, gap: float, *, is_precise: bool) -> None:
        """Lower a node's bound until it is at most `cutoff`, or near that of its best mixture.

        Unless it reaches the cutoff, the node is left with that mixture. `gap` is the least
        difference in score that matters. A node that will be divided anyway needs only a rough
        bound, so the two meet to within that gap only if `is_precise`.
        """
        self._drop_columns_outside_the_box(node)
        values, usage = self._values_and_usage(node.sites, node.columns)
        penalty = max(_FIRST_PENALTY, 2 * np.abs(node.prices).max())
        score, excess, bound = -math.inf, 0.0, math.inf
        roughest = 0.0 if is_precise else _ROUGHEST
        for round_number in range(_MOST_ROUNDS):
            raise_if_cancelled()
            latest, columns, profits = self._price(node)
            bound, node.bound = min(bound, latest), min(node.bound, latest)
            if node.bound <= cutoff:
                return
            enough = max(min(0.15 * (score - cutoff), roughest), gap / 8)
            known = np.full(len(profits), -np.inf)
            np.maximum.at(known, node.sites, self._profits(node, values, usage))
            sites = np.flatnonzero(profits > known + NEGLIGIBLE)
            is_stuck = round_number and not len(sites) and not self._has_more_cuts
            if is_stuck or bound - score <= enough:
                if excess <= NEGLIGIBLE or penalty > _MOST_PENALTY:
                    break
                penalty *= 100
            node.sites = np.concatenate([node.sites, sites])
            node.columns = np.concatenate([node.columns, columns[sites]])
            node.shares = np.concatenate([node.shares, np.zeros(len(sites))])
            new_values, new_usage = self._values_and_usage(sites, columns[sites])
            values, usage = np.concatenate([values, new_values]), np.concatenate([usage, new_usage])
            precision = min(0.03 * (node.bound - max(score, cutoff)), roughest)
            score, excess = self._mix(node, values, usage, penalty, max(precision, gap / 16))
            if len(node.sites) > 2 * self._columns_to_keep(node):
                kept = self._keep_best_columns(node, values, usage)
                values, usage = values[kept], usage[kept]
        self._keep_best_columns(node, values, usage)

    def _drop_columns_outside_the_box(self, node: Node) -> None:
        """Remove the columns that break the limits of a node's box."""
        low, high = node.box[:, node.sites]
        is_within = (low <= node.columns) & (node.columns <= high)
        is_within[:, self.surplus] |= node.columns[:, self.counts] == 0
        is_kept = np.where(node.columns[:, USED] > 0, is_within.all(1), is_within[:, USED])
        node.columns, node.sites = node.columns[is_kept], node.sites[is_kept]
        node.shares = node.shares[is_kept]

    def _columns_to_keep(self, node: Node) -> int:
        """Return how many columns a node passes on: its mixture's, and some that nearly pay."""
        return int(np.count_nonzero(node.shares)) * 3 // 2 + 50

    def _keep_best_columns(self, node: Node, values: Floats, usage: Floats) -> Indices:
        """Drop the columns that are furthest from being their site's best, and return the rest."""
        profits, best = self._profits(node, values, usage), np.full(node.box.shape[1], -np.inf)
        np.maximum.at(best, node.sites, profits)
        shortfalls = np.where(node.shares > 0, -1, best[node.sites] - profits)
        kept = np.argsort(shortfalls, kind="stable")[: self._columns_to_keep(node)]
        node.columns, node.sites, node.shares = (
            node.columns[kept],
            node.sites[kept],
            node.shares[kept],
        )
        return kept

    def _values_and_usage(self, sites: Indices, columns: Floats) -> tuple[Floats, Floats]:
        """Return the columns' upper returns by draw, and what they add to each total."""
        budgeted, counts, surplus = (
            self.drawn.budgeted,
            columns[:, self.counts],
            columns[:, self.surplus],
        )
        gains = self.grid.points.gains[self.grid.points_at(sites, surplus)]
        values = np.einsum("ikd,ikd->id", self.drawn.gain_weights(sites, counts), gains)
        money = (counts * (budgeted.least_costs[sites] + surplus)).sum(1)
        money += budgeted.at_site["site_cost"][sites] * columns[:, USED]
        usage = np.einsum("itk,ik->it", self._per_animal[sites], counts)
        usage += self._per_site[sites] * columns[:, [USED]]
        self.work += 20 * gains.size + 5 * usage.size * counts.shape[1]
        return values / self.criterion.unit, np.column_stack([money / self._money_unit, usage])

    def _profits(self, node: Node, values: Floats, usage: Floats) -> Floats:
        """Return the profits of columns at a node's weights and prices."""
        self.work += 2 * values.size
        earned = np.einsum("id,d->i", values, node.weights)
        return np.asarray(earned - np.einsum("it,t->i", usage, node.prices))

    def _price(self, node: Node) -> tuple[float, Floats, Floats]:
        """Return the bound at a node's weights and prices, and the best columns with profits."""
        budgeted, prices, money_price = (
            self.drawn.budgeted,
            node.prices[1:],
            node.prices[0] / self._money_unit,
        )
        charges = Charges(
            np.einsum("jt,t->j", self._per_site, prices)
            + money_price * budgeted.at_site["site_cost"],
            np.einsum("jtk,t->jk", self._per_animal, prices) + money_price * budgeted.least_costs,
            money_price,
        )
        columns, profits = np.zeros(node.box.shape[1:]), np.empty(node.box.shape[1])
        self.work += (
            _WORK_OF_A_ROUND
            + 2 * self._per_animal.size
            + price_sites(
                self.drawn.populations,
                self.grid.points,
                self._males.copy(),
                self._females.copy(),
                node.box,
                node.weights / self.criterion.unit,
                charges,
                columns,
                profits,
            )
        )
        is_better_unused = (profits <= 0) & (node.box[LOW, :, USED] == 0)
        columns[is_better_unused], profits[is_better_unused] = 0, 0
        paid = node.prices * np.where(node.prices > 0, node.totals[HIGH], node.totals[LOW])
        bound = profits.sum() + paid.sum() - (node.weights * self._offsets).sum()
        # The margin covers the money that rounding forgives, and the rounding of these sums.
        margin = ROUNDING * node.prices[0] + 1e-14 * (np.abs(paid).sum() + self._lift)
        return float(bound + margin), columns, profits

    def _mix(
        self, node: Node, values: Floats, usage: Floats, penalty: float, precision: float
    ) -> tuple[float, float]:
        """Give a node its best mixture and the duals. Return the mixture's score and excess."""
        ends, totals = np.nonzero([node.totals[LOW] > 0, node.totals[HIGH] < np.inf])
        signs = 2.0 * ends - 1  # A lower limit is an upper limit on minus the total.
        limits = node.totals[ends, totals] * signs
        if node.prices[0] > _STEEP_PRICE:
            # Some column is only just too dear. The bound allows for rounding, and so for a share
            # of that column. The mixture must take such a share too, or nothing would be split.
            limits[totals == 0] += ROUNDING / 2
        master = Master(
            node.sites,
            values,
            np.ascontiguousarray(usage[:, totals] * signs),
            limits,
            penalty,
            self._lift - self._offsets,
            self.criterion.rank_weights,
        )
        # Each site's key is the column that had its largest share, or else its newest.
        by_share = np.lexsort([node.shares, node.sites])
        keys = np.append(by_share[np.diff(node.sites[by_share], append=-1) != 0], 0)
        cuts = np.empty((len(node.cuts) + _NEW_CUTS, values.shape[1]))
        cuts[: len(node.cuts)] = node.cuts
        node.shares, duals = np.empty(len(values)), np.zeros(len(totals) + len(cuts))
        score, excess, cut_count, work = mix_columns(
            master, keys, cuts, len(node.cuts), precision, node.shares, duals
        )
        self.work += work
        self._has_more_cuts = cut_count == len(cuts)
        duals = np.where(duals > 1e-16, duals, 0)
        node.prices = np.zeros(len(node.prices))
        np.add.at(node.prices, totals, duals[: len(totals)] * signs)
        blend = duals[len(totals) :][:cut_count]
        if blend.any():
            node.cuts = cuts[:cut_count][blend > 0]
            node.weights = np.einsum("c,cd->d", blend[blend > 0] / blend.sum(), node.cuts)
        return score - self._lift - penalty * excess, excess
