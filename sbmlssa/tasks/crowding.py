"""Telling early that a projection will pass its limit, from a few sampled runs."""

import math

import numpy as np

from ..engine.ensemble import Ensemble
from ..engine.keeping import keep_runs
from ..engine.options import Options
from ..engine.planning import Arrangement, make_plan
from ..errors import Error
from ..loaded.scenario import Scenario
from ..projection.arrays import Array, distinct_rows
from ..projection.chain import Chain

_LARGE = 50_000  # open states, from which a forecast is worth its time
_RUNS = 3000
_MOST_FIRINGS = 20_000  # of one of them
_METHOD = "rssa"  # "auto" might have several kernels to compile first
_LOW = 10  # molecules, on average
_MARGIN = 3.0  # by which the forecast must pass the limit


class Crowding:
    """Its `check` looks ahead once, when the chain has become large."""

    def __init__(self, scenario: Scenario, chain: Chain, t_end: float, stop: str | None) -> None:
        self._scenario, self._chain, self._t_end, self._stop = scenario, chain, t_end, stop
        self._is_done = scenario.rows is not None

    def check(self) -> None:
        chain = self._chain
        if self._is_done or len(chain) < _LARGE:
            return
        self._is_done = True
        samples = self._samples()
        jumps, tolerance = chain.frame.jumps, chain.room.tolerance
        has_source = ((jumps >= 0).all(axis=1) & jumps.any(axis=1)).any()
        ways = (_states_for, _low_states_for) if has_source else (_states_for,)
        needed = max((way(each, tolerance) for each in samples for way in ways), default=0.0)
        if needed > _MARGIN * chain.room.states:
            what = f"about {needed:.0e} states or more, where {chain.room.states:,} are allowed"
            raise chain.too_large(what)

    def _samples(self) -> Array:
        """(time, run, species). It is as far as so many firings reach."""
        chain, names = self._chain, self._scenario.compiled.names
        known = (chain.frame.names[slot] for slot in chain.frame.slots)
        record = [name for name in known if name in names.species]
        span = min(self._t_end, _MOST_FIRINGS / (chain.rates.sum(axis=1).max() or 1.0))
        given = {
            "points": 5,
            "seed": 0,
            "method": _METHOD,
            "stop": self._stop,
            "max_firings": 2 * _MOST_FIRINGS,
        }
        for t_end in (span, span / 8, span / 64) if record else ():
            options = Options.of({**given, "record": record}, t_end)
            try:
                wanted = Arrangement(_RUNS, tells_seed=False, reports=False)
                ensemble = Ensemble(make_plan(self._scenario, options, wanted))
                kept = keep_runs(ensemble, range(_RUNS), options, {})
            except Error:  # the projection will tell of any fault in the model
                continue
            return np.swapaxes(kept.part.recorded, 0, 1)
        return np.zeros((0, 0, 0))


def _states_for(sample: Array, tolerance: float) -> float:
    """Roughly, how many states hold all but this much of what the runs were drawn from.

    The chance that two runs agree gives the size of the bulk, whatever its shape. The tails
    multiply that as a normal distribution's do, in each direction in which the runs are spread.
    """
    counts = np.bincount(distinct_rows(sample)[1])
    bulk = len(sample) * (len(sample) - 1) / 2 / ((counts * (counts - 1) / 2).sum() + 1)
    spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(sample.T)))
    wide = min(int((spread > 1).sum()), 12)
    return float(bulk * (-math.log(tolerance) / 2) ** (wide / 2) / math.gamma(wide / 2 + 1))


def _low_states_for(sample: Array, tolerance: float) -> float:
    """The same for many low counts like Poisson's, whose states are nearly all in the tails.

    It is the number of typical states, once the means are raised until their total is that rare.
    """
    from scipy.stats import poisson

    means = sample.mean(axis=0)
    is_low = (means < _LOW) & (sample.var(axis=0) > 0.8 * means) & (sample.max(axis=0) > 1)
    own, means = sample[:, is_low], means[is_low]
    if len(means) < 2 or np.linalg.eigvalsh(np.corrcoef(own.T))[0] < 0.5:  # not independent
        return 0.0
    total = poisson.isf(max(tolerance, 1e-15), means.sum())
    return float(np.exp(min(poisson.entropy(means * total / means.sum()).sum(), 700)))
