"""A run from its start to its end: starting values, samples, and the log of firings."""

import numpy as np

from ...analysis.process.process import HAS_SEQUEL, UNFINISHED, Flag
from ...native.language import INF, call, exists, fetch_add, kernel, offset
from ...native.pointers import Floats
from .codes import (
    ENDED,
    FINISHED,
    FIRED,
    FOLLOW,
    IDLE,
    NEW_RUN,
    RAN_BACKWARDS,
    RUNNING,
    STARTED,
    WINDOW_ENDED,
)
from .curves import after, locate
from .job import Job
from .random import seed_stream
from .run import LEAP_COUNTERS, LOW_PART, Run
from .watchdog import check_changes, check_up, start_watchdog

_NEGATIVE = int(Flag.NEGATIVE)
_DYNAMIC = int(Flag.WATCHED | Flag.STEERS) | UNFINISHED
_LEAP_COUNTERS = len(LEAP_COUNTERS)
_ALL_ONES = np.uint64(2**64 - 1)


@kernel
def claim(job: Job, count: int) -> int:
    """The first of `count` runs that are still to do, or -1 if there are none."""
    while True:
        first = fetch_add(job.next, count)
        if first >= job.end:
            return -1
        if not job.skipped[first - job.first]:
            return first


@kernel
def _load_start(run: Run) -> None:
    starts = run.job.starts
    for slot in range(run.tables.slot_count):
        run.x[slot] = starts.state[slot]
    row = (run.number // starts.repeat) % starts.rows
    for i in range(starts.varying_count):
        run.x[starts.varying[i]] = starts.table[row * starts.varying_count + i]


@kernel
def _seed(run: Run) -> None:
    job, streams = run.job, run.job.streams
    in_whole = streams.numbers[run.number - job.first]
    first = 3 * ((in_whole // streams.repeat) % streams.period)
    mirrored = job.antithetic and in_whole % 2 == 1
    seed_stream(run.stream, streams.key_a, streams.key_b, first)
    run.stream.mirror = _ALL_ONES if mirrored else np.uint64(0)
    if run.tables.has_dynamics:
        # Events draw from a stream of their own, so that coupled runs stay in step.
        seed_stream(run.event_stream, streams.key_a, streams.key_b, first + (2 if mirrored else 1))


@kernel
def begin(run: Run, number: int) -> None:
    """Make it run `number` of its job, at time 0. The driver must then `attend` to it."""
    run.number = number
    run.status = RUNNING
    run.request = NEW_RUN
    run.attention = STARTED
    run.t = run.curves.start = 0.0
    run.curves.span = 1.0
    run.window_end = run.stop_time = INF
    run.sample = run.trials_to_check = 0
    run.waiting = False
    run.rejections.in_a_row = run.rejections.timed = 0
    counters = run.counters
    counters.firings = counters.trials = counters.evaluations = 0
    counters.updates = counters.refreshes = counters.pending = counters.leaps = 0
    counters.leapt = counters.averaged = 0.0
    counters.batched = counters.replays = run.batching.spared = 0
    run.batching.is_on, run.batching.patience, run.batching.share = False, 1, 1.0
    run.batching.review_at = run.first_batch_review
    run.review_at = run.first_review
    start_watchdog(run.watchdog)
    _load_start(run)
    _seed(run)


@kernel
def observe(run: Run, row: Floats) -> None:
    """Compute the job's columns, from the state as it is."""
    columns = run.job.columns
    for column in range(columns.count):
        total = 0.0
        for k in range(columns.term_start[column], columns.term_start[column + 1]):
            total += columns.term_weight[k] * run.x[columns.term_slot[k]]
        row[column] = total
    if exists(columns.observe):
        call(columns.observe, run.x, row)


@kernel
def take_sample(run: Run) -> None:
    """The next one, from the state as it is."""
    job = run.job
    row = (run.number - job.first) * job.time_count + run.sample
    observe(run, offset(job.output.samples, row * job.columns.count))
    run.sample += 1


@kernel
def _set_horizon(run: Run) -> None:
    if run.sample < run.job.time_count:
        run.horizon = min(after(run.job.times[run.sample]), run.window_end)


@kernel
def finish(run: Run) -> None:
    """Unless it has failed."""
    if run.status == RUNNING:
        run.status = FINISHED


@kernel
def reach(run: Run, t: float) -> float:
    """Take the samples before time t. Return 1 if a trial may happen then, and 0 if not."""
    job = run.job
    while job.times[run.sample] < min(t, run.window_end):
        locate(run, job.times[run.sample])
        take_sample(run)
        if run.sample == job.time_count:
            run.t = job.t_end
            run.attention |= ENDED
            finish(run)
            return 0.0
    _set_horizon(run)
    if t < run.window_end:
        return 1.0
    run.t = run.window_end
    run.attention |= WINDOW_ENDED
    return 0.0


@kernel
def log_row(run: Run, channel: int) -> None:
    """If there is a log. Should many completions at one moment fill it, they share its last row."""
    if not run.log.capacity:
        return
    run.log.size = min(run.log.size, run.log.capacity - (2 if channel >= 0 else 1))
    row = offset(run.log.rows, run.log.size * (3 + run.job.columns.count))
    row[0], row[1], row[2] = run.number, run.t, channel
    observe(run, offset(row, 3))
    run.log.size += 1


@kernel
def attend(run: Run) -> None:
    """Do whatever the method stopped for."""
    reasons, log = run.attention, run.log
    if reasons & FIRED:
        flags = run.tables.channels[run.fired].flags
        if flags & _NEGATIVE:
            run.notes[run.fired] |= RAN_BACKWARDS
        if log.capacity and not flags & HAS_SEQUEL:
            locate(run, run.t)
            log_row(run, run.fired)
        if not flags & _DYNAMIC:
            reasons &= ~FIRED
    if reasons and exists(run.attend_dynamics):
        run.attention = reasons
        call(run.attend_dynamics, run, run.dynamics)
    if reasons and run.request >= FOLLOW:
        check_changes(run)
        if log.capacity and (reasons & STARTED or log.executed_size > log.executed_logged):
            log_row(run, -1 - (log.executed_size - log.executed_logged))
            log.executed_logged = log.executed_size
    run.attention = 0
    if run.trials_to_check <= 0:
        check_up(run)
    _set_horizon(run)


@kernel
def _in_two_parts(firings: float) -> tuple[int, int]:
    whole = np.rint(min(max(firings, 0.0), 2.0**80))
    high = np.floor(whole / LOW_PART)
    return int(high), int(whole - high * LOW_PART)


@kernel
def close(run: Run) -> None:
    """Store a finished run. One that met its stop condition holds that state from then on."""
    output, index = run.job.output, run.number - run.job.first
    while run.sample < run.job.time_count:
        take_sample(run)
    row, counters = offset(output.counters, index * output.counter_count), run.counters
    row[0], row[1] = counters.firings - counters.batched, counters.trials - counters.batched
    row[2], row[3], row[4] = counters.evaluations, counters.updates, counters.refreshes
    row[5], row[8] = counters.pending, counters.replays
    row[6], row[7] = counters.batched // LOW_PART, counters.batched % LOW_PART
    if output.has_leaps:
        last = offset(row, output.counter_count - _LEAP_COUNTERS)
        last[0], last[1] = _in_two_parts(counters.leapt)
        last[2], last[3] = _in_two_parts(counters.averaged)
        last[4] = counters.leaps
    for i in range(output.kept_count):
        output.finals[index * output.kept_count + i] = run.x[output.kept[i]]
    if exists(run.leave_behind) and run.job.leavings.room:
        call(run.leave_behind, run, run.dynamics)
    output.stop_times[index] = run.stop_time
    fetch_add(offset(output.finished, index), 1)  # last, and ordered: another thread may be reading
    run.status = IDLE
    run.attention = 0
