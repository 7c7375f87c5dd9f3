"""Writing netCDF that follows the CF conventions, and that fails cleanly on a full disk."""

import io
import threading
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from translocator.files.writing import replacing
from translocator.model.result_variables import VARIABLES


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    data, encoding = _as_cf(data)
    with replacing(path) as scratch, _ForgivingFile(scratch, "w+") as file:
        store: Any = xr.backends.H5NetCDFStore.open(file, mode="w")
        writer = _Writer(file)
        try:
            data.dump_to_store(store, writer=writer, encoding=encoding)
            writer.write_lazy_arrays()
        except Exception:
            file.raise_any_failure()
            raise
        finally:
            with writer.turn:
                writer.is_open = False
                store.close()
        file.raise_any_failure()


def _as_cf(data: xr.Dataset) -> tuple[xr.Dataset, dict[Any, dict[str, Any]]]:
    data = data.drop_encoding().copy().assign_attrs(Conventions="CF-1.11")
    encoding: dict[Any, dict[str, Any]] = {name: {} for name in data.variables}
    for name, array in data.variables.items():
        if name in data.dims and array.dtype.kind == "f":
            encoding[name]["_FillValue"] = None  # An axis has no missing points.
        if "flag_values" in array.attrs:
            array.attrs["flag_values"] = np.array(array.attrs["flag_values"], array.dtype)
        if name in ("n_males", "n_females") and array.dtype.kind == "i" and "regime" in data:
            encoding[name]["_FillValue"] = VARIABLES[name].missing
        if array.chunks and array.size and name in data.data_vars:
            encoding[name] |= {"zlib": True, "complevel": 1, "chunksizes": array.data.chunksize}
    return data, encoding


class _ForgivingFile(io.FileIO):
    """HDF5 crashes the process after a write fails, so it is never told.

    From the first failure on, what it writes is kept in memory until it has closed the file.
    """

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def raise_any_failure(self) -> None:
        if self._failure:
            raise self._failure

    def write(self, data: Any, /) -> int:
        start, view = self.tell(), memoryview(data).cast("B")
        try:
            while not self._failure and (done := self.tell() - start) < len(view):
                super().write(view[done:])
        except OSError as error:
            self._failure = error
        if self._failure:
            self._unwritten.append((start, bytes(view)))
            self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
        return size or 0

    def readinto(self, buffer: Any, /) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        filled = super().readinto(view) or 0
        if not self._failure:
            return filled
        view[filled:] = bytes(len(view) - filled)
        for place, data in self._unwritten:
            first, end = max(place, start), min(place + len(data), start + len(view))
            if first < end:
                view[first - start : end - start] = data[first - place : end - place]
        self.seek(start + len(view))
        return len(view)


class _Writer:
    """Takes the arrays that xarray hands out, and stops at the first piece that is not written."""

    def __init__(self, file: _ForgivingFile) -> None:
        self.turn, self.is_open = threading.Lock(), True
        self._file = file
        self._lazy: list[tuple[Any, _Target]] = []

    def add(self, source: Any, target: Any, region: None = None) -> None:
        if getattr(source, "chunks", None):
            self._lazy.append((source, _Target(self, target)))
        else:
            self.put(target, ..., source)

    def put(self, target: Any, where: Any, values: Any) -> None:
        with self.turn:
            if self.is_open:
                target[where] = values
        self._file.raise_any_failure()

    def write_lazy_arrays(self) -> None:
        if self._lazy:
            from dask.array.core import store

            sources, targets = map(list, zip(*self._lazy, strict=True))
            store(sources, targets, lock=False, scheduler="threads")


class _Target:
    def __init__(self, writer: _Writer, variable: Any) -> None:
        self._writer, self._variable = writer, variable

    def __setitem__(self, where: Any, values: Any) -> None:
        self._writer.put(self._variable, where, values)
