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

from translocator.kernels.vectors.plain_lanes import BITS_OF_2_TO_THE_52, FRACTION_BITS, WIDTH

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


class _Vector(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(f"translocator.{name}")
        self.bits = bits


_LANES, _MASK = _Vector("lanes", 64), _Vector("mask", 1)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = _DOUBLE if kind.bits == 64 else ir.IntType(1)
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))  # type: ignore[no-untyped-call]


def _gather(builder: Any, floats: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for index, value in enumerate(floats):
        vector = builder.insert_element(vector, value, _INT32(index))
    return vector


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """All as floats or, if any is lanes, all as lanes. Conditions pass through."""
    operands = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
            if any(isinstance(other, _Vector) for other in kinds):
                value = _gather(builder, [value] * WIDTH)
        operands.append(value)
    return operands


def _operator(symbol: Any, operand: Any, result: Any, emit: Callable[..., Any], arity: int) -> None:
    def accept(*kinds: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in kinds)
        return result if fits and operand in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    typer = (lambda a: accept(a)) if arity == 1 else (lambda a, b: accept(a, b))
    type_callable(symbol)(lambda context: typer)
    for kinds in product((_Vector, types.Number), repeat=arity):
        if _Vector in kinds:
            lower_builtin(symbol, *kinds)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _differs(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_unordered("!=", a, b)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _operator(
            getattr(operator, _prefix + _name), _LANES, _LANES, getattr(ir.IRBuilder, _code), 2
        )
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _operator(getattr(operator, _name), _LANES, _MASK, _comparison(_code), 2)
_operator(operator.ne, _LANES, _MASK, _differs, 2)
_operator(operator.neg, _LANES, _LANES, ir.IRBuilder.fneg, 1)
_operator(operator.and_, _MASK, _MASK, ir.IRBuilder.and_, 2)
_operator(operator.or_, _MASK, _MASK, ir.IRBuilder.or_, 2)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of a function of floats or lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    wide = any(isinstance(kind, _Vector) for kind in kinds)
    return (_LANES if wide else types.float64)(*kinds), lower


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = "f64" if kind == _DOUBLE else f"v{WIDTH}f64"
        shape = ir.FunctionType(kind, [kind] * len(values))
        function = get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _on_bits(change: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        scalar = x.type == _DOUBLE
        whole = _INT64 if scalar else ir.VectorType(_INT64, WIDTH)
        bits = change(
            builder, builder.bitcast(x, whole), lambda n: whole(n if scalar else [n] * WIDTH)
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
        return _gather(builder, _operands(context, builder, signature.args, values))

    return _LANES(a, b, c, d), lower


@_function
def same(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _gather(builder, [values[0]] * WIDTH)

    return _LANES(types.float64), lower


@_function
def lane(_: Any, vector: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(vector, types.intp), lower


@_function
def any_lane(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))

    return types.boolean(mask), lower


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    row = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            do_boundscheck(context, builder, index, row.nitems)
    return builder.bitcast(builder.gep(row.data, [start]), _VECTOR.as_pointer())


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
