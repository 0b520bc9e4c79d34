"""The loop of the direct method and its relatives, which keep every propensity up to date."""

import math

from ...native.language import hot, kernel
from ...native.loader import Kernel
from ..core.codes import (
    RESTART,
    RETIME,
)
from ..core.random import exponential, uniform
from ..core.rates import TIMED
from ..core.run import Batch, Run
from ..core.steps import accepts, exact_weight, fire_on_points, move_to, proceeds, shrink_to_points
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

    @kernel
    def restart(run: Run, search: S) -> None:
        if run.request >= RESTART:
            shrink_to_points(run)
            for j in range(search.size):
                search.weights[j] = exact_weight(run, search.floors, j)
            rebuild(run, search)
        elif run.request == RETIME:
            for i in range(run.tables.timed_count):
                update(
                    run,
                    search,
                    run.tables.timed[i],
                    exact_weight(run, search.floors, run.tables.timed[i]),
                )
        run.request = 0

    def advance(batch: Batch, search: S) -> float:
        run = batch.runs[0]
        restart(run, search)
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
            fire_on_points(run, j)
            for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
                slot = tables.change_slot[k]
                for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                    update(
                        run,
                        search,
                        tables.readers[r],
                        exact_weight(run, search.floors, tables.readers[r]),
                    )
        return 0.0

    return Kernel(module, {"advance": advance}, selector.state)
