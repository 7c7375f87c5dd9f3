"""A record whose every field is a group of lanes, so that one formula serves many curves at once.

It is a view of an array with a row for each field. Conditions are stored as 1 and 0.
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
from translocator.kernels.vectors.llvm_lanes import GROUPED, Vector, spread


class _Record(types.Type):
    def __init__(self, fields: tuple[str, ...]) -> None:
        super().__init__(f"translocator.lane_record{len(fields)}")
        self.fields = fields


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Record) -> None:
        super().__init__(manager, kind, GROUPED.llvm.as_pointer())  # type: ignore[no-untyped-call]


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: Any, name: Any) -> Any:  # type: ignore[override]
        return GROUPED if name in record.fields else None


def _field(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    return builder.gep(record, [context.get_constant(types.intp, kind.fields.index(name))])


def _get(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    return builder.load(_field(context, builder, kind, record, name), align=8)


def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    builder.store(values[1], _field(context, builder, signature.args[0], values[0], name), align=8)


def _as_lanes(context: Any, builder: Any, kind: Any, lanes: Vector, value: Any) -> Any:
    if isinstance(kind, Vector):
        return builder.uitofp(value, lanes.llvm)
    return spread(
        builder, context.cast(builder, value, types.unliteral(kind), types.float64), lanes
    )


lower_getattr_generic(_Record)(_get)
lower_setattr_generic(_Record)(_set)
for _kind in (Vector, types.Boolean, types.BooleanLiteral, types.Number):
    lower_cast(_kind, Vector)(_as_lanes)


def lane_record(fields: Sequence[str]) -> Callable[[Any], Any]:
    """A kernel function that views an array of shape (fields, GROUP) as such a record."""
    if INTERPRETED:
        return lambda array: plain_lanes.Record(fields, array)

    def define(_: Any, array: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(array)(context, builder, values[0]).data
            return builder.bitcast(data, GROUPED.llvm.as_pointer())

        return _Record(tuple(fields))(array), lower

    view: Callable[..., Any] = intrinsic(define)
    return view
