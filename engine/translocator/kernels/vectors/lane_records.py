"""Lane records, through which code that was written for one cell works on a group of cells.

A *group* is a SIMD vector of GROUP floats. A *lane record* has the fields of an ordinary record,
but each float is a group, with a cell in each lane, and each array of floats is a *column* of
groups. Its flags and whole numbers stay single, so the cells must agree in those.

This file teaches Numba these types. In its terms a `kind` is a Numba type, and `builder` emits LLVM
instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof, types
from numba.core.cgutils import do_boundscheck, unpack_tuple
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from translocator.kernels.compiling import INTERPRETED
from translocator.kernels.vectors import plain_lanes
from translocator.kernels.vectors.llvm_lanes import GROUPED, Vector, broadcast
from translocator.kernels.vectors.plain_lanes import GROUP

# The bytes in a line of the processor's cache. A vector that straddles two lines is slower to read.
_CACHE_LINE = 64
_BYTES = ir.IntType(8).as_pointer()


def lane_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the layout of the lane record that has the fields of the record `dtype`."""
    wide, single = [], []
    for name in dtype.names or ():
        field = dtype[name]
        if field.names:
            wide.append((name, lane_dtype(field)))
        elif field.base == np.float64:
            wide.append((name, np.dtype((np.float64, (*field.shape, GROUP)))))
        else:
            single.append((name, field))
    # The groups come first, and the size is a whole number of lines, so that all stay aligned.
    size = np.dtype(wide + single, align=True).itemsize
    return np.dtype([*wide, *single, ("padding", "u1", -size % _CACHE_LINE + _CACHE_LINE)], True)


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """Return an array of zeros that starts at the start of a line of the processor's cache."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    padded = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, padded, offset=-padded.ctypes.data % _CACHE_LINE)


class _Record(types.Type):
    """The Numba type of a lane record with the layout `dtype`."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        super().__init__(f"translocator.lane_record{dtype.itemsize}")
        self.layout: Any = dtype


class _Column(types.Type):
    """The Numba type of a column of a lane record, which has `length` groups."""

    def __init__(self, length: int) -> None:
        super().__init__(f"translocator.lane_column{length}")
        self.length = length


@register_model(_Record)
@register_model(_Column)
class _PointerModel(models.PrimitiveModel):
    """In machine code, a lane record or a column is a pointer to its first byte."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _BYTES)  # type: ignore[no-untyped-call]


def _kind_of(field: np.dtype[Any]) -> Any:
    """Return the Numba type that a lane record's field has when it is read."""
    if field.names:
        return _Record(field)
    if field.base != np.float64:
        return from_dtype(field)
    return _Column(field.shape[0]) if field.ndim == 2 else GROUPED


@infer_getattr
class _Fields(AttributeTemplate):
    """The typing of a lane record's attributes."""

    key = _Record

    def generic_resolve(self, record: Any, name: Any) -> Any:  # type: ignore[override]
        return _kind_of(record.layout[name]) if name in record.layout.names else None


