"""A record whose every field is a group of lanes, so that one formula serves many curves at once.

A *group* is a SIMD vector of GROUP floats. The record is a view of an array with a row for each
field and a column for each lane. Conditions are stored as 1 and 0. This file teaches Numba the
type: in its terms, a `kind` is a Numba type, and `builder` emits LLVM instructions.
"""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from translocator.kernels.compiling import INTERPRETED
from translocator.kernels.vectors import plain_lanes
from translocator.kernels.vectors.llvm_lanes import GROUPED, Vector, broadcast


class _Record(types.Type):
    """The Numba type of a lane record with these fields."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        super().__init__(f"translocator.lane_record{len(fields)}")
        self.fields = fields


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    """In machine code, a lane record is a pointer to its first row."""

    def __init__(self, manager: Any, kind: _Record) -> None:
        super().__init__(manager, kind, GROUPED.llvm.as_pointer())  # type: ignore[no-untyped-call]


@infer_getattr
class _Fields(AttributeTemplate):
    """The typing of a lane record's attributes: every field is a group of lanes."""

    key = _Record

    def generic_resolve(self, record: Any, name: Any) -> Any:  # type: ignore[override]
        return GROUPED if name in record.fields else None


def _field_address(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    """Emit the address of the row that holds the field `name`."""
    return builder.gep(record, [context.get_constant(types.intp, kind.fields.index(name))])


def _get_field(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    """Emit `record.name`. The array need only be aligned as floats are, to 8 bytes."""
    return builder.load(_field_address(context, builder, kind, record, name), align=8)


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    """Emit `record.name = lanes`, where `values` are the record and the lanes."""
    builder.store(
        values[1], _field_address(context, builder, signature.args[0], values[0], name), align=8
    )


def _as_lanes(context: Any, builder: Any, kind: Any, lanes: Vector, value: Any) -> Any:
    """Emit a conversion to lanes of floats, so that any value can be assigned to a field.

    A mask becomes 1 or 0 in each lane, and a number or a bool is copied to every lane.
    """
    if isinstance(kind, Vector):
        return builder.uitofp(value, lanes.llvm)
    return broadcast(
        builder, context.cast(builder, value, types.unliteral(kind), types.float64), lanes
    )


lower_getattr_generic(_Record)(_get_field)
lower_setattr_generic(_Record)(_set_field)
for _kind in (Vector, types.Boolean, types.BooleanLiteral, types.Number):
    lower_cast(_kind, Vector)(_as_lanes)


def lane_record(fields: Sequence[str]) -> Callable[[Any], Any]:
    """Return a compiled function that views an array of shape (fields, GROUP) as a lane record."""
    if INTERPRETED:
        return lambda array: plain_lanes.Record(fields, array)

    def define(_: Any, array: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(array)(context, builder, values[0]).data
            return builder.bitcast(data, GROUPED.llvm.as_pointer())

        return _Record(tuple(fields))(array), lower

    view: Callable[..., Any] = intrinsic(define)
    return view
