"""Runs that share one box and one set of bounds.

The first member holds the selector. Each member has its own copy of the box, and the bounds are
the hull of the members' own, since their parameters and windows may differ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...native.language import INF, hot, kernel
from ..core.random import uniform
from ..core.rates import TIMED, bounds, propensity
from ..core.steps import accepts, fire, move_to, shrink_to_points
from ..core.structs import RESTART, RETIME, RUNNING, Run
from ..selectors import Selector
from .rejection import is_long_streak
from .widths import is_outside, loosest, policy_width


class Coupling(NamedTuple):
    settle: Callable[[Run], None]  # give every waiting member valid bounds again
    trial: Callable[[Run, Run], None]  # one trial of a member, which may leave it waiting
    release: Callable[[Run, Run], None]  # renew the intervals that one member waits for


@kernel
def _enclose_members(s: Run, slot: int) -> bool:
    """True if that changed the interval of any member."""
    least, most = INF, 0.0
    for i in range(s.members):
        if s[i].status == RUNNING:
            least, most = min(least, s[i].x[slot]), max(most, s[i].x[slot])
    low, high = max(least - policy_width(s, slot, least), 0.0), most + policy_width(s, slot, most)
    changed = False
    for i in range(s.members):
        changed |= (s[i].low[slot] != low) | (s[i].high[slot] != high)
        s[i].low[slot], s[i].high[slot] = low, high
    return changed


@kernel
def _hull(s: Run, j: int) -> float:
    least, most = INF, 0.0
    for i in range(s.members):
        if s[i].status == RUNNING:
            low, high = bounds(s[i], j)
            least, most = min(least, low), max(most, high)
    s.floors[j] = min(least, most)
    return most


@kernel
def _is_stuck(s: Run) -> bool:
    """Whether nothing can fire in this member before its window ends."""
    for j in range(s.tables.channel_count):
        timed = s.tables.channels[j].flags & TIMED
        if (bounds(s, j)[1] if timed else propensity(s, j)) > 0.0:
            return False
    return True


def coupling(selector: Selector) -> Coupling:
    rebuild, update, total, pick, _ = selector

    @kernel
    def refresh(s: Run, member: Run, slot: int) -> None:
        tables = s.tables
        if _enclose_members(s, slot):
            member.refreshes += 1
            for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                update(s, tables.readers[r], _hull(s, tables.readers[r]))
                member.updates += 1

    @kernel
    def release(s: Run, member: Run) -> None:
        if member.absent >= 0:
            refresh(s, member, member.absent)
            return
        channel = s.tables.channels[member.fired]
        for k in range(channel.change_start, channel.change_end):
            if is_outside(member, s.tables.change_slot[k]):
                refresh(s, member, s.tables.change_slot[k])

    @kernel
    def settle(s: Run) -> None:
        asking, tables = s, s.tables
        for i in range(s.members):
            if s[i].status != RUNNING:
                s[i].request = 0
            elif s[i].request > asking.request:
                asking = s[i]
        if asking.request >= RESTART:
            for i in range(s.members):
                shrink_to_points(s[i])
            for i in range(tables.count_total):
                _enclose_members(s, tables.boxed[i])
            for j in range(s.size):
                s.weights[j] = _hull(s, j)
            asking.updates += s.size
            rebuild(s)
        for i in range(s.members):
            if s[i].status == RUNNING and s[i].waiting:
                release(s, s[i])
        if asking.request == RETIME:
            for i in range(tables.timed_count):
                update(s, tables.timed[i], _hull(s, tables.timed[i]))
            asking.updates += tables.timed_count
        for i in range(s.members):
            s[i].request, s[i].waiting = 0, False

    @hot
    def trial(s: Run, member: Run) -> None:
        # All three numbers are always drawn, so that members with one stream stay in step.
        stream = member.stream
        length, u, height = -math.log(uniform(stream)), uniform(stream), uniform(stream)
        long_streak = is_long_streak(member)
        stuck = long_streak and _is_stuck(member)
        if not move_to(member, INF if stuck else member.t + length / total(s)):
            return
        j = pick(s, u)
        if j >= 0 and accepts(member, j, height * s.weights[j], s.floors[j], s.weights[j]):
            fire(member, j)
            member.streak, member.fired, member.absent = 0, j, -1
            channel = s.tables.channels[j]
            for k in range(channel.change_start, channel.change_end):
                member.waiting |= is_outside(member, s.tables.change_slot[k])
        elif long_streak:
            member.request = RESTART  # the box may still be stretched by a member that has ended
        elif j >= 0 and member.streak % (1 + s.members) == 0:
            # A species that all have used up would go on proposing reactions that cannot fire.
            member.absent = loosest(member, j)
            member.waiting = member.absent >= 0 and member.x[member.absent] == 0.0

    return Coupling(settle, trial, release)


@hot
def is_blocked(member: Run) -> bool:
    return member.waiting | (member.request != 0)


def lockstep_method(selector: Selector, one_clock: bool) -> Callable[[Run], float]:
    """Members take one trial each in turn, and bounds change only between rounds."""
    settle, trial, _ = coupling(selector)

    def advance(s: Run) -> float:
        while True:
            blocked, interrupted, window_end = False, False, INF
            for i in range(s.members):
                if s[i].status == RUNNING:
                    blocked |= is_blocked(s[i])
                    window_end = min(window_end, s[i].window_end)
            if blocked:
                settle(s)
            for i in range(s.members):
                interrupted |= s[i].attention != 0 or (s[i].status == RUNNING and s[i].left <= 0)
                if one_clock and s[i].status == RUNNING:  # all drop the same trials
                    s[i].window_end, s[i].horizon = window_end, min(s[i].horizon, window_end)
            if interrupted:
                return 0.0
            for i in range(s.members):
                if s[i].status == RUNNING:
                    trial(s, s[i])
                    interrupted |= s[i].attention != 0
            if interrupted:
                return 0.0

    return advance
