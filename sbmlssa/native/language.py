"""The small language that kernels are written in. Importing it does not import numba.

A kernel is a Python function of numbers, `structs` and `pointers`. It allocates nothing and raises
nothing. `numba_types` and `primitives` teach it to numba.
"""

import enum
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from .pointers import Floats, Function, Ints, Longs

F = TypeVar("F", bound=Callable[..., object])
N = TypeVar("N", Floats, Ints, Longs)
P = ParamSpec("P")

INF = float("inf")
NAN = float("nan")


class Inlining(enum.Enum):
    ALWAYS = enum.auto()
    MAYBE = enum.auto()
    NEVER = enum.auto()


KERNELS: dict[Callable[..., object], Inlining] = {}


def kernel(function: F) -> F:
    """A function that other kernels may call."""
    KERNELS[function] = Inlining.MAYBE
    return function


def hot(function: F) -> F:
    """A kernel that is always inlined."""
    KERNELS[function] = Inlining.ALWAYS
    return function


def cold(function: F) -> F:
    """A kernel that is never inlined, which keeps the loops that call it small."""
    KERNELS[function] = Inlining.NEVER
    return function


def _only_compiled() -> NotImplementedError:
    return NotImplementedError("Only a compiled kernel can use this primitive.")


def call(function: Function[P], *args: P.args, **kwargs: P.kwargs) -> float:
    """Call a function through its pointer, with positional arguments."""
    raise _only_compiled()


def exists(function: Function[P]) -> bool:
    """Whether the pointer is not null."""
    raise _only_compiled()


def offset(pointer: N, count: int) -> N:
    """The pointer, moved on by `count` elements."""
    raise _only_compiled()


def fetch_add(counter: Longs, amount: int) -> int:
    """Add to counter[0] atomically, and return its earlier value."""
    raise _only_compiled()


def bits_of(value: float) -> int:
    raise _only_compiled()


def from_bits(bits: int | np.int64) -> float:
    raise _only_compiled()


def count_at_most(sixteen: Floats, factor: float, target: float) -> int:
    """How many of 16 numbers, each times `factor`, are at most `target`, without a branch."""
    raise _only_compiled()


def add_after(sixteen: Floats, index: int, amount: float) -> None:
    """Add `amount` to those of 16 numbers that come after `index`, without a branch."""
    raise _only_compiled()
