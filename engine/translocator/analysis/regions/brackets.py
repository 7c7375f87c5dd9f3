"""Finding where the optimal strategy changes along a line, by bisection on the solver itself.

A *code* is a whole number that names a strategy. A *bracket* is an interval of a line whose two
ends have different codes, so that at least one border lies within it. Many brackets, on many lines,
are narrowed together.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.model.parameters import Mask
from translocator.model.strategies import Codes

Integers = NDArray[np.int64]
# A call of the solver costs as much as some hundreds of cells. So when brackets are few, each is
# cut into more than two parts at a time, to give a call up to about this many cells.
_CELLS_IN_CALL = 1024
_MOST_HALVINGS_AT_ONCE = 4


@dataclass(frozen=True)
class Brackets:
    """Intervals from `start` to `end`, with the differing codes `at_start` and `at_end`.

    Each array has an entry for each interval, and `line` says which line the interval lies on.
    """

    line: Integers
    start: NDArray[Any]
    end: NDArray[Any]
    at_start: Codes
    at_end: Codes

    @classmethod
    def between(cls, line: Integers, along: NDArray[Any], codes: Codes) -> "Brackets":
        """Return a bracket wherever a point's code differs from the next point's on its line.

        The points must be sorted by `line`, and then by their position `along` it.
        """
        i = np.flatnonzero((codes[1:] != codes[:-1]) & (line[1:] == line[:-1]))
        return cls(line[i], along[i], along[i + 1], codes[i], codes[i + 1])

    def where(self, keep: Mask | Integers) -> "Brackets":
        """Return only the brackets that `keep` selects."""
        return Brackets(*(getattr(self, field.name)[keep] for field in fields(self)))


def narrow(
    brackets: Brackets,
    codes_at: Callable[[Integers, NDArray[Any]], Codes],
    halvings: int,
    *,
    is_slow: bool = False,
) -> Brackets:
    """Halve each bracket `halvings` times, and return the parts whose ends still differ.

    `codes_at(line, along)` gives the codes at any points. Where a third strategy wins the middle,
    both halves are kept, so more brackets may come out than went in. Ends that are whole numbers
    stay so, and such a bracket is done once they are neighbours. If the brackets are few, several
    halvings are done in one call of `codes_at`, unless each cell `is_slow` to solve.
    """
    is_whole = brackets.start.dtype.kind == "i"
    while halvings > 0:
        widths = brackets.end - brackets.start
        is_open = widths > 1 if is_whole else widths != 0
        if not is_open.any():
            break
        at_once = np.log2(_CELLS_IN_CALL / np.count_nonzero(is_open))
        at_once = int(np.clip(at_once, 1, min(1 if is_slow else _MOST_HALVINGS_AT_ONCE, halvings)))
        halvings, parts = halvings - at_once, 1 << at_once
        offsets = widths[:, None] * np.arange(1, parts)
        inner = brackets.start[:, None] + (offsets // parts if is_whole else offsets / parts)
        inner_codes = np.repeat(brackets.at_start[:, None], parts - 1, 1)
        lines = np.repeat(brackets.line[is_open], parts - 1)
        inner_codes[is_open] = codes_at(lines, inner[is_open].ravel()).reshape(-1, parts - 1)
        ends = np.column_stack([brackets.start, inner, brackets.end])
        codes = np.column_stack([brackets.at_start, inner_codes, brackets.at_end])
        i, j = np.nonzero(codes[:, 1:] != codes[:, :-1])
        brackets = Brackets(
            brackets.line[i], ends[i, j], ends[i, j + 1], codes[i, j], codes[i, j + 1]
        )
    return brackets
