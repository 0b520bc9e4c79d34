"""The next reaction method: a heap holds the time at which each reaction would fire.

Choosing is free, and each changed propensity costs O(log M), so it suits sparse networks.
"""

from typing import Any

from ...native.language import INF, Floats, Ints, Memory, Struct, hot, kernel, view
from ..core.program import Program
from ..core.random import exponential
from ..core.steps import exact_weight, fire_on_points, move_to, proceeds, shrink_to_points
from ..core.structs import RESTART, RETIME, Run
from ..families.exact import survives_thinning

_FAR = 2.0**-32  # relative to the clock; so far ahead, its rounding cannot reorder two times


class Heap(Struct):
    """A time is a float and what rounding took from it, since a wait may be below an ulp.

    Without that rest, rival reactions would tie, and the order of the heap would pick the winner.
    """

    times: Floats  # by position
    rests: Floats  # by position
    channels: Ints  # by position
    positions: Ints  # by channel
    rest: float  # of the run's clock, for as long as that stands at `clock`
    clock: float


@hot
def _put(heap: Heap, position: int, j: int, t: float, rest: float) -> None:
    heap.times[position], heap.rests[position] = t, rest
    heap.channels[position], heap.positions[j] = j, position


@hot
def _is_before(heap: Heap, position: int, t: float, rest: float) -> bool:
    own = heap.times[position]
    return heap.rests[position] < rest if own == t else own < t


@kernel
def _reschedule(s: Run, heap: Heap, j: int, wait: float) -> None:
    wait += heap.rest
    t = s.t + wait
    rest = wait - (t - s.t) if t < INF else 0.0
    position = heap.positions[j]
    while position > 0:
        parent = (position - 1) >> 1
        if t == INF or _is_before(heap, parent, t, rest):
            break
        _put(heap, position, heap.channels[parent], heap.times[parent], heap.rests[parent])
        position = parent
    while 2 * position + 1 < s.size:
        child = 2 * position + 1
        if child + 1 < s.size:
            child += _is_before(heap, child + 1, heap.times[child], heap.rests[child])
        if not _is_before(heap, child, t, rest):
            break
        _put(heap, position, heap.channels[child], heap.times[child], heap.rests[child])
        position = child
    _put(heap, position, j, t, rest)


@kernel
def _update(s: Run, heap: Heap, j: int) -> None:
    """Rescale the rest of the wait, unless there is none or the clock has rounded it too much."""
    before, weight = s.weights[j], exact_weight(s, j)
    if weight != before:
        s.weights[j] = weight
        usable = before > 0.0 and before * s.t < 1e6
        length = (heap.times[heap.positions[j]] - s.t) * before if usable else exponential(s)
        _reschedule(s, heap, j, max(length, 0.0) / weight if weight > 0.0 else INF)


@hot
def _follow_clock(s: Run, heap: Heap) -> None:
    """Keep the rest of the time just reached only while a rival is near, so that it stays small."""
    rival = min(heap.times[1], heap.times[2])
    heap.clock, heap.rest = s.t, (heap.rests[0] if rival - s.t <= _FAR * s.t else 0.0)


def advance(s: Run) -> float:
    heap, tables = view(s.own, Heap), s.tables
    if s.request >= RESTART or s.t != heap.clock:
        heap.clock, heap.rest = s.t, 0.0
    if s.request >= RESTART:
        shrink_to_points(s)
        for position in range(3):  # in case there are fewer reactions
            heap.times[position] = INF
        for j in range(s.size):
            s.weights[j] = 0.0
            _put(heap, j, j, INF, 0.0)
        for j in range(s.size):
            _update(s, heap, j)
    elif s.request == RETIME:
        for i in range(tables.timed_count):
            _update(s, heap, tables.timed[i])
    s.request = 0
    while proceeds(s) and move_to(s, heap.times[0]):
        j = heap.channels[0]
        _follow_clock(s, heap)
        _reschedule(s, heap, j, exponential(s) / s.weights[j])
        if survives_thinning(s, j, s.weights[j]):
            fire_on_points(s, j)
            for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
                slot = tables.change_slot[k]
                for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                    _update(s, heap, tables.readers[r])
    return 0.0


def allocate(memory: Memory, program: Program) -> dict[str, Any]:
    size = len(program.process) + 3
    floats = {name: memory.zeros(size) for name in ("times", "rests")}
    integers = {name: memory.zeros(size, "i4") for name in ("channels", "positions")}
    return {"own": memory.new(Heap, **floats, **integers)}


ENTRIES = {"advance": advance}
