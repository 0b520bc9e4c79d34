"""The steps of a trial that all methods share."""

from ...native.language import INF, call, hot
from ...native.pointers import Floats, Ints
from .codes import FIRED, LOOSE
from .random import exponential
from .rates import TIMED, audit, bounds, propensity
from .run import Run


@hot
def proceeds(run: Run) -> bool:
    """Whether the method may make another trial."""
    return run.trials_to_check > 0 and run.attention == 0


@hot
def move_to(run: Run, t: float) -> bool:
    """Move the clock to a trial's time. False if the window or the run ends first.

    Samples are taken on the way and draw nothing, so they cannot change the path. A trial beyond
    the window is dropped, which is exact because the wait has no memory.
    """
    if not t < run.horizon and call(run.reach, run, t if t < INF else INF) == 0.0:
        return False
    run.t = t
    run.counters.trials += 1
    run.trials_to_check -= 1
    return True


@hot
def wait(run: Run, total: float) -> bool:
    """`move_to` the next trial, at this total rate."""
    return move_to(run, run.t + exponential(run) / total)


@hot
def note_firing(run: Run, j: int, flags: int) -> None:
    """Count it, and ask for attention if its flags call for that."""
    run.counters.firings += 1
    if flags & run.attend_to:
        run.fired = j
        run.attention |= FIRED


@hot
def fire(run: Run, j: int) -> None:
    """Apply channel j's changes."""
    tables = run.tables
    channel = tables.channels[j]
    for k in range(channel.change_start, channel.change_end):
        run.x[tables.change_slot[k]] += tables.change_by[k]
    note_firing(run, j, channel.flags)


@hot
def note_rejection(run: Run, j: int) -> None:
    """Ask for a shorter window, if timed channels are rejected too often."""
    if run.tables.channels[j].flags & TIMED:
        run.rejections.timed += 1
        if run.rejections.timed > 4 + run.tables.timed_count:  # by now a new window costs less
            run.attention |= LOOSE


@hot
def accepts(run: Run, j: int, position: float, low: float, high: float) -> bool:
    """The rejection test, for a position uniform below `high`. Below `low` it is a squeeze."""
    if run.job.audit:
        audit(run, j, low, high)
    if position < low:
        return True
    run.counters.evaluations += 1
    if position < propensity(run, j):
        return True
    note_rejection(run, j)
    return False


@hot
def exact_weight(run: Run, floors: Floats, j: int) -> float:
    """For methods without intervals: the propensity, or if timed its bound over the window."""
    run.counters.updates += 1
    if run.tables.channels[j].flags & TIMED:
        floors[j], high = bounds(run, j)
        return high
    run.counters.evaluations += 1
    return propensity(run, j)


@hot
def shrink_to_points(run: Run) -> None:
    """Make the box the state itself."""
    for i in range(run.tables.boxed_total):
        slot = run.tables.boxed[i]
        run.low[slot] = run.high[slot] = run.x[slot]


@hot
def shrink_changed(run: Run, slots: Ints, start: int, end: int) -> None:
    """For a method whose box is the state itself. Only timed channels read its box."""
    if run.tables.timed_count:
        for k in range(start, end):
            run.low[slots[k]] = run.high[slots[k]] = run.x[slots[k]]
