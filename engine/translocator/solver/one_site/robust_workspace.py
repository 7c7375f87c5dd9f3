"""Allocating the arrays in which the kernels of `kernels/decisions/` work."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions import (
    bills_first_means,
    bills_first_spends,
    envelopes,
    plan_boxes,
    selected_draws,
)
from translocator.kernels.decisions.box_tree import NODE_LENGTH, WAITING_BOX, Tree
from translocator.kernels.vectors.lanes import GROUP, WIDTH
from translocator.model.parameters import Floats

# If the bills are paid first, cells that share a tree keep up to this many rows of means.
_KEPT_MEAN_ROWS = 1 << 16


def new_tree(nodes: int, *, keeps_means: bool) -> Tree:
    """Return an empty tree with room for so many nodes, and for the means of one or of many."""
    quarters, heap = np.empty(nodes * WIDTH, np.int32), np.empty(nodes * WIDTH, WAITING_BOX)
    rows = _KEPT_MEAN_ROWS if keeps_means else bills_first_means.MOST_ROWS
    mean_rows = _aligned(rows, bills_first_means.ROW_LENGTH)
    return Tree(_aligned(nodes, NODE_LENGTH), quarters, heap, mean_rows)


def new_problem(records: NDArray[Any], rows: TableRows, run_length: int) -> selected_draws.Problem:
    """Return work arrays for any criterion. What a criterion does not touch takes no memory."""
    # The spare group keeps rows from lying a power of two apart, where they would crowd the
    # processor's cache.
    room = (-(-run_length // GROUP) + 1) * GROUP
    columns = _aligned(selected_draws.ROWS, 2 * room)
    lines = _aligned(max(envelopes.LINE_ROWS, bills_first_spends.LINE_ROWS), envelopes.BLOCK)
    return selected_draws.Problem(
        records,
        rows,
        run_length,
        pays_bills_first=False,
        criterion=plan_boxes.EXPECTED,
        tail=1.0,
        indices=np.empty(2 * room, np.int64),
        columns=columns,
        column_groups=columns.reshape(len(columns), -1, GROUP),
        lines=lines,
        line_groups=lines.reshape(len(lines), -1, GROUP),
        totals=_aligned(WIDTH, plan_boxes.TOTALS * WIDTH),
        values=_aligned(WIDTH, room),
        ranks=_aligned(WIDTH, room),
        corners=_aligned(WIDTH, room * plan_boxes.CORNERS),
        scratch=np.empty(max(room, 4 * WIDTH)),
    )


def _aligned(*shape: int) -> Floats:
    """Return an empty array that starts at a multiple of 64 bytes, as a line of the cache does."""
    size = math.prod(shape)
    spacious = np.empty(size + 8)
    return spacious[-spacious.ctypes.data // 8 % 8 :][:size].reshape(shape)
