"""Checking the numbers that users pass."""

import math
import numbers
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from .errors import OptionError

_LARGEST = 1e300  # leaves room to multiply without overflow


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: object, least: int = 1, most: float = 2**62) -> int:
    """Accepts 1e6 as well as 1_000_000."""
    if _is_number(value) and least <= value <= most and value == int(value):
        return int(value)
    above = f" and at most {most:,}" if _is_number(value) and value > most else ""
    raise OptionError(f"{name} must be a whole number of at least {least}{above}, not {value!r}.")


def positive(name: str, value: object, or_zero: bool = False) -> float:
    if _is_number(value) and 0 <= value < _LARGEST and (or_zero or value > 0):
        return float(value)
    if _is_number(value) and _LARGEST <= value < math.inf:
        raise OptionError(f"{name} must be below {_LARGEST:g}, and {value!r} is not.")
    wanted = "zero or more" if or_zero else "above zero"
    raise OptionError(f"{name} must be a finite number {wanted}, not {value!r}.")


def finite_array(name: str, values: object) -> NDArray[np.float64]:
    """A read-only copy, with no more than one dimension."""
    try:
        given = np.asarray(values)
        array = given.astype(float) if given.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise OptionError(
            f"{name} must be a finite number, or a list of them, not {str(values)[:60]!r}."
        )
    array.flags.writeable = False
    return array


def number_or_array(name: str, value: object) -> float | NDArray[np.float64]:
    if type(value) is float and math.isfinite(value):
        return value
    array = finite_array(name, value)
    return array if array.ndim else float(array)
