"""What follows from a start, a firing or a moment in time: scripts, draws and events.

It is `kernels.dynamics` for all outcomes at once.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import limits
from ..analysis.process.layout import TIME
from ..analysis.process.process import Trigger, Update
from ..errors import LimitError, SimulationError
from .arrays import Array, Mask
from .draws import Cuts
from .frame import Frame
from .groups import Group, Pending, as_columns
from .switches import Switches

_LONGEST_CASCADE = limits.EVENT_CASCADE // 100


class Rules:
    """`switches` is shown each state that is met."""

    def __init__(self, frame: Frame, cuts: Cuts, switches: Switches) -> None:
        self._frame = frame
        self.cuts = cuts
        self._switches = switches

    def started(self, group: Group) -> Group:
        """With the random starting values."""
        for update in self._frame.draws:  # in turn, since one start may read another
            group = self._updated(group, [update])
        return self._updated(group, self._frame.refresh) if self._frame.draws else group

    def fired(self, states: Array, channel: int, x: Array) -> list[Group]:
        frame = self._frame
        group = Group.of(frame, states + frame.jumps[channel], x)
        if channel in frame.scripts:
            group = self._updated(group, frame.scripts[channel])
            group = self._updated(group, frame.refresh)
        return self.settled(group, frame.reactive)

    def is_quiet(self, states: Array, x: Array) -> Mask:
        """Where no trigger differs from what the state remembers of it."""
        events = self._frame.reactive
        return np.asarray(~self._changes(Group.of(self._frame, states, x), events).any(axis=1))

    def settled(self, group: Group, events: Sequence[Trigger]) -> list[Group]:
        """Once all that is due has been executed, and all that it sets off among these events."""
        done, todo = [], [(group, 0)]
        while todo:
            group, depth = todo.pop()
            if not events or not len(group):
                done.append(group)
                continue
            if depth and (group.share < 1).any():  # or draws in a loop would multiply without end
                group = group.merged()
                if (is_faint := group.share < self.cuts.tail / 100).any():
                    faint = group.taken(is_faint)
                    done.append(faint.but(states=np.full_like(faint.states, np.inf)))  # to LOST
                    todo.append((group.taken(~is_faint), depth))
                    continue
            self._switches.meet(group.states)
            for part, changed in group.split(self._changes(group, events)):
                for event in (e for e, differs in zip(events, changed, strict=True) if differs):
                    part = part.with_values([event.state], part.values([event.condition]))
                for each in self._followed(part, events, changed):
                    due = [k for k, one in enumerate(each.queue) if one.due <= each.x[TIME]]
                    if not due or self._frame.stopped(each.states[:1])[0]:
                        done.append(each)
                    elif depth > _LONGEST_CASCADE:
                        raise _endless(each.queue[due[0]].event)
                    else:
                        todo += ((next_, depth + 1) for next_ in self._executed(each, due))
        return done

    def _changes(self, group: Group, events: Sequence[Trigger]) -> Mask:
        """(state, event)."""
        now = as_columns(group.values([each.condition for each in events]), len(group))
        columns, x = self._frame.column, group.x
        before = [
            group.states[:, columns[e.state]] if e.state in columns else x[e.state] for e in events
        ]
        return np.asarray(now != as_columns(before, len(group)))

    def _followed(
        self, group: Group, events: Sequence[Trigger], changed: list[bool]
    ) -> Iterator[Group]:
        """Schedule the events whose triggers turned true, and cancel those that do not persist."""
        turned = [e for e, differs in zip(events, changed, strict=True) if differs and not e.stops]
        truths = as_columns(group.values([each.condition for each in turned]), len(group))
        for part, pattern in group.split(truths != 0):
            for event, is_true in zip(turned, pattern, strict=True):
                if is_true:
                    part = self._scheduled(part, event)
                elif not event.persistent:
                    others = (each for each in part.queue if each.event.state != event.state)
                    part = part.but(queue=tuple(others))
            yield part

    def _scheduled(self, group: Group, event: Trigger) -> Group:
        (delay,) = group.values([event.delay]) if event.delay else [0.0]
        if not delay >= 0:
            raise SimulationError(
                f"Event {event.id!r} has a delay of {delay:g}, at time {group.x[TIME]:.9g}. Make "
                "it 0 or more."
            )
        group, values = group.drawn(event.values if event.values_from_trigger else (), self.cuts)
        pending = Pending(float(group.x[TIME] + delay), event, tuple(values))
        return group.but(queue=(*group.queue, pending))

    def _executed(self, group: Group, due: list[int]) -> Iterator[Group]:
        for part, place in self._first_in_line(group, due):
            event = part.queue[place].event
            part, values = part.drawn(() if event.values_from_trigger else event.values, self.cuts)
            held = part.queue[place].values or values
            slots, formulas = [s for s, _ in event.updates], [how for _, how in event.updates]
            part = part.with_values(slots, part.values(formulas, held))
            part = part.but(queue=part.queue[:place] + part.queue[place + 1 :])
            yield self._updated(part, self._frame.refresh)

    def _first_in_line(self, group: Group, due: list[int]) -> Iterator[tuple[Group, int]]:
        """The highest priority goes first, with ties drawn fairly. Without one, the oldest does."""
        priorities = {k: p for k in due if (p := group.queue[k].event.priority) is not None}
        if len(priorities) < 2:
            yield group, next(iter(priorities), due[0])
            return
        group, values = group.drawn(list(priorities.values()), self.cuts)
        ranks = np.nan_to_num(as_columns(values, len(group)), nan=-np.inf)
        for part, is_best in group.split(ranks == ranks.max(axis=1, keepdims=True)):
            part = part.but(share=part.share / sum(is_best))
            yield from ((part, k) for k, best in zip(priorities, is_best, strict=True) if best)

    def _updated(self, group: Group, updates: Sequence[Update]) -> Group:
        group, values = group.drawn([formula for _, formula in updates], self.cuts)
        return group.with_values([slot for slot, _ in updates], values)


def _endless(event: Trigger) -> LimitError:
    return LimitError(
        f"Event {event.id!r} is in a cascade of over {_LONGEST_CASCADE:,} executions at one "
        "moment. Change the events, so that they do not set each other off without end."
    )
