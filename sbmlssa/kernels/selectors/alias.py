"""Walker's alias table: O(1) to choose, but O(M) to rebuild after any change."""

from ...native.language import Floats, Ints, Memory, Struct, hot, kernel, view
from ..core.structs import Run
from . import Selector, linear


class Alias(Struct):
    cutoffs: Floats
    aliases: Ints
    work: Ints  # a stack of light entries from its start, and of heavy ones from its end
    stale: bool


@kernel
def _rebuild(s: Run) -> None:
    table, size = view(s.own, Alias), s.size
    linear.resum(s)
    light, heavy = 0, size
    for j in range(size):
        table.cutoffs[j], table.aliases[j] = s.weights[j] / s.total * size, j
        if table.cutoffs[j] < 1.0:
            table.work[light], light = j, light + 1
        else:
            heavy -= 1
            table.work[heavy] = j
    while light > 0 and heavy < size:
        light -= 1
        small, large = table.work[light], table.work[heavy]
        table.aliases[small] = large
        table.cutoffs[large] = (table.cutoffs[large] + table.cutoffs[small]) - 1.0
        if table.cutoffs[large] < 1.0:
            table.work[light], light, heavy = large, light + 1, heavy + 1
    table.stale = False


@hot
def _update(s: Run, j: int, weight: float) -> None:
    view(s.own, Alias).stale |= weight != s.weights[j]
    s.weights[j] = weight


@hot
def _total(s: Run) -> float:
    if view(s.own, Alias).stale:
        _rebuild(s)
    return s.total


@hot
def _pick(s: Run, u: float) -> int:
    table = view(s.own, Alias)
    j = int(u * s.size)
    j = j if u * s.size - j < table.cutoffs[j] else table.aliases[j]
    return j if s.weights[j] > 0.0 else -1


def _allocate(memory: Memory, size: int) -> object:
    aliases, work = memory.zeros(size, "i4"), memory.zeros(size, "i4")
    return memory.new(Alias, cutoffs=memory.zeros(size), aliases=aliases, work=work)


ALIAS = Selector(_rebuild, _update, _total, _pick, _allocate)
