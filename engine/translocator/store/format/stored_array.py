"""A stored variable as an array that reads only the chunks asked for, and checks each."""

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
_RECORDS_KEPT = 2048


class _Run(NamedTuple):
    """The points of one axis that lie in one chunk."""

    chunk: int  # counted from its block's first
    source: slice
    target: slice


class OpenStore:
    """A store with the blocks that were finished when it was opened. Others read as missing."""

    def __init__(self, store: Store, finished: Mask) -> None:
        self.store, self.finished = store, finished
        # Each variable, and each task that touches a block, needs its record.
        self.block = lru_cache(_RECORDS_KEPT)(partial(FinishedBlock.read, store))

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenStore, (self.store, self.finished)


@dataclass(frozen=True, eq=False)
class StoredArray:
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
        """`key` holds what Dask merges into a read: slices, whole numbers and new axes."""
        blocks = self.store.blocks
        cells: list[range] = []
        rest: list[Any] = []
        for part in key:
            if part is None or len(cells) == len(blocks.shape):
                rest.append(part)
                continue
            axis = range(blocks.shape[len(cells)])
            if isinstance(part, slice):
                cells.append(axis[part] if (part.step or 1) > 0 else axis[part][::-1])
                rest.append(slice(None, None, 1 if (part.step or 1) > 0 else -1))
            else:
                points = np.asarray(part) % len(axis)
                cells.append(axis[points.min() : points.max() + 1])
                rest.append(points - points.min())
        cells += map(range, blocks.shape[len(cells) :])
        return self._read(cells)[(*rest, ...)]

    def _read(self, cells: list[range]) -> NDArray[Any]:
        store, blocks = self.store, self.store.blocks
        variable, inner = store.contents.variables[self.name], store.contents.inner_shape(self.name)
        values = np.full((*map(len, cells), *inner), variable.missing, self.dtype)

        def fill(parts: tuple[tuple[int, list[_Run]], ...]) -> None:
            block = flat_index(tuple(position for position, _ in parts), blocks.grid)
            if not self.opened.finished[block]:
                return
            wanted = {
                flat_index(tuple(run.chunk for run in runs), grid): runs
                for runs in product(*(own for _, own in parts))
            }
            for place, stored in self.opened.block(block).chunks(self.name, list(wanted)):
                whole = chunks.decoded(variable, stored, blocks.chunk + inner)
                source = whole[tuple(run.source for run in wanted[place])]
                values[tuple(run.target for run in wanted[place])] = source

        grid = blocks.chunk_grid
        touched = product(*map(_runs, cells, blocks.chunk, grid))
        if store.storage.is_remote:
            with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
                list(pool.map(fill, touched))
        else:
            list(map(fill, touched))
        return values


def _runs(points: range, chunk: int, in_block: int) -> list[tuple[int, list[_Run]]]:
    """For each block along an axis that holds some of the points, its position and its runs."""
    runs, done = [], 0
    while done < len(points):
        number, first = divmod(points[done], chunk)
        count = min(len(range(first, chunk, points.step)), len(points) - done)
        source = slice(first, first + (count - 1) * points.step + 1, points.step)
        runs.append(
            (number // in_block, _Run(number % in_block, source, slice(done, done + count)))
        )
        done += count
    by_block = groupby(runs, key=lambda pair: pair[0])
    return [(position, [run for _, run in own]) for position, own in by_block]
