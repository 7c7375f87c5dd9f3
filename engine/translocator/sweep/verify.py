"""Finding damaged chunks, and marking their blocks to be done again."""

from dataclasses import dataclass, field

import numpy as np

from translocator.errors import RunError
from translocator.sweep import layout
from translocator.sweep.executors import Threads
from translocator.sweep.progress import progress_bar
from translocator.sweep.reading import dataset_of
from translocator.sweep.store import Store, parse_json, record_key


@dataclass
class Damage:
    """The keys that are wrong, by block, and whether the metadata or the axes are."""

    blocks: dict[int, list[str]] = field(default_factory=dict)
    metadata: bool = False


def find_damage(store: Store, workers: int, progress: bool = False) -> Damage:
    """Check every finished block against its record. Changes nothing."""
    damage = Damage(metadata=not _metadata_is_intact(store))
    finished = np.flatnonzero(store.finished())
    with progress_bar("Verifying", len(finished), 0, progress) as advance:

        def receive(block: int, keys: list[str]) -> None:
            if keys:
                damage.blocks[block] = keys
            advance(1)

        Threads(workers).run(_damaged_keys, store, map(int, finished), receive)
    return damage


def discard(store: Store, damage: Damage) -> None:
    """Make what is damaged read as pending, so that the next run redoes just that."""
    for block, keys in damage.blocks.items():
        for key in (record_key(block), layout.chunk_key("regime", store.blocks, block), *keys):
            store.storage.delete(key)
    if damage.metadata:
        store.storage.delete(layout.ROOT)


def _damaged_keys(store: Store, block: int) -> list[str]:
    record = parse_json(store.storage.read(record_key(block)))
    if not record:
        return [record_key(block)]
    keys = {name: layout.chunk_key(name, store.blocks, block) for name in store.study.variables}
    return [
        key
        for name, key in keys.items()
        if not layout.is_intact(store.storage.read(key), record.get(name))
    ]


def _metadata_is_intact(store: Store) -> bool:
    arrays = (*store.study.variables, *store.study.axes)
    if not all(parse_json(store.storage.read(f"{name}/{layout.ROOT}")) for name in arrays):
        return False
    try:
        maps = dataset_of(store, complete=True)
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        if isinstance(error, RunError):  # The storage failed, which says nothing of the store.
            raise
        return False
    return all(np.array_equal(maps[name], axis) for name, axis in store.study.axes.items())
