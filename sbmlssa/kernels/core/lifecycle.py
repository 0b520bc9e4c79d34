"""A run from its start to its end: starting values, samples, and the log of firings."""

import numpy as np

from ...analysis.process.process import Flag
from ...native.language import INF, Floats, call, fetch_add, kernel, offset
from .curves import after, locate
from .random import seed_stream
from .structs import (
    ENDED,
    FINISHED,
    FIRED,
    IDLE,
    NEW_RUN,
    RAN_BACKWARDS,
    RESTART,
    RUNNING,
    STARTED,
    WINDOW_ENDED,
    Job,
    Run,
)
from .watchdog import check_rates, check_up

_NEGATIVE = int(Flag.NEGATIVE)
_DYNAMIC = int(Flag.WATCHED | Flag.STEERS | Flag.SCRIPTED)
_ALL_ONES = np.uint64(2**64 - 1)


@kernel
def claim(job: Job, count: int) -> int:
    """The first of `count` runs that are still to do, or -1 if there are none."""
    while True:
        first = fetch_add(job.next, count)
        if first >= job.end:
            return -1
        if not job.finished[first - job.first]:
            return first


@kernel
def begin(s: Run, run: int) -> None:
    job = s.job
    for slot in range(s.tables.slot_count):
        s.x[slot] = job.state[slot]
    row = offset(job.table, (run // job.row_repeat) % job.row_count * job.varying_count)
    for i in range(job.varying_count):
        s.x[job.varying[i]] = row[i]
    in_whole = job.numbers[run - job.first] if job.renumbered else run
    number = (in_whole // job.stream_repeat) % job.stream_period
    second = job.antithetic and in_whole % 2 == 1
    seed_stream(s.stream, job.key_a, job.key_b, 3 * number)
    s.stream.mirror = _ALL_ONES if second else np.uint64(0)
    if s.attend_dynamics:
        # Events draw from a stream of their own, so that coupled runs stay in step.
        seed_stream(s.event_stream, job.key_a, job.key_b, 3 * number + (2 if second else 1))
    s.run, s.status, s.request, s.attention = run, RUNNING, NEW_RUN, STARTED
    s.t = s.curve_start = s.checked_time = s.milestone_time = s.doubling_time = 0.0
    s.firings = s.trials = s.evaluations = s.updates = s.refreshes = s.pending = 0
    s.sample = s.left = s.streak = s.timed_rejections = 0
    s.waiting = False
    s.checked_trials = s.stalled = s.doublings = s.safe_until = 0
    s.milestone, s.curve_span, s.window_end, s.stop_time = 1024, 1.0, INF, INF


@kernel
def observe(s: Run, row: Floats) -> None:
    job = s.job
    for column in range(job.column_count):
        total = 0.0
        for k in range(job.term_start[column], job.term_start[column + 1]):
            total += job.term_weight[k] * s.x[job.term_slot[k]]
        row[column] = total
    if job.observe:
        call(job.observe, s.x, 0, 0, 0, row, 0)


@kernel
def take_sample(s: Run) -> None:
    job = s.job
    row = (s.run - job.first) * job.time_count + s.sample
    observe(s, offset(job.samples, row * job.column_count))
    s.sample += 1


@kernel
def _set_horizon(s: Run) -> None:
    s.horizon = min(after(s.job.times[s.sample]), s.window_end)


@kernel
def reach(s: Run, t: float) -> float:
    """Take the samples before time t. Return 1 if a trial may happen then, and 0 if not."""
    job = s.job
    while job.times[s.sample] < min(t, s.window_end):
        locate(s, job.times[s.sample])
        take_sample(s)
        if s.sample == job.time_count:
            s.t, s.status = job.t_end, (FINISHED if s.status == RUNNING else s.status)
            s.attention |= ENDED
            return 0.0
    _set_horizon(s)
    if t < s.window_end:
        return 1.0
    s.t = s.window_end
    s.attention |= WINDOW_ENDED
    return 0.0


@kernel
def _log(s: Run, channel: int) -> None:
    row = offset(s.log, s.log_size * (3 + s.job.column_count))
    row[0], row[1], row[2] = s.run, s.t, channel
    observe(s, offset(row, 3))
    s.log_size += 1


@kernel
def attend(s: Run) -> None:
    """Do whatever the method stopped for."""
    reasons = s.attention
    if reasons & FIRED:
        flags = s.tables.channels[s.fired].flags
        if flags & _NEGATIVE:
            s.noted[s.fired] |= RAN_BACKWARDS
        if s.log_capacity:
            locate(s, s.t)
            _log(s, s.fired)
        if not flags & _DYNAMIC:
            reasons &= ~FIRED
    if reasons and s.attend_dynamics:
        s.attention = reasons
        call(s.attend_dynamics, s)
    if reasons and s.request >= RESTART:
        s.safe_until = s.left = 0
        check_rates(s)
        if s.log_capacity:
            _log(s, -1 - (s.executed_size - s.executed_logged))
            s.executed_logged = s.executed_size
    s.attention = 0
    if s.left <= 0:
        check_up(s)
    _set_horizon(s)


@kernel
def close(s: Run) -> None:
    """Store a finished run. One that met its stop condition holds that state from then on."""
    job, index = s.job, s.run - s.job.first
    while s.sample < job.time_count:
        take_sample(s)
    counters = offset(job.counters, index * job.counter_count)
    counters[0], counters[1], counters[2] = s.firings, s.trials, s.evaluations
    counters[3], counters[4], counters[5] = s.updates, s.refreshes, s.pending
    for i in range(job.kept_count):
        job.finals[index * job.kept_count + i] = s.x[job.kept[i]]
    job.stop_times[index] = s.stop_time
    fetch_add(offset(job.finished, index), 1)  # last, and ordered: another thread may be reading
    s.status, s.attention = IDLE, 0
