"""Lanes as a Numba type that lives in one vector register. See `plain_lanes.py` for meanings.

LLVM maps the vectors to whatever the processor has.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import do_boundscheck, get_or_insert_function, unpack_tuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from translocator.kernels.vectors.plain_lanes import (
    BITS_OF_2_TO_THE_52,
    FRACTION_BITS,
    GROUP,
    WIDTH,
)

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class Vector(types.Type):
    """Lanes of floats or, as a mask, of conditions."""

    def __init__(self, width: int, is_mask: bool = False) -> None:
        super().__init__(f"translocator.{'mask' if is_mask else 'lanes'}{width}")
        self.width, self.is_mask = width, is_mask

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(1) if self.is_mask else _DOUBLE, self.width)


_LANES, GROUPED = Vector(WIDTH), Vector(GROUP)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)  # type: ignore[no-untyped-call]


def spread(builder: Any, value: Any, kind: Vector) -> Any:
    """One float in every lane."""
    first = builder.insert_element(ir.Constant(kind.llvm, ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, kind.width)(None))


def _lanes_among(kinds: Any) -> Vector | None:
    return next((Vector(kind.width) for kind in kinds if isinstance(kind, Vector)), None)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """All as floats or, if any is lanes, all as lanes. Conditions pass through."""
    operands, wide = [], _lanes_among(kinds)
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
            value = value if wide is None else spread(builder, value, wide)
        operands.append(value)
    return operands


def _operator(
    symbol: Any,
    emit: Callable[..., Any],
    arity: int = 2,
    *,
    takes: bool = False,
    gives: bool = False,
) -> None:
    """It `takes` masks or else floats, and likewise `gives` them."""

    def accept(*kinds: Any) -> Any:
        if (wide := _lanes_among(kinds)) is None:
            return None
        fits = (k == Vector(wide.width, takes) or isinstance(k, types.Number) for k in kinds)
        return Vector(wide.width, gives) if all(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    typer = (lambda a: accept(a)) if arity == 1 else (lambda a, b: accept(a, b))
    type_callable(symbol)(lambda context: typer)
    for kinds in product((Vector, types.Number), repeat=arity):
        if Vector in kinds:
            lower_builtin(symbol, *kinds)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _differs(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_unordered("!=", a, b)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _operator(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _operator(getattr(operator, _name), _comparison(_code), gives=True)
_operator(operator.ne, _differs, gives=True)
_operator(operator.neg, ir.IRBuilder.fneg, 1)
_operator(operator.and_, ir.IRBuilder.and_, takes=True, gives=True)
_operator(operator.or_, ir.IRBuilder.or_, takes=True, gives=True)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of a function of floats or lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    return (_lanes_among(kinds) or types.float64)(*kinds), lower


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = "f64" if kind == _DOUBLE else f"v{kind.count}f64"
        shape = ir.FunctionType(kind, [kind] * len(values))
        function = get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _on_bits(change: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        scalar = x.type == _DOUBLE
        whole = _INT64 if scalar else ir.VectorType(_INT64, x.type.count)
        bits = change(
            builder, builder.bitcast(x, whole), lambda n: whole(n if scalar else [n] * x.type.count)
        )
        return builder.bitcast(bits, x.type)

    return emit


def _function(definition: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


@_function
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    return _lanewise(ir.IRBuilder.select, condition, a, b)


@_function
def either(_: Any, condition: Any, a: Any, b: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(*(unpack_tuple(builder, value) for value in values[1:]), strict=True)
        return context.make_tuple(builder, a, [builder.select(values[0], *pair) for pair in pairs])

    return (a(condition, a, b), lower) if a == b else None


@_function
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_pick(">"), a, b)


@_function
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_pick("<"), a, b)


@_function
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    return _lanewise(_llvm("fmuladd"), a, b, c)


@_function
def sqrt(_: Any, x: Any) -> Any:
    return _lanewise(_llvm("sqrt"), x)


@_function
def floor(_: Any, x: Any) -> Any:
    return _lanewise(_llvm("floor"), x)


@_function
def magnitude(_: Any, x: Any) -> Any:
    return _lanewise(_llvm("fabs"), x)


@_function
def low_bits_as_exponent(_: Any, x: Any) -> Any:
    return _lanewise(_on_bits(lambda builder, bits, n: builder.shl(bits, n(FRACTION_BITS))), x)


@_function
def exponent_as_low_bits(_: Any, x: Any) -> Any:
    def change(builder: Any, bits: Any, n: Any) -> Any:
        return builder.or_(builder.lshr(bits, n(FRACTION_BITS)), n(BITS_OF_2_TO_THE_52))

    return _lanewise(_on_bits(change), x)


@_function
def lanes(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_LANES.llvm, ir.Undefined)
        for index, value in enumerate(_operands(context, builder, signature.args, values)):
            vector = builder.insert_element(vector, value, _INT32(index))
        return vector

    return _LANES(a, b, c, d), lower


def _filled(kind: Vector) -> Any:
    return kind(types.float64), lambda context, builder, _, values: spread(builder, values[0], kind)


@_function
def same(_: Any, value: Any) -> Any:
    return _filled(_LANES)


@_function
def grouped(_: Any, value: Any) -> Any:
    return _filled(GROUPED)


@_function
def lane(_: Any, vector: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(vector, types.intp), lower


@_function
def any_lane(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(mask, Vector):
            return values[0]
        packed = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))

    return types.boolean(mask), lower


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    row = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            do_boundscheck(context, builder, index, row.nitems)
    return builder.bitcast(builder.gep(row.data, [start]), _LANES.llvm.as_pointer())


def _is_float_row(kind: Any) -> bool:
    return bool(kind.ndim == 1 and kind.layout == "C" and kind.dtype == types.float64)


@_function
def load(_: Any, array: Any, start: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return (_LANES(array, types.intp), lower) if _is_float_row(array) else None


@_function
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return (types.void(array, types.intp, vector), lower) if _is_float_row(array) else None


def _row_address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    rows = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        do_boundscheck(context, builder, row, builder.extract_value(rows.shape, 0))
    return builder.gep(builder.bitcast(rows.data, GROUPED.llvm.as_pointer()), [row])


@_function
def row_of(_: Any, array: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, array, *values), align=8)

    return GROUPED(array, types.intp), lower


@_function
def set_row(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row_address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, GROUPED), lower
