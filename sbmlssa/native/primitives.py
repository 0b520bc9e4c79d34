"""The primitives of `language`, as LLVM instructions."""

import typing
from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typing.templates import Signature

from . import language
from .numba_types import (
    I64,
    Emit,
    Pointer,
    element_of,
    moved,
    primitive,
    require,
    resolved,
    type_of,
)
from .pointers import Floats, Generated, Longs

_I32, _DOUBLE = ir.IntType(32), ir.DoubleType()
_SIXTEEN = ir.VectorType(_DOUBLE, 16)


def _plainly(emit: Callable[..., ir.Value]) -> Emit:
    """From a function of the builder and the arguments alone."""
    return lambda context, builder, signature, args: emit(builder, *args)


def _signature(result: types.Type, name: str, *pairs: tuple[types.Type, types.Type]) -> Signature:
    """Each pair is an argument's (given, wanted) type."""
    for position, (given, wanted) in enumerate(pairs, 1):
        require(given, wanted, f"Argument {position} of {name}")
    return result(*(given if isinstance(given, Pointer) else wanted for given, wanted in pairs))


def _call(function: Pointer, *args: types.Type) -> tuple[Signature, Emit]:
    wanted = list(map(type_of, typing.get_args(function.kind)[0]))
    if len(args) != len(wanted):
        raise TypingError(f"{function.kind} takes {len(wanted)} arguments, not {len(args)}")

    def emit(builder: ir.IRBuilder, target: ir.Value, *values: ir.Value) -> ir.Value:
        if function.plain is Generated:
            values = tuple(
                resolved(builder, value, 0) if isinstance(kind, Pointer) else value
                for value, kind in zip(values, wanted, strict=True)
            )
        shape = ir.FunctionType(_DOUBLE, [value.type for value in values])
        return builder.call(builder.bitcast(target, shape.as_pointer()), values)

    pairs = zip((function, *args), (function, *wanted), strict=True)
    return _signature(types.float64, "call", *pairs), _plainly(emit)


def _exists(function: Pointer) -> tuple[Signature, Emit]:
    def emit(builder: ir.IRBuilder, target: ir.Value) -> ir.Value:
        return builder.icmp_unsigned("!=", builder.ptrtoint(target, I64), I64(0))

    return types.boolean(function), _plainly(emit)


def _offset(pointer: Pointer, count: types.Type) -> tuple[Signature, Emit]:
    size = element_of(pointer)[1]
    signature = _signature(pointer, "offset", (pointer, pointer), (count, types.int64))
    return signature, _plainly(lambda builder, start, by: moved(builder, start, by, size))


def _fetch_add(counter: types.Type, amount: types.Type) -> tuple[Signature, Emit]:
    def emit(builder: ir.IRBuilder, place: ir.Value, by: ir.Value) -> ir.Value:
        place = builder.bitcast(resolved(builder, place, 8), I64.as_pointer())
        return builder.atomic_rmw("add", place, by, "acq_rel")

    pairs = (counter, Pointer(Longs)), (amount, types.int64)
    return _signature(types.int64, "fetch_add", *pairs), _plainly(emit)


def _bits_of(value: types.Type) -> tuple[Signature, Emit]:
    signature = _signature(types.int64, "bits_of", (value, types.float64))
    return signature, _plainly(lambda builder, number: builder.bitcast(number, I64))


def _from_bits(bits: types.Type) -> tuple[Signature, Emit]:
    signature = _signature(types.float64, "from_bits", (bits, types.int64))
    return signature, _plainly(lambda builder, word: builder.bitcast(word, _DOUBLE))


def _splat(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    empty = ir.Constant(ir.VectorType(value.type, 16), ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, 16), None))


def _vector_at(builder: ir.IRBuilder, pointer: ir.Value) -> ir.Value:
    return builder.bitcast(resolved(builder, pointer, 16 * 8), _SIXTEEN.as_pointer())


def _count_at_most(
    sixteen: types.Type, factor: types.Type, target: types.Type
) -> tuple[Signature, Emit]:
    def emit(builder: ir.IRBuilder, pointer: ir.Value, by: ir.Value, most: ir.Value) -> ir.Value:
        values = builder.load(_vector_at(builder, pointer), align=64)
        scaled = builder.fmul(values, _splat(builder, by))
        below = builder.fcmp_ordered("<=", scaled, _splat(builder, most))
        return builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(16)), I64))

    pairs = (sixteen, Pointer(Floats)), (factor, types.float64), (target, types.float64)
    return _signature(types.int64, "count_at_most", *pairs), _plainly(emit)


def _steps(module: ir.Module) -> ir.Value:
    """Row i has ones after place i, and zeros up to it."""
    rows = [ir.Constant(_SIXTEEN, [float(k > i) for k in range(16)]) for i in range(16)]
    table = cgutils.global_constant(module, "steps", ir.Constant.literal_array(rows))
    table.align, table.unnamed_addr = 64, True
    return table


def _add_after(
    sixteen: types.Type, index: types.Type, amount: types.Type
) -> tuple[Signature, Emit]:
    def emit(builder: ir.IRBuilder, pointer: ir.Value, last: ir.Value, by: ir.Value) -> ir.Value:
        place = _vector_at(builder, pointer)
        steps = builder.load(builder.gep(_steps(builder.module), [_I32(0), last]), align=64)
        # Zeros are added too: a masked store would stall the next load. Each product is exact.
        shape = ir.FunctionType(_SIXTEEN, [_SIXTEEN] * 3)
        fused = cgutils.get_or_insert_function(builder.module, shape, "llvm.fmuladd.v16f64")
        sums = builder.call(fused, [steps, _splat(builder, by), builder.load(place, align=64)])
        builder.store(sums, place, align=64)
        return ir.Constant(ir.IntType(8).as_pointer(), None)  # numba's None

    pairs = (sixteen, Pointer(Floats)), (index, types.int64), (amount, types.float64)
    return _signature(types.void, "add_after", *pairs), _plainly(emit)


def register() -> None:
    """Teach them all to numba."""
    primitive(language.call, Pointer)(_call)
    primitive(language.exists, Pointer)(_exists)
    primitive(language.offset, Pointer)(_offset)
    primitive(language.fetch_add)(_fetch_add)
    primitive(language.bits_of)(_bits_of)
    primitive(language.from_bits)(_from_bits)
    primitive(language.count_at_most)(_count_at_most)
    primitive(language.add_after)(_add_after)
