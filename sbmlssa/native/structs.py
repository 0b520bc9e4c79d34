"""C structs that Python and kernels share, and arrays of them."""

import enum
import inspect
import operator
import typing
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .addresses import address_of
from .pointers import U64, Addressed, Function, aligned_zeros, as_stored

T = TypeVar("T")
S = TypeVar("S", bound="Struct")


class Mark(enum.Enum):
    """A field is part of the state that a snapshot holds, unless it has one of these."""

    FIXED = "no run changes it"
    SCRATCH = "nothing in it outlasts a pause"


Fixed = Annotated[T, Mark.FIXED]
Scratch = Annotated[T, Mark.SCRATCH]


class UpTo(NamedTuple):
    """Marks a large array of which only so many elements are in use as another field says."""

    field: str


class Growing(NamedTuple):
    """Marks records that Python replaces by more, when they are nearly used up."""

    field: str = ""  # that says how many are in use, if those are the first


class _Embedded:
    pass


def embedded(*, init: Literal[False] = False) -> Any:
    """The default of a struct that lies inside its owner. It starts as zeros, with no pointers."""
    return _Embedded()


class Field:
    """One annotation of a struct. `default` is None if the field must be given."""

    def __init__(self, annotation: object, owner: type["Struct"], default: object = None) -> None:
        self.kind = annotation  # without its marks
        self.marks: list[object] = []
        if typing.get_origin(annotation) is Annotated:
            self.kind, *self.marks = typing.get_args(annotation)
        plain = typing.get_origin(self.kind) or self.kind
        assert isinstance(plain, type)
        self.plain: type = plain  # without its type arguments
        self.owner = owner  # the class that declares it
        self.default = default
        self.is_embedded = isinstance(default, _Embedded)
        self.is_pointer = issubclass(plain, Addressed)

    @property
    def dtype(self) -> np.dtype[np.generic]:
        if self.is_embedded:
            return layout_of(self.plain).dtype
        narrow = [mark for mark in self.marks if mark in (np.int32, np.float32)]
        if narrow:
            return np.dtype(narrow[0])
        return np.dtype("f8" if self.plain is float else "u8" if self.plain is U64 else "i8")


class Layout(NamedTuple):
    fields: dict[str, Field]
    dtype: np.dtype[np.void]


_layouts: dict[type, Layout] = {}


def layout_of(struct: type["Struct"]) -> Layout:
    """Found on first use, so that annotations may name classes that are defined later."""
    if struct not in _layouts:
        _layouts[struct] = _find_layout(struct)
    return _layouts[struct]


def _find_layout(struct: type["Struct"]) -> Layout:
    hints = typing.get_type_hints(struct, include_extras=True)
    fields = {}
    for owner in reversed(struct.__mro__[: struct.__mro__.index(Struct)]):
        assert issubclass(owner, Struct)
        for name in inspect.get_annotations(owner):
            fields[name] = Field(hints[name], owner, owner._defaults.get(name))
    columns = [(name, field.dtype) for name, field in fields.items()]
    return Layout(fields, np.dtype(columns or [("unused", np.dtype("i8"))], align=True))


@typing.dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(embedded,))
class Struct(Addressed):
    """Its annotations are its fields, and it is made like a dataclass.

    It keeps alive whatever it points at. A subclass begins with the fields of its base, so a
    kernel that takes the base serves it too.
    """

    _defaults: ClassVar[dict[str, object]] = {}

    def __init_subclass__(cls) -> None:
        names = [name for name in inspect.get_annotations(cls) if name in cls.__dict__]
        cls._defaults = {name: cls.__dict__[name] for name in names}
        for name in names:  # so that reading one finds the memory, and not the default
            delattr(cls, name)

    def __init__(self, **values: object) -> None:
        fields, dtype = layout_of(type(self))
        memory = aligned_zeros(1, dtype)
        self._open(memory, address_of(memory, self))
        if unknown := values.keys() - fields.keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)!r}.")
        for name, field in fields.items():
            if name in values:
                setattr(self, name, values[name])
            elif field.default is None:
                raise TypeError(f"{type(self).__name__} needs its field {name!r}.")
            elif field.default and not field.is_embedded:
                setattr(self, name, field.default)

    def _open(self, memory: NDArray[np.void], address: int) -> None:
        fields = layout_of(type(self)).fields
        vars(self).update(address=address, _record=memory[0], _memory=memory, _fields=fields)

    if not TYPE_CHECKING:  # mypy would take these to allow any name

        def __getattr__(self, name):
            """A pointer field is an ordinary attribute, so this serves the others."""
            field = self._fields.get(name)
            if field is None:
                raise AttributeError(f"{type(self).__name__} has no field {name!r}.")
            if not field.is_embedded:
                return self._record[name].item()
            inner = vars(self)[name] = object.__new__(field.plain)
            inner._open(self._memory[name], self.address + self._memory.dtype.fields[name][1])
            return inner

        def __setattr__(self, name, value):
            field = self._fields.get(name)
            if field is None or field.is_embedded:
                raise AttributeError(f"{type(self).__name__} has no field {name!r} to set.")
            if field.is_pointer:
                address = as_stored(value, field.plain)
                if field.plain is not field.kind:
                    _check_target(value, field.kind)
                self._record[name] = address
                vars(self)[name] = value
            else:
                self._record[name] = value if field.plain is float else operator.index(value)


def _check_target(value: Addressed, kind: object) -> None:
    """What `isinstance` cannot see: an array's elements, and a function's parameters."""
    if isinstance(value, Records | References):
        fits = value.kind is typing.get_args(kind)[0]
    elif isinstance(value, Function) and value.parameters:
        wanted = typing.get_args(kind)[0]
        fits = len(wanted) == len(value.parameters) and all(
            issubclass(given, declared)  # type: ignore[arg-type]
            for given, declared in zip(value.parameters, wanted, strict=True)
        )
    else:
        return
    if not fits:
        raise TypeError(f"A {kind} is needed, and this {type(value).__name__} is of another kind.")


class Records(Addressed, Generic[S]):
    """Structs side by side, which Python fills by column. A function's column holds addresses."""

    def __init__(self, kind: type[S], count: int, /, **columns: ArrayLike) -> None:
        self.kind = kind
        self.array = aligned_zeros(count, layout_of(kind).dtype)
        self.address = address_of(self.array, self)
        for name, column in columns.items():
            self.array[name] = column

    def __getitem__(self, index: int) -> S:
        record = object.__new__(self.kind)
        record._open(self.array[index:][:1], self.address + index * self.array.itemsize)
        return record


class References(Addressed, Generic[S]):
    """Pointers to structs that were each made on their own."""

    def __init__(self, kind: type[S], structs: Sequence[S]) -> None:
        self.kind = kind
        self._structs = tuple(structs)
        self._array = np.array([as_stored(each, kind) for each in structs], np.int64)
        self.address = address_of(self._array, self)

    def __getitem__(self, index: int) -> S:
        return self._structs[index]

    def __iter__(self) -> Iterator[S]:
        return iter(self._structs)


def fields_of(struct: Struct) -> dict[str, Any]:
    """Its values by name, from which to make one of a subclass."""
    return {name: getattr(struct, name) for name in layout_of(type(struct)).fields}


def memory_of(struct: Struct) -> NDArray[Any]:
    """Its one record, which is shared and no copy."""
    memory: NDArray[Any] = vars(struct)["_memory"]
    return memory


def null(kind: type[S]) -> S:
    """A pointer to no struct."""
    nothing = object.__new__(kind)
    vars(nothing).update(address=0, _fields={})
    return nothing
