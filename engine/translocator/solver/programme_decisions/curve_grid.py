"""Broken lines that lie above every draw's curves, and are made finer where a search needs it.

A *group* is one kind at one site, and a *surplus* is one animal's money above its entry cost. Each
group has some *points* of surplus. A point's *upper gain* in a draw is the curve there, plus the
larger bulge (see `drawn_curves.py`) of the two ranges beside it. So the line between two upper
gains lies above the curve, and a bound that rests on the points holds for every surplus.

A smooth curve's bulge falls with the square of the range's width. A table has none once its rows
are points.
"""

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.kernels.programme_decisions.weighted_pricing import Points
from translocator.model.parameters import Floats
from translocator.solver.programme_decisions.drawn_curves import Indices
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme

# A group starts with at most this many points for its formulas, and as many for its tables. It gets
# fewer if the grid would otherwise start with more than _FIRST_GAINS numbers.
_FIRST_POINTS, _FIRST_GAINS = 24, 1e7
# Gains are worked out for about this many points times draws at once.
_GAINS_AT_ONCE = 1 << 15
# A range that is too coarse is cut into this many.
_PARTS = 4


def _evenly_chosen(values: Floats, most: int) -> Floats:
    """Return all the values or, if there are more than `most`, so many evenly spread among them."""
    return (
        values
        if len(values) <= most
        else values[len(values) * np.arange(1, most + 1) // (most + 1)]
    )


class CurveGrid:
    """The points of every group, and their upper gains. A group's number is site · kinds + kind."""

    def __init__(self, drawn: DrawnProgramme) -> None:
        budgeted, self._curves, self._kinds = drawn.budgeted, drawn.curves, len(drawn.curves)
        draws, least = len(drawn.programmes), drawn.least_surplus
        money = budgeted.funds * (1 + ROUNDING) - budgeted.at_site["site_cost"]
        most = np.maximum(money[:, None] - budgeted.least_costs, least)
        most = np.where(budgeted.most_moved > 0, most, least)
        count = int(np.clip(_FIRST_GAINS / (least.size * draws), 2, _FIRST_POINTS))
        keys = []
        for group, (site, kind) in enumerate(np.ndindex(least.shape)):
            curve, low, high = self._curves[kind], float(least[site, kind]), float(most[site, kind])
            last_corner = curve.corners_within(site, low, np.inf).max(initial=low)
            high = high if curve.has_formula else min(high, last_corner)
            surplus = [
                np.array([low, high]),
                _evenly_chosen(curve.corners_within(site, low, high), count),
            ]
            if curve.has_formula and high > low:
                first = np.clip(budgeted.entry_costs[site, kind] / 16, high * 1e-6, high / 16)
                surplus.append(np.geomspace(first, high, count)[:-1].clip(low))
            keys.append(group + 1j * np.concatenate(surplus))
        # Each point is the complex number group + surplus · i, which sorts by group and surplus.
        self._keys = np.empty(0, complex)
        self._groups = least.size
        self.points = Points(np.empty(0, np.intp), np.empty(0), np.empty((0, draws)))
        # For each point, the mean bulge of the range below it, and of the range above.
        self._bulges = np.empty((0, 2))
        # A count of the operations so far.
        self.work = 0.0
        self._insert(np.concatenate(keys))

    def points_at(self, sites: Indices, surplus: Floats) -> Indices:
        """Return the point of each surplus, given by row and kind. A row is one of the `sites`."""
        groups = sites[:, None] * self._kinds + np.arange(self._kinds)
        return np.searchsorted(self._keys, groups + 1j * surplus)

    def add(self, site: int, kind: int, surplus: list[float]) -> None:
        """Make these amounts points of a group, if they are not already."""
        self._insert(site * self._kinds + kind + 1j * np.array(surplus))

    def refine(self, points: Indices) -> bool:
        """Cut up the ranges that raise these points' upper gains. Return whether any could be."""
        bulges = self._bulges[points]
        rows, sides = np.nonzero((bulges > 0) & (bulges >= bulges.max(1, keepdims=True) / _PARTS))
        keys = [np.empty(0, complex)]
        for point in np.unique(points[rows] + sides - 1):
            group, (low, high) = int(self._keys[point].real), self.points.surplus[point : point + 2]
            site, kind = divmod(group, self._kinds)
            corners = self._curves[kind].corners_within(site, low, high)
            evenly = low + (high - low) * np.arange(1, _PARTS) / _PARTS
            keys.append(
                group + 1j * (_evenly_chosen(corners, _PARTS - 1) if len(corners) else evenly)
            )
        return self._insert(np.concatenate(keys))

    def _insert(self, keys: Floats) -> bool:
        """Add the points that are new, and update their neighbours. Return whether any was new."""
        if not len(keys := np.setdiff1d(keys, self._keys)):
            return False
        places = np.searchsorted(self._keys, keys)
        self._keys = np.insert(self._keys, places, keys)
        self._bulges = np.insert(self._bulges, places, 0, axis=0)
        gains = np.insert(self.points.gains, places, 0, axis=0)
        groups, surplus = self._keys.real.astype(np.intp), self._keys.imag.copy()
        starts = np.searchsorted(groups, np.arange(self._groups + 1))
        self.points = Points(starts, surplus, gains)
        new = places + np.arange(len(keys))
        changed = np.unique(np.clip([new - 1, new, new + 1], 0, len(surplus) - 1))
        for kind, curve in enumerate(self._curves):
            of_kind = changed[groups[changed] % self._kinds == kind]
            step = max(_GAINS_AT_ONCE // gains.shape[1], 1)
            for points in (of_kind[i : i + step] for i in range(0, len(of_kind), step)):
                sites, here = groups[points] // self._kinds, surplus[points]
                below = surplus[np.maximum(points - 1, starts[groups[points]])]
                above = surplus[np.minimum(points + 1, starts[groups[points] + 1] - 1)]
                bulges = curve.bulges(sites, below, here), curve.bulges(sites, here, above)
                gains[points] = curve.gains(sites, here) + np.maximum(*bulges)
                self._bulges[points] = np.mean(bulges, axis=2).T
        self.work += 10 * gains.size + 600 * len(changed) * gains.shape[1]
        return True
