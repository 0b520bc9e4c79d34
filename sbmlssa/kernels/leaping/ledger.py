"""Keeping the books in whole firings, and rounding what remains when counts must be whole."""

import math

import numpy as np

from ...native.language import INF, cold, kernel
from ...native.pointers import Floats
from ..core.codes import UNROUNDED
from ..core.random import uniform
from ..core.rates import fail
from ..core.run import Run
from .setup import AVERAGED, DISCRETE, FLOW, LOOSE, SUM
from .state import Leaper

_LIMB = 2.0**26  # firings are added in two parts, so that no sum loses a molecule
_MOST_REPAIRS = 100_000
_AMONG_THE_LEAPT = 200  # repairs, before any other channel may serve


@kernel
def enter_extents(run: Run, leaper: Leaper) -> None:
    """Book the `extents` of the channels that leap."""
    system, work = leaper.system, leaper.work
    high, low = work.point, work.vector
    for i in range(system.size):
        high[i] = low[i] = 0.0
    for j in range(run.tables.channel_count):
        if not leaper.leaps[j]:
            continue
        extent = leaper.remainder[j] + work.extents[j]
        firings = np.rint(extent)
        leaper.remainder[j] = extent - firings
        limbs = np.rint(firings / _LIMB)
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            high[system.change_variable[k]] += system.change_by[k] * limbs
            low[system.change_variable[k]] += system.change_by[k] * (firings - limbs * _LIMB)
    for i in range(system.size):
        leaper.whole[i] += high[i] * _LIMB + low[i]


@kernel
def find_arrears(run: Run, leaper: Leaper, arrears: Floats) -> None:
    """By variable: the ledger, less `y`."""
    system = leaper.system
    for i in range(system.size):
        arrears[i] = leaper.whole[i] - leaper.y[i]
    for j in range(run.tables.channel_count):
        term = system.terms[j]
        for k in range(term.change_start, term.change_end if leaper.leaps[j] else 0):
            arrears[system.change_variable[k]] += system.change_by[k] * leaper.remainder[j]
    for i in range(system.size):
        if leaper.kind[i] == LOOSE or leaper.kind[i] == FLOW:
            arrears[i] = 0.0


@kernel
def _book(leaper: Leaper, j: int, firings: float, counts: Floats) -> None:
    system = leaper.system
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        counts[system.change_variable[k]] += system.change_by[k] * firings


@kernel
def _makes_debts(leaper: Leaper, j: int, firings: float, counts: Floats) -> bool:
    system = leaper.system
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        change, i = system.change_by[k] * firings, system.change_variable[k]
        if change < 0.0 and counts[i] + change < 0.0 and leaper.kind[i] <= AVERAGED:
            return True
    return False


@cold
def _repair(run: Run, leaper: Leaper, i: int, lack: float, counts: Floats, by_any: bool) -> None:
    """Make or undo firings of one channel, to give count i what it lacks. Fast ones go first."""
    setup, total, chosen, needed = leaper.setup, 0.0, -1, 0.0
    for c in range(setup.changer_start[i], setup.changer_start[i + 1]):
        j, change = setup.term_of[setup.changers[c]], leaper.system.change_by[setup.changers[c]]
        if not (by_any or leaper.leaps[j]):
            continue
        firings = math.copysign(np.ceil(abs(lack / change)), lack * change)
        weight = 1.0 if by_any else abs(leaper.work.rates[j]) + 1e-300
        weight *= 0.01 if _makes_debts(leaper, j, firings, counts) else 1.0
        total += weight
        if uniform(run.stream) * total <= weight:
            chosen, needed = j, firings
    if chosen >= 0:
        _book(leaper, chosen, needed, counts)


