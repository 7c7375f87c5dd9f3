"""A store: who owns it, and which blocks are done.

The first thing written is the claim, and only one writer can win it. All that follows is the same
whoever writes it and however often, so runs need no locks.
"""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from translocator.errors import Hint, InputError
from translocator.model.parameters import Mask
from translocator.store.backends.storage import SCRATCH, Storage
from translocator.store.format.blocks import Blocks, flat_index
from translocator.store.format.contents import Contents
from translocator.store.format.manifest import MANIFEST, ROOT, Manifest
from translocator.store.format.metadata import metadata
from translocator.store.job import Job

RECORDS = "progress/done"
ATTACHMENTS = "progress/inputs"
# What file managers leave in any folder that they show.
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory|\.(git)?keep", re.I)


@dataclass(frozen=True)
class Store:
    storage: Storage
    manifest: Manifest

    @classmethod
    def find(cls, storage: Storage) -> Self | None:
        """The store of ours at this place, if there is one."""
        manifest = Manifest.read(storage)
        return None if manifest is None else cls(storage, manifest)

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
            keys = (key for key in storage.keys("") if not _LITTER.fullmatch(key))
            stranger = next((key for key in keys if not key.startswith(SCRATCH)), None)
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
        manifest = Manifest.for_job(job)
        store = cls.find_or_vacant(storage)
        if store is not None and overwrite:
            store._clear()
        if store is None or overwrite:
            (storage.create if store is None else storage.write)(MANIFEST, manifest.encoded())
            store = cls.existing(storage)
        claimed = store.require_same(job)
        for name, data in job.attachments().items():
            if storage.read(key := f"{ATTACHMENTS}/{name}") != data:
                storage.write(key, data)
        if storage.read(ROOT) is None:
            for key, data in metadata(claimed, store.manifest).items():
                storage.write(key, data)
        storage.sweep_up()
        return store

    @property
    def blocks(self) -> Blocks:
        return self.manifest.blocks

    @property
    def contents(self) -> Contents:
        return self.manifest.contents

    def require_same(self, job: Job) -> Job:
        """The job as it was claimed. Raises if its results would not be those of `job`."""
        found: dict[str, tuple[Any, Any]] = {"job": (self.manifest.job, job.name)}
        if self.manifest.job == job.name:
            claimed = job.from_inputs(self.manifest.inputs)
            if not (found := claimed.differences(job)):
                return claimed
        said = (
            f"{key} is {_shown(there)} in the store and {_shown(here)} here"
            for key, (there, here) in found.items()
        )
        key, (there, here) = next(iter(found.items()))
        message = f"{self.storage.url} holds a different study: {'; '.join(said)}"
        raise InputError(message, key=key, value=here, allowed=(there,), remedy=Hint.OVERWRITE)

    def _clear(self) -> None:
        """Remove only what we wrote, records first, so that a kill leaves a store that resumes."""
        for key in (RECORDS, ATTACHMENTS, ROOT, *self.contents.arrays):
            self.storage.delete(key)

    def recorded(self) -> Mask:
        """Whether each block has its completion record."""
        done = np.zeros(self.blocks.count, bool)
        for key in self.storage.keys(RECORDS):
            name = key.rpartition("/")[2]
            if name.isdecimal() and int(name) < len(done):
                done[int(name)] = True
        return done

    def survey(self) -> tuple[Mask, dict[int, list[str]]]:
        """Whether each block is done, and the files that are gone from any that has its record."""
        # A block's record is written last, so it is looked for first.
        done, grid = self.recorded(), self.blocks.grid
        lost: dict[int, list[str]] = {}
        for name, variable in self.contents.variables.items() if done.any() else ():
            absent, rank = done.copy(), len(grid) + len(variable.inner)
            for key in self.storage.keys(name):
                _, folder, *position = key.split("/")
                if len(position) == rank and all(map(str.isdecimal, position)) and folder == "c":
                    own = tuple(map(int, position[: len(grid)]))
                    if all(map(int.__lt__, own, grid)):
                        absent[flat_index(own, grid)] = False
            for block in np.flatnonzero(absent).tolist():
                lost.setdefault(block, []).append(self.key(name, block))
        done[list(lost)] = False
        return done, dict(sorted(lost.items()))

    def key(self, name: str, block: int) -> str:
        """That of a block's file for a variable."""
        position = self.blocks.position(block) + (0,) * len(self.contents.variables[name].inner)
        return "/".join([name, "c", *map(str, position)])


def record_key(block: int) -> str:
    return f"{RECORDS}/{block // 1000}/{block}"


def count_files(manifest: Manifest) -> int:
    """In the finished store: the claim, the metadata, the axes, and each block's files."""
    contents = manifest.contents
    metadata = len((MANIFEST, ROOT, *contents.arrays))
    return metadata + len(contents.digests) + manifest.blocks.count * (len(contents.variables) + 1)


def _shown(value: Any) -> str:
    return "not set" if value is None else f"{value!s:.120}"
