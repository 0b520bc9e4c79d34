"""Keeping a leap below the ceiling that a law sets, as (total − x)/(K + total − x) does for x.

Whole counts stop there by themselves. Past it, such a law turns negative, and past its pole it is
as it was before, so that no estimate of error would notice a step that went so far.
"""

import math

from ...analysis.process.process import Flag
from ...native.language import kernel
from ...native.pointers import Floats
from ..core.codes import HUGE
from ..core.rates import range_in
from ..core.run import Run
from .fluctuations import AVERAGED_OVER
from .rates import own_variance
from .setup import PLENTIFUL
from .state import Leaper

_FORBIDDEN = int(Flag.FORBIDDEN)
_DEVIATIONS = 4.0  # of a leap's noise
_SOON = 12.0  # relaxation times, from which a sample would show that noise


@kernel
def _is_clear(run: Run, leaper: Leaper, j: int, start: Floats, end: Floats, step: float) -> bool:
    """Whether channel j's law stays as it must between two states, with the step's noise."""
    system, term = leaper.system, leaper.system.terms[j]
    for k in range(term.argument_start, term.argument_end):
        slot = system.arguments[k]
        i = system.variable_of[slot]
        run.low[slot] = run.high[slot] = start[i] if i < system.size else run.x[slot]
        if leaper.kind[i] == PLENTIFUL:
            is_shown = leaper.work.relaxation[i] * leaper.left < _SOON
            noise = _DEVIATIONS * math.sqrt(own_variance(leaper, i, step)) * is_shown
            run.low[slot] = max(min(start[i], end[i]) - noise, 1.0)
            run.high[slot] = max(start[i], end[i], 1.0) + noise
    low, high = range_in(run, run.tables.laws[run.tables.channels[j].law], run.low, run.high)
    may_turn = (
        j + 1 == run.tables.channel_count or not run.tables.channels[j + 1].flags & _FORBIDDEN
    )
    return (low > 0.0 or may_turn) and low <= high < HUGE


@kernel
def passes_a_ceiling(run: Run, leaper: Leaper, start: Floats, end: Floats, step: float) -> bool:
    """Whether going from one state to the other may, with the noise of this step."""
    for k in range(leaper.setup.with_ceilings_count):
        j = leaper.setup.with_ceilings[k]
        is_heeded = leaper.leaps[j] and leaper.work.extents[j] > 1.0
        if is_heeded and not _is_clear(run, leaper, j, start, end, step):
            is_averaged = leaper.assessment.cause[j] == AVERAGED_OVER
            if not (is_averaged and step) and _is_clear(run, leaper, j, start, start, 0.0):
                return True
    return False
