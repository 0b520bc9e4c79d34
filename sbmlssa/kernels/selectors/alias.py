"""Walker's alias search: O(1) to choose, but O(M) to rebuild after any change."""

from ...native.language import hot, kernel
from ...native.pointers import Floats, Ints
from ...native.structs import Scratch, fields_of
from ..core.method import MethodOptions, Workload
from ..core.run import Run
from . import linear
from .search import Search, Selector, over_channels


class Alias(Search):
    """Entry j stands for itself below its cutoff, and for its alias above."""

    cutoffs: Floats
    aliases: Ints
    work: Scratch[Ints]  # a stack of light entries from its start, and of heavy ones from its end
    stale: bool = False


@kernel
def _rebuild(run: Run, search: Alias) -> None:
    """By Vose's method: each light entry is filled up from a heavy one."""
    size = search.size
    linear.resum(run, search)
    light, heavy = 0, size
    for j in range(size):
        search.cutoffs[j], search.aliases[j] = search.weights[j] / search.total * size, j
        if search.cutoffs[j] < 1.0:
            search.work[light] = j
            light += 1
        else:
            heavy -= 1
            search.work[heavy] = j
    while light > 0 and heavy < size:
        light -= 1
        small, large = search.work[light], search.work[heavy]
        search.aliases[small] = large
        search.cutoffs[large] = (search.cutoffs[large] + search.cutoffs[small]) - 1.0
        if search.cutoffs[large] < 1.0:
            search.work[light] = large
            light += 1
            heavy += 1
    search.stale = False


@hot
def _update(run: Run, search: Alias, j: int, weight: float) -> None:
    search.stale |= weight != search.weights[j]
    search.weights[j] = weight


@hot
def _total(run: Run, search: Alias) -> float:
    if search.stale:
        _rebuild(run, search)
    return search.total


@hot
def _pick(run: Run, search: Alias, u: float) -> int:
    j = int(u * search.size)
    j = j if u * search.size - j < search.cutoffs[j] else search.aliases[j]
    return j if search.weights[j] > 0.0 else -1


def allocate(workload: Workload[MethodOptions]) -> Alias:
    search = over_channels(workload)
    return Alias(
        **fields_of(search),
        cutoffs=Floats.zeros(search.size),
        aliases=Ints.zeros(search.size),
        work=Ints.zeros(search.size),
    )


ALIAS = Selector(Alias, _rebuild, _update, _total, _pick)
