"""Propensities and their bounds."""

from ...analysis.process.layout import TIME
from ...analysis.process.process import Flag
from ...native.language import Floats, call, cold, hot, kernel, offset
from .curves import locate
from .structs import (
    BAD_BOUND,
    BAD_RATE,
    ENDED,
    GUARD_ACTED,
    HUGE,
    NEGATIVE_RATE,
    RUNNING,
    UNBOUNDED,
    Law,
    Run,
)

TIMED, FORBIDDEN = int(Flag.TIMED), int(Flag.FORBIDDEN)


@cold
def fail(s: Run, status: int, culprit: int, evidence: float) -> None:
    if s.status == RUNNING:
        s.status, s.culprit, s.evidence = status, culprit, evidence
    s.attention |= ENDED


@hot
def law_value(s: Run, law: Law) -> float:
    return call(law.evaluate, s.x, 0, 0, offset(s.tables.arguments, law.argument_start), 0, 0)


@hot
def _supplied(s: Run, law: Law, counts: Floats) -> bool:
    """Whether every reactant is there. Any amount of a real-valued catalyst counts as one."""
    for i in range(law.need_start, law.need_end):
        if not counts[s.tables.need_slot[i]] > s.tables.need_count[i] - 1.0:
            return False
    return True


@kernel
def _by_law(s: Run, j: int) -> float:
    channel = s.tables.channels[j]
    law = s.tables.laws[channel.law]
    if channel.flags & TIMED:
        locate(s, s.t)
    if not _supplied(s, law, s.x):
        if not s.noted[j] & GUARD_ACTED and law_value(s, law) > 0.0:
            s.noted[j] |= GUARD_ACTED
        return 0.0
    value = law_value(s, law)
    if value > 0.0 and channel.flags & FORBIDDEN:
        fail(s, NEGATIVE_RATE, j, -value)
    elif not 0.0 <= value < HUGE:
        fail(s, BAD_RATE, j, value)
    else:
        return value
    return 0.0


@hot
def propensity(s: Run, j: int) -> float:
    channel, x = s.tables.channels[j], s.x
    if channel.law >= 0:
        return _by_law(s, j)
    return x[channel.rate] * x[channel.first] * max(x[channel.second] - channel.pair, 0.0)


@hot
def _law_range(s: Run, law: Law) -> tuple[float, float]:
    arguments = offset(s.tables.arguments, law.argument_start)
    high = call(law.bound, s.x, s.low, s.high, arguments, s.scratch, 0)
    return s.scratch[0], high


@cold
def _on_smaller_box(s: Run, j: int) -> tuple[float, float]:
    """Shrink the law's species to points, then its window. Other bounds hold on any smaller box."""
    channel = s.tables.channels[j]
    law = s.tables.laws[channel.law]
    for i in range(law.read_start, law.read_end):
        slot = s.tables.read_slot[i]
        if s.low[slot] <= s.x[slot] <= s.high[slot]:  # else its readers have yet to be refreshed
            s.low[slot] = s.high[slot] = s.x[slot]
    value = _by_law(s, j)
    if not channel.flags & TIMED or s.low[TIME] == s.high[TIME] or not _supplied(s, law, s.x):
        return value, value
    low, high = _law_range(s, law)
    if low <= high < HUGE:
        return max(low, 0.0), high
    s.attention |= UNBOUNDED
    s.culprit = j if s.status == RUNNING else s.culprit
    return 0.0, 0.0


@kernel
def law_bounds(s: Run, j: int) -> tuple[float, float]:
    channel = s.tables.channels[j]
    law = s.tables.laws[channel.law]
    if not _supplied(s, law, s.high):
        if not s.noted[j] & GUARD_ACTED:
            _by_law(s, j)  # notes whether the law would have fired
        return 0.0, 0.0
    low, high = _law_range(s, law)
    if not low <= high < HUGE or (high > 0.0 and channel.flags & FORBIDDEN):
        return _on_smaller_box(s, j)
    return (max(low, 0.0) if _supplied(s, law, s.low) else 0.0), max(high, 0.0)


@hot
def bounds(s: Run, j: int) -> tuple[float, float]:
    """The least and the most that a propensity can be, in the box and the window."""
    channel = s.tables.channels[j]
    if channel.law >= 0:
        return law_bounds(s, j)
    k, first, second = s.x[channel.rate], channel.first, channel.second
    low = k * s.low[first] * max(s.low[second] - channel.pair, 0.0)
    return low, k * s.high[first] * max(s.high[second] - channel.pair, 0.0)


@cold
def audit(s: Run, j: int, low: float, high: float) -> None:
    value = propensity(s, j)
    if not low <= value <= high:
        s.details[0], s.details[1] = low, high
        fail(s, BAD_BOUND, j, value)
