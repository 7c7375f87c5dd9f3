"""This module writes netCDF, and fails cleanly on a full disk.

The bytes are written by the HDF5 library, which crashes the process after a failed write. So the
classes here hide a failure from HDF5, and raise it from Python instead.
"""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from h5netcdf import CompatibilityError

from translocator.errors import InputError
from translocator.files.writing import replacing
from translocator.report.formats.netcdf_contents import fitted_to_netcdf


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write a Dataset as netCDF, whole or not at all. Dask arrays are written chunk by chunk."""
    data, encoding = fitted_to_netcdf(data)
    with replacing(path) as scratch, _FailureHidingFile(scratch, "w+") as file:
        store: Any = xr.backends.H5NetCDFStore.open(file, mode="w")
        writer = _ArrayWriter(file)
        try:
            with _refusing_what_does_not_fit(path):
                data.dump_to_store(store, writer=writer, encoding=encoding)
            writer.write_lazy_arrays()
        except Exception:
            file.raise_any_failure()
            raise
        finally:
            # After a failure, Dask's other threads may still try to write to the closed store.
            with writer.lock:
                writer.is_open = False
                store.close()
        file.raise_any_failure()


@contextmanager
def _refusing_what_does_not_fit(path: Path) -> Iterator[None]:
    """Turn a library's refusal of a value or an attribute into an `InputError`."""
    try:
        yield
    except (ValueError, TypeError, AttributeError, CompatibilityError) as error:
        message = f"cannot write {path} as netCDF ({error}); leave that out, or write CSV"
        raise InputError(message, key="data", allowed="what netCDF can hold") from error


class _FailureHidingFile(io.FileIO):
    """A file that never tells HDF5 that a write failed, since HDF5 would crash the process.

    From the first failure on, what HDF5 writes is kept in memory, so that it can read that back and
    close the file. The caller learns of the failure from `raise_any_failure`.
    """

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self._failure: OSError | None = None
        # Each write since the failure, as its offset in the file and its bytes.
        self._unwritten: list[tuple[int, bytes]] = []

    def raise_any_failure(self) -> None:
        """Raise the first `OSError` that was hidden from HDF5, if there was one."""
        if self._failure:
            raise self._failure

    def write(self, data: Any, /) -> int:
        """Write all of `data`, to memory if the disk has failed, and always report success."""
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
        """Resize the file, recording any failure instead of raising it."""
        try:
            super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
        return size or 0

    def readinto(self, buffer: Any, /) -> int:
        """Read into `buffer` as if every write had succeeded, and return the number of bytes.

        After a failure, the writes that were kept in memory are laid over what is on disk, and
        anything else past the end of the file reads as zeros.
        """
        start, view = self.tell(), memoryview(buffer).cast("B")
        filled = super().readinto(view) or 0
        if not self._failure:
            return filled
        view[filled:] = bytes(len(view) - filled)
        for offset, data in self._unwritten:
            first, end = max(offset, start), min(offset + len(data), start + len(view))
            if first < end:
                view[first - start : end - start] = data[first - offset : end - offset]
        self.seek(start + len(view))
        return len(view)


class _ArrayWriter:
    """A stand-in for xarray's array writer, which stops at the first piece that is not written.

    Without that check, the rest of a large result would pile up in memory after a failure.
    """

    def __init__(self, file: _FailureHidingFile) -> None:
        self.lock, self.is_open = threading.Lock(), True
        self._file = file
        # Each Dask array that is still to be written, with the variable that it goes into.
        self._lazy: list[tuple[Any, _DaskTarget]] = []

    def add(self, source: Any, target: Any, region: None = None) -> None:
        """Write the array `source` into the netCDF variable `target`, or queue it if it is lazy.

        xarray calls this for each variable. `region` is part of its interface, and is not used.
        """
        if getattr(source, "chunks", None):
            self._lazy.append((source, _DaskTarget(self, target)))
        else:
            self.put(target, ..., source)

    def put(self, target: Any, where: Any, values: Any) -> None:
        """Write `values` at the index `where` of `target`, and raise if any write has failed.

        Threads write one at a time, and nothing is written once the file has been closed.
        """
        with self.lock:
            if self.is_open:
                target[where] = values
        self._file.raise_any_failure()

    def write_lazy_arrays(self) -> None:
        """Compute the queued Dask arrays on local threads, and write each chunk as it is ready."""
        if self._lazy:
            from dask.array.core import store

            sources, targets = map(list, zip(*self._lazy, strict=True))
            store(sources, targets, lock=False, scheduler="threads")


class _DaskTarget:
    """A netCDF variable for Dask to assign chunks to, which passes each through the writer."""

    def __init__(self, writer: _ArrayWriter, variable: Any) -> None:
        self._writer, self._variable = writer, variable

    def __setitem__(self, where: Any, values: Any) -> None:
        self._writer.put(self._variable, where, values)
