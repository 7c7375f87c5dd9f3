"""Finding where the optimal strategy changes, by bisection on the solver itself."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from translocator.model.parameters import Floats, Mask
from translocator.solver.labels import Arrays

Integers = NDArray[np.int64]
_SPAN = 1 << 21


def strategy_keys(found: Arrays) -> Integers:
    """One number for each (n, k), and for each reason to have no plan."""
    n, k, regime = (np.asarray(found[v], np.int64) for v in ("n_males", "n_females", "regime"))
    return ((n + 1) * _SPAN + k + 1) * 8 + regime


def strategies_of(keys: Integers) -> Arrays:
    """The inverse of `strategy_keys`."""
    n, k = np.divmod(keys // 8, _SPAN)
    return {
        "n_males": (n - 1).astype(np.int32),
        "n_females": (k - 1).astype(np.int32),
        "regime": (keys % 8).astype(np.int8),
    }


@dataclass(frozen=True)
class Brackets:
    """Intervals with a different strategy at each end. `line` says which line each lies on."""

    line: Integers
    start: Floats
    end: Floats
    at_start: Integers
    at_end: Integers

    def where(self, keep: Mask | Integers) -> "Brackets":
        return Brackets(*(getattr(self, field.name)[keep] for field in fields(self)))


def narrow(
    brackets: Brackets, keys_at: Callable[[Integers, Floats], Integers], halvings: int
) -> Brackets:
    """Halve each bracket repeatedly. Where a third strategy wins the middle, both halves go on."""
    for _ in range(halvings if len(brackets.line) else 0):
        middle = 0.5 * (brackets.start + brackets.end)
        found = keys_at(brackets.line, middle)
        halves = Brackets(
            np.repeat(brackets.line, 2),
            np.column_stack([brackets.start, middle]).ravel(),
            np.column_stack([middle, brackets.end]).ravel(),
            np.column_stack([brackets.at_start, found]).ravel(),
            np.column_stack([found, brackets.at_end]).ravel(),
        )
        brackets = halves.where(halves.at_start != halves.at_end)
    return brackets
