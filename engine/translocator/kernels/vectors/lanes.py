"""Lanes: floats that are worked on together (SIMD). They number WIDTH, or in a group GROUP.

Arithmetic and comparisons work lane by lane, and floats mix in freely. The functions take floats
or lanes alike and give the same bits for both, so a formula is written once. `plain_lanes.py`
says what each does, and `llvm_lanes.py` does the same in a vector register.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

from translocator.kernels.compiling import INTERPRETED

if TYPE_CHECKING or INTERPRETED:
    from translocator.kernels.vectors import plain_lanes as _chosen
else:
    from translocator.kernels.vectors import llvm_lanes as _chosen

Lanes: TypeAlias = Any
# A float or lanes.
Real: TypeAlias = Any

WIDTH, GROUP = _chosen.WIDTH, _chosen.GROUP
grouped, row_of, set_row = _chosen.grouped, _chosen.row_of, _chosen.set_row
lanes, same, lane, any_lane = _chosen.lanes, _chosen.same, _chosen.lane, _chosen.any_lane
load, store, where, either = _chosen.load, _chosen.store, _chosen.where, _chosen.either
maximum, minimum, magnitude = _chosen.maximum, _chosen.minimum, _chosen.magnitude
fma, sqrt, floor = _chosen.fma, _chosen.sqrt, _chosen.floor
low_bits_as_exponent = _chosen.low_bits_as_exponent
exponent_as_low_bits = _chosen.exponent_as_low_bits
