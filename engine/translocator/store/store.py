"""Finding or creating a store, and telling which of its blocks are finished.

The first file written is the *manifest*, which says what the store will hold, and only one writer
can create it. All that follows is the same whoever writes it and however often, so runs need no
locks. A block is the cells of one task. It writes a file for each variable, and then a *record*
that it is finished. A store of a `Reduction` has no variables, and keeps the merged sums of its
finished blocks instead.
"""

import hashlib
import math
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from translocator.errors import Hint, InputError
from translocator.files.input_guard import (
    record_input,
    require_no_input_within,
    require_not_an_input,
)
from translocator.model.parameters import Mask
from translocator.model.study_labels import Labels
from translocator.store.backends.storage import SCRATCH, Storage
from translocator.store.format.blocks import Blocks, flat_index
from translocator.store.format.chunks import MOST_CHUNK_BYTES
from translocator.store.format.contents import Contents
from translocator.store.format.manifest import MANIFEST, ROOT, Manifest, study_keys_in
from translocator.store.format.metadata import metadata
from translocator.store.format.relabelling import relabel_store
from translocator.store.format.sum_files import RESULT, SUMS, stored_nodes
from translocator.store.job import Job
from translocator.wording import disk_size

# The folders for the records of finished blocks, and for inputs too large for the manifest.
RECORDS = "progress/done"
ATTACHMENTS = "progress/inputs"
# The folder in which the parts of a run settle which of them writes its report.
REPORT_TURNS = "progress/report"
# File managers leave these in any folder that they show, so a folder with only these is empty.
_FILE_MANAGER_LITTER = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.directory|\.(git)?keep", re.I
)


