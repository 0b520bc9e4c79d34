"""The covariance of the fluctuations that a leap would step over, by the linear noise equations.

Each tracked variable's response to a molecule of any other is taken back in time by the
trapezoidal rule, in steps that grow fourfold. That is the ADI iteration for Lyapunov's equation
(Wachspress, 1988), so stiffness costs a step for each factor of four, and no accuracy.
"""

import math

from ...analysis.process.process import Flag
from ...native.language import exists, hot, kernel, offset
from ...native.pointers import Floats
from ..core.run import Run
from ..solver.matrix import add_multiple, assemble, factor, substitute_transposed
from ..solver.terms import add_changes
from .setup import DISCRETE, LOOSE, PLENTIFUL
from .state import Leaper

_FORBIDDEN = int(Flag.FORBIDDEN)
_FAR = 0.5  # of a count
_PER_AGE = 4.8  # a mode's lifetime, over the geometric mean of the ages at which it gains variance


@hot
def fluctuates(leaper: Leaper, i: int) -> bool:
    """Within a leap."""
    return i < leaper.system.size and leaper.kind[i] != DISCRETE and i != leaper.setup.time


@hot
def may_bend(run: Run, leaper: Leaper, j: int) -> bool:
    """Whether term j may be anything but linear in what fluctuates."""
    term, count = leaper.system.terms[j], 0
    for p in range(term.partial_start, term.partial_end):
        count += fluctuates(leaper, leaper.system.partial_variable[p])
    if j < run.tables.channel_count and run.tables.channels[j].flags & _FORBIDDEN:
        return False
    return count >= (1 if exists(term.value) else 2)


@hot
def variance_rate(run: Run, leaper: Leaper, j: int, rate: float) -> float:
    """Of a term's extent, as a leap draws it."""
    if j >= run.tables.channel_count:
        return leaper.assessment.excess[j]
    return max(rate, 0.0) * (1.0 + leaper.assessment.excess[j]) if leaper.leaps[j] else 0.0


@hot
def noisy_change(leaper: Leaper, k: int) -> float:
    """An entry of `change_by`, as noise makes it. A loose species takes none."""
    return leaper.system.change_by[k] * (leaper.kind[leaper.system.change_variable[k]] != LOOSE)


@kernel
def _track(leaper: Leaper, i: int) -> None:
    own = leaper.work.covariance
    if fluctuates(leaper, i) and own.column[i] < 0 and own.count < own.capacity:
        own.column[i], own.variables[own.count] = own.count, i
        own.count += 1


@kernel
def _may_breed(leaper: Leaper, j: int, i: int) -> bool:
    """Whether term j makes more out of variable i, which itself comes out of others. Such a
    population can die out, however linear its laws."""
    system, setup, by, gained = leaper.system, leaper.setup, leaper.work.by, 0.0
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        gained += by[k]
    for c in range(setup.changer_start[i], setup.changer_start[i + 1] if gained > 0.0 else 0):
        term = system.terms[setup.term_of[setup.changers[c]]]
        for p in range(term.partial_start, term.partial_end if by[setup.changers[c]] > 0.0 else 0):
            if fluctuates(leaper, system.partial_variable[p]):
                return True
    return False


@kernel
def _find_suspects(run: Run, leaper: Leaper) -> None:
    """Mark them 2 if they have the first call on a column, which mass action has not."""
    system, own = leaper.system, leaper.work.covariance
    for i in range(system.size):
        own.column[i] = -1
        own.is_suspect[i] = 2 if leaper.setup.is_watched[i] and fluctuates(leaper, i) else 0
    for j in range(system.term_count):
        term = system.terms[j]
        rank = 2 if exists(term.value) or term.first == term.second else 1
        bends = may_bend(run, leaper, j)
        for p in range(term.partial_start, term.partial_end):
            i = system.partial_variable[p]
            if fluctuates(leaper, i) and (bends or _may_breed(leaper, j, i)):
                own.is_suspect[i] = max(own.is_suspect[i], rank)


@kernel
def choose_columns(run: Run, leaper: Leaper) -> None:
    """The suspects, and all that feeds them, as far as there is room."""
    system, setup, own = leaper.system, leaper.setup, leaper.work.covariance
    _find_suspects(run, leaper)
    own.count = done = 0
    for rank in range(2, 0 if system.is_complete else 1, -1):
        for i in range(system.size - 1, -1, -1):  # hubs are last in the order of elimination
            if own.is_suspect[i] == rank:
                _track(leaper, i)
    while done < own.count:
        i, done = own.variables[done], done + 1
        for c in range(setup.changer_start[i], setup.changer_start[i + 1]):
            term = system.terms[setup.term_of[setup.changers[c]]]
            is_leapt = leaper.work.by[setup.changers[c]] != 0.0
            for p in range(term.partial_start, term.partial_end if is_leapt else 0):
                _track(leaper, system.partial_variable[p])


@kernel
def start_covariance(leaper: Leaper) -> None:
    system, work, own = leaper.system, leaper.work, leaper.work.covariance
    for i in range(system.size):
        own.push[i] = 0.0
    for j in range(system.term_count):
        add_changes(system, system.terms[j], work.by, work.rates[j], own.push)
    for k in range(system.size * own.count):
        own.response[k] = own.gain[k] = 0.0
    for k in range(own.count * own.count):
        own.kept[k] = own.recent[k] = 0.0
    for c in range(own.count):
        own.response[own.variables[c] * own.count + c] = 1.0
        own.travel[c] = own.variance[c] = own.last_growth[c] = 0.0
        own.is_rising[c] = 0
        leaper.assessment.lifetime[own.variables[c]] = 0.0


