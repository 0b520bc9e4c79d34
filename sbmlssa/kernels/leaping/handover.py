"""Passing each run back and forth between the exact method and leaps, by which costs less."""

import math

from ...analysis.process.layout import SOFTNESS
from ...native.language import INF, call, exists, kernel
from ...native.pointers import Function
from ...native.structs import Fixed, References, Struct
from ..core.codes import (
    BAD_COUNT,
    BAD_RATE,
    FAILED,
    FINISHED,
    HANDED_OVER,
    NEW_RUN,
    PAUSED,
    RUNNING,
    STOPPED_BY_FAILURE,
    WINDOW_ENDED,
)
from ..core.curves import locate
from ..core.lifecycle import attend, close
from ..core.run import Batch, Run
from ..core.watchdog import effort, start_watchdog
from ..dynamics.remembering import remember_jumps
from .arrival import arrive, execute_events, make_whole
from .assessment import forget
from .course import hold_curves, set_stop
from .leap import leap
from .ledger import restart_ledger
from .partition import partition
from .rates import linearise
from .state import Leaper
from .tuning import Tuning

_GAIN = 1.5  # by which leaps must be cheaper, since they are not exact
_PROMISE = 3.0  # ... and by which they must look so, for a run to try them
_LEAST_CREDIT, _MOST_CREDIT = 40.0, 300.0  # in leaps
_STAKE = 0.02  # the share of what the rest of an exact run would cost, that a try may lose
_BETWEEN_REVIEWS = 60.0  # in leaps
_MOST_PATIENCE = 64.0
_FEWEST_LEAPS = 20.0  # that a review expects a run to need
_FIRST_STEP = 2.0  # its exact firings would cost as much as this many leaps
_TRIAL = 30.0  # the cost of a unit of `Batch.work_left`


class Hybrid(Struct):
    exact: Struct  # the exact method's own state
    drive_exact: "Function[[Batch, Struct]]"
    pause_exact: "Function[[Batch, Struct]]"  # null if its runs are always up to date
    leapers: Fixed[References[Leaper]]  # by run


@kernel
def _exact_cost(run: Run, tuning: Tuning) -> float:
    """Of a firing, as it was when the exact method last had the run."""
    return tuning.exact_cost * (run.batching.share if run.batching.is_on else 1.0)


@kernel
def _paying_step(run: Run, leaper: Leaper) -> float:
    """A first step, if leaps promise to pay; and else 0. It draws nothing."""
    tuning, work, t_end = leaper.tuning, leaper.work, run.job.t_end
    if linearise(run, leaper, leaper.y) >= 0 or not leaper.left:
        return 0.0
    span = min(t_end / tuning.spans, leaper.left)
    total_rate, span, _ = partition(run, leaper, span)
    exact_rate = fastest = 0.0
    for j in range(run.tables.channel_count):
        exact_rate += 0.0 if work.will_leap[j] else abs(work.extents[j]) / span
    for i in range(leaper.system.size):
        fastest = max(fastest, work.relaxation[i] if work.next_kind[i] else 0.0)
    between = t_end / run.job.time_count
    leaps = _FEWEST_LEAPS / t_end + (1.0 + math.log1p(fastest * between)) / between
    cost = leaps * tuning.leap_cost + exact_rate * tuning.firing_cost
    if not _PROMISE * cost < total_rate * _exact_cost(run, tuning):
        return 0.0
    return _FIRST_STEP * tuning.leap_cost / (total_rate * _exact_cost(run, tuning))


@kernel
def trials_between_reviews(tuning: Tuning) -> int:
    return int(max(_BETWEEN_REVIEWS * tuning.leap_cost / tuning.exact_cost, 1024.0))


@kernel
def _next_review(run: Run, leaper: Leaper) -> int:
    return effort(run) + int(leaper.patience * trials_between_reviews(leaper.tuning))


