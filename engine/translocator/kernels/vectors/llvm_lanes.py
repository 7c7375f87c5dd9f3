"""Lanes (SIMD vectors of floats) as a Numba type, which LLVM maps to the processor's registers.

There are WIDTH lanes, or GROUP in a *group*. A *mask* has a condition in each lane.
`plain_lanes.py` has the same functions in NumPy.

Most functions here are Numba *intrinsics*, and their docstrings say what a call in a kernel does.
The Python function itself runs at compile time. It takes a typing context (`_`) and the Numba types
(*kinds*) of the arguments. It returns the call's signature and a function `lower`, which emits the
LLVM instructions with `builder`, or returns None to refuse those types.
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
    """The Numba type of `width` lanes of floats or, if `is_mask`, of conditions."""

    def __init__(self, width: int, is_mask: bool = False) -> None:
        super().__init__(f"translocator.{'mask' if is_mask else 'lanes'}{width}")
        self.width, self.is_mask = width, is_mask

    @property
    def llvm(self) -> Any:
        """The LLVM type that holds these lanes."""
        return ir.VectorType(ir.IntType(1) if self.is_mask else _DOUBLE, self.width)


_LANES, GROUPED = Vector(WIDTH), Vector(GROUP)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """In machine code, lanes are one LLVM vector, which is passed by value."""

    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)  # type: ignore[no-untyped-call]


def broadcast(builder: Any, value: Any, kind: Vector) -> Any:
    """Emit a vector of the type `kind` with the float or the condition `value` in every lane."""
    first = builder.insert_element(ir.Constant(kind.llvm, ir.Undefined), value, _INT32(0))
    # A shuffle whose indices are all 0 copies the first lane to the others.
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, kind.width)(None))


def _lanes_among(kinds: Any) -> Vector | None:
    """Return the type of float lanes as wide as the first vector in `kinds`, or None if none is."""
    return next((Vector(kind.width) for kind in kinds if isinstance(kind, Vector)), None)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Convert the numbers among `values` to floats or, if any value is lanes, to lanes.

    Conditions, and values that are lanes already, pass through.
    """
    operands, lanes_kind = [], _lanes_among(kinds)
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            value = context.cast(builder, value, kind, types.float64)
            value = value if lanes_kind is None else broadcast(builder, value, lanes_kind)
        operands.append(value)
    return operands


