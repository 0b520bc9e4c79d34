"""The addresses by which kernels know memory: plain ones, or in the debug build checked ones.

A checked address is a mark, the number of an allocation, and an offset into it. It takes the same
64 bits and the same arithmetic as a plain one, so only the access itself differs.
"""

import functools
import itertools
import os
import weakref

import numpy as np
from numpy.typing import NDArray

DEBUG = os.environ.get("SBMLSSA_DEBUG", "") not in ("", "0")

MARK = 1 << 62
OFFSET_BITS, NUMBER_BITS = 40, 22
ORIGIN = 1 << (OFFSET_BITS - 1)  # the offset of byte 0, so that one before it keeps its number

_fresh = itertools.count()
_free: list[int] = []


@functools.cache
def extents() -> NDArray[np.int64]:
    """By an allocation's number: its plain address, and its size, which is 0 once it is freed."""
    return np.zeros((1 << NUMBER_BITS, 2), np.int64)


def address_of(array: NDArray[np.generic], owner: object) -> int:
    """Valid for as long as `owner` lives, which must keep the array."""
    if not DEBUG:
        return array.ctypes.data
    number = next(_fresh)
    if number >= 1 << NUMBER_BITS:  # only now, so that a stale address stays invalid for long
        number = _free.pop()
    extents()[number] = array.ctypes.data, array.nbytes
    weakref.finalize(owner, _release, number)
    return MARK | number << OFFSET_BITS | ORIGIN


def _release(number: int) -> None:
    extents()[number, 1] = 0
    _free.append(number)
