"""What a run does outside its lane: the trials that lanes cannot decide, and batches."""

from ...codegen.lane_step import DOUBT, NEXT_TIME
from ...native.language import call, cold, exists, kernel
from ...native.pointers import Floats
from ..batching.state import Batcher
from ..core.codes import BAD_RATE, FIRED, HUGE, MOVED, NEW_RUN, RUNNING
from ..core.lifecycle import attend
from ..core.random import next_bits, uniform
from ..core.rates import TIMED, bounds, fail, propensity
from ..core.run import NEVER, Batch, Run
from ..core.steps import fire, move_to, note_rejection, proceeds, shrink_to_points, wait
from ..core.watchdog import effort
from .packs import Lanes


@kernel
def drop_trial(run: Run) -> None:
    """The numbers that the lane has seen must not be used again."""
    next_bits(run.stream)
    next_bits(run.stream)


@kernel
def _fire(run: Run, j: int) -> None:
    fire(run, j)
    if run.attention & FIRED:  # the lane's own firings have gone unnoticed
        run.attention |= MOVED


@cold
def decide_doubt(state: Lanes, column: Floats, run: Run) -> None:
    """The lane's trial is above the rates that it is sure of, and before its horizon."""
    drop_trial(run)
    move_to(run, column[NEXT_TIME * state.width])
    left = uniform(run.stream) * column[DOUBT * state.width]
    for i in range(state.doubtful_count):
        left -= max(propensity(run, state.doubtful[i]) - column[(DOUBT + 1 + i) * state.width], 0.0)
        if left < 0.0:
            _fire(run, state.doubtful[i])
            return
    if run.tables.timed_count:
        note_rejection(run, run.tables.timed[0])


@kernel
def _weight(run: Run, j: int) -> float:
    return bounds(run, j)[1] if run.tables.channels[j].flags & TIMED else propensity(run, j)


@cold
def step_alone(run: Run) -> None:
    """By the direct method. A rate that is not finite is a failure, unless its law has a limit."""
    total = 0.0
    shrink_to_points(run)
    for j in range(run.tables.channel_count):
        weight = _weight(run, j)
        if not weight < HUGE:
            fail(run, BAD_RATE, j, weight)
        total += weight
    if not proceeds(run) or not wait(run, total):
        return
    left = uniform(run.stream) * total
    for j in range(run.tables.channel_count):
        weight = _weight(run, j)
        if left < weight:
            if left < propensity(run, j):
                _fire(run, j)
            else:
                note_rejection(run, j)
            return
        left -= weight


@cold
def go_in_batches(batch: Batch, run: Run, batcher: Batcher) -> None:
    """From one review to the next. All lanes share the batcher, so nothing may interrupt that."""
    if not exists(batcher.take_turn):
        batcher.is_wanted, batch.work_left = True, 0
        return
    began, handed_over_at = effort(run), run.review_at
    run.request, run.review_at = NEW_RUN, NEVER
    while True:
        call(batcher.take_turn, run, batcher)
        if run.status == RUNNING:
            attend(run)
        if run.status != RUNNING or not run.batching.is_on or effort(run) >= run.batching.review_at:
            break
    batch.work_left -= effort(run) - began
    run.review_at, run.trials_to_check = handed_over_at, 0
    if run.status == RUNNING:
        attend(run)
