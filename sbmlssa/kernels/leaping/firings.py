"""The exact firings within a leap, thinned against bounds on their rates along its mean course.

A firing ends the leap only if it moves a leaping rate materially, or may set off a trigger. Smaller
effects on those rates are added up, for the leap to take in with its noise.
"""

import math

from ...analysis.process.process import UNFINISHED, Flag
from ...native.language import INF, cold, hot, kernel
from ..core.codes import NEGATIVE_RATE, RAN_BACKWARDS
from ..core.random import exponential, uniform
from ..core.rates import fail
from ..core.run import Run
from ..dynamics.triggers import are_unmoved
from ..solver.linear import solve
from ..solver.matrix import substitute_transposed
from ..solver.terms import add_changes
from .rates import put, rate
from .setup import AVERAGED, DISCRETE, LOOSE, PLENTIFUL
from .state import Leaper, Work

_WATCHED, _NEGATIVE = int(Flag.WATCHED), int(Flag.NEGATIVE)
_FORBIDDEN = int(Flag.FORBIDDEN)
_MATERIAL = 5.0  # tolerances: the share by which a rate, or else what it changes, may be moved
_UNSEEN = 10.0  # tolerances: the share of a count's deviation that its readers may lag by
_FLEETING = 5.0  # tolerances: see `Work.lasting`
_MOST_WORK = 30.0  # on the firings of one leap, in leaps


@hot
def _set_line(work: Work, j: int, level: float, end: float) -> float:
    """Keep the mean, and stay above zero. Return the upper bound."""
    work.level[j] = level = max(level, 0.0)
    work.tilt[j] = tilt = min(max(end - level, -level), level)
    return level + abs(tilt)


@hot
def _pick(work: Work, u: float) -> int:
    node, target = 1, u * work.tree[1]
    while node < work.leaves:
        node *= 2
        if target >= work.tree[node]:
            target -= work.tree[node]
            node += 1
    return node - work.leaves


