"""numba's types for our pointers, and their fields and elements."""

import operator
import typing
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, Signature, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from .addresses import DEBUG
from .checking import checked
from .pointers import Numbers
from .structs import Field, Records, References, Struct, layout_of

I64 = ir.IntType(64)

Emit = Callable[[BaseContext, ir.IRBuilder, Signature, list[ir.Value]], ir.Value]
Describe = Callable[..., tuple[Signature, Emit]]  # takes the types of the arguments

_NUMBERS: dict[str, types.Type] = {
    each.name: each
    for each in (types.int32, types.int64, types.uint64, types.float32, types.float64)
}
_serials: dict[object, int] = {}


def _unique_name(kind: object) -> str:
    """numba tells types apart by name, and so does LLVM's analysis of aliases."""
    plain = typing.get_origin(kind) or kind
    assert isinstance(plain, type)
    return f"{plain.__name__}.{_serials.setdefault(kind, len(_serials))}"


class Pointer(types.Type):
    """Of any of our kinds. `kind` is its annotation, and `plain` the class in that."""

    def __init__(self, kind: object) -> None:
        self.kind = kind
        self.plain: type = typing.get_origin(kind) or kind  # type: ignore[assignment]
        super().__init__(_unique_name(kind))


register_model(Pointer)(models.OpaqueModel)


def type_of(annotation: object) -> types.Type:
    """Of an argument."""
    return _stored(Field(annotation, Struct))


def _stored(field: Field) -> types.Type:
    if field.is_pointer:
        return Pointer(field.kind)
    return _NUMBERS[field.dtype.name]


def _widened(stored: types.Type) -> types.Type:
    """Kernels compute with 64 bits."""
    return _NUMBERS.get({"int32": "int64", "float32": "float64"}.get(stored.name, ""), stored)


def require(given: types.Type, wanted: types.Type, what: str) -> None:
    """numba would convert a float to an integer in silence."""
    given = types.unliteral(given)
    if isinstance(wanted, Pointer):
        of_subclass = isinstance(given, Pointer) and issubclass(given.plain, wanted.plain)
        fits = given == wanted or (of_subclass and issubclass(wanted.plain, Struct))
    elif isinstance(wanted, types.Integer):
        fits = isinstance(given, types.Integer | types.Boolean)
    else:
        fits = isinstance(given, types.Integer | types.Boolean | types.Float)
    if not fits:
        raise TypingError(f"{what} must be {wanted}, not {given}")


def moved(builder: ir.IRBuilder, pointer: ir.Value, count: ir.Value, stride: int) -> ir.Value:
    return builder.gep(pointer, [builder.mul(count, I64(stride))], inbounds=not DEBUG)


def resolved(builder: ir.IRBuilder, pointer: ir.Value, size: int) -> ir.Value:
    """The plain address of `size` bytes that are about to be used."""
    return checked(builder, pointer, size) if DEBUG else pointer


def _access(
    context: BaseContext,
    builder: ir.IRBuilder,
    place: ir.Value,
    stored: types.Type,
    label: str,
    value: ir.Value | None = None,
) -> ir.Value:
    """Load, or store `value`. Accesses with different labels never overlap, and LLVM is told so."""
    size = 8 if isinstance(stored, Pointer) else stored.bitwidth // 8  # type: ignore[attr-defined]
    place = resolved(builder, place, size)
    place = builder.bitcast(place, context.get_value_type(stored).as_pointer())
    access = builder.load(place) if value is None else builder.store(value, place)
    add = builder.module.add_metadata
    kind = add([label, add(["sbmlssa"]), I64(0)])
    access.set_metadata("tbaa", add([kind, kind, I64(0)]))
    if value is None:
        return context.cast(builder, access, stored, _widened(stored))
    return context.get_dummy_value()


def _locate(
    builder: ir.IRBuilder, owner: Pointer, pointer: ir.Value, name: str
) -> tuple[Field, ir.Value, str]:
    """(a field, its address, its label)."""
    fields, dtype = layout_of(owner.plain)
    assert dtype.fields is not None
    place = moved(builder, pointer, I64(dtype.fields[name][1]), 1)
    return fields[name], place, f"{_unique_name(fields[name].owner)}.{name}"


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, owner: Pointer, name: str) -> types.Type | None:  # type: ignore[override]
        field = layout_of(owner.plain).fields.get(name) if issubclass(owner.plain, Struct) else None
        return _widened(_stored(field)) if field else None


@lower_getattr_generic(Pointer)
def _get_field(
    context: BaseContext, builder: ir.IRBuilder, owner: Pointer, pointer: ir.Value, name: str
) -> ir.Value:
    field, place, label = _locate(builder, owner, pointer, name)
    return place if field.is_embedded else _access(context, builder, place, _stored(field), label)


@lower_setattr_generic(Pointer)
def _set_field(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    args: list[ir.Value],
    name: str,
) -> None:
    field, place, label = _locate(builder, signature.args[0], args[0], name)
    if field.is_pointer:
        raise TypingError(f"Only Python can set the pointer {label}, since it keeps the target")
    value = context.cast(builder, args[1], signature.args[1], _stored(field))
    _access(context, builder, place, _stored(field), label, value)


def primitive(
    function: Callable[..., object], first: type[types.Type] = types.Type
) -> Callable[[Describe], None]:
    """Implement a function, for calls whose first argument has this kind of type."""

    def register(describe: Describe) -> None:
        @infer_global(function)
        class _Typing(AbstractTemplate):
            def generic(self, args: tuple[types.Type, ...], _: object) -> Signature | None:
                if not isinstance(args[0], first):
                    return None
                return describe(*map(types.unliteral, args))[0]

        @lower_builtin(function, first, types.VarArg(types.Any))
        def _lower(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
        ) -> ir.Value:
            return describe(*signature.args)[1](context, builder, signature, args)

    return register


def element_of(pointer: Pointer) -> tuple[types.Type, int]:
    """(the type of an array's elements as they are stored, their size)."""
    if issubclass(pointer.plain, Numbers):
        dtype = np.dtype(pointer.plain.dtype)
        return _NUMBERS[dtype.name], dtype.itemsize
    if pointer.plain not in (Records, References):
        raise TypingError(f"{pointer} is not an array")
    (struct,) = typing.get_args(pointer.kind)
    return Pointer(struct), layout_of(struct).dtype.itemsize if pointer.plain is Records else 8


@primitive(operator.getitem, Pointer)
def _get_item(pointer: Pointer, index: types.Type) -> tuple[Signature, Emit]:
    require(index, types.int64, "An index")
    stored, size = element_of(pointer)

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: list[ir.Value]
    ) -> ir.Value:
        place = moved(builder, args[0], args[1], size)
        if pointer.plain is Records:
            return place
        return _access(context, builder, place, stored, pointer.name)

    return _widened(stored)(pointer, types.int64), emit


@primitive(operator.setitem, Pointer)
def _set_item(pointer: Pointer, index: types.Type, value: types.Type) -> tuple[Signature, Emit]:
    if not issubclass(pointer.plain, Numbers):
        raise TypingError(f"The elements of {pointer} cannot be set")
    stored, size = element_of(pointer)
    require(index, types.int64, "An index")
    require(value, stored, f"An element of {pointer}")

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, args: list[ir.Value]
    ) -> ir.Value:
        place = moved(builder, args[0], args[1], size)
        return _access(context, builder, place, stored, pointer.name, args[2])

    return types.void(pointer, types.int64, stored), emit
