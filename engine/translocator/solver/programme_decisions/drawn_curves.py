"""One kind's curve at every site and in every draw, evaluated for all the draws at once.

A *surplus* is one animal's money above its entry cost, and a *gain* is that animal's return. The
*bulge* of a curve over a range of surplus is the most by which it rises above its chord there. A
*corner* is a surplus at which some draw's table has a row. With rival curves, the draws differ in
their family.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.layout import UNREACHED_SPEND
from translocator.model.forms import Form, assumptions_of
from translocator.model.parameters import Floats
from translocator.model.return_function import Formula, ReturnFunction

Indices = NDArray[np.intp]


def by_site_and_draw(values: Sequence[Any], sites: int) -> Floats:
    """Return an array by site and draw, from a number or an array over the sites for each draw."""
    table = np.empty((sites, len(values)))
    for draw, value in enumerate(values):
        table[:, draw] = value
    return table


class _Formulas:
    """The draws in which the curve has one family's formula."""

    def __init__(self, curves: Sequence[Any], sites: int) -> None:
        self._template = curves[0]
        self._values = {
            name: by_site_and_draw([getattr(curve, name) for curve in curves], sites)
            for name in self._template.values
        }

    def _at(self, sites: Indices) -> Any:
        return self._template.with_values({name: v[sites] for name, v in self._values.items()})

    def gains(self, sites: Indices, surplus: Floats) -> Any:
        return self._at(sites).above_entry(surplus[:, None])

    def bulges(self, sites: Indices, low: Floats, high: Floats) -> Any:
        """Bound the bulges by the least and the greatest slope within each range.

        Every form's slope has at most one peak, which is at its inflection if it has one. The curve
        lies below the steepest line from its left end, and below the flattest to its right end.
        """
        curve, width = self._at(sites), (high - low)[:, None]
        left, right = low[:, None] + curve.threshold, high[:, None] + curve.threshold
        with np.errstate(all="ignore"):
            steepest, last = curve.derivative(left), curve.derivative(right)
            flattest, is_convex = np.minimum(steepest, last), steepest <= last
            if assumptions_of(curve).form == Form.LOGISTIC:
                peak = curve.inflection - curve.packaging
                steepest, is_convex = curve.derivative(np.clip(peak, left, right)), peak >= right
            rise = np.maximum(curve.formula(right) - curve.formula(left) - flattest * width, 0)
            bulge = rise * (1 - rise / (width * (steepest - flattest)))
        return np.where(is_convex | ~(bulge > 0), 0.0, bulge)


class _Tables:
    """The draws in which the curve is a table. Draws with the same rows share them."""

    def __init__(self, curves: Sequence[Any], sites: int) -> None:
        numbers: dict[tuple[bytes, bool], int] = {}
        self._number_of_draw, rows, tables = np.empty(len(curves), np.intp), [], list[Indices]()
        for draw, curve in enumerate(curves):
            # These are by site and row, with just one site if all have the same table.
            spend, value = np.atleast_3d(curve.kernel_table()).transpose(0, 2, 1)
            key = spend.tobytes() + value.tobytes(), curve.has_steps
            self._number_of_draw[draw] = number = numbers.setdefault(key, len(numbers))
            if number == len(tables):
                owners, slope = np.zeros((2, *spend.shape))
                owners += number * sites + np.arange(len(spend))[:, None]
                is_row = spend < UNREACHED_SPEND
                is_line = is_row[:, 1:] & (not curve.has_steps)
                np.divide(np.diff(value), np.diff(spend), slope[:, :-1], where=is_line)
                rows.append(np.array([owners, spend - spend[:, :1], value, slope])[:, is_row])
                tables.append(np.broadcast_to(owners[:, 0], sites))
        owners, self._surplus, self._value, self._slope = np.concatenate(rows, axis=1)
        # Complex numbers sort by their real part first, so one search serves all the tables.
        self._keys, self._tables = owners + 1j * self._surplus, np.column_stack(tables)
        self._scale = by_site_and_draw([curve.scale for curve in curves], sites)
        self._varies_by_site = bool((self._tables != self._tables[0]).any())

    def corners(self, site: int) -> Any:
        """Return the surplus of each row of a site's tables."""
        if not self._varies_by_site:
            return self._surplus
        return self._surplus[np.isin(self._keys.real, self._tables[site])]

    def _look_up(self, sites: Indices, surplus: Floats) -> tuple[Indices, Floats]:
        """Return the last row that each surplus reaches, and the value there, in each table."""
        row = self._keys.searchsorted(self._tables[sites] + 1j * surplus[:, None], "right") - 1
        return row, self._value[row] + self._slope[row] * (surplus[:, None] - self._surplus[row])

    def gains(self, sites: Indices, surplus: Floats) -> Any:
        return self._scale[sites] * self._look_up(sites, surplus)[1][:, self._number_of_draw]

    def bulges(self, sites: Indices, low: Floats, high: Floats) -> Any:
        """Return the exact bulges, which are at rows within the ranges."""
        (row, left), (last, right) = self._look_up(sites, low), self._look_up(sites, high)
        bulge = np.zeros(left.shape)
        while (within := np.nonzero(row < last))[0].size:
            row[within] += 1
            share = (self._surplus[row[within]] - low[within[0]]) / (high - low)[within[0]]
            chord = left[within] * (1 - share) + right[within] * share
            bulge[within] = np.maximum(bulge[within], self._value[row[within]] - chord)
        return self._scale[sites] * bulge[:, self._number_of_draw]


class DrawnCurve:
    """A kind's curve in each draw. Its methods take a site and a surplus for each row they give."""

    def __init__(self, curves: Sequence[ReturnFunction], sites: int) -> None:
        draws_by_family = defaultdict(list)
        for draw, curve in enumerate(curves):
            draws_by_family[type(curve)].append(draw)
        self._draws, self._parts = len(curves), list[tuple[Indices, _Formulas | _Tables]]()
        for family, draws in draws_by_family.items():
            part = _Formulas if issubclass(family, Formula) else _Tables
            self._parts.append((np.array(draws), part([curves[draw] for draw in draws], sites)))
        self._corners: dict[int, Floats] = {}
        # Whether some draw's curve jumps at its corners, and whether some draw's keeps on rising.
        self.has_steps = any(curve.has_steps for curve in curves)
        self.has_formula = any(
            isinstance(first := curves[draws[0]], Formula)
            and assumptions_of(first).form != Form.FLAT
            for draws in draws_by_family.values()
        )

    def gains(self, sites: Indices, surplus: Floats) -> Floats:
        """Return one animal's gain in each draw."""
        gains = np.empty((len(sites), self._draws))
        for draws, part in self._parts:
            gains[:, draws] = part.gains(sites, surplus)
        return gains

    def bulges(self, sites: Indices, low: Floats, high: Floats) -> Floats:
        """Return a bound on the bulge in each draw, over each range from `low` to `high`."""
        bulges = np.empty((len(sites), self._draws))
        for draws, part in self._parts:
            bulges[:, draws] = part.bulges(sites, low, high)
        return bulges

    def corners_within(self, site: int, low: float, high: float) -> Floats:
        """Return a site's corners that are above `low` and below `high`, in order."""
        if (corners := self._corners.get(site)) is None:
            rows = [part.corners(site) for _, part in self._parts if isinstance(part, _Tables)]
            corners = self._corners[site] = np.unique(np.concatenate([[], *rows]))
        return corners[corners.searchsorted(low, "right") : corners.searchsorted(high)]
