"""The files of a store that keeps sums in place of cells.

The blocks are the leaves of a binary tree. A *node* of that tree is a run of consecutive blocks,
and its file holds their merged *sums*. Once both halves of a node are there, its file replaces
theirs, so the files stay few. When the whole tree is merged, one more file holds the result.
"""

import io
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numcodecs import Blosc

from translocator.model.parameters import Arrays
from translocator.store.backends.storage import Storage
from translocator.store.format.chunks import ends_with_its_crc, with_its_crc

SUMS = "progress/sums"
RESULT = f"{SUMS}/result"
_BLOSC = Blosc("zstd", 1, Blosc.SHUFFLE)


class Node(NamedTuple):
    """The blocks from `start` up to `stop`. A node's first half has a power of two of them."""

    start: int
    stop: int

    @property
    def key(self) -> str:
        return f"{SUMS}/{self.start}-{self.stop}"

    @property
    def size(self) -> int:
        return self.stop - self.start

    def halves(self) -> tuple[Self, Self]:
        """Return the two nodes that this one is merged from. It must have two blocks or more."""
        middle = self.start + (1 << ((self.size - 1).bit_length() - 1))
        return type(self)(self.start, middle), type(self)(middle, self.stop)

    def parent_in(self, root: Self) -> Self | None:
        """Return the node of which this is a half, or None if it is the root or not in the tree."""
        while root.size > 1:
            first, second = root.halves()
            if self in (first, second):
                return root
            root = first if self.start < first.stop else second
        return None

    def label(self, fingerprint: str) -> str:
        """Return the text that ties this node's file to its place, and to one manifest."""
        return f"{fingerprint} {self.key}"


def stored_nodes(storage: Storage, blocks: int) -> Iterator[Node]:
    """Yield each node that has a file, in a store of so many blocks."""
    root = Node(0, blocks)
    for key in storage.keys(SUMS):
        if ends := re.fullmatch(rf"{SUMS}/(\d+)-(\d+)", key):
            node = Node(int(ends[1]), int(ends[2]))
            if node == root or node.parent_in(root):
                yield node


def packed(arrays: Arrays, label: str) -> bytes:
    """Return arrays of numbers as the bytes of one file, which carry a `label` and a checksum."""
    # Arrays are compressed column by column, since a column's numbers are alike.
    fields: dict[str, Any] = {
        name: np.frombuffer(_BLOSC.encode(np.ascontiguousarray(array.T).reshape(-1)), np.uint8)
        for name, array in arrays.items()
        if array.size
    }
    layouts = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    np.savez(file := io.BytesIO(), json.dumps([label, layouts]), **fields)
    return with_its_crc(file.getvalue())


def unpacked(data: bytes, label: str) -> Arrays | None:
    """Invert `packed`. Return None if the bytes are damaged, or carry another label."""
    if not ends_with_its_crc(data):
        return None
    with np.load(io.BytesIO(data[:-4])) as fields:
        stored_label, layouts = json.loads(fields["arr_0"].item())
        if stored_label != label:
            return None
        return {
            name: np.frombuffer(_BLOSC.decode(fields[name]) if name in fields else b"", dtype)
            .reshape(shape[::-1])
            .T.copy()
            for name, (dtype, shape) in layouts.items()
        }


def packed_result(result: xr.Dataset, label: str) -> bytes:
    """Return a Dataset as the bytes of one file. It may hold text, and tuples of text."""
    arrays, described = {}, []
    for number, (name, variable) in enumerate(result.variables.items()):
        is_text = variable.dtype == object
        texts = variable.values.ravel().tolist() if is_text else None
        arrays[f"v{number}"] = np.zeros(variable.shape, bool) if is_text else variable.values
        described.append((name, name in result.coords, variable.dims, variable.attrs, texts))
    description = json.dumps([result.attrs, described]).encode()
    return packed(arrays | {"description": np.frombuffer(description, np.uint8)}, label)


def unpacked_result(data: bytes, label: str) -> xr.Dataset | None:
    """Invert `packed_result`. Return None if the bytes are damaged, or carry another label."""
    if (arrays := unpacked(data, label)) is None:
        return None
    attrs, described = json.loads(arrays["description"].tobytes())
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for number, (name, is_coordinate, dims, variable_attrs, texts) in enumerate(described):
        values = arrays[f"v{number}"]
        if texts is not None:
            items = (tuple(text) if isinstance(text, list) else text for text in texts)
            values = np.fromiter(items, object, values.size).reshape(values.shape)
        (coords if is_coordinate else variables)[name] = (dims, values, variable_attrs)
    return xr.Dataset(variables, coords, attrs)
