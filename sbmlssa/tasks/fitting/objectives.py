"""What a fit minimises: residuals whose sum of squares falls as the likelihood rises."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import Error, LimitError, SimulationError
from ...kernels.methods import ode
from ...projection.arrays import Array
from ...results.accumulators import summed
from ...results.provenance import PROJECTION
from .cells import Effort, Projections, Study
from .means import RTOL, Values, projected_means, solved_means

# For each point, its residuals, or why the model has none there.
Residuals = Callable[[Sequence[Values]], list[Array | Error]]
CHI_SQUARED = 3.841458820694124  # at 95%, with one degree of freedom
_SOLVED_TO = 1e-6  # of a name's largest mean: no error is estimated to be less


def _in_turn(at: Callable[[Values], Array], points: Sequence[Values]) -> list[Array | Error]:
    found: list[Array | Error] = []
    for values in points:
        try:
            found.append(at(values))
        except (LimitError, SimulationError) as error:
            found.append(type(error)(*error.args))  # its traceback would keep the states alive
    return found


class CountObjective(NamedTuple):
    """Its sum of squares is the multinomial deviance, so Gauss and Newton's steps are Fisher's."""

    study: Study
    effort: Effort

    @property
    def method(self) -> str:
        return PROJECTION

    def residuals(self, pulse: Callable[[], None]) -> Residuals:
        projections, cells = Projections(self.study, self.effort, pulse), self.study.cells
        sizes = [len(each.cells) for own in self.study.bins for each in own]
        group = np.repeat(np.arange(len(sizes)), sizes)
        totals = summed(group, cells)

        def at(values: Values) -> Array:
            p = projections.chances(values).p
            expected = totals[group] * (p + self.effort.tolerance)  # so that none is impossible
            ratio = expected / cells
            deviances = 2 * cells * np.maximum(ratio - 1 - np.log(ratio), 0)
            unseen = totals * np.maximum(1 - summed(group, p), 0)
            return np.append(np.sign(ratio - 1) * np.sqrt(deviances), np.sqrt(2 * unseen + 2))

        return functools.partial(_in_turn, at)

    def rise(self, least: float, parameters: int) -> float:
        """Of the sum of squares, from its least to the ends of a 95% interval."""
        return CHI_SQUARED


class MeanObjective(NamedTuple):
    """Errors are normal. Without standard errors in the data, each name has one of unknown size.

    With an `effort`, the means are a projection's. Otherwise they are the rate equations', which
    may be off by `bias`: the root of its sum of squares, in standard errors.
    """

    study: Study
    effort: Effort | None = None
    bias: float = 0.0
    rtol: float = RTOL

    @property
    def method(self) -> str:
        return PROJECTION if self.effort else ode.METHOD.name

    @property
    def unknown_errors(self) -> int:
        data = self.study.data
        return 0 if data.conditions[0].sems.size else len(data.names)

    def means(self, values: Values) -> Array:
        """(row, name)."""
        return self._solver(lambda: None)([values])[0]

    def _solver(self, pulse: Callable[[], None]) -> Callable[[Sequence[Values]], Array]:
        """It gives (point, row, name)."""
        study = self.study
        projections = self.effort and Projections(study, self.effort, pulse)

        def in_condition(points: Sequence[Values], k: int, times: Array) -> Array:
            pulse()
            if projections is None:
                return solved_means(study, points, k, times, self.rtol)
            return np.array([projected_means(projections, each, k, times) for each in points])

        return lambda points: np.concatenate(
            [in_condition(points, k, t)[:, rows] for k, (t, rows) in enumerate(study.times)], axis=1
        )

    def errors(self, means: Array) -> Array:
        """The standard errors, as (row, name)."""
        study = self.study
        if not self.unknown_errors:
            return np.concatenate([each.sems for each in study.data.conditions])
        with np.errstate(all="ignore"):
            spread = np.sqrt(np.nanmean(self._gaps(means) ** 2, axis=0))
        return np.broadcast_to(np.hypot(spread, self._least_errors), means.shape)

    def coarser(self, values: Values) -> "MeanObjective":
        """With only the digits that the errors at these values call for, which is quicker."""
        shares = self.errors(self.means(values)) / self._least_errors * _SOLVED_TO
        least = shares[~np.isnan(self.study.seen)].min()
        return self._replace(rtol=float(np.clip(1e-3 * least, RTOL, 1e-5)))

    @property
    def _least_errors(self) -> Array:
        return np.asarray(_SOLVED_TO * np.nanmax(np.abs(self.study.seen), axis=0) + 1e-100)

    def _gaps(self, means: Array) -> Array:
        return np.asarray(np.where(np.isnan(means), np.inf, means) - self.study.seen)

    def residuals(self, pulse: Callable[[], None]) -> Residuals:
        solve, is_seen = self._solver(pulse), ~np.isnan(self.study.seen)

        def scaled(means: Array) -> Array:
            with np.errstate(all="ignore"):
                errors = self.errors(means)[is_seen]
                # With this factor, the sum of squares is the likelihood to the power -2/N.
                scale = np.exp(np.log(errors).mean()) if self.unknown_errors else 1.0
                return np.asarray(self._gaps(means)[is_seen] / errors * scale)

        def at(points: Sequence[Values]) -> list[Array | Error]:
            if len(points) > 1 and self.effort is None and self.study.scenario.rows is None:
                try:
                    return list(map(scaled, solve(points)))
                except Error:
                    pass  # of one of them, which is found by taking them in turn
            return _in_turn(lambda values: scaled(solve([values])[0]), points)

        return at

    def rise(self, least: float, parameters: int) -> float:
        from scipy.special import stdtrit

        widening = 1 + self.bias**2
        if not self.unknown_errors:
            return widening * CHI_SQUARED
        counts = (~np.isnan(self.study.seen)).sum(axis=0)
        spare = int(counts.sum()) - parameters
        floor = counts.sum() * np.exp(2 * np.average(np.log(self._least_errors), weights=counts))
        return float(widening * max(least, floor) * stdtrit(spare, 0.975) ** 2 / spare)

    def log_likelihood(self, means: Array) -> float:
        errors = self.errors(means)
        with np.errstate(all="ignore"):
            terms = (self._gaps(means) / errors) ** 2 / 2 + np.log(errors * np.sqrt(2 * np.pi))
        return -float(np.where(np.isnan(terms), np.inf, terms)[~np.isnan(self.study.seen)].sum())


Objective = CountObjective | MeanObjective
