"""The stages of a fit, from many tried points to the best one and its intervals."""

import functools
import math
import time
from typing import NamedTuple, TypeVar

import numpy as np

from ... import limits
from ...engine.pieces import Pieces, Work
from ...errors import LimitError, OptionError, SimulationError
from ...projection.arrays import Array
from ...results.checkpoint_file import Record
from .accuracy import Exact
from .cells import Effort
from .objectives import CountObjective, Objective
from .search import End, Optimum, Search
from .space import Space

A = TypeVar("A")

_SLOW = 0.02  # seconds for one point, most of which are then in machine code
_TRIED_EACH = 8  # points for each start, of which the best are taken
_FIRST_WORK, _MORE_WORK = 3e8, 30  # operations for one point; and the factor for more
_MOST_ROUNDS = 4
_BETTER = 0.01  # of an interval's rise in the sum of squares: a gain that counts


class Fitted(NamedTuple):
    best: Optimum
    ends: list[End]  # by parameter, low then high
    optima: list[Optimum]  # by start
    log_likelihood: float
    objective: Objective


class Fitter:
    def __init__(self, objective: Objective, space: Space, pieces: Pieces) -> None:
        self._search, self._space, self._pieces = Search(objective, space), space, pieces
        self._stages = 0
        self._is_slow = False  # so that threads gain. Like them, it changes no number.

    def _each(self, work: Work[A], arguments: list[A], part: tuple[float, float]) -> list[Record]:
        self._stages += 1
        return self._pieces.results(f"stage {self._stages}", work, arguments, part, self._is_slow)

    def _spend(self, effort: Effort) -> None:
        objective = self._search.objective
        assert isinstance(objective, CountObjective)
        self._search = Search(objective._replace(effort=effort), self._space)

    def fitted(self, own: Array, starts: int, seed: int) -> Fitted:
        """`own` is the point of the model's values, which is always one of the starts."""
        optima = self._descended(self._starts(own, starts, seed), (0.1, 0.5))
        asked, is_settled = [(k, side) for k in range(len(own)) for side in (-1, 1)], False
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            optima, log_likelihood = self._verified(optima)
            best, objective = _best(optima), self._search.objective
            work = functools.partial(self._search.end, best)
            ends = [End(*each) for each in self._each(work, asked, (0.5, 1.0))]
            lowest = min(ends, key=lambda each: each.squares)
            rise = objective.limit(best.squares, len(own)) - best.squares
            if (is_settled := lowest.squares > best.squares - _BETTER * rise) or not rounds_left:
                break
            optima[[each is best for each in optima].index(True)] = self._descended([lowest.point])[
                0
            ]
        best = best._replace(is_converged=best.is_converged and is_settled)
        return Fitted(best, ends, optima, log_likelihood, objective)

    def _descended(
        self, points: list[Array], part: tuple[float, float] = (0.5, 0.5)
    ) -> list[Optimum]:
        return [Optimum(*each) for each in self._each(self._search.descended, points, part)]

    def _starts(self, own: Array, starts: int, seed: int) -> list[Array]:
        """The best of a Latin hypercube. Points that take long are only tried if they must be."""
        count, (low, high) = _TRIED_EACH * (starts - 1), self._space.bounds
        random = np.random.default_rng(seed)
        strata = random.permuted(np.tile(np.arange(count), (len(own), 1)), axis=1).T
        points = np.vstack(
            [own, low + (high - low) * (strata + random.random(strata.shape)) / max(count, 1)]
        )
        is_counts, work = isinstance(self._search.objective, CountObjective), _FIRST_WORK
        while True:
            if is_counts:
                self._spend(Effort(work=work))
            shares = np.array_split(points, math.ceil(len(points) / (4 * _TRIED_EACH)))
            began = time.monotonic()
            sums = np.concatenate(self._each(self._search.tried, shares, (0.0, 0.1)))
            self._is_slow |= time.monotonic() - began > _SLOW * len(points)
            is_enough = np.isfinite(sums).sum() >= starts and (
                sums[0] < np.inf or work > _FIRST_WORK
            )
            failure = None if is_enough else self._search.failure(points[(sums == np.inf).argmax()])
            if (
                not isinstance(failure, LimitError)
                or work == limits.PROJECTED_WORK
                or not is_counts
            ):
                break
            work = min(work * _MORE_WORK, limits.PROJECTED_WORK)
            if work > _FIRST_WORK * _MORE_WORK:
                points = points[np.union1d([0], np.flatnonzero(sums < np.inf))]
                starts = len(points)
        if not np.isfinite(sums).any():
            raise failure or SimulationError(
                "The model has no finite value at any point that was tried. Narrow the ranges."
            )
        if is_counts:
            self._spend(Effort(work=min(work * _MORE_WORK, limits.PROJECTED_WORK)))
        order = [0, *(1 + np.argsort(sums[1:], kind="stable"))]
        return [points[k] for k in order if sums[k] < np.inf][:starts]

    def _verified(self, optima: list[Optimum]) -> tuple[list[Optimum], float]:
        """(them, the best one's log-likelihood), once the search's effort suffices there."""
        objective = self._search.objective
        if not isinstance(objective, CountObjective):
            return optima, objective.log_likelihood(self._space.values(_best(optima).point))
        exact = Exact(objective.study)
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            values, used = self._space.values(_best(optima).point), objective.effort
            total, needed = exact(values)
            if total == -math.inf:
                raise OptionError(exact.why_impossible(values, needed))
            tolerance = min(needed.tolerance, used.tolerance)
            ceiling = max(needed.ceiling, used.ceiling)
            if (tolerance, ceiling) == used[:2] or not rounds_left:
                break
            work = min(_MORE_WORK * used.work, limits.PROJECTED_WORK)
            objective = objective._replace(effort=Effort(tolerance, ceiling, work))
            self._spend(objective.effort)
            optima = self._descended([each.point for each in optima])
        return optima, total


def _best(optima: list[Optimum]) -> Optimum:
    return min(optima, key=lambda each: each.squares)
