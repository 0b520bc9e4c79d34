"""The pieces of a fit as stages of a job, with an objective that is mended as they go."""

import functools
import math
import time
from typing import TypeVar

import numpy as np

from ... import limits
from ...engine.pieces import Pieces, Work
from ...errors import Error, LimitError, OptionError, SimulationError, UnsupportedError
from ...projection.arrays import Array, Mask
from ...results.checkpoint_file import Record
from .accuracy import Exact
from .bias import NEGLIGIBLE, Bias, is_exact, neither
from .cells import WHOLE
from .descent import Optimum, Search
from .objectives import CountObjective, MeanObjective, Objective
from .profiles import End, Profile, end_of
from .scans import Scan, scanned
from .space import Space

A = TypeVar("A")

_SLOW = 0.02  # seconds for one point, most of which are then in machine code
_SHARE = 8  # tried points in one piece
_FIRST_WORK = 3e8  # operations for a point that is only tried
_FIRST_FOR_MEANS = 3e7  # ... which no ceiling keeps cheap at absurd values
_MORE_WORK = 5.5  # the factor for more. A descent has that twice over.
_AT_BEST, _AT_ENDS = 0.002, 0.02  # the accuracy of a log-likelihood that a search needs


class Stages:
    """`name` tells its stages from those of another kind of search, in one checkpoint.

    If it `chooses`, it gives up the rate equations where they prove too far from the true means.
    """

    def __init__(
        self, objective: Objective, space: Space, pieces: Pieces, name: str, chooses: bool
    ) -> None:
        self.objective, self.space, self._pieces = objective, space, pieces
        self._name, self._chooses = name, chooses
        self._work = _FIRST_WORK if isinstance(objective, CountObjective) else _FIRST_FOR_MEANS
        self._exact = Exact(objective.study)
        self._count = 0
        self._is_slow = False  # so that threads gain. Like them, it changes no number.

    def _search(self, work: float) -> Search:
        objective = self.objective
        if objective.effort:
            effort = objective.effort._replace(work=min(work, limits.PROJECTED_WORK))
            objective = objective._replace(effort=effort)
        return Search(objective, self.space)

    @property
    def search(self) -> Search:
        return self._search(self._work * _MORE_WORK**2)

    def _each(self, work: Work[A], arguments: list[A]) -> list[Record]:
        """Their number is not known, so each stage has a tenth of the progress that is left."""
        self._count += 1
        part = 1 - 0.9 ** (self._count - 1), 1 - 0.9**self._count
        stage = f"{self._name} {self._count}"
        return (
            self._pieces.results(stage, work, arguments, part, self._is_slow) if arguments else []
        )

    def tried(self, points: Array) -> tuple[Array, Mask]:
        """(the sum of squares at each, which are too large to project with the present work)."""
        shares, began = np.array_split(points, math.ceil(len(points) / _SHARE)), time.monotonic()
        squares, is_large = np.concatenate(self._each(self._search(self._work).tried, shares)).T
        self._is_slow |= time.monotonic() - began > _SLOW * len(points)
        return squares, is_large > 0

    def descended(self, points: list[Array]) -> list[Optimum]:
        return [Optimum(*each) for each in self._each(self.search.descended, points)]

    def polished(self, points: list[Array]) -> list[Optimum]:
        return [Optimum(*each) for each in self._each(self.search.polished, points)]

    def scanned(self, scans: list[Scan]) -> list[list[Optimum]]:
        work = functools.partial(scanned, self._search(self._work), self.search)
        return [[Optimum(*each) for each in found] for found in self._each(work, scans)]

    def ends(self, profiles: list[Profile]) -> list[End]:
        return [End(*each) for each in self._each(functools.partial(end_of, self.search), profiles)]

    def works_more(self) -> bool:
        """Allow each point more work. False if it has all that there is."""
        if not self.objective.effort or self._work >= limits.PROJECTED_WORK:
            return False
        self._work *= _MORE_WORK
        return True

    def afford(self, points: Array) -> None:
        """Allow the work that one of these points takes, or refuse as `log_likelihood` would."""
        if np.isfinite(self.tried(points)[0]).any():
            return
        whole, failure = self._search(math.inf), None
        for point in points:
            if (failure := whole.failure(point)) is None:
                while self.tried(point[None])[1].all() and self.works_more():
                    pass
                return
        raise self.refusal(failure)

    def refusal(self, failure: Error | None) -> Error:
        if failure is None:
            return SimulationError(
                "The model has no finite value at any point that was tried. Narrow the ranges."
            )
        is_chosen = self._chooses and self.objective.effort and isinstance(failure, LimitError)
        return neither(failure) if is_chosen else failure

    def mends(self, point: Array, is_best: bool = True) -> bool:
        """Make the objective accurate at the best point, or at an end. Whether that changed it."""
        objective, values = self.objective, self.space.values(point)
        if isinstance(objective, MeanObjective):
            return self._chooses and not objective.effort and self._projects(point, is_best)
        try:
            total, needed = self._exact(values, _AT_BEST if is_best else _AT_ENDS)
        except LimitError:
            if is_best:
                raise
            return False
        if total == -math.inf and is_best:
            raise OptionError(self._exact.why_impossible(values, needed))
        used = objective.effort
        effort = used._replace(
            tolerance=min(needed.tolerance, used.tolerance),
            ceiling=max(needed.ceiling, used.ceiling),
            weighs_basins=needed.weighs_basins or used.weighs_basins,
        )
        self.objective = objective._replace(effort=effort)
        return self.objective.effort != used

    def _projects(self, point: Array, is_best: bool) -> bool:
        """Go over to the master equation, unless the rate equations will do at this point."""
        objective, values = self.objective, self.space.values(point)
        assert isinstance(objective, MeanObjective)
        if is_exact(objective.study, values):
            return False
        bias = Bias(objective.study, values)
        if bias.projected is not None:
            size = bias.projected if bias.projected <= NEGLIGIBLE else None
        else:
            size = bias.sampled() if is_best else 0.0
        if size is not None:
            self.objective = objective._replace(bias=size) if is_best else objective
            return False
        objective.study.refuse_counts(self.space.names)
        self.objective = MeanObjective(objective.study, WHOLE)
        try:
            self.afford(point[None])
        except UnsupportedError as error:
            raise neither(error) from None
        return True

    def log_likelihood(self, point: Array) -> float:
        objective, values = self.objective, self.space.values(point)
        if isinstance(objective, CountObjective):
            return self._exact(values)[0]
        return objective.log_likelihood(objective.means(values))