@kernel
def _start(run: Run, leaper: Leaper, step: float) -> None:
    """The run's state is the leap's mean, as `exact_rate_error` left it."""
    work, tree = leaper.work, leaper.work.tree
    for j in range(run.tables.channel_count):
        level = 0.0 if leaper.leaps[j] else work.extents[j] / step
        tree[work.leaves + j] = _set_line(work, j, level, work.end_rates[j])
    for node in range(work.leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@kernel
def _renew_exact(run: Run, leaper: Leaper, j: int, step: float) -> bool:
    """False if its rate now changes too much over the leap, or has no value."""
    work = leaper.work
    middle, end = rate(run, leaper, j, run.x), rate(run, leaper, j, work.end_state)
    was_still = work.middle_rates[j] == 0.0
    level = middle if was_still else middle * work.extents[j] / (step * work.middle_rates[j])
    node = work.leaves + j
    work.tree[node] = _set_line(work, j, level, end)
    while node > 1:
        node >>= 1
        work.tree[node] = work.tree[2 * node] + work.tree[2 * node + 1]
    usual = abs(middle)
    for k in range(
        leaper.system.terms[j].change_start, leaper.system.terms[j].change_end if was_still else 0
    ):
        i = leaper.system.change_variable[k]
        usual = (
            min(usual, work.turnover[i])
            if k > leaper.system.terms[j].change_start
            else work.turnover[i]
        )
    if (
        was_still
        and abs(end - middle) > 0.25 * max(abs(middle), usual) + leaper.tuning.tolerance / step
    ):
        return False
    return abs(middle + end) < INF


@hot
def _is_slight(leaper: Leaper, i: int, effect: float, step: float, share: float) -> bool:
    """Beside the variable itself, or beside the noise that the leap gives it anyway."""
    work = leaper.work
    noise = min(work.turnover[i] * step, work.mean[i]) if leaper.kind[i] <= AVERAGED else 0.0
    return abs(effect) <= share * abs(work.mean[i]) or effect * effect <= noise


@cold
def _soon_fades(leaper: Leaper, j: int, firings: float, step: float, share: float) -> bool:
    """Whether these further firings of term j have only slight effects, once they spread."""
    system, work = leaper.system, leaper.work
    for i in range(system.size):
        work.point[i] = 0.0
    add_changes(system, system.terms[j], work.by, firings, work.point)
    is_slight = solve(system, work.matrix, work.point, work.scale, 1e-2)
    for i in range(system.size):
        is_slight &= _is_slight(leaper, i, work.point[i], 0.0, share)
    return is_slight


@kernel
def _renew_fluid(run: Run, leaper: Leaper, j: int, step: float, left: float, share: float) -> bool:
    """False if its rate has moved by more than this share. `left` is what remains of the step."""
    system, work = leaper.system, leaper.work
    shift = rate(run, leaper, j, run.x) - work.middle_rates[j]
    if not abs(shift) < INF:
        return False
    work.extra[j] += (shift - work.shift[j]) * left
    work.shift[j] = shift
    if abs(shift) <= share * abs(work.middle_rates[j]):
        return True
    is_slight = True
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        effect = work.by[k] * shift * step
        is_slight &= _is_slight(leaper, system.change_variable[k], effect, step, share)
    return is_slight or _soon_fades(leaper, j, shift * step, step, share)


@hot
def _negligible_change(leaper: Leaper, i: int) -> float:
    """What its readers need not see yet. They lag by half of it, well within its noise."""
    count = max(leaper.work.mean[i], 0.0) if leaper.kind[i] == PLENTIFUL else 0.0
    return leaper.tuning.tolerance * min(count, _UNSEEN * math.sqrt(count))


@hot
def _material_share(leaper: Leaper, i: int) -> float:
    """Less for a large count, which many firings move one way by more than its noise."""
    noise = 100.0 / math.sqrt(max(leaper.work.mean[i], 1.0))  # in percent
    return leaper.tuning.tolerance * min(max(noise, 1.0), _MATERIAL)


@kernel
def _find_lasting(leaper: Leaper) -> None:
    """Over this step, in which only the channels that leap can undo what a firing has done."""
    work = leaper.work
    for i in range(leaper.system.size):
        work.lasting[i] = 1.0 / max(work.mean[i], 1.0) if leaper.kind[i] == AVERAGED else 0.0
    for _ in range(2):
        substitute_transposed(leaper.system, work.matrix, work.lasting, 1)


@hot
def _is_slow(leaper: Leaper, i: int, step: float) -> bool:
    """Whether an averaged species would keep a molecule for the leap, and hardly feel it."""
    work = leaper.work
    return work.relaxation[i] * step < 1.0 and work.mean[i] > 0.2 * leaper.tuning.plenty


@hot
def _is_fleeting(leaper: Leaper, i: int, change: float, level: float) -> bool:
    """Whether a channel's firings so far are lost in the traffic of an averaged species."""
    work, share = leaper.work, _FLEETING * leaper.tuning.tolerance
    is_minor = 2.0 * level < share * work.turnover[i]
    trace = (work.unseen[i] + change) * work.lasting[i]
    return leaper.kind[i] == AVERAGED and is_minor and abs(trace) < share


@kernel
def _fire(run: Run, leaper: Leaper, j: int, step: float, left: float) -> bool:
    """False if the leap must end here."""
    system, setup, work, term = leaper.system, leaper.setup, leaper.work, leaper.system.terms[j]
    flags, found, goes_on = run.tables.channels[j].flags, leaper.assessment, True
    run.counters.firings += 1
    if flags & _FORBIDDEN:
        fail(run, NEGATIVE_RATE, j, -work.level[j])
    if flags & _NEGATIVE:
        run.notes[j] |= RAN_BACKWARDS
    for k in range(term.change_start, term.change_end):
        i, change = system.change_variable[k], system.change_by[k]
        if not _is_slow(leaper, i, step) and _is_fleeting(leaper, i, change, work.level[j]):
            leaper.whole[i] += change  # as arrears, since it is gone within the leap
            work.unseen[i] += change
        elif leaper.kind[i] != LOOSE:
            slot = system.slots[i]
            run.x[slot] += change
            run.low[slot] += change
            run.high[slot] += change
            work.end_state[slot] += change
            work.jumps[i] += change
            work.unseen[i] += change
            goes_on &= leaper.kind[i] != AVERAGED or _is_slow(leaper, i, step)
            if leaper.kind[i] == DISCRETE:
                goes_on &= run.x[slot] < 2.0 * leaper.tuning.plenty or found.followed[i] != 0
                is_far = abs(run.x[slot] - found.anchor[i]) > found.leeway[i]
                goes_on &= found.was_leapt[i] != 0 or not is_far
    if not goes_on or flags & (UNFINISHED | _FORBIDDEN):
        return False
    for k in range(term.change_start, term.change_end):
        i = system.change_variable[k]
        is_fast = leaper.kind[i] == AVERAGED and not _is_slow(leaper, i, step)
        if is_fast or abs(work.unseen[i]) <= _negligible_change(leaper, i):
            continue
        work.unseen[i] = 0.0
        share = _material_share(leaper, i)
        for r in range(setup.reader_start[i], setup.reader_start[i + 1]):
            reader = setup.readers[r]
            is_exact = reader < run.tables.channel_count and not leaper.leaps[reader]
            if is_exact:
                goes_on &= _renew_exact(run, leaper, reader, step)
            if not is_exact or leaper.loose_count:
                goes_on &= _renew_fluid(run, leaper, reader, step, left, share)
    return goes_on and not (flags & _WATCHED and not are_unmoved(run, leaper.dynamics.rules))


@kernel
def clear_firings(leaper: Leaper) -> None:
    work = leaper.work
    for i in range(leaper.system.size):
        work.jumps[i] = work.unseen[i] = 0.0
    for j in range(leaper.system.term_count):
        work.shift[j] = work.extra[j] = 0.0


@kernel
def fire_exactly(run: Run, leaper: Leaper, step: float) -> tuple[float, int]:
    """(how much of the step has passed, the channel whose firing ended it or else -1)."""
    work, tuning = leaper.work, leaper.tuning
    _start(run, leaper, step)
    elapsed = exponential(run) / work.tree[1]
    if not elapsed < step:
        return step, -1
    for slot in range(run.tables.slot_count):
        work.end_state[slot] = run.x[slot]
    put(leaper, work.ahead, work.end_state)
    if work.is_surveyed:
        _find_lasting(leaper)
    most = run.counters.firings + int(_MOST_WORK * tuning.leap_cost / tuning.firing_cost)
    while elapsed < step:
        j = _pick(work, uniform(run.stream))
        run.counters.trials += 1
        now = work.level[j] + work.tilt[j] * (2.0 * elapsed / step - 1.0)
        bound = work.tree[work.leaves + j] if j < run.tables.channel_count else 0.0
        fires = bound > 0.0 and uniform(run.stream) * bound < now
        if fires and (
            not _fire(run, leaper, j, step, step - elapsed) or run.counters.firings > most
        ):
            for k in range(leaper.system.term_count):
                work.extra[k] -= work.shift[k] * (step - elapsed)
            return elapsed, j
        elapsed += exponential(run) / work.tree[1]
    return step, -1