@dataclass(frozen=True)
class Store:
    """A store of ours: where its files are, and the manifest that describes them."""

    storage: Storage
    manifest: Manifest

    @classmethod
    def find(cls, storage: Storage) -> Self | None:
        """Return the store in `storage`, or None if no store of ours is there."""
        manifest = Manifest.read(storage)
        return None if manifest is None else cls(storage, manifest)

    @classmethod
    def existing(cls, storage: Storage) -> Self:
        """Return the store in `storage`. Raises InputError if there is none."""
        store = cls.find(storage)
        if store is None:
            message = f"there is no translocator store at {storage.url}; `run` makes one"
            raise InputError(message, key="store", value=storage.url, allowed="a store of ours")
        record_input(storage.url)
        return store

    @classmethod
    def find_or_vacant(cls, storage: Storage) -> Self | None:
        """Return the store in `storage`, or None if the place is empty.

        Raises InputError if the place holds other files, which we must never overwrite.
        """
        store = cls.find(storage)
        if store is None:
            keys = (key for key in storage.keys("") if not _FILE_MANAGER_LITTER.fullmatch(key))
            foreign_key = next((key for key in keys if not key.startswith(SCRATCH)), None)
            # Another run may have created a store here since the first look.
            if foreign_key is not None and (store := cls.find(storage)) is None:
                raise InputError(
                    f"{storage.url} holds other files, such as {foreign_key}, and is not a "
                    "translocator store; it is never overwritten, so choose another place",
                    key="store",
                    value=storage.url,
                    allowed="an empty place, or a store of ours",
                )
        return store

    @classmethod
    def for_job(cls, storage: Storage, job: Job, *, overwrite: bool) -> Self:
        """Return a store that is ready for the job's blocks, creating it if there is none.

        An existing store must be of the same job, unless `overwrite` empties it first. Any
        attachment or metadata that it lacks is written, and it takes on the job's labels.
        """
        manifest = Manifest.for_job(job)
        store = cls.find_or_vacant(storage)
        if store is None or overwrite:
            cls(storage, manifest).require_within_limits()
        if store is not None and overwrite:
            store._clear()
        if store is None or overwrite:
            # Runs may race to create a store, so read back whichever manifest won.
            (storage.create if store is None else storage.write)(MANIFEST, manifest.encoded())
            store = cls.existing(storage)
        stored_job = store.require_same(job)
        for name, data in job.attachments().items():
            if storage.read(key := f"{ATTACHMENTS}/{name}") != data:
                storage.write(key, data)
        if storage.read(ROOT) is None:
            for key, data in metadata(stored_job, store.manifest).items():
                storage.write(key, data)
        labels = Labels.from_keys(study_keys_in(manifest.inputs))
        if labels != Labels.from_keys(study_keys_in(store.manifest.inputs)):
            relabel_store(storage, labels)
            store = cls.existing(storage)
        storage.remove_abandoned_drafts()
        return store

    @property
    def blocks(self) -> Blocks:
        return self.manifest.blocks

    @property
    def contents(self) -> Contents:
        return self.manifest.contents

    @property
    def keeps_cells(self) -> bool:
        """Whether the store holds a result for each cell, and not only sums."""
        return bool(self.contents.variables)

    def forget_reports(self) -> None:
        """Make a new report due, as the store is about to be completed anew.

        No part can be writing one now, since the store still lacks this run's blocks.
        """
        self.storage.delete_files(self.storage.keys(REPORT_TURNS))

    def has_metadata(self) -> bool:
        """Return whether the store has its metadata and, if it keeps only sums, their result."""
        has_result = self.keeps_cells or RESULT in self.storage.keys(SUMS)
        return has_result and self.storage.read(ROOT) is not None

    def require_same(self, job: Job) -> Job:
        """Return the job that the manifest records, after checking that it matches `job`.

        Raises InputError, with each input that differs, if the two would give different results.
        """
        differences: dict[str, tuple[Any, Any]] = {"job": (self.manifest.job, job.name)}
        if self.manifest.job == job.name:
            stored_job = job.from_inputs(self.manifest.inputs)
            if not (differences := stored_job.differences(job)):
                return stored_job
        phrases = (
            f"{key} is {_shown(there)} in the store and {_shown(here)} here"
            for key, (there, here) in differences.items()
        )
        key, (there, here) = next(iter(differences.items()))
        message = f"{self.storage.url} holds a different study: {'; '.join(phrases)}"
        remedy = Hint.OVERWRITE_OR_RESUME if self.manifest.job == job.name else Hint.OVERWRITE
        raise InputError(message, key=key, value=here, allowed=(there,), remedy=remedy)

    def require_within_limits(self) -> None:
        """Raise InputError if the store would need a name, a file or a chunk past a limit."""
        last_block = self.blocks.count - 1  # No other block has longer keys.
        for key in (record_key(last_block), report_turn_key("", 99)):
            self.storage.require_room(key)
        for name in self.contents.arrays:
            self.storage.require_room(f"{name}/{ROOT}")
        for name, variable in self.contents.variables.items():
            values_in_cell = math.prod(self.contents.inner_shape(name))
            cell_bytes = values_in_cell * np.dtype(variable.dtype).itemsize
            if (chunk_bytes := cell_bytes * math.prod(self.blocks.chunk)) > MOST_CHUNK_BYTES:
                raise InputError(
                    f"a chunk of {name} would hold {disk_size(chunk_bytes)}; the limit is "
                    f"{disk_size(MOST_CHUNK_BYTES)}, so set a smaller block_cells",
                    key="block_cells",
                    value=chunk_bytes,
                    allowed=f"chunks of at most {disk_size(MOST_CHUNK_BYTES)}",
                )
            file_bytes = cell_bytes * math.prod(self.blocks.lengths)
            self.storage.require_room(self.key(name, last_block), file_bytes)

    def _clear(self) -> None:
        """Delete all that we wrote except the manifest, and leave any other files alone.

        The records go first, so that a kill halfway leaves a store that can be resumed.
        """
        keys = (RECORDS, SUMS, ATTACHMENTS, ROOT, *self.contents.arrays)
        require_not_an_input(self.storage.url)
        for key in keys:
            require_no_input_within(f"{self.storage.url}/{key}")
        for key in keys:
            self.storage.delete(key)

    def recorded(self) -> Mask:
        """Return a flag for each block that says whether it has a record. See also `survey`."""
        done = np.zeros(self.blocks.count, bool)
        for node in () if self.keeps_cells else stored_nodes(self.storage, len(done)):
            done[node.start : node.stop] = True
        for key in self.storage.keys(RECORDS):
            name = key.rpartition("/")[2]
            if name.isdecimal() and int(name) < len(done):
                done[int(name)] = True
        return done

    def survey(self) -> tuple[Mask, dict[int, list[str]]]:
        """Return a flag for each block that says whether it is finished, and the lost files.

        A block is finished if it has its record and a file for every variable. The lost files are
        those that are missing from a block with a record, as a list of keys by block number. Files
        are only listed, and not read.
        """
        # Records are written last, so they are listed first. A block that finishes during the
        # survey then never seems to have lost a file.
        done, grid = self.recorded(), self.blocks.grid
        lost: dict[int, list[str]] = {}
        for name, variable in self.contents.variables.items() if done.any() else ():
            absent, rank = done.copy(), len(grid) + len(variable.inner)
            for key in self.storage.keys(name):
                # A block's file has a key such as "value/c/3/0". Any other key is ignored.
                _, folder, *position = key.split("/")
                if len(position) == rank and all(map(str.isdecimal, position)) and folder == "c":
                    block_position = tuple(map(int, position[: len(grid)]))
                    if all(map(int.__lt__, block_position, grid)):
                        absent[flat_index(block_position, grid)] = False
            for block in np.flatnonzero(absent).tolist():
                lost.setdefault(block, []).append(self.key(name, block))
        done[list(lost)] = False
        return done, dict(sorted(lost.items()))

    def key(self, name: str, block: int) -> str:
        """Return the key of a block's file for the variable `name`, such as "value/c/3/0"."""
        position = self.blocks.position(block) + (0,) * len(self.contents.variables[name].inner)
        return "/".join([name, "c", *map(str, position)])


def record_key(block: int) -> str:
    """Return the key of a block's record. Records are kept in folders of a thousand."""
    return f"{RECORDS}/{block // 1000}/{block}"


def report_turn_key(subject: str, turn: int) -> str:
    """Return the key of the file that says who has this turn to write the report on `subject`."""
    return f"{REPORT_TURNS}/{hashlib.sha256(subject.encode()).hexdigest()[:8]}-{turn}"


def count_files(manifest: Manifest) -> int:
    """Return how many files the finished store has, not counting the job's attachments.

    They are the manifest, the metadata, the points of each axis, and each block's files and record.
    In place of those last, a store of sums has two: the sums of all blocks, and the result.
    """
    contents = manifest.contents
    metadata_files = len((MANIFEST, ROOT, *contents.arrays))
    data_files = manifest.blocks.count * (len(contents.variables) + 1) if contents.variables else 2
    return metadata_files + len(contents.digests) + data_files


def _shown(value: Any) -> str:
    """Return an input's value as text for a message, cut to 120 characters."""
    return "not set" if value is None else f"{value!s:.120}"
