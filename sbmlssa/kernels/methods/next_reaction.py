"""The next reaction method (Gibson and Bruck, 2000): a heap of the times of the next firings.

Choosing is free, and each changed propensity costs O(log M), so it suits sparse networks.
"""

import numpy as np

from ...analysis.process.process import Process
from ...analysis.process.start import Start
from ...native.language import INF, hot, kernel
from ...native.loader import Kernel
from ...native.pointers import Floats, Ints
from ...native.structs import fields_of
from ..core.codes import FOLLOW, RESTART
from ..core.method import Feature, Method, MethodOptions, Workload
from ..core.random import exponential
from ..core.run import Batch, Run
from ..core.stepping import TrialDriver
from ..core.steps import exact_weight, fire, move_to, proceeds, shrink_changed, shrink_to_points
from ..families.exact import survives_thinning
from ..selectors.search import Search, over_channels

_FAR = 2.0**-32  # relative to the clock; so far ahead, its rounding cannot reorder two times


class Heap(Search):
    """A time is a float and what rounding took from it, since a wait may be below an ulp.

    Without that rest, rival reactions would tie, and the order of the heap would pick the winner.
    """

    times: Floats  # by position
    rests: Floats  # by position
    channels: Ints  # by position
    positions: Ints  # by channel
    rest: float = 0.0  # of the run's clock, for as long as that stands at `clock`
    clock: float = 0.0


@hot
def _put(heap: Heap, position: int, j: int, t: float, rest: float) -> None:
    heap.times[position], heap.rests[position] = t, rest
    heap.channels[position], heap.positions[j] = j, position


@hot
def _is_before(heap: Heap, position: int, t: float, rest: float) -> bool:
    held = heap.times[position]
    return heap.rests[position] < rest if held == t else held < t


@kernel
def _reschedule(run: Run, heap: Heap, j: int, wait: float) -> None:
    """Move channel j to its place in the heap, for a firing after this wait."""
    wait += heap.rest
    t = run.t + wait
    rest = wait - (t - run.t) if t < INF else 0.0
    position = heap.positions[j]
    while position > 0:
        parent = (position - 1) >> 1
        if t == INF or _is_before(heap, parent, t, rest):
            break
        _put(heap, position, heap.channels[parent], heap.times[parent], heap.rests[parent])
        position = parent
    while 2 * position + 1 < heap.size:
        child = 2 * position + 1
        if child + 1 < heap.size:
            child += _is_before(heap, child + 1, heap.times[child], heap.rests[child])
        if not _is_before(heap, child, t, rest):
            break
        _put(heap, position, heap.channels[child], heap.times[child], heap.rests[child])
        position = child
    _put(heap, position, j, t, rest)


@kernel
def _update(run: Run, heap: Heap, j: int) -> None:
    """Rescale the rest of the wait, unless there is none or the clock has rounded it too much."""
    before, weight = heap.weights[j], exact_weight(run, heap.floors, j)
    if weight != before:
        heap.weights[j] = weight
        usable = before > 0.0 and before * run.t < 1e6
        length = (heap.times[heap.positions[j]] - run.t) * before if usable else exponential(run)
        _reschedule(run, heap, j, max(length, 0.0) / weight if weight > 0.0 else INF)


@hot
def _follow_clock(run: Run, heap: Heap) -> None:
    """Keep the rest of the time just reached only while a rival is near, so that it stays small."""
    rival = min(heap.times[1], heap.times[2])
    heap.clock, heap.rest = run.t, (heap.rests[0] if rival - run.t <= _FAR * run.t else 0.0)


@hot
def _follow(run: Run, heap: Heap, slots: Ints, start: int, end: int) -> None:
    """The counts in slots[start:end] have changed."""
    tables = run.tables
    shrink_changed(run, slots, start, end)
    for k in range(start, end):
        slot = slots[k]
        for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
            _update(run, heap, tables.readers[r])


@kernel
def _honour_request(run: Run, heap: Heap) -> None:
    if run.request >= RESTART or run.t != heap.clock:
        heap.clock, heap.rest = run.t, 0.0
    if run.request >= RESTART:
        shrink_to_points(run)
        for position in range(3):  # in case there are fewer reactions
            heap.times[position] = INF
        for j in range(heap.size):
            heap.weights[j] = 0.0
            _put(heap, j, j, INF, 0.0)
        for j in range(heap.size):
            _update(run, heap, j)
    elif run.request:
        if run.request == FOLLOW:
            _follow(run, heap, run.changed, 0, run.changed_count)
        for i in range(run.tables.timed_count):
            _update(run, heap, run.tables.timed[i])
    run.request = 0


def advance(batch: Batch, heap: Heap) -> float:
    run = batch.runs[0]
    tables = run.tables
    _honour_request(run, heap)
    while proceeds(run) and move_to(run, heap.times[0]):
        j = heap.channels[0]
        _follow_clock(run, heap)
        _reschedule(run, heap, j, exponential(run) / heap.weights[j])
        if survives_thinning(run, heap, j, heap.weights[j]):
            fire(run, j)
            channel = tables.channels[j]
            _follow(run, heap, tables.change_slot, channel.change_start, channel.change_end)
    return 0.0


def _allocate(workload: Workload[MethodOptions]) -> Heap:
    search = over_channels(workload)
    room = search.size + 3
    return Heap(
        **fields_of(search),
        times=Floats.zeros(room),
        rests=Floats.zeros(room),
        channels=Ints.zeros(room),
        positions=Ints.zeros(room),
    )


def _corrections(process: Process, start: Start, t_end: float) -> set[str]:
    """Release 0.1.0 broke ties unfairly. Waits tie once they are near the clock's resolution."""
    slots = np.concatenate([process.channels.rate, *(law.arguments for law in process.laws)])
    varied = start.table[:, np.isin(start.varying, slots)]
    largest = np.nanmax(np.abs([0.0, *start.state[slots.astype(int)], *varied.ravel()]))
    return {"ties"} if largest * t_end > 1e12 else set()


METHOD = Method(
    name="next-reaction",
    kernel=Kernel(__name__, {"advance": advance}, Heap),
    driver=TrialDriver,
    allocate=_allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS,
    corrections=_corrections,
)
