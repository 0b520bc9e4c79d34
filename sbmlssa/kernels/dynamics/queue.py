"""The executions of events that are pending, in a binary heap by the time at which they are due."""

from typing import Annotated

import numpy as np

from ...native.language import INF, hot, kernel, offset
from ...native.pointers import I32, Floats, Ints
from ...native.structs import Fixed, Records, Struct, UpTo


class Execution(Struct):
    due: float
    order: int  # in which they were scheduled, which settles a tie
    event: I32
    cell: I32  # where its values are held. It stays put, while the execution moves in the heap.


class Queue(Struct):
    """Past `size`, the heap's entries only remember which cells are free."""

    heap: Annotated[Records[Execution], UpTo("cells")]
    size: int = 0
    capacity: Fixed[int]
    cells: int = 0  # that this run has ever used
    held: Annotated[Floats, UpTo("cells")]  # (cell, value)
    held_stride: Fixed[int]
    place_of: Ints  # by event: where its execution is, if it can have only one; else -1
    scheduled: int = 0


def allocate_queue(events: int, capacity: int, stride: int) -> Queue:
    """It takes no memory until it is used."""
    return Queue(
        heap=Records(Execution, capacity),
        capacity=capacity,
        held=Floats(np.zeros((capacity, stride))),
        held_stride=stride,
        place_of=Ints.zeros(events),
    )


@kernel
def clear(queue: Queue, events: int) -> None:
    queue.size = queue.cells = queue.scheduled = 0
    for event in range(events):
        queue.place_of[event] = -1


@hot
def next_due(queue: Queue) -> float:
    return queue.heap[0].due if queue.size else INF


@hot
def held_values(queue: Queue, place: int) -> Floats:
    return offset(queue.held, queue.heap[place].cell * queue.held_stride)


@hot
def _put(queue: Queue, place: int, due: float, order: int, event: int, cell: int) -> None:
    entry = queue.heap[place]
    entry.due, entry.order = due, order
    entry.event, entry.cell = event, cell
    queue.place_of[event] = place


@hot
def _move(queue: Queue, source: int, place: int) -> None:
    entry = queue.heap[source]
    _put(queue, place, entry.due, entry.order, entry.event, entry.cell)


@hot
def _precedes(entry: Execution, due: float, order: int) -> bool:
    return entry.order < order if entry.due == due else entry.due < due


@kernel
def _settle(queue: Queue, place: int, due: float, order: int, event: int, cell: int) -> int:
    """Put an execution into the heap, which has a gap at `place`. Return where it ends up."""
    heap = queue.heap
    while place > 0 and not _precedes(heap[(place - 1) >> 1], due, order):
        _move(queue, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    while 2 * place + 1 < queue.size:
        child = 2 * place + 1
        if child + 1 < queue.size and _precedes(
            heap[child + 1], heap[child].due, heap[child].order
        ):
            child += 1
        if not _precedes(heap[child], due, order):
            break
        _move(queue, child, place)
        place = child
    _put(queue, place, due, order, event, cell)
    return place


@kernel
def push(queue: Queue, due: float, event: int) -> int:
    """The queue must not be full. Return the new execution's place."""
    last = queue.size
    if last == queue.cells:
        queue.heap[last].cell = queue.cells
        queue.cells += 1
    queue.size += 1
    queue.scheduled += 1
    return _settle(queue, last, due, queue.scheduled, event, queue.heap[last].cell)


@kernel
def remove(queue: Queue, place: int) -> None:
    event, freed = queue.heap[place].event, queue.heap[place].cell
    queue.size -= 1
    last = queue.heap[queue.size]
    if place < queue.size:
        _settle(queue, place, last.due, last.order, last.event, last.cell)
    last.cell = freed
    queue.place_of[event] = -1


@kernel
def next_place_due(queue: Queue, place: int, t: float) -> int:
    """From 0 on, this visits each execution that is due by t, and no others. After the last, -1."""
    place = 2 * place + 1
    while place >= queue.size or queue.heap[place].due > t:
        while place > 0 and place % 2 == 0:  # a right child, so its parent's subtree is done
            place = (place - 1) >> 1
        if place == 0:
            return -1
        place += 1
    return place
