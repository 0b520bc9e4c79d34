"""The mean course of a leap: one step of Rodas3 (Sandu et al., 1997), with discrete species held.

It is settled before any noise is drawn, so trying again with a shorter step biases nothing.
"""

import math

from ...native.language import INF, hot, kernel, offset
from ...native.pointers import Floats
from ..core.run import Run
from ..solver.linear import solve
from ..solver.matrix import assemble, factor
from ..solver.terms import add_changes
from .leeway import LEEWAY
from .rates import find_rates, response
from .setup import AVERAGED, LOOSE, PLENTIFUL, SUM
from .state import Leaper

_OF_THE_NOISE = 10.0  # tolerances: the share of a count's deviation that a leap may be off by
_OF_THE_COUNT = 0.7  # tolerances: ... and of a count that drifts, since such errors add up
_OF_THE_AMOUNT = 0.1  # squared tolerances: ... and of a flow, which may have no noise
_SHORT_STREAK, _LEAST_THRIFT = 30.0, 400.0
_UNFILTERED = 30.0  # how much more error a mode may have that is about to relax
_PASSING = 5.0  # ... and one that relaxes within the span
_CURVED = 5.0  # tolerances: how far an exact channel's mean rate may be from that at the mean state
_OF_COURSE = 4.0  # how much further its course may be from a line, which only moves its firings
SOLVED = 1e-8


@kernel
def mask_changes(run: Run, leaper: Leaper) -> None:
    system = leaper.system
    for j in range(system.term_count):
        flows = j >= run.tables.channel_count or leaper.leaps[j] != 0
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            is_fluid = flows or leaper.kind[system.change_variable[k]] == LOOSE
            leaper.work.by[k] = system.change_by[k] if is_fluid else 0.0


@hot
def _scaled_slopes(leaper: Leaper, rates: Floats, factor: float, slopes: Floats) -> None:
    system = leaper.system
    for i in range(system.size):
        slopes[i] = 0.0
    for j in range(system.term_count):
        add_changes(system, system.terms[j], leaper.work.by, factor * rates[j], slopes)


@kernel
def _set_scale(leaper: Leaper, other: Floats) -> None:
    tolerance, scale = leaper.tuning.tolerance, leaper.work.scale
    # Along a cycle errors add up, while noise adds only in squares.
    largest, thrift = 1.0, 1.0 / math.sqrt(min(1.0 + leaper.streak / _SHORT_STREAK, _LEAST_THRIFT))
    for i in range(leaper.system.size):
        largest = max(largest, leaper.y[i] if leaper.kind[i] == PLENTIFUL else 0.0)
    of_a_flow = min(_OF_THE_AMOUNT * tolerance**2, _OF_THE_NOISE * tolerance / math.sqrt(largest))
    for i in range(leaper.system.size):
        size, noise, share = max(abs(leaper.y[i]), abs(other[i])), leaper.spread[i], of_a_flow
        if leaper.kind[i] <= AVERAGED or leaper.kind[i] == SUM:
            noise, share = noise + math.sqrt(size) + 0.01, 0.0
        noise = _OF_THE_NOISE * noise
        if leaper.kind[i] == PLENTIFUL and abs(other[i] - leaper.y[i]) > 2.0 * leaper.spread[i]:
            noise = thrift * min(noise, _OF_THE_COUNT * size)
        scale[i] = tolerance * noise + share * size + 1e-100


@kernel
def _solved(leaper: Leaper, vector: Floats) -> bool:
    return solve(leaper.system, leaper.work.matrix, vector, leaper.work.scale, SOLVED)


