"""The limit of a law that is 0/0 or 0·∞ where counts are zero, such as X·log(K/X)."""

from ...codegen.evaluators import Rate
from ...native.language import INF, NAN, call, cold, kernel
from ...native.pointers import Floats, Ints

_SHRINK = 2.0**-8  # from one approach to the next
_APPROACHES = 40
# The change from one to the next, as a share of the largest value on the way.
_SETTLED, _EXHAUSTED = 1e-4, 1e-14


@kernel
def _approach(
    law: Rate, x: Floats, arguments: Ints, zeros: Ints, count: int, skew: float
) -> tuple[float, float]:
    """(the value that it settles on, its last change). The first is NaN if there is none.

    It stops once the changes grow again, since rounding spoils a law such as (1 − exp(−X))/X.
    """
    last, change, largest, distance = NAN, INF, 0.0, 1.0
    for _ in range(_APPROACHES):
        distance *= _SHRINK
        for i in range(count):
            x[zeros[i]] = distance * (1.0 + skew * i)
        value = call(law, x, arguments)
        if change <= _SETTLED * largest and not abs(value - last) < change:
            break
        change, last = abs(value - last), value
        largest = max(largest, abs(value)) if abs(value) < INF else largest
        if change <= _EXHAUSTED * largest:
            break
    return (last if change <= _SETTLED * largest else NAN), change


@cold
def limit_at_zero(law: Rate, x: Floats, arguments: Ints, zeros: Ints, count: int) -> float:
    """As the slots in `zeros` fall to 0. NaN if it grows, or depends on which falls faster."""
    value, doubt = _approach(law, x, arguments, zeros, count, 0.0)
    if count > 1:
        other, more = _approach(law, x, arguments, zeros, count, 0.618)
        doubt += more
        value = value if abs(value - other) <= 10.0 * doubt + 1e-9 * abs(value) else NAN
    for i in range(count):
        x[zeros[i]] = 0.0
    return 0.0 if abs(value) <= 10.0 * doubt else value
