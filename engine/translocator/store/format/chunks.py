"""Encoding and decoding chunks, and the index of a shard, which is a file of several chunks.

A stored chunk is its little-endian values compressed by Blosc, followed by the four bytes of a
CRC-32C checksum. These are the codecs that the store's metadata names. We apply them here, and not
through zarr, so that the checksums are known without reading the chunks back, and so that threads
do not queue for zarr's one event loop.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numcodecs import CRC32C, Blosc
from numpy.typing import NDArray

from translocator.model.result_variables import Variable
from translocator.store.format.blocks import Shape

COMPRESSOR: dict[str, Any] = {"cname": "lz4", "clevel": 5}
_BLOSC = Blosc(shuffle=Blosc.SHUFFLE, **COMPRESSOR)
# Blosc cannot compress much more than this at once.
MOST_CHUNK_BYTES = 2 * 10**9
# Zarr's start and length, in a shard's index, for a chunk that lies past the grid's edge.
_ABSENT = (2**64 - 1,) * 2


class Entry(NamedTuple):
    """A chunk's start and length in its file, in bytes, and its checksum in hexadecimal.

    A block's record holds this as the text START:LENGTH:CRC, with no START if that is 0.
    """

    start: int
    length: int
    crc: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Read an entry from a record's text. Return None for "-", which is an absent chunk."""
        if text == "-":
            return None
        *start, length, crc = text.split(":")
        return cls(int(start[0]) if start else 0, int(length), crc)

    def __str__(self) -> str:
        return f"{f'{self.start}:' if self.start else ''}{self.length}:{self.crc}"

    def matches(self, stored: bytes | memoryview) -> bool:
        """Return whether these bytes are the chunk that was recorded, and are undamaged."""
        is_as_recorded = len(stored) == self.length and stored[-4:].hex() == self.crc
        return is_as_recorded and ends_with_its_crc(stored)


def ends_with_its_crc(stored: bytes | memoryview) -> bool:
    """Return whether the last four bytes are the checksum of the bytes before them."""
    return len(stored) > 4 and _crc(stored[:-4]) == stored[-4:]


def with_its_crc(data: bytes) -> bytes:
    """Return the bytes followed by their checksum."""
    return data + _crc(data)


def _crc(data: bytes | memoryview) -> bytes:
    return int(CRC32C.checksum(bytes(data))).to_bytes(4, "little")


def _dtype(variable: Variable) -> np.dtype[Any]:
    """Return the type in which a variable is stored, which is little-endian on every machine."""
    return np.dtype(variable.dtype).newbyteorder("<")


def encoded(variable: Variable, values: NDArray[Any], chunk: Shape) -> Iterator[bytes]:
    """Yield the stored bytes of each chunk that covers `values`, in row-major order.

    `chunk` is the shape of a chunk. Chunks that overhang the edge of `values` are padded with the
    variable's missing value.
    """
    grid = tuple(-(-size // length) for size, length in zip(values.shape, chunk, strict=True))
    padded_shape = tuple(count * length for count, length in zip(grid, chunk, strict=True))
    if padded_shape != values.shape:
        padded = np.full_like(values, variable.missing, _dtype(variable), shape=padded_shape)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    # Split each axis into (which chunk, where in that chunk), and move the former to the front.
    split = values.reshape([length for pair in zip(grid, chunk, strict=True) for length in pair])
    by_chunk = split.transpose(*range(0, split.ndim, 2), *range(1, split.ndim, 2))
    for position in np.ndindex(grid):
        chunk_values = np.ascontiguousarray(by_chunk[position], _dtype(variable))
        yield with_its_crc(_BLOSC.encode(chunk_values.reshape(-1)))


def decoded(variable: Variable, stored: bytes | memoryview, chunk: Shape) -> NDArray[Any]:
    """Return the values of a stored chunk of shape `chunk`. The checksum is not checked here."""
    return np.frombuffer(_BLOSC.decode(stored[:-4]), _dtype(variable)).reshape(chunk)


def shard_index(entries: Sequence[Entry | None]) -> bytes:
    """Return the index that ends a shard, as Zarr's `sharding_indexed` codec defines it.

    It holds the start and the length of each chunk, and then a checksum of those.
    """
    spans = np.array([_ABSENT if entry is None else entry[:2] for entry in entries], "<u8")
    return with_its_crc(spans.tobytes())
