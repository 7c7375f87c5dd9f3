"""Finding where the optimal strategy changes, by bisection on the solver itself."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Brackets:
    """Intervals with a different strategy at each end. `line` says which line each lies on."""

    line: Integers
    start: Floats
    end: Floats
    at_start: Codes
    at_end: Codes

    def where(self, keep: Mask | Integers) -> "Brackets":
        return Brackets(*(getattr(self, field.name)[keep] for field in fields(self)))


def narrow(
    brackets: Brackets, codes_at: Callable[[Integers, Floats], Codes], halvings: int
) -> Brackets:
    """Halve each bracket repeatedly. Where a third strategy wins the middle, both halves go on."""
    for _ in range(halvings if len(brackets.line) else 0):
        middle = 0.5 * (brackets.start + brackets.end)
        found = codes_at(brackets.line, middle)
        halves = Brackets(
            np.repeat(brackets.line, 2),
            np.column_stack([brackets.start, middle]).ravel(),
            np.column_stack([middle, brackets.end]).ravel(),
            np.column_stack([brackets.at_start, found]).ravel(),
            np.column_stack([found, brackets.at_end]).ravel(),
        )
        brackets = halves.where(halves.at_start != halves.at_end)
    return brackets