@kernel
def round_off(run: Run, leaper: Leaper) -> None:
    """Into `counts`: the ledger, with the remainder of each channel that will not leap rounded.

    Those around an averaged species share one random number, so that what enters it and what
    leaves it are rounded alike. No count that will be discrete is left negative, or above
    its ceiling.
    """
    system, work, counts = leaper.system, leaper.work, leaper.work.counts
    shared = uniform(run.stream)
    for i in range(system.size):
        counts[i] = leaper.whole[i]
    for j in range(run.tables.channel_count):
        if leaper.leaps[j] and not work.will_leap[j] and leaper.remainder[j]:
            is_fast = False
            for k in range(system.terms[j].change_start, system.terms[j].change_end):
                is_fast |= leaper.kind[system.change_variable[k]] == AVERAGED
            u = shared if is_fast else uniform(run.stream)
            _book(leaper, j, np.floor(leaper.remainder[j] + u), counts)
    found, repairs, is_clean = leaper.assessment, 0, False
    while not is_clean:
        is_clean = True
        for i in range(system.size):
            ceiling = (
                found.ceiling[i]
                if leaper.kind[i] != DISCRETE and repairs < _AMONG_THE_LEAPT
                else INF
            )
            lack = min(max(counts[i], 0.0), ceiling) - counts[i]
            if lack and work.next_kind[i] == DISCRETE and leaper.kind[i] <= AVERAGED:
                if repairs == _MOST_REPAIRS:
                    fail(run, UNROUNDED, system.slots[i], counts[i])
                    return
                _repair(run, leaper, i, lack, counts, repairs > _AMONG_THE_LEAPT)
                repairs, is_clean = repairs + 1, False


@kernel
def adopt_partition(run: Run, leaper: Leaper) -> bool:
    """Go over to `next_kind` and `will_leap`. Return whether that may have changed a rate."""
    system, work = leaper.system, leaper.work
    is_rounding = is_changing = False
    for j in range(run.tables.channel_count):
        is_rounding |= leaper.leaps[j] != 0 and not work.will_leap[j]
    for i in range(system.size):
        if work.next_kind[i] != leaper.kind[i]:
            is_changing = True
            is_rounding |= work.next_kind[i] == DISCRETE
    if is_rounding:
        round_off(run, leaper)
        _adopt_counts(run, leaper)
    for i in range(system.size):
        leaper.kind[i] = work.next_kind[i]
    for j in range(run.tables.channel_count):
        leaper.leaps[j] = work.will_leap[j]
    return is_rounding or is_changing


@kernel
def _adopt_counts(run: Run, leaper: Leaper) -> None:
    """An averaged species takes the rounding at once, since it may change a total that is rare."""
    system, work, before, after = leaper.system, leaper.work, leaper.work.point, leaper.work.vector
    find_arrears(run, leaper, before)
    for i in range(system.size):
        leaper.whole[i] = work.counts[i]
    for j in range(run.tables.channel_count):
        leaper.remainder[j] = leaper.remainder[j] if work.will_leap[j] else 0.0
    find_arrears(run, leaper, after)
    for i in range(system.size):
        if work.next_kind[i] == DISCRETE:
            leaper.y[i] = leaper.whole[i]
        elif work.next_kind[i] == SUM:
            leaper.y[i] += after[i]
        else:
            leaper.y[i] += after[i] - before[i]


@kernel
def plan_whole(run: Run, leaper: Leaper) -> None:
    """Make the next partition one in which nothing leaps."""
    for i in range(leaper.system.size):
        leaper.work.next_kind[i] = DISCRETE if leaper.kind[i] <= AVERAGED else leaper.kind[i]
    for j in range(run.tables.channel_count):
        leaper.work.will_leap[j] = 0


@kernel
def show_whole(run: Run, leaper: Leaper) -> None:
    """Put whole counts into the run's state, and leave the ledger as it is."""
    plan_whole(run, leaper)
    round_off(run, leaper)
    for i in range(leaper.system.size):
        is_counted = leaper.kind[i] != LOOSE and leaper.kind[i] != FLOW
        run.x[leaper.system.slots[i]] = leaper.work.counts[i] if is_counted else leaper.y[i]


@kernel
def restart_ledger(run: Run, leaper: Leaper) -> None:
    """From the whole counts in the run's state."""
    for i in range(leaper.system.size):
        leaper.y[i] = leaper.whole[i] = run.x[leaper.system.slots[i]]
        leaper.kind[i] = DISCRETE if leaper.kind[i] <= AVERAGED else leaper.kind[i]
    for j in range(run.tables.channel_count):
        leaper.leaps[j], leaper.remainder[j] = 0, 0.0
