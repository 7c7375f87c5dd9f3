"""Opening a store as a Dataset."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from translocator.errors import InputError, TranslocatorWarning
from translocator.model.variables import VARIABLES, Regime
from translocator.sweep.layout import ROOT
from translocator.sweep.storage import storage_at
from translocator.sweep.store import Store


def open(
    store: str | PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open the results of a run, lazily. Warns if the run is unfinished.

    Parameters
    ----------
    store
        A folder, or an `s3://` address.
    storage_options
        Passed to s3fs.

    Returns
    -------
    xarray.Dataset
        Cells that are not computed yet have the regime `pending`.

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
    done = found.finished()
    if not done.all():
        warnings.warn(
            f"{found.storage.url} is unfinished: {done.sum():,} of {len(done):,} blocks are done "
            "and the other cells are pending; run the study again to finish it",
            TranslocatorWarning,
            stacklevel=2,
        )
    return dataset_of(found, complete=bool(done.all()))


def dataset_of(store: Store, *, complete: bool) -> xr.Dataset:
    if store.storage.read(ROOT) is None:
        raise InputError(f"{store.storage.url} is unfinished and holds nothing yet; run it again")
    maps: xr.Dataset = xr.open_zarr(
        store.storage.url, storage_options=store.storage.options, zarr_format=3
    )
    maps = maps[list(store.study.variables)]
    if complete:
        return maps
    # A kill can fall between the chunks of one block.
    computed = maps["regime"] != Regime.pending
    masked = {
        name: maps[name].where(computed, VARIABLES[name].missing) for name in store.study.variables
    }
    return maps.assign({name: array.astype(maps[name].dtype) for name, array in masked.items()})


def as_maps(maps: xr.Dataset | str | PathLike[str]) -> xr.Dataset:
    """A result as it is, or the store at a place."""
    if isinstance(maps, xr.Dataset):
        return maps
    if not isinstance(maps, str | PathLike):
        raise InputError(f"{type(maps).__name__} is not allowed here; use a Dataset or a store")
    return open(maps)
