"""A log-likelihood that is right to its last useful digit, and the effort that this takes."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...errors import Error, LimitError
from ...projection.arrays import Array
from .cells import WHOLE, Chances, Effort, Projections, Study
from .sampling import sampled

ACCURACY = 1e-4  # of a log-likelihood
_LEAST_TOLERANCE = 1e-150
_BRIEF = 1e9  # operations, for a try without any ceiling
_LAST_FOR_SEARCH, _HIGHEST_CEILING = 8.0, 32.0
_RUNS, _FALSE_ALARMS = 1000, 1e-6  # of the check for counts that come back from over a ceiling
_KEPT = 4  # efforts, with their states


class Exact:
    """It raises its effort until what the projections lose cannot matter to any cell."""

    def __init__(self, study: Study, pulse: Callable[[], None] = lambda: None) -> None:
        self._study, self._pulse = study, pulse
        self._projections: dict[Effort, Projections] = {}
        self._accuracy = ACCURACY  # of the call under way

    def __call__(
        self, values: Mapping[str, float], accuracy: float = ACCURACY
    ) -> tuple[float, Effort]:
        """(the log-likelihood, an effort that gives it)."""
        self._accuracy = accuracy
        if self._study.rests_in_basins(values):  # one far over the data may hold nearly all
            effort, found = self._tightened(values, WHOLE)
            return self._total(found), effort
        effort, found = self._tightened(values, Effort())
        if self._doubt(found, found.barred) <= self._accuracy or self._is_hopeless(found):
            return self._total(found), effort
        try:
            free, whole = self._tightened(values, effort._replace(ceiling=np.inf, work=_BRIEF))
        except LimitError:
            return self._with_higher_ceilings(values, effort, found)
        # The lowest ceiling that will do, since a search is quicker under one.
        while not self._agree(whole, found):
            if effort.ceiling >= _LAST_FOR_SEARCH:
                return self._total(whole), free._replace(work=effort.work)
            effort, found = self._tightened(values, effort._replace(ceiling=2 * effort.ceiling))
        return self._total(whole), effort

    def _agree(self, one: Chances, other: Chances) -> bool:
        return math.isclose(self._total(one), self._total(other), abs_tol=self._accuracy)

    def _with_higher_ceilings(
        self, values: Mapping[str, float], effort: Effort, found: Chances
    ) -> tuple[float, Effort]:
        """Much goes far above the data. That is harmless if none of it comes back."""
        while effort.ceiling < _HIGHEST_CEILING:
            higher, more = self._tightened(values, effort._replace(ceiling=2 * effort.ceiling))
            if self._agree(more, found) and not self._come_back(values, more):
                return self._total(more), effort
            effort, found = higher, more
        try:
            free, whole = self._tightened(values, effort._replace(ceiling=np.inf))
        except LimitError as error:
            raise LimitError(
                f"With these values, counts go over {_HIGHEST_CEILING:g} times the data's largest "
                f"and may come back, so the likelihood has to follow them. {error}"
            ) from None
        return self._total(whole), free

    def _come_back(self, values: Mapping[str, float], found: Chances) -> bool:
        """Whether more sampled runs are among the data's counts than stayed under the ceiling.

        Two ceilings agree on a pulse that goes far over both. Cells at rest cannot be sampled.
        """
        from scipy.special import bdtrc

        study, first = self._study, 0
        for k, bins in enumerate(study.bins if study.earlier is None else ()):
            try:
                runs, _ = sampled(study, values, k, _RUNS, k)
            except Error:
                return False
            seen = runs * study.detected(study.variant(study.data.conditions[k], {}), values)
            among = (seen <= 2 * np.nanmax(study.seen, axis=0)).all(axis=2).sum(axis=0)
            for each in bins:
                count = among[study.times[k][0].searchsorted(each.time)]
                stayed, first = np.clip(1 - found.barred[first], 0, 1), first + len(each.cells)
                if bdtrc(count - 1, len(runs), stayed) < _FALSE_ALARMS:
                    return True
        return False

    def _tightened(self, values: Mapping[str, float], effort: Effort) -> tuple[Effort, Chances]:
        while True:
            own = self._projections.pop(effort, None) or Projections(
                self._study, effort, self._pulse
            )
            self._projections = dict([*self._projections.items(), (effort, own)][-_KEPT:])
            found = own.chances(values)
            doubt = self._doubt(found, found.lost - found.barred - 1e-12 * found.barred)
            if (
                doubt <= self._accuracy
                or effort.tolerance <= _LEAST_TOLERANCE
                or self._is_hopeless(found)
            ):
                return effort, found
            # In large steps, so that nearby values share their projections.
            digits = 6 * math.ceil(math.log10(min(doubt / self._accuracy, 1e300)) / 6)
            lower = max(effort.tolerance * 10.0**-digits, effort.tolerance**2, _LEAST_TOLERANCE)
            effort = effort._replace(tolerance=lower)

    def _doubt(self, found: Chances, lost: Array) -> float:
        """The most that the log-likelihood could gain from this lost mass."""
        with np.errstate(all="ignore"):
            return float(self._study.cells @ np.where(lost > 0, np.log1p(lost / found.p), 0))

    def _total(self, found: Chances) -> float:
        with np.errstate(divide="ignore"):
            return float(self._study.cells @ np.log(found.p))

    def _is_hopeless(self, found: Chances) -> bool:
        """Whether some cell is impossible, beyond all doubt."""
        return bool(((found.p == 0) & (found.lost == 0)).any())

    def why_impossible(self, values: Mapping[str, float], effort: Effort) -> str:
        """For values at which the log-likelihood is minus infinity."""
        study = self._study
        p = (self._projections.get(effort) or Projections(study, effort)).chances(values).p
        rows = (
            (condition, each, seen)
            for condition, own in zip(study.data.conditions, study.bins, strict=True)
            for each in own
            for seen in each.seen
        )
        condition, bins, seen = next(row for row, chance in zip(rows, p, strict=True) if not chance)
        names = (study.data.names[k] for k in bins.columns)
        cell = ", ".join(f"{name} = {count:g}" for name, count in zip(names, seen, strict=True))
        where = f" with {condition.title}" if condition.values else ""
        way_out = "Check the model's values, and what the columns are taken to mean."
        if not bins.time and study.earlier is None:
            way_out = (
                "At time 0 it has only its starting counts. If the cells had come to rest before "
                "then, pass equilibrate=True (--equilibrate)."
            )
        return (
            f"A cell with {cell} at time {bins.time:g}{where} has no chance in this model, or one "
            f"too small to compute. {way_out}"
        )
