"""Descents from random starts, until there is evidence that the best optimum has been found."""

import numpy as np

from ...errors import LimitError, listing
from ...projection.arrays import Array
from .descent import Optimum
from .guesses import guesses
from .objectives import CountObjective
from .scans import Scan
from .stages import Stages

FIRST_STARTS, _MOST_STARTS = 4, 256
_FOUND = 3  # starts that must end at the best optimum
_FEWEST_STARTS = 8, 16, 32  # if all of them end there, if half do, and otherwise
_TRIED_EACH = 8  # points for each start, of which the best are taken
_SAME = 0.1, 1e-5  # of an interval's rise, and of the sum of squares: optima that fit equally well
BETTER = 0.01  # of that rise: a gain that makes another optimum the best
_DIPS = 2, 6  # to descend from: in a start's own scan, and in one through the best optimum


class Multistart:
    """`fixed` is a number of starts that the user has chosen, in place of any evidence.

    Attributes:
        reached: By start, the best optimum that it has led to.
        others: Those that scans and profiles have met besides.
    """

    def __init__(self, stages: Stages, own: Array, seed: int, fixed: int | None) -> None:
        self._stages, self._own, self._fixed = stages, own, fixed
        self._random = np.random.default_rng(seed)
        self.reached: list[Optimum] = []
        self.others: list[Optimum] = []
        self._rugged: list[int] = []  # the parameters along which a scan has met other optima
        self._hopped: set[tuple[int, int]] = set()  # (start, parameter) that have been scanned
        self._polished: Optimum | None = None
        self._scanned: Optimum | None = None
        self._starts = 0  # with any that had no finite value
        self._has_guessed = False

    @property
    def best(self) -> Optimum:
        """One that has been polished stays so, until another is better by more than a trifle."""
        lowest = min((*self.others, *self.reached), key=lambda each: each.squares)
        if (known := self._polished) is None:
            return lowest
        gain = (known.squares - lowest.squares) / self._stages.search.rise(known.squares)
        return lowest if gain > BETTER else known

    @property
    def found(self) -> int:
        """How many starts have ended at the best optimum."""
        level = self._level
        return sum(each.squares <= level for each in self.reached)

    @property
    def _level(self) -> float:
        """The sum of squares up to which an optimum is as good as the best."""
        least = self.best.squares
        return least + _SAME[0] * self._stages.search.rise(least) + _SAME[1] * least

    def search(self) -> Optimum:
        """Go on until the best optimum is certain. It may be called again, after a change."""
        if not self.reached:
            self._start(self._fixed or FIRST_STARTS)
        while True:
            self._settle()
            if self._fixed:
                return self.best
            if self._hops():
                continue
            count, found = len(self.reached), self.found
            if found >= _FOUND and count >= _FEWEST_STARTS[(found < count) + (2 * found < count)]:
                return self.best
            if self._starts >= _MOST_STARTS:
                raise self._uncertain()
            self._start(min(self._starts, _FEWEST_STARTS[-1]))

    def _start(self, count: int) -> None:
        """From the best of a Latin hypercube. The first start is the model's own values."""
        stages, is_first = self._stages, not self.reached
        points = stages.space.spread(_TRIED_EACH * (count - is_first), self._random)
        first = np.vstack([self._own, points[: _TRIED_EACH // 2]]) if is_first else points[:0]
        points = np.vstack([first, self._guessed(first), points[max(len(first) - 1, 0) :]])
        squares, is_large = stages.tried(points)
        if is_first and not np.isfinite(squares).any():
            stages.afford(points[np.union1d([0], is_large.argmax())])
            squares, is_large = stages.tried(points)
        if is_first and squares[0] < np.inf:
            squares[0] = 0
        order = np.argsort(squares, kind="stable")[: min(count, np.isfinite(squares).sum())]
        self.reached += stages.descended(list(points[order]))
        self._starts += count

    def _guessed(self, points: Array) -> Array:
        """If any of these is too large to project, see at once whether the data's own place is."""
        stages = self._stages
        if not len(points) or not isinstance(stages.objective, CountObjective):
            return points[:0]
        squares, is_large = stages.tried(points)
        return (
            self._guess(points[np.union1d([0], squares.argsort()[:2])])
            if is_large.any()
            else points[:0]
        )

    def _guess(self, starts: Array) -> Array:
        stages, self._has_guessed = self._stages, True
        if len(found := guesses(stages.objective.study, stages.space, starts)):
            stages.afford(found)
        return found

    def _settle(self) -> None:
        """Until the best optimum is converged, is accurate, and is best along each axis."""
        stages = self._stages
        while (best := self.best) is not self._polished:
            if best.squares == np.inf:
                raise stages.refusal(stages.search.failure(best.point))
            (polished,) = stages.polished([best.point])
            if polished.is_blocked:
                self._unblock(polished)
                continue
            if not polished.is_converged:
                raise LimitError(
                    "The best descent was still gaining when it ran out of steps, at "
                    f"{stages.space.shown(polished.point)}. Fit again from those values, narrow "
                    "the ranges, or fit fewer parameters."
                )
            self._polished = polished._replace(squares=min(polished.squares, best.squares))
            self._replace(best, self._polished)
            if stages.mends(polished.point):
                self.renew()
            elif not self._fixed and not (self._scanned and self._scanned.squares <= self._level):
                self._scan(self._polished)

    def _replace(self, old: Optimum, new: Optimum) -> None:
        for each in (self.reached, self.others):
            each[:] = [new if optimum is old else optimum for optimum in each]

    def _unblock(self, best: Optimum) -> None:
        """The likelihood rises towards where projections take more work than they have."""
        stages = self._stages
        if not self._has_guessed and isinstance(stages.objective, CountObjective):
            self.others += stages.descended(list(self._guess(np.array([best.point, self._own]))))
        elif not stages.works_more():
            raise LimitError(
                f"The likelihood still rises at {stages.space.shown(best.point)}, beyond which "
                "the model is too large to project. Narrow the ranges, or fit a smaller model."
            )
        self.renew()

    def renew(self) -> None:
        """Descend again from every optimum, since the objective has changed."""
        others = sorted(self.others, key=lambda each: each.squares)[:1]
        again = self._stages.descended([each.point for each in (*self.reached, *others)])
        self.reached, self.others = again[: len(self.reached)], again[len(self.reached) :]
        self._polished = self._scanned = None

    def _scan(self, best: Optimum) -> None:
        stages, self._scanned = self._stages, best
        while (
            stages.objective.effort
            and stages.tried(best.point[None])[1].all()
            and stages.works_more()
        ):
            pass
        scans = [Scan(best, k, _DIPS[1], self._seed()) for k in range(len(best.point))]
        for axis, optima in enumerate(stages.scanned(scans)):
            self.others += optima
            if optima and axis not in self._rugged:
                self._rugged.append(axis)

    def _hops(self) -> bool:
        """Let each start that fell short of the best scan another parameter. False if none can."""
        asked, level = {}, self._level
        for start, optimum in enumerate(self.reached):
            left = [axis for axis in self._rugged if (start, axis) not in self._hopped]
            if left and level < optimum.squares < np.inf:
                self._hopped.add((start, axis := left[start % len(left)]))
                asked[start] = Scan(optimum, axis, _DIPS[0], self._seed())
        for start, optima in zip(asked, self._stages.scanned(list(asked.values())), strict=True):
            met = sorted([self.reached[start], *optima], key=lambda each: each.squares)
            self.reached[start] = met[0]
            self.others += met[1:]
        return bool(asked)

    def _seed(self) -> int:
        return int(self._random.integers(2**32))

    def _uncertain(self) -> LimitError:
        space = self._stages.space
        rugged = listing(space.names[k] for k in self._rugged)
        return LimitError(
            f"Only {self.found} of {self._starts} starts ended at the best optimum so far, "
            f"{space.shown(self.best.point)}, so there may be a better one. Narrow the ranges"
            f"{rugged and ', above all of ' + rugged}, or fit fewer parameters. To take the best "
            "of some number of starts without that evidence, pass starts= (--starts)."
        )
