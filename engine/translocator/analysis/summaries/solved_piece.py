"""A piece of solved cells, laid out for the kernels that add them up.

A *line* is the cells that differ on just one axis, and the kernels' *rows* are the lines along one
of them. A *run* is a stretch of one row that has one strategy. A *table* divides the cells into
groups, by their *labels* on some of the axes.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.analysis.summaries.tallies import Counts, distinct_rows
from translocator.kernels.summaries import moment_sums, strategy_counts
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes


class Labels(NamedTuple):
    """The label of each of a piece's points on one axis, and how many the whole axis has."""

    of_points: Codes
    in_all: int


class _Groups(NamedTuple):
    """The groups of a table that a piece touches, as the kernels take them."""

    of_rows: Codes
    of_columns: Codes
    column_stops: Codes
    # Each group's number in the whole table. These rise.
    numbers: Codes


class Piece:
    """The arrays of some cells, which have one shape. Arguments and results use its order of axes.

    `order` lists the axes from the slowest in memory to the fastest. `strategy` is three arrays of
    whole numbers that together tell strategies apart, of which the last is the regime.
    """

    def __init__(
        self, numbers: Arrays, strategy: Sequence[NDArray[Any]], order: Sequence[int]
    ) -> None:
        self.shape = next(iter(numbers.values())).shape
        # A row should be long, so axes of one point go first.
        self.order = sorted(order, key=lambda axis: self.shape[axis] > 1)
        self._numbers = {
            name: self._laid_out(array, np.int32 if array.dtype == np.int32 else np.float64)
            for name, array in numbers.items()
        }
        self._strategy = list(map(self._laid_out, strategy, (np.int32, np.int32, np.int8)))
        # Runs are sought along a far longer axis than the last, if there is one, to have fewer.
        longest, last = max(self.order, key=self.shape.__getitem__), self.order[-1]
        along = longest if self.shape[longest] >= 4 * self.shape[last] else last
        self._order_of_runs = sorted(self.order, key=lambda axis: axis == along)

    def _laid_out(self, array: NDArray[Any], dtype: Any) -> NDArray[Any]:
        return np.require(array.transpose(self.order), dtype, ["C", "W"])

    def _along(self, array: NDArray[Any], axis: int, order: list[int]) -> NDArray[Any]:
        """Return an array that lies in this `order` with three axes, of which `axis` is second."""
        before = math.prod(self.shape[a] for a in order[: order.index(axis)])
        return array.reshape(before, self.shape[axis], -1)

    def on_lines(self, axis: int, positions: Codes) -> "Piece":
        """Return a piece with a row for each line along `axis`, at `positions` on the others."""
        lengths = [self.shape[a] for a in self.order]
        steps = np.cumprod([1, *lengths[:0:-1]])[::-1][np.argsort(self.order)]
        firsts = np.delete(steps, axis) @ positions
        cells = firsts[:, None] + steps[axis] * np.arange(self.shape[axis])
        numbers = {name: array.take(cells) for name, array in self._numbers.items()}
        return Piece(numbers, [array.take(cells) for array in self._strategy], (0, 1))

    def lacking(self, name: str) -> int:
        """Return how many cells lack a number, which shows as NaN or as a count of -1."""
        numbers = self._numbers[name]
        return 0 if numbers.min() >= 0 else int(np.count_nonzero(~(numbers >= 0)))

    def line_moments(self, name: str, axis: int) -> tuple[Floats, Floats]:
        """Return the mean and the squared deviations of each line. `axis` keeps a length of 1."""
        numbers = self._along(self._numbers[name], axis, self.order)
        means, squares = np.empty((2, numbers.shape[0], numbers.shape[2]))
        moment_sums.moments_of_lines(numbers, means, squares)
        shape, back = (
            [1 if a == axis else self.shape[a] for a in self.order],
            np.argsort(self.order),
        )
        return means.reshape(shape).transpose(back), squares.reshape(shape).transpose(back)

    def group_moments(self, name: str, labels: Mapping[int, Labels]) -> tuple[Codes, Floats]:
        """Return the groups of a table that have a number which is not NaN, and their moments."""
        groups = self._groups(labels, self.order)
        numbers = self._numbers[name].astype(np.float64, copy=False)
        numbers = numbers.reshape(len(groups.of_rows), -1)
        moments = np.zeros((len(groups.numbers), moment_sums.MOST + 2))
        moment_sums.moments_of_groups(numbers, *groups[:3], moments)
        has_numbers = moments[:, moment_sums.COUNT] > 0
        return groups.numbers[has_numbers], moments[has_numbers, :-1]

    def _groups(self, labels: Mapping[int, Labels], order: list[int]) -> _Groups:
        """Return the groups of a table that has one for each combination of these labels.

        The rows run along the last axis in `order`.
        """
        *row_axes, column_axis = order
        columns = self.shape[column_axis]
        of_rows = np.zeros([self.shape[axis] for axis in row_axes], np.int64)
        of_columns, stride = np.zeros(columns, np.int64), 1
        used = {axis: np.unique(labels[axis].of_points, return_inverse=True) for axis in labels}
        for axis, (distinct, places) in reversed(used.items()):
            if axis == column_axis:
                of_columns += stride * places
            else:
                of_rows += (stride * places).reshape(-1, *[1] * row_axes[::-1].index(axis))
            stride *= len(distinct)
        stops = np.append(np.flatnonzero(np.diff(of_columns)) + 1, columns)
        column_stops = np.repeat(stops, np.diff(stops, prepend=0))
        numbers = group_numbers({a: Labels(used[a][0], labels[a].in_all) for a in labels})
        return _Groups(of_rows.ravel(), of_columns, column_stops, numbers)

    @cached_property
    def _runs(self) -> "_Runs":
        return _Runs([self._along(a, self._order_of_runs[-1], self.order) for a in self._strategy])

    @property
    def strategies(self) -> Codes:
        """The distinct strategies, in order, each as a row of its three numbers."""
        return self._runs.strategies

    def counts(self, labels: Mapping[int, Labels]) -> Counts:
        """Return the cells of each of the `strategies` in each group of a table."""
        runs = self._runs
        if all(np.ptp(of_points) == 0 for of_points, _ in labels.values()):
            # The whole piece lies in one group.
            group = group_numbers({a: Labels(p[:1], count) for a, (p, count) in labels.items()})
            return Counts(np.arange(len(runs.cells)), group.repeat(len(runs.cells)), runs.cells)
        groups = self._groups(labels, self._order_of_runs)
        size = len(groups.numbers)
        counted = np.empty((3, min(size * len(runs.strategies), math.prod(self.shape))), np.int64)
        tally = np.zeros(-(-size // strategy_counts.PAGE) * strategy_counts.PAGE, np.int64)
        is_touched = np.zeros(len(tally) // strategy_counts.PAGE, bool)
        written = strategy_counts.count_in_groups(
            runs.by_strategy, runs.stops, *groups[:3], tally, is_touched, counted
        )
        strategy, group, cells = counted[:, :written]
        return Counts(strategy, groups.numbers[group], cells.copy())

    def matches(self, axis: int) -> int:
        """Return how many ordered pairs of cells on one line along `axis` have one strategy."""
        tally, seen = np.zeros(len(self.strategies), np.int64), np.empty(self.shape[axis], np.int32)
        strategies = self._along(self._runs.of_cells, axis, self._order_of_runs)
        return strategy_counts.count_matches(strategies, tally, seen)


def group_numbers(labels: Mapping[int, Labels]) -> Codes:
    """Return the number in a table of each combination of some labels, in row-major order."""
    numbers = np.zeros(1, np.int64)
    for of_points, count in labels.values():
        numbers = (count * numbers[:, None] + of_points).ravel()
    return numbers


class _Runs:
    """The runs of a piece, given its three arrays of strategy with the rows along their middle."""

    def __init__(self, arrays: Sequence[NDArray[Any]]) -> None:
        n, k, regime = arrays
        self._columns = n.shape[1]
        factors = np.array([int(k.max()) + 2, 1]) * len(Regime)
        runs, keys = np.empty((n.size, 3), np.int32), np.empty(n.size, np.int64)
        scratch = np.empty((2, max(n.shape[1:])), np.int32)
        count = strategy_counts.find_runs(n, k, regime, factors, runs, keys, scratch)
        self._runs, keys = runs[:count], keys[:count]
        if keys.max() < max(n.size, 1 << 16):  # The keys can then be numbered without sorting.
            runs_by_key = np.bincount(keys)
            distinct = np.flatnonzero(runs_by_key)
            numbers, run_counts = ((runs_by_key > 0).cumsum() - 1)[keys], runs_by_key[distinct]
        else:
            distinct, numbers, run_counts = np.unique(keys, return_inverse=True, return_counts=True)
        self._numbers = numbers.astype(np.int32)
        males, rest = np.divmod(distinct, factors[0])
        self.strategies = np.column_stack([males - 1, rest // factors[1] - 1, rest % factors[1]])
        # The runs in order of strategy, where each strategy's end, and how many cells it has.
        self.by_strategy, self.stops = (
            np.empty((count, 3), np.int32),
            run_counts.cumsum() - run_counts,
        )
        self.cells = np.zeros(len(distinct), np.int64)
        strategy_counts.sort_runs(
            self._runs, self._numbers, self.stops, self.by_strategy, self.cells
        )

    @cached_property
    def of_cells(self) -> NDArray[np.int32]:
        """The number of each cell's strategy, by row and column."""
        numbers = np.empty((self.cells.sum() // self._columns, self._columns), np.int32)
        strategy_counts.spell_out(self._runs, self._numbers, numbers)
        return numbers


def strategy_arrays(results: Arrays) -> tuple[list[NDArray[Any]], Codes | None]:
    """Return the three arrays that tell a `Piece` its strategies, and any sets of sites.

    For a programme, the first array is the place of each cell's set among the sorted sets, which
    are rows of flags. A cell that xarray has masked counts as pending.
    """
    sets = None
    if "moved" in results:
        is_used = (results["moved"] > 0).any(-1)
        sets, places = distinct_rows(is_used.reshape(-1, is_used.shape[-1]).astype(np.int64))
        n = places.reshape(is_used.shape[:-1])
        k, has_plan = np.zeros_like(n), (results["moved"] >= 0).all((-2, -1))
        regime = np.where(is_used.any(-1), Regime.mixed, Regime.nothing)
        stated = _whole(
            results.get("regime", np.where(has_plan, 0, Regime.pending)), Regime.pending
        )
        return [n, k, np.where(stated < Regime.infeasible, regime, stated)], sets
    n, k = (_whole(results[name], -1) for name in ("n_males", "n_females"))
    if "regime" in results:
        return [n, k, _whole(results["regime"], Regime.pending)], sets
    with_males = np.where(k > 0, Regime.mixed, Regime.males_only)
    regime = np.where(n > 0, with_males, np.where(k > 0, Regime.females_only, Regime.nothing))
    return [n, k, np.where((n < 0) | (k < 0), Regime.pending, regime)], sets


def _whole(numbers: NDArray[Any], missing: int) -> NDArray[Any]:
    """Return whole numbers with `missing` in place of any NaN."""
    return np.nan_to_num(numbers, nan=missing) if numbers.dtype.kind == "f" else numbers
