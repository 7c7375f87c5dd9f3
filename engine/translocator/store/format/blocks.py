"""Cutting a grid of cells into blocks, and the blocks into chunks.

A *block* is one task, and one file of each variable. A *chunk* is the least that a reader can take
from such a file. A *piece* is a region that a job is best computed in, and a block is one or more
pieces. A *plane* is a slice of the grid along two axes, which is what a figure reads.

`-(-a // b)` is a / b rounded up.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from translocator.model.parameters import Mask

Shape = tuple[int, ...]
# A box of cells, as a slice along each axis of the grid.
Region = tuple[slice, ...]

# Blocks grow until a store's files are within a cluster's usual quota, with room for its folders.
MOST_FILES = 450_000
_MOST_CELLS_IN_BLOCK = 1 << 26
# Chunks shrink until those that any plane touches hold at most this share of the grid's cells, or
# at most this many cells.
_SHARE_FOR_A_PLANE, _CELLS_FOR_A_PLANE = 0.02, 1 << 24


@dataclass(frozen=True)
class Blocks:
    """The division of a grid into blocks and chunks.

    Blocks are numbered in row-major order. They are never listed, so this record stays small
    however many there are.
    """

    # The cells along each axis of the whole grid.
    shape: Shape
    # The cells along each axis of a block. Blocks at the grid's edge may be shorter.
    lengths: Shape
    # The cells along each axis of a chunk. Each of these divides the block's length.
    chunk: Shape

    @classmethod
    def planned(
        cls, shape: Shape, piece: Shape, files_per_block: int, most_cells: int | None
    ) -> Self:
        """Choose the layout for a grid that is best computed in regions shaped like `piece`.

        `most_cells` is the user's limit on the size of a block. With a limit, a block is about one
        piece. Without one, blocks grow until the store has at most `MOST_FILES` files, or they can
        grow no more.
        """
        chunk = _thin_chunk(shape, piece)
        unit = _rounded_to_chunks(piece, chunk)
        if most_cells is not None:
            fits = math.prod(unit) <= most_cells
            rounded_down = tuple(p // c * c for p, c in zip(piece, chunk, strict=True))
            return cls(shape, unit if fits else rounded_down, chunk)
        for lengths in growing_shapes(shape, unit, _MOST_CELLS_IN_BLOCK):
            if (blocks := cls(shape, lengths, chunk)).count * files_per_block <= MOST_FILES:
                break
        return blocks

    @property
    def grid(self) -> Shape:
        """The number of blocks along each axis."""
        return tuple(
            -(-size // length) for size, length in zip(self.shape, self.lengths, strict=True)
        )

    @property
    def chunk_grid(self) -> Shape:
        """The number of chunks along each axis of one block."""
        return tuple(
            length // chunk for length, chunk in zip(self.lengths, self.chunk, strict=True)
        )

    @property
    def is_sharded(self) -> bool:
        """Whether a block's file holds several chunks, and so is a Zarr shard."""
        return self.chunk != self.lengths

    @property
    def count(self) -> int:
        """The number of blocks."""
        return math.prod(self.grid)

    @property
    def cells(self) -> int:
        """The number of cells in the whole grid."""
        return math.prod(self.shape)

    def position(self, block: int) -> Shape:
        """Return a block's index along each axis of the grid of blocks."""
        return tuple(map(int, np.unravel_index(block, self.grid)))

    def region(self, block: int) -> Region:
        """Return the cells that a block covers, clipped to the edge of the grid."""
        by_axis = zip(self.position(block), self.lengths, self.shape, strict=True)
        return tuple(slice(i * length, min((i + 1) * length, size)) for i, length, size in by_axis)

    def pieces(self, block: int, piece: Shape) -> Iterator[Region]:
        """Return the regions of a block to compute one at a time.

        Each is made of whole chunks, and is as near to the shape `piece` as that allows.
        """
        unit = _rounded_to_chunks(piece, self.chunk)
        slices_by_axis = (
            [slice(i, min(i + step, part.stop)) for i in range(part.start, part.stop, step)]
            for part, step in zip(self.region(block), unit, strict=True)
        )
        return product(*slices_by_axis)

    def cells_in(self, marked: Mask) -> int:
        """Return how many cells lie in the marked blocks. `marked` has a flag for each block."""
        cells: Any = marked.reshape(self.grid)
        # Sum out one axis at a time. The last block along each axis overhangs the grid's edge.
        for size, length in reversed(list(zip(self.shape, self.lengths, strict=True))):
            overhang = math.ceil(size / length) * length - size
            cells = cells.sum(-1) * length - cells[..., -1] * np.int64(overhang)
        return int(cells)


