"""Now and then, a run works out which fluctuations its leaps may step over, and at what price.

| A variable's fluctuations | What is done |
| --- | --- |
| Bend a law a little | Two moments correct its rate |
| Bend it much, and are fast | The law is averaged over their distribution |
| Bend it much otherwise, or can escape | They are followed, by short leaps or exact firings |
"""

import math

from ...native.language import INF, cold, hot, kernel
from ..core.run import Run
from .covariance import (
    advance_covariance,
    choose_columns,
    find_variances,
    fluctuates,
    has_travelled,
    keep_growth,
    may_bend,
    start_covariance,
)
from .curvature import correct_rates, find_biases
from .escapes import look_for_escapes
from .fluctuations import AVERAGED_OVER, BY_FIRINGS
from .grouping import MIXED, average_or_follow
from .leeway import LEEWAY
from .modes import find_modes, longest_memory, step_at_age
from .rates import law_rate, linearise
from .setup import AVERAGED, DISCRETE, PLENTIFUL
from .state import Leaper

_AHEAD = 8.0  # steps: the horizon
_BEYOND = 32.0  # horizons, or spans: how far escapes are looked for
_MOST_STEPS = 80  # of the covariance
_PATIENCE = 16.0  # times the cost of deciding to follow: what is spent on that, before another look
_REST = 4.0  # times its cost
_NOISY = 3.0  # tolerances: the relative deviation from which ringing is always followed


@kernel
def _follow_nothing(leaper: Leaper) -> None:
    found = leaper.assessment
    found.longest_step = found.longest_span = found.room = INF
    found.owed, found.is_void = 0.0, True
    for i in range(leaper.system.size):
        found.followed[i] = 0


@kernel
def forget(run: Run, leaper: Leaper) -> None:
    """For a run that begins to leap."""
    found = leaper.assessment
    _follow_nothing(leaper)
    found.made_at, found.calm, found.spent = run.t, 0.0, 0.0
    for i in range(leaper.system.size):
        found.subsystem[i], found.variance[i], found.ceiling[i] = 0, 0.0, INF
    for j in range(leaper.system.term_count):
        found.bias[j] = found.excess[j] = 0.0
        found.cause[j] = found.is_added[j] = 0
    correct_rates(leaper, 0.0)


@kernel
def reconsider(leaper: Leaper, room: float) -> None:
    """What is followed, if another look is paid for, or there is far more room for a span."""
    found = leaper.assessment
    if found.room < INF and (found.owed < 0.0 or room > 4.0 * found.room):
        _follow_nothing(leaper)


@hot
def _mean_of(leaper: Leaper, i: int) -> float:
    """As far as it is known. The state itself may hold a rare species' whole count."""
    is_surveyed = leaper.kind[i] == AVERAGED or leaper.assessment.subsystem[i] != 0
    return leaper.work.mean[i] if is_surveyed and leaper.work.is_surveyed else leaper.y[i]


@kernel
def is_due(run: Run, leaper: Leaper, span: float, step: float) -> bool:
    """For a partition that is adopted."""
    found = leaper.assessment
    is_stale = found.is_void or run.counters.pending != found.executions
    is_stale |= max(min(step, found.longest_step), span) > found.horizon
    if run.t - found.made_at > max(3.0 * found.calm, found.horizon):
        is_stale, leaper.modes_due = True, 0  # it may have settled elsewhere, little by little
    for i in range(leaper.system.size):
        if found.subsystem[i]:
            is_stale |= leaper.kind[i] == DISCRETE or MIXED * found.lifetime[i] > 2.0 * span
        if found.was_leapt[i] != fluctuates(leaper, i):
            is_stale |= not found.was_leapt[i]
        else:
            distance = abs(_mean_of(leaper, i) - found.anchor[i]) - 3.0 * leaper.spread[i]
            least = min(abs(_mean_of(leaper, i)), abs(found.anchor[i]))
            # A bias goes with 1/count.
            is_urgent = found.stake[i] * distance > leaper.tuning.tolerance * least
            is_stale |= distance > found.leeway[i] and (is_urgent or found.rest <= 0.0)
    return is_stale


@kernel
def _find_covariance(run: Run, leaper: Leaper, horizon: float) -> float:
    """Within the horizon; escapes are looked for beyond it. Return how far it got."""
    work, fastest, age, t_end = leaper.work, 0.0, 0.0, run.job.t_end
    end = min(_BEYOND * max(horizon, t_end / leaper.tuning.spans), t_end, 2.0 / leaper.growth)
    for i in range(leaper.system.size):
        fastest = max(fastest, work.relaxation[i] if fluctuates(leaper, i) else 0.0)
        work.vector[i] = 0.0
    first = 0.25 * min(1.0 / fastest, horizon)
    start_covariance(leaper)
    for left in range(_MOST_STEPS if work.covariance.count else 0, 0, -1):
        step = step_at_age(leaper, age, max(3.0 * age, first))
        if not age < end or not advance_covariance(run, leaper, step):
            break
        if age < 0.5 * horizon:
            keep_growth(leaper, max(0.5 * step, 1.5 * age))
        age += step
        end = age if has_travelled(leaper) else end
        look_for_escapes(run, leaper, age, left == 1 or not age < end)
        work.cost += leaper.tuning.leap_cost * (0.2 + 0.015 * work.covariance.count)
    age = min(age, horizon) if age else horizon
    find_variances(leaper, age)
    return age


