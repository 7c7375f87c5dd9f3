"""A store's metadata and axes, which zarr writes and xarray reads."""

import warnings
from typing import Any

import xarray as xr
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.core.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from translocator.store.backends.storage import Storage
from translocator.store.format.chunks import COMPRESSOR, ends_with_its_crc
from translocator.store.format.contents import digest
from translocator.store.format.manifest import ROOT, Manifest
from translocator.store.job import Job
from translocator.version import __version__


def metadata(job: Job, manifest: Manifest) -> dict[str, bytes]:
    """Every file of an empty store, coordinates included, with the root last."""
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
    for name, variable in job.variables.items():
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
    # Not yet in the v3 specification, as zarr warns; but xarray warns where it is absent.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(group.store)
    return {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key == ROOT)}


def read_metadata(storage: Storage, manifest: Manifest) -> xr.Dataset | str:
    """The axes and attributes, with variables that hold no data; or the key that is damaged."""
    contents = manifest.contents
    files: dict[str, Any] = {}
    for key in (ROOT, *(f"{name}/c/0" for name in contents.digests)):
        data = storage.read(key)
        if data is None or not (key == ROOT or ends_with_its_crc(data)):
            return key
        files[key] = Buffer.from_bytes(data)
    key = ROOT
    try:
        options: dict[str, Any] = {"zarr_format": 3, "consolidated": True, "chunks": None}
        store = MemoryStore(files, read_only=True)
        found: xr.Dataset = xr.open_zarr(store, **options)
        for name in contents.variables:
            if found[name].shape != manifest.blocks.shape + contents.inner_shape(name):
                return key
        for name, expected in contents.digests.items():
            key = f"{name}/c/0"
            axis = found[name].variable
            if digest(axis.values) != expected:
                return key
            points = axis.values if axis.dtype.kind in "biuf" else axis.values.astype(object)
            found = found.assign_coords({name: (name, points, axis.attrs)})
    except (ValueError, KeyError, TypeError, RuntimeError, AttributeError, FileNotFoundError):
        return key
    return found[list(contents.variables)].drop_encoding()
