"""The loop of RSSA: propose by upper bounds, which hold until a species leaves its interval."""

from ...native.language import cold, hot, kernel
from ...native.loader import Kernel
from ...native.pointers import Ints
from ..core.codes import FOLLOW, NEW_RUN, RESTART
from ..core.random import uniform
from ..core.rates import TIMED, bounds, propensity
from ..core.run import Batch, Run
from ..core.steps import accepts, fire, proceeds, shrink_to_points, wait
from ..selectors.search import S, Selector
from .widths import is_outside, loosest, note_blame, note_exit, set_all_intervals, set_interval


@hot
def is_long_streak(run: Run) -> bool:
    """Count a rejection. So many in a row suggest that bounds are positive where no rate is."""
    run.rejections.in_a_row += 1
    if run.rejections.in_a_row < 4096 + 4 * run.tables.channel_count:
        return False
    run.rejections.in_a_row = 0
    return True


def rejection_kernel(module: str, selector: Selector[S]) -> Kernel[S]:
    """For the method in the module of this name."""
    _, rebuild, update, total, pick = selector

    @hot
    def rebound(run: Run, search: S, j: int) -> None:
        search.floors[j], high = bounds(run, j)
        run.counters.updates += 1
        update(run, search, j, high)

    @kernel
    def refresh(run: Run, search: S, slot: int) -> None:
        set_interval(run, slot)
        run.counters.refreshes += 1
        for r in range(run.tables.reader_start[slot], run.tables.reader_start[slot + 1]):
            rebound(run, search, run.tables.readers[r])

    @cold
    def rebound_all(run: Run, search: S, exactly: bool) -> None:
        for j in range(search.size):
            if exactly and not run.tables.channels[j].flags & TIMED:
                search.floors[j] = search.weights[j] = propensity(run, j)
            else:
                search.floors[j], search.weights[j] = bounds(run, j)
        run.counters.updates += search.size
        rebuild(run, search)

    @kernel
    def reject(run: Run, search: S, j: int) -> None:
        slot = loosest(run, j) if run.job.self_tuning else -1
        if slot >= 0 and note_blame(run.tuners[slot]):
            refresh(run, search, slot)
        if is_long_streak(run):
            shrink_to_points(run)
            rebound_all(run, search, True)

    @hot
    def follow(run: Run, search: S, slots: Ints, start: int, end: int) -> None:
        """The counts in slots[start:end] have changed."""
        for k in range(start, end):
            slot = slots[k]
            if not is_outside(run, slot):
                continue
            if search.whole_box and run.job.intervals.uniform:
                set_all_intervals(run, False)
                rebound_all(run, search, False)
                run.counters.refreshes += 1
            else:
                note_exit(run.tuners[slot])
                refresh(run, search, slot)

    @cold
    def honour_request(run: Run, search: S) -> None:
        if run.request >= RESTART:
            set_all_intervals(run, run.request == NEW_RUN)
            rebound_all(run, search, False)
        else:
            if run.request == FOLLOW:
                follow(run, search, run.changed, 0, run.changed_count)
            for i in range(run.tables.timed_count):
                rebound(run, search, run.tables.timed[i])
        run.request = 0

    def advance(batch: Batch, search: S) -> float:
        run = batch.runs[0]
        tables = run.tables
        if run.request:
            honour_request(run, search)
        while proceeds(run) and wait(run, total(run, search)):
            j = pick(run, search, uniform(run.stream))
            if j < 0:
                continue
            high = search.weights[j]
            if not accepts(run, j, uniform(run.stream) * high, search.floors[j], high):
                reject(run, search, j)
                continue
            fire(run, j)
            run.rejections.in_a_row = 0
            channel = tables.channels[j]
            follow(run, search, tables.change_slot, channel.change_start, channel.change_end)
        return 0.0

    return Kernel(module, {"advance": advance}, selector.state)
