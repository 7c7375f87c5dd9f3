"""Cutting a grid into blocks, and those into chunks.

A block is one task, and one file of each variable. A chunk is the least that a reader can take
from such a file.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from translocator.model.parameters import Mask

Shape = tuple[int, ...]
Region = tuple[slice, ...]

# Blocks grow until a store's files are within a cluster's usual quota, with room for its folders.
MOST_FILES = 450_000
_LARGEST_BLOCK = 1 << 26
# Chunks shrink until any plane lies in this share of the cells, or in this many.
_SHARE_FOR_A_PLANE, _CELLS_FOR_A_PLANE = 0.02, 1 << 24


@dataclass(frozen=True)
class Blocks:
    """Blocks are numbered in row-major order. Nothing here grows with their number."""

    shape: Shape
    lengths: Shape
    # Each divides the block's length.
    chunk: Shape

    @classmethod
    def planned(cls, shape: Shape, piece: Shape, files_each: int, most_cells: int | None) -> Self:
        """The layout for a job that is best computed in regions shaped like `piece`."""
        chunk = _thinned(shape, piece)
        unit = _in_whole_chunks(piece, chunk)
        if most_cells is not None:
            fits = math.prod(unit) <= most_cells
            within = tuple(p // c * c for p, c in zip(piece, chunk, strict=True))
            return cls(shape, unit if fits else within, chunk)
        for lengths in growing(shape, unit, _LARGEST_BLOCK):
            if (blocks := cls(shape, lengths, chunk)).count * files_each <= MOST_FILES:
                break
        return blocks

    @property
    def grid(self) -> Shape:
        return tuple(-(-size // own) for size, own in zip(self.shape, self.lengths, strict=True))

    @property
    def chunk_grid(self) -> Shape:
        """The chunks in a block, along each axis."""
        return tuple(own // chunk for own, chunk in zip(self.lengths, self.chunk, strict=True))

    @property
    def is_sharded(self) -> bool:
        return self.chunk != self.lengths

    @property
    def count(self) -> int:
        return math.prod(self.grid)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def position(self, block: int) -> Shape:
        return tuple(map(int, np.unravel_index(block, self.grid)))

    def region(self, block: int) -> Region:
        corners = zip(self.position(block), self.lengths, self.shape, strict=True)
        return tuple(slice(i * own, min((i + 1) * own, size)) for i, own, size in corners)

    def pieces(self, block: int, piece: Shape) -> Iterator[Region]:
        """The parts of a block to compute one at a time: whole chunks, shaped about as `piece`."""
        unit = _in_whole_chunks(piece, self.chunk)
        cuts = (
            [slice(i, min(i + step, part.stop)) for i in range(part.start, part.stop, step)]
            for part, step in zip(self.region(block), unit, strict=True)
        )
        return product(*cuts)

    def cells_in(self, marked: Mask) -> int:
        """How many cells the marked blocks hold."""
        cells: Any = marked.reshape(self.grid)
        for size, own in reversed(list(zip(self.shape, self.lengths, strict=True))):
            short = math.ceil(size / own) * own - size
            cells = cells.sum(-1) * own - cells[..., -1] * np.int64(short)
        return int(cells)


def flat_index(position: Shape, grid: Shape) -> int:
    """In row-major order."""
    index = 0
    for own, size in zip(position, grid, strict=True):
        index = index * size + own
    return index


def growing(shape: Shape, unit: Shape, most_cells: int) -> Iterator[Shape]:
    """`unit`, and then ever larger multiples of it, each grown along its shortest side."""
    lengths = list(unit)
    while True:
        yield tuple(lengths)
        cells = math.prod(lengths)
        may_grow = (
            axis
            for axis, own in enumerate(lengths)
            if own < shape[axis] and cells // own * (own + unit[axis]) <= most_cells
        )
        if (axis := min(may_grow, key=lengths.__getitem__, default=None)) is None:
            return
        lengths[axis] += unit[axis]


def _in_whole_chunks(piece: Shape, chunk: Shape) -> Shape:
    return tuple(max((2 * p + c) // (2 * c), 1) * c for p, c in zip(piece, chunk, strict=True))


def _thinned(shape: Shape, piece: Shape) -> Shape:
    """A chunk within `piece`, thin enough that a plane along any two axes is cheap to read."""
    chunk = list(piece)
    most = max(_SHARE_FOR_A_PLANE, _CELLS_FOR_A_PLANE / math.prod(shape))
    for plane in combinations(range(len(shape)), 2):
        across = [axis for axis in range(len(shape)) if axis not in plane]
        while math.prod(chunk[axis] / shape[axis] for axis in across) > most:
            thick = [axis for axis in across if chunk[axis] > 1]
            if not thick:
                break
            axis = max(thick, key=lambda axis: chunk[axis] / shape[axis])
            chunk[axis] = even_length(shape[axis], chunk[axis] - 1)
    return tuple(chunk)


def even_length(size: int, most: int) -> int:
    """The length, up to `most`, that leaves the last part of an axis least empty."""
    return -(-size // -(-size // max(most, 1)))


def squarish(sizes: Mapping[str, int], cells: int) -> dict[str, int]:
    """Lengths that are as equal as the axes allow, for a region of up to `cells`."""
    lengths = {}
    shortest_first = sorted(sizes, key=lambda name: (sizes[name], name))
    for done, name in enumerate(shortest_first):
        lengths[name] = even_length(sizes[name], int(cells ** (1 / (len(sizes) - done)) + 1e-9))
        cells //= lengths[name]
    return lengths
