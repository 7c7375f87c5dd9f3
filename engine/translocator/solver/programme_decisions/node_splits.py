"""Choosing how to split a node whose best mixture is no plan.

A *node* is a set of plans, and its *mixture* gives shares to several *columns* of a site, which are
ways to use it (see `node_bounds.py`). If those columns differ in a count, the node is split on a
count, at one site or in all. The choice goes by *pseudocosts*: how far the bound fell in earlier
splits on the same count, for each unit by which the mixture had to move. Otherwise the node is
split on a *surplus*, one animal's money above its entry cost, where the curve is not concave.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from translocator.kernels.programme_decisions.weighted_pricing import HIGH, KINDS, LOW, USED
from translocator.model.parameters import Floats, Mask
from translocator.solver.programme_decisions.curve_grid import CurveGrid
from translocator.solver.programme_decisions.drawn_curves import DrawnCurve, Indices
from translocator.solver.programme_decisions.drawn_programme import Plan
from translocator.solver.programme_decisions.node_bounds import NEGLIGIBLE, Node, Relaxation

# A total that is this near to a whole number is not worth a split.
_NEARLY_WHOLE = 1e-6
# The operations that choosing a split is taken to cost in Python, whatever its size.
_WORK_OF_A_SPLIT = 2e6


class Child(NamedTuple):
    """One part of a split, or a node that is to be bounded again."""

    node: Node
    # For a split on a count: the side, site and field of its pseudocost, and how far the mixture
    # must move. The site after the last stands for the total.
    place: tuple[int, int, int] | None = None
    distance: float = 0.0
    # Whether it needs a precise bound, since a rough one left nothing to divide.
    is_precise: bool = False


class Mixture(NamedTuple):
    """The columns that have a share of a node's mixture. A *group* is one kind at one site."""

    sites: Indices
    # The grid's point for each column and kind.
    points: Indices
    # If no counts are mixed, this is the plan that gives each group its mean surplus.
    plan: Plan
    # A mask of the groups whose columns differ in their surplus, by site and kind.
    is_spread: Mask
    # The mixture overstates what it could earn in two ways, each given by column, kind and draw:
    # the grid lies above the curves, and several amounts of surplus may earn more than their mean.
    losses: tuple[Floats, Floats]

    @classmethod
    def of(cls, node: Node, relaxation: Relaxation) -> Self:
        """Return the mixture that the relaxation has left in a node."""
        drawn, grid, has_share = relaxation.drawn, relaxation.grid, node.shares > NEGLIGIBLE
        sites, columns = node.sites[has_share], node.columns[has_share]
        counts, surplus = columns[:, relaxation.counts], columns[:, relaxation.surplus]
        shares = node.shares[has_share, None]
        moved, animals, money, most, least = np.zeros((5, *drawn.least_surplus.shape))
        moved[sites], least[:] = counts, np.inf
        np.add.at(animals, sites, shares * counts)
        np.add.at(money, sites, shares * counts * surplus)
        np.minimum.at(least, sites, np.where(counts > 0, surplus, np.inf))
        np.maximum.at(most, sites, surplus)
        animals[animals == 0] = 1
        means = np.minimum(np.maximum(money / animals, least), most)
        weights = drawn.gain_weights(sites, counts) * shares[:, None] / relaxation.criterion.unit
        points, gains = grid.points_at(sites, surplus), drawn.gains(sites, surplus)
        # Just short of a step, only `gains` allows for rounding, and so may be the higher.
        gains = np.minimum(gains, upper := grid.points.gains[points])
        of_grid = weights * (upper - gains)
        # All of a group's animals get its mean weight, so that a concave curve shows no loss.
        totals = np.zeros((*moved.shape, weights.shape[2]))
        np.add.at(totals, sites, weights)
        weights = totals[sites] * (shares * counts / animals[sites])[:, :, None]
        of_mixing = weights * (gains - drawn.gains(sites, means[sites]))
        relaxation.work += _WORK_OF_A_SPLIT + 300 * gains.size
        return cls(sites, points, Plan(moved, means), least < most, (of_grid, of_mixing))


