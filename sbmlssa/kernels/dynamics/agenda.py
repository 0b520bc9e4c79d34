"""Which triggers to look at, so that one event costs the same among ten thousand.

A trigger is woken when a slot that it reads has changed. One that reads time, and nothing else that
flows, is not woken by time: it has a time until which it is known to keep still.
"""

from collections.abc import Sequence

import numpy as np

from ...native.language import INF, hot, kernel
from ...native.pointers import Floats, Ints
from ...native.structs import Fixed, Struct
from ..core.program import flattened, grouped


class Pile(Struct):
    """Events, each at most once."""

    events: Ints
    holds: Ints  # by event
    size: int = 0


class Agenda(Struct):
    untested: Pile  # woken since they were found to have their remembered values
    unsearched: Pile  # woken since their next change was looked for
    seen: Floats  # by slot: its value when its readers were last woken
    quiet: Floats  # a binary tree of minima. Leaf e is the time until which event e keeps still.
    first_leaf: Fixed[int]
    reader_start: Fixed[Ints]  # by slot: where, in `readers`, the events that read it start
    readers: Fixed[Ints]
    watched: Fixed[Ints]  # the slots that have readers
    watched_count: Fixed[int]


def readers_of(reads: Sequence[Sequence[int]], slot_count: int) -> tuple[Ints, Ints]:
    """(start, events), from the slots that are to wake each trigger."""
    starts, slots = flattened(reads)
    start, order = grouped(np.array(slots, np.int32), slot_count)
    return Ints(start), Ints.of(np.repeat(np.arange(len(reads)), np.diff(starts))[order])


def allocate_agenda(events: int, reader_start: Ints, readers: Ints) -> Agenda:
    watched = np.flatnonzero(np.diff(reader_start.array))
    first_leaf = 1 << events.bit_length()
    return Agenda(
        untested=Pile(events=Ints.zeros(events), holds=Ints.zeros(events)),
        unsearched=Pile(events=Ints.zeros(events), holds=Ints.zeros(events)),
        seen=Floats.zeros(len(reader_start.array)),
        quiet=Floats.zeros(2 * first_leaf),
        first_leaf=first_leaf,
        reader_start=reader_start,
        readers=readers,
        watched=Ints.of(watched),
        watched_count=len(watched),
    )


@hot
def _add(pile: Pile, e: int) -> None:
    if not pile.holds[e]:
        pile.holds[e] = 1
        pile.events[pile.size] = e
        pile.size += 1


@kernel
def empty(pile: Pile) -> None:
    for i in range(pile.size):
        pile.holds[pile.events[i]] = 0
    pile.size = 0


@hot
def _wake(agenda: Agenda, e: int) -> None:
    _add(agenda.untested, e)
    _add(agenda.unsearched, e)


@kernel
def start_agenda(agenda: Agenda, events: int) -> None:
    """Forget the last run, and wake all."""
    empty(agenda.untested)
    empty(agenda.unsearched)
    for node in range(2 * agenda.first_leaf):
        agenda.quiet[node] = INF
    for e in range(events):
        _wake(agenda, e)


@kernel
def notice(agenda: Agenda, x: Floats, slot: int) -> None:
    """Wake the readers of a slot, if it has changed."""
    if x[slot] != agenda.seen[slot]:
        agenda.seen[slot] = x[slot]
        for i in range(agenda.reader_start[slot], agenda.reader_start[slot + 1]):
            _wake(agenda, agenda.readers[i])


@kernel
def notice_all(agenda: Agenda, x: Floats) -> None:
    for i in range(agenda.watched_count):
        notice(agenda, x, agenda.watched[i])


@hot
def quiet_until(agenda: Agenda, e: int) -> float:
    return agenda.quiet[agenda.first_leaf + e]


@hot
def all_quiet_until(agenda: Agenda) -> float:
    return agenda.quiet[1]


@kernel
def set_quiet(agenda: Agenda, e: int, until: float) -> None:
    node, quiet = agenda.first_leaf + e, agenda.quiet
    quiet[node] = until
    while node > 1:
        node >>= 1
        quiet[node] = min(quiet[2 * node], quiet[2 * node + 1])


@kernel
def wake_due(agenda: Agenda, t: float) -> None:
    """Wake those whose quiet has ended by time t, in their order."""
    while all_quiet_until(agenda) <= t:
        node = 1
        while node < agenda.first_leaf:
            node = 2 * node + (agenda.quiet[2 * node] > t)
        set_quiet(agenda, node - agenda.first_leaf, INF)
        _wake(agenda, node - agenda.first_leaf)
