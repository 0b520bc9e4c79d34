"""The distribution of a few fast species while all others are held, from their master equation.

This is the slow-scale SSA of Cao, Gillespie and Petzold (2005). The equation is solved over the
horizon, and not to its end, so a total that is slow stays near its present count.
"""

import math

import numpy as np

from ...native.language import INF, hot, kernel, offset
from ..core.run import Run
from ..projection.elimination import eliminate, substitute
from ..projection.states import number_states
from .fluctuations import MOST_BAND, MOST_JUMPS, MOST_STATES, Subsystem
from .rates import rate
from .state import Leaper

_REACH = 7.0  # deviations
_AT_THE_EDGE = 1e-6  # the chance that the box may leave there
_WIDENINGS = 7
_STAGES = 3  # of implicit Euler steps
JUMP_COST, _BAND_COST = 45.0, 0.4  # nominal nanoseconds


@hot
def count_in(sub: Subsystem, state: int, member: int) -> float:
    """States are numbered as `order` has them."""
    return sub.table.states[sub.order[state] * sub.size + member]


@hot
def enter(run: Run, leaper: Leaper, number: int) -> None:
    """Put the table's state into the run's."""
    sub = leaper.work.subsystem
    for m in range(sub.size):
        count = sub.table.states[number * sub.size + m]
        run.x[leaper.system.slots[sub.members[m]]] = max(count, 0.0)


@kernel
def _set_box(leaper: Leaper, widening: float) -> float:
    """Around the ledger's whole counts, which keep every total. Return its volume."""
    sub, found, volume = leaper.work.subsystem, leaper.assessment, 1.0
    for m in range(sub.size):
        i = sub.members[m]
        mean, sub.point[m] = max(found.anchor[i], 0.0), leaper.whole[i]
        variance = widening * max(min(found.variance[i], (mean + 3.0) ** 2), min(mean, 1.0), 0.01)
        reach, fano = (
            _REACH * math.sqrt(variance),
            min(variance / (mean + 0.1), math.sqrt(variance)),
        )
        sub.low[m] = min(max(np.floor(mean - reach), 0.0), sub.point[m])
        sub.high[m] = max(np.ceil(mean + reach + _REACH**2 / 3.0 * max(fano, 0.5)), sub.point[m])
        volume *= sub.high[m] - sub.low[m] + 1.0
    return volume


@kernel
def _jump(leaper: Leaper, number: int, j: int) -> bool:
    """Put where channel j leads into `point`. Return whether that is in the box."""
    system, sub, is_inside = leaper.system, leaper.work.subsystem, True
    for m in range(sub.size):
        count = sub.table.states[number * sub.size + m]
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            count += system.change_by[k] if system.change_variable[k] == sub.members[m] else 0.0
        sub.point[m] = count
        is_inside &= sub.low[m] <= count <= sub.high[m]
    return is_inside


@kernel
def _explore(run: Run, leaper: Leaper, widening: float, most_jumps: float) -> bool:
    """List the states that can be reached in the box. False if they are too many."""
    sub, table = leaper.work.subsystem, leaper.work.subsystem.table
    volume, table.mask = _set_box(leaper, widening), 15
    while table.mask < 2.0 * min(volume, most_jumps + 1.0, MOST_STATES - 1.0):
        table.mask = 2 * table.mask + 1
    for bucket in range(table.mask + 1):
        table.buckets[bucket] = -1
    table.width, table.count, sub.jump_count, number = sub.size, 0, 0, 0
    number_states(table, sub.point, 1, 1, sub.target)
    while number < table.count:
        enter(run, leaper, number)
        sub.is_edge[number] = 0
        for c in range(sub.channel_count):
            value, jump = rate(run, leaper, sub.channels[c], run.x), sub.jump_count
            if not 0.0 < value < INF:
                continue
            if jump >= min(most_jumps, MOST_JUMPS) or table.count == MOST_STATES:
                return False
            if _jump(leaper, number, sub.channels[c]):
                number_states(table, sub.point, 1, 1, offset(sub.target, jump))
                sub.source[jump], sub.rate[jump], sub.jump_count = number, value, jump + 1
            else:
                sub.is_edge[number] = 1
        number += 1
    return True


@kernel
def _sort_by(sub: Subsystem, m: int) -> None:
    """A stable counting sort. Its tallies lie where the band will."""
    tallies, count = sub.band.rates, sub.table.count
    for value in range(int(sub.high[m] - sub.low[m]) + 2):
        tallies[value] = 0.0
    for state in range(count):
        tallies[int(count_in(sub, state, m) - sub.low[m]) + 1] += 1.0
    for value in range(int(sub.high[m] - sub.low[m])):
        tallies[value + 1] += tallies[value]
    for state in range(count):
        value = int(count_in(sub, state, m) - sub.low[m])
        sub.rank[sub.order[state]] = int(tallies[value])
        tallies[value] += 1.0
    for number in range(count):
        sub.order[sub.rank[number]] = number


@kernel
def _arrange(sub: Subsystem) -> bool:
    """Sort the states with the last member outermost, and size the band. False if it is too big."""
    band = sub.band
    for number in range(sub.table.count):
        sub.order[number] = number
    for m in range(sub.size):
        if sub.high[m] - sub.low[m] + 2.0 > MOST_BAND:
            return False
        _sort_by(sub, m)
    band.size, band.below, band.above = sub.table.count, 0, 0
    for jump in range(sub.jump_count):
        distance = sub.rank[sub.target[jump]] - sub.rank[sub.source[jump]]
        band.below, band.above = max(band.below, -distance), max(band.above, distance)
    return band.size * (band.below + 1 + band.above) <= MOST_BAND


@kernel
def _solve(sub: Subsystem, horizon: float) -> float:
    """Find each state's `chance`. Return that of the box's edge."""
    band, sink, edge = sub.band, (_STAGES + 1) / horizon, 0.0
    width = band.below + 1 + band.above
    for k in range(band.size * width):
        band.rates[k] = 0.0
    for state in range(band.size):
        band.pivots[state], sub.chance[state] = sink, 0.0
    for jump in range(sub.jump_count):
        source, target = sub.rank[sub.source[jump]], sub.rank[sub.target[jump]]
        band.rates[source * width + band.below + target - source] += sub.rate[jump]
    eliminate(band, 0, band.size)
    sub.chance[sub.rank[0]] = 1.0
    for _ in range(_STAGES):
        substitute(band, sub.chance)
        for state in range(band.size):
            sub.chance[state] *= sink
    for state in range(band.size):
        edge += sub.chance[state] * sub.is_edge[sub.order[state]]
    return edge


@kernel
def find_distribution(run: Run, leaper: Leaper, horizon: float, most_cost: float) -> bool:
    """False if it would cost more than this, or does not fit into the room."""
    sub, band, began = leaper.work.subsystem, leaper.work.subsystem.band, leaper.work.cost
    for attempt in range(_WIDENINGS):
        left = most_cost - (leaper.work.cost - began)
        is_listed = _explore(run, leaper, 4.0**attempt, left / JUMP_COST)
        leaper.work.cost += JUMP_COST * sub.jump_count
        if not is_listed or not _arrange(sub):
            return False
        cost = _BAND_COST * band.size * (band.below + 10.0) * (band.above + 10.0)
        if cost > left:
            return False
        leaper.work.cost += cost
        if _solve(sub, horizon) <= _AT_THE_EDGE:
            return True
    return False
