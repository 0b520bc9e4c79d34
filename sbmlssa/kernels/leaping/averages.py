"""A law's mean over the distribution of a fast subsystem, in a form that a leap can use.

The rate becomes the law at one pinned state, times a correction that is linear in the variables.
Its slopes are the law's regression on the fast species, which is its true response to their means
wherever their distribution has product form. What the slopes miss of its noise is the excess.
"""

import math

from ...native.language import INF, hot, kernel
from ...native.pointers import Floats
from ..core.run import Run
from ..projection.elimination import substitute
from .covariance import fluctuates, take_out, unresolved
from .fluctuations import AVERAGED_OVER, Subsystem
from .harm import MILD, size_of
from .rates import rate
from .setup import AVERAGED
from .state import Leaper
from .subsystems import JUMP_COST, count_in, enter

_RANGE = 1.0  # times the root of the tolerance: how far a rate may move, before it is found anew


@hot
def _member(sub: Subsystem, i: int) -> int:
    for m in range(sub.size):
        if sub.members[m] == i:
            return m
    return -1


@kernel
def _noise(sub: Subsystem, values: Floats) -> float:
    """The variance that their integral gains in a unit of time, if their mean is 0."""
    total = 0.0
    for state in range(sub.table.count):
        sub.work[state] = sub.chance[state] * values[state]
    substitute(sub.band, sub.work)
    for state in range(sub.table.count):
        total += sub.work[state] * values[state]
    return 2.0 * total


@kernel
def _ceiling(sub: Subsystem, m: int) -> float:
    """The most of a member that can be reached, unless only the box stops it there."""
    most, is_open = 0.0, False
    for state in range(sub.table.count):
        count = count_in(sub, state, m)
        is_open = (is_open and count <= most) or (
            count >= most and sub.is_edge[sub.order[state]] != 0
        )
        most = max(most, count)
    return INF if is_open else most


@kernel
def centre_members(leaper: Leaper) -> None:
    """Anchor each at its mean. The distribution holds while what it was held at does."""
    system, sub, found = leaper.system, leaper.work.subsystem, leaper.assessment
    reach = _RANGE * math.sqrt(leaper.tuning.tolerance)
    for c in range(sub.channel_count):
        term = system.terms[sub.channels[c]]
        for p in range(term.partial_start, term.partial_end):
            i = system.partial_variable[p]
            found.stake[i] = INF
            if _member(sub, i) < 0 and leaper.kind[i] <= AVERAGED:
                found.leeway[i] = min(found.leeway[i], 2.0 * reach * (abs(found.anchor[i]) + 0.1))
    for m in range(sub.size):
        i, mean, variance = sub.members[m], 0.0, 0.0
        for state in range(sub.table.count):
            mean += sub.chance[state] * count_in(sub, state, m)
        for state in range(sub.table.count):
            sub.value[state] = count_in(sub, state, m) - mean
            variance += sub.chance[state] * sub.value[state] ** 2
        found.anchor[i], found.variance[i] = mean, variance
        found.ceiling[i] = _ceiling(sub, m)
        found.lifetime[i] = 0.5 * _noise(sub, sub.value) / (variance + 1e-300)
        found.leeway[i] = 2.0 * reach * (abs(mean) + 0.1)


@kernel
def _mean(run: Run, leaper: Leaper, j: int, values: Floats) -> float:
    """Of term j, whose value in each state it leaves."""
    sub, mean = leaper.work.subsystem, 0.0
    for state in range(sub.table.count):
        enter(run, leaper, sub.order[state])
        value = rate(run, leaper, j, run.x)
        values[state] = value if abs(value) < INF else 0.0
        mean += sub.chance[state] * values[state]
    leaper.work.cost += 0.5 * JUMP_COST * sub.table.count
    return mean


@kernel
def _regress(leaper: Leaper, j: int, mean: float) -> None:
    """The `value` on the members that the term reads. Leave the `linear` part, and the slopes."""
    system, sub, own = leaper.system, leaper.work.subsystem, leaper.work.covariance
    anchor, term, count = leaper.assessment.anchor, leaper.system.terms[j], 0
    for p in range(term.partial_start, term.partial_end):
        own.slopes[p] = 0.0
        if _member(sub, system.partial_variable[p]) >= 0 and count < sub.size:
            own.arguments[count], count = p, count + 1
    size = count + 1
    for a in range(count):
        i = system.partial_variable[own.arguments[a]]
        first = _member(sub, i)
        for b in range(size):
            k = system.partial_variable[own.arguments[min(b, count - 1)]]
            second, total = _member(sub, k), 0.0
            for state in range(sub.table.count):
                other = count_in(sub, state, second) - anchor[k]
                other = other if b < count else sub.value[state] - mean
                total += sub.chance[state] * (count_in(sub, state, first) - anchor[i]) * other
            own.block[a * size + b] = total
        own.block[count * size + a] = 0.0
    for a in range(count):
        variance = leaper.assessment.variance[system.partial_variable[own.arguments[a]]]
        if own.block[a * (size + 1)] > 1e-9 * variance + 1e-300:
            take_out(own.block, size, a)
        else:
            own.block[a * (size + 1)] = INF  # the others tell it already
    for state in range(sub.table.count):
        sub.linear[state] = 0.0
    for a in range(count):
        p = own.arguments[a]
        i, own.slopes[p] = system.partial_variable[p], own.block[a * size + count]
        own.slopes[p] /= own.block[a * (size + 1)]
        m = _member(sub, i)
        for state in range(sub.table.count):
            sub.linear[state] += own.slopes[p] * (count_in(sub, state, m) - anchor[i])


