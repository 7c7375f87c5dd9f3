"""Lanes as NumPy arrays, for running the kernels under a debugger."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.caching import cpu_features

WIDTH = 4
# Two registers' worth, so that the processor has work to do while it waits for a result.
GROUP = 16 if "+avx512f" in cpu_features() else 8
# The bits of a float64 below its exponent field.
FRACTION_BITS = 52
BITS_OF_2_TO_THE_52 = int(np.float64(2.0**52).view(np.int64))

_Fields = TypeVar("_Fields", bound=tuple[Any, ...])


class _Lanes(np.ndarray[Any, Any]):
    """A value, like a float: `a += b` makes new lanes, and leaves other names for `a` alone."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__
    __itruediv__: Any = np.ndarray.__truediv__
    __iand__: Any = np.ndarray.__and__
    __ior__: Any = np.ndarray.__or__


def _real(numbers: Any) -> Any:
    array = np.array(numbers, np.float64)
    return array.view(_Lanes) if array.ndim else array[()]


def lanes(a: float, b: float, c: float, d: float) -> Any:
    return _real([a, b, c, d])


def same(value: float) -> Any:
    """`value` in every lane."""
    return _real([value] * WIDTH)


def grouped(value: float) -> Any:
    """`value` in every lane of a group."""
    return _real([value] * GROUP)


def row_of(array: NDArray[Any], row: int) -> Any:
    """One row of an array of shape (rows, GROUP), as a group."""
    return _real(array[row])


def set_row(array: NDArray[Any], row: int, vector: Any) -> None:
    array[row] = vector


class Record:
    """See `lane_records.py`."""

    def __init__(self, fields: Sequence[str], array: NDArray[Any]) -> None:
        vars(self)["_rows"] = dict(zip(fields, array, strict=True))

    def __getattr__(self, name: str) -> Any:
        return _real(self._rows[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._rows[name][:] = value


def lane(vector: Any, index: int) -> Any:
    return vector[index]


def any_lane(mask: Any) -> bool:
    return bool(np.any(mask))


def load(array: NDArray[Any], start: int) -> Any:
    """`array[start : start + WIDTH]`, all of which must exist."""
    return _real(array[np.arange(start, start + WIDTH)])


def store(array: NDArray[Any], start: int, vector: Any) -> None:
    """Set `array[start : start + WIDTH]`, all of which must exist."""
    array[np.arange(start, start + WIDTH)] = vector


def where(condition: Any, a: Any, b: Any) -> Any:
    return _real(np.where(condition, a, b))


def either(condition: Any, a: _Fields, b: _Fields) -> _Fields:
    """`where`, for two named tuples of lanes."""
    return type(a)(*(where(condition, *pair) for pair in zip(a, b, strict=True)))


def maximum(a: Any, b: Any) -> Any:
    """The larger, or `b` if either is NaN."""
    return where(a > b, a, b)


def minimum(a: Any, b: Any) -> Any:
    """The smaller, or `b` if either is NaN."""
    return where(a < b, a, b)


def magnitude(x: Any) -> Any:
    return np.abs(x)


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c. Most processors round it once, so compiled results differ in their last bits."""
    return _real(a * b + c)


def sqrt(x: Any) -> Any:
    return np.sqrt(x)


def floor(x: Any) -> Any:
    return np.floor(x)


def low_bits_as_exponent(x: Any) -> Any:
    """The float whose exponent field is the lowest bits of `x`."""
    return (_real(x).view(np.int64) << FRACTION_BITS).view(np.float64)


def exponent_as_low_bits(x: Any) -> Any:
    """2^52 plus the exponent field of `x`, which is positive."""
    return (_real(x).view(np.int64) >> FRACTION_BITS | BITS_OF_2_TO_THE_52).view(np.float64)
