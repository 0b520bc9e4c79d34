"""Finding, to the last bit, when a trigger changes or a flow jumps, by interval bisection."""

from ...codegen.evaluators import Formula
from ...native.language import exists, kernel
from ..core.curves import after, before, enclose, locate
from ..core.run import Run
from .state import Dynamics
from .triggers import run_generated, triggers_differ

_PATIENCE = 512  # intervals tried in one search, before it settles for less
_COARSEST = 1e-6  # of the end time


@kernel
def _holds(run: Run, function: Formula, start: float, end: float) -> bool:
    enclose(run, start, before(end))
    return run_generated(run, function) != 0.0


@kernel
def _differs_at(run: Run, dynamics: Dynamics, t: float) -> bool:
    locate(run, t)
    return triggers_differ(run, dynamics)


@kernel
def _bisect(run: Run, dynamics: Dynamics, same: float, different: float) -> float:
    while after(same) < different:
        middle = max(same + 0.5 * (different - same), after(same))
        if _differs_at(run, dynamics, middle):
            different = middle
        else:
            same = middle
    return different


@kernel
def steady_until(run: Run, dynamics: Dynamics, start: float, end: float) -> float:
    """A time in (start, end] before which no trigger changes. Usually the first change, or `end`.

    Intervals can stay in doubt where no trigger changes, as for `a > b` when a equals b. The
    search then judges ever longer stretches by their ends, up to _COARSEST of the end time.
    """
    t, width, coarse, tried, grow = start, end - start, 0.0, 0, False
    while t < end:
        stop = min(max(t + width, after(t)), end)
        if _holds(run, dynamics.rules.steady, t, stop):
            t, width, grow = stop, width * (2.0 if grow else 0.5), True
        elif stop > after(t) and width > coarse:
            width, grow = 0.5 * width, False
            if t == 0.0 and tried == 0 and after(t) < end and _differs_at(run, dynamics, after(t)):
                return after(t)  # `time > 0`, which halving would take a thousand steps to find
        elif t > start and _differs_at(run, dynamics, t):
            return t
        elif stop > after(t) and _differs_at(run, dynamics, before(stop)):
            return _bisect(run, dynamics, t, before(stop))
        else:
            t, width, grow = stop, 2.0 * (stop - t), True
        tried += 1
        if tried % _PATIENCE == 0:
            if t - start > 64.0 * _COARSEST * run.job.t_end:
                break
            coarse = min(256.0 * max(coarse, width), _COARSEST * run.job.t_end)
    return t


@kernel
def smooth_until(run: Run, smooth: Formula, start: float, end: float) -> float:
    """A time in (start, end] before which nothing jumps that this formula watches."""
    if not exists(smooth) or _holds(run, smooth, start, end):
        return end
    good = after(start)
    while after(good) < end:
        middle = max(good + 0.5 * (end - good), after(good))
        if _holds(run, smooth, start, middle):
            good = middle
        else:
            end = middle
    return good
