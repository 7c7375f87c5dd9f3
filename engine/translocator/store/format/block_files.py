"""Writing the files of one block, and reading them back with every chunk checked.

A block is the part of the grid that one task computes. It has one file for each variable, which
holds one or more compressed chunks. A file of several chunks is a Zarr shard, and ends with an
index. A chunk's *place* is its row-major number within its block.

The block's *record* is a small JSON file, written last, which says that the block is finished. For
each variable it lists every chunk's position in the file and its checksum, in order of place.
"""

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

# Under this key a record holds the fingerprint of the manifest that it was written for. The
# spelling is part of the format on disk, and no variable can have it as a name.
_FINGERPRINT_KEY = "#claim"
# A large shard is read about this many bytes at a time, to bound memory.
_BYTES_IN_A_BATCH = 1 << 24


class Damage(RunError):
    """The error for a file of a store that is missing, or is not as it was written."""

    @classmethod
    def at(cls, store: Store, key: str, state: str) -> Self:
        """Return the error for the file `key`, whose `state` is a phrase such as "cut short".

        The error's `value` is the key, which tells verification what to delete.
        """
        url = store.storage.url
        return cls(f"{url} is damaged: {key} is {state}", key=url, value=key, remedy=Hint.VERIFY)


def write_block(store: Store, block: int, pieces: Iterable[tuple[Region, Arrays]]) -> None:
    """Write a block's file for each variable, and then the record that marks it finished.

    `pieces` gives the results a region at a time, so the block need not fit in memory. Each region
    must be made of whole chunks, except at the grid's edge. The marker variable, whose missing
    value means "pending", is published last, so that a cell reads as pending until all its data is
    there.
    """
    blocks, contents = store.blocks, store.contents
    names = sorted(contents.variables, key=lambda name: name == contents.marker)
    no_entries: list[Entry | None] = [None] * math.prod(blocks.chunk_grid)
    entries = {name: no_entries.copy() for name in names}
    with ExitStack() as stack:
        drafts = {n: stack.enter_context(store.storage.draft(store.key(n, block))) for n in names}
        for region, results in pieces:
            places = _chunk_places(store, region)
            for name, draft in drafts.items():
                shape = blocks.chunk + contents.inner_shape(name)
                stored = list(chunks.encoded(contents.variables[name], results[name], shape))
                start = draft.size
                for place, chunk in zip(places, stored, strict=True):
                    # An encoded chunk ends with its checksum, of four bytes.
                    entries[name][place] = Entry(start, len(chunk), chunk[-4:].hex())
                    start += len(chunk)
                draft.append(b"".join(stored))
        for name, draft in drafts.items():
            if blocks.is_sharded:
                draft.append(chunks.shard_index(entries[name]))
            draft.publish()
    # A "-" stands for a chunk that lies past the edge of the grid.
    record = {
        name: " ".join(str(entry or "-") for entry in in_file) for name, in_file in entries.items()
    }
    record[_FINGERPRINT_KEY] = store.manifest.fingerprint
    store.storage.write(record_key(block), json.dumps(record).encode())


def _chunk_places(store: Store, region: Region) -> list[int]:
    """Return the places, within their block, of the chunks that cover a region of the grid."""
    grid = store.blocks.chunk_grid
    by_axis = (
        [i % count for i in range(part.start // length, -(-part.stop // length))]
        for part, length, count in zip(region, store.blocks.chunk, grid, strict=True)
    )
    return [flat_index(position, grid) for position in product(*by_axis)]


@dataclass(frozen=True)
class FinishedBlock:
    """A block that has a record. Reading raises `Damage` if a file disagrees with that record."""

    store: Store
    block: int
    # For each variable, the entries of its chunks as text, separated by spaces.
    record: dict[str, str]

    @classmethod
    def read(cls, store: Store, block: int) -> Self:
        """Read a block's record, and check that it lists every variable and is of this store."""
        data = store.storage.read(record_key(block))
        record = parse_json(data)
        if not all(isinstance(record.get(name), str) for name in store.contents.variables):
            raise Damage.at(store, record_key(block), "missing" if data is None else "altered")
        # A record without a fingerprint is accepted.
        if record.get(_FINGERPRINT_KEY, store.manifest.fingerprint) != store.manifest.fingerprint:
            state = "of another study, as if the store was replaced since it was opened"
            raise Damage.at(store, record_key(block), state)
        return cls(store, block, record)

    def entries(self, name: str) -> list[Entry | None]:
        """Return the entry of each chunk of a variable, or None for one past the grid's edge."""
        try:
            entries = [Entry.parse(text) for text in self.record[name].split()]
        except ValueError:
            entries = []
        # A block's first chunk always lies within the grid.
        if len(entries) != math.prod(self.store.blocks.chunk_grid) or not entries[0]:
            raise Damage.at(self.store, record_key(self.block), "altered")
        return entries

    def chunks(
        self, name: str, places: list[int] | None = None
    ) -> Iterator[tuple[int, memoryview]]:
        """Yield the place and the checked, still compressed bytes of a variable's chunks.

        `places` chooses the chunks, and None means all. They come in their order in the file. The
        file's length and any shard index are checked too.
        """
        store, entries = self.store, self.entries(name)
        key = store.key(name, self.block)
        present = {place: entry for place, entry in enumerate(entries) if entry}
        if not present.keys() >= set(places or ()):
            raise Damage.at(store, record_key(self.block), "altered")
        wanted = sorted(present if places is None else places, key=present.__getitem__)
        chunks_end = max(entry.start + entry.length for entry in present.values())
        index = chunks.shard_index(entries) if store.blocks.is_sharded else b""
        for batch in _batches(wanted, present):
            spans = [(present[place].start, present[place].length) for place in batch]
            # The extra span covers the last byte of the chunks, the index, and one byte more that
            # must not exist. So its length shows whether the file is too short or too long.
            parts = store.storage.read_spans(key, [*spans, (chunks_end - 1, len(index) + 2)])
            if parts is None:
                raise Damage.at(store, key, "missing")
            if len(parts[-1]) != len(index) + 1 or parts[-1][1:] != index:
                is_short = len(parts[-1]) <= len(index)
                raise Damage.at(store, key, "cut short" if is_short else "altered")
            for place, stored in zip(batch, parts, strict=False):
                if not present[place].matches(stored):
                    raise Damage.at(store, key, "altered")
                yield place, stored


def _batches(places: list[int], entries: dict[int, Entry]) -> Iterator[list[int]]:
    """Split `places` into consecutive lists, ending each once it exceeds `_BYTES_IN_A_BATCH`."""
    batch: list[int] = []
    size = 0
    for place in places:
        if size > _BYTES_IN_A_BATCH:
            yield batch
            batch, size = [], 0
        batch.append(place)
        size += entries[place].length
    yield batch
