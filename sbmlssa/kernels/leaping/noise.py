"""The noise of a leap: Poisson firings less their means, passed through (I − ½h·J)⁻¹.

That is the trapezoidal rule's response. It gives slow modes their full variance at any step, and
fast ones theirs at steps near their relaxation time, which `course` takes before each sample.
"""

import math

from ...analysis.process.process import Flag
from ...native.language import hot, kernel
from ...native.pointers import Floats
from ..core.codes import RAN_BACKWARDS
from ..core.random import uniform
from ..core.run import Run, Stream
from ..solver.linear import solve
from ..solver.matrix import add_multiple
from ..solver.terms import add_changes
from .ceilings import passes_a_ceiling
from .covariance import noisy_change, variance_rate
from .drift import SOLVED
from .ledger import enter_extents, find_arrears
from .rates import own_variance, response
from .setup import AVERAGED, DISCRETE, FLOW, PLENTIFUL
from .state import Leaper

_NEGATIVE = int(Flag.NEGATIVE)
_NEARLY_NORMAL = 20.0  # the mean from which a skewed normal stands in for a Poisson count
_SKEWED = 1.5  # tolerances: the relative deviation of one leap, from which its skew matters
_ROUGHLY = 1e-2
_OVERDRAFT = 4.0  # deviations: how far below zero noise may take a count, for later leaps to mend
_MEMORY = 0.7  # of `Leaper.spread`, from one leap to the next


@hot
def _few(stream: Stream, mean: float) -> float:
    """A Poisson count, by inversion."""
    u = uniform(stream)
    if u <= 1.0 - mean:
        return 0.0
    count, chance = 0.0, math.exp(-mean)
    while u > chance > 0.0:
        u -= chance
        count += 1.0
        chance *= mean / count
    return count


@hot
def _normal_pair(stream: Stream) -> tuple[float, float]:
    """By Marsaglia's polar method."""
    while True:
        a, b = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        square = a * a + b * b
        if square < 1.0:
            factor = math.sqrt(-2.0 * math.log(square) / square)
            return a * factor, b * factor


@hot
def _centred_poisson(stream: Stream, mean: float, spare: float) -> tuple[float, float]:
    """(a count less its mean, a normal number that is left over or else 0)."""
    if mean < _NEARLY_NORMAL:
        return _few(stream, mean) - mean, spare
    z, spare = (spare, 0.0) if spare else _normal_pair(stream)
    return math.sqrt(mean - 1.0 / 18.0) * z + (z * z - 1.0) / 6.0, spare


@kernel
def _draw(run: Run, leaper: Leaper, step: float, share: float, earlier: Floats) -> None:
    """Put the changes by this share of the noise into `counts`, and add its firings to `extra`.

    A rate's variance follows the `earlier` noise, twice over, since that was half of it.
    """
    system, work, spare = leaper.system, leaper.work, 0.0
    for i in range(system.size):
        work.counts[i] = 0.0
    for j in range(system.term_count):
        term, rate = system.terms[j], work.extents[j] / step
        if share < 1.0 and rate > 0.0:
            rate += min(max(2.0 * response(leaper, term, earlier), -rate), rate)
        variance = share * step * variance_rate(run, leaper, j, rate)
        if not variance > 0.0:
            continue
        if j < run.tables.channel_count:
            noise, spare = _centred_poisson(run.stream, variance, spare)
        else:
            noise = math.sqrt(variance) * _normal_pair(run.stream)[0]
        work.extra[j] += noise
        for k in range(term.change_start, term.change_end):
            work.counts[system.change_variable[k]] += noisy_change(leaper, k) * noise


@kernel
def _count_firings(run: Run, leaper: Leaper) -> None:
    system, counters = leaper.system, run.counters
    for j in range(run.tables.channel_count):
        firings, is_averaged = leaper.work.extents[j], False
        if not leaper.leaps[j] or not firings > 0.0:
            continue
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            is_averaged |= leaper.kind[system.change_variable[k]] == AVERAGED
        counters.leapt += 0.0 if is_averaged else firings
        counters.averaged += firings if is_averaged else 0.0
        if run.tables.channels[j].flags & _NEGATIVE and firings >= 1.0:
            run.notes[j] |= RAN_BACKWARDS


@kernel
def _add_noise(run: Run, leaper: Leaper, step: float, moves: Floats) -> None:
    """In two halves where it is large enough to move the rates, which gives counts their skew."""
    system, work, share = leaper.system, leaper.work, 1.0
    for i in range(system.size):
        variance = max(leaper.spread[i] ** 2, own_variance(leaper, i, step))
        is_skewed = variance > (_SKEWED * leaper.tuning.tolerance * leaper.y[i]) ** 2
        share = 0.5 if leaper.kind[i] == PLENTIFUL and is_skewed else share
    for i in range(system.size + 1):
        work.point[i] = 0.0
    for half in range(int(1.0 / share)):
        if half:
            for i in range(system.size):
                work.point[i] = work.counts[i]
            solve(system, work.matrix, work.point, work.scale, _ROUGHLY)
        _draw(run, leaper, step, share, work.point)
        add_multiple(system.size, 1.0, work.counts, moves)
    add_multiple(system.term_count, 1.0, work.extra, work.extents)
    _count_firings(run, leaper)


@kernel
def land(run: Run, leaper: Leaper, step: float) -> bool:
    """Finish a leap, from its drift and its exact firings. Return whether a count is overdrawn."""
    system, work, moves = leaper.system, leaper.work, leaper.work.vector
    is_overdrawn = False
    find_arrears(run, leaper, moves)
    for j in range(system.term_count):
        if work.extra[j]:
            work.extents[j] += work.extra[j]
            add_changes(system, system.terms[j], work.by, work.extra[j], moves)
            work.extra[j] = 0.0
    _add_noise(run, leaper, step, moves)
    solve(system, work.matrix, moves, work.scale, SOLVED)
    for j in range(run.tables.channel_count):
        if leaper.leaps[j]:
            work.extents[j] += 0.5 * step * response(leaper, system.terms[j], moves)
    for i in range(system.size):
        leaper.whole[i] += work.jumps[i]
        if leaper.kind[i] == DISCRETE:
            leaper.y[i] = leaper.whole[i]
            continue
        room = 0.5 * abs(work.ahead[i])
        move = moves[i] if leaper.kind[i] == FLOW else min(max(moves[i], -room), room)
        leaper.y[i] = work.ahead[i] + work.jumps[i] + move
        leaper.spread[i] = max(_MEMORY * leaper.spread[i], abs(move))
        debt, moves[i] = -(work.ahead[i] + moves[i]), move
        if debt > 0.0 and leaper.kind[i] <= AVERAGED:
            is_overdrawn |= debt > _OVERDRAFT * (1.0 + math.sqrt(room))
    for i in range(system.size):
        work.point[i] = leaper.y[i] - moves[i] * (leaper.kind[i] == PLENTIFUL)
    if passes_a_ceiling(run, leaper, work.point, leaper.y, 0.0):
        for i in range(system.size):  # the noise stays in the ledger, for the next leap
            leaper.y[i] = work.point[i]
    enter_extents(run, leaper)
    return is_overdrawn
