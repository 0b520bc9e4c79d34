"""The limit of a law that is 0/0 or 0·∞ where counts are zero, such as X·log(K/X)."""

from ...codegen.evaluators import Rate
from ...native.language import INF, NAN, call, cold, kernel
from ...native.pointers import Floats, Ints

_SHRINK = 2.0**-8  # from one approach to the next
_APPROACHES = 40
_SETTLED = 1e-5  # the change from one to the next, as a share of the largest value on the way
_AGREED = 1e-3  # ... and between two directions


@kernel
def _approach(
    law: Rate, x: Floats, arguments: Ints, zeros: Ints, count: int, skew: float
) -> tuple[float, float]:
    """(the value that it settles on, the largest on the way). The first is NaN if there is none.

    It stops as soon as it has settled, since rounding spoils a law such as (1 − exp(−X))/X.
    """
    last, largest, distance = NAN, 0.0, 1.0
    for _ in range(_APPROACHES):
        distance *= _SHRINK
        for i in range(count):
            x[zeros[i]] = distance * (1.0 + skew * i)
        value = call(law, x, arguments)
        if abs(value) < INF:
            largest = max(largest, abs(value))
            if abs(value - last) <= _SETTLED * largest:
                return value, largest
        last = value
    return NAN, largest


@cold
def limit_at_zero(law: Rate, x: Floats, arguments: Ints, zeros: Ints, count: int) -> float:
    """As the slots in `zeros` fall to 0. NaN if it grows, or depends on which falls faster."""
    value, largest = _approach(law, x, arguments, zeros, count, 0.0)
    if count > 1:
        other, also = _approach(law, x, arguments, zeros, count, 0.618)
        largest = max(largest, also)
        value = value if abs(value - other) <= _AGREED * largest else NAN
    for i in range(count):
        x[zeros[i]] = 0.0
    return 0.0 if abs(value) <= _AGREED * largest else value
