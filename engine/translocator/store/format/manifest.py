"""The claim: the first file of a store, which says what the store will hold."""

import hashlib
import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from translocator.errors import InputError, RunError, bad_file
from translocator.store.backends.storage import Storage
from translocator.store.format.blocks import Blocks
from translocator.store.format.contents import Contents
from translocator.store.job import Job

FORMAT_VERSION = 2
_READABLE_VERSIONS = (1, 2)
ROOT = "zarr.json"
# A zarr group of its own, so that readers see nothing foreign in the store.
MANIFEST = "progress/zarr.json"
MOST_BLOCKS = 10**9
_INPUTS = "translocator_study"


@dataclass(frozen=True)
class Manifest:
    job: str
    inputs: dict[str, Any]
    contents: Contents
    blocks: Blocks
    identity: str  # New with each claim, so a replaced store or a namesake is told apart.
    format_version: int = FORMAT_VERSION

    @classmethod
    def for_job(cls, job: Job) -> Self:
        contents = Contents.of(job.axes, job.inner_axes, job.variables, job.marker)
        shape, files = tuple(contents.sizes.values()), len(contents.variables) + 1
        blocks = Blocks.planned(shape, job.piece_shape(), files, job.most_block_cells)
        if blocks.count > MOST_BLOCKS:
            raise InputError(
                f"the study has {blocks.cells:,} cells in {blocks.count:,} blocks; "
                f"the limit is {MOST_BLOCKS:,} blocks, so use fewer points",
                key="blocks",
                value=blocks.count,
                allowed=f"at most {MOST_BLOCKS:,}",
            )
        return cls(job.name, job.inputs(), contents, blocks, uuid.uuid4().hex)

    @classmethod
    def read(cls, storage: Storage) -> Self | None:
        """The claim of ours at this place, if there is one."""
        root = _attributes(storage.read(ROOT))
        if "translocator_version" in root:
            _check_format(storage, root)
        given = _attributes(storage.read(MANIFEST))
        if _INPUTS not in given and not ("translocator_version" in root and storage.read(MANIFEST)):
            return None
        _check_format(storage, given)
        try:
            if "contents" in given:
                job, contents = given["job"], Contents.from_json(given["contents"])
            else:
                job, contents = "map", Contents.implied_by(given[_INPUTS])
            chunk = tuple(given["chunks"])
            # In format 1 a block is one chunk.
            blocks = Blocks(tuple(contents.sizes.values()), tuple(given.get("block", chunk)), chunk)
            identity, version = given["identity"], given["format_version"]
            return cls(job, given[_INPUTS], contents, blocks, identity, version)
        except (KeyError, TypeError, ValueError) as error:
            message = f"{storage.url}/{MANIFEST} is damaged ({error!r}); restore it from a copy"
            raise bad_file(storage.url, message, "a store with its claim") from None

    @cached_property
    def fingerprint(self) -> str:
        """The same for any two claims whose blocks hold the same."""
        own = json.dumps([self.job, self.inputs, self.blocks.lengths, self.blocks.chunk])
        return hashlib.sha256(own.encode()).hexdigest()[:16]

    def encoded(self) -> bytes:
        attributes = {
            "format_version": self.format_version,
            "job": self.job,
            _INPUTS: self.inputs,
            "contents": self.contents.to_json(),
            "block": self.blocks.lengths,
            "chunks": self.blocks.chunk,
            "identity": self.identity,
        }
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        return json.dumps(group).encode()


def require_identity(storage: Storage, identity: str) -> None:
    """Stop a worker that would write anywhere but into the run's own store."""
    # A claim may be long, and this is asked for every block, so it is not parsed.
    if identity.encode() not in (storage.read(MANIFEST) or b""):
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
    if version not in _READABLE_VERSIONS:
        raise InputError(
            f"{storage.url} has store format version {version}, and this translocator reads "
            f"format versions up to {FORMAT_VERSION}; upgrade translocator to a newer release",
            key="format_version",
            value=version,
            allowed=_READABLE_VERSIONS,
        )
