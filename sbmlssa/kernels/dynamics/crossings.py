"""Finding, to the last bit, when a trigger changes or a flow jumps, by interval bisection."""

from ...analysis.process.layout import TIME
from ...codegen.evaluators import Formula
from ...native.language import exists, kernel
from ..core.curves import after, before, enclose, locate
from ..core.run import Run
from .agenda import all_quiet_until, close_up, empty, quiet_until, set_quiet
from .state import Dynamics, Event, Rules
from .triggers import agrees, is_unmoved, run_generated

_PATIENCE = 512  # intervals tried in one search, before it settles for less
_COARSEST = 1e-6  # of the end time


@kernel
def _holds(run: Run, function: Formula, start: float, end: float) -> bool:
    enclose(run, start, before(end))
    return run_generated(run, function) != 0.0


@kernel
def _is_steady(run: Run, rules: Rules, event: Event, start: float, end: float) -> bool:
    enclose(run, start, before(end))
    return agrees(run, rules, event, event.steady)


@kernel
def _differs_at(run: Run, rules: Rules, event: Event, t: float) -> bool:
    locate(run, t)
    return not agrees(run, rules, event, event.test)


@kernel
def _bisect(run: Run, rules: Rules, event: Event, same: float, different: float) -> float:
    while after(same) < different:
        middle = max(same + 0.5 * (different - same), after(same))
        if _differs_at(run, rules, event, middle):
            different = middle
        else:
            same = middle
    return different


@kernel
def _search(run: Run, rules: Rules, event: Event, start: float, end: float) -> float:
    """A time in (start, end] before which its trigger keeps still. Usually its change, or `end`.

    Intervals can stay in doubt where nothing changes, as for `a > b` when a equals b. The
    search then judges ever longer stretches by their ends, up to _COARSEST of the end time.
    """
    t, width, coarse, tried, grow = start, end - start, 0.0, 0, False
    while t < end:
        stop = min(max(t + width, after(t)), end)
        if _is_steady(run, rules, event, t, stop):
            t, width, grow = stop, width * (2.0 if grow else 0.5), True
        elif stop > after(t) and width > coarse:
            width, grow = 0.5 * width, False
            if (
                t == 0.0
                and tried == 0
                and after(t) < end
                and _differs_at(run, rules, event, after(t))
            ):
                return after(t)  # `time > 0`, which halving would take a thousand steps to find
        elif t > start and _differs_at(run, rules, event, t):
            return t
        elif stop > after(t) and _differs_at(run, rules, event, before(stop)):
            return _bisect(run, rules, event, t, before(stop))
        else:
            t, width, grow = stop, 2.0 * (stop - t), True
        tried += 1
        if tried % _PATIENCE == 0:
            if t - start > 64.0 * _COARSEST * run.job.t_end:
                break
            coarse = min(256.0 * max(coarse, width), _COARSEST * run.job.t_end)
    return t


@kernel
def _is_far(run: Run, dynamics: Dynamics, event: Event, start: float, end: float) -> bool:
    """Whether its trigger keeps still in these times, for all counts in their intervals."""
    agenda = dynamics.agenda
    agenda.low[TIME], agenda.high[TIME] = start, before(end)
    return is_unmoved(run, dynamics.rules, event, agenda.low, agenda.high)


@kernel
def _far_until(run: Run, dynamics: Dynamics, event: Event, start: float, end: float) -> float:
    """The start itself, if it is near."""
    if _is_far(run, dynamics, event, start, end):
        return end
    far = start + _COARSEST * _COARSEST * run.job.t_end  # a shorter rest is not worth having
    if not (event.clocked and start < far < end and _is_far(run, dynamics, event, start, far)):
        return start
    while after(far) < end:
        middle = max(far + 0.5 * (end - far), after(far))
        if _is_far(run, dynamics, event, start, middle):
            far = middle
        else:
            end = middle
    return far


@kernel
def _look_ahead(run: Run, dynamics: Dynamics, e: int, start: float) -> None:
    """Find for how long a trigger that was woken may rest. One that reads a flow never does."""
    agenda, event = dynamics.agenda, dynamics.rules.events[e]
    end, until = min(quiet_until(agenda, e), after(run.job.t_end)), start
    if agenda.near.holds[e] and (event.clocked or not event.timed) and start < end:
        until = _far_until(run, dynamics, event, start, end)
        agenda.near.holds[e] = until == start
    if event.clocked:
        until = until if until > start else _search(run, dynamics.rules, event, start, end)
        set_quiet(agenda, e, until)


@kernel
def steady_until(run: Run, dynamics: Dynamics, start: float, end: float) -> float:
    """A time in (start, end] before which no trigger changes. None may differ at `start`."""
    rules, agenda = dynamics.rules, dynamics.agenda
    for i in range(agenda.unsearched.size):
        _look_ahead(run, dynamics, agenda.unsearched.events[i], start)
    empty(agenda.unsearched)
    close_up(agenda.near)
    end, is_enclosed = min(end, all_quiet_until(agenda)), False
    for i in range(rules.flowing_count):
        event = rules.events[rules.flowing[i]]
        if not is_enclosed:
            enclose(run, start, before(end))
        is_enclosed = agrees(run, rules, event, event.steady)
        if not is_enclosed:
            end = _search(run, rules, event, start, end)
    return end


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
