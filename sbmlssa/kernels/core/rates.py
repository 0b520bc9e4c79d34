"""Propensities and their bounds."""

from ...analysis.process.layout import TIME
from ...analysis.process.process import Flag
from ...native.language import INF, NAN, call, cold, hot, kernel, offset
from ...native.pointers import Floats
from .codes import BAD_BOUND, BAD_RATE, ENDED, GUARD_ACTED, HUGE, NEGATIVE_RATE, RUNNING, UNBOUNDED
from .curves import locate
from .run import Run
from .tables import Channel, Law
from .zeros import limit_at_zero

TIMED, FORBIDDEN, _NEGATIVE = int(Flag.TIMED), int(Flag.FORBIDDEN), int(Flag.NEGATIVE)
_ALMOST_ZERO = 2.0**-24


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
def is_guarded(run: Run, j: int) -> bool:
    """Whether only a missing reactant keeps channel j from firing."""
    if run.tables.channels[j].law < 0:
        return False
    law = run.tables.laws[run.tables.channels[j].law]
    return not _supplied(run, law, run.x) and law_value(run, law) > 0.0


@kernel
def _note_zeros(run: Run, law: Law) -> int:
    """Put the counts that it reads, and that are zero, into `Run.zeros`. Return how many."""
    count = 0
    for i in range(law.read_start, law.read_end):
        if run.x[run.tables.read_slot[i]] == 0.0:
            run.zeros[count] = run.tables.read_slot[i]
            count += 1
    return count


@kernel
def lacks_reactant(run: Run, j: int, counts: Floats) -> bool:
    """Of a channel that runs a reaction backwards: whether that could not run forwards."""
    if not run.tables.channels[j].flags & _NEGATIVE:
        return False
    return not _supplied(run, run.tables.laws[run.tables.channels[j - 1].law], counts)


@kernel
def _limit(run: Run, law: Law) -> float:
    """As the counts that are zero fall to it. NaN if there is none."""
    count, arguments = _note_zeros(run, law), offset(run.tables.arguments, law.argument_start)
    return limit_at_zero(law.evaluate, run.x, arguments, run.zeros, count) if count else NAN


@cold
def _in_place_of(run: Run, j: int, value: float) -> float:
    """A law has no finite value. Take its limit, or else 0 for a reaction without its reactant."""
    limit = _limit(run, run.tables.laws[run.tables.channels[j].law])
    if limit == limit:
        return limit
    return 0.0 if lacks_reactant(run, j, run.x) else value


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
    if not value < HUGE:
        value = _in_place_of(run, j, value)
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
def range_in(run: Run, law: Law, lows: Floats, highs: Floats) -> tuple[float, float]:
    """Of the law itself, whether or not its reactants are there."""
    arguments = offset(run.tables.arguments, law.argument_start)
    high = call(law.bound, run.x, lows, highs, arguments, run.scratch)
    return run.scratch[0], high


@hot
def _law_range(run: Run, law: Law) -> tuple[float, float]:
    return range_in(run, law, run.low, run.high)


@kernel
def _near_zero(run: Run, law: Law) -> float:
    """A bound on a law's limit over the window: its own, just beside zero, with room to spare."""
    count = _note_zeros(run, law)
    for i in range(count):
        run.low[run.zeros[i]] = run.high[run.zeros[i]] = _ALMOST_ZERO
    high = _law_range(run, law)[1]
    for i in range(count):
        run.low[run.zeros[i]] = run.high[run.zeros[i]] = 0.0
    return 2.0 * high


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
    if not law_value(run, law) < HUGE:  # so `value` stands in for it
        high = _near_zero(run, law) if _limit(run, law) < HUGE else value
        if high < HUGE:
            return 0.0, max(high, value)
    run.attention |= UNBOUNDED
    if run.status == RUNNING:
        run.fault.culprit = j
    return 0.0, 0.0


@kernel
def law_bounds(run: Run, j: int) -> tuple[float, float]:
    """`bounds`, for a channel that has a general law."""
    low, high = _law_bounds_in(run, j, run.low, run.high)
    return (low, high) if high < HUGE else _on_smaller_box(run, j)


@kernel
def _law_bounds_in(run: Run, j: int, lows: Floats, highs: Floats) -> tuple[float, float]:
    channel = run.tables.channels[j]
    law = run.tables.laws[channel.law]
    if not _supplied(run, law, highs):
        if not run.notes[j] & GUARD_ACTED:
            _by_law(run, j)  # notes whether the law would have fired
        return 0.0, 0.0
    low, high = range_in(run, law, lows, highs)
    if not low <= high < HUGE or (high > 0.0 and channel.flags & FORBIDDEN):
        return 0.0, INF
    return (max(low, 0.0) if _supplied(run, law, lows) else 0.0), max(high, 0.0)


@hot
def _product_bounds(run: Run, channel: Channel, lows: Floats, highs: Floats) -> tuple[float, float]:
    k, first, second = run.x[channel.rate], channel.first, channel.second
    low = k * lows[first] * max(lows[second] - channel.pair, 0.0)
    return low, k * highs[first] * max(highs[second] - channel.pair, 0.0)


@hot
def bounds_in(run: Run, j: int, lows: Floats, highs: Floats) -> tuple[float, float]:
    """In any box, which is left as it is. The upper one is INF where the law has none."""
    channel = run.tables.channels[j]
    if channel.law >= 0:
        return _law_bounds_in(run, j, lows, highs)
    return _product_bounds(run, channel, lows, highs)


@hot
def bounds(run: Run, j: int) -> tuple[float, float]:
    """The least and the most that a propensity can be, in the box and the window."""
    channel = run.tables.channels[j]
    if channel.law >= 0:
        return law_bounds(run, j)
    return _product_bounds(run, channel, run.low, run.high)


@cold
def audit(run: Run, j: int, low: float, high: float) -> None:
    """Fail unless the propensity is within these bounds."""
    value = propensity(run, j)
    if not low <= value <= high:
        run.fault.low, run.fault.high = low, high
        fail(run, BAD_BOUND, j, value)
