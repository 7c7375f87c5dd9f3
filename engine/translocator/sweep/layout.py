"""The zarr side of a store: its metadata, and the bytes and keys of its chunks.

Zarr writes the metadata. Chunks are encoded here with the same codecs, so that their checksums are
known without reading them back, and so that threads do not queue for zarr's one event loop.
"""

import json
import warnings
from typing import Any

import numpy as np
import zarr
from numcodecs import CRC32C, Blosc
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from translocator.model.variables import VARIABLES
from translocator.solver.labels import coordinate, describe
from translocator.sweep.blocks import Blocks
from translocator.sweep.study import Study, scenario_of

FORMAT_VERSION = 1
ROOT = "zarr.json"
_COMPRESSOR: dict[str, Any] = {"cname": "lz4", "clevel": 5}


def metadata(study: Study, blocks: Blocks) -> dict[str, bytes]:
    """Every file of an empty store, coordinates included, with the root last."""
    files: dict[str, Any] = {}
    scenario = scenario_of(study)
    attrs = describe(scenario) | {
        "format_version": FORMAT_VERSION,
        "study": json.dumps(study.to_dict()),
    }
    group = zarr.create_group(MemoryStore(files), attributes=attrs, zarr_format=3)
    codecs = [BloscCodec(shuffle="shuffle", **_COMPRESSOR), Crc32cCodec()]
    for name, points in study.axes.items():
        axis = coordinate(scenario.parameters[name], points)
        group.create_array(
            name,
            data=axis.values,
            chunks=axis.shape,
            compressors=codecs,
            dimension_names=[name],
            attributes=axis.attrs,
            config={"write_empty_chunks": True},
        )
    for name in study.variables:
        group.create_array(
            name,
            shape=blocks.shape,
            chunks=blocks.chunks,
            dtype=VARIABLES[name].dtype,
            fill_value=VARIABLES[name].missing,
            compressors=codecs,
            dimension_names=list(study.axes),
            attributes=VARIABLES[name].attrs,
        )
    # Not yet in the v3 specification, as zarr warns; but xarray warns where it is absent.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(group.store)
    return {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key == ROOT)}


def chunk_key(name: str, blocks: Blocks, block: int) -> str:
    return "/".join([name, "c", *map(str, blocks.position(block))])


def encode(name: str, values: NDArray[Any], chunks: tuple[int, ...]) -> bytes:
    """A chunk as stored. One at the grid's edge is padded to full size."""
    chunk = np.empty(chunks, np.dtype(VARIABLES[name].dtype).newbyteorder("<"))
    if values.shape != chunks:
        chunk[...] = VARIABLES[name].missing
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