def _field_address(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    """Emit a pointer to the field `name`, as bytes if it is a record or a column."""
    field, offset = kind.layout.fields[name][:2]
    address = builder.gep(record, [context.get_constant(types.intp, offset)])
    if isinstance(_kind_of(field), _Record | _Column):
        return address
    return builder.bitcast(address, context.get_data_type(_kind_of(field)).as_pointer())


def _get_field(context: Any, builder: Any, kind: _Record, record: Any, name: str) -> Any:
    """Emit `record.name`."""
    address, field = _field_address(context, builder, kind, record, name), kind.layout[name]
    if isinstance(_kind_of(field), _Record | _Column):
        return address
    return context.unpack_value(builder, _kind_of(field), address, align=field.base.itemsize)


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    """Emit `record.name = value`, where `values` are the record and the value."""
    kind, value_kind = signature.args
    address, field = _field_address(context, builder, kind, values[0], name), kind.layout[name]
    value = context.cast(builder, values[1], value_kind, _kind_of(field))
    context.pack_value(builder, _kind_of(field), value, address, align=field.base.itemsize)


def _as_lanes(context: Any, builder: Any, kind: Any, lanes: Vector, value: Any) -> Any:
    """Emit a copy of a number in every lane, so that it can be assigned to a group."""
    return broadcast(
        builder, context.cast(builder, value, types.unliteral(kind), types.float64), lanes
    )


def _as_flag(context: Any, builder: Any, kind: Vector, flag: Any, mask: Any) -> Any:
    """Emit the first lane of a mask, so that a condition that all cells share can set a flag."""
    return builder.extract_element(mask, ir.IntType(32)(0))


@type_callable(operator.getitem)
def _type_of_entry(context: Any) -> Callable[..., Any]:
    """Return the typing of `column[row]`, a group, and of `column[row:]`, a column."""

    def typer(column: Any, index: Any) -> Any:
        if not isinstance(column, _Column):
            return None
        return column if isinstance(index, types.SliceType) else GROUPED

    return typer


@infer_global(operator.setitem)
class _SetEntry(AbstractTemplate):
    """The typing of `column[row] = group`."""

    def generic(self, kinds: Any, _: Any) -> Any:
        return types.none(kinds[0], types.intp, GROUPED) if isinstance(kinds[0], _Column) else None


def _entry_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a pointer to `column[row]`, with a bounds check if those are on."""
    column, index = signature.args[:2]
    row = context.cast(builder, values[1], index, types.intp)
    if context.enable_boundscheck:
        do_boundscheck(context, builder, row, row.type(column.length))
    return builder.gep(builder.bitcast(values[0], GROUPED.llvm.as_pointer()), [row])


def _get_entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit `column[row]`."""
    return builder.load(_entry_address(context, builder, signature, values), align=8)


def _set_entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit `column[row] = group`."""
    builder.store(values[2], _entry_address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _get_rest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit `column[row:]`. The slice's end is ignored."""
    row = context.make_helper(builder, signature.args[1], values[1]).start
    groups = builder.bitcast(values[0], GROUPED.llvm.as_pointer())
    return builder.bitcast(builder.gep(groups, [row]), _BYTES)


lower_getattr_generic(_Record)(_get_field)
lower_setattr_generic(_Record)(_set_field)
lower_cast(types.Number, Vector)(_as_lanes)
lower_cast(Vector, types.Boolean)(_as_flag)
lower_builtin(operator.getitem, _Column, types.Integer)(_get_entry)
lower_builtin(operator.getitem, _Column, types.SliceType)(_get_rest)
lower_builtin(operator.setitem, _Column, types.Integer, Vector)(_set_entry)


def lane_record(dtype: np.dtype[Any]) -> Callable[[Any], Any]:
    """Return a compiled function that views an array of bytes as a lane record of this layout."""
    if INTERPRETED:
        return lambda array: plain_lanes.Record(array.view(dtype))

    def define(_: Any, array: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(array)(context, builder, values[0]).data
            return builder.bitcast(data, _BYTES)

        return _Record(dtype)(array), lower

    view: Callable[..., Any] = intrinsic(define)
    return view


def one_or_group(for_one: Callable[..., Any], for_group: Callable[..., Any]) -> Callable[..., Any]:
    """Return an inner function that calls `for_group` if its first argument is a lane record.

    Otherwise it calls `for_one`. Only the function that is called is compiled, so the other need
    not work with those arguments.
    """
    if INTERPRETED:
        return lambda first, *others: (
            for_group if isinstance(first, plain_lanes.Record) else for_one
        )(first, *others)

    def define(typing: Any, *kinds: Any) -> Any:
        function = typeof(for_group if isinstance(kinds[0], _Record) else for_one)

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            # The function is looked up again, for the reason given in `compiling.switch`.
            call = typing.resolve_function_type(function, kinds, {})
            return context.get_function(function, call)(builder, unpack_tuple(builder, values[0]))

        result = typing.resolve_function_type(function, kinds, {}).return_type
        return result(types.StarArgTuple.from_types(kinds)), lower

    chooser: Callable[..., Any] = intrinsic(define)
    return chooser