@kernel
def _is_noisy(leaper: Leaper, age: float) -> bool:
    """Ringing may go on gaining variance, after the age up to which that was found."""
    found, more = leaper.assessment, max(longest_memory(leaper) / age, 1.0)
    for i in range(leaper.system.size):
        noisy = (_NOISY * leaper.tuning.tolerance * found.anchor[i]) ** 2
        if leaper.work.covariance.is_suspect[i] and more * found.variance[i] > noisy:
            return True
    return False


@kernel
def _drop_anchor(run: Run, leaper: Leaper) -> None:
    """Linearise there. Laws may narrow the leeways later."""
    system, found, own = leaper.system, leaper.assessment, leaper.work.covariance
    for i in range(system.size):
        leaper.work.point[i] = _mean_of(leaper, i)
    if linearise(run, leaper, leaper.work.point) >= 0:
        linearise(run, leaper, leaper.y)
    for i in range(system.size):
        mean = found.anchor[i] = run.x[system.slots[i]]
        found.was_leapt[i], found.leeway[i] = fluctuates(leaper, i), INF
        found.stake[i] = INF if leaper.kind[i] == DISCRETE else 0.0
        found.ceiling[i] = found.ceiling[i] if found.subsystem[i] else INF
        if leaper.kind[i] <= AVERAGED and (own.column[i] >= 0 or own.is_suspect[i]):
            noise = 2.0 * math.sqrt(abs(mean)) if leaper.kind[i] == PLENTIFUL else 0.05
            found.leeway[i] = LEEWAY * abs(mean) + noise


@kernel
def _counts(leaper: Leaper) -> tuple[int, int]:
    """Of the variables (that exact firings follow, that are in a subsystem)."""
    found, exact, members = leaper.assessment, 0, 0
    for i in range(leaper.system.size):
        exact += found.followed[i] == BY_FIRINGS
        members += found.subsystem[i] != 0
    return exact, members


@kernel
def _find_stakes(leaper: Leaper) -> None:
    found = leaper.assessment
    for j in range(leaper.system.term_count):
        term, unit = leaper.system.terms[j], abs(leaper.work.rates[j]) if found.is_added[j] else 1.0
        share = INF if found.cause[j] == AVERAGED_OVER else abs(found.bias[j]) / (unit + 1e-300)
        for p in range(term.partial_start, term.partial_end):
            i = leaper.system.partial_variable[p]
            found.stake[i] = max(found.stake[i], share)


@kernel
def _assess(run: Run, leaper: Leaper, span: float) -> bool:
    system, work, found = leaper.system, leaper.work, leaper.assessment
    exact, members = _counts(leaper)
    correct_rates(leaper, found.horizon)
    choose_columns(run, leaper)
    _drop_anchor(run, leaper)
    if run.counters.leaps >= leaper.modes_due:
        find_modes(run, leaper)
    for j in range(system.term_count):
        work.middle_rates[j] = law_rate(run, leaper, j, run.x) if may_bend(run, leaper, j) else 0.0
    found.steady = _find_covariance(run, leaper, found.horizon)
    found.is_noisy = _is_noisy(leaper, found.steady)
    work.cost += leaper.tuning.leap_cost * (3.0 if work.covariance.count else 0.5)
    if found.longest_span >= 0.5 * span:
        find_biases(run, leaper)
        average_or_follow(run, leaper, span, min(span, found.steady))
    exact_now, members_now = _counts(leaper)
    found.is_void = members_now > members  # the covariance did not know the averages' slopes
    return exact_now == exact and found.longest_span >= 0.5 * span


@cold
def assess(run: Run, leaper: Leaper, room: float, span: float, step: float) -> bool:
    """The partition that is adopted. False if more must be exact, so that it must be made anew."""
    found, spent = leaper.assessment, leaper.work.cost
    found.horizon = max(min(_AHEAD * step, 2.0 * found.longest_step, run.job.t_end), 2.0 * span)
    found.calm = max(run.t - found.made_at, 0.8 * found.calm, min(step, span))
    found.made_at, found.executions = run.t, run.counters.pending
    is_settled = _assess(run, leaper, span)
    if found.longest_span < INF or _counts(leaper)[0]:
        found.owed += _PATIENCE * (leaper.work.cost - spent) * (found.room == INF or not is_settled)
        found.room = min(found.room, room)
    found.rest = _REST * (leaper.work.cost - spent)
    _find_stakes(leaper)
    return is_settled
