"""Where a law bends within a species' fluctuations, so that their mean cannot stand in for them.

Such a species is followed in full, by exact firings or short leaps, unless that would pass the
budget. It is then averaged all the same, and the result says so.
"""

import math

from ...native.language import INF, exists, kernel
from ..core.codes import AVERAGED_A_CURVE
from ..core.run import Run
from .rates import rate
from .setup import AVERAGED, PLENTIFUL
from .state import Leaper

_BENT = 3.0  # tolerances: the share by which fluctuations may change a mean rate
_PUSHED = 5.0  # tolerances: the deviations by which they may move the species' own mean
_NOISY = 2.0  # tolerances: the relative deviation below which neither is looked for
_RESOLVED = 0.5  # of the relaxation time


@kernel
def _bend(run: Run, leaper: Leaper, j: int, i: int, centre: float, width: float) -> float:
    """Half of the second derivative of term j by variable i, across this width."""
    term, slot, x = leaper.system.terms[j], leaper.system.slots[i], run.x
    if not exists(term.value):
        return x[term.rate] if term.first == term.second else 0.0
    was, total = x[slot], 0.0
    for side in range(-1, 2):
        x[slot] = centre + side * width
        total += (1.0 if side else -2.0) * rate(run, leaper, j, x)
    x[slot] = was
    return 0.5 * total / (width * width)


@kernel
def _is_affordable(run: Run, leaper: Leaper, leaps: float, total_rate: float) -> bool:
    """`leaps` in each unit of time; or else the exact method, if that costs less."""
    tuning = leaper.tuning
    cost = min(leaps * tuning.leap_cost, total_rate * tuning.exact_cost)
    return cost * run.job.t_end <= tuning.budget


@kernel
def _note(run: Run, leaper: Leaper, j: int) -> None:
    if leaper.is_leaping and j < run.tables.channel_count:
        run.notes[j] |= AVERAGED_A_CURVE


@kernel
def _has_rare_partner(leaper: Leaper, j: int, i: int) -> bool:
    """Two rare reactants may avoid or follow each other, which their means do not tell."""
    system, term = leaper.system, leaper.system.terms[j]
    if exists(term.value):
        return False
    first = system.partial_variable[term.partial_start]
    other = system.partial_variable[term.partial_start + 1] if first == i else first
    return other != i and leaper.work.next_kind[other] == AVERAGED


@kernel
def may_be_averaged(run: Run, leaper: Leaper, i: int, span: float, total_rate: float) -> bool:
    """For a rare species, from the survey's `mean` and `extents` over this span."""
    setup, work = leaper.setup, leaper.work
    mean = max(work.mean[i], 0.0)
    centre = max(math.floor(mean + 0.5), 1.0)
    width, variance = math.floor(math.sqrt(centre)), mean * min(mean, 1.0)
    for r in range(setup.reader_start[i], setup.reader_start[i + 1]):
        j = setup.readers[r]
        usual = abs(work.extents[j]) / span
        if _has_rare_partner(leaper, j, i):
            bias = usual / (1.0 + mean)
        else:
            bias = abs(_bend(run, leaper, j, i, centre, width)) * variance
        if bias <= _BENT * leaper.tuning.tolerance * usual or bias * run.job.t_end <= 1.0:
            continue
        if _is_affordable(run, leaper, 2.0 * work.inflow[i] / span, total_rate):
            return False
        _note(run, leaper, j)
    return True


@kernel
def _bent_reader(run: Run, leaper: Leaper, i: int, deviation: float) -> int:
    """A term in which a plentiful species' fluctuations matter, or -1."""
    setup, system, work, tolerance = (
        leaper.setup,
        leaper.system,
        leaper.work,
        leaper.tuning.tolerance,
    )
    push, pusher, strongest = 0.0, -1, 0.0
    for r in range(setup.reader_start[i], setup.reader_start[i + 1]):
        j, width = setup.readers[r], min(deviation, 0.5 * leaper.y[i])
        bias = _bend(run, leaper, j, i, leaper.y[i], width) * deviation**2
        if abs(bias) > _BENT * tolerance * abs(work.rates[j]) and abs(bias) * run.job.t_end > 1.0:
            return j
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            if system.change_variable[k] == i:
                push += system.change_by[k] * bias
                if abs(bias) > strongest:
                    pusher, strongest = j, abs(bias)
    return pusher if abs(push) > _PUSHED * tolerance * deviation * work.relaxation[i] else -1


@kernel
def resolving_step(run: Run, leaper: Leaper, step: float, total_rate: float) -> float:
    """This step, or a shorter one that keeps the fluctuations of plentiful species alive."""
    work, least = leaper.work, (_NOISY * leaper.tuning.tolerance) ** 2
    for i in range(leaper.system.size):
        if leaper.kind[i] != PLENTIFUL or not _RESOLVED < work.relaxation[i] * step < INF:
            continue
        variance = work.turnover[i] / (2.0 * work.relaxation[i])
        if variance < least * leaper.y[i] ** 2:
            continue
        j = _bent_reader(run, leaper, i, math.sqrt(variance))
        if j >= 0 and _is_affordable(run, leaper, work.relaxation[i] / _RESOLVED, total_rate):
            step = _RESOLVED / work.relaxation[i]
        elif j >= 0:
            _note(run, leaper, j)
    return step
