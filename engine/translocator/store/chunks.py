"""The zarr side of a store: its metadata, and the bytes and keys of its chunks.

Zarr writes the metadata. Chunks are encoded here with the same codecs, so that their checksums are
known without reading them back, and so that threads do not queue for zarr's one event loop.
"""

import warnings
from typing import Any

import numpy as np
import zarr
from numcodecs import CRC32C, Blosc
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from translocator.model.variables import Variable
from translocator.store.blocks import Blocks
from translocator.store.claims import FORMAT_VERSION, ROOT
from translocator.store.jobs import Job
from translocator.version import __version__

_COMPRESSOR: dict[str, Any] = {"cname": "lz4", "clevel": 5}


def metadata(job: Job, blocks: Blocks) -> dict[str, bytes]:
    """Every file of an empty store, coordinates included, with the root last."""
    files: dict[str, Any] = {}
    attrs = job.attrs | {"translocator_version": __version__, "format_version": FORMAT_VERSION}
    group = zarr.create_group(MemoryStore(files), attributes=attrs, zarr_format=3)
    codecs = [BloscCodec(shuffle="shuffle", **_COMPRESSOR), Crc32cCodec()]
    axes, inner_axes = job.axes, job.inner_axes
    for name, axis in (axes | inner_axes).items():
        group.create_array(
            name,
            shape=axis.shape,
            chunks=axis.shape,
            dtype=str if axis.dtype == object else axis.dtype,
            compressors=codecs,
            dimension_names=[name],
            attributes=axis.attrs,
            config={"write_empty_chunks": True},
        )[...] = axis.values
    for name, variable in job.variables.items():
        inner = tuple(inner_axes[dim].size for dim in variable.inner)
        group.create_array(
            name,
            shape=blocks.shape + inner,
            chunks=blocks.chunks + inner,
            dtype=variable.dtype,
            fill_value=variable.missing,
            compressors=codecs,
            dimension_names=[*axes, *variable.inner],
            attributes=variable.attrs,
        )
    # Not yet in the v3 specification, as zarr warns; but xarray warns where it is absent.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(group.store)
    return {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key == ROOT)}


def encode(variable: Variable, values: NDArray[Any], chunks: tuple[int, ...]) -> bytes:
    """A chunk as stored. One at the grid's edge is padded to full size."""
    chunk = np.empty(chunks, np.dtype(variable.dtype).newbyteorder("<"))
    if values.shape != chunks:
        chunk[...] = variable.missing
    chunk[tuple(map(slice, values.shape))] = values
    packed = Blosc(shuffle=Blosc.SHUFFLE, **_COMPRESSOR).encode(chunk.reshape(-1))
    return bytes(CRC32C(location="end").encode(packed))


def checksum(stored: bytes) -> str:
    """The length of a chunk and the CRC that ends it."""
    return f"{len(stored)}:{stored[-4:].hex()}"


def is_intact(stored: bytes | None, expected: object) -> bool:
    if stored is None or checksum(stored) != expected:
        return False
    try:
        CRC32C(location="end").decode(stored)
    except RuntimeError:
        return False
    return True
