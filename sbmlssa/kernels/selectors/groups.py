"""Composition-rejection: choose a group of similar weights by its sum, then a member by rejection.

The cost depends on the number of groups, and not on the number of reactions.
"""

import math

import numpy as np

from ...native.language import I32, Ints, Memory, Struct, bits_of, cold, hot, kernel, view
from ..core.random import uniform
from ..core.structs import Run
from . import Selector
from .linear import MOST_DRIFT

_HEADROOM = 2  # fixed groups above the largest weight


class Group(Struct):
    total: float
    ceiling: float  # above every member's weight
    start: I32  # of its members, in the arena
    size: I32
    capacity: I32


class Groups(Struct):
    groups: Group
    group_of: Ints  # -1 for a weight of zero
    place: Ints  # within its group
    arena: Ints
    arena_size: int
    used: int
    top: int  # every group outside bottom..top is empty
    bottom: int
    highest: int  # every group outside lowest..highest has no room in the arena
    lowest: int
    changes: int  # since the sums were exact
    per_octave: float
    first_power: int
    fixed: int  # the number of groups, or 0 to add them on demand
    fixed_total: float  # when they were placed
    reuse: bool  # test a member by the fraction left from choosing it


@hot
def _natural_group(own: Groups, weight: float) -> int:
    if own.per_octave == 1.0:
        return bits_of(weight) >> 52
    g = max(int(math.log2(weight) * own.per_octave - own.first_power), 0)
    while weight >= own.groups[g].ceiling:
        g += 1
    return g


@cold
def _grow(own: Groups, group: Group) -> None:
    """Move a full group to the arena's end, with twice the room."""
    for k in range(group.size):
        own.arena[own.used + k] = own.arena[group.start + k]
    group.start, group.capacity = own.used, max(2 * group.capacity, 4)
    own.used += group.capacity


@hot
def _insert(s: Run, own: Groups, j: int, g: int) -> None:
    group = own.groups[g]
    if group.size == group.capacity:
        _grow(own, group)
        own.highest, own.lowest = max(own.highest, g), min(own.lowest, g)
    own.arena[group.start + group.size], own.place[j] = j, group.size
    group.size += 1
    group.total += s.weights[j]
    own.top, own.bottom = max(own.top, g), min(own.bottom, g)


@kernel
def _resum(s: Run, own: Groups) -> None:
    s.total = s.drift = 0.0
    for g in range(own.top, own.bottom - 1, -1):
        s.total += own.groups[g].total


@cold
def _rebuild(s: Run) -> None:
    own = view(s.own, Groups)
    for g in range(own.lowest, own.highest + 1):
        group = own.groups[g]
        group.total, group.size, group.capacity = 0.0, 0, 0
    own.used, own.changes, own.top, own.highest = 0, 0, -1, -1
    own.bottom = own.lowest = 1 << 30
    if own.fixed:
        largest = 1e-300
        for j in range(s.size):
            largest = max(largest, s.weights[j])
        own.top = _natural_group(own, largest) + _HEADROOM
        own.bottom = max(own.top - own.fixed + 1, 0)
    for j in range(s.size):
        own.group_of[j] = _group(own, s.weights[j])
        if own.group_of[j] >= 0:
            _insert(s, own, j, own.group_of[j])
    _resum(s, own)
    own.fixed_total = s.total


@hot
def _group(own: Groups, weight: float) -> int:
    if weight == 0.0:
        return -1
    g = _natural_group(own, weight)
    return max(g, own.bottom) if own.fixed else g


@hot
def _update(s: Run, j: int, weight: float) -> None:
    own, before = view(s.own, Groups), s.weights[j]
    if weight == before:
        return
    old, new = own.group_of[j], _group(own, weight)
    s.drift += s.total + weight
    s.total += weight - before
    s.weights[j] = weight
    own.changes += 1
    if old == new:
        own.groups[old].total += weight - before
        return
    if own.used > own.arena_size - 2 * s.size - 4 or (own.fixed and new > own.top):
        _rebuild(s)
        return
    if old >= 0:
        group = own.groups[old]
        group.size -= 1
        last = own.arena[group.start + group.size]
        own.arena[group.start + own.place[j]], own.place[last] = last, own.place[j]
        group.total = group.total - before if group.size else 0.0
    own.group_of[j] = new
    if new >= 0:
        _insert(s, own, j, new)


@hot
def _total(s: Run) -> float:
    own = view(s.own, Groups)
    if own.changes > 65536 + 16 * s.size or (own.fixed and s.total < own.fixed_total / 16.0):
        _rebuild(s)
    elif s.drift > MOST_DRIFT * s.total:
        _resum(s, own)
    while not own.fixed and own.top > own.bottom and own.groups[own.top].size == 0:
        own.top -= 1
    return s.total


@hot
def _pick(s: Run, u: float) -> int:
    own = view(s.own, Groups)
    target, reached = u * s.total, 0.0
    for g in range(own.top, own.bottom - 1, -1):
        group = own.groups[g]
        reached += group.total
        while reached > target:  # retries stay in the group, and take no time
            place = uniform(s.stream) * group.size
            j = own.arena[group.start + int(place)]
            height = place - int(place) if own.reuse else uniform(s.stream)
            if height * group.ceiling < s.weights[j]:
                return j
    return -1


def _allocate(
    memory: Memory, size: int, base: float = 2.0, groups: int = 0, reuse: bool = True
) -> object:
    per_octave = 1 / math.log2(base)
    first = -1022 if base == 2 else math.floor(-1000 * per_octave)
    ceilings = np.exp2(np.arange(first, math.floor(1000 * per_octave)) / per_octave)
    room = 12 * size + 8 * len(ceilings)  # a rebuild takes under four places for each member
    return memory.new(
        Groups,
        groups=memory.records(Group, len(ceilings), ceiling=ceilings),
        group_of=memory.zeros(size, "i4"),
        place=memory.zeros(size, "i4"),
        arena=memory.zeros(room, "i4"),
        arena_size=room,
        per_octave=per_octave,
        first_power=first,
        fixed=groups,
        reuse=reuse,
    )


GROUPS = Selector(_rebuild, _update, _total, _pick, _allocate)
