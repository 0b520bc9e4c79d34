"""Runs that share one box and one set of bounds.

The first member holds the selector. Each member has its own copy of the box, and the bounds are
the hull of the members' own, since their parameters and windows may differ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .boxes import is_outside, policy_width
from .native import INF, hot, kernel
from .random import uniform
from .rates import TIMED, bounds, propensity
from .rejection import is_long_streak
from .selectors import Selector
from .steps import accepts, fire, move_to, shrink_to_points
from .structs import RESTART, RETIME, RUNNING, Run


class Coupling(NamedTuple):
    settle: Callable[[Run], None]  # give every waiting member valid bounds again
    trial: Callable[[Run, Run], None]  # one trial of a member, which may leave it waiting


@kernel
def _enclose_members(s: Run, slot: int) -> None:
    least, most = INF, 0.0
    for i in range(s.members):
        if s[i].status == RUNNING:
            least, most = min(least, s[i].x[slot]), max(most, s[i].x[slot])
    low, high = max(least - policy_width(s, slot, least), 0.0), most + policy_width(s, slot, most)
    for i in range(s.members):
        s[i].low[slot], s[i].high[slot] = low, high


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
    def rebound_readers(s: Run, member: Run) -> None:
        tables, channel = s.tables, s.tables.channels[member.fired]
        for k in range(channel.change_start, channel.change_end):
            slot = tables.change_slot[k]
            if is_outside(member, slot):
                _enclose_members(s, slot)
                member.refreshes += 1
                for r in range(tables.reader_start[slot], tables.reader_start[slot + 1]):
                    update(s, tables.readers[r], _hull(s, tables.readers[r]))
                    member.updates += 1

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
                rebound_readers(s, s[i])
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
            member.streak, member.fired = 0, j
            channel = s.tables.channels[j]
            for k in range(channel.change_start, channel.change_end):
                member.waiting |= is_outside(member, s.tables.change_slot[k])
        elif long_streak:
            member.request = RESTART  # the box may still be stretched by a member that has ended

    return Coupling(settle, trial)


@hot
def is_blocked(member: Run) -> bool:
    return member.waiting | (member.request != 0)


def lockstep_method(selector: Selector, one_clock: bool) -> Callable[[Run], float]:
    """Members take one trial each in turn, and bounds change only between rounds."""
    settle, trial = coupling(selector)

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
