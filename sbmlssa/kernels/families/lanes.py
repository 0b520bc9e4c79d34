"""Driving runs in SIMD lanes. Generated code does the firing: see `codegen.lanes`.

Each lane also has an ordinary Run, which is brought up to date whenever the lane needs a sample,
an event or a new run.
"""

import numpy as np

from ...codegen import lanes
from ...codegen.lanes import ALARM, CLOCK, FIRST_NOTE, HORIZON, NEXT_TIME, STEPS_LEFT, STREAM, Step
from ...native.language import INF, NAN, bits_of, call, cold, from_bits, kernel, offset
from ...native.pointers import Floats, Ints, Longs
from ...native.structs import Fixed, Scratch, Struct
from ..core.codes import (
    BAD_RATE,
    DONE,
    FAILED,
    FINISHED,
    HUGE,
    PAUSED,
    RUNNING,
    STOPPED_BY_FAILURE,
    WINDOW_ENDED,
)
from ..core.lifecycle import attend, begin, claim, close, reach
from ..core.random import next_bits, uniform
from ..core.rates import fail, propensity
from ..core.run import Batch, Run
from ..core.steps import fire, proceeds, wait

_TRIGGERED, _FAULTY = lanes.TRIGGERED, lanes.FAULTY
_TENDING = 8  # what seeing to a pack costs, in steps


class Lanes(Struct):
    """A pack is a table with a column for each of `width` lanes."""

    step: Step
    packs: Scratch[Floats]
    width: Fixed[int]
    pack_size: Fixed[int]
    slots: Fixed[Ints]  # those that have a row, with the counts first
    slot_count: Fixed[int]
    first_slot_row: Fixed[int]
    note_channels: Fixed[Ints]  # for each row of notes
    note_marks: Fixed[Ints]
    granted: Scratch[Longs]  # by pack: its steps left when they were last counted
    live: Scratch[Longs]  # the packs with a run in them
    live_count: Scratch[int] = 0
    position: Scratch[int] = 0  # in `live`, of the pack whose turn it is


@kernel
def _copy_out(state: Lanes, column: Floats, run: Run) -> None:
    """From a lane to its run."""
    width, stream = state.width, run.stream
    for i in range(run.tables.count_total):
        run.x[state.slots[i]] = column[(state.first_slot_row + i) * width]
    run.t = column[CLOCK * width]
    words = offset(column, STREAM * width)
    stream.a = np.uint64(bits_of(words[0]))
    stream.b = np.uint64(bits_of(words[width]))
    stream.c = np.uint64(bits_of(words[2 * width]))
    stream.counter = np.uint64(bits_of(words[3 * width]))


@kernel
def _copy_in(state: Lanes, column: Floats, run: Run) -> None:
    width, stream = state.width, run.stream
    for i in range(state.slot_count):
        column[(state.first_slot_row + i) * width] = run.x[state.slots[i]]
    column[CLOCK * width] = run.t
    words = offset(column, STREAM * width)
    words[0] = from_bits(np.int64(stream.a))
    words[width] = from_bits(np.int64(stream.b))
    words[2 * width] = from_bits(np.int64(stream.c))
    words[3 * width] = from_bits(np.int64(stream.counter))
    run.request = 0


@kernel
def _take_notes(state: Lanes, column: Floats, run: Run) -> None:
    for i in range(state.first_slot_row - FIRST_NOTE):
        if column[(FIRST_NOTE + i) * state.width]:
            run.notes[state.note_channels[i]] |= state.note_marks[i]
        column[(FIRST_NOTE + i) * state.width] = 0.0


@kernel
def _refill(state: Lanes, column: Floats, run: Run) -> None:
    """Store a finished run, and start others until one is left running or none remains."""
    while run.status != RUNNING and run.status < FAILED:
        if run.status == FINISHED:
            _take_notes(state, column, run)
            close(run)
        number = claim(run.job, 1)
        if number < 0:
            return
        begin(run, number)
        attend(run)
        _copy_in(state, column, run)


