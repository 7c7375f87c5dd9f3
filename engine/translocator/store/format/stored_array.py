"""A stored variable as a lazy array, which reads only the chunks it needs and checks each.

A store's grid is cut into blocks, each with one file for a variable, and a file holds one or more
chunks. A finished block has a *record*, which lists the checksums of its chunks.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.model.parameters import Mask
from translocator.store.format import chunks
from translocator.store.format.block_files import FinishedBlock
from translocator.store.format.blocks import Shape, flat_index
from translocator.store.store import Store

_REQUESTS_AT_ONCE = 8
_CACHED_RECORDS = 2048


class _Run(NamedTuple):
    """The requested points of one axis that lie in one chunk."""

    # The chunk's index along this axis, counted from the first chunk of its block.
    chunk: int
    # Where the points lie in the chunk, and where they go in the result.
    source: slice
    target: slice


class OpenStore:
    """A store, and which of its blocks were finished when it was opened.

    All other blocks read as missing values. `block(number)` returns a `FinishedBlock`.
    """

    def __init__(self, store: Store, finished: Mask) -> None:
        self.store, self.finished = store, finished
        # Records are cached, since every variable and every task that touches a block needs one.
        self.block = lru_cache(_CACHED_RECORDS)(partial(FinishedBlock.read, store))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the cache of records, which each worker builds for itself."""
        return OpenStore, (self.store, self.finished)


@dataclass(frozen=True, eq=False)
class StoredArray:
    """The variable `name` of an open store, with as much of NumPy's interface as Dask needs."""

    opened: OpenStore
    name: str

    @property
    def store(self) -> Store:
        return self.opened.store

    @property
    def shape(self) -> Shape:
        return self.store.blocks.shape + self.store.contents.inner_shape(self.name)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.store.contents.variables[self.name].dtype)

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """Read the values that an index selects.

        `key` holds what Dask merges into a read: slices, whole numbers and None for a new axis.
        Each index into the grid is split into a rising range of cells to read, and an index that is
        then applied to what was read, to reverse an axis or to pick from it.
        """
        blocks = self.store.blocks
        cells: list[range] = []
        after_read: list[Any] = []
        for part in key:
            # New axes and the dimensions within a cell do not affect which cells are read.
            if part is None or len(cells) == len(blocks.shape):
                after_read.append(part)
                continue
            axis = range(blocks.shape[len(cells)])
            if isinstance(part, slice):
                cells.append(axis[part] if (part.step or 1) > 0 else axis[part][::-1])
                after_read.append(slice(None, None, 1 if (part.step or 1) > 0 else -1))
            else:
                points = np.asarray(part) % len(axis)
                cells.append(axis[points.min() : points.max() + 1])
                after_read.append(points - points.min())
        cells += map(range, blocks.shape[len(cells) :])
        return self._read(cells)[(*after_read, ...)]

    def _read(self, cells: list[range]) -> NDArray[Any]:
        """Return the values of the cells that are given by a rising range along each axis."""
        store, blocks = self.store, self.store.blocks
        variable, inner = store.contents.variables[self.name], store.contents.inner_shape(self.name)
        values = np.full((*map(len, cells), *inner), variable.missing, self.dtype)

        def fill(block_runs: tuple[tuple[int, list[_Run]], ...]) -> None:
            """Copy one block's share into `values`, given its position and runs on each axis."""
            block = flat_index(tuple(position for position, _ in block_runs), blocks.grid)
            if not self.opened.finished[block]:
                return
            runs_by_place = {
                flat_index(tuple(run.chunk for run in runs), grid): runs
                for runs in product(*(axis_runs for _, axis_runs in block_runs))
            }
            for place, stored in self.opened.block(block).chunks(self.name, list(runs_by_place)):
                chunk_values = chunks.decoded(variable, stored, blocks.chunk + inner)
                source = chunk_values[tuple(run.source for run in runs_by_place[place])]
                values[tuple(run.target for run in runs_by_place[place])] = source

        grid = blocks.chunk_grid
        touched = product(*map(_runs_by_block, cells, blocks.chunk, grid))
        if store.storage.is_remote:
            with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
                list(pool.map(fill, touched))
        else:
            list(map(fill, touched))
        return values


def _runs_by_block(
    points: range, chunk_length: int, chunks_in_block: int
) -> list[tuple[int, list[_Run]]]:
    """Split the points of one axis into a run for each chunk, and group the runs by block.

    Return the position along the axis, and the runs, of each block that holds any of the points.
    """
    runs, done = [], 0
    while done < len(points):
        chunk, first = divmod(points[done], chunk_length)
        count = min(len(range(first, chunk_length, points.step)), len(points) - done)
        source = slice(first, first + (count - 1) * points.step + 1, points.step)
        runs.append(
            (
                chunk // chunks_in_block,
                _Run(chunk % chunks_in_block, source, slice(done, done + count)),
            )
        )
        done += count
    by_block = groupby(runs, key=lambda pair: pair[0])
    return [(position, [run for _, run in pairs]) for position, pairs in by_block]
