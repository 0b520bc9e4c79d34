"""The loop of RSSA: propose by upper bounds, which hold until a species leaves its interval."""

from collections.abc import Callable

from ...native.language import cold, hot, kernel
from ..core.random import uniform
from ..core.rates import TIMED, bounds, propensity
from ..core.steps import accepts, fire, proceeds, shrink_to_points, wait
from ..core.structs import NEW_RUN, RESTART, RETIME, Run
from ..selectors import Selector
from .widths import is_outside, loosest, note_blame, note_exit, set_all_intervals, set_interval


@hot
def is_long_streak(s: Run) -> bool:
    """Count a rejection. So many in a row suggest that bounds are positive where no rate is."""
    s.streak += 1
    if s.streak < 4096 + 4 * s.tables.channel_count:
        return False
    s.streak = 0
    return True


def rejection_method(selector: Selector) -> Callable[[Run], float]:
    rebuild, update, total, pick, _ = selector

    @hot
    def rebound(s: Run, j: int) -> None:
        s.floors[j], high = bounds(s, j)
        s.updates += 1
        update(s, j, high)

    @kernel
    def refresh(s: Run, slot: int) -> None:
        set_interval(s, slot)
        s.refreshes += 1
        for r in range(s.tables.reader_start[slot], s.tables.reader_start[slot + 1]):
            rebound(s, s.tables.readers[r])

    @cold
    def rebound_all(s: Run, exactly: bool) -> None:
        for j in range(s.size):
            if exactly and not s.tables.channels[j].flags & TIMED:
                s.floors[j] = s.weights[j] = propensity(s, j)
            else:
                s.floors[j], s.weights[j] = bounds(s, j)
        s.updates += s.size
        rebuild(s)

    @kernel
    def reject(s: Run, j: int) -> None:
        slot = loosest(s, j) if s.job.self_tuning else -1
        if slot >= 0 and note_blame(s.tuners[slot]):
            refresh(s, slot)
        if is_long_streak(s):
            shrink_to_points(s)
            rebound_all(s, True)

    def advance(s: Run) -> float:
        tables = s.tables
        if s.request >= RESTART:
            set_all_intervals(s, s.request == NEW_RUN)
            rebound_all(s, False)
        elif s.request == RETIME:
            for i in range(tables.timed_count):
                rebound(s, tables.timed[i])
        s.request = 0
        while proceeds(s) and wait(s, total(s)):
            j = pick(s, uniform(s.stream))
            if j < 0:
                continue
            if not accepts(s, j, uniform(s.stream) * s.weights[j], s.floors[j], s.weights[j]):
                reject(s, j)
                continue
            fire(s, j)
            s.streak = 0
            for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
                slot = tables.change_slot[k]
                if is_outside(s, slot) and s.job.whole_box:
                    set_all_intervals(s, False)
                    rebound_all(s, False)
                    s.refreshes += 1
                elif is_outside(s, slot):
                    note_exit(s.tuners[slot])
                    refresh(s, slot)
        return 0.0

    return advance