@cold
def _step_alone(run: Run) -> None:
    """A lane has a rate that is not finite. That is a failure, unless the law has a limit there."""
    total = 0.0
    for j in range(run.tables.channel_count):
        rate = propensity(run, j)
        if not rate < HUGE:
            fail(run, BAD_RATE, j, rate)
        total += rate
    if not proceeds(run) or not wait(run, total):
        return
    left = uniform(run.stream) * total
    for j in range(run.tables.channel_count):
        left -= propensity(run, j)
        if left < 0.0:
            fire(run, j)
            return


@kernel
def _serve(state: Lanes, column: Floats, run: Run) -> None:
    """Do whatever this lane stopped its pack for, if anything."""
    alarm, next_time = column[ALARM * state.width], column[NEXT_TIME * state.width]
    if not alarm and run.trials_to_check > 0 and next_time < run.horizon:
        return
    _copy_out(state, column, run)
    if alarm == _TRIGGERED:
        run.attention = WINDOW_ENDED
    elif alarm == _FAULTY:
        _step_alone(run)
    elif run.trials_to_check > 0 and not reach(run, next_time if next_time < INF else INF):
        next_bits(run.stream)  # the dropped trial's numbers must not be used again
        next_bits(run.stream)
    if run.status == RUNNING and (alarm or run.attention or run.trials_to_check <= 0):
        attend(run)
        _copy_in(state, column, run)
    _refill(state, column, run)


@kernel
def _steps_taken(state: Lanes, pack: int) -> int:
    """Since they were last counted."""
    return state.granted[pack] - bits_of(
        state.packs[pack * state.pack_size + STEPS_LEFT * state.width]
    )


@kernel
def _count(run: Run, steps: int) -> None:
    run.counters.firings += steps
    run.counters.trials += steps
    run.counters.evaluations += steps * run.tables.channel_count
    run.trials_to_check -= steps


@kernel
def _tend(batch: Batch, state: Lanes, pack: int, starting: bool) -> int:
    """See to each lane of a pack. Return the steps it may now take: 0 if idle, -1 on a failure."""
    first = offset(state.packs, pack * state.pack_size)
    taken = 0 if starting else _steps_taken(state, pack)
    allowed, has_failed = 0, False
    for lane in range(state.width):
        column, run = offset(first, lane), batch.runs[pack * state.width + lane]
        if starting:
            if run.status == RUNNING:  # it was paused
                attend(run)
                _copy_in(state, column, run)
            _refill(state, column, run)
        elif run.status == RUNNING:
            _count(run, taken)
            _serve(state, column, run)
        has_failed |= run.status >= FAILED
        column[HORIZON * state.width] = run.horizon if run.status == RUNNING else NAN
        if run.status == RUNNING:
            allowed = min(allowed, run.trials_to_check) if allowed else run.trials_to_check
    state.granted[pack] = allowed
    first[STEPS_LEFT * state.width] = from_bits(allowed)
    batch.work_left -= taken + _TENDING
    return -1 if has_failed else allowed


def drive(batch: Batch, state: Lanes) -> float:
    """As `core.driver.drive`, for all the lanes of a thread."""
    if not state.live_count:
        state.position = 0
        for pack in range(batch.size // state.width):
            allowed = _tend(batch, state, pack, True)
            if allowed < 0:
                return STOPPED_BY_FAILURE
            state.live[state.live_count] = pack
            state.live_count += allowed > 0
    while state.live_count and batch.work_left > 0:
        stopped = call(state.step, state.packs, state.live, state.live_count, state.position)
        state.position = int(stopped)
        allowed = _tend(batch, state, state.live[state.position], False)
        if allowed < 0:
            return STOPPED_BY_FAILURE
        if allowed == 0:
            state.live_count -= 1
            state.live[state.position] = state.live[state.live_count]
            state.position = 0
    return PAUSED if state.live_count else DONE


def pause(batch: Batch, state: Lanes) -> float:
    """Move all that the lanes hold into their runs. `drive` then starts from those."""
    for position in range(state.live_count):
        pack = state.live[position]
        for lane in range(state.width):
            column = offset(state.packs, pack * state.pack_size + lane)
            run = batch.runs[pack * state.width + lane]
            if run.status == RUNNING:
                _count(run, _steps_taken(state, pack))
                _copy_out(state, column, run)
            _take_notes(state, column, run)
    state.live_count = 0
    return 0.0
