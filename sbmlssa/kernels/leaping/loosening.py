"""Keeping a species continuous, where the run would fail with a whole count of it."""

import numpy as np

from ...native.language import INF, cold, exists, kernel
from ..core.codes import BAD_FLOW, BAD_RATE, KEPT_CONTINUOUS, MARKED_CHANGES
from ..core.rates import fail
from ..core.run import Run
from ..solver.terms import law_at
from .rates import rate
from .setup import AVERAGED, DISCRETE, LOOSE
from .state import Leaper


@cold
def loosen(run: Run, leaper: Leaper, i: int) -> None:
    """The notes name a species by its place among the changes of a channel."""
    setup, system = leaper.setup, leaper.system
    leaper.kind[i] = LOOSE
    leaper.loose_count += 1
    for c in range(setup.changer_start[i], setup.changer_start[i + 1]):
        j = setup.term_of[setup.changers[c]]
        place = min(setup.changers[c] - system.terms[j].change_start, MARKED_CHANGES)
        run.notes[j] |= KEPT_CONTINUOUS << place


@cold
def mend_rate(run: Run, leaper: Leaper, j: int) -> None:
    """Term j is not finite. If a count's last molecule did that, it stays, and fades smoothly."""
    system, term, x = leaper.system, leaper.system.terms[j], run.x
    for p in range(term.partial_start, term.partial_end):
        i = system.partial_variable[p]
        if leaper.kind[i] > AVERAGED or leaper.y[i] > 0.0 or not run.counters.trials:
            continue
        x[system.slots[i]] = 0.5
        is_fading = not exists(term.value) or abs(law_at(run, system, term, x)) < INF
        x[system.slots[i]] = 1.0
        if is_fading and abs(rate(run, leaper, j, x)) < INF:
            leaper.y[i] = 1.0
            loosen(run, leaper, i)
            return
        x[system.slots[i]] = leaper.y[i]
    if j < run.tables.channel_count:
        fail(run, BAD_RATE, j, rate(run, leaper, j, x))
    else:
        fail(run, BAD_FLOW, system.slots[system.change_variable[term.change_start]], INF)


@kernel
def count_again(run: Run, leaper: Leaper) -> None:
    """While counts are whole: a loose species that has become plentiful joins them."""
    for i in range(leaper.system.size if leaper.loose_count else 0):
        if leaper.kind[i] == LOOSE and leaper.y[i] >= leaper.tuning.plenty:
            leaper.kind[i] = DISCRETE
            leaper.loose_count -= 1
            run.x[leaper.system.slots[i]] = leaper.y[i] = leaper.whole[i] = np.rint(leaper.y[i])
