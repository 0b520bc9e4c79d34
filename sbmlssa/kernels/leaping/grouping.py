"""The variables that bend a law, in groups. Each is averaged over, or else followed."""

from ...native.language import INF, exists, hot, kernel
from ..core.run import Run
from .averages import adopt_average, centre_members, measure_law
from .covariance import covariance_of, fluctuates, may_bend
from .curvature import correct_rates
from .fluctuations import AVERAGED_OVER, BY_FIRINGS, BY_LEAPS, MOST_ARGUMENTS
from .harm import are_together, mark
from .rates import put
from .setup import AVERAGED, DISCRETE, PLENTIFUL
from .state import Leaper
from .subsystems import find_distribution

MIXED = 6.0  # lifetimes in a span, for a subsystem to have forgotten its start
CLUSTERED = 10.0  # tolerances: the variance that averaging may take from an exact channel
_BENDING = 3.0  # tolerances: the step in a variable's lifetimes, times the share that it bends
_UNDERRATED = 4.0  # how many times its price following may turn out to cost
_FEEDS = 1.0  # tolerances: the share of a bend that makes its source a member too


@hot
def _is_fit(leaper: Leaper, i: int, steady: float) -> bool:
    """To be in a subsystem. A rare species' own slope may mislead, so its distribution decides."""
    is_mixed = MIXED * leaper.assessment.lifetime[i] <= steady
    return leaper.kind[i] == AVERAGED or (leaper.kind[i] == PLENTIFUL and is_mixed)


@kernel
def _mark_sources(leaper: Leaper, i: int) -> bool:
    """Whatever gives a marked variable much of its variance. Return whether any is new."""
    system, setup, work, is_new = leaper.system, leaper.setup, leaper.work, False
    own, found = work.covariance, leaper.assessment
    whole = found.variance[i] * max(work.relaxation[i], 1.0 / found.lifetime[i])
    for c in range(setup.changer_start[i], setup.changer_start[i + 1]):
        term, by = system.terms[setup.term_of[setup.changers[c]]], work.by[setup.changers[c]]
        for p in range(term.partial_start, term.partial_end if by else 0):
            k = system.partial_variable[p]
            if not fluctuates(leaper, k) or found.followed[k] or are_together(leaper, i, k):
                continue
            share = min(abs(by * work.partials[p] * covariance_of(leaper, i, k)) / whole, 1.0)
            if leaper.kind[k] == AVERAGED and min(own.column[i], own.column[k]) < 0:
                share = 1.0  # for all that is known
            if share * own.bend[i] > _FEEDS * leaper.tuning.tolerance:
                mark(leaper, k, share * own.bend[i], i)
                is_new = True
    return is_new


@kernel
def _fastest_left(leaper: Leaper, steady: float) -> int:
    """Of the marked variables that are not yet dealt with, once their sources are marked; or -1."""
    found, bend, fastest, is_new = leaper.assessment, leaper.work.covariance.bend, -1, True
    while is_new:
        is_new = False
        for i in range(leaper.system.size):
            if bend[i] and not found.subsystem[i] and _is_fit(leaper, i, steady):
                is_new |= _mark_sources(leaper, i)
    for i in range(leaper.system.size):
        is_faster = fastest < 0 or found.lifetime[i] < found.lifetime[fastest]
        fastest = i if bend[i] and not found.subsystem[i] and is_faster else fastest
    return fastest


@hot
def _is_beside(leaper: Leaper, i: int, first: int) -> bool:
    return leaper.work.covariance.bend[i] != 0.0 and are_together(leaper, i, first)


@kernel
def _form_subsystem(run: Run, leaper: Leaper, first: int) -> None:
    """Of this one's group, by rising variance."""
    system, sub, found = leaper.system, leaper.work.subsystem, leaper.assessment
    sub.size = sub.channel_count = 0
    for i in range(system.size):
        if _is_beside(leaper, i, first):
            found.subsystem[i], place, sub.size = first + 1, sub.size, sub.size + 1
            while place > 0 and found.variance[sub.members[place - 1]] > found.variance[i]:
                sub.members[place], place = sub.members[place - 1], place - 1
            sub.members[place] = i
    for j in range(run.tables.channel_count):
        is_inner = False
        for k in range(system.terms[j].change_start, system.terms[j].change_end):
            is_inner |= found.subsystem[system.change_variable[k]] == first + 1
        if is_inner and leaper.leaps[j]:
            sub.channels[sub.channel_count], sub.channel_count = j, sub.channel_count + 1


@kernel
def _reads_members(run: Run, leaper: Leaper, j: int, first: int) -> bool:
    """In a way that may not be linear."""
    system, term, count = leaper.system, leaper.system.terms[j], 0
    for p in range(term.partial_start, term.partial_end):
        count += leaper.assessment.subsystem[system.partial_variable[p]] == first + 1
    return count >= (1 if exists(term.value) else 2) and may_bend(run, leaper, j)


