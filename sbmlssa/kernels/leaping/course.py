"""Where a leap must stop, and how long it may be for reasons other than its accuracy."""

import math

from ...analysis.process.layout import TIME
from ...native.language import INF, kernel
from ...native.pointers import Floats
from ..core.curves import before
from ..core.run import Run
from ..dynamics.agenda import notice_all
from ..dynamics.crossings import smooth_until, steady_until
from ..dynamics.sequels import next_stop
from ..dynamics.triggers import are_unmoved
from .covariance import unresolved
from .fluctuations import BY_FIRINGS
from .grouping import MIXED
from .setup import DISCRETE, FLOW, LOOSE, PLENTIFUL
from .state import Leaper

_RUNG = 0.75  # of what is left
_LAST_RUNG = 1.25  # relaxation times
_SHARP = 4.0  # tolerances: the deviations to within which a trigger is then located


@kernel
def hold_curves(run: Run) -> None:
    """Make the flows stand still, at their values in the run's state."""
    run.curves.start, run.curves.span = run.t, 1.0
    for i in range(run.curves.count):
        run.curves.coefficients[5 * i] = run.x[run.curves.slots[i]]
        for k in range(1, 5):
            run.curves.coefficients[5 * i + k] = 0.0


@kernel
def set_stop(run: Run, leaper: Leaper) -> None:
    """At the next sample, or before that where time alone sets off an event or changes a law."""
    stop = run.job.times[run.sample]
    if run.tables.has_dynamics and stop > run.t:
        hold_curves(run)
        notice_all(leaper.dynamics.agenda, run.x)
        stop = min(stop, next_stop(leaper.dynamics))
        stop = smooth_until(run, leaper.setup.smooth, run.t, stop)
        stop = steady_until(run, leaper.dynamics, run.t, stop)
    leaper.stop, leaper.left = stop, stop - run.t


@kernel
def next_rung(leaper: Leaper) -> float:
    """Leaps shrink towards a stop, down to the fastest relaxation, which restores all noise."""
    work, fastest = leaper.work, 0.0
    for i in range(leaper.system.size):
        is_free = leaper.assessment.followed[i] != BY_FIRINGS
        if leaper.kind[i] != DISCRETE or (is_free and leaper.y[i] >= leaper.tuning.plenty):
            fastest = max(fastest, work.relaxation[i])
    fineness = min(10.0 * math.sqrt(leaper.tuning.tolerance), 1.0)  # 1 by default
    is_last = leaper.left * fastest <= _LAST_RUNG * fineness
    return leaper.left if is_last else _RUNG * fineness * leaper.left


@kernel
def tame_step(leaper: Leaper, step: float, counts: Floats) -> float:
    """This step, or one in which noise moves no plentiful count by much of these."""
    work, found = leaper.work, leaper.assessment
    for i in range(leaper.system.size):
        # Noise that is known to be harmless only needs following for the sample that shows it.
        is_harmless = not found.variance[i] or MIXED * found.lifetime[i] < found.steady
        is_harmless &= work.relaxation[i] * leaper.left > 2.0 * MIXED
        if leaper.kind[i] == PLENTIFUL and not is_harmless:
            count = min(max(counts[i], 0.5 * leaper.tuning.plenty), leaper.y[i])
            allowed = leaper.tuning.tame * count * leaper.y[i]  # as its noise falls with it
            excess = work.turnover[i] - 4.0 * allowed * max(work.relaxation[i], 0.0)
            step = min(step, allowed / excess) if excess > 0.0 else step
    return step


@kernel
def _reach(leaper: Leaper, i: int, own_variance: float, step: float) -> float:
    """How far noise may take a variable at any moment of a step. Counts have a long upper tail."""
    found = leaper.assessment
    variance = max(own_variance, found.variance[i] * unresolved(leaper, i, 2.0 * step))
    tries = 1.0 + step * max(leaper.work.relaxation[i], 1.0 / found.lifetime[i])
    surprise = math.log(tries / leaper.tuning.tolerance**2)
    reach = math.sqrt(2.0 * surprise * variance)
    return reach * (1.0 + (reach / (3.0 * leaper.y[i]) if leaper.kind[i] == PLENTIFUL else 0.0))


@kernel
def is_clear(run: Run, leaper: Leaper, step: float, share: float) -> bool:
    """Whether no trigger can change in this first share of the drift, with room for its noise."""
    system, work = leaper.system, leaper.work
    for i in range(system.size):
        start, slot = leaper.y[i], system.slots[i]
        middle = start + share * (work.mean[i] - start)
        end = start + share * (work.ahead[i] - start)
        margin = 0.5 * share * abs(2.0 * work.mean[i] - start - work.ahead[i])
        if leaper.kind[i] != DISCRETE:
            noise = (
                work.turnover[i] * share * step / (1.0 + 2.0 * step * max(work.relaxation[i], 0.0))
            )
            noise = 0.0 if leaper.kind[i] == LOOSE else noise
            noise += share * (0.5 * leaper.spread[i]) ** 2
            if leaper.setup.is_watched[i]:
                margin += _reach(leaper, i, noise, share * step)
            else:
                margin += 4.0 * math.sqrt(noise)
        run.low[slot] = min(start, middle, end) - margin
        run.high[slot] = max(start, middle, end) + margin
    run.low[TIME], run.high[TIME] = run.t, min(run.t + share * step, before(leaper.stop))
    return are_unmoved(run, leaper.dynamics.rules)


@kernel
def _is_sharp(run: Run, leaper: Leaper) -> bool:
    """Whether the box is so small that a trigger may be noticed at the leap's end."""
    system, tolerance = leaper.system, leaper.tuning.tolerance
    for i in range(system.size):
        width, size = run.high[system.slots[i]] - run.low[system.slots[i]], abs(leaper.y[i])
        if i == leaper.setup.time:
            allowed = tolerance**2 * run.t if leaper.setup.is_watched[i] else INF
        elif leaper.kind[i] == FLOW or leaper.kind[i] == LOOSE:
            allowed = tolerance**2 * size + tolerance * leaper.spread[i]
        else:
            allowed = (
                0.0 if leaper.setup.meets_exactly else 2.0 * _SHARP * tolerance * math.sqrt(size)
            )
        if leaper.setup.is_watched[i] and width > allowed:
            return False
    return True


@kernel
def clear_share(run: Run, leaper: Leaper, step: float) -> float:
    """How much of the drift may be taken. So a trigger's time keeps its noise."""
    share = 1.0
    while not is_clear(run, leaper, step, share) and not _is_sharp(run, leaper):
        if share * step < 1e-12 * run.job.t_end:
            break
        share *= 0.5
    return share
