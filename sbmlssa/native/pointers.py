"""Pointers to numbers and to functions, as Python makes them and as kernels use them."""

import ctypes
import functools
import operator
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Generic, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .addresses import address_of

T = TypeVar("T")
P = ParamSpec("P")

# Besides these, a field or an argument may be an int, a bool or a float, each of 64 bits.
I32 = Annotated[int, np.int32]
F32 = Annotated[float, np.float32]
U64 = np.uint64

_CACHE_LINES = 128  # bytes; a CPU fetches lines in pairs


def aligned_zeros(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """On cache lines of its own, so that threads do not contend for it."""
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINES
    return raw[start : start + size].view(dtype)


class Addressed:
    """Whatever a kernel knows by its address. The memory lives for as long as this object does."""

    address: int


class Numbers(Addressed, Generic[T]):
    """Points at the numbers of `array`, in C order. It shares them, and never makes a copy."""

    dtype: ClassVar[type[np.generic]]

    def __init__(self, array: NDArray[Any]) -> None:
        if array.dtype != self.dtype or not array.flags.c_contiguous:
            raise TypeError(
                f"{type(self).__name__} needs a contiguous array of {self.dtype.__name__}, and got "
                f"one of {array.dtype} with strides {array.strides}. For a copy, use `of`."
            )
        self.array = array
        self.address = address_of(array, self)

    @classmethod
    def zeros(cls, count: int) -> Self:
        return cls(aligned_zeros(count, cls.dtype))

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        """A copy of numbers that this type holds exactly."""
        copy = np.array(values, cls.dtype, order="C")
        if not np.array_equal(copy, values, equal_nan=True):
            raise TypeError(f"{cls.__name__} cannot hold {values!r:.60}.")
        return cls(copy)

    def __getitem__(self, index: int) -> T:
        number: T = self.array.item(index)
        return number

    def __setitem__(self, index: int, value: T) -> None:
        self.array.flat[index] = value


class Floats(Numbers[float]):
    dtype = np.float64


class Ints(Numbers[int]):
    dtype = np.int32


class Longs(Numbers[int]):
    dtype = np.int64


class Function(Addressed, Generic[P]):
    """Points at a kernel that returns a float. It is false if there is none.

    A kernel calls it through `call`. Python calls it as it is, which releases the GIL.
    """

    def __init__(
        self, address: int = 0, parameters: tuple[object, ...] = (), owner: object = None
    ) -> None:
        self.address = address
        self.parameters = parameters
        self._owner = owner  # of the machine code, if nothing else keeps it

    def __bool__(self) -> bool:
        return self.address != 0

    @functools.cached_property
    def _from_c(self) -> Callable[..., float]:
        types = (ctypes.c_double if each is float else ctypes.c_int64 for each in self.parameters)
        return ctypes.CFUNCTYPE(ctypes.c_double, *types)(self.address)

    def bound(self, *args: P.args, **kwargs: P.kwargs) -> Callable[[], float]:
        """A call that is checked once, and made often. The caller keeps the arguments alive."""
        if not self:
            raise TypeError("This is a null function.")
        values = [as_stored(value, kind) for value, kind in zip(args, self.parameters, strict=True)]
        return functools.partial(self._from_c, *values)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> float:
        return self.bound(*args, **kwargs)()


class Generated(Function[P]):
    """Points at code that was generated for one model. It takes plain addresses in any build."""


def as_stored(value: object, kind: object) -> object:
    """What stands for a value, in a field or an argument of this class."""
    assert isinstance(kind, type)
    if issubclass(kind, Addressed):
        if not isinstance(value, kind):
            raise TypeError(f"A {kind.__name__} is needed, not {value!r:.60}.")
        return value.address
    return value if kind is float else operator.index(value)  # type: ignore[arg-type]