@kernel
def _excess(leaper: Leaper, j: int, mean: float) -> float:
    """In a unit of time. The subsystem passes on the noise of a channel that changes it."""
    system, sub, is_inner = leaper.system, leaper.work.subsystem, False
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        is_inner |= leaper.work.by[k] != 0.0 and _member(sub, system.change_variable[k]) >= 0
    for state in range(sub.table.count):
        sub.value[state] -= mean + is_inner * sub.linear[state]
    return _noise(sub, sub.value) - (0.0 if is_inner else _noise(sub, sub.linear))


@kernel
def _pin(run: Run, leaper: Leaper, j: int) -> None:
    """The members, at the state that adds most to the mean."""
    system, sub, best, most = leaper.system, leaper.work.subsystem, 0, -1.0
    for state in range(sub.table.count):
        weight = sub.chance[state] * (abs(sub.value[state]) + 1e-200)
        if weight > most:
            best, most = state, weight
    for p in range(system.terms[j].partial_start, system.terms[j].partial_end):
        m = _member(sub, system.partial_variable[p])
        if m >= 0:
            leaper.assessment.pinned[p] = max(count_in(sub, best, m), 0.0)


@kernel
def _probe(run: Run, leaper: Leaper, j: int, i: int, mean: float) -> tuple[float, float]:
    """(slope, bias) of the mean, by an argument outside the subsystem."""
    found, slot = leaper.assessment, leaper.system.slots[i]
    share = unresolved(leaper, i, min(0.25 * found.horizon, found.longest_step))
    was, deviation = run.x[slot], math.sqrt(share * found.variance[i])
    width = min(max(deviation, 1e-4 * abs(was)), abs(was)) + 1e-12
    run.x[slot] = was + width
    above = _mean(run, leaper, j, leaper.work.subsystem.work)
    run.x[slot] = was - width
    below = _mean(run, leaper, j, leaper.work.subsystem.work)
    run.x[slot] = was
    bias = (0.5 * (above + below) - mean) * min(deviation / width, 1.0) ** 2
    return (above - below) / (2.0 * width), bias


@kernel
def measure_law(run: Run, leaper: Leaper, j: int) -> tuple[float, int]:
    """While the members count as discrete. Leaves the true slopes in `slopes`, and pins the law.

    Returns (its mean, an argument outside that bends that too much, or -1).
    """
    system, found, own = leaper.system, leaper.assessment, leaper.work.covariance
    term, sub, culprit = system.terms[j], leaper.work.subsystem, -1
    if found.cause[j] != AVERAGED_OVER:
        leaper.work.correction[j] = found.excess[j] = 0.0
        for p in range(term.partial_start, term.partial_end):
            found.pinned[p], found.slope[p] = -1.0, 0.0
    total = mean = _mean(run, leaper, j, sub.value)
    _regress(leaper, j, mean)
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        if fluctuates(leaper, i):
            own.slopes[p], bias = _probe(run, leaper, j, i, mean)
            is_large = abs(bias) > MILD * leaper.tuning.tolerance * size_of(run, leaper, j, mean)
            culprit = i if is_large and not found.followed[i] else culprit
            total += 0.0 if own.bend[i] else bias  # else its own subsystem will add it
    _pin(run, leaper, j)
    excess = _excess(leaper, j, mean)
    if j < run.tables.channel_count:
        found.excess[j] = max(found.excess[j] + excess / (mean + 1e-300), -0.9)
    else:
        found.excess[j] = max(found.excess[j] + excess, 0.0)
    return total, culprit


@kernel
def adopt_average(run: Run, leaper: Leaper, j: int, mean: float) -> None:
    """Of a term that has been measured, once the run's state is back at the anchor."""
    system, found, own, x = leaper.system, leaper.assessment, leaper.work.covariance, run.x
    term, reach = system.terms[j], _RANGE * math.sqrt(leaper.tuning.tolerance)
    found.cause[j], found.bias[j], leaper.work.correction[j] = AVERAGED_OVER, 0.0, 0.0
    for p in range(term.partial_start, term.partial_end):
        found.slope[p] = 0.0
    found.is_added[j] = j >= run.tables.channel_count
    base = rate(run, leaper, j, x)
    unit = base if j < run.tables.channel_count else 1.0
    if not 0.0 < abs(unit) < INF:
        return
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        if not fluctuates(leaper, i) or (
            p > term.partial_start and i == system.partial_variable[p - 1]
        ):
            continue
        slot, slope = system.slots[i], own.slopes[p]
        was, nudge = x[slot], 1e-6 * abs(x[slot]) + 1e-12
        x[slot] = was + nudge
        by_law = (rate(run, leaper, j, x) - base) / nudge
        x[slot] = was
        found.slope[p] = (slope - by_law * (mean / base if unit == base else 1.0)) / unit
        found.leeway[i] = min(found.leeway[i], reach * size_of(run, leaper, j, mean) / abs(slope))
    found.bias[j] = leaper.work.correction[j] = (mean - base) / unit
