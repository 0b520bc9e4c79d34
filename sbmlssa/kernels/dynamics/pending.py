"""The completions of delayed reactions that are pending, in a heap by when they are due.

Four children share a cache line, so that a million entries cost little more than a hundred.
"""

from typing import Annotated

from ... import limits
from ...native.language import INF, hot, kernel
from ...native.pointers import I32
from ...native.structs import Growing, Records, Struct

ROOT = 3  # the place of the first; the children of place p start at 4·(p − 2)
SPARE = 1024  # places: more than a run can fill before its driver pauses


class Entry(Struct):
    due: float
    channel: I32  # that fired
    times: I32  # if negative, so many have yet to draw their waits


class Pending(Struct):
    heap: Annotated[Records[Entry], Growing("end")]
    capacity: int
    end: int = ROOT  # the first free place


def allocate_pending(is_needed: bool) -> Pending:
    capacity = 2 * SPARE if is_needed else 0
    return Pending(heap=Records(Entry, capacity), capacity=capacity)


def grow_pending(pending: Pending, least: int = 0) -> None:
    """Up to the limit, so that it has room to spare beyond its entries, and `least`."""
    wanted = max(pending.end, least) + 2 * SPARE
    capacity = min(1 << (wanted - 1).bit_length(), limits.PENDING_COMPLETIONS + ROOT)
    if capacity > pending.capacity:
        heap = Records(Entry, capacity)
        heap.array[: pending.end] = pending.heap.array[: pending.end]
        pending.heap, pending.capacity = heap, capacity


@hot
def next_completion(pending: Pending) -> float:
    return pending.heap[ROOT].due if pending.end > ROOT else INF


@hot
def _move(heap: Records[Entry], source: int, place: int) -> None:
    entry, other = heap[place], heap[source]
    entry.due, entry.channel, entry.times = other.due, other.channel, other.times


@hot
def _rise(heap: Records[Entry], place: int, due: float, channel: int, times: int) -> None:
    """Put an entry into the gap at this place, or above it."""
    while place > ROOT and heap[(place >> 2) + 2].due > due:
        _move(heap, (place >> 2) + 2, place)
        place = (place >> 2) + 2
    heap[place].due, heap[place].channel, heap[place].times = due, channel, times


@kernel
def add(pending: Pending, due: float, channel: int, times: int) -> None:
    """It must not be full."""
    pending.end += 1
    _rise(pending.heap, pending.end - 1, due, channel, times)


@kernel
def drop_first(pending: Pending) -> None:
    """The gap sinks to the bottom without a branch to guess, and the last entry fills it."""
    pending.end -= 1
    heap, end, place, child = pending.heap, pending.end, ROOT, ROOT + 1
    while child + 3 < end:
        left = child + (heap[child + 1].due < heap[child].due)
        right = child + 2 + (heap[child + 3].due < heap[child + 2].due)
        best = left + (right - left) * (heap[right].due < heap[left].due)
        _move(heap, best, place)
        place, child = best, 4 * (best - 2)
    if child < end:
        best = child
        for other in range(child + 1, end):
            best = other if heap[other].due < heap[best].due else best
        _move(heap, best, place)
        place = best
    _rise(heap, place, heap[end].due, heap[end].channel, heap[end].times)
