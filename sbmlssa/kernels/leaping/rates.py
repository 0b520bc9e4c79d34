"""Rates where counts need not be whole.

A mean below one molecule stands for a species that is there for that share of the time. So a law
is interpolated between no molecule and one, which is exact for a species that is seldom doubled.
"""

from ...analysis.process.layout import TIME
from ...native.language import INF, cold, exists, hot, kernel
from ...native.pointers import Floats
from ..core.curves import before
from ..core.rates import lacks_reactant
from ..core.run import Run
from ..solver.system import Term
from ..solver.terms import law_at, law_gradient, place
from .fluctuations import AVERAGED_OVER
from .setup import AVERAGED, DISCRETE, LOOSE, PLENTIFUL
from .state import Leaper

_MOST_MODIFIERS = 3  # that are interpolated in one law; each doubles the work
_NUDGE = 2.0**-26


@hot
def put(leaper: Leaper, y: Floats, x: Floats) -> None:
    """Time stays before the stop, at which a rate may jump."""
    place(leaper.system, y, x)
    x[TIME] = min(x[TIME], before(leaper.stop))


@hot
def _pairs_with(leaper: Leaper, term: Term, x: Floats) -> float:
    """The second factor of mass action. A Poisson count has as many pairs as its mean squared."""
    if not term.pair or leaper.kind[leaper.system.partial_variable[term.partial_start]] == AVERAGED:
        return x[term.second]
    return max(x[term.second] - 1.0, 0.0)


@hot
def _is_plain(run: Run, leaper: Leaper, j: int, term: Term, x: Floats) -> bool:
    """Whether the law holds as it is written."""
    system, tables = leaper.system, run.tables
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        if x[system.slots[i]] < 1.0 and PLENTIFUL <= leaper.kind[i] <= AVERAGED:
            return False
    if j < tables.channel_count:
        law = tables.laws[tables.channels[j].law]
        for k in range(law.need_start, law.need_end):
            if x[tables.need_slot[k]] < tables.need_count[k]:
                return False
    return True


@hot
def _supply(leaper: Leaper, slot: int, amount: float, needed: float) -> float:
    """The share of the time for which a reactant is there, given an amount below what it takes."""
    kind = leaper.kind[leaper.system.variable_of[slot]]
    if kind > AVERAGED:
        return 1.0 if kind == LOOSE or amount > needed - 1.0 else 0.0
    if needed == 1.0:
        return amount
    return 0.0 if kind == DISCRETE else amount / needed * abs(amount / needed) ** (needed - 1.0)


@kernel
def _between_corners(
    run: Run, leaper: Leaper, term: Term, x: Floats, first: int, end: int
) -> float:
    """The law, interpolated in the slots from `first` to `end` of `Work.ramped`."""
    slots, values, total = leaper.work.ramped, leaper.work.ramped_values, 0.0
    for corner in range(1 << (end - first)):
        weight = 1.0
        for k in range(first, end):
            x[slots[k]] = float((corner >> (k - first)) & 1)
            weight *= values[k] if x[slots[k]] else 1.0 - values[k]
        total += weight * law_at(run, leaper.system, term, x)
    for k in range(first, end):
        x[slots[k]] = values[k]
    return total if abs(total) < INF else law_at(run, leaper.system, term, x)


@kernel
def _interpolated(run: Run, leaper: Leaper, j: int, term: Term, x: Floats) -> float:
    """Below zero it goes on straight, and so turns negative, which brings the amount back."""
    system, tables = leaper.system, run.tables
    slots, values = leaper.work.ramped, leaper.work.ramped_values
    share, sign, raised = 1.0, 1.0, 0
    if j < tables.channel_count:
        law = tables.laws[tables.channels[j].law]
        for k in range(law.need_start, law.need_end):
            slot, needed = tables.need_slot[k], tables.need_count[k]
            if x[slot] < needed:
                supply = _supply(leaper, slot, x[slot], needed)
                share, sign = share * abs(supply), -1.0 if supply < 0.0 else sign
                if leaper.kind[system.variable_of[slot]] <= AVERAGED:
                    slots[raised], values[raised], x[slot] = slot, x[slot], needed
                    raised += 1
    value, end = 0.0, raised
    if share != 0.0:
        for p in range(term.partial_start, term.partial_end):
            i = system.partial_variable[p]
            is_fraction = x[system.slots[i]] < 1.0 and PLENTIFUL <= leaper.kind[i] <= AVERAGED
            if is_fraction and end - raised < _MOST_MODIFIERS:
                slots[end], values[end] = system.slots[i], x[system.slots[i]]
                end += 1
        value = sign * share * _between_corners(run, leaper, term, x, raised, end)
    for k in range(raised):
        x[slots[k]] = values[k]
    return value


@kernel
def _by_law(run: Run, leaper: Leaper, j: int, term: Term, x: Floats) -> float:
    if _is_plain(run, leaper, j, term, x):
        value = law_at(run, leaper.system, term, x)
    else:
        value = _interpolated(run, leaper, j, term, x)
    if not abs(value) < INF and j < run.tables.channel_count and lacks_reactant(run, j, x):
        return 0.0
    return value


