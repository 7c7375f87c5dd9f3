"""Lanes as NumPy arrays, for running the kernels as plain Python, as under a debugger.

*Lanes* are WIDTH floats that compiled code works on with one instruction, and a *group* is GROUP of
them. A *mask* has a condition in each lane. `llvm_lanes.py` has the compiled form of each function
here.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.compiling import cpu_features

WIDTH = 4
# A group fills two vector registers, so that the processor has work while it waits for a result.
GROUP = 16 if "+avx512f" in cpu_features() else 8
# A float64 has this many bits below its exponent field.
FRACTION_BITS = 52
BITS_OF_2_TO_THE_52 = int(np.float64(2.0**52).view(np.int64))

_Fields = TypeVar("_Fields", bound=tuple[Any, ...])


class _Lanes(np.ndarray[Any, Any]):
    """An array that acts like a float: `a += b` makes new lanes, and alters no alias of `a`."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__
    __itruediv__: Any = np.ndarray.__truediv__
    __iand__: Any = np.ndarray.__and__
    __ior__: Any = np.ndarray.__or__


def _real(numbers: Any) -> Any:
    """Return a copy of `numbers`: as lanes if there are several, or as a float if there is one."""
    array = np.array(numbers, np.float64)
    return array.view(_Lanes) if array.ndim else array[()]


def lanes(a: float, b: float, c: float, d: float) -> Any:
    """Return lanes that hold these four numbers."""
    return _real([a, b, c, d])


def same(value: float) -> Any:
    """Return WIDTH lanes that all hold `value`."""
    return _real([value] * WIDTH)


def grouped(value: float) -> Any:
    """Return a group whose GROUP lanes all hold `value`."""
    return _real([value] * GROUP)


def row_of(array: NDArray[Any], row: int) -> Any:
    """Return one row of an array of shape (rows, GROUP), as a group."""
    return _real(array[row])


def set_row(array: NDArray[Any], row: int, vector: Any) -> None:
    """Write a group to one row of an array of shape (rows, GROUP)."""
    array[row] = vector


def filled(like: Any, value: Any) -> Any:
    """Return `value` in as many lanes as `like` has, or as a float if `like` is a float."""
    return _real(np.broadcast_to(value, np.shape(like)))


def load_group(array: NDArray[Any], start: int) -> Any:
    """Return `array[start : start + GROUP]` as a group. All those elements must exist."""
    return _real(array[np.arange(start, start + GROUP)])


class Column:
    """The plain form of a lane record's column, whose every entry is a group."""

    def __init__(self, rows: NDArray[Any]) -> None:
        self._rows = rows

    def __getitem__(self, index: Any) -> Any:
        return Column(self._rows[index]) if isinstance(index, slice) else _real(self._rows[index])

    def __setitem__(self, row: int, group: Any) -> None:
        self._rows[row] = group


class Record:
    """The plain form of a lane record (see `lane_records.py`), over an array of one record."""

    def __init__(self, records: NDArray[Any]) -> None:
        vars(self)["_records"] = records  # Plain assignment would go through `__setattr__`.

    def __getattr__(self, name: str) -> Any:
        field = self._records[name]
        if field.dtype.names:
            return Record(field)
        if field.dtype != np.float64:
            return field[0]
        return Column(field[0]) if field.ndim == 3 else _real(field[0])

    def __setattr__(self, name: str, value: Any) -> None:
        field = self._records[name]
        field[0] = np.any(value) if field.dtype == bool else value


def lane(vector: Any, index: int) -> Any:
    """Return the float in one lane. A float counts as being in every lane."""
    return vector[index] if np.ndim(vector) else vector


def any_lane(mask: Any) -> bool:
    """Return whether the condition holds in any lane. `mask` may also be a single bool."""
    return bool(np.any(mask))


def load(array: NDArray[Any], start: int) -> Any:
    """Return `array[start : start + WIDTH]` as lanes. All those elements must exist."""
    return _real(array[np.arange(start, start + WIDTH)])


def store(array: NDArray[Any], start: int, vector: Any) -> None:
    """Write lanes to `array`, from `start` on. All those elements must exist."""
    array[np.arange(start, start + len(vector))] = vector


def where(condition: Any, a: Any, b: Any) -> Any:
    """Return `a` in the lanes where `condition` holds, and `b` in the others."""
    return _real(np.where(condition, a, b))


def either(condition: Any, a: _Fields, b: _Fields) -> _Fields:
    """Return `where(condition, a, b)` field by field, for two named tuples of lanes."""
    return type(a)(*(where(condition, *pair) for pair in zip(a, b, strict=True)))


def maximum(a: Any, b: Any) -> Any:
    """Return the larger in each lane, or `b` if either is NaN."""
    return where(a > b, a, b)


def minimum(a: Any, b: Any) -> Any:
    """Return the smaller in each lane, or `b` if either is NaN."""
    return where(a < b, a, b)


def magnitude(x: Any) -> Any:
    """Return the absolute value in each lane."""
    return np.abs(x)


def fma(a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, in place of a fused multiply-add.

    This rounds twice. The compiled form rounds once on most processors, so the results may differ.
    """
    return _real(a * b + c)


def sqrt(x: Any) -> Any:
    return np.sqrt(x)


def floor(x: Any) -> Any:
    return np.floor(x)


def low_bits_as_exponent(x: Any) -> Any:
    """Return the float whose exponent field is the lowest bits of `x`, and whose fraction is 0.

    If those bits hold j + 1023, the result is 2^j.
    """
    return (_real(x).view(np.int64) << FRACTION_BITS).view(np.float64)


def exponent_as_low_bits(x: Any) -> Any:
    """Return 2^52 plus the exponent field of `x`, as a float. `x` must be positive."""
    return (_real(x).view(np.int64) >> FRACTION_BITS | BITS_OF_2_TO_THE_52).view(np.float64)
