"""Finding the damaged files of a store, and marking their blocks to be computed again.

Each finished block has a *record*, which lists the checksum of each of its chunks.
"""

from collections import deque
from collections.abc import Mapping

import numpy as np
import xarray as xr

from translocator.execution.executors import Executor
from translocator.execution.progress import ProgressOption, tracking
from translocator.store.format.block_files import Damage, FinishedBlock
from translocator.store.format.manifest import ROOT, parse_json
from translocator.store.format.metadata import read_metadata
from translocator.store.format.sum_files import RESULT, stored_nodes, unpacked
from translocator.store.store import Store, record_key


def damaged_blocks(
    store: Store, executor: Executor, progress: ProgressOption
) -> dict[int, list[str]]:
    """Check every finished block against its record, and return the damaged keys by block."""
    damaged, finished = {}, np.flatnonzero(store.recorded())
    with tracking(progress, "Verifying", len(finished)) as advance:

        def receive(block: int, keys: list[str]) -> None:
            if keys:
                damaged[block] = keys
            advance(1)

        executor.run(_damaged_keys, store, map(int, finished), receive)
    return dict(sorted(damaged.items()))


def discard(store: Store, damaged: Mapping[int, list[str]]) -> None:
    """Make damaged blocks read as pending, so that the next run computes just those.

    This deletes each block's record, its damaged files, and its file of the marker variable, by
    which other readers tell that a cell is pending.
    """
    store.storage.delete_files(map(record_key, damaged))
    store.storage.delete_files(store.key(store.contents.marker, block) for block in damaged)
    store.storage.delete_files(key for keys in damaged.values() for key in keys)


def discard_damaged_sums(store: Store) -> dict[int, list[str]]:
    """Delete the damaged files of a store of sums, and return their keys by their first block."""
    fingerprint, damaged = store.manifest.fingerprint, dict[int, list[str]]()
    nodes = sorted(stored_nodes(store.storage, store.blocks.count))
    files = [(node.start, node.key, node.label(fingerprint)) for node in nodes]
    for block, key, label in [(0, RESULT, fingerprint), *files]:
        if (data := store.storage.read(key)) is not None and unpacked(data, label) is None:
            damaged.setdefault(block, []).append(key)
            store.storage.delete_files([key])
    return damaged


def _damaged_keys(store: Store, block: int) -> list[str]:
    """Read all of one block, and return the keys of the files that are damaged or missing."""
    try:
        finished = FinishedBlock.read(store, block)
    except Damage as damage:
        return [damage.value]
    keys = {}  # This is an ordered set, since several variables may blame the same record.
    for name in store.contents.variables:
        try:
            # Reading the chunks checks them, and a deque of length 0 keeps none in memory.
            deque(finished.chunks(name), maxlen=0)
        except Damage as damage:
            keys[damage.value] = True
    return list(keys)


def intact_metadata(store: Store) -> xr.Dataset | None:
    """Return a store's axes and attributes, or None if any metadata is damaged or missing.

    `read_metadata` reads only the root's file and the axes' points, so each array's own file is
    checked here. In place of a Dataset, it returns the key of a file that is damaged.
    """
    if not all(parse_json(store.storage.read(f"{name}/{ROOT}")) for name in store.contents.arrays):
        return None
    dataset_or_key = read_metadata(store.storage, store.manifest)
    return None if isinstance(dataset_or_key, str) else dataset_or_key
