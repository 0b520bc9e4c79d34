"""Finding, to the last bit, when a trigger changes or a flow jumps, by interval bisection."""

from ...native.language import kernel
from ..core.curves import after, before, enclose, locate
from ..core.structs import Run
from .events import Dynamics, run_generated, triggers_differ

_PATIENCE = 512  # intervals tried in one search, before it settles for less
_COARSEST = 1e-6  # of the end time


@kernel
def _holds(s: Run, function: int, start: float, end: float) -> bool:
    enclose(s, start, before(end))
    return run_generated(s, function) != 0.0


@kernel
def _differs_at(s: Run, d: Dynamics, t: float) -> bool:
    locate(s, t)
    return triggers_differ(s, d)


@kernel
def _bisect(s: Run, d: Dynamics, same: float, different: float) -> float:
    while after(same) < different:
        middle = max(same + 0.5 * (different - same), after(same))
        if _differs_at(s, d, middle):
            different = middle
        else:
            same = middle
    return different


@kernel
def steady_until(s: Run, d: Dynamics, start: float, end: float) -> float:
    """A time in (start, end] before which no trigger changes. Usually the first change, or `end`.

    Intervals can stay in doubt where no trigger changes, as for `a > b` when a equals b. The
    search then judges ever longer stretches by their ends, up to _COARSEST of the end time.
    """
    t, width, coarse, tried, grow = start, end - start, 0.0, 0, False
    while t < end:
        stop = min(max(t + width, after(t)), end)
        if _holds(s, d.steady, t, stop):
            t, width, grow = stop, width * (2.0 if grow else 0.5), True
        elif stop > after(t) and width > coarse:
            width, grow = 0.5 * width, False
            if t == 0.0 and tried == 0 and after(t) < end and _differs_at(s, d, after(t)):
                return after(t)  # `time > 0`, which halving would take a thousand steps to find
        elif t > start and _differs_at(s, d, t):
            return t
        elif stop > after(t) and _differs_at(s, d, before(stop)):
            return _bisect(s, d, t, before(stop))
        else:
            t, width, grow = stop, 2.0 * (stop - t), True
        tried += 1
        if tried % _PATIENCE == 0:
            if t - start > 64.0 * _COARSEST * s.job.t_end:
                break
            coarse = min(256.0 * max(coarse, width), _COARSEST * s.job.t_end)
    return t


@kernel
def smooth_until(s: Run, d: Dynamics, start: float, end: float) -> float:
    """A time in (start, end] before which no flow jumps."""
    if not d.smooth or _holds(s, d.smooth, start, end):
        return end
    good = after(start)
    while after(good) < end:
        middle = max(good + 0.5 * (end - good), after(good))
        if _holds(s, d.smooth, start, middle):
            good = middle
        else:
            end = middle
    return good
