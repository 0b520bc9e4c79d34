"""The noise of a leap: Poisson firings less their means, passed through (I − ½h·J)⁻¹.

That is the trapezoidal rule's response. It gives slow modes their full variance at any step, and
fast ones theirs at steps near their relaxation time, which `course` takes before each sample.
"""

import math

from ...analysis.process.process import Flag
from ...native.language import hot, kernel
from ..core.codes import RAN_BACKWARDS
from ..core.random import uniform
from ..core.run import Run, Stream
from ..solver.linear import solve
from ..solver.terms import add_changes
from .drift import SOLVED
from .ledger import enter_extents, find_arrears
from .rates import response
from .setup import AVERAGED, DISCRETE, FLOW, LOOSE
from .state import Leaper

_NEGATIVE = int(Flag.NEGATIVE)
_NEARLY_NORMAL = 20.0  # the mean from which a skewed normal stands in for a Poisson count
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


@kernel
def _draw(run: Run, leaper: Leaper) -> None:
    """Add each leaping channel's noise to its extent, and what that changes to `vector`."""
    system, work, counters = leaper.system, leaper.work, run.counters
    spare = 0.0
    for j in range(run.tables.channel_count):
        mean = work.extents[j]
        if not leaper.leaps[j] or not mean > 0.0:
            continue
        if mean < _NEARLY_NORMAL:
            noise = _few(run.stream, mean) - mean
        else:
            z, spare = (spare, 0.0) if spare else _normal_pair(run.stream)
            noise = math.sqrt(mean - 1.0 / 18.0) * z + (z * z - 1.0) / 6.0
        work.extents[j] += noise
        is_averaged = False
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            i = system.change_variable[k]
            work.vector[i] += system.change_by[k] * noise if leaper.kind[i] != LOOSE else 0.0
            is_averaged |= leaper.kind[i] == AVERAGED
        counters.leapt += 0.0 if is_averaged else mean + noise
        counters.averaged += mean + noise if is_averaged else 0.0
        if run.tables.channels[j].flags & _NEGATIVE and mean + noise >= 1.0:
            run.notes[j] |= RAN_BACKWARDS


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
    _draw(run, leaper)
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
        debt = -(work.ahead[i] + moves[i])
        if debt > 0.0 and leaper.kind[i] <= AVERAGED:
            is_overdrawn |= debt > _OVERDRAFT * (1.0 + math.sqrt(room))
    enter_extents(run, leaper)
    return is_overdrawn
