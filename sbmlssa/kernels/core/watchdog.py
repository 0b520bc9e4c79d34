"""Checks made every few thousand trials, so that no run hangs or goes wrong in silence."""

import math

from ... import limits
from ...native.language import kernel
from .curves import after
from .rates import fail
from .structs import (
    BAD_RATE,
    CLOCK_STALLED,
    COUNT_TOO_LARGE,
    EXPLOSION,
    HUGE,
    NEGATIVE_RATE,
    TOO_MANY_FIRINGS,
    Run,
)

_COUNT = limits.COUNT
_EXPLOSIVE_FIRINGS = 2**26
_EXPLOSIVE_DOUBLINGS = 6
_LONGEST_STALL = 2**25


@kernel
def check_rates(s: Run) -> None:
    for i in range(s.tables.rate_count):
        j = s.tables.rate_owner[i]
        constant = s.x[s.tables.channels[j].rate]
        if not 0.0 <= constant < HUGE:
            fail(s, NEGATIVE_RATE if constant < 0.0 else BAD_RATE, j, constant)


@kernel
def _check_counts(s: Run) -> None:
    """Find how many firings no count can outgrow, so as not to ask again till then."""
    room = 2.0**60
    for i in range(s.tables.count_total):
        slot, gain = s.tables.boxed[i], s.tables.gain[i]
        if s.x[slot] > _COUNT - gain:
            fail(s, COUNT_TOO_LARGE, slot, s.x[slot])
        elif gain > 0.0:
            room = min(room, (_COUNT - s.x[slot]) / gain)
    s.safe_until = s.firings + int(room)


@kernel
def _check_clock(s: Run) -> None:
    """Waits of a few ulps are rounded badly. A brief burst is harmless; a lasting one is not."""
    trials, ulp = s.trials - s.checked_trials, after(s.t) - s.t
    if trials < 16:
        return
    s.stalled = s.stalled + trials if s.t - s.checked_time < 16.0 * ulp * trials else 0
    s.checked_time, s.checked_trials = s.t, s.trials
    if s.stalled > _LONGEST_STALL or s.stalled * ulp > 1e-3 * (s.job.t_end - s.t) > 0.0:
        fail(s, CLOCK_STALLED, -1, ulp)


@kernel
def _check_growth(s: Run) -> None:
    """In exponential growth, each doubling of the firings takes no longer than the last."""
    took = s.t - s.milestone_time
    s.doublings = s.doublings + 1 if took < 1.1 * s.doubling_time else 0
    s.milestone_time, s.doubling_time, s.milestone = s.t, took, 2 * s.firings
    if s.doublings >= _EXPLOSIVE_DOUBLINGS and s.firings >= _EXPLOSIVE_FIRINGS:
        to_come = (s.job.t_end - s.t) / took
        if math.log2(s.firings) + to_come > 44.0:
            fail(s, EXPLOSION, -1, took)


@kernel
def check_up(s: Run) -> None:
    job = s.job
    if s.firings > job.max_firings:
        fail(s, TOO_MANY_FIRINGS, -1, 0.0)
    if s.firings >= s.safe_until:
        _check_counts(s)
    _check_clock(s)
    if job.watch_growth and s.firings >= s.milestone:
        _check_growth(s)
    due = min(job.max_firings + 1, s.safe_until, s.milestone if job.watch_growth else s.safe_until)
    s.left = max(min(s.quantum, due - s.firings), 1)
