"""The next reaction method: a heap holds the time at which each reaction would fire.

Choosing is free, and each changed propensity costs O(log M), so it suits sparse networks.
"""

from typing import Any

from ..exact import survives_thinning
from ..native import INF, Floats, Ints, Memory, Struct, hot, kernel, view
from ..program import Program
from ..random import exponential
from ..steps import exact_weight, fire_on_points, move_to, proceeds, shrink_to_points
from ..structs import RESTART, RETIME, Run


class Heap(Struct):
    times: Floats  # by position
    channels: Ints  # by position
    positions: Ints  # by channel


@hot
def _put(heap: Heap, position: int, j: int, t: float) -> None:
    heap.times[position], heap.channels[position], heap.positions[j] = t, j, position


@kernel
def _reschedule(heap: Heap, size: int, j: int, t: float) -> None:
    position = heap.positions[j]
    while position > 0 and heap.times[(position - 1) >> 1] > t:
        parent = (position - 1) >> 1
        _put(heap, position, heap.channels[parent], heap.times[parent])
        position = parent
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += child + 1 < size and heap.times[child + 1] < heap.times[child]
        if not heap.times[child] < t:
            break
        _put(heap, position, heap.channels[child], heap.times[child])
        position = child
    _put(heap, position, j, t)


@kernel
def _update(s: Run, heap: Heap, j: int) -> None:
    """Rescale the rest of the wait, unless there is none or the clock has rounded it too much."""
    before, weight = s.weights[j], exact_weight(s, j)
    if weight != before:
        s.weights[j] = weight
        usable = before > 0.0 and before * s.t < 1e6
        length = (heap.times[heap.positions[j]] - s.t) * before if usable else exponential(s)
        _reschedule(heap, s.size, j, s.t + length / weight if weight > 0.0 else INF)


def advance(s: Run) -> float:
    heap, tables = view(s.own, Heap), s.tables
    if s.request >= RESTART:
        shrink_to_points(s)
        heap.times[0] = INF  # in case there are no reactions
        for j in range(s.size):
            s.weights[j] = 0.0
            _put(heap, j, j, INF)
        for j in range(s.size):
            _update(s, heap, j)
    elif s.request == RETIME:
        for i in range(tables.timed_count):
            _update(s, heap, tables.timed[i])
    s.request = 0
    while proceeds(s) and move_to(s, heap.times[0]):
        j = heap.channels[0]
        _reschedule(heap, s.size, j, s.t + exponential(s) / s.weights[j])
        if survives_thinning(s, j, s.weights[j]):
            fire_on_points(s, j)
            for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
                slot = tables.change_slot[k]
                for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                    _update(s, heap, tables.readers[r])
    return 0.0


def allocate(memory: Memory, program: Program) -> dict[str, Any]:
    size = len(program.process) + 1
    channels, positions = memory.zeros(size, "i4"), memory.zeros(size, "i4")
    return {
        "own": memory.new(Heap, times=memory.zeros(size), channels=channels, positions=positions)
    }


ENTRIES = {"advance": advance}
