"""What happens between two leaps: events, samples and checks. They all see whole counts."""

from ... import limits
from ...analysis.process.process import HAS_SEQUEL
from ...native.language import INF, kernel
from ..core.codes import (
    BAD_COUNT,
    COUNT_TOO_LARGE,
    GUARD_ACTED,
    RUNNING,
)
from ..core.curves import before
from ..core.lifecycle import finish, take_sample
from ..core.rates import fail, is_guarded
from ..core.run import Run
from ..core.watchdog import check_firings, check_rates
from ..dynamics.agenda import notice_all
from ..dynamics.events import run_events
from ..dynamics.remembering import remember_jumps
from ..dynamics.sequels import complete_due, follow_firing, next_stop
from ..dynamics.triggers import triggers_differ
from ..solver.terms import place
from .course import set_stop
from .ledger import restart_ledger, show_whole
from .loosening import count_again, loosen
from .setup import AVERAGED, LOOSE, PLENTIFUL
from .state import Leaper
from .tracks import close_tracks

_COUNT = limits.COUNT


@kernel
def make_whole(run: Run, leaper: Leaper) -> None:
    show_whole(run, leaper)
    restart_ledger(run, leaper)
    count_again(run, leaper)


@kernel
def execute_events(run: Run, leaper: Leaper) -> None:
    """On whole counts. A count that an event makes negative is none, and is kept continuous."""
    while True:
        if run.status == BAD_COUNT and -INF < run.fault.evidence < 0.0:
            run.status = RUNNING
            for i in range(leaper.system.size):
                if leaper.kind[i] <= AVERAGED and run.x[leaper.system.slots[i]] < 0.0:
                    loosen(run, leaper, i)
        if run.status != RUNNING:
            break
        run.attention = 0
        remember_jumps(run, leaper.dynamics.history)
        notice_all(leaper.dynamics.agenda, run.x)
        run_events(run, leaper.dynamics)
        if run.status == RUNNING:
            break
    check_rates(run)
    restart_ledger(run, leaper)


@kernel
def _take_samples(run: Run, leaper: Leaper) -> None:
    job = run.job
    show_whole(run, leaper)
    for j in range(run.tables.channel_count):
        if not run.notes[j] & GUARD_ACTED and not leaper.loose_count and is_guarded(run, j):
            run.notes[j] |= GUARD_ACTED
    while run.sample < job.time_count and job.times[run.sample] <= run.t:
        take_sample(run)
    if run.sample == job.time_count:
        finish(run)
    else:
        place(leaper.system, leaper.y, run.x)


@kernel
def _check_limits(run: Run, leaper: Leaper) -> bool:
    """Return whether a loose species has become plentiful."""
    has_recovered = False
    check_firings(run)
    for i in range(leaper.system.size):
        if leaper.kind[i] == PLENTIFUL and leaper.y[i] > _COUNT:
            fail(run, COUNT_TOO_LARGE, leaper.system.slots[i], leaper.y[i])
        has_recovered |= leaper.kind[i] == LOOSE and leaper.y[i] > 2.0 * leaper.tuning.plenty
    return has_recovered


@kernel
def arrive(run: Run, leaper: Leaper, step: float, unfinished: int) -> None:
    """Move the clock by a step. `unfinished` is a channel whose firing has ended it, or -1."""
    leaper.left = leaper.left - step if step < leaper.left else 0.0
    closer = leaper.stop - leaper.left if leaper.left < run.t else run.t + step
    run.t = max(run.t, min(closer, before(leaper.stop))) if leaper.left else leaper.stop
    leaper.y[leaper.setup.time] = run.t
    place(leaper.system, leaper.y, run.x)
    is_due = _check_limits(run, leaper) or unfinished >= 0
    if run.tables.has_dynamics:
        close_tracks(run, leaper)
        is_due |= next_stop(leaper.dynamics) <= run.t
    if run.tables.has_dynamics and leaper.dynamics.rules.event_count:
        notice_all(leaper.dynamics.agenda, run.x)
        is_due |= triggers_differ(run, leaper.dynamics)
    if is_due and run.status == RUNNING:
        make_whole(run, leaper)
        if unfinished >= 0 and run.tables.channels[unfinished].flags & HAS_SEQUEL:
            follow_firing(run, leaper.dynamics, unfinished)
        if run.tables.has_dynamics:
            complete_due(run, leaper.dynamics)
            execute_events(run, leaper)
    if run.status == RUNNING and run.job.times[run.sample] <= run.t:
        _take_samples(run, leaper)
    elif not leaper.left and run.tables.timed_count:
        leaper.assessment.is_void = True  # a law may jump here
    if run.status == RUNNING and (is_due or not leaper.left):
        set_stop(run, leaper)
