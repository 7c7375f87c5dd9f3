"""A store: who owns it, which blocks are done, and how a block is written.

The first thing written is the claim, and only one writer can win it. All that follows is the same
whoever writes it and however often, so runs need no locks.
"""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from translocator.errors import InputError, Remedy
from translocator.model.parameters import Arrays, Mask
from translocator.store import chunks
from translocator.store.blocks import Blocks
from translocator.store.claims import CLAIM, ROOT, Claim
from translocator.store.contents import Contents
from translocator.store.jobs import Job
from translocator.store.storage import SCRATCH, Storage

RECORDS = "progress/done"


@dataclass(frozen=True)
class Store:
    storage: Storage
    claim: Claim

    @classmethod
    def find(cls, storage: Storage) -> Self | None:
        """The store of ours at this place, if there is one."""
        claim = Claim.read(storage)
        return None if claim is None else cls(storage, claim)

    @classmethod
    def existing(cls, storage: Storage) -> Self:
        store = cls.find(storage)
        if store is None:
            message = f"there is no translocator store at {storage.url}; `run` makes one"
            raise InputError(message, key="store", value=storage.url, allowed="a store of ours")
        return store

    @classmethod
    def find_or_vacant(cls, storage: Storage) -> Self | None:
        """Like `find`, but refuse a place that holds anything else."""
        store = cls.find(storage)
        if store is None:
            stranger = next((key for key in storage.keys("") if not key.startswith(SCRATCH)), None)
            # Another run may have claimed the place since the first look.
            if stranger is not None and (store := cls.find(storage)) is None:
                raise InputError(
                    f"{storage.url} holds other files, such as {stranger}, and is not a "
                    "translocator store; it is never overwritten, so choose another place",
                    key="store",
                    value=storage.url,
                    allowed="an empty place, or a store of ours",
                )
        return store

    @classmethod
    def for_job(cls, storage: Storage, job: Job, *, overwrite: bool) -> Self:
        """Make the job's store, or take up the one that is there."""
        claim = Claim.for_job(job)
        store = cls.find_or_vacant(storage)
        if store is not None and overwrite:
            store._clear()
        if store is None or overwrite:
            storage.write(CLAIM, claim.encoded(), replace=store is not None)
            store = cls.existing(storage)
        claimed = store.require_same(job)
        if storage.read(ROOT) is None:
            for key, data in chunks.metadata(claimed, store.blocks).items():
                storage.write(key, data)
        storage.sweep_up()
        return store

    @property
    def blocks(self) -> Blocks:
        return self.claim.blocks

    @property
    def contents(self) -> Contents:
        return self.claim.contents

    def require_same(self, job: Job) -> Job:
        """The job as it was claimed. Raises if its results would not be those of `job`."""
        found: dict[str, tuple[Any, Any]] = {"job": (self.claim.job, job.name)}
        if self.claim.job == job.name:
            claimed = job.from_inputs(self.claim.inputs)
            if not (found := claimed.differences(job)):
                return claimed
        said = (
            f"{key} is {_shown(there)} in the store and {_shown(here)} here"
            for key, (there, here) in found.items()
        )
        key, (there, here) = next(iter(found.items()))
        message = f"{self.storage.url} holds a different study: {'; '.join(said)}"
        raise InputError(message, key=key, value=here, allowed=(there,), remedy=Remedy.OVERWRITE)

    def _clear(self) -> None:
        """Remove only what we wrote, records first, so that a kill leaves a store that resumes."""
        for key in (RECORDS, ROOT, *self.contents.arrays):
            self.storage.delete(key)

    def finished(self) -> Mask:
        """Whether each block has its completion record."""
        done = np.zeros(self.blocks.count, bool)
        for key in self.storage.keys(RECORDS):
            name = key.rpartition("/")[2]
            if name.isdecimal() and int(name) < len(done):
                done[int(name)] = True
        return done

    def chunk_key(self, name: str, block: int) -> str:
        position = self.blocks.position(block) + (0,) * len(self.contents.variables[name].inner)
        return "/".join([name, "c", *map(str, position)])

    def write_block(self, block: int, found: Arrays) -> None:
        """The data, with the marker last, so that a cell is pending until all of it is there."""
        contents, record = self.contents, {}
        for name in sorted(contents.variables, key=lambda name: name == contents.marker):
            shape = self.blocks.chunks + contents.inner_shape(name)
            stored = chunks.encode(contents.variables[name], found[name], shape)
            self.storage.write(self.chunk_key(name, block), stored)
            record[name] = chunks.checksum(stored)
        self.storage.write(record_key(block), json.dumps(record).encode())


def record_key(block: int) -> str:
    return f"{RECORDS}/{block // 1000}/{block}"


def count_files(claim: Claim) -> int:
    """In the finished store: the claim, the metadata, the axes, and each block's files."""
    contents = claim.contents
    metadata = len((CLAIM, ROOT, *contents.arrays))
    return metadata + len(contents.digests) + claim.blocks.count * (len(contents.variables) + 1)


def _shown(value: Any) -> str:
    return "not set" if value is None else f"{value!s:.120}"
