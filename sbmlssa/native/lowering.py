"""numba's side of `native`: pointer types and primitives."""

import ctypes
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.imputils import (
    lower_builtin,
    lower_constant,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import models, register_model, typeof_impl

from . import language
from .language import Struct, number_type

_I32, _I64, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_SIXTEEN = ir.VectorType(_DOUBLE, 16)
_STORED = {
    ctypes.c_int32: types.int32,
    ctypes.c_int64: types.int64,
    ctypes.c_uint64: types.uint64,
    ctypes.c_float: types.float32,
    ctypes.c_double: types.float64,
}


class Pointer(types.Type):
    """To structs of one kind, or to numbers of one C type."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.is_struct = issubclass(target, Struct)
        self.stride = ctypes.sizeof(target.c_type if self.is_struct else target)
        super().__init__(f"{target.__name__}*")


class Kind(types.Dummy):
    """A Struct class, as the argument of `view`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"kind({target.__name__})")


register_model(Pointer)(models.OpaqueModel)
register_model(Kind)(models.OpaqueModel)
lower_constant(Kind)(lambda context, *_: context.get_dummy_value())
_typeof_class = typeof_impl.dispatch(type)


@typeof_impl.register(type)
def _typeof_kind(value: type, context: Any) -> Any:
    return Kind(value) if issubclass(value, Struct) else _typeof_class(value, context)


def stored_type(kind: Any) -> Any:
    if number := number_type(kind):
        return _STORED[number]
    return Pointer(kind if isinstance(kind, type) else kind.__metadata__[1])


def _widened(stored: Any) -> Any:
    return {types.int32: types.int64, types.float32: types.float64}.get(stored, stored)


def _moved(builder: Any, pointer: Any, count: Any, stride: int) -> Any:
    return builder.gep(pointer, [builder.mul(count, _I64(stride))], inbounds=True)


def _access(
    context: Any, builder: Any, place: Any, stored: Any, label: str, value: Any = None
) -> Any:
    """Load or store. Accesses with different labels never overlap, and LLVM is told so."""
    place = builder.bitcast(place, context.get_value_type(stored).as_pointer())
    access = builder.load(place) if value is None else builder.store(value, place)
    add = builder.module.add_metadata
    kind = add([label, add(["sbmlssa"]), _I64(0)])
    access.set_metadata("tbaa", add([kind, kind, _I64(0)]))
    return context.cast(builder, access, stored, _widened(stored)) if value is None else None


def _field(builder: Any, owner: Pointer, pointer: Any, name: str) -> tuple[Any, Any, str]:
    place = _moved(builder, pointer, _I64(getattr(owner.target.c_type, name).offset), 1)
    return place, stored_type(owner.target.kinds[name]), f"{owner.name}.{name}"


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, owner: Pointer, name: str) -> Any:  # type: ignore[override]
        known = owner.is_struct and name in owner.target.kinds
        return _widened(stored_type(owner.target.kinds[name])) if known else None


@lower_getattr_generic(Pointer)
def _get_field(context: Any, builder: Any, owner: Pointer, pointer: Any, name: str) -> Any:
    return _access(context, builder, *_field(builder, owner, pointer, name))


@lower_setattr_generic(Pointer)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    place, stored, label = _field(builder, signature.args[0], args[0], name)
    value = context.cast(builder, args[1], signature.args[1], stored)
    _access(context, builder, place, stored, label, value)


def _primitive(function: Any, first: Any = types.Any) -> Any:
    """Implement a function by one that maps argument types to (signature, code emitter)."""

    def register(describe: Any) -> None:
        @infer_global(function)
        class _Typing(AbstractTemplate):
            def generic(self, args: Any, _: Any) -> Any:
                fits = first is types.Any or isinstance(args[0], first)
                return describe(*map(types.unliteral, args))[0] if fits else None

        @lower_builtin(function, first, types.VarArg(types.Any))
        def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return describe(*signature.args)[1](context, builder, signature, args)

    return register


@_primitive(operator.getitem, Pointer)
def _get_item(pointer: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = _moved(builder, args[0], args[1], pointer.stride)
        if pointer.is_struct:
            return place
        return _access(context, builder, place, _STORED[pointer.target], pointer.name)

    result = pointer if pointer.is_struct else _widened(_STORED[pointer.target])
    return result(pointer, types.int64), emit


@_primitive(operator.setitem, Pointer)
def _set_item(pointer: Any, index: Any, value: Any) -> Any:
    stored: Any = _STORED[pointer.target]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = _moved(builder, args[0], args[1], pointer.stride)
        _access(context, builder, place, stored, pointer.name, args[2])
        return context.get_dummy_value()

    return types.void(pointer, types.int64, stored), emit


@_primitive(language.offset)
def _offset(pointer: Any, count: Any) -> Any:
    return pointer(pointer, types.int64), lambda _, b, __, args: _moved(
        b, args[0], args[1], pointer.stride
    )


@_primitive(language.view)
def _view(address: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return Pointer(kind.target)(types.int64, kind), emit


@_primitive(language.call)
def _call(address: Any, *args: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        target, *values = given
        function = ir.FunctionType(_DOUBLE, [value.type for value in values])
        return builder.call(builder.inttoptr(target, function.as_pointer()), values)

    return types.float64(types.int64, *args), emit


@_primitive(language.fetch_add)
def _fetch_add(counter: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.atomic_rmw(
            "add", builder.bitcast(args[0], _I64.as_pointer()), args[1], "acq_rel"
        )

    return types.int64(counter, types.int64), emit


@_primitive(language.bits_of)
def _bits_of(value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], _I64)


@_primitive(language.from_bits)
def _from_bits(bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(
        args[0], _DOUBLE
    )


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, 16), ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, 16), None))


@_primitive(language.count_at_most)
def _count_at_most(sixteen: Any, factor: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        values = builder.load(builder.bitcast(args[0], _SIXTEEN.as_pointer()), align=64)
        below = builder.fcmp_ordered(
            "<=", builder.fmul(values, _splat(builder, args[1])), _splat(builder, args[2])
        )
        return builder.ctpop(builder.zext(builder.bitcast(below, ir.IntType(16)), _I64))

    return types.int64(sixteen, types.float64, types.float64), emit


@_primitive(language.add_after)
def _add_after(sixteen: Any, index: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = builder.bitcast(args[0], _SIXTEEN.as_pointer())
        positions = ir.Constant(ir.VectorType(_I32, 16), list(range(16)))
        after = builder.icmp_signed(">", positions, _splat(builder, builder.trunc(args[1], _I32)))
        # Zeros are added too: a masked store would stall the next load.
        amounts = builder.select(after, _splat(builder, args[2]), ir.Constant(_SIXTEEN, None))
        builder.store(builder.fadd(builder.load(place, align=64), amounts), place, align=64)
        return context.get_dummy_value()

    return types.void(sixteen, types.int64, types.float64), emit
