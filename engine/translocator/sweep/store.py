"""A store: who owns it, which blocks are done, and how a block is written.

The first thing written is the claim, which says what the store will hold; only one writer can win
it. All that follows is the same whoever writes it and however often, so runs need no locks.
"""

import json
import math
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, RunError
from translocator.model.parameters import Arrays, Mask
from translocator.model.scenario import SEXES
from translocator.sweep import layout
from translocator.sweep.blocks import Blocks, plan_blocks
from translocator.sweep.layout import FORMAT_VERSION, ROOT
from translocator.sweep.storage import SCRATCH, Storage
from translocator.sweep.study import Study, scenario_of

# A zarr group of its own, so that readers see nothing foreign in the store.
CLAIM = "progress/zarr.json"
RECORDS = "progress/done"
MOST_BLOCKS = 10**9


@dataclass(frozen=True)
class Store:
    storage: Storage
    study: Study
    blocks: Blocks
    identity: str  # New with each claim, so a replaced store or a namesake is told apart.

    @classmethod
    def find(cls, storage: Storage) -> "Store | None":
        """The store of ours at this place, if there is one."""
        root = _attributes(storage.read(ROOT))
        if "translocator_version" in root:
            _check_format(storage, root)
        claim = _attributes(storage.read(CLAIM))
        if "translocator_study" not in claim:
            return None
        _check_format(storage, claim)
        study = Study(**claim["translocator_study"])
        blocks = Blocks(tuple(study.sizes.values()), tuple(claim["chunks"]))
        return cls(storage, study, blocks, claim["identity"])

    @classmethod
    def existing(cls, storage: Storage) -> "Store":
        store = cls.find(storage)
        if store is None:
            raise InputError(f"there is no translocator store at {storage.url}; `run` makes one")
        return store

    @classmethod
    def for_study(cls, storage: Storage, study: Study, *, overwrite: bool = False) -> "Store":
        """Make the study's store, or take up the one that is there."""
        claim = _claim(study)
        store = cls.find_for(storage, study, overwrite=overwrite)
        if store is not None and overwrite:
            store._clear()
        if store is None or overwrite:
            storage.write(CLAIM, claim, replace=store is not None)
            store = cls.existing(storage)
            store._require_same(study)
        if storage.read(ROOT) is None:
            for key, data in layout.metadata(store.study, store.blocks).items():
                storage.write(key, data)
        storage.sweep_up()
        return store

    @classmethod
    def find_for(cls, storage: Storage, study: Study, *, overwrite: bool) -> "Store | None":
        """Like `find`, but refuse a place that a run of this study may not write to."""
        store = cls.find(storage)
        if store is None:
            stranger = next((key for key in storage.keys("") if not key.startswith(SCRATCH)), None)
            # Another run may have claimed the place since the first look.
            if stranger is not None and (store := cls.find(storage)) is None:
                raise InputError(
                    f"{storage.url} holds other files, such as {stranger}, and is not a "
                    "translocator store; it is never overwritten, so choose another place"
                )
        if store is not None and not overwrite:
            store._require_same(study)
        return store

    def _require_same(self, study: Study) -> None:
        if found := list(differences(self.study, study)):
            raise InputError(
                f"{self.storage.url} holds a different study: {'; '.join(found)}. "
                "Choose another store, or replace this one with --overwrite"
            )

    def _clear(self) -> None:
        """Remove only what we wrote, records first, so that a kill leaves a store that resumes."""
        for key in (RECORDS, ROOT, *self.study.variables, *self.study.axes):
            self.storage.delete(key)

    def finished(self) -> Mask:
        """Whether each block has its completion record."""
        done = np.zeros(self.blocks.count, bool)
        for key in self.storage.keys(RECORDS):
            name = key.rpartition("/")[2]
            if name.isdecimal() and int(name) < len(done):
                done[int(name)] = True
        return done

    def cells_in(self, blocks: Mask) -> int:
        """How many cells the marked blocks hold."""
        cells: Any = blocks.reshape(self.blocks.grid)
        for size, chunk in reversed(list(zip(self.blocks.shape, self.blocks.chunks, strict=True))):
            short = math.ceil(size / chunk) * chunk - size
            cells = cells.sum(-1) * chunk - cells[..., -1] * np.int64(short)
        return int(cells)

    def write_block(self, block: int, found: Arrays) -> None:
        """The data, with `regime` last, so that a cell is pending until all of it is there."""
        record = {}
        for name in sorted(self.study.variables, key=lambda name: name == "regime"):
            stored = layout.encode(name, found[name], self.blocks.chunks)
            self.storage.write(layout.chunk_key(name, self.blocks, block), stored)
            record[name] = layout.checksum(stored)
        self.storage.write(record_key(block), json.dumps(record).encode())


def record_key(block: int) -> str:
    return f"{RECORDS}/{block // 1000}/{block}"


def require_identity(storage: Storage, identity: str) -> None:
    """Stop a worker that would write anywhere but into the run's own store."""
    if _attributes(storage.read(CLAIM)).get("identity") != identity:
        raise RunError(
            f"a worker does not see this run's store at {storage.url}; either it was replaced or "
            "removed, or it is not on a file system or bucket that all workers share"
        )


def parse_json(data: bytes | None) -> dict[str, Any]:
    """A JSON object, or an empty one for anything else."""
    try:
        parsed = json.loads(data or b"")
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _attributes(data: bytes | None) -> dict[str, Any]:
    attributes = parse_json(data).get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def _check_format(storage: Storage, attributes: Mapping[str, Any]) -> None:
    version = attributes.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{storage.url} has store format version {version}, and this translocator reads "
            f"format version {FORMAT_VERSION}; upgrade translocator to a newer release"
        )


def _claim(study: Study) -> bytes:
    blocks = plan_blocks(study)
    if blocks.count > MOST_BLOCKS:
        raise InputError(
            f"the study has {study.cells:,} cells in {blocks.count:,} blocks; "
            f"the limit is {MOST_BLOCKS:,} blocks, so use fewer points"
        )
    attributes = {
        "format_version": FORMAT_VERSION,
        "translocator_study": study.to_dict(),
        "chunks": blocks.chunks,
        "identity": uuid.uuid4().hex,
    }
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def differences(stored: Study, given: Study) -> Iterator[str]:
    """What would change the results. Plots, block sizes and the spelling of an axis would not."""
    old, new = _flat(stored), _flat(given)
    for key in old | new:
        if key in stored.axes and key in given.axes:
            same = np.array_equal(stored.axes[key], given.axes[key])
        else:
            same = old.get(key) == new.get(key)
        if not same:
            there, here = (f"{keys.get(key, 'not set')!s:.120}" for keys in (old, new))
            yield f"{key} is {there} in the store and {here} here"


def _flat(study: Study) -> dict[str, Any]:
    keys = study.to_dict()
    ignored = {"plot", "block_cells", *SEXES}
    if scenario_of(study).method == "exact":
        ignored.add("x_points")
    own = {f"{sex}_{name}": value for sex in SEXES for name, value in keys[sex].items()}
    return {key: value for key, value in keys.items() if key not in ignored} | own
