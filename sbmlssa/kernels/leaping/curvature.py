"""Correcting each curved law by two moments of what it reads.

Where that would do much, the distribution's shape matters too, and the variables are marked for
`grouping`.
"""

from ...native.language import INF, exists, kernel
from ..core.run import Run
from ..solver.terms import add_changes
from .covariance import covariance_of, may_bend, take_out, unresolved
from .fluctuations import AVERAGED_OVER
from .harm import CORRECTABLE, MILD, extent_of, find_shifts, harm_of, mark, mark_correlated, may_add
from .leeway import find_leeway
from .moments import bias_along, gather_arguments, has_backwards, law_at_anchor, law_moved
from .rates import law_rate
from .setup import AVERAGED, DISCRETE
from .state import Leaper

_SURE = 0.25  # the share of its bias that a parabola leaves in doubt
_MISJUDGED = 12.0  # tolerances: the share of a term's noise that its slope may miss
_SLIGHT = 0.05  # tolerances: a bias that nothing can magnify to matter


@kernel
def _correct(run: Run, leaper: Leaper, j: int, bias: float, cause: int) -> None:
    """Of a law that has turned negative, the channel that runs backwards takes the correction."""
    found, work, net = leaper.assessment, leaper.work, law_at_anchor(run, leaper, j)
    is_large = abs(bias) > MILD * leaper.tuning.tolerance * abs(net)
    if work.rates[j] or net < 0.0:
        add_changes(leaper.system, leaper.system.terms[j], work.by, bias, work.covariance.push)
    if j >= run.tables.channel_count or (is_large and may_add(run, leaper, j)):
        found.bias[j], found.cause[j], found.is_added[j] = bias, cause, 1
    elif abs(bias) < CORRECTABLE * abs(net):
        j += net < 0.0 and has_backwards(run, j)
        found.bias[j], found.cause[j] = bias / net, cause


@kernel
def _lift_gates(run: Run, leaper: Leaper, j: int, to: float) -> bool:
    """Give the term's discrete arguments that are absent this count. Return whether it has any."""
    system, has_any = leaper.system, False
    for p in range(system.terms[j].partial_start, system.terms[j].partial_end):
        i = system.partial_variable[p]
        if leaper.kind[i] == DISCRETE and not leaper.assessment.anchor[i]:
            run.x[system.slots[i]], has_any = to, True
    if has_any:
        leaper.work.middle_rates[j] = law_rate(run, leaper, j, run.x)
    return has_any


@kernel
def _assess_law(run: Run, leaper: Leaper, j: int) -> None:
    """One that waits for a discrete molecule is taken as it would be with that."""
    own, tolerance, size = (
        leaper.work.covariance,
        leaper.tuning.tolerance,
        gather_arguments(leaper, j),
    )
    is_waiting = size > 0 and not law_at_anchor(run, leaper, j) and _lift_gates(run, leaper, j, 1.0)
    total, most, worst, cause, marked = 0.0, 0.0, 0.0, -1, -1
    for pivot in range(size):
        i = own.arguments[pivot]
        if not own.block[pivot * (size + 1)] > 1e-6 * leaper.assessment.variance[i]:
            continue
        bias, missed = bias_along(run, leaper, j, size, pivot)
        law_moved(run, leaper, j, size, pivot, 0.0)
        take_out(own.block, size, pivot)
        if not abs(bias) < INF:
            continue
        harm = harm_of(run, leaper, j, bias)
        if missed < 0.0 and (harm < CORRECTABLE or may_add(run, leaper, j)):
            harm *= _SURE
        harm = max(harm, missed * MILD / _MISJUDGED)
        if harm > MILD * tolerance and not is_waiting and not leaper.assessment.followed[i]:
            mark_correlated(leaper, j, i, harm, marked if marked >= 0 else i)
            marked = i
        total, worst = total + bias, max(worst, harm)
        if abs(bias) > most:
            most, cause = abs(bias), i
    if size:
        find_leeway(run, leaper, j, worst > MILD * tolerance)
    if cause >= 0:
        _correct(run, leaper, j, total, cause)
    if is_waiting:
        _lift_gates(run, leaper, j, 0.0)


@kernel
def _assess_mass_action(run: Run, leaper: Leaper, j: int) -> None:
    found, term = leaper.assessment, leaper.system.terms[j]
    i = leaper.system.partial_variable[term.partial_start]
    k = leaper.system.partial_variable[term.partial_start + 1]
    together = covariance_of(leaper, i, k)
    if term.pair and leaper.kind[i] == AVERAGED:  # its rate is that of a Poisson count already
        together -= max(found.anchor[i], 0.0)
    bias, i = run.x[term.rate] * together, i if found.anchor[i] <= found.anchor[k] else k
    harm = harm_of(run, leaper, j, bias)
    if harm > MILD * leaper.tuning.tolerance and not found.followed[i]:
        mark_correlated(leaper, j, i, harm, i)
    _correct(run, leaper, j, bias, i)


@kernel
def _mark_shifted(run: Run, leaper: Leaper) -> None:
    """Small biases may move a count far, as when its removal is saturated."""
    system, own, found = leaper.system, leaper.work.covariance, leaper.assessment
    for i in range(system.size):
        own.shift[i] = own.push[i]
    find_shifts(run, leaper)
    for i in range(system.size):
        is_noisy = found.variance[i] > leaper.tuning.tolerance * found.anchor[i] ** 2
        if own.is_suspect[i] and is_noisy:
            harm = abs(own.shift[i]) / extent_of(leaper, i)
            if harm > MILD * leaper.tuning.tolerance:
                mark(leaper, i, min(harm, found.variance[i] / found.anchor[i] ** 2), i)


@kernel
def find_biases(run: Run, leaper: Leaper) -> None:
    """Of all terms, in place of any averages. `middle_rates` has their laws at the anchor."""
    system, own, found = leaper.system, leaper.work.covariance, leaper.assessment
    own.is_factored, most = False, 0.0
    for i in range(system.size):
        own.bend[i], own.push[i], own.pair[i], found.subsystem[i] = 0.0, 0.0, i, 0
    for j in range(system.term_count):
        found.bias[j] = found.excess[j] = 0.0
        found.cause[j] = found.is_added[j] = 0
    for j in range(system.term_count):
        if not may_bend(run, leaper, j) or (j and has_backwards(run, j - 1)):
            continue
        if exists(system.terms[j].value):
            _assess_law(run, leaper, j)
        else:
            _assess_mass_action(run, leaper, j)
        most = max(most, abs(found.bias[j]))
    if most > _SLIGHT * leaper.tuning.tolerance:
        _mark_shifted(run, leaper)


@kernel
def correct_rates(leaper: Leaper, step: float) -> None:
    """By the share of each bias that a step of about this length leaves to be corrected."""
    found = leaper.assessment
    for j in range(leaper.system.term_count):
        bias, i = found.bias[j], found.cause[j]
        if bias and i != AVERAGED_OVER and leaper.kind[i] != AVERAGED:
            bias *= unresolved(leaper, i, step) if leaper.kind[i] != DISCRETE else 0.0
        leaper.work.correction[j] = bias
