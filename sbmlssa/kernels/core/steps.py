"""The steps of a trial that all methods share."""

from ...native.language import INF, call, hot
from .random import exponential
from .rates import TIMED, audit, bounds, propensity
from .structs import FIRED, LOOSE, Run


@hot
def proceeds(s: Run) -> bool:
    return s.left > 0 and s.attention == 0


@hot
def move_to(s: Run, t: float) -> bool:
    """Move the clock to a trial's time. False if the window or the run ends first.

    Samples are taken on the way and draw nothing, so they cannot change the path. A trial beyond
    the window is dropped, which is exact because the wait has no memory.
    """
    if not t < s.horizon and call(s.reach, s, t if t < INF else INF) == 0.0:
        return False
    s.t = t
    s.trials += 1
    s.left -= 1
    return True


@hot
def wait(s: Run, total: float) -> bool:
    return move_to(s, s.t + exponential(s) / total)


@hot
def note_firing(s: Run, j: int, flags: int) -> None:
    s.firings += 1
    if flags & s.attend_to:
        s.fired = j
        s.attention |= FIRED


@hot
def fire(s: Run, j: int) -> None:
    tables = s.tables
    channel = tables.channels[j]
    for k in range(channel.change_start, channel.change_end):
        s.x[tables.change_slot[k]] += tables.change_by[k]
    note_firing(s, j, channel.flags)


@hot
def accepts(s: Run, j: int, position: float, low: float, high: float) -> bool:
    """The rejection test, for a position uniform below `high`. Below `low` it is a squeeze."""
    if s.job.audit:
        audit(s, j, low, high)
    if position < low:
        return True
    s.evaluations += 1
    if position < propensity(s, j):
        return True
    if s.tables.channels[j].flags & TIMED:
        s.timed_rejections += 1
        if s.timed_rejections > 4 + s.tables.timed_count:  # by now a new window costs less
            s.attention |= LOOSE
    return False


@hot
def exact_weight(s: Run, j: int) -> float:
    """For methods without intervals: the propensity, or if timed its bound over the window."""
    s.updates += 1
    if s.tables.channels[j].flags & TIMED:
        s.floors[j], high = bounds(s, j)
        return high
    s.evaluations += 1
    return propensity(s, j)


@hot
def shrink_to_points(s: Run) -> None:
    for i in range(s.tables.boxed_total):
        slot = s.tables.boxed[i]
        s.low[slot] = s.high[slot] = s.x[slot]


@hot
def fire_on_points(s: Run, j: int) -> None:
    """Fire, for a method whose box is the state itself."""
    fire(s, j)
    channel = s.tables.channels[j]
    if s.tables.timed_count:
        for k in range(channel.change_start, channel.change_end):
            slot = s.tables.change_slot[k]
            s.low[slot] = s.high[slot] = s.x[slot]