def flat_index(position: Shape, grid: Shape) -> int:
    """Return the row-major number of a position in a grid of the given shape."""
    index = 0
    for coordinate, size in zip(position, grid, strict=True):
        index = index * size + coordinate
    return index


def growing_shapes(shape: Shape, unit: Shape, most_cells: int) -> Iterator[Shape]:
    """Yield the shape `unit`, and then ever larger shapes that are made of whole units.

    Each step adds one unit along the shortest side that can still grow. A side stops once it spans
    the grid's `shape`, or if the step would give more than `most_cells` cells.
    """
    lengths = list(unit)
    while True:
        yield tuple(lengths)
        cells = math.prod(lengths)
        may_grow = (
            axis
            for axis, length in enumerate(lengths)
            if length < shape[axis] and cells // length * (length + unit[axis]) <= most_cells
        )
        if (axis := min(may_grow, key=lengths.__getitem__, default=None)) is None:
            return
        lengths[axis] += unit[axis]


def _rounded_to_chunks(piece: Shape, chunk: Shape) -> Shape:
    """Round each length of `piece` to the nearest whole number of chunks, but at least one."""
    return tuple(max((2 * p + c) // (2 * c), 1) * c for p, c in zip(piece, chunk, strict=True))


def _thin_chunk(shape: Shape, piece: Shape) -> Shape:
    """Return a chunk shape within `piece`, thin enough that any plane is cheap to read.

    Reading a plane reads every chunk that it touches. The share of the grid that this costs is the
    product of chunk length / axis length over the other axes. So the relatively thickest of those
    axes is shortened until the share is small enough, or the chunk is one cell thick.
    """
    chunk = list(piece)
    most_share = max(_SHARE_FOR_A_PLANE, _CELLS_FOR_A_PLANE / math.prod(shape))
    for plane in combinations(range(len(shape)), 2):
        across = [axis for axis in range(len(shape)) if axis not in plane]
        while math.prod(chunk[axis] / shape[axis] for axis in across) > most_share:
            thick = [axis for axis in across if chunk[axis] > 1]
            if not thick:
                break
            axis = max(thick, key=lambda axis: chunk[axis] / shape[axis])
            chunk[axis] = even_length(shape[axis], chunk[axis] - 1)
    return tuple(chunk)


def even_length(size: int, most: int) -> int:
    """Return the length, up to `most`, that cuts an axis into the fewest and most even parts.

    For example, 10 cells with `most` = 8 give 5, and not parts of 8 and 2.
    """
    return -(-size // -(-size // max(most, 1)))


def squarish(sizes: Mapping[str, int], cells: int) -> dict[str, int]:
    """Return the lengths of a region of up to `cells` cells, as equal as the axes allow.

    `sizes` holds the length of each axis. Short axes are settled first, so that the longer ones can
    use what they leave.
    """
    lengths = {}
    shortest_first = sorted(sizes, key=lambda name: (sizes[name], name))
    for done, name in enumerate(shortest_first):
        # The 1e-9 keeps an exact root, such as that of 1000 ** (1 / 3), from rounding down.
        lengths[name] = even_length(sizes[name], int(cells ** (1 / (len(sizes) - done)) + 1e-9))
        cells //= lengths[name]
    return lengths
