"""Timing sbmlssa on one worker."""

import functools
import math

import sbmlssa

from .clock import clocked

_MOST_FIRINGS = 2e6  # of one run, in `per_firing`


def timed(model, t_end, repeats=1, **options):
    """(the least CPU seconds on one worker, the result), after a warm-up that compiles."""
    simulate = functools.partial(
        sbmlssa.simulate, model, **{"workers": 1, "seed": 1, "points": 2} | options
    )
    simulate(1e-12)
    timings = [clocked(lambda: simulate(t_end)) for _ in range(repeats)]
    return min(timings, key=lambda timing: timing[0])


def firings_by(model, t_end, most):
    """In one run. Infinite if the run is given up for having far more than `most`."""
    options = {"points": 2, "seed": 1, "record": next(iter(model.species))}
    try:
        result = sbmlssa.simulate(
            model, t_end, method="rssa-factored", max_firings=int(2 * most), **options
        )
    except sbmlssa.LimitError:
        return math.inf
    return result.stats.firings


@functools.lru_cache(maxsize=16)
def horizon(model, firings):
    """An end time by which a run has fired about this often, or over 1e9 if it never does."""
    t_end, too_early, too_late = 1e-12, 0.0, math.inf
    while t_end < 1e9 and too_early < 0.999 * too_late:
        fired = firings_by(model, t_end, firings)
        if fired > 2 * firings:
            too_late = t_end
        elif fired > 0.8 * firings:
            break
        else:
            too_early = t_end
        if too_late < math.inf:
            t_end = (too_early + too_late) / 2
        else:
            t_end *= min(max(math.sqrt(firings / max(fired, 1)), 1.15), 30)
    return t_end


def per_firing(model, seconds, **options):
    """(nanoseconds per firing, the counters), over as many firings as take about that long."""
    firings = 300
    options.setdefault("record", next(iter(model.species)))
    idle = timed(model, 1e-15, **options)[0]
    while True:
        took, result = timed(model, horizon(model, firings), **options)
        busy = took - idle
        if busy > seconds / 2 or firings >= _MOST_FIRINGS:
            return 1e9 * busy / result.stats.firings, result.stats
        firings = min(firings * min(seconds / max(busy, 1e-6), 100), _MOST_FIRINGS)
