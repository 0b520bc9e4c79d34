"""One leap: the partition, the step, its mean course, the exact firings in it, and its noise."""

from ...analysis.process.layout import NEGLIGIBLE, SOFTNESS
from ...analysis.process.process import UNFINISHED
from ...native.language import INF, kernel
from ..core.codes import RUNNING, SOLVER_FAILED
from ..core.rates import fail
from ..core.run import Run
from .arrival import arrive, make_whole
from .assessment import assess, is_due, reconsider
from .ceilings import passes_a_ceiling
from .course import clear_share, next_rung, tame_step
from .curvature import correct_rates
from .drift import drift, drift_error, exact_rate_error, mask_changes
from .firings import clear_firings, fire_exactly
from .ledger import adopt_partition
from .loosening import mend_rate
from .modes import following_step
from .noise import land
from .partition import partition
from .rates import linearise
from .state import Leaper
from .tracks import open_tracks

_FASTEST_GROWTH = 4.0  # of the step, from one leap to the next
_BEYOND_RECENT = 3.0
_STRAINED = 0.05  # an error from which a leap counts towards the streak
_FADING = 0.98  # what any other leap leaves of that
_TOO_FAR = 8.0  # as an error
_MOST_ATTEMPTS = 100
_MOST_CHARGED = 20.0  # leaps, for an assessment; a costlier one is made only where it pays
_MOST_TROUBLE = 100
_MOST_RETREATS = 8
_LONGEST_CRAWL = 1_000_000


@kernel
def _linearise(run: Run, leaper: Leaper) -> bool:
    while run.status == RUNNING:
        j = linearise(run, leaper, leaper.y)
        if j < 0:
            return True
        mend_rate(run, leaper, j)
    return False


@kernel
def _sort_species(run: Run, leaper: Leaper, room: float) -> tuple[float, float]:
    """Adopt a partition. Returns (its span, the step that noise allows)."""
    _, span, tame = partition(run, leaper, min(room, leaper.assessment.longest_span))
    if adopt_partition(run, leaper) or leaper.work.has_secants:
        _linearise(run, leaper)
    mask_changes(run, leaper)
    return span, tame_step(leaper, tame, leaper.y)


@kernel
def _plan(run: Run, leaper: Leaper) -> float:
    """Settle the partition, and return the step to try; or 0 if the run has failed."""
    found, step = leaper.assessment, min(leaper.step, _BEYOND_RECENT * leaper.recent, leaper.near)
    correct_rates(leaper, min(step, found.longest_step, 0.75 * leaper.left))
    if not _linearise(run, leaper):
        return 0.0
    rung = next_rung(leaper)
    room = min(run.job.t_end / leaper.tuning.spans, rung, 8.0 * leaper.near)
    reconsider(leaper, room)
    span, tame = _sort_species(run, leaper, room)
    is_settled = not is_due(run, leaper, span, min(step, tame, rung))
    while not is_settled and run.status == RUNNING:
        is_settled = assess(run, leaper, room, span, min(step, tame))
        correct_rates(leaper, min(step, found.longest_step, rung))
        if _linearise(run, leaper) and not is_settled:
            span, tame = _sort_species(run, leaper, room)
    if run.status != RUNNING:
        return 0.0
    if run.tables.has_dynamics:
        open_tracks(run, leaper)
    if run.tables.timed_count or run.curves.count:
        step = min(step, run.job.t_end / leaper.tuning.spans)
    step = following_step(run, leaper, min(step, tame, rung, found.longest_step))
    return 0.5 * leaper.left if step < rung and leaper.left < 2.0 * step else step


@kernel
def _has_exact(run: Run, leaper: Leaper) -> bool:
    """Whether any channel that does not leap has a rate, anywhere in the drift."""
    work = leaper.work
    for j in range(run.tables.channel_count):
        if not leaper.leaps[j] and (work.rates[j] or work.extents[j] or work.end_rates[j]):
            return True
    return run.tables.timed_count > 0


@kernel
def _note_failure(run: Run, leaper: Leaper) -> None:
    """As in `solver.bdf`, a switch that holds the state is widened into a ramp."""
    leaper.trouble += 4
    if leaper.trouble > _MOST_TROUBLE and leaper.system.has_switches:
        tolerance = leaper.tuning.tolerance
        run.x[SOFTNESS] = min(max(4.0 * run.x[SOFTNESS], 0.1 * tolerance**2), tolerance)
        run.x[NEGLIGIBLE] = 0.1 / run.x[SOFTNESS] if not run.curves.count else 1e-9
        leaper.trouble = 0