@hot
def law_rate(run: Run, leaper: Leaper, j: int, x: Floats) -> float:
    """Of term j, in this state, as if nothing fluctuated around it."""
    term = leaper.system.terms[j]
    if exists(term.value):
        return _by_law(run, leaper, j, term, x)
    first, second = x[term.first], _pairs_with(leaper, term, x)
    return x[term.rate] * (-first if first < 0.0 and second < 0.0 else first) * second


@hot
def _corrected(leaper: Leaper, j: int, value: float, correction: float) -> float:
    return value + correction * (1.0 if leaper.assessment.is_added[j] else value)


@cold
def _averaged(run: Run, leaper: Leaper, j: int, x: Floats) -> float:
    """See `averages`."""
    system, found, term, held = (
        leaper.system,
        leaper.assessment,
        leaper.system.terms[j],
        leaper.work.held,
    )
    correction = leaper.work.correction[j]
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        held[p] = x[system.slots[i]]
        correction += found.slope[p] * (held[p] - found.anchor[i])
    for p in range(term.partial_start, term.partial_end):
        if found.pinned[p] >= 0.0:
            x[system.slots[system.partial_variable[p]]] = found.pinned[p]
    value = law_rate(run, leaper, j, x)
    for p in range(term.partial_start, term.partial_end):
        x[system.slots[system.partial_variable[p]]] = held[p]
    return _corrected(leaper, j, value, correction)


@hot
def rate(run: Run, leaper: Leaper, j: int, x: Floats) -> float:
    """Of term j, on average over the fluctuations around this state that a leap steps over."""
    if leaper.assessment.cause[j] == AVERAGED_OVER:
        return _averaged(run, leaper, j, x)
    return _corrected(leaper, j, law_rate(run, leaper, j, x), leaper.work.correction[j])


@kernel
def find_rates(run: Run, leaper: Leaper, y: Floats, rates: Floats) -> None:
    put(leaper, y, run.x)
    for j in range(leaper.system.term_count):
        rates[j] = rate(run, leaper, j, run.x)


@cold
def _by_differences(run: Run, leaper: Leaper, j: int, term: Term) -> float:
    """While a reactant is missing, nothing else can move the rate."""
    system, x, partials = leaper.system, run.x, leaper.work.partials
    value = rate(run, leaper, j, x)
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        slot, partials[p] = system.slots[i], 0.0
        was = x[slot]
        if p > term.partial_start and i == system.partial_variable[p - 1]:
            continue  # a pair of one species
        if value != 0.0 or abs(was) < 1.0:
            x[slot] = was + _NUDGE * (abs(was) + (1.0 if leaper.kind[i] <= AVERAGED else _NUDGE))
            partial = (rate(run, leaper, j, x) - value) / (x[slot] - was)
            partials[p] = partial if abs(partial) < INF else 0.0
            x[slot] = was
    return value


@kernel
def linearise(run: Run, leaper: Leaper, y: Floats) -> int:
    """Find the rates at `y`, and their derivatives. Return a term that is not finite, or -1."""
    system, work, x = leaper.system, leaper.work, run.x
    put(leaper, y, x)
    for i in range(system.size):
        work.relaxation[i] = work.turnover[i] = 0.0
        work.scale[i] = 1e-5 * abs(y[i]) + 1e-30
    for j in range(system.term_count):
        term = system.terms[j]
        if leaper.assessment.cause[j] == AVERAGED_OVER:
            value = _by_differences(run, leaper, j, term)
        elif not exists(term.value):
            first, second = x[term.first], _pairs_with(leaper, term, x)
            constant = x[term.rate] * (1.0 + work.correction[j])
            constant = -constant if first < 0.0 and second < 0.0 else constant
            value = constant * first * second
            work.partials[term.partial_start] = constant * second
            work.partials[term.partial_start + 1] = constant * first
        elif _is_plain(run, leaper, j, term, x):
            for p in range(term.partial_start, term.partial_end):
                work.partials[p] = 0.0  # a reactant that the law does not read gets no other
            value = law_gradient(run, system, term, x, work.partials, work.scale)
            value = value if abs(value) < INF else _by_law(run, leaper, j, term, x)
            value = _corrected(leaper, j, value, work.correction[j])
            for p in range(term.partial_start, term.partial_end):
                work.partials[p] *= 1.0 + work.correction[j] * (not leaper.assessment.is_added[j])
        else:
            value = _by_differences(run, leaper, j, term)
        if not abs(value) < INF:
            return j
        work.rates[j] = value
        for k in range(term.change_start, term.change_end if j < run.tables.channel_count else 0):
            work.turnover[system.change_variable[k]] += system.change_by[k] ** 2 * abs(value)
    for k in range(leaper.setup.own_link_count):
        link = leaper.setup.own_links[k]
        work.relaxation[link.place] -= system.change_by[link.change] * work.partials[link.partial]
    return -1


@hot
def response(leaper: Leaper, term: Term, moves: Floats) -> float:
    """By how much a term's rate changes, to first order, if the variables move so."""
    total = 0.0
    for p in range(term.partial_start, term.partial_end):
        total += leaper.work.partials[p] * moves[leaper.system.partial_variable[p]]
    return total


@hot
def own_variance(leaper: Leaper, i: int, step: float) -> float:
    """What a leap's noise would add to a variable, if that were alone."""
    damping = 1.0 + 0.5 * step * max(leaper.work.relaxation[i], 0.0)
    return leaper.work.turnover[i] * step / (damping * damping)