class Pseudocosts:
    """What earlier splits on each count have gained, in one search."""

    def __init__(self, sites: int, kinds: int) -> None:
        self._falls, self._splits = np.zeros((2, 2, sites + 1, KINDS + kinds))

    def record(self, child: Child, fall: float) -> None:
        """Note by how much a child's bound proved to be below its parent's."""
        if child.place is not None and child.distance > _NEARLY_WHOLE:
            self._falls[child.place] += max(fall, 0) / child.distance
            self._splits[child.place] += 1

    def split_on_a_count(self, node: Node) -> list[Child]:
        """Return a node's two parts, the likelier first, or none if its counts are not mixed."""
        sites, fields = self._falls.shape[1] - 1, self._falls.shape[2]
        is_mixed = node.shares > NEGLIGIBLE
        owners, shares = node.sites[is_mixed], node.shares[is_mixed, None]
        counts = node.columns[is_mixed, :fields]
        means, most, fewest = (np.full((sites + 1, fields), start) for start in (0.0, 0.0, np.inf))
        np.add.at(means, owners, shares * counts)
        np.maximum.at(most, owners, counts)
        np.minimum.at(fewest, owners, counts)
        if not (most > fewest).any():
            return []
        # The lower part gets up to this many, and the upper part more.
        edges = np.minimum(np.maximum(np.floor(means), fewest), most - 1)
        distances = np.zeros(self._falls.shape)
        np.add.at(distances[LOW], owners, shares * np.maximum(counts - edges[owners], 0))
        np.add.at(distances[HIGH], owners, shares * np.maximum(edges[owners] + 1 - counts, 0))
        edges[-1], fraction = np.divmod(means.sum(0), 1)
        distances[:, -1] = fraction, 1 - fraction
        can_split = most > fewest
        can_split[-1] = distances[:, -1].min(0) > _NEARLY_WHOLE
        # A count that has not been tried is taken to gain well, and a total better still.
        typical = self._falls.sum() / max(self._splits.sum(), 1) or 1.0
        hoped = np.full((sites + 1, fields), typical)
        hoped[-1] *= 30
        falls = distances * (self._falls + 0.3 * hoped) / (self._splits + 0.3)
        falls[:, :, USED] *= 10  # Settling which sites are used also makes later splits count.
        merit = np.where(can_split, np.maximum(falls, 1e-4 * typical).prod(0), -1)
        site, field = divmod(int(merit.argmax()), fields)
        children = []
        for side in np.argsort(distances[:, site, field], kind="stable").tolist():
            box, totals, end = node.box, node.totals, HIGH if side == LOW else LOW
            if site == sites:
                totals = totals.copy()
                totals[end, 1 + field] = edges[site, field] + side
            else:
                box = box.copy()
                box[end, site, field] = edges[site, field] + side
                box[LOW, site, USED] = max(box[LOW, site, USED], side)
            part = replace(node, box=box, totals=totals)
            children.append(Child(part, (side, site, field), distances[side, site, field]))
        return children


def split_on_a_surplus(
    node: Node, grid: CurveGrid, site: int, kind: int, curve: DrawnCurve
) -> list[Child]:
    """Return the two parts of a node whose mixture gives one group several amounts of surplus.

    The split is near their mean, and at a corner of the kind's `curve` if one lies among them.
    """
    field = (node.columns.shape[1] + KINDS) // 2 + kind
    is_mixed = (node.shares > NEGLIGIBLE) & (node.sites == site)
    is_mixed &= node.columns[:, KINDS + kind] > 0
    amounts = node.columns[is_mixed, field]
    low, high = amounts.min(), amounts.max()
    mean = np.average(amounts, weights=node.shares[is_mixed])
    corners = curve.corners_within(
        site, low, np.nextafter(high, np.inf) if curve.has_steps else high
    )
    if len(corners):
        start = end = corners[np.abs(corners - mean).argmin()]
        # The lower part must stop short of a step, and no float lies between these two.
        end = np.nextafter(start, 0) if curve.has_steps else start
    else:
        start = end = np.clip(mean, low + (high - low) / 16, high - (high - low) / 16)
    if not (low < start and end < high):
        return []
    grid.add(site, kind, [end, start])
    lower, upper = node.box.copy(), node.box.copy()
    lower[HIGH, site, field], upper[LOW, site, field] = end, start
    children = [Child(replace(node, box=lower)), Child(replace(node, box=upper))]
    return children if mean < (low + high) / 2 else children[::-1]
