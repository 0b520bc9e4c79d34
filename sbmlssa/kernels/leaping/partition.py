"""Which species are plentiful, averaged or discrete, and so which channels leap.

A whole state hides what is fast: a gene that is off has no rate of turning off. So a survey takes
one implicit step with every channel continuous, and sees what would flow through each species.
"""

import math

from ...analysis.process.process import HAS_SEQUEL, Flag
from ...native.language import exists, kernel
from ..core.run import Run
from ..solver.linear import solve
from ..solver.matrix import assemble, factor, substitute_transposed
from ..solver.terms import add_changes
from .fluctuations import BY_FIRINGS
from .grouping import CLUSTERED
from .rates import response
from .setup import AVERAGED, DISCRETE, PLENTIFUL
from .state import Leaper

_NEVER_LEAPT = HAS_SEQUEL | int(Flag.FORBIDDEN)
_HYSTERESIS = 0.6  # what has qualified stays so, down to this share of the threshold
_LASTING = 0.1  # the most that one firing may leave of a rare species, relative to its amount
_SHORTER, _SURVEYS = 8.0, 5  # a survey that runs a species out is repeated over less time


@kernel
def _threshold(level: float, has_qualified: bool) -> float:
    return _HYSTERESIS * level if has_qualified else level


@kernel
def _classify(leaper: Leaper, span: float) -> bool:
    """By count alone. Return whether any rare species is busy enough to call for a survey."""
    work, tuning, is_worth = leaper.work, leaper.tuning, False
    for i in range(leaper.system.size + 1):
        kind = work.next_kind[i] = leaper.kind[i]
        if kind <= AVERAGED:
            is_plentiful = leaper.y[i] >= _threshold(tuning.plenty, kind == PLENTIFUL)
            is_free = leaper.assessment.followed[i] != BY_FIRINGS
            work.next_kind[i] = PLENTIFUL if is_plentiful and is_free else DISCRETE
            is_worth |= (
                is_free and not is_plentiful and work.turnover[i] * span > 0.25 * tuning.busy
            )
    return is_worth


@kernel
def _survey(leaper: Leaper, span: float) -> bool:
    """Find the `mean` state over the span, and the `extents`. False if that fails."""
    system, work = leaper.system, leaper.work
    assemble(system, work.survey, system.change_by, work.partials, 0.5 * span)
    for i in range(system.size):
        work.vector[i] = 0.0
        work.scale[i] = 1.0 + math.sqrt(abs(leaper.y[i]))
    for j in range(system.term_count):
        add_changes(
            system, system.terms[j], system.change_by, 0.5 * span * work.rates[j], work.vector
        )
    if not factor(system, work.survey) or not solve(
        system, work.survey, work.vector, work.scale, 1e-4
    ):
        return False
    for i in range(system.size):
        work.mean[i] = leaper.y[i] + work.vector[i]
        if leaper.kind[i] <= AVERAGED and work.mean[i] < min(leaper.y[i], 0.0) - 0.5:
            return False
    for j in range(system.term_count):
        work.extents[j] = span * (work.rates[j] + response(leaper, system.terms[j], work.vector))
        if leaper.leaps[j]:  # then its present rate is a mean already
            work.extents[j] = max(work.extents[j], 0.5 * span * work.rates[j])
    return True


@kernel
def _take_secants(run: Run, leaper: Leaper) -> bool:
    """A saturated law has no slope, yet stops without its rare reactant. Return whether any is."""
    system, work, has_any = leaper.system, leaper.work, False
    for j in range(run.tables.channel_count):
        term = system.terms[j]
        for p in range(term.partial_start, term.partial_end if exists(term.value) else 0):
            i = system.partial_variable[p]
            for k in range(term.change_start, term.change_end):
                is_used = system.change_variable[k] == i and system.change_by[k] < 0.0
                if is_used and 0.0 < leaper.y[i] < leaper.tuning.plenty:
                    secant = work.rates[j] / leaper.y[i]
                    has_any |= secant > 1.01 * work.partials[p]
                    work.partials[p] = max(work.partials[p], secant)
    return has_any


@kernel
def _drop_idle(run: Run, leaper: Leaper) -> bool:
    """Make discrete each averaged species that too few leaping firings renew. Any?"""
    system, work, dropped = leaper.system, leaper.work, False
    for i in range(system.size):
        work.inflow[i] = work.outflow[i] = 0.0
    for j in range(run.tables.channel_count):
        term = system.terms[j]
        for k in range(term.change_start, term.change_end if work.will_leap[j] else 0):
            flow = system.change_by[k] * work.extents[j]
            work.inflow[system.change_variable[k]] += max(flow, 0.0)
            work.outflow[system.change_variable[k]] += max(-flow, 0.0)
    for i in range(system.size):
        enough = _threshold(leaper.tuning.busy, leaper.kind[i] != DISCRETE)
        is_busy = min(work.inflow[i], work.outflow[i]) >= enough
        if work.next_kind[i] == AVERAGED and not is_busy:
            work.next_kind[i], dropped = DISCRETE, True
    return dropped