@kernel
def _swap_kinds(leaper: Leaper) -> None:
    sub = leaper.work.subsystem
    for m in range(sub.size):
        sub.kinds[m], leaper.kind[sub.members[m]] = leaper.kind[sub.members[m]], sub.kinds[m]


@kernel
def _average(
    run: Run, leaper: Leaper, first: int, slowest: int, span: float, most_cost: float
) -> int:
    """Over this one's group. Return a variable that stands in the way, or -1."""
    system, work, found = leaper.system, leaper.work, leaper.assessment
    _form_subsystem(run, leaper, first)
    for m in range(work.subsystem.size):
        work.subsystem.kinds[m] = DISCRETE
    _swap_kinds(leaper)
    correct_rates(leaper, 0.25 * found.horizon)
    is_found = find_distribution(run, leaper, found.horizon, most_cost)
    _swap_kinds(leaper)
    culprit = -1 if is_found else slowest
    if is_found:
        centre_members(leaper)
    for m in range(work.subsystem.size):
        culprit = slowest if MIXED * found.lifetime[work.subsystem.members[m]] > span else culprit
    for j in range(system.term_count):
        if culprit < 0 and _reads_members(run, leaper, j, first):
            _swap_kinds(leaper)
            mean, culprit = measure_law(run, leaper, j)
            _swap_kinds(leaper)
            put(leaper, found.anchor, run.x)
            adopt_average(run, leaper, j, mean)
            is_exact = j < run.tables.channel_count and not leaper.leaps[j]
            if is_exact and found.excess[j] > CLUSTERED * leaper.tuning.tolerance:
                culprit = slowest
    put(leaper, found.anchor, run.x)
    return culprit


@kernel
def _price_of_following(leaper: Leaper, i: int) -> tuple[float, float, int]:
    """(the cost in a unit of time, the step, the way)."""
    tuning, share = leaper.tuning, leaper.work.covariance.bend[i]
    step = min(_BENDING * tuning.tolerance / share, 0.5) * leaper.assessment.lifetime[i]
    firing, leaping = leaper.work.turnover[i] * tuning.firing_cost, tuning.leap_cost / step
    is_capped = leaper.assessment.ceiling[i] < INF  # so what is left below that is rare
    if leaper.kind[i] == AVERAGED or (
        leaper.kind[i] == PLENTIFUL and (firing < leaping or is_capped)
    ):
        return 2.0 * firing, step, BY_FIRINGS
    return leaping, step, BY_LEAPS


@kernel
def _follow(leaper: Leaper, i: int) -> None:
    found = leaper.assessment
    _, step, found.followed[i] = _price_of_following(leaper, i)
    leaper.work.covariance.bend[i] = 0.0
    if found.followed[i] == BY_LEAPS:
        found.longest_step = min(found.longest_step, step)
        found.longest_span = min(found.longest_span, 0.25 * found.lifetime[i])


@kernel
def _drop_averages(leaper: Leaper) -> None:
    found = leaper.assessment
    for i in range(leaper.system.size):
        found.subsystem[i] = 0
    for j in range(leaper.system.term_count):
        if found.cause[j] == AVERAGED_OVER:
            found.bias[j], found.cause[j], found.excess[j] = 0.0, 0, 0.0


@kernel
def average_or_follow(run: Run, leaper: Leaper, span: float, steady: float) -> None:
    """The fastest group first, since slower ones see its averages. One that cannot be averaged
    over, or only at a greater cost, gives up its slowest member to be followed."""
    found = leaper.assessment
    while True:
        first = slowest = _fastest_left(leaper, steady)
        if first < 0 or found.longest_span < 0.5 * span:
            return
        count, cost, is_fit = 0, 0.0, True
        for i in range(leaper.system.size):
            if _is_beside(leaper, i, first):
                slowest = i if found.lifetime[i] > found.lifetime[slowest] else slowest
                count, cost = count + 1, max(cost, _price_of_following(leaper, i)[0])
                is_fit &= _is_fit(leaper, i, steady)
        if not is_fit or count > MOST_ARGUMENTS:
            _follow(leaper, slowest)
            continue
        # An average may cost what following would, while it holds; or what that has cost so far.
        worth = cost * min(steady, 4.0 * found.calm)
        worth = max(worth, min(found.spent, _UNDERRATED * cost * steady))
        culprit = _average(run, leaper, first, slowest, steady, worth)
        if culprit == slowest:
            _follow(leaper, slowest)
        elif culprit >= 0:
            mark(leaper, culprit, leaper.work.covariance.bend[first], first)
        if culprit >= 0:
            _drop_averages(leaper)
