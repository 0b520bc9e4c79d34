"""How far the rate equations are from a model's true means, in the data's standard errors."""

import contextlib
import functools
import math
from collections.abc import Iterator

import numpy as np

from ...analysis.values.roles import Regime
from ...errors import Error, LimitError, ModelError, SimulationError, UnsupportedError
from ...projection.arrays import Array
from .cells import WHOLE, Study
from .linearity import is_linear
from .means import Values
from .objectives import MeanObjective
from .sampling import sampled

SMALL = WHOLE._replace(work=5e7)  # a projection that takes less than sampling would
NEGLIGIBLE = 0.2  # standard errors. It widens an interval by 2%.
_SAMPLED = 0.5  # the same for a bound from sampling, most of which is its own noise
_SLIGHT = 1e-3  # of a name's largest mean: a bias for which intervals are widened, however much
_FIRST_RUNS, _FEWEST_RUNS, _MOST_RUNS = 64, 1024, 2**18
_MOST_TRIALS = 2e9
_AT_ONCE = 2**22  # sampled values


def is_exact(study: Study, values: Values) -> bool:
    """Whether the rate equations give the true means. So they do, if nothing can be counted."""
    t_end = max(times[-1] for times, _ in study.times)
    for condition in study.data.conditions:
        scenario = study.variant(condition, values)
        try:
            scenario.prepared(Regime.JUMPS, None)
        except (ModelError, UnsupportedError, LimitError):
            return True
        if not is_linear(scenario, study.data.names, t_end):
            return False
    return True


class Bias:
    """At one point. Each measure is the root of a sum of squares over the data."""

    def __init__(self, study: Study, values: Values) -> None:
        self._study, self._objective = study, MeanObjective(study)
        self._is_seen = ~np.isnan(study.seen)
        self._errors = self._objective.errors(self._objective.means(values))
        # Runs start from whole counts, and a fitted start stands for their mean.
        whole = {name: float(round(values[name])) for name in study.counts_among(values)}
        self._values = {**values, **whole}
        self._solved = self._objective.means(self._values)

    def _size(self, gaps: Array) -> float:
        return float(np.linalg.norm((gaps / self._errors)[self._is_seen]))

    @functools.cached_property
    def projected(self) -> float | None:
        """Exactly, if a small projection can tell."""
        with contextlib.suppress(LimitError, UnsupportedError, SimulationError):
            return self._size(MeanObjective(self._study, SMALL).means(self._values) - self._solved)
        return None

    def sampled(self) -> float | None:
        """A bound that intervals can allow for, or None if runs give no such bound."""
        slight = _SLIGHT * np.nanmax(np.abs(self._study.seen), axis=0)
        bound, is_slight = math.inf, False
        for runs, gaps, noise in self._estimates():
            size, blur = self._size(gaps), self._size(noise)
            # The blur is in the size already. Its chance to be this much too low is 1 in 1,000.
            worst = 3 * float((noise / self._errors)[self._is_seen].max())
            bound = size + worst
            is_slight = bool((np.abs(gaps) + 3 * noise <= slight)[self._is_seen].all())
            is_large = size - 4 * blur > _SAMPLED
            stays_large = is_large or blur * math.sqrt(runs / _MOST_RUNS) > _SAMPLED
            if runs >= _FEWEST_RUNS and (bound <= _SAMPLED or (stays_large and is_slight)):
                return bound
            if is_large and (np.abs(gaps) - 5 * noise > slight)[self._is_seen].any():
                return None
        return bound if bound <= 2 * _SAMPLED or is_slight else None

    def _estimates(self) -> Iterator[tuple[int, Array, Array]]:
        """(runs, their means less the rate equations', the standard errors), for ever more runs."""
        study, runs, work, seed = self._study, 0, 0, 0
        sums, variances = np.zeros(self._solved.shape), np.zeros(self._solved.shape)
        width = len(study.data.names) * max(len(times) for times, _ in study.times)
        while runs < _MOST_RUNS and work < _MOST_TRIALS:
            more, parts = max(min(runs, _AT_ONCE // width), _FIRST_RUNS), []
            for k, (_, rows) in enumerate(study.times):
                try:
                    found, trials = sampled(study, self._values, k, more, seed := seed + 1)
                except Error:
                    return
                seen = found * study.detected(
                    study.variant(study.data.conditions[k], {}), self._values
                )
                parts.append([seen.mean(axis=0)[rows], seen.var(axis=0, ddof=1)[rows] / len(seen)])
                work += trials
            mean, variance = np.concatenate(parts, axis=1)
            runs, sums, variances = runs + more, sums + more * mean, variances + more**2 * variance
            yield runs, sums / runs - self._solved, np.sqrt(variances) / runs


def neither(cause: Error) -> Error:
    """For when the rate equations will not do, and the projection has failed for this cause."""
    return type(cause)(
        "The rate equations could not be shown to give this model's means within the data's "
        "errors, since it is not linear and noise matters at its counts. The master equation "
        f"cannot give them either. {cause} To fit the rate equations as they are, pass "
        "method='ode' (--method ode). If the counts are higher than the model says, load it with "
        "its true system_size."
    )
