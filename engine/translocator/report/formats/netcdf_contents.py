"""This module fits a Dataset's names, values and attributes to what netCDF can hold.

CF (Climate and Forecast) is the standard for a netCDF file's metadata. A file claims to follow it
only if it does.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import InputError, warn
from translocator.model.result_variables import VARIABLES

_CONVENTIONS = "CF-1.11"
_CF_NAME = re.compile(r"[A-Za-z]\w*", re.A)
# netCDF allows no slash or control character in a name, no sign at its start, and no final space.
_NOT_IN_A_NAME = re.compile(r"[/\x00-\x1f\x7f]|^[^\w\x80-\U0010ffff]| \Z|^\Z")
# A name may have 256 bytes. This leaves room for a number that tells two names apart.
_LONGEST_NAME = 240


def fitted_to_netcdf(data: xr.Dataset) -> tuple[xr.Dataset, dict[Any, dict[str, Any]]]:
    """Return a copy of `data` that netCDF can hold, and the encoding of each of its variables.

    The encoding declares the count that marks a cell with no plan as missing, and compresses Dask
    arrays in the chunks that they already have.
    """
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    data = _with_plain_values(_with_legal_names(data.reset_index(stacked).drop_encoding().copy()))
    data.attrs = _plain_attrs(data.attrs)
    encoding: dict[Any, dict[str, Any]] = {name: {} for name in data.variables}
    for name, array in data.variables.items():
        if array.dtype.kind == "c":
            message = f"netCDF has no complex numbers; leave out {name}, or write CSV"
            raise InputError(message, key="data", value=name, allowed="real numbers")
        array.attrs = _plain_attrs(array.attrs)
        if name in data.dims and array.dtype.kind == "f":
            encoding[name]["_FillValue"] = None  # An axis has no missing points.
        if "flag_values" in array.attrs:
            array.attrs["flag_values"] = np.array(array.attrs["flag_values"], array.dtype)
        if name in ("n_males", "n_females") and array.dtype.kind == "i" and "regime" in data:
            encoding[name]["_FillValue"] = VARIABLES[name].missing
        if array.chunks and array.size and name in data.data_vars:
            encoding[name] |= {"zlib": True, "complevel": 1, "chunksizes": array.data.chunksize}
    # Data that was read from netCDF may bring a claim that is not true of this selection of it.
    data.attrs.pop("Conventions", None)
    if _follows_cf(data):
        data.attrs["Conventions"] = _CONVENTIONS
    return data, encoding


def _follows_cf(data: xr.Dataset) -> bool:
    """Return whether every name is plain, and every axis has numbers that only rise or fall."""
    axes = [data.indexes[dim] for dim in data.dims if dim in data.indexes]
    return all(_CF_NAME.fullmatch(str(name)) for name in (*data.variables, *data.dims)) and all(
        axis.dtype.kind in "iufmM"
        and axis.is_unique
        and (axis.is_monotonic_increasing or axis.is_monotonic_decreasing)
        for axis in axes
    )


def _with_legal_names(data: xr.Dataset) -> xr.Dataset:
    """Return `data` under names that netCDF allows, with a warning of any that had to change."""
    renamed = _legal_names([*data.variables, *data.dims])
    for name in renamed.keys() & data.variables.keys():
        data.variables[name].attrs.setdefault("long_name", str(name))
    if changes := [f"{old!r} is written as {new!r}" for old, new in renamed.items()]:
        warn(f"netCDF does not allow every name, so {', and '.join(changes)}")
    return data.rename(renamed)


def _legal_names(names: list[Hashable]) -> dict[Hashable, str]:
    """Return a replacement, unlike all the other names, for each name that netCDF forbids."""
    renamed: dict[Hashable, str] = {}
    for name in dict.fromkeys(names):
        stem = _NOT_IN_A_NAME.sub("_", unicodedata.normalize("NFC", str(name)))
        legal = stem = stem.encode()[:_LONGEST_NAME].decode(errors="ignore")
        if legal == name:
            continue
        number = 1
        while legal in names or legal in renamed.values():
            number += 1
            legal = f"{stem}_{number}"
        renamed[name] = legal
    return renamed


def _with_plain_values(data: xr.Dataset) -> xr.Dataset:
    """Return `data` with each variable of Python's objects or of a pandas type as a NumPy type."""
    plain = {
        name: xr.Variable(array.dims, _plain_values(array.to_numpy()), array.attrs)
        for name, array in data.variables.items()
        if not array.chunks and (array.dtype == object or not isinstance(array.dtype, np.dtype))
    }
    coords = {name: plain.pop(name) for name in data.coords if name in plain}
    return data.assign_coords(coords).assign(plain)


def _plain_values(values: Any) -> Any:
    """Return an array as numbers, booleans or dates if all its values are such, and else as text.

    Numbers or booleans with gaps become floats with NaN. A gap in text is an empty text.
    """
    if values.dtype != object:
        return values
    cells = pd.Series(values.ravel(), dtype=object)
    content, gaps = pd.api.types.infer_dtype(cells, skipna=True), cells.isna()
    if content in ("integer", "floating", "mixed-integer-float", "boolean"):
        plain = np.array(cells.mask(gaps, np.nan).tolist())
    elif content in ("date", "datetime") and not any(getattr(c, "tzinfo", None) for c in cells):
        plain = pd.to_datetime(cells).to_numpy()
    else:
        plain = np.array([str(cell) for cell in cells.mask(gaps, "")], str)
    return plain.reshape(values.shape)


def _plain_attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return attributes under names, and with values, that netCDF allows."""
    renamed = _legal_names(list(attrs))
    return {renamed.get(name, name): _plain_attr(value) for name, value in attrs.items()}


def _plain_attr(value: Any) -> Any:
    """Return text or a list of numbers as it is, booleans as 0 and 1, and anything else as JSON."""
    if isinstance(value, str):
        return str(value)
    items = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value]
    if items and all(isinstance(item, str) for item in items):
        return items
    if items and all(isinstance(item, int | float | np.number | np.bool_) for item in items):
        numbers = np.asarray(value)
        # R has no 64-bit integers, and its reader warns of each one that it meets.
        if numbers.dtype.kind in "biu" and (numbers == numbers.astype(np.int32)).all():
            return numbers.astype(np.int32)
        if numbers.dtype.kind in "iuf":
            return value
    return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, default=str)