@kernel
def _stir(run: Run, leaper: Leaper) -> None:
    system, work, own = leaper.system, leaper.work, leaper.work.covariance
    width = own.count
    for k in range(system.size * width):
        own.stirred[k] = 0.0
    for j in range(system.term_count):
        noise, term = variance_rate(run, leaper, j, work.rates[j]), system.terms[j]
        if not noise:
            continue
        for c in range(width):
            own.row[c] = 0.0
        for k in range(term.change_start, term.change_end):
            response = offset(own.midway, system.change_variable[k] * width)
            add_multiple(width, noisy_change(leaper, k), response, own.row)
        for k in range(term.change_start, term.change_end):
            target = offset(own.stirred, system.change_variable[k] * width)
            add_multiple(width, noise * noisy_change(leaper, k), own.row, target)


@kernel
def advance_covariance(run: Run, leaper: Leaper, step: float) -> bool:
    """Find its `growth` in this step. False if the step cannot be taken."""
    system, work, own = leaper.system, leaper.work, leaper.work.covariance
    width = own.count
    assemble(system, own.matrix, work.by, work.partials, 0.5 * step)
    if not factor(system, own.matrix):
        return False
    for k in range(system.size * width):
        own.midway[k] = own.response[k]
    substitute_transposed(system, own.matrix, own.midway, width)
    for k in range(system.size * width):
        own.response[k] = 2.0 * own.midway[k] - own.response[k]
        own.gain[k] += step * own.midway[k]
    _stir(run, leaper)
    for k in range(width * width):
        own.growth[k] = 0.0
    for i in range(system.size):
        add_multiple(width, step * own.push[i], offset(own.midway, i * width), own.travel)
        for c in range(width):
            if own.midway[i * width + c]:
                weight, row = step * own.midway[i * width + c], offset(own.growth, c * width)
                add_multiple(width, weight, offset(own.stirred, i * width), row)
    add_multiple(width * width, 1.0, own.growth, own.recent)
    for c in range(width):
        own.variance[c] += own.growth[c * (width + 1)]
    return True


@kernel
def has_travelled(leaper: Leaper) -> bool:
    """Whether the drift has taken a count so far that the equations no longer hold."""
    own, anchor = leaper.work.covariance, leaper.assessment.anchor
    for c in range(own.count):
        far = _FAR * anchor[own.variables[c]] + 2.0 * math.sqrt(abs(own.variance[c]))
        if leaper.kind[own.variables[c]] == PLENTIFUL and not abs(own.travel[c]) < far:
            return True
    return False


@kernel
def keep_growth(leaper: Leaper, age: float) -> None:
    """Of a step that lies within the horizon."""
    own, logarithm = leaper.work.covariance, math.log(age)
    add_multiple(own.count * own.count, 1.0, own.growth, own.kept)
    for c in range(own.count):
        leaper.assessment.lifetime[own.variables[c]] += logarithm * own.growth[c * (own.count + 1)]


@kernel
def find_variances(leaper: Leaper, horizon: float) -> None:
    """A variable without a column is taken as if it were alone."""
    work, own, found = leaper.work, leaper.work.covariance, leaper.assessment
    for i in range(leaper.system.size):
        c = own.column[i]
        if c >= 0 and own.kept[c * (own.count + 1)] > 0.0:
            found.variance[i] = own.kept[c * (own.count + 1)]
            found.lifetime[i] = _PER_AGE * math.exp(found.lifetime[i] / found.variance[i])
        else:
            found.lifetime[i] = 1.0 / max(work.relaxation[i], 0.5 / horizon)
            is_noisy = c < 0 and own.is_suspect[i] != 0 and leaper.kind[i] != LOOSE
            found.variance[i] = 0.5 * work.turnover[i] * found.lifetime[i] if is_noisy else 0.0


@hot
def covariance_of(leaper: Leaper, i: int, k: int) -> float:
    own = leaper.work.covariance
    if i == k:
        return leaper.assessment.variance[i]
    is_tracked = own.column[i] >= 0 and own.column[k] >= 0
    return own.kept[own.column[i] * own.count + own.column[k]] if is_tracked else 0.0


@hot
def unresolved(leaper: Leaper, i: int, step: float) -> float:
    """The share of a variable's variance that arises within a step, on average over the step."""
    return step / (step + 0.8 * leaper.assessment.lifetime[i])


@kernel
def take_out(block: Floats, size: int, pivot: int) -> None:
    """Gauss and Jordan's step on a covariance matrix: what is left, given the pivot's variable."""
    for row in range(size):
        if row != pivot:
            share = block[row * size + pivot] / block[pivot * (size + 1)]
            add_multiple(size, -share, offset(block, pivot * size), offset(block, row * size))


@hot
def count_ratio(mean: float, variance: float, count: float) -> float:
    """P(count + 1)/P(count), in the binomial, Poisson or negative binomial with these moments."""
    return max(count + (mean - count) * mean / variance, 0.0) / (count + 1.0)
