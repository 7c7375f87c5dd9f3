"""Making a store's Zarr metadata and axes with zarr, and reading them back with xarray.

Both libraries work on files held in memory, so that only our `Storage` touches the real store. zarr
is imported only when it is needed, since it is slow to load and a plain `solve` does without it.
"""

import warnings
from typing import Any

import xarray as xr

from translocator.errors import WARNING_FILTERS_LOCK
from translocator.store.backends.storage import Storage
from translocator.store.format.chunks import COMPRESSOR, ends_with_its_crc
from translocator.store.format.contents import digest
from translocator.store.format.manifest import ROOT, Manifest
from translocator.store.job import Job
from translocator.version import __version__


def metadata(job: Job, manifest: Manifest) -> dict[str, bytes]:
    """Return the files of an empty store by key: all metadata, and the points of the axes.

    The root's metadata comes last, so a store that has it has all the rest. The manifest is not
    among these files.
    """
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec
    from zarr.storage import MemoryStore

    files: dict[str, Any] = {}
    blocks = manifest.blocks
    attrs = job.attrs | {
        "translocator_version": __version__,
        "format_version": manifest.format_version,
    }
    group = zarr.create_group(MemoryStore(files), attributes=attrs, zarr_format=3)
    codecs = [BloscCodec(shuffle="shuffle", **COMPRESSOR), Crc32cCodec()]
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
    for name in manifest.contents.variables:  # An earlier release's store may lack some.
        variable = job.variables[name]
        inner = tuple(inner_axes[dim].size for dim in variable.inner)
        group.create_array(
            name,
            shape=blocks.shape + inner,
            chunks=blocks.chunk + inner,
            shards=blocks.lengths + inner if blocks.is_sharded else None,
            dtype=variable.dtype,
            fill_value=variable.missing,
            compressors=codecs,
            dimension_names=[*axes, *variable.inner],
            attributes=variable.attrs,
        )
    # zarr warns that consolidated metadata is not yet in the v3 specification, but xarray warns
    # where it is absent. The lock is held only briefly, since these few files are in memory.
    with WARNING_FILTERS_LOCK, warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(group.store)
    return {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key == ROOT)}


def read_metadata(storage: Storage, manifest: Manifest) -> xr.Dataset | str:
    """Return a Dataset with a store's axes and attributes, or else the key of a damaged file.

    The variables have their dimensions and attributes, but hold no data. Their shapes, and the
    points of the axes, are checked against the manifest.
    """
    from zarr.core.buffer.cpu import Buffer
    from zarr.storage import MemoryStore

    contents = manifest.contents
    files: dict[str, Any] = {}
    for key in (ROOT, *(f"{name}/c/0" for name in contents.digests)):
        data = storage.read(key)
        if data is None or not (key == ROOT or ends_with_its_crc(data)):
            return key
        files[key] = Buffer.from_bytes(data)
    key = ROOT  # From here on, `key` is the file to blame for any failure.
    try:
        options: dict[str, Any] = {"zarr_format": 3, "consolidated": True, "chunks": None}
        store = MemoryStore(files, read_only=True)
        dataset: xr.Dataset = xr.open_zarr(store, **options)
        for name in contents.variables:
            if dataset[name].shape != manifest.blocks.shape + contents.inner_shape(name):
                return key
        for name, expected in contents.digests.items():
            key = f"{name}/c/0"
            axis = dataset[name].variable
            if digest(axis.values) != expected:
                return key
            points = axis.values if axis.dtype.kind in "biuf" else axis.values.astype(object)
            dataset = dataset.assign_coords({name: (name, points, axis.attrs)})
    except (ValueError, KeyError, TypeError, RuntimeError, AttributeError, FileNotFoundError):
        return key
    return dataset[list(contents.variables or contents.digests)].drop_encoding()