@kernel
def _settle_drift(run: Run, leaper: Leaper, step: float) -> tuple[float, bool, int]:
    """Shorten the step until its drift is accurate, and clear of triggers.

    Returns (the step, or 0 if there is none; whether exact channels may fire; the attempts).
    """
    growth = _FASTEST_GROWTH
    leaper.near *= 2.0
    for attempt in range(1, _MOST_ATTEMPTS):
        error = drift_error(leaper) if drift(run, leaper, step) else INF
        if error <= 1.0:
            error = max(error, (0.5 * step / tame_step(leaper, INF, leaper.work.ahead)) ** 3)
        if error <= 1.0 and passes_a_ceiling(run, leaper, leaper.y, leaper.work.ahead, step):
            error = _TOO_FAR
        has_exact = error <= 1.0 and _has_exact(run, leaper)
        if has_exact:
            error = max(error, exact_rate_error(run, leaper, step) ** 1.5)
        factor = 0.8 * error ** (-1.0 / 3.0)
        if not error <= 1.0:
            _note_failure(run, leaper)
            step = leaper.step = step * (factor if factor > 0.1 else 0.1)
            growth = 1.0
            continue
        leaper.step = min(factor * step, max(growth * step, leaper.step))
        share = clear_share(run, leaper, step) if leaper.setup.is_reactive else 1.0
        if share == 1.0:
            leaper.trouble = max(leaper.trouble - 1, 0)
            is_strained = leaper.mode_count > 0 and error > _STRAINED
            leaper.streak = leaper.streak + 1.0 if is_strained else _FADING * leaper.streak
            return step, has_exact, attempt
        step = leaper.near = share * step
    return 0.0, False, _MOST_ATTEMPTS


@kernel
def _shorten(run: Run, leaper: Leaper, step: float, elapsed: float) -> None:
    """An exact firing has ended the leap early. What it moves will not be known more precisely."""
    system, work = leaper.system, leaper.work
    if not drift(run, leaper, elapsed):
        for i in range(system.size):
            work.ahead[i] = leaper.y[i] + elapsed / step * (work.ahead[i] - leaper.y[i])
        for j in range(system.term_count):
            work.extents[j] *= elapsed / step
    for j in range(system.term_count):
        term = system.terms[j]
        for k in range(term.change_start, term.change_end if work.shift[j] else 0):
            i = system.change_variable[k]
            effect = work.by[k] * work.shift[j] * step / (1.0 + step * max(work.relaxation[i], 0.0))
            leaper.spread[i] = max(leaper.spread[i], min(abs(effect), abs(work.ahead[i])))


@kernel
def leap(run: Run, leaper: Leaper) -> float:
    """Take one, and return what it cost."""
    tuning, trials = leaper.tuning, run.counters.trials
    leaper.work.cost = 0.0
    step = _plan(run, leaper)
    if run.status != RUNNING:
        return 0.0
    step, has_exact, attempts = _settle_drift(run, leaper, step)
    leaper.crawl = leaper.crawl + 1 if step < 1e-11 * run.job.t_end else 0
    if not step and not leaper.loose_count and leaper.retreats < _MOST_RETREATS:
        leaper.retreats, leaper.credit = leaper.retreats + 1, -INF
        return 0.0
    if not step or leaper.crawl > _LONGEST_CRAWL:
        fail(run, SOLVER_FAILED, -1, 0.0)
        return 0.0
    clear_firings(leaper)
    elapsed, last = fire_exactly(run, leaper, step) if has_exact else (step, -1)
    if last >= 0:
        _shorten(run, leaper, step, elapsed)
        earlier = min(leaper.recent, step)
        leaper.recent = earlier + 0.3 * (elapsed - earlier)
    else:
        leaper.recent = max(leaper.recent, 0.7 * leaper.recent + 0.6 * step)
    if land(run, leaper, elapsed):
        make_whole(run, leaper)  # or else rates would go on drawing on what is not there
    run.counters.leaps += 1
    run.counters.trials += 1
    is_unfinished = last >= 0 and run.tables.channels[last].flags & UNFINISHED != 0
    arrive(run, leaper, elapsed, last if is_unfinished else -1)
    drifts = attempts + (last >= 0)
    cost = 0.5 * (1 + drifts) * tuning.leap_cost
    cost += (run.counters.trials - trials) * tuning.firing_cost
    leaper.assessment.rest -= cost
    if leaper.assessment.room < INF:
        leaper.assessment.owed -= cost
        leaper.assessment.spent += cost
    return cost + min(leaper.work.cost, _MOST_CHARGED * tuning.leap_cost)