def _define_operator(
    symbol: Any,
    emit: Callable[..., Any],
    arity: int = 2,
    *,
    takes_masks: bool = False,
    gives_mask: bool = False,
) -> None:
    """Teach Numba the Python operator `symbol` for lanes, and for lanes mixed with numbers.

    `emit(builder, *operands)` emits its instruction. The operands and the result are lanes of
    floats, unless `takes_masks` or `gives_mask` says otherwise. Masks mix with bools.
    """
    scalar = types.Boolean if takes_masks else types.Number

    def result_kind(*kinds: Any) -> Any:
        """Return the result's type, or None if this is no operation on lanes of one width."""
        if (lanes_kind := _lanes_among(kinds)) is None:
            return None
        vector = Vector(lanes_kind.width, takes_masks)
        fits = (kind == vector or isinstance(kind, scalar) for kind in kinds)
        return Vector(lanes_kind.width, gives_mask) if all(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if takes_masks:
            values = [
                value
                if isinstance(kind, Vector)
                else broadcast(builder, value, signature.return_type)
                for kind, value in zip(signature.args, values, strict=True)
            ]
        return emit(builder, *_operands(context, builder, signature.args, values))

    # Numba reads the typer's parameters, so it cannot take *args.
    typer = (lambda a: result_kind(a)) if arity == 1 else (lambda a, b: result_kind(a, b))
    type_callable(symbol)(lambda context: typer)
    for kinds in product((Vector, scalar), repeat=arity):
        if Vector in kinds:
            lower_builtin(symbol, *kinds)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    """Return an emitter of the comparison `sign`, such as "<", which is false for NaN."""
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _differs(builder: Any, a: Any, b: Any) -> Any:
    """Emit `a != b`, which is true if either is NaN, as in Python."""
    return builder.fcmp_unordered("!=", a, b)


# Arithmetic has a plain and an in-place form, such as `add` and `iadd`. Both make new lanes.
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define_operator(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define_operator(getattr(operator, _name), _comparison(_code), gives_mask=True)
_define_operator(operator.ne, _differs, gives_mask=True)
_define_operator(operator.neg, ir.IRBuilder.fneg, 1)
_define_operator(operator.and_, ir.IRBuilder.and_, takes_masks=True, gives_mask=True)
_define_operator(operator.or_, ir.IRBuilder.or_, takes_masks=True, gives_mask=True)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """Return an intrinsic's signature and `lower`, for an operation that works lane by lane.

    Its result is lanes if any of the arguments' `kinds` is, and otherwise a float.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    return (_lanes_among(kinds) or types.float64)(*kinds), lower


def _llvm_builtin(name: str) -> Callable[..., Any]:
    """Return an emitter of a call to LLVM's built-in function `name`, such as "sqrt"."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = "f64" if kind == _DOUBLE else f"v{kind.count}f64"
        function_type = ir.FunctionType(kind, [kind] * len(values))
        function = get_or_insert_function(builder.module, function_type, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _pick(sign: str) -> Callable[..., Any]:
    """Return an emitter that selects `a` where `a sign b` holds, and otherwise `b`."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _on_bits(change: Callable[..., Any]) -> Callable[..., Any]:
    """Return an emitter that changes the bits of a float, or of each lane, as a 64-bit integer.

    `change(builder, bits, constant)` emits the new bits. In it, `constant(n)` makes the integer n
    in the same shape as `bits`.
    """

    def emit(builder: Any, x: Any) -> Any:
        is_scalar = x.type == _DOUBLE
        integer_type = _INT64 if is_scalar else ir.VectorType(_INT64, x.type.count)
        bits = change(
            builder,
            builder.bitcast(x, integer_type),
            lambda n: integer_type(n if is_scalar else [n] * x.type.count),
        )
        return builder.bitcast(bits, x.type)

    return emit


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Apply Numba's `intrinsic`, with a type that lets mypy check the functions so decorated."""
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


@_intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """Return `a` in the lanes where `condition` holds, and `b` in the others."""
    return _lanewise(ir.IRBuilder.select, condition, a, b)


@_intrinsic
def either(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """Return `where(condition, a, b)` field by field, for two named tuples of lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(*(unpack_tuple(builder, value) for value in values[1:]), strict=True)
        return context.make_tuple(builder, a, [builder.select(values[0], *pair) for pair in pairs])

    return (a(condition, a, b), lower) if a == b else None


@_intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Return the larger in each lane, or `b` if either is NaN."""
    return _lanewise(_pick(">"), a, b)


@_intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """Return the smaller in each lane, or `b` if either is NaN."""
    return _lanewise(_pick("<"), a, b)


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, rounded only once if the processor has a fused multiply-add."""
    return _lanewise(_llvm_builtin("fmuladd"), a, b, c)


@_intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """Return the square root in each lane."""
    return _lanewise(_llvm_builtin("sqrt"), x)


@_intrinsic
def floor(_: Any, x: Any) -> Any:
    """Round each lane down to a whole number."""
    return _lanewise(_llvm_builtin("floor"), x)


@_intrinsic
def magnitude(_: Any, x: Any) -> Any:
    """Return the absolute value in each lane."""
    return _lanewise(_llvm_builtin("fabs"), x)


@_intrinsic
def low_bits_as_exponent(_: Any, x: Any) -> Any:
    """Return the float whose exponent field is the lowest bits of `x`, and whose fraction is 0.

    If those bits hold j + 1023, the result is 2^j.
    """
    return _lanewise(
        _on_bits(lambda builder, bits, constant: builder.shl(bits, constant(FRACTION_BITS))), x
    )


@_intrinsic
def exponent_as_low_bits(_: Any, x: Any) -> Any:
    """Return 2^52 plus the exponent field of `x`, as a float. `x` must be positive."""

    def change(builder: Any, bits: Any, constant: Any) -> Any:
        return builder.or_(
            builder.lshr(bits, constant(FRACTION_BITS)), constant(BITS_OF_2_TO_THE_52)
        )

    return _lanewise(_on_bits(change), x)


@_intrinsic
def lanes(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return lanes that hold these four numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_LANES.llvm, ir.Undefined)
        for index, value in enumerate(_operands(context, builder, signature.args, values)):
            vector = builder.insert_element(vector, value, _INT32(index))
        return vector

    return _LANES(a, b, c, d), lower


def _in_every_lane(kind: Vector) -> Any:
    """Return the signature and `lower` of an intrinsic that copies a float to every lane."""
    return kind(types.float64), lambda context, builder, _, values: broadcast(
        builder, values[0], kind
    )


@_intrinsic
def same(_: Any, value: Any) -> Any:
    """Return WIDTH lanes that all hold `value`."""
    return _in_every_lane(_LANES)


@_intrinsic
def grouped(_: Any, value: Any) -> Any:
    """Return a group whose GROUP lanes all hold `value`."""
    return _in_every_lane(GROUPED)


@_intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """Return `value` in as many lanes as `like` has, or as a float if `like` is a float."""
    return _lanewise(lambda builder, _, operand: operand, like, value)


@_intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """Return the float in one lane. A float counts as being in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values) if isinstance(vector, Vector) else values[0]

    return types.float64(vector, types.intp), lower


@_intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Return whether the condition holds in any lane. `mask` may also be a single bool."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(mask, Vector):
            return values[0]
        packed = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))

    return types.boolean(mask), lower


def _address(context: Any, builder: Any, kinds: tuple[Any, Vector], array: Any, start: Any) -> Any:
    """Emit a pointer to the lanes from `array[start]` on, with bounds checks if they are on.

    `kinds` holds the types of the array and of the lanes.
    """
    array_kind, lanes_kind = kinds
    row = context.make_array(array_kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(lanes_kind.width - 1))):
            do_boundscheck(context, builder, index, row.nitems)
    return builder.bitcast(builder.gep(row.data, [start]), lanes_kind.llvm.as_pointer())


