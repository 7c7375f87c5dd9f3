"""The manifest: the first file written to a store, which says what the store will hold.

It records the job and its inputs, the axes and variables, and how the grid is cut into blocks (one
task each) and chunks (the least that can be read).
"""

import hashlib
import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from translocator.errors import InputError, RunError, bad_file
from translocator.model.study_labels import Labels, without_labels
from translocator.store.backends.storage import Storage
from translocator.store.format.blocks import Blocks
from translocator.store.format.contents import Contents
from translocator.store.job import Job, Reduction

FORMAT_VERSION = 2
_READABLE_VERSIONS = (1, 2)
# The name of the file of metadata, in the root and in each array. The root's includes all others.
ROOT = "zarr.json"
# The manifest is the attributes of a zarr group, so other readers see nothing foreign in a store.
MANIFEST = "progress/zarr.json"
MOST_BLOCKS = 10**9
# The attribute that holds the job's inputs. Its presence marks a manifest as ours.
INPUTS_KEY = "translocator_study"


@dataclass(frozen=True)
class Manifest:
    """What a store will hold, and how it is laid out."""

    # The name of the kind of job, such as "map".
    job: str
    # All that defines the job, as JSON data.
    inputs: dict[str, Any]
    contents: Contents
    blocks: Blocks
    # A random name for this one manifest. It tells the store apart from one that replaced it, and
    # from one at the same path on another machine.
    identity: str
    format_version: int = FORMAT_VERSION

    @classmethod
    def for_job(cls, job: Job) -> Self:
        """Plan a new store for a job. Raises InputError if it would have too many blocks."""
        contents = Contents.of(job.axes, job.inner_axes, job.variables, job.marker)
        shape = tuple(contents.sizes.values())
        files = len(contents.variables) + 1  # A block has one for each variable, and its record.
        piece = job.piece_shape()
        if isinstance(job, Reduction):
            blocks = Blocks(shape, piece, piece)
        else:
            blocks = Blocks.planned(shape, piece, files, job.most_block_cells)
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
        """Return the manifest in `storage`, or None if no store of ours is there.

        Raises InputError if the manifest is damaged, or the store is of a newer format.
        """
        root = _attributes(storage.read(ROOT))
        if "translocator_version" in root:
            _check_format(storage, root)
        stored = _attributes(storage.read(MANIFEST))
        # A manifest without inputs is a damaged one of ours only if the root says that we wrote it.
        if INPUTS_KEY not in stored and not (
            "translocator_version" in root and storage.read(MANIFEST)
        ):
            return None
        _check_format(storage, stored)
        try:
            if "contents" in stored:
                job, contents = stored["job"], Contents.from_json(stored["contents"])
            else:
                job, contents = "map", Contents.implied_by(stored[INPUTS_KEY])
            chunk = tuple(stored["chunks"])
            # In format 1 a block is one chunk.
            blocks = Blocks(
                tuple(contents.sizes.values()), tuple(stored.get("block", chunk)), chunk
            )
            identity, version = stored["identity"], stored["format_version"]
            return cls(job, stored[INPUTS_KEY], contents, blocks, identity, version)
        except (KeyError, TypeError, ValueError) as error:
            message = f"{storage.url}/{MANIFEST} is damaged ({error!r}); restore it from a copy"
            raise bad_file(storage.url, message, "a store with its manifest") from None

    @cached_property
    def fingerprint(self) -> str:
        """A hash that is the same for any two manifests whose blocks hold the same data."""
        inputs = with_labels(self.inputs, Labels())
        definition = json.dumps([self.job, inputs, self.blocks.lengths, self.blocks.chunk])
        return hashlib.sha256(definition.encode()).hexdigest()[:16]

    def encoded(self) -> bytes:
        """Return the bytes of the manifest's file."""
        attributes = {
            "format_version": self.format_version,
            "job": self.job,
            INPUTS_KEY: self.inputs,
            "contents": self.contents.to_json(),
            "block": self.blocks.lengths,
            "chunks": self.blocks.chunk,
            "identity": self.identity,
        }
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        return json.dumps(group).encode()


def study_keys_in(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of the study among a job's inputs.

    A map's inputs are just those keys. Any other job has them under "study", beside its options.
    """
    return dict(inputs.get("study", inputs))


def with_labels(inputs: Mapping[str, Any], labels: Labels) -> dict[str, Any]:
    """Return a job's inputs with these labels in place of its study's. They may be empty."""
    keys = without_labels(study_keys_in(inputs)) | labels.as_keys()
    return {**inputs, "study": keys} if "study" in inputs else keys


def require_identity(storage: Storage, identity: str) -> None:
    """Raise RunError unless the manifest in `storage` has this identity.

    This stops a worker that would write anywhere but into the run's store.
    """
    # A manifest may be long, and this check is made for every block, so it is not parsed.
    if identity.encode() not in (storage.read(MANIFEST) or b""):
        raise RunError(
            f"a worker does not see this run's store at {storage.url}; either it was replaced or "
            "removed, or it is not on a file system or bucket that all workers share"
        )


def parse_json(data: bytes | None) -> dict[str, Any]:
    """Return the JSON object in `data`, or an empty dict if the data is anything else."""
    try:
        parsed = json.loads(data or b"")
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _attributes(data: bytes | None) -> dict[str, Any]:
    """Return the attributes in a zarr.json file, or an empty dict if it is absent or damaged."""
    attributes = parse_json(data).get("attributes")
    return attributes if isinstance(attributes, dict) else {}


def _check_format(storage: Storage, attributes: Mapping[str, Any]) -> None:
    """Raise InputError if the attributes name a format version that this release cannot read."""
    version = attributes.get("format_version", FORMAT_VERSION)
    if version not in _READABLE_VERSIONS:
        raise InputError(
            f"{storage.url} has store format version {version}, and this translocator reads "
            f"format versions up to {FORMAT_VERSION}; upgrade translocator to a newer release",
            key="format_version",
            value=version,
            allowed=_READABLE_VERSIONS,
        )
