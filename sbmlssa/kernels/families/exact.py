"""The loop of the direct method and its relatives, which keep every propensity up to date."""

import math

from ...native.language import hot, kernel
from ...native.loader import Kernel
from ...native.pointers import Ints
from ..core.codes import FOLLOW, RESTART
from ..core.random import exponential, uniform
from ..core.rates import TIMED
from ..core.run import Batch, Run
from ..core.steps import (
    accepts,
    exact_weight,
    fire,
    move_to,
    proceeds,
    shrink_changed,
    shrink_to_points,
)
from ..selectors.search import S, Search, Selector


@hot
def survives_thinning(run: Run, search: Search, j: int, weight: float) -> bool:
    """A timed channel was chosen by its bound over the window, so it still has a test to pass."""
    if not run.tables.channels[j].flags & TIMED:
        return True
    return accepts(run, j, uniform(run.stream) * weight, search.floors[j], weight)


def exact_kernel(module: str, selector: Selector[S]) -> Kernel[S]:
    """For the method in the module of this name."""
    _, rebuild, update, total, pick = selector

    @hot
    def renew(run: Run, search: S, j: int) -> None:
        update(run, search, j, exact_weight(run, search.floors, j))

    @hot
    def follow(run: Run, search: S, slots: Ints, start: int, end: int) -> None:
        """The counts in slots[start:end] have changed."""
        tables = run.tables
        shrink_changed(run, slots, start, end)
        for k in range(start, end):
            slot = slots[k]
            for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                renew(run, search, tables.readers[r])

    @kernel
    def honour_request(run: Run, search: S) -> None:
        if run.request >= RESTART:
            shrink_to_points(run)
            for j in range(search.size):
                search.weights[j] = exact_weight(run, search.floors, j)
            rebuild(run, search)
        elif run.request:
            if run.request == FOLLOW:
                follow(run, search, run.changed, 0, run.changed_count)
            for i in range(run.tables.timed_count):
                renew(run, search, run.tables.timed[i])
        run.request = 0

    def advance(batch: Batch, search: S) -> float:
        run = batch.runs[0]
        honour_request(run, search)
        tables = run.tables
        while proceeds(run):
            # Only inversion turns 1 − u into a mirrored wait.
            length = -math.log(uniform(run.stream)) if run.job.antithetic else exponential(run)
            u = uniform(run.stream)
            if not move_to(run, run.t + length / total(run, search)):
                break
            j = pick(run, search, u)
            if j < 0 or not survives_thinning(run, search, j, search.weights[j]):
                continue
            fire(run, j)
            channel = tables.channels[j]
            follow(run, search, tables.change_slot, channel.change_start, channel.change_end)
        return 0.0

    return Kernel(module, {"advance": advance}, selector.state)
