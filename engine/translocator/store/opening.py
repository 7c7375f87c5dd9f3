"""Opening a store as a lazy Dataset.

A store's grid of cells is cut into *blocks*, each of which is computed and saved as a whole, and
those into *chunks*, the least that can be read. A cell is *pending* until its block is finished.
"""

import hashlib
import math
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError, TranslocatorWarning
from translocator.model.parameters import Mask
from translocator.store.backends.locations import READER_WAIT, storage_at
from translocator.store.format.block_files import Damage
from translocator.store.format.blocks import Shape, growing_shapes
from translocator.store.format.manifest import ROOT
from translocator.store.format.metadata import read_metadata
from translocator.store.format.stored_array import OpenStore, StoredArray
from translocator.store.format.sum_files import RESULT, unpacked_result
from translocator.store.store import Store

# The most values of a variable that one Dask task reads, and the most that a variable may have for
# the store to be read in a single task.
_VALUES_IN_TASK, _VALUES_IN_ONE_TASK = 1 << 20, 1 << 22


def open(
    store: str | PathLike[str],
    *,
    storage_options: Mapping[str, Any] | None = None,
    wait: float = READER_WAIT,
) -> xr.Dataset:
    """Open the results of a run, lazily. Warns if the run is unfinished.

    Each chunk is checked against its checksum when it is read.

    Parameters
    ----------
    store : str or path
        A folder, or an `s3://` address.
    storage_options : mapping, optional
        Passed to s3fs.
    wait : float, default 10
        For how many seconds a request is repeated while the store is out of reach.

    Returns
    -------
    xarray.Dataset
        Cells that are not computed yet have the regime `pending`. A store of `summarise` gives
        its summary, and must be finished.

    Raises
    ------
    InputError
        If there is no store of ours at that place, or it is of a newer format.
    RunError
        If a file of the store is gone, or later if one that is read is damaged.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=[2, 20], mu=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.run(study, folder)
    ...     dict(tl.open(folder).sizes)
    {'phi': 2}
    """
    opened = Store.existing(storage_at(store, storage_options, wait))
    if not opened.keeps_cells:
        return _result_of_sums(opened)
    done, lost = opened.survey()
    if lost_keys := [key for block_keys in lost.values() for key in block_keys]:
        others = f", with {len(lost_keys) - 1:,} more" if len(lost_keys) > 1 else ""
        raise Damage.at(opened, lost_keys[0], f"missing{others}")
    if not done.all():
        warnings.warn(
            f"{opened.storage.url} is unfinished: {done.sum():,} of {len(done):,} blocks are done "
            "and the other cells are pending; run the study again to finish it",
            TranslocatorWarning,
            stacklevel=2,
        )
    return dataset_of(opened, done)


def _result_of_sums(store: Store) -> xr.Dataset:
    """Return the result in a store that keeps only sums. Raises an error if it has none yet."""
    if (data := store.storage.read(RESULT)) is None:
        url, done = store.storage.url, store.recorded()
        message = (
            f"{url} is unfinished: {done.sum():,} of {len(done):,} blocks are done, and it has no "
            f"{store.manifest.job} until its run ends; run it again to finish it"
        )
        raise InputError(message, key="store", value=url, allowed="a finished store")
    if (result := unpacked_result(data, store.manifest.fingerprint)) is None:
        raise Damage.at(store, RESULT, "altered or cut short")
    return result


def dataset_of(store: Store, finished: Mask) -> xr.Dataset:
    """Return a store's results as a Dataset of Dask arrays.

    `finished` has a flag for each block. The other blocks read as pending, whatever their files
    hold. Raises an error if the store's metadata is damaged, or has not been written yet.
    """
    from dask.array.core import from_array

    metadata = read_metadata(store.storage, store.manifest)
    if isinstance(metadata, str):  # It is then the key of the file that could not be read.
        is_there = store.storage.read(metadata) is not None
        if metadata == ROOT and not is_there and not finished.any():
            url = store.storage.url
            message = f"{url} is unfinished and holds nothing yet; run it again"
            raise InputError(message, key="store", value=url, allowed="a started store")
        raise Damage.at(store, metadata, "altered or cut short" if is_there else "missing")
    # Dask takes arrays of one name to be equal, so the name changes as more blocks are finished.
    state = f"{store.storage.url} {store.manifest.identity} ".encode() + finished.tobytes()
    token, task_shape = hashlib.sha256(state).hexdigest()[:32], _task_shape(store)
    opened, lazy = OpenStore(store, finished), {}
    for name in store.contents.variables:
        stored = StoredArray(opened, name)
        chunks, meta = (
            task_shape + stored.shape[len(task_shape) :],
            np.empty((0,) * stored.ndim, stored.dtype),
        )
        array = from_array(stored, chunks, name=f"{name}-{token}", meta=meta)
        lazy[name] = xr.Variable(metadata[name].dims, array, metadata[name].attrs)
    # A store of release 0.1.0 does not record its kind, which is the name of its job.
    return metadata.assign(lazy).assign_attrs(kind=store.manifest.job)


def _task_shape(store: Store) -> Shape:
    """Return the shape of the region of cells that one Dask task reads.

    That is the whole grid for a small store, and otherwise a region of whole chunks. Large tasks do
    not slow a small selection: Dask merges a slice into the read, so only its chunks are read.
    """
    blocks, contents = store.blocks, store.contents
    values_per_cell = max(math.prod(contents.inner_shape(name)) for name in contents.variables)
    if blocks.cells * values_per_cell <= _VALUES_IN_ONE_TASK:
        return blocks.shape
    *_, largest = growing_shapes(blocks.shape, blocks.chunk, _VALUES_IN_TASK // values_per_cell)
    return largest


def as_dataset(source: xr.Dataset | str | PathLike[str], key: str = "maps") -> xr.Dataset:
    """Return a Dataset as it is, or open the store at a path or address.

    Anything else raises an `InputError`, whose `key` names the caller's argument.
    """
    if isinstance(source, xr.Dataset):
        return source
    if not isinstance(source, str | PathLike):
        message = (
            f"{type(source).__name__} is not allowed here; use a Dataset or a store, "
            "such as solve or run makes of a study"
        )
        raise InputError(message, key=key, value=source, allowed="a Dataset or a store")
    return open(source)
