"""A numba type for sixteen draws side by side.

Numba does not vectorise a loop this short by itself. LLVM's vector types do, on any processor.
Arithmetic, shifts and comparisons work as on numbers; a plain number stands for every lane.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...core.arrays import Array
from .compiling import compiled
from .inlining import inlined

LANES = 16
AHEAD = 32  # how many terms before its use a scattered slot is fetched

# Kernels release the GIL for the worker threads, and divide by zero as numpy does.
kernel = compiled(error_model="numpy")
# These make no arrays, so they need not count references, which costs more than a short loop.
bare_kernel = compiled(error_model="numpy", _nrt=False)
helper = inlined


def empty(rows: int, columns: int, dtype: Any) -> Array:
    """An array on a 64-byte boundary, so that no vector straddles two cache lines."""
    size = rows * columns * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(rows, columns)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _vector(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """`value` as a vector: a number is repeated in every lane."""
    if isinstance(kind, Lanes):
        return value
    blank = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


def _common(*kinds: Any) -> Lanes | None:
    """The one vector type among operands that are otherwise numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number | types.Boolean)}
    only = others.pop() if len(others) == 1 else None
    return only if isinstance(only, Lanes) else None


def _operator(
    functions: tuple[Any, ...], floats: Any, integers: Any, *, mask: bool = False
) -> None:
    def typer(left, right):  # type: ignore[no-untyped-def]
        lanes = _common(left, right)
        return Lanes(types.boolean) if lanes and mask else lanes

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes: Any = _common(*signature.args)
        pairs = zip(args, signature.args, strict=True)
        emit = floats if isinstance(lanes.dtype, types.Float) else integers
        return emit(builder, *(_vector(context, builder, *pair, lanes) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *pair)(lower)


def _ordered(symbol: str) -> Callable[..., Any]:
    """A comparison that is false for NaN."""
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_B = ir.IRBuilder
_operator((operator.add, operator.iadd), _B.fadd, _B.add)
_operator((operator.sub, operator.isub), _B.fsub, _B.sub)
_operator((operator.mul, operator.imul), _B.fmul, _B.mul)
_operator((operator.truediv,), _B.fdiv, None)
_operator((operator.and_, operator.iand), None, _B.and_)
_operator((operator.or_, operator.ior), None, _B.or_)
_operator((operator.xor, operator.ixor), None, _B.xor)
_operator((operator.lshift,), None, _B.shl)
_operator((operator.rshift,), None, _B.lshr)
_operator((operator.le,), _ordered("<="), None, mask=True)
_operator((operator.gt,), _ordered(">"), None, mask=True)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    index = [context.cast(builder, args[i], signature.args[i], types.intp) for i in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, context.get_value_type(Lanes(kind.dtype)).as_pointer())


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 2 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=2)

    return (Lanes(array.dtype)(array, row, column), emit) if _is_table(array) else None


@intrinsic
def prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Fetch `array[row, column]` into the cache, while other work goes on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        number = ir.IntType(32)
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return (types.none(array, row, column), emit) if _is_table(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column : column + LANES] = value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _vector(context, builder, args[3], value, Lanes(array.dtype))
        builder.store(vector, _address(context, builder, signature, args), align=2)
        return context.get_dummy_value()

    fits = _is_table(array) and _common(Lanes(array.dtype), value)
    return (types.none(array, row, column, value), emit) if fits else None


@intrinsic
def cast(_: Any, value: Any, dtype: Any) -> Any:
    """Lanes of `dtype`, from other lanes or from one number. Integers widen without their sign."""
    lanes = Lanes(dtype.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if value == lanes or not isinstance(value, Lanes):
            return _vector(context, builder, args[0], value, lanes)
        if isinstance(value.dtype, types.Float):
            convert = builder.fpext if lanes.dtype.bitwidth == 64 else builder.fptrunc
        else:
            resize = builder.trunc if lanes.dtype.bitwidth < value.dtype.bitwidth else builder.zext
            convert = builder.sitofp if isinstance(lanes.dtype, types.Float) else resize
        return convert(args[0], context.get_value_type(lanes))

    return lanes(value, dtype), emit


@intrinsic
def view(_: Any, value: Any, dtype: Any) -> Any:
    """The same bits as another type."""
    lanes = Lanes(dtype.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(lanes))

    return lanes(value, dtype), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    lanes: Any = _common(yes, no)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        options = (_vector(context, builder, args[i], signature.args[i], lanes) for i in (1, 2))
        return builder.select(args[0], *options)

    return lanes(mask, yes, no), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], bits), bits(0))

    return types.boolean(mask), emit


@intrinsic
def across(_: Any, value: Any) -> Any:
    """The sum of the lanes, by halves, so that it is the same on every processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], LANES
        while (width := width // 2) > 0:
            masks = (list(range(first, first + width)) for first in (0, width))
            kind = ir.VectorType(ir.IntType(32), width)
            halves = [builder.shuffle_vector(vector, vector, ir.Constant(kind, m)) for m in masks]
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return value.dtype(value), emit


def _llvm(name: str, *kinds: Any) -> Any:
    """The signature and code of a call to one of LLVM's own functions on vectors."""
    lanes: Any = _common(*kinds)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(lanes)
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(vector, [vector] * len(args)),
            f"llvm.{name}.v{LANES}f{lanes.dtype.bitwidth}",
        )
        pairs = zip(args, kinds, strict=True)
        return builder.call(function, [_vector(context, builder, *pair, lanes) for pair in pairs])

    return lanes(*kinds), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, in one instruction where the processor has it."""
    return _llvm("fmuladd", a, b, c)


@intrinsic
def fabs(_: Any, value: Any) -> Any:
    return _llvm("fabs", value)


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return _llvm("sqrt", value)


@helper
def shortened(amounts: Any) -> Any:
    """The upper half of a single-precision number, rounded."""
    return cast((view(cast(amounts, np.float32), np.int32) + 0x8000) >> 16, np.uint16)
