"""Finding damaged chunks, and marking their blocks to be done again."""

from collections import deque
from collections.abc import Mapping

import numpy as np
import xarray as xr

from translocator.execution.executors import Executor
from translocator.execution.progress import Watcher, tracking
from translocator.store.format.block_files import Damage, FinishedBlock
from translocator.store.format.manifest import ROOT, parse_json
from translocator.store.format.metadata import read_metadata
from translocator.store.store import Store, record_key


def damaged_blocks(store: Store, executor: Executor, progress: Watcher) -> dict[int, list[str]]:
    """Check every finished block against its record. Gives the keys that are wrong, by block."""
    damaged, finished = {}, np.flatnonzero(store.recorded())
    with tracking(progress, "Verifying", len(finished)) as advance:

        def receive(block: int, keys: list[str]) -> None:
            if keys:
                damaged[block] = keys
            advance(1)

        executor.run(_damaged_keys, store, map(int, finished), receive)
    return dict(sorted(damaged.items()))


def discard(store: Store, damaged: Mapping[int, list[str]]) -> None:
    """Make damaged blocks read as pending, so that the next run redoes just those."""
    for block, keys in damaged.items():
        for key in (record_key(block), store.key(store.contents.marker, block), *keys):
            store.storage.delete(key)


def _damaged_keys(store: Store, block: int) -> list[str]:
    try:
        finished = FinishedBlock.read(store, block)
    except Damage as damage:
        return [damage.value]
    keys = {}
    for name in store.contents.variables:
        try:
            deque(finished.chunks(name), maxlen=0)
        except Damage as damage:
            keys[damage.value] = True
    return list(keys)


def intact_metadata(store: Store) -> xr.Dataset | None:
    """The axes and attributes, or None if they or any array's metadata are damaged or missing."""
    if not all(parse_json(store.storage.read(f"{name}/{ROOT}")) for name in store.contents.arrays):
        return None
    found = read_metadata(store.storage, store.manifest)
    return None if isinstance(found, str) else found
