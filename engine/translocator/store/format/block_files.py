"""The files of one block: writing them with their record, and reading them against it."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from typing import Self

from translocator.errors import Hint, RunError
from translocator.model.parameters import Arrays
from translocator.store.format import chunks
from translocator.store.format.blocks import Region, flat_index
from translocator.store.format.chunks import Entry
from translocator.store.format.manifest import parse_json
from translocator.store.store import Store, record_key

# In a record, the fingerprint of the claim that it was written for. No variable has this name.
_CLAIM = "#claim"
_MOST_READ_AT_ONCE = 1 << 24


class Damage(RunError):
    """A file of a finished block is not as it was written."""

    @classmethod
    def at(cls, store: Store, key: str, state: str) -> Self:
        url = store.storage.url
        return cls(f"{url} is damaged: {key} is {state}", key=url, value=key, remedy=Hint.VERIFY)


def write_block(store: Store, block: int, pieces: Iterable[tuple[Region, Arrays]]) -> None:
    """The data, with the marker last so that a cell is pending until all of it is there."""
    blocks, contents = store.blocks, store.contents
    names = sorted(contents.variables, key=lambda name: name == contents.marker)
    empty: list[Entry | None] = [None] * math.prod(blocks.chunk_grid)
    entries = {name: empty.copy() for name in names}
    with ExitStack() as stack:
        drafts = {n: stack.enter_context(store.storage.draft(store.key(n, block))) for n in names}
        for region, found in pieces:
            places = _chunks_of(store, region)
            for name, draft in drafts.items():
                shape = blocks.chunk + contents.inner_shape(name)
                stored = list(chunks.encoded(contents.variables[name], found[name], shape))
                start = draft.size
                for place, own in zip(places, stored, strict=True):
                    entries[name][place] = Entry(start, len(own), own[-4:].hex())
                    start += len(own)
                draft.append(b"".join(stored))
        for name, draft in drafts.items():
            if blocks.is_sharded:
                draft.append(chunks.shard_index(entries[name]))
            draft.publish()
    record = {name: " ".join(str(entry or "-") for entry in own) for name, own in entries.items()}
    record[_CLAIM] = store.manifest.fingerprint
    store.storage.write(record_key(block), json.dumps(record).encode())


def _chunks_of(store: Store, region: Region) -> list[int]:
    """Their places in their block."""
    grid = store.blocks.chunk_grid
    along = (
        [i % count for i in range(part.start // own, -(-part.stop // own))]
        for part, own, count in zip(region, store.blocks.chunk, grid, strict=True)
    )
    return [flat_index(position, grid) for position in product(*along)]


@dataclass(frozen=True)
class FinishedBlock:
    """Whatever is not as its record says raises `Damage`."""

    store: Store
    block: int
    record: dict[str, str]

    @classmethod
    def read(cls, store: Store, block: int) -> Self:
        data = store.storage.read(record_key(block))
        record = parse_json(data)
        if not all(isinstance(record.get(name), str) for name in store.contents.variables):
            raise Damage.at(store, record_key(block), "missing" if data is None else "altered")
        if record.get(_CLAIM, store.manifest.fingerprint) != store.manifest.fingerprint:
            state = "of another study, as if the store was replaced since it was opened"
            raise Damage.at(store, record_key(block), state)
        return cls(store, block, record)

    def entries(self, name: str) -> list[Entry | None]:
        try:
            entries = [Entry.parse(text) for text in self.record[name].split()]
        except ValueError:
            entries = []
        if len(entries) != math.prod(self.store.blocks.chunk_grid) or not entries[0]:
            raise Damage.at(self.store, record_key(self.block), "altered")
        return entries

    def chunks(
        self, name: str, places: list[int] | None = None
    ) -> Iterator[tuple[int, memoryview]]:
        """Some of a variable's chunks, or all, each with its place. Their order is the file's."""
        store, entries = self.store, self.entries(name)
        key, present = store.key(name, self.block), {i: e for i, e in enumerate(entries) if e}
        if not present.keys() >= set(places or ()):
            raise Damage.at(store, record_key(self.block), "altered")
        wanted = sorted(present if places is None else places, key=present.__getitem__)
        end = max(entry.start + entry.length for entry in present.values())
        ending = chunks.shard_index(entries) if store.blocks.is_sharded else b""
        for batch in _batches(wanted, present):
            spans = [(present[place].start, present[place].length) for place in batch]
            # With the file's last byte, and one more that must not be there.
            found = store.storage.read_spans(key, [*spans, (end - 1, len(ending) + 2)])
            if found is None:
                raise Damage.at(store, key, "missing")
            if len(found[-1]) != len(ending) + 1 or found[-1][1:] != ending:
                is_short = len(found[-1]) <= len(ending)
                raise Damage.at(store, key, "cut short" if is_short else "altered")
            for place, stored in zip(batch, found, strict=False):
                if not present[place].matches(stored):
                    raise Damage.at(store, key, "altered")
                yield place, stored


def _batches(places: list[int], entries: dict[int, Entry]) -> Iterator[list[int]]:
    batch: list[int] = []
    size = 0
    for place in places:
        if size > _MOST_READ_AT_ONCE:
            yield batch
            batch, size = [], 0
        batch.append(place)
        size += entries[place].length
    yield batch