@kernel
def _review(run: Run, leaper: Leaper) -> None:
    """Of a run that the exact method has handed over, or has failed in."""
    has_failed = run.status != HANDED_OVER
    if run.review_at == run.first_review:  # nothing learned in one run reaches another
        leaper.patience, leaper.loose_count, leaper.modes_due = 1.0, 0, 0
        leaper.retreats = 0
        for i in range(leaper.system.size):
            leaper.kind[i] = leaper.setup.first_kind[i]
    if run.status != BAD_COUNT:
        run.status = RUNNING
        locate(run, run.t)
    restart_ledger(run, leaper)
    forget(run, leaper)
    leaper.stop, leaper.left = INF, run.job.times[run.sample] - run.t
    step = 1e-6 * run.job.t_end if has_failed else _paying_step(run, leaper)
    run.review_at = _next_review(run, leaper)
    if not step:
        run.review_at = max(run.review_at, effort(run) * 5 // 4)
        return
    leaper.is_leaping, leaper.step = True, step
    leaper.recent = leaper.near = INF
    leaper.trouble = leaper.crawl = 0
    credit = _STAKE * _FIRST_STEP * (run.job.t_end - run.t) / step
    leaper.credit = min(max(credit, _LEAST_CREDIT), _MOST_CREDIT) * leaper.tuning.leap_cost
    leaper.saved = leaper.streak = 0.0
    for i in range(leaper.system.size):
        leaper.spread[i] = 0.0
    run.attention = 0
    if run.tables.has_dynamics:
        remember_jumps(run, leaper.dynamics.history)
    if has_failed and run.tables.has_dynamics:
        execute_events(run, leaper)
    if run.status == RUNNING:
        set_stop(run, leaper)
    if run.status == RUNNING and not leaper.left:
        arrive(run, leaper, 0.0, -1)


@kernel
def _hand_back(run: Run, leaper: Leaper) -> None:
    make_whole(run, leaper)
    leaper.is_leaping = False
    leaper.patience = 1.0 if leaper.saved > 0.0 else min(2.0 * leaper.patience, _MOST_PATIENCE)
    run.review_at = _next_review(run, leaper)
    run.x[SOFTNESS] = 0.0
    hold_curves(run)
    start_watchdog(run.watchdog)
    run.request, run.attention = NEW_RUN, WINDOW_ENDED
    if run.status == RUNNING:
        attend(run)


@kernel
def _leap_on(batch: Batch, run: Run, leaper: Leaper) -> None:
    """Until the run ends, leaps no longer pay, or the batch's work is spent."""
    tuning, counters = leaper.tuning, run.counters
    while run.status == RUNNING and leaper.is_leaping and batch.work_left > 0:
        before = counters.firings + counters.leapt + counters.averaged
        cost = leap(run, leaper)
        firings = counters.firings + counters.leapt + counters.averaged - before
        gain = firings * _exact_cost(run, tuning) / _GAIN - cost
        leaper.credit = min(leaper.credit + gain, _MOST_CREDIT * tuning.leap_cost)
        leaper.saved += gain
        batch.work_left = 0 if run.is_cramped else batch.work_left - 1 - int(cost / _TRIAL)
        if leaper.credit < 0.0 and run.status == RUNNING and not leaper.loose_count:
            _hand_back(run, leaper)
    if run.status != RUNNING:
        leaper.is_leaping = False
    if run.status == FINISHED:
        close(run)


def drive(batch: Batch, state: Hybrid) -> float:
    """As `core.driver.drive`. The exact method waits while any of its runs leaps."""
    while batch.work_left > 0:
        for i in range(batch.size):
            run, leaper = batch.runs[i], state.leapers[i]
            if run.status == HANDED_OVER or run.status == BAD_RATE or run.status == BAD_COUNT:
                _review(run, leaper)
        for i in range(batch.size):
            run, leaper = batch.runs[i], state.leapers[i]
            if leaper.is_leaping:
                _leap_on(batch, run, leaper)
            if run.status >= FAILED:
                return STOPPED_BY_FAILURE
            if leaper.is_leaping:
                return PAUSED
        outcome = call(state.drive_exact, batch, state.exact)
        if outcome != STOPPED_BY_FAILURE:
            return outcome
        if exists(state.pause_exact):
            call(state.pause_exact, batch, state.exact)
        batch.work_left = max(batch.work_left, 1)
    return PAUSED
