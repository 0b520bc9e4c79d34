"""What a fit minimises: residuals whose sum of squares falls as the likelihood rises."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...loaded.model import Model
from ...projection.arrays import Array
from ...results.accumulators import summed
from ..simulate import mean_field
from .cells import Effort, Projections, Study

Residuals = Callable[[Mapping[str, float]], Array]
_CHI_SQUARED = 3.841458820694124  # at 95%, with one degree of freedom


class CountObjective(NamedTuple):
    """Its sum of squares is the multinomial deviance, so Gauss and Newton's steps are Fisher's."""

    study: Study
    effort: Effort
    step: float = 1e-6  # for a derivative

    def residuals(self, pulse: Callable[[], None]) -> Residuals:
        projections, cells = Projections(self.study, self.effort, pulse), self.study.cells
        sizes = [len(each.cells) for own in self.study.bins for each in own]
        group = np.repeat(np.arange(len(sizes)), sizes)
        totals = summed(group, cells)

        def at(values: Mapping[str, float]) -> Array:
            p = projections.chances(values).p
            expected = totals[group] * (p + self.effort.tolerance)  # so that none is impossible
            ratio = expected / cells
            deviances = 2 * cells * np.maximum(ratio - 1 - np.log(ratio), 0)
            unseen = totals * np.maximum(1 - summed(group, p), 0)
            return np.append(np.sign(ratio - 1) * np.sqrt(deviances), np.sqrt(2 * unseen + 2))

        return at

    def limit(self, least: float, parameters: int) -> float:
        """The sum of squares at the ends of a 95% interval."""
        return least + _CHI_SQUARED


def solved_means(study: Study, values: Mapping[str, float], k: int, times: Array) -> Array:
    """(time, name), from the rate equations in condition k."""
    scenario, names = study.variant(study.data.conditions[k], values), study.data.names
    solved = mean_field(Model(scenario), times if times[-1] else [0.0, 1e-9], names)
    means = np.column_stack([solved[name].mean(axis=0)[: len(times)] for name in names])
    return np.asarray(means * study.detected(scenario, values))


class MeanObjective(NamedTuple):
    """Errors are normal. Without standard errors in the data, each name has one of unknown size."""

    study: Study
    step: float = 1e-4

    @property
    def unknown_errors(self) -> int:
        data = self.study.data
        return 0 if data.conditions[0].sems.size else len(data.names)

    @property
    def measured(self) -> int:
        return sum(int((~np.isnan(each.seen)).sum()) for each in self.study.data.conditions)

    def _gaps(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """(the rate equations less the data, the standard errors), as (row, name)."""
        conditions, gaps = self.study.data.conditions, []
        for k, each in enumerate(conditions):
            times, places = np.unique(each.times, return_inverse=True)
            gaps.append(solved_means(self.study, values, k, times)[places] - each.seen)
        seen = np.concatenate([each.seen for each in conditions])
        all_ = np.where(np.isnan(seen), np.nan, np.nan_to_num(np.concatenate(gaps), nan=np.inf))
        if not self.unknown_errors:
            return all_, np.concatenate([each.sems for each in conditions])
        least = 1e-8 * np.nanmax(np.abs(seen), axis=0) + 1e-100  # the solver's own error
        return all_, np.broadcast_to(
            np.hypot(np.sqrt(np.nanmean(all_**2, axis=0)), least), all_.shape
        )

    def residuals(self, pulse: Callable[[], None]) -> Residuals:
        def at(values: Mapping[str, float]) -> Array:
            pulse()
            with np.errstate(all="ignore"):
                gaps, errors = self._gaps(values)
                is_seen = ~np.isnan(gaps)
                # With this factor, the sum of squares is the likelihood to the power -2/N.
                scale = np.exp(np.log(errors[is_seen]).mean()) if self.unknown_errors else 1.0
                return np.asarray(gaps[is_seen] / errors[is_seen] * scale)

        return at

    def limit(self, least: float, parameters: int) -> float:
        from scipy.special import stdtrit

        if not self.unknown_errors:
            return least + _CHI_SQUARED
        spare = self.measured - parameters
        return float(least * (1 + stdtrit(spare, 0.975) ** 2 / spare)) + 1e-200

    def log_likelihood(self, values: Mapping[str, float]) -> float:
        gaps, errors = self._gaps(values)
        return float(-np.nansum((gaps / errors) ** 2 / 2 + np.log(errors * np.sqrt(2 * np.pi))))


Objective = CountObjective | MeanObjective
