"""The small language that kernels are written in. Importing it does not import numba.

Kernels see only numbers and raw pointers: no bounds checks, no allocation and no exceptions.
`lowering` teaches numba these types and primitives, and `build` turns kernels into machine code.
"""

import ctypes
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound="Struct")

I32 = Annotated[int, ctypes.c_int32]
F32 = Annotated[float, ctypes.c_float]
U64 = Annotated[Any, ctypes.c_uint64]
Address = Annotated[int, ctypes.c_int64]  # of a function, or of a struct that `view` can open
Floats = Annotated[Any, "pointer", ctypes.c_double]
Ints = Annotated[Any, "pointer", ctypes.c_int32]
Longs = Annotated[Any, "pointer", ctypes.c_int64]

INF = float("inf")


class Struct:
    """Annotations are the fields. One whose type is a Struct points at one, or at an array."""

    c_type: ClassVar[Any]
    kinds: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls.kinds = typing.get_type_hints(cls, include_extras=True)
        cls.kinds = {
            name: kind for name, kind in cls.kinds.items() if name not in ("c_type", "kinds")
        }
        fields = [(name, number_type(kind) or ctypes.c_int64) for name, kind in cls.kinds.items()]
        cls.c_type = type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})

    def __getitem__(self, index: int) -> Self:
        raise NotImplementedError("Only a kernel can index a pointer.")


def number_type(kind: Any) -> Any:
    """The C type of a field that is a number, or None for a pointer."""
    if kind in (int, bool, float):
        return ctypes.c_double if kind is float else ctypes.c_int64
    marks = getattr(kind, "__metadata__", ("pointer",))
    return None if marks[0] == "pointer" else marks[0]


_dtype = functools.cache(np.dtype)  # converting a ctypes struct takes longer than a short run


class Memory:
    """Owns the arrays that structs point at."""

    def __init__(self) -> None:
        self._kept: list[Any] = []

    def keep(self, owner: object) -> None:
        self._kept.append(owner)

    def zeros(self, count: int, dtype: Any = float) -> NDArray[Any]:
        """On cache lines of its own, so that threads do not contend for it."""
        size = count * np.dtype(dtype).itemsize
        raw = np.zeros(size + 256, np.uint8)
        offset = -raw.ctypes.data % 128
        return raw[offset : offset + size].view(dtype)

    def records(self, kind: type[Struct], count: int, **columns: Any) -> NDArray[Any]:
        array = self.zeros(count, _dtype(kind.c_type))
        for name, column in columns.items():
            array[name] = column
        return array

    def new(self, kind: type[Struct], **fields: Any) -> Any:
        """A ctypes struct, whose pointer fields read as addresses."""
        return self.fill(kind, kind.c_type.from_buffer(self.records(kind, 1)), **fields)

    def fill(self, kind: type[Struct], target: Any, /, **fields: Any) -> Any:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                wanted = kind.kinds[name]
                element = getattr(wanted, "c_type", None) or wanted.__metadata__[1]
                value = np.ascontiguousarray(value, None if value.dtype.names else element)
                self._kept.append(value)
                value = value.ctypes.data
            elif isinstance(value, ctypes.Structure):
                self._kept.append(value)
                value = ctypes.addressof(value)
            elif name not in kind.kinds:
                raise AttributeError(name)
            setattr(target, name, value)
        return target


KERNELS: dict[Callable[..., Any], str] = {}


def kernel(function: F) -> F:
    """A function that other kernels may call."""
    KERNELS[function] = ""
    return function


def hot(function: F) -> F:
    """A kernel that is always inlined."""
    KERNELS[function] = "alwaysinline"
    return function


def cold(function: F) -> F:
    """A kernel that is never inlined, which keeps the loops that call it small."""
    KERNELS[function] = "noinline"
    return function


def view(address: int, kind: type[S]) -> S:
    """The struct at an address."""
    raise NotImplementedError


def call(address: int, *args: Any) -> float:
    """Call a C function that returns a double. An integer 0 stands for a null pointer."""
    raise NotImplementedError


def offset(pointer: Any, count: int) -> Any:
    """The pointer, moved on by `count` elements."""
    raise NotImplementedError


def fetch_add(counter: Longs, amount: int) -> int:
    """Add to counter[0] atomically, and return its earlier value."""
    raise NotImplementedError


def bits_of(value: float) -> int:
    raise NotImplementedError


def from_bits(bits: int | np.int64) -> float:
    raise NotImplementedError


def count_at_most(sixteen: Floats, factor: float, target: float) -> int:
    """How many of 16 numbers, each times `factor`, are at most `target`, without a branch."""
    raise NotImplementedError


def add_after(sixteen: Floats, index: int, amount: float) -> None:
    """Add `amount` to those of 16 numbers that come after `index`, without a branch."""
    raise NotImplementedError
