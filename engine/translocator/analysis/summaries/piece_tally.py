"""Adding up one piece of solved cells into the tables of a summary.

`table_plan.py` says which tables there are, and `tallies.py` how they are kept. A *line* is the
cells that differ on just one axis.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from translocator.analysis.summaries.solved_piece import Labels, Piece, group_numbers
from translocator.analysis.summaries.table_plan import BY, OVERALL, TablePlan
from translocator.analysis.summaries.tallies import Tally, keys_of
from translocator.kernels.summaries.moment_sums import COUNT, MEAN, MOST, SQUARES
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes
from translocator.store.format.blocks import Region


class PieceTally:
    """The sums of one piece, which lies at `region`, as they are entered table by table.

    Moments are entered under the position of their output among `outputs`. The strategy counts as
    one more output, if the piece `has_strategies`.
    """

    def __init__(
        self,
        plan: TablePlan,
        piece: Piece,
        region: Region,
        outputs: Sequence[str],
        has_strategies: bool,
    ) -> None:
        self._plan, self._piece, self._region = plan, piece, region
        self._outputs, self._has_strategies = outputs, has_strategies
        self._cells = math.prod(piece.shape)
        self._counts: dict[int, tuple[Codes, Codes]] = {}
        self._moments: dict[tuple[int, int], tuple[Codes, Floats]] = {}
        self._lacking = [piece.lacking(name) if plan.variance else 0 for name in outputs]
        # The variance of an output is shared out only if every cell has it.
        self._complete = {i: name for i, name in enumerate(outputs) if not self._lacking[i]}
        self._known_lines: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def tally(self, bins: Mapping[int, Codes], sets: Codes | None, unproven: int) -> Tally:
        """Fill every table, and return the sums.

        `bins` has the bin of each point of the paired axes. `sets` are a programme's sets of sites,
        and `unproven` counts its searches that stopped short.
        """
        plan, axes = self._plan, range(len(self._plan.shape))
        self._count(OVERALL, {})
        self._count(BY, by := self._points(plan.by))
        if "value" in self._outputs:
            self._enter(BY, self._outputs.index("value"), *self._piece.group_moments("value", by))
        for axis in axes if plan.variance else plan.paired:
            self._count(plan.of_axis(axis), self._points([axis]))
        for pair, table in plan.pairs.items():
            self._count(table, {a: Labels(bins[a][self._region[a]], plan.bins(a)) for a in pair})
        if plan.variance:
            for output in self._complete:
                self._add_means(output)
            for axis in axes:
                self._add_lines(axis)
        strategies = self._piece.strategies if self._has_strategies else np.zeros((0, 3), np.int64)
        if sets is not None:
            strategies = np.column_stack([sets[strategies[:, 0]], strategies[:, 2]])
        counts = _joined(self._counts, np.zeros(0, np.int64))
        moments = _joined(self._moments, np.zeros((0, MOST + 1)))
        return Tally(strategies, *counts, *moments, np.array([*self._lacking, unproven], np.int64))

    def _points(self, axes: Iterable[int]) -> dict[int, Labels]:
        """Return the labels that give each point of these axes a group of its own."""
        region, shape = self._region, self._plan.shape
        return {a: Labels(np.arange(region[a].start, region[a].stop), shape[a]) for a in axes}

    def _count(self, table: int, labels: Mapping[int, Labels]) -> None:
        """Enter a table's counts of strategies."""
        if self._has_strategies:
            strategy, group, cells = self._piece.counts(labels)
            self._counts[table] = keys_of(table, strategy, group), cells

    def _enter(self, table: int, output: int, groups: Any, moments: Floats) -> None:
        self._moments[table, output] = keys_of(table, output, np.atleast_1d(groups)), moments

    def _lines(self, output: int, axis: int) -> tuple[Floats, Floats]:
        """Return the mean and the squared deviations of an output on each line along an axis."""
        if (output, axis) not in self._known_lines:
            self._known_lines[output, axis] = self._piece.line_moments(self._outputs[output], axis)
        return self._known_lines[output, axis]

    def _add_means(self, output: int) -> None:
        """Enter an output's overall moments, and its mean at each point of each axis.

        All are worked out from the means of lines, which are far fewer than the cells.
        """
        piece = self._piece
        *others, last = piece.order
        means, squares = self._lines(output, last)
        spread = squares.sum() + piece.shape[last] * np.square(means - means.mean()).sum()
        self._enter(OVERALL, output, 0, _moments(self._cells, means.mean(), spread))
        # The lines along any other axis give the means on the last. Those of a whole axis are
        # needed anyway, and the longest leave least to do.
        whole = [axis for axis in others if self._plan.is_whole(axis) and piece.shape[axis] > 4]
        across = max(whole or others, key=piece.shape.__getitem__, default=None)
        at_points = {last: self._means_on_last(output, across)}
        # Each step takes the means on the slowest axis that is left, and then averages that out.
        means = means.transpose(piece.order)
        for axis in others:
            by_point = means.reshape(piece.shape[axis], -1)
            at_points[axis], means = by_point.mean(1), by_point.mean(0)
        for axis, labels in self._points(at_points).items():
            moments = _moments(self._cells // piece.shape[axis], at_points[axis], 0)
            self._enter(self._plan.of_axis(axis), output, labels.of_points, moments)

    def _means_on_last(self, output: int, across: int | None) -> Floats:
        """Return an output's mean at each point of the piece's last axis, by way of another."""
        piece = self._piece
        if across is None:
            return piece.group_moments(self._outputs[output], self._points([0]))[1][:, MEAN]
        means = self._lines(output, across)[0].transpose(piece.order)
        return np.asarray(means.reshape(-1, piece.shape[piece.order[-1]]).mean(0))

    def _add_lines(self, axis: int) -> None:
        """Enter what the piece holds of the variance along the lines of an axis."""
        plan, piece, table = self._plan, self._piece, self._plan.of_lines(axis)
        length, others = piece.shape[axis], [a for a in range(len(plan.shape)) if a != axis]
        if plan.is_sampled(axis):
            self._add_sampled_lines(axis, others)
        elif plan.is_whole(axis):
            # These lines are settled, so all share one group, which only adds up their squares.
            squares = dict.fromkeys([*self._complete, len(self._outputs)], 0.0)
            for output in self._complete if length > 1 else ():
                squares[output] = self._lines(output, axis)[1].sum()
            if self._has_strategies and length > 1:
                squares[len(self._outputs)] = self._cells - piece.matches(axis) / length
            for output, total in squares.items():
                self._enter(table, output, 0, _moments(self._cells, 0, total))
        else:
            self._count(table, labels := self._points(others))
            for output in self._complete:
                moments = _moments(length, *self._lines(output, axis))
                self._enter(table, output, group_numbers(labels), moments)

    def _add_sampled_lines(self, axis: int, others: list[int]) -> None:
        """Enter the piece's stretch of each sampled line that crosses it."""
        piece, table = self._piece, self._plan.of_lines(axis)
        corner = np.array([self._region[a].start for a in others])
        positions = self._plan.sampled_lines[axis] - corner[:, None]
        is_inside = (positions >= 0) & (positions < np.delete(piece.shape, axis)[:, None])
        if not len(lines := np.flatnonzero(is_inside.all(0))):
            return
        stretches = piece.on_lines(axis, positions[:, lines])
        for output, name in self._complete.items():
            moments = _moments(piece.shape[axis], *stretches.line_moments(name, 1))
            self._enter(table, output, lines, moments)
        if self._has_strategies:
            strategy, group, cells = stretches.counts({0: Labels(lines, positions.shape[1])})
            number_of = {row.tobytes(): number for number, row in enumerate(piece.strategies)}
            numbers = np.array([number_of[row.tobytes()] for row in stretches.strategies])
            self._counts[table] = keys_of(table, numbers[strategy], group), cells


def _moments(count: int, means: Any, squares: Any) -> Floats:
    """Return a row of moments for each mean. The least and the most are not known."""
    moments = np.zeros((np.size(means), MOST + 1))
    moments[:, COUNT], moments[:, MEAN] = count, np.ravel(means)
    moments[:, SQUARES] = np.ravel(squares)
    return moments


def _joined(parts: Mapping[Any, tuple[Codes, Any]], nothing: Any) -> tuple[Codes, Any]:
    """Return the keys of all tables, in order, and their entries, which are like `nothing`."""
    ordered = [(np.zeros(0, np.int64), nothing), *(parts[key] for key in sorted(parts))]
    keys, entries = zip(*ordered, strict=True)
    return np.concatenate(keys), np.concatenate(entries)
