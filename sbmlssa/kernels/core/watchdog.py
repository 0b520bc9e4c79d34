"""Checks made every few thousand trials, so that no run hangs or goes wrong in silence."""

import math

from ... import limits
from ...native.language import hot, kernel
from .codes import (
    BAD_RATE,
    CLOCK_STALLED,
    COUNT_TOO_LARGE,
    EXPLOSION,
    HANDED_OVER,
    HUGE,
    NEGATIVE_RATE,
    RESTART,
    RUNNING,
    TOO_MANY_FIRINGS,
)
from .curves import after
from .rates import fail
from .run import NEVER, Run, Watchdog

_COUNT, _FIRINGS = limits.COUNT, limits.FIRINGS
_EXPLOSIVE_FIRINGS = 2**26
_EXPLOSIVE_DOUBLINGS = 6
_LONGEST_STALL = 2**25


@hot
def effort(run: Run) -> int:
    """What the run has cost so far, in trials. Without batches, it is their number."""
    return run.counters.trials - run.batching.spared


@hot
def _costly_firings(run: Run) -> int:
    return run.counters.firings - run.batching.spared


@hot
def is_check_due(run: Run) -> bool:
    """For a method that fires more than once in a trial."""
    return run.counters.firings > min(run.job.max_firings, _FIRINGS, run.watchdog.safe_until - 1)


@hot
def offer_for_review(run: Run) -> None:
    """Hand the run over ahead of time, if it belongs to a method that reviews its runs."""
    if run.first_review != NEVER:
        run.status = HANDED_OVER


@kernel
def start_watchdog(dog: Watchdog) -> None:
    dog.checked_time = dog.milestone_time = dog.doubling_time = 0.0
    dog.safe_until = dog.checked_trials = dog.stalled = dog.doublings = 0
    dog.milestone = 1024


@kernel
def check_rates(run: Run) -> None:
    """Inline mass action checks nothing as it goes, so its constants are checked here."""
    for i in range(run.tables.rate_count):
        j = run.tables.rate_owner[i]
        constant = run.x[run.tables.channels[j].rate]
        if not 0.0 <= constant < HUGE:
            fail(run, NEGATIVE_RATE if constant < 0.0 else BAD_RATE, j, constant)


@kernel
def _check_counts(run: Run) -> None:
    """Find how many firings no count can outgrow, so as not to ask again till then."""
    room = 2.0**60
    for i in range(run.tables.count_total):
        slot = run.tables.boxed[i]
        gain = run.tables.gain[slot]
        if run.x[slot] > _COUNT - gain:
            fail(run, COUNT_TOO_LARGE, slot, run.x[slot])
        elif gain > 0.0:
            room = min(room, (_COUNT - run.x[slot]) / gain)
    run.watchdog.safe_until = run.counters.firings + int(room)


@kernel
def check_changes(run: Run) -> None:
    """After the start or an event: bring the next check-up forward, as far as they call for."""
    if run.request >= RESTART:
        run.watchdog.safe_until = run.trials_to_check = 0
        check_rates(run)
        return
    for i in range(run.changed_count):
        slot = run.changed[i]
        gain, left = run.tables.gain[slot], run.watchdog.safe_until - run.counters.firings
        if run.x[slot] + gain * left > _COUNT:
            run.watchdog.safe_until = run.trials_to_check = 0


@kernel
def _check_clock(run: Run, dog: Watchdog) -> None:
    """Waits of a few ulps are rounded badly. A brief burst is harmless; a lasting one is not."""
    trials = effort(run) - dog.checked_trials
    if trials < 16:
        return
    ulp = after(run.t) - run.t
    dog.stalled = dog.stalled + trials if run.t - dog.checked_time < 16.0 * ulp * trials else 0
    dog.checked_time, dog.checked_trials = run.t, effort(run)
    if dog.stalled > _LONGEST_STALL or dog.stalled * ulp > 1e-3 * (run.job.t_end - run.t) > 0.0:
        fail(run, CLOCK_STALLED, -1, ulp)


@kernel
def _check_growth(run: Run, dog: Watchdog) -> None:
    """In exponential growth, each doubling of the firings takes no longer than the last.

    Batched firings count for what they cost, since growth is only a fault if there is no end to it.
    """
    firings, took = _costly_firings(run), run.t - dog.milestone_time
    dog.doublings = dog.doublings + 1 if took < 1.1 * dog.doubling_time else 0
    dog.doubling_time = took
    dog.milestone, dog.milestone_time = 2 * firings, run.t
    if dog.doublings >= _EXPLOSIVE_DOUBLINGS and firings >= _EXPLOSIVE_FIRINGS:
        to_come = (run.job.t_end - run.t) / took
        if math.log2(firings) + to_come > 44.0:
            fail(run, EXPLOSION, -1, took)


@kernel
def check_firings(run: Run) -> None:
    counters, most = run.counters, run.job.max_firings
    if not run.job.watch_growth and counters.leapt + counters.averaged > most - counters.firings:
        fail(run, TOO_MANY_FIRINGS, -1, 0.0)
    elif counters.firings > _FIRINGS:
        fail(run, TOO_MANY_FIRINGS, -1, 1.0)


@kernel
def check_up(run: Run) -> None:
    """Make the checks that are due, and set the number of trials until the next."""
    job, dog, firings = run.job, run.watchdog, run.counters.firings
    check_firings(run)
    if firings >= dog.safe_until:
        _check_counts(run)
    _check_clock(run, dog)
    due = min(job.max_firings + 1, dog.safe_until)
    if job.watch_growth:
        if _costly_firings(run) >= dog.milestone:
            _check_growth(run, dog)
        due = min(due, dog.milestone + run.batching.spared)
    to_review = run.review_at - effort(run)
    if to_review <= 0 and run.status == RUNNING:
        run.status = HANDED_OVER
    to_review = min(to_review, run.batching.review_at - effort(run))
    run.trials_to_check = max(min(run.check_period, due - firings, to_review), 1)
