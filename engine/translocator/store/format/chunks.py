"""The bytes of chunks, and of the shards that hold several.

They are encoded here, with the codecs that the metadata names, so that their checksums are known
without reading them back, and so that threads do not queue for zarr's one event loop.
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
# In a shard's index, the place of a chunk that lies past the grid's edge.
_ABSENT = (2**64 - 1,) * 2


class Entry(NamedTuple):
    """Where a chunk is in its file, and the CRC that ends it."""

    start: int
    length: int
    crc: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        if text == "-":
            return None
        *start, length, crc = text.split(":")
        return cls(int(start[0]) if start else 0, int(length), crc)

    def __str__(self) -> str:
        return f"{f'{self.start}:' if self.start else ''}{self.length}:{self.crc}"

    def matches(self, stored: bytes | memoryview) -> bool:
        is_whole = len(stored) == self.length and stored[-4:].hex() == self.crc
        return is_whole and ends_with_its_crc(stored)


def ends_with_its_crc(stored: bytes | memoryview) -> bool:
    return len(stored) > 4 and _crc(stored[:-4]) == stored[-4:]


def _crc(data: bytes | memoryview) -> bytes:
    return int(CRC32C.checksum(bytes(data))).to_bytes(4, "little")


def _dtype(variable: Variable) -> np.dtype[Any]:
    return np.dtype(variable.dtype).newbyteorder("<")


def encoded(variable: Variable, values: NDArray[Any], chunk: Shape) -> Iterator[bytes]:
    """The chunks that cover `values`, in row-major order. Those at its edge are padded."""
    grid = tuple(-(-size // own) for size, own in zip(values.shape, chunk, strict=True))
    whole = tuple(count * own for count, own in zip(grid, chunk, strict=True))
    if whole != values.shape:
        padded = np.full_like(values, variable.missing, _dtype(variable), shape=whole)
        padded[tuple(map(slice, values.shape))] = values
        values = padded
    cut = values.reshape([length for pair in zip(grid, chunk, strict=True) for length in pair])
    by_chunk = cut.transpose(*range(0, cut.ndim, 2), *range(1, cut.ndim, 2))
    for position in np.ndindex(grid):
        own = np.ascontiguousarray(by_chunk[position], _dtype(variable))
        packed = _BLOSC.encode(own.reshape(-1))
        yield packed + _crc(packed)


def decoded(variable: Variable, stored: bytes | memoryview, chunk: Shape) -> NDArray[Any]:
    return np.frombuffer(_BLOSC.decode(stored[:-4]), _dtype(variable)).reshape(chunk)


def shard_index(entries: Sequence[Entry | None]) -> bytes:
    """What ends a shard, by Zarr's `sharding_indexed` codec."""
    places = np.array([_ABSENT if entry is None else entry[:2] for entry in entries], "<u8")
    return places.tobytes() + _crc(places.tobytes())
