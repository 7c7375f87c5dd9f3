"""Finding damaged chunks, and marking their blocks to be done again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.errors import RunError
from translocator.execution.executors import Executor
from translocator.execution.progress import Watcher, tracking
from translocator.store import chunks
from translocator.store.claims import ROOT, parse_json
from translocator.store.contents import digest
from translocator.store.reading import dataset_of
from translocator.store.store import Store, record_key


def damaged_blocks(store: Store, executor: Executor, progress: Watcher) -> dict[int, list[str]]:
    """Check every finished block against its record. Gives the keys that are wrong, by block."""
    damaged, finished = {}, np.flatnonzero(store.finished())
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
        for key in (record_key(block), store.chunk_key(store.contents.marker, block), *keys):
            store.storage.delete(key)


def _damaged_keys(store: Store, block: int) -> list[str]:
    record = parse_json(store.storage.read(record_key(block)))
    if not record:
        return [record_key(block)]
    keys = {name: store.chunk_key(name, block) for name in store.contents.variables}
    return [
        key
        for name, key in keys.items()
        if not chunks.is_intact(store.storage.read(key), record.get(name))
    ]


def intact_axes(store: Store) -> dict[str, NDArray[Any]] | None:
    """The points of each axis, or None if they or any metadata are damaged or missing."""
    contents = store.contents
    if not all(parse_json(store.storage.read(f"{name}/{ROOT}")) for name in contents.arrays):
        return None
    try:
        found = dataset_of(store, complete=True)
        axes = {name: found[name].values for name in contents.digests}
    except RunError:  # The storage failed, which says nothing of the store.
        raise
    except (ValueError, KeyError, TypeError, RuntimeError):
        return None
    return axes if {name: digest(axis) for name, axis in axes.items()} == contents.digests else None
