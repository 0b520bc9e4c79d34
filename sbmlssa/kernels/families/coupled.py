"""Runs that share one box and one set of bounds.

Each member of the batch has its own copy of the box. The bounds are the hull of the members' own,
since their parameters and windows may differ.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple

from ...native.language import INF, hot, kernel
from ...native.loader import Kernel
from ...native.pointers import Ints
from ..core.codes import FOLLOW, RESTART, RETIME, RUNNING
from ..core.random import uniform
from ..core.rates import TIMED, bounds, propensity
from ..core.run import Batch, Run
from ..core.steps import accepts, fire, move_to, shrink_to_points
from ..selectors.search import S, Search, Selector
from .rejection import is_long_streak
from .widths import is_outside, loosest, policy_width


class Coupling(NamedTuple, Generic[S]):
    """The kernels from which a method of coupled runs is made."""

    settle: Callable[[Batch, S], None]  # give every waiting member valid bounds again
    trial: Callable[[Batch, S, Run], None]  # one trial of a member, which may leave it waiting
    release: Callable[[Batch, S, Run], None]  # renew the intervals that one member waits for


@kernel
def _enclose_members(batch: Batch, slot: int) -> bool:
    """Give all members one interval that holds their counts. True if that changed any."""
    least, most = INF, 0.0
    for i in range(batch.size):
        run = batch.runs[i]
        if run.status == RUNNING:
            least, most = min(least, run.x[slot]), max(most, run.x[slot])
    if least > most:  # none is running
        return False
    low = max(least - policy_width(batch.runs[0], slot, least), 0.0)
    high = most + policy_width(batch.runs[0], slot, most)
    changed = False
    for i in range(batch.size):
        run = batch.runs[i]
        changed |= (run.low[slot] != low) | (run.high[slot] != high)
        run.low[slot], run.high[slot] = low, high
    return changed


@kernel
def _hull(batch: Batch, search: Search, j: int) -> float:
    """Store the channel's lower bound over all members, and return its upper one."""
    least, most = INF, 0.0
    for i in range(batch.size):
        if batch.runs[i].status == RUNNING:
            low, high = bounds(batch.runs[i], j)
            least, most = min(least, low), max(most, high)
    search.floors[j] = min(least, most)
    return most


@kernel
def _is_stuck(run: Run) -> bool:
    """Whether nothing can fire in this member before its window ends."""
    for j in range(run.tables.channel_count):
        timed = run.tables.channels[j].flags & TIMED
        if (bounds(run, j)[1] if timed else propensity(run, j)) > 0.0:
            return False
    return True


@kernel
def _most_demanding(batch: Batch) -> Run:
    """The member with the largest request."""
    asking = batch.runs[0]
    for i in range(batch.size):
        run = batch.runs[i]
        if run.status != RUNNING:
            run.request = 0
        elif run.request > asking.request:
            asking = run
    return asking


def coupling(selector: Selector[S]) -> Coupling[S]:
    _, rebuild, update, total, pick = selector

    @kernel
    def refresh(batch: Batch, search: S, run: Run, slot: int) -> None:
        tables = run.tables
        if _enclose_members(batch, slot):
            run.counters.refreshes += 1
            for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                update(run, search, tables.readers[r], _hull(batch, search, tables.readers[r]))
                run.counters.updates += 1

    @kernel
    def follow(batch: Batch, search: S, run: Run, slots: Ints, start: int, end: int) -> None:
        """The counts in slots[start:end] have changed."""
        for k in range(start, end):
            if is_outside(run, slots[k]):
                refresh(batch, search, run, slots[k])

    @kernel
    def release(batch: Batch, search: S, run: Run) -> None:
        if run.absent >= 0:
            refresh(batch, search, run, run.absent)
            return
        fired = run.tables.channels[run.fired]
        follow(batch, search, run, run.tables.change_slot, fired.change_start, fired.change_end)

    @kernel
    def settle(batch: Batch, search: S) -> None:
        asking = _most_demanding(batch)
        tables = asking.tables
        if asking.request >= RESTART:
            for i in range(batch.size):
                shrink_to_points(batch.runs[i])
            for i in range(tables.count_total):
                _enclose_members(batch, tables.boxed[i])
            for j in range(search.size):
                search.weights[j] = _hull(batch, search, j)
            asking.counters.updates += search.size
            rebuild(asking, search)
        for i in range(batch.size):
            run = batch.runs[i]
            if run.status == RUNNING and run.waiting:
                release(batch, search, run)
            if run.request == FOLLOW:
                follow(batch, search, run, run.changed, 0, run.changed_count)
        if RETIME <= asking.request < RESTART:
            for i in range(tables.timed_count):
                update(asking, search, tables.timed[i], _hull(batch, search, tables.timed[i]))
            asking.counters.updates += tables.timed_count
        for i in range(batch.size):
            batch.runs[i].request = 0
            batch.runs[i].waiting = False

    @hot
    def trial(batch: Batch, search: S, run: Run) -> None:
        # All three numbers are always drawn, so that members with one stream stay in step.
        length = -math.log(uniform(run.stream))
        u = uniform(run.stream)
        height = uniform(run.stream)
        long_streak = is_long_streak(run)
        stuck = long_streak and _is_stuck(run)
        if not move_to(run, INF if stuck else run.t + length / total(run, search)):
            return
        j, weights = pick(run, search, u), search.weights
        if j >= 0 and accepts(run, j, height * weights[j], search.floors[j], weights[j]):
            fire(run, j)
            run.rejections.in_a_row = 0
            run.fired, run.absent = j, -1
            channel = run.tables.channels[j]
            for k in range(channel.change_start, channel.change_end):
                run.waiting |= is_outside(run, run.tables.change_slot[k])
        elif long_streak:
            run.request = RESTART  # the box may still be stretched by a member that has ended
        elif j >= 0 and run.rejections.in_a_row % (1 + batch.size) == 0:
            # A species that all have used up would go on proposing reactions that cannot fire.
            run.absent = loosest(run, j)
            run.waiting = run.absent >= 0 and run.x[run.absent] == 0.0

    return Coupling(settle, trial, release)


@hot
def is_blocked(run: Run) -> bool:
    """Whether it can make no trial until the batch has been settled."""
    return run.waiting | (run.request != 0)


def lockstep_kernel(module: str, selector: Selector[S], one_clock: bool) -> Kernel[S]:
    """Members take one trial each in turn, and bounds change only between rounds.

    With `one_clock` they also share their windows, and so all drop the same trials.
    """
    settle, trial, _ = coupling(selector)

    def advance(batch: Batch, search: S) -> float:
        while True:
            blocked = interrupted = False
            window_end = INF
            for i in range(batch.size):
                if batch.runs[i].status == RUNNING:
                    blocked |= is_blocked(batch.runs[i])
                    window_end = min(window_end, batch.runs[i].window_end)
            if blocked:
                settle(batch, search)
            for i in range(batch.size):
                run = batch.runs[i]
                running = run.status == RUNNING
                interrupted |= run.attention != 0 or (running and run.trials_to_check <= 0)
                if one_clock and running:
                    run.window_end, run.horizon = window_end, min(run.horizon, window_end)
            if interrupted:
                return 0.0
            for i in range(batch.size):
                if batch.runs[i].status == RUNNING:
                    trial(batch, search, batch.runs[i])
                    interrupted |= batch.runs[i].attention != 0
            if interrupted:
                return 0.0

    return Kernel(module, {"advance": advance}, selector.state)
