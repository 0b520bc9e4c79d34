"""The values of those operators that numpy lacks."""

import math

import numpy as np
from numpy.typing import NDArray

Value = float | NDArray[np.float64]  # one number, or one for each run
TableData = tuple[bool, tuple[float, ...], tuple[float, ...]]  # (stepped, xs, ys)


def gamma(x: float) -> float:
    """As in C, where Python's raises."""
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.inf if x == 0 else math.nan


def mratio(a: float, b: float, z: float) -> float:
    """M(a+1, b+1, z) / M(a, b, z), by Gauss's continued fraction and Lentz's method."""
    tiny = 1e-300
    value = upper = 1.0
    lower = 0.0
    for n in range(1, 2_000_000):
        shift = a - b - (n - 1) // 2 if n % 2 else a + n // 2
        term = z * shift / ((b + n - 1) * (b + n))
        lower = 1.0 + term * lower
        upper = 1.0 + term / upper
        lower = 1.0 / (lower if lower != 0.0 else tiny)
        upper = upper if upper != 0.0 else tiny
        value *= upper * lower
        if not abs(upper * lower - 1.0) > 4e-16:
            return 1.0 / value
    return math.nan


def look_up(data: TableData, at: Value) -> Value:
    """A table's value. Beyond its ends, it holds its first or its last."""
    stepped, xs, ys = data
    if stepped:
        held = np.take(ys, np.maximum(np.searchsorted(xs, at, side="right") - 1, 0))
        return np.where(np.isnan(at), np.nan, held) + 0.0
    return np.interp(at, xs, ys)


def choose(condition: Value, then: Value, otherwise: Value) -> Value:
    return np.where(condition != 0, then, otherwise)[()]
