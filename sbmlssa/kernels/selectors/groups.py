"""Composition-rejection: choose a group of similar weights by its sum, then a member by rejection.

The cost depends on the number of groups, and not on the number of reactions.
"""

import math
from dataclasses import dataclass

import numpy as np

from ... import arguments
from ...errors import OptionError
from ...native.language import bits_of, cold, hot, kernel
from ...native.pointers import I32, Ints
from ...native.structs import Fixed, Records, Struct, fields_of
from ..core.method import MethodOptions, Workload
from ..core.random import uniform
from ..core.run import Run
from .linear import MOST_DRIFT
from .search import Search, Selector, over_channels

_HEADROOM = 2  # fixed groups above the largest weight


class Group(Struct):
    """The weights from half its ceiling up to that, if the base is 2."""

    total: float
    ceiling: float  # above every member's weight
    start: I32  # of its members, in the arena
    size: I32
    capacity: I32


class Groups(Search):
    """Each group's members lie side by side in one arena."""

    groups: Records[Group]
    group_of: Ints  # -1 for a weight of zero
    place: Ints  # within its group
    arena: Ints
    arena_size: Fixed[int]
    used: int = 0
    top: int = 0  # every group outside bottom..top is empty
    bottom: int = 0
    highest: int = 0  # every group outside lowest..highest has no room in the arena
    lowest: int = 0
    changes: int = 0  # since the sums were exact
    per_octave: Fixed[float]
    first_power: Fixed[int]
    fixed: Fixed[int]  # the number of groups, or 0 to add them on demand
    fixed_total: float = 0.0  # when they were placed
    reuse: Fixed[bool]


@dataclass(frozen=True, kw_only=True)
class GroupOptions(MethodOptions):
    base: float = 2.0  # the ratio between the ceilings of two groups
    groups: int = 0  # their number, or 0 to add them on demand
    reuse: bool = True  # test a member by the fraction that is left from choosing it

    def __post_init__(self) -> None:
        if not 1.05 <= self.base <= 16:
            raise OptionError(f"base must lie between 1.05 and 16, not {self.base}.")
        if self.groups:
            arguments.whole("groups, unless it is 0,", self.groups, 4, 1000)


@hot
def _natural_group(search: Groups, weight: float) -> int:
    if search.per_octave == 1.0:
        return bits_of(weight) >> 52
    g = max(int(math.log2(weight) * search.per_octave - search.first_power), 0)
    while weight >= search.groups[g].ceiling:
        g += 1
    return g


@cold
def _grow(search: Groups, group: Group) -> None:
    """Move a full group to the arena's end, with twice the room."""
    for k in range(group.size):
        search.arena[search.used + k] = search.arena[group.start + k]
    group.start, group.capacity = search.used, max(2 * group.capacity, 4)
    search.used += group.capacity


@hot
def _insert(run: Run, search: Groups, j: int, g: int) -> None:
    group = search.groups[g]
    if group.size == group.capacity:
        _grow(search, group)
        search.highest, search.lowest = max(search.highest, g), min(search.lowest, g)
    search.arena[group.start + group.size], search.place[j] = j, group.size
    group.size += 1
    group.total += search.weights[j]
    search.top, search.bottom = max(search.top, g), min(search.bottom, g)


@kernel
def _resum(run: Run, search: Groups) -> None:
    search.total = search.drift = 0.0
    for g in range(search.top, search.bottom - 1, -1):
        search.total += search.groups[g].total


@cold
def _rebuild(run: Run, search: Groups) -> None:
    for g in range(search.lowest, search.highest + 1):
        group = search.groups[g]
        group.total = 0.0
        group.size = group.capacity = 0
    search.used = search.changes = 0
    search.top = search.highest = -1
    search.bottom = search.lowest = 1 << 30
    if search.fixed:
        largest = 1e-300
        for j in range(search.size):
            largest = max(largest, search.weights[j])
        search.top = _natural_group(search, largest) + _HEADROOM
        search.bottom = max(search.top - search.fixed + 1, 0)
    for j in range(search.size):
        search.group_of[j] = _group(search, search.weights[j])
        if search.group_of[j] >= 0:
            _insert(run, search, j, search.group_of[j])
    _resum(run, search)
    search.fixed_total = search.total


@hot
def _group(search: Groups, weight: float) -> int:
    if weight == 0.0:
        return -1
    g = _natural_group(search, weight)
    return max(g, search.bottom) if search.fixed else g


@hot
def _update(run: Run, search: Groups, j: int, weight: float) -> None:
    before = search.weights[j]
    if weight == before:
        return
    old, new = search.group_of[j], _group(search, weight)
    search.drift += search.total + weight
    search.total += weight - before
    search.weights[j] = weight
    search.changes += 1
    if old == new:
        search.groups[old].total += weight - before
        return
    if search.used > search.arena_size - 2 * search.size - 4 or (search.fixed and new > search.top):
        _rebuild(run, search)
        return
    if old >= 0:
        group = search.groups[old]
        group.size -= 1
        last = search.arena[group.start + group.size]
        search.arena[group.start + search.place[j]], search.place[last] = last, search.place[j]
        group.total = group.total - before if group.size else 0.0
    search.group_of[j] = new
    if new >= 0:
        _insert(run, search, j, new)


@hot
def _total(run: Run, search: Groups) -> float:
    if search.changes > 65536 + 16 * search.size or (
        search.fixed and search.total < search.fixed_total / 16.0
    ):
        _rebuild(run, search)
    elif search.drift > MOST_DRIFT * search.total:
        _resum(run, search)
    while not search.fixed and search.top > search.bottom and search.groups[search.top].size == 0:
        search.top -= 1
    return search.total


@hot
def _pick(run: Run, search: Groups, u: float) -> int:
    target, reached = u * search.total, 0.0
    for g in range(search.top, search.bottom - 1, -1):
        group = search.groups[g]
        reached += group.total
        while reached > target:  # retries stay in the group, and take no time
            place = uniform(run.stream) * group.size
            j = search.arena[group.start + int(place)]
            height = place - int(place) if search.reuse else uniform(run.stream)
            if height * group.ceiling < search.weights[j]:
                return j
    return -1


def allocate(workload: Workload[GroupOptions]) -> Groups:
    search, options = over_channels(workload), workload.options
    per_octave = 1 / math.log2(options.base)
    first = -1022 if options.base == 2 else math.floor(-1000 * per_octave)
    ceilings = np.exp2(np.arange(first, math.floor(1000 * per_octave)) / per_octave)
    room = 12 * search.size + 8 * len(ceilings)  # a rebuild takes under four places for a member
    return Groups(
        **fields_of(search),
        groups=Records(Group, len(ceilings), ceiling=ceilings),
        group_of=Ints.zeros(search.size),
        place=Ints.zeros(search.size),
        arena=Ints.zeros(room),
        arena_size=room,
        per_octave=per_octave,
        first_power=first,
        fixed=options.groups,
        reuse=options.reuse,
    )


GROUPS = Selector(Groups, _rebuild, _update, _total, _pick)
