"""Cutting a grid into blocks. A block is one task, and one chunk of each variable."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.model.parameters import Mask


@dataclass(frozen=True)
class Blocks:
    """Blocks are numbered in row-major order. Nothing here grows with their number."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def count(self) -> int:
        return math.prod(self.grid)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def position(self, block: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(block, self.grid)))

    def region(self, block: int) -> tuple[slice, ...]:
        corners = zip(self.position(block), self.chunks, self.shape, strict=True)
        return tuple(slice(i * chunk, min((i + 1) * chunk, size)) for i, chunk, size in corners)

    def cells_in(self, marked: Mask) -> int:
        """How many cells the marked blocks hold."""
        cells: Any = marked.reshape(self.grid)
        for size, chunk in reversed(list(zip(self.shape, self.chunks, strict=True))):
            short = math.ceil(size / chunk) * chunk - size
            cells = cells.sum(-1) * chunk - cells[..., -1] * np.int64(short)
        return int(cells)


def even_length(size: int, most: int) -> int:
    """The chunk length, up to `most`, that leaves the last chunk least empty."""
    return -(-size // -(-size // max(most, 1)))


def squarish(sizes: Mapping[str, int], cells: int) -> dict[str, int]:
    """Chunk lengths that are as equal as the axes allow, for a block of up to `cells`."""
    lengths = {}
    shortest_first = sorted(sizes, key=lambda name: (sizes[name], name))
    for done, name in enumerate(shortest_first):
        lengths[name] = even_length(sizes[name], int(cells ** (1 / (len(sizes) - done)) + 1e-9))
        cells //= lengths[name]
    return lengths
