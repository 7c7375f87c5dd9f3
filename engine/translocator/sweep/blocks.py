"""Cutting a study's grid into blocks. A block is one task, and one chunk of each variable."""

import math
from dataclasses import dataclass

import numpy as np

from translocator.kernels.layout import SHORTEST_ROW
from translocator.model.scenario import Scenario
from translocator.solver.batches import row_parameters
from translocator.sweep.study import Study, crossed, scenario_of

# A tenth of a second or more of work, and chunks of a megabyte or more.
_CELLS_IN_ROWS = 1 << 19
_CELLS_ALONE = 1 << 17
_FEWEST_CELLS = 1 << 13
# A small study is still cut up, so that it is shared out and shows progress.
_FEWEST_BLOCKS = 16
# Long rows of φ solve fastest, but a slice across them has to read their whole length.
_ROW_IN_PLANE, _ROW_IN_CUBE = 2048, 256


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

    def position(self, block: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(block, self.grid)))

    def region(self, block: int) -> tuple[slice, ...]:
        corners = zip(self.position(block), self.chunks, self.shape, strict=True)
        return tuple(slice(i * chunk, min((i + 1) * chunk, size)) for i, chunk, size in corners)


def plan_blocks(study: Study) -> Blocks:
    """Depends on the study alone, so that every machine and worker count agrees."""
    sizes = study.sizes
    scenario = scenario_of(study)
    rows = [name for name in row_parameters(scenario) if sizes.get(name, 0) >= SHORTEST_ROW]
    is_quick = rows and scenario.split == "equal" and "margin" not in scenario.extras
    most = _CELLS_IN_ROWS if is_quick else _CELLS_ALONE
    room = study.block_cells or min(max(study.cells // _FEWEST_BLOCKS, _FEWEST_CELLS), most)
    chunks = {}
    for name in sorted(rows)[:1]:
        longest = _ROW_IN_PLANE if len(sizes) <= 2 else _ROW_IN_CUBE
        others = study.cells // sizes[name]
        chunks[name] = _even(sizes[name], min(max(longest, room // others), room))
        room //= chunks[name]
    rest = sorted(sizes.keys() - chunks.keys(), key=lambda name: (sizes[name], name))
    for done, name in enumerate(rest):
        chunks[name] = _even(sizes[name], int(room ** (1 / (len(rest) - done)) + 1e-9))
        room //= chunks[name]
    return Blocks(tuple(sizes.values()), tuple(chunks[name] for name in sizes))


def _even(size: int, most: int) -> int:
    """The chunk length, up to `most`, that leaves the last chunk least empty."""
    return -(-size // -(-size // max(most, 1)))


def scenario_in(study: Study, region: tuple[slice, ...]) -> Scenario:
    """The scenario of a part of the grid, as NumPy arrays."""
    axes = {name: axis[part] for (name, axis), part in zip(study.axes.items(), region, strict=True)}
    return scenario_of(study).with_values(crossed(axes))
