"""The loop of the direct method and its relatives, which keep every propensity up to date."""

import math
from collections.abc import Callable

from ...native.language import hot, kernel
from ..core.random import exponential, uniform
from ..core.rates import TIMED
from ..core.steps import accepts, exact_weight, fire_on_points, move_to, proceeds, shrink_to_points
from ..core.structs import RESTART, RETIME, Run
from ..selectors import Selector


@hot
def survives_thinning(s: Run, j: int, weight: float) -> bool:
    """A timed channel was chosen by its bound over the window, so it still has a test to pass."""
    if not s.tables.channels[j].flags & TIMED:
        return True
    return accepts(s, j, uniform(s.stream) * weight, s.floors[j], weight)


def exact_method(selector: Selector) -> Callable[[Run], float]:
    rebuild, update, total, pick, _ = selector

    @kernel
    def restart(s: Run) -> None:
        if s.request >= RESTART:
            shrink_to_points(s)
            for j in range(s.size):
                s.weights[j] = exact_weight(s, j)
            rebuild(s)
        elif s.request == RETIME:
            for i in range(s.tables.timed_count):
                update(s, s.tables.timed[i], exact_weight(s, s.tables.timed[i]))
        s.request = 0

    def advance(s: Run) -> float:
        restart(s)
        tables = s.tables
        while proceeds(s):
            # Only inversion turns 1 − u into a mirrored wait.
            length = -math.log(uniform(s.stream)) if s.job.antithetic else exponential(s)
            u = uniform(s.stream)
            if not move_to(s, s.t + length / total(s)):
                break
            j = pick(s, u)
            if j < 0 or not survives_thinning(s, j, s.weights[j]):
                continue
            fire_on_points(s, j)
            for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
                slot = tables.change_slot[k]
                for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                    update(s, tables.readers[r], exact_weight(s, tables.readers[r]))
        return 0.0

    return advance