@kernel
def drift(run: Run, leaper: Leaper, step: float) -> bool:
    """Find the state `ahead`, the `mean` state and the `extents`, unless it returns False."""
    system, work, y, half = leaper.system, leaper.work, leaper.y, 0.5 * step
    n, rates_3, rates_4 = system.size, work.level, work.end_rates
    k1, k2 = work.stages, offset(work.stages, n + 1)
    k3, k4 = offset(work.stages, 2 * n + 2), offset(work.stages, 3 * n + 3)
    assemble(system, work.matrix, work.by, work.partials, half)
    if not factor(system, work.matrix):
        return False
    _set_scale(leaper, y)
    _scaled_slopes(leaper, work.rates, half, k1)
    for i in range(n):
        k2[i] = k1[i]
    is_solved = _solved(leaper, k1)
    for i in range(n):
        k2[i] += 2.0 * k1[i]
        work.point[i] = y[i] + 2.0 * k1[i]
    is_solved &= _solved(leaper, k2)
    find_rates(run, leaper, work.point, rates_3)
    _scaled_slopes(leaper, rates_3, half, k3)
    for i in range(n):
        k3[i] += 0.5 * (k1[i] - k2[i])
    is_solved &= _solved(leaper, k3)
    for i in range(n):
        work.point[i] += k3[i]
    find_rates(run, leaper, work.point, rates_4)
    _scaled_slopes(leaper, rates_4, half, k4)
    for i in range(n):
        k4[i] += 0.5 * (k1[i] - k2[i]) - 4.0 / 3.0 * k3[i]
    is_solved &= _solved(leaper, k4)
    total = 0.0
    for i in range(n):
        total += k4[i]
        work.vector[i] = (5.0 * k1[i] - k2[i] - k3[i]) / 6.0 + 0.5 * k4[i]
    if not (is_solved and abs(total) < INF):
        return False
    for i in range(n):
        work.ahead[i] = work.point[i] + k4[i]
        work.mean[i] = y[i] + 2.0 / 3.0 * k1[i] + 0.5 * k3[i] + work.vector[i]
        work.bend[i] = 3.0 * (y[i] + work.ahead[i]) - 6.0 * work.mean[i]
    for j in range(system.term_count):
        mean = (4.0 * work.rates[j] - rates_3[j]) / 6.0 + 0.5 * rates_4[j]
        work.extents[j] = step * (mean + response(leaper, system.terms[j], work.vector))
    return True


@kernel
def drift_error(leaper: Leaper) -> float:
    """Of the last `drift`, over what is allowed. A count must not run out within one leap."""
    work, n, worst = leaper.work, leaper.system.size, 0.0
    found = leaper.assessment
    estimate, filtered = offset(work.stages, 3 * n + 3), work.vector
    _set_scale(leaper, work.ahead)
    lasting = work.point
    for i in range(n):
        filtered[i] = lasting[i] = estimate[i]
    _solved(leaper, filtered)
    if work.is_surveyed:
        solve(leaper.system, work.survey, lasting, work.scale, 1e-3)
    for i in range(n):
        error = min(abs(filtered[i]), max(abs(lasting[i]), abs(filtered[i]) / _PASSING))
        error = max(error, abs(estimate[i]) / _UNFILTERED) / work.scale[i]
        if PLENTIFUL <= leaper.kind[i] <= AVERAGED:
            is_renewed = work.relaxation[i] * leaper.y[i] < 0.75 * work.turnover[i]
            is_passing = leaper.kind[i] == PLENTIFUL and not is_renewed
            least = min(leaper.y[i], 0.0) - 0.05
            if is_passing:
                least = max(least, min(0.3 * leaper.tuning.plenty, 0.5 * leaper.y[i]))
            error = error if work.ahead[i] >= least else max(error, 8.0)
            moved = min(abs(work.ahead[i] - leaper.y[i]), abs(work.ahead[i] - found.anchor[i]))
            if found.variance[i] and found.was_leapt[i]:
                reach = max(found.leeway[i], LEEWAY * leaper.y[i] * (found.stake[i] < INF))
                error = max(error, (moved / (2.0 * reach + 3.0 * leaper.spread[i])) ** 3)
        worst = max(worst, error) if error < INF else INF
    return worst


@kernel
def exact_rate_error(run: Run, leaper: Leaper, step: float) -> float:
    """How far the exact channels' rates are from lines in time, over what is allowed.

    A transient that is over at once does no harm either. It leaves the `middle_rates`.
    """
    work, tolerance, worst = leaper.work, leaper.tuning.tolerance, 0.0
    find_rates(run, leaper, work.mean, work.middle_rates)
    for j in range(run.tables.channel_count):
        if not leaper.leaps[j]:
            mean, end = work.extents[j] / step, work.end_rates[j]
            course = min(abs(mean - 0.5 * (work.rates[j] + end)), abs(mean - end)) / _OF_COURSE
            error = max(course, abs(mean - work.middle_rates[j]))
            error /= tolerance * (_CURVED * abs(mean) + 0.3 / step)
            worst = max(worst, error) if error < INF else INF
    return worst