@kernel
def _drop_catalysts(run: Run, leaper: Leaper) -> bool:
    """Make discrete each averaged species whose visits would bunch an exact channel's firings."""
    system, work, dropped = leaper.system, leaper.work, False
    for j in range(run.tables.channel_count):
        term = system.terms[j]
        for p in range(term.partial_start, term.partial_end if not work.will_leap[j] else 0):
            i = system.partial_variable[p]
            is_catalyst = work.next_kind[i] == AVERAGED
            for k in range(term.change_start, term.change_end if is_catalyst else 0):
                is_catalyst &= system.change_variable[k] != i
            most = CLUSTERED * leaper.tuning.tolerance * work.inflow[i]
            if is_catalyst and _threshold(2.0, leaper.kind[i] != DISCRETE) * work.extents[j] > most:
                work.next_kind[i], dropped = DISCRETE, True
    return dropped


@kernel
def _choose_channels(run: Run, leaper: Leaper, is_surveyed: bool) -> float:
    """After a survey, `lasting` says how much of a rare species a molecule of each would leave.

    A promoter's states are fast, but their total is not. What changes that must stay exact.
    Returns the relative variance that the others give such totals, over the span.
    """
    system, work, variance = leaper.system, leaper.work, 0.0
    for j in range(run.tables.channel_count):
        term, may_leap = system.terms[j], not run.tables.channels[j].flags & _NEVER_LEAPT
        net = most = 0.0
        for k in range(term.change_start, term.change_end):
            i = system.change_variable[k]
            may_leap &= work.next_kind[i] != DISCRETE
            net += system.change_by[k] * work.lasting[i]
            if is_surveyed and work.next_kind[i] == AVERAGED:
                most = max(most, abs(system.change_by[k] * work.lasting[i]))
        if most > 0.0:
            firings = abs(work.extents[j])
            is_fast = firings >= _threshold(leaper.tuning.busy, leaper.leaps[j] != 0)
            lasting = abs(net) if is_fast else most
            may_leap &= lasting <= _threshold(_LASTING / _HYSTERESIS, not leaper.leaps[j])
            variance += net * net * firings if may_leap else 0.0
        work.will_leap[j] = may_leap
    return variance


@kernel
def _find_averaged(run: Run, leaper: Leaper) -> float:
    system, work = leaper.system, leaper.work
    for i in range(system.size):
        is_free = leaper.setup.may_average[i] and leaper.assessment.followed[i] != BY_FIRINGS
        if work.next_kind[i] == DISCRETE and is_free:
            work.next_kind[i] = AVERAGED
    for j in range(run.tables.channel_count):
        work.will_leap[j] = 1
    _drop_idle(run, leaper)
    for i in range(system.size):
        work.lasting[i] = 1.0 / max(work.mean[i], 1.0) if work.next_kind[i] == AVERAGED else 0.0
    for _ in range(2):
        substitute_transposed(system, work.survey, work.lasting, 1)
    variance = _choose_channels(run, leaper, True)
    while _drop_idle(run, leaper) or _drop_catalysts(run, leaper):
        variance = _choose_channels(run, leaper, True)
    return variance


@kernel
def partition(run: Run, leaper: Leaper, span: float) -> tuple[float, float, float]:
    """Fill `next_kind`, `will_leap` and the `extents`, for this span or a shorter one.

    Returns (the total rate, that span, the longest step whose noise wipes out no rare total).
    """
    work, total_rate, is_surveyed = leaper.work, 0.0, False
    for i in range(leaper.system.size):
        work.lasting[i] = 0.0
    work.has_secants = False
    for _ in range(_SURVEYS):
        if not _classify(leaper, span):
            break
        is_surveyed = _survey(leaper, span)
        if not is_surveyed and not work.has_secants and _take_secants(run, leaper):
            work.has_secants, is_surveyed = True, _survey(leaper, span)
        if is_surveyed:
            break
        span /= _SHORTER
    work.is_surveyed = is_surveyed
    for j in range(run.tables.channel_count):
        work.extents[j] = work.extents[j] if is_surveyed else span * work.rates[j]
        total_rate += abs(work.extents[j]) / span
    variance = _find_averaged(run, leaper) if is_surveyed else _choose_channels(run, leaper, False)
    return total_rate, span, span * leaper.tuning.tame / variance