def _is_float_row(kind: Any) -> bool:
    """Return whether `kind` is the type of a contiguous, one-dimensional array of float64."""
    return bool(kind.ndim == 1 and kind.layout == "C" and kind.dtype == types.float64)


def _loader(kind: Vector) -> Callable[..., Any]:
    """Return a function of `(array, start)` that reads lanes of this type from `array[start:]`."""

    def define(_: Any, array: Any, start: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, (array, kind), *values), align=8)

        return (kind(array, types.intp), lower) if _is_float_row(array) else None

    return _intrinsic(define)


@_intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write lanes to `array`, from `start` on. All those elements must exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, (array, vector), *values[:2]), align=8)

    return (types.void(array, types.intp, vector), lower) if _is_float_row(array) else None


load, load_group = _loader(_LANES), _loader(GROUPED)


def _row_address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    """Emit a pointer to a row of a contiguous (rows, GROUP) array, with any bounds check."""
    rows = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        do_boundscheck(context, builder, row, builder.extract_value(rows.shape, 0))
    return builder.gep(builder.bitcast(rows.data, GROUPED.llvm.as_pointer()), [row])


@_intrinsic
def row_of(_: Any, array: Any, row: Any) -> Any:
    """Return one row of an array of shape (rows, GROUP), as a group."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, array, *values), align=8)

    return GROUPED(array, types.intp), lower


@_intrinsic
def set_row(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write a group to one row of an array of shape (rows, GROUP)."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row_address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, GROUPED), lower
