"""Propensities and their bounds."""

from ...analysis.process.layout import TIME
from ...analysis.process.process import Flag
from ...native.language import call, cold, hot, kernel, offset
from ...native.pointers import Floats
from .codes import BAD_BOUND, BAD_RATE, ENDED, GUARD_ACTED, HUGE, NEGATIVE_RATE, RUNNING, UNBOUNDED
from .curves import locate
from .run import Run
from .tables import Law

TIMED, FORBIDDEN = int(Flag.TIMED), int(Flag.FORBIDDEN)


@cold
def fail(run: Run, status: int, culprit: int, evidence: float) -> None:
    """The first fault is the one that is reported."""
    if run.status == RUNNING:
        run.status = status
        run.fault.culprit = culprit
        run.fault.evidence = evidence
    run.attention |= ENDED


@hot
def law_value(run: Run, law: Law) -> float:
    return call(law.evaluate, run.x, offset(run.tables.arguments, law.argument_start))


@hot
def _supplied(run: Run, law: Law, counts: Floats) -> bool:
    """Whether every reactant is there. Any amount of a real-valued catalyst counts as one."""
    for i in range(law.need_start, law.need_end):
        if not counts[run.tables.need_slot[i]] > run.tables.need_count[i] - 1.0:
            return False
    return True


@kernel
def _by_law(run: Run, j: int) -> float:
    """The propensity of a channel that has a general law."""
    channel = run.tables.channels[j]
    law = run.tables.laws[channel.law]
    if channel.flags & TIMED:
        locate(run, run.t)
    if not _supplied(run, law, run.x):
        if not run.notes[j] & GUARD_ACTED and law_value(run, law) > 0.0:
            run.notes[j] |= GUARD_ACTED
        return 0.0
    value = law_value(run, law)
    if value > 0.0 and channel.flags & FORBIDDEN:
        fail(run, NEGATIVE_RATE, j, -value)
    elif not 0.0 <= value < HUGE:
        fail(run, BAD_RATE, j, value)
    else:
        return value
    return 0.0


@hot
def propensity(run: Run, j: int) -> float:
    """The firings of channel j per unit time, in the present state."""
    channel, x = run.tables.channels[j], run.x
    if channel.law >= 0:
        return _by_law(run, j)
    return x[channel.rate] * x[channel.first] * max(x[channel.second] - channel.pair, 0.0)


@hot
def _law_range(run: Run, law: Law) -> tuple[float, float]:
    arguments = offset(run.tables.arguments, law.argument_start)
    high = call(law.bound, run.x, run.low, run.high, arguments, run.scratch)
    return run.scratch[0], high


@cold
def _on_smaller_box(run: Run, j: int) -> tuple[float, float]:
    """Shrink the law's species to points, then its window. Other bounds hold on any smaller box."""
    channel = run.tables.channels[j]
    law = run.tables.laws[channel.law]
    for i in range(law.read_start, law.read_end):
        slot = run.tables.read_slot[i]
        if (
            run.low[slot] <= run.x[slot] <= run.high[slot]
        ):  # else its readers have yet to be refreshed
            run.low[slot] = run.high[slot] = run.x[slot]
    value = _by_law(run, j)
    if (
        not channel.flags & TIMED
        or run.low[TIME] == run.high[TIME]
        or not _supplied(run, law, run.x)
    ):
        return value, value
    low, high = _law_range(run, law)
    if low <= high < HUGE:
        return max(low, 0.0), high
    run.attention |= UNBOUNDED
    if run.status == RUNNING:
        run.fault.culprit = j
    return 0.0, 0.0


@kernel
def law_bounds(run: Run, j: int) -> tuple[float, float]:
    """`bounds`, for a channel that has a general law."""
    channel = run.tables.channels[j]
    law = run.tables.laws[channel.law]
    if not _supplied(run, law, run.high):
        if not run.notes[j] & GUARD_ACTED:
            _by_law(run, j)  # notes whether the law would have fired
        return 0.0, 0.0
    low, high = _law_range(run, law)
    if not low <= high < HUGE or (high > 0.0 and channel.flags & FORBIDDEN):
        return _on_smaller_box(run, j)
    return (max(low, 0.0) if _supplied(run, law, run.low) else 0.0), max(high, 0.0)


@hot
def bounds(run: Run, j: int) -> tuple[float, float]:
    """The least and the most that a propensity can be, in the box and the window."""
    channel = run.tables.channels[j]
    if channel.law >= 0:
        return law_bounds(run, j)
    k, first, second = run.x[channel.rate], channel.first, channel.second
    low = k * run.low[first] * max(run.low[second] - channel.pair, 0.0)
    return low, k * run.high[first] * max(run.high[second] - channel.pair, 0.0)


@cold
def audit(run: Run, j: int, low: float, high: float) -> None:
    """Fail unless the propensity is within these bounds."""
    value = propensity(run, j)
    if not low <= value <= high:
        run.fault.low, run.fault.high = low, high
        fail(run, BAD_BOUND, j, value)
