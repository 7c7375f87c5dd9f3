"""Opening a store as a Dataset."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from translocator.errors import InputError, TranslocatorWarning
from translocator.store.claims import ROOT
from translocator.store.storage import storage_at
from translocator.store.store import Store


def open(
    store: str | PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open the results of a run, lazily. Warns if the run is unfinished.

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
        message = f"{store.storage.url} is unfinished and holds nothing yet; run it again"
        raise InputError(message, key="store", value=store.storage.url, allowed="a started store")
    found: xr.Dataset = xr.open_zarr(
        store.storage.url, storage_options=store.storage.options, zarr_format=3
    )
    variables, marker = store.contents.variables, store.contents.marker
    found = found[list(variables)]
    if complete:
        return found
    # A kill can fall between the chunks of one block.
    computed = (found[marker] != variables[marker].missing) & found[marker].notnull()
    masked = {name: found[name].where(computed, v.missing) for name, v in variables.items()}
    return found.assign({name: array.astype(found[name].dtype) for name, array in masked.items()})


def as_dataset(given: xr.Dataset | str | PathLike[str], key: str = "maps") -> xr.Dataset:
    """A result as it is, or the store at a place."""
    if isinstance(given, xr.Dataset):
        return given
    if not isinstance(given, str | PathLike):
        message = f"{type(given).__name__} is not allowed here; use a Dataset or a store"
        raise InputError(message, key=key, value=given, allowed="a Dataset or a store")
    return open(given)
