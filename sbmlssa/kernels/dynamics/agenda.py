"""Which triggers to look at, so that one event costs the same among ten thousand.

A trigger is woken when a slot that it reads has changed. One that reads time, and nothing else that
flows, is not woken by time: it has a time until which it is known to keep still.

A count that a crowd of triggers reads has an interval, as in RSSA. While it stays in that, it wakes
only the `near` ones: those that have not been shown to keep still throughout.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...native.language import INF, NAN, hot, kernel
from ...native.pointers import Floats, Ints
from ...native.structs import Fixed, Records, Struct
from ..core.program import flattened, grouped

_CROWD = 16  # triggers


class Pile(Struct):
    """Events, each at most once."""

    events: Ints
    holds: Ints  # by event
    size: int = 0


class Lookout(Struct):
    """Of one slot."""

    seen: float  # its value when it last woke any trigger
    width: float  # half that of its interval
    wakings: int  # of near triggers, since it got that


class Readers(Struct):
    """Which triggers each slot wakes. All runs share this."""

    start: Ints  # by slot: where its own start in `events`
    events: Ints
    watched: Ints  # the slots that have any, with those first that move without an event
    watched_count: int
    moving_count: int
    is_crowded: Ints  # by slot
    is_in_crowd: Ints  # by event


class Agenda(Struct):
    untested: Pile  # woken since they were found to have their remembered values
    unsearched: Pile  # woken since their next change was looked for
    near: Pile
    lookouts: Records[Lookout]
    low: Floats  # by slot: the intervals
    high: Floats
    quiet: Floats  # a binary tree of minima. Leaf e is the time until which event e keeps still.
    first_leaf: Fixed[int]
    readers: Fixed[Readers]


def readers_of(
    reads: Sequence[Sequence[int]], is_moving: NDArray[np.bool_], is_whole: NDArray[np.bool_]
) -> Readers:
    """From the slots that are to wake each trigger. The others are by slot."""
    starts, slots = flattened(reads)
    start, order = grouped(np.array(slots, np.int32), len(is_whole))
    watched, is_crowded = np.flatnonzero(np.diff(start)), is_whole & (np.diff(start) >= _CROWD)
    return Readers(
        start=Ints(start),
        events=Ints.of(np.repeat(np.arange(len(reads)), np.diff(starts))[order]),
        watched=Ints.of(watched[np.argsort(~is_moving[watched], kind="stable")]),
        moving_count=int(is_moving[watched].sum()),
        watched_count=len(watched),
        is_crowded=Ints.of(is_crowded),
        is_in_crowd=Ints.of([any(is_crowded[slot] for slot in each) for each in reads]),
    )


def allocate_agenda(events: int, readers: Readers) -> Agenda:
    slots, first_leaf = len(readers.is_crowded.array), 1 << events.bit_length()
    untested, unsearched, near = (
        Pile(events=Ints.zeros(events), holds=Ints.zeros(events)) for _ in range(3)
    )
    return Agenda(
        untested=untested,
        unsearched=unsearched,
        near=near,
        lookouts=Records(Lookout, slots),
        low=Floats.zeros(slots),
        high=Floats.zeros(slots),
        quiet=Floats.zeros(2 * first_leaf),
        first_leaf=first_leaf,
        readers=readers,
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


@kernel
def close_up(pile: Pile) -> None:
    """After `holds` has been cleared for some."""
    size, pile.size = pile.size, 0
    for i in range(size):
        pile.events[pile.size] = pile.events[i]
        pile.size += pile.holds[pile.events[i]]


@hot
def _wake(agenda: Agenda, e: int) -> None:
    _add(agenda.untested, e)
    _add(agenda.unsearched, e)
    if agenda.readers.is_in_crowd[e]:
        _add(agenda.near, e)


@kernel
def start_agenda(agenda: Agenda, events: int) -> None:
    """Forget the last run, and wake all."""
    empty(agenda.untested)
    empty(agenda.unsearched)
    empty(agenda.near)
    for i in range(agenda.readers.watched_count):
        slot = agenda.readers.watched[i]
        agenda.lookouts[slot].seen = agenda.low[slot] = agenda.high[slot] = NAN
        agenda.lookouts[slot].width, agenda.lookouts[slot].wakings = 0.0, 0
    for node in range(2 * agenda.first_leaf):
        agenda.quiet[node] = INF
    for e in range(events):
        _wake(agenda, e)


@kernel
def notice(agenda: Agenda, x: Floats, slot: int) -> None:
    """Wake the readers of a slot, if it has changed."""
    lookout, readers = agenda.lookouts[slot], agenda.readers
    if x[slot] == lookout.seen:
        return
    lookout.seen, crowd = x[slot], readers.start[slot + 1] - readers.start[slot]
    if readers.is_crowded[slot]:
        if agenda.low[slot] <= x[slot] <= agenda.high[slot] and lookout.wakings < 2 * crowd:
            lookout.wakings += agenda.near.size
            for i in range(agenda.near.size):
                _wake(agenda, agenda.near.events[i])
            return
        # Towards the width at which the near ones cost as much as leaving the interval does.
        wider = min(2.0 * lookout.width + 1.0, 1e15)
        lookout.width = wider if lookout.wakings < crowd else 0.5 * lookout.width
        lookout.wakings = 0
    agenda.low[slot] = x[slot] - min(lookout.width, abs(x[slot]))
    agenda.high[slot] = x[slot] + lookout.width
    for i in range(readers.start[slot], readers.start[slot + 1]):
        _wake(agenda, readers.events[i])


@kernel
def notice_all(agenda: Agenda, x: Floats) -> None:
    """Apart from what only events change, which they notice themselves."""
    for i in range(agenda.readers.moving_count):
        notice(agenda, x, agenda.readers.watched[i])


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
