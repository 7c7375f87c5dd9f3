"""What a run will cost, from solving a few samples of it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from translocator.solver.optimum import solve_arrays
from translocator.sweep import layout
from translocator.sweep.blocks import Blocks, scenario_in
from translocator.sweep.study import Study

_SAMPLED_BLOCKS = 6
_SECONDS_FOR_A_SAMPLE = 0.05


@dataclass(frozen=True)
class Estimate:
    core_seconds: float
    disk_bytes: float


def estimate(study: Study, blocks: Blocks) -> Estimate:
    """Solve and compress parts of blocks from all over the grid. Nothing is written."""
    _sample(study, tuple(slice(0, 1) for _ in blocks.shape))  # Loads the kernels.
    chosen = np.random.default_rng(0).choice(
        blocks.count, min(_SAMPLED_BLOCKS, blocks.count), False
    )
    seconds, size = np.mean([_rates(study, blocks.region(int(block))) for block in chosen], axis=0)
    return Estimate(seconds * study.cells, size * study.cells)


def _rates(study: Study, region: tuple[slice, ...]) -> tuple[float, float]:
    """Seconds and bytes for each cell, from a corner of the region that grows until it is slow."""
    whole = [part.stop - part.start for part in region]
    cells = 64
    while True:
        lengths: list[int] = []
        for length in whole:
            lengths.append(max(min(length, cells // math.prod(lengths)), 1))
        corner = tuple(slice(p.start, p.start + n) for p, n in zip(region, lengths, strict=True))
        seconds, size = _sample(study, corner)
        if seconds > _SECONDS_FOR_A_SAMPLE or lengths == whole:
            return seconds / math.prod(lengths), size / math.prod(lengths)
        cells *= 8


def _sample(study: Study, region: tuple[slice, ...]) -> tuple[float, int]:
    start = time.perf_counter()
    found = solve_arrays(scenario_in(study, region))
    size = sum(len(layout.encode(n, found[n], found[n].shape)) for n in study.variables)
    return time.perf_counter() - start, size
