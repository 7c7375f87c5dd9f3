"""Lanes: floats that one vector instruction works on together (SIMD).

There are WIDTH lanes, or GROUP of them in the wider kind that is called a *group*. Arithmetic and
comparisons work lane by lane, and floats mix in freely. A comparison gives a *mask*, with a
condition in each lane. The functions take floats or lanes alike and give the same bits for both, so
a formula is written once.

`plain_lanes.py` says what each function does, and serves when the kernels run as plain Python.
`llvm_lanes.py` does the same in a vector register.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

from translocator.kernels.compiling import INTERPRETED

if TYPE_CHECKING or INTERPRETED:
    from translocator.kernels.vectors import plain_lanes as _backend
else:
    from translocator.kernels.vectors import llvm_lanes as _backend

Lanes: TypeAlias = Any
# A Real is either a float or lanes.
Real: TypeAlias = Any

WIDTH, GROUP = _backend.WIDTH, _backend.GROUP
grouped, row_of, set_row = _backend.grouped, _backend.row_of, _backend.set_row
lanes, same, lane, any_lane = _backend.lanes, _backend.same, _backend.lane, _backend.any_lane
filled, load_group = _backend.filled, _backend.load_group
load, store, where, either = _backend.load, _backend.store, _backend.where, _backend.either
maximum, minimum, magnitude = _backend.maximum, _backend.minimum, _backend.magnitude
fma, sqrt, floor = _backend.fma, _backend.sqrt, _backend.floor
low_bits_as_exponent = _backend.low_bits_as_exponent
exponent_as_low_bits = _backend.exponent_as_low_bits
