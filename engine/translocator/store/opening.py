"""Opening a store as a Dataset."""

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
from translocator.store.backends.locations import storage_at
from translocator.store.format.block_files import Damage
from translocator.store.format.blocks import Shape, growing_shapes
from translocator.store.format.manifest import ROOT
from translocator.store.format.metadata import read_metadata
from translocator.store.format.stored_array import OpenStore, StoredArray
from translocator.store.store import Store

# The values in one of Dask's tasks, and in a store that is not cut into tasks at all.
_VALUES_IN_TASK, _VALUES_IN_ONE_TASK = 1 << 20, 1 << 22


def open(
    store: str | PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open the results of a run, lazily. Warns if the run is unfinished.

    Each chunk is checked against its checksum when it is read.

    Parameters
    ----------
    store : str or path
        A folder, or an `s3://` address.
    storage_options : mapping, optional
        Passed to s3fs.

    Returns
    -------
    xarray.Dataset
        Cells that are not computed yet have the regime `pending`.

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
    found = Store.existing(storage_at(store, storage_options))
    done, lost = found.survey()
    if keys := [key for own in lost.values() for key in own]:
        others = f", with {len(keys) - 1:,} more" if len(keys) > 1 else ""
        raise Damage.at(found, keys[0], f"missing{others}")
    if not done.all():
        warnings.warn(
            f"{found.storage.url} is unfinished: {done.sum():,} of {len(done):,} blocks are done "
            "and the other cells are pending; run the study again to finish it",
            TranslocatorWarning,
            stacklevel=2,
        )
    return dataset_of(found, done)


def dataset_of(store: Store, finished: Mask) -> xr.Dataset:
    """Lazy. The blocks that are not `finished` read as pending, whatever their files hold."""
    from dask.array.core import from_array

    found = read_metadata(store.storage, store.manifest)
    if isinstance(found, str):
        is_there = store.storage.read(found) is not None
        if found == ROOT and not is_there and not finished.any():
            url = store.storage.url
            message = f"{url} is unfinished and holds nothing yet; run it again"
            raise InputError(message, key="store", value=url, allowed="a started store")
        raise Damage.at(store, found, "altered or cut short" if is_there else "missing")
    state = f"{store.storage.url} {store.manifest.identity} ".encode() + finished.tobytes()
    token, task = hashlib.sha256(state).hexdigest()[:32], _task_shape(store)
    opened, lazy = OpenStore(store, finished), {}
    for name in store.contents.variables:
        stored = StoredArray(opened, name)
        chunks, meta = task + stored.shape[len(task) :], np.empty((0,) * stored.ndim, stored.dtype)
        array = from_array(stored, chunks, name=f"{name}-{token}", meta=meta)
        lazy[name] = xr.Variable(found[name].dims, array, found[name].attrs)
    # A store of release 0.1.0 does not record its kind, which is the name of its job.
    return found.assign(lazy).assign_attrs(kind=store.manifest.job)


def _task_shape(store: Store) -> Shape:
    """Dask merges a slice into the read, so a task takes from these only the chunks it needs."""
    blocks, contents = store.blocks, store.contents
    in_cell = max(math.prod(contents.inner_shape(name)) for name in contents.variables)
    if blocks.cells * in_cell <= _VALUES_IN_ONE_TASK:
        return blocks.shape
    *_, largest = growing_shapes(blocks.shape, blocks.chunk, _VALUES_IN_TASK // in_cell)
    return largest


def as_dataset(given: xr.Dataset | str | PathLike[str], key: str = "maps") -> xr.Dataset:
    """A result as it is, or the store at a place."""
    if isinstance(given, xr.Dataset):
        return given
    if not isinstance(given, str | PathLike):
        message = (
            f"{type(given).__name__} is not allowed here; use a Dataset or a store, "
            "such as solve or run makes of a study"
        )
        raise InputError(message, key=key, value=given, allowed="a Dataset or a store")
    return open(given)
