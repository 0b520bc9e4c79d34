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
_APART = 0.01  # on the search's scale: points that are nearer count as one

_Line = tuple[float, ...]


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
        self._lines: dict[_Line, Optimum] = {}  # that have been scanned, with the best of each
        self._polished: Optimum | None = None
        self._scanned: Optimum | None = None
        self._starts = 0  # with any that had no finite value
        self._may_guess = isinstance(stages.objective, CountObjective)

    @property
    def best(self) -> Optimum:
        """One that has been polished stays so, until another is better by more than a trifle."""
        lowest = min((*self.others, *self.reached), key=_squares)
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
        shares = [points]
        if is_first:  # a few to begin with, since a hopeless fit shows in those
            shares = np.split(np.vstack([self._own, points]), [_TRIED_EACH // 2])
        points, squares, is_large = points[:0], np.zeros(0), np.zeros(0, bool)
        while shares:
            if len(share := shares.pop(0)):
                sums, large = stages.tried(share)
                points = np.vstack([points, share])
                squares, is_large = np.append(squares, sums), np.append(is_large, large)
                if large.any() and self._may_guess:
                    shares.append(self._guesses(points[np.union1d([0], squares.argmin())]))
        if is_first and not np.isfinite(squares).any():
            stages.afford(points[np.union1d([0], is_large.argmax())])
            squares, _ = stages.tried(points)
        if is_first and squares[0] < np.inf:
            squares[0] = 0
        order = np.argsort(squares, kind="stable")[: min(count, np.isfinite(squares).sum())]
        self.reached += stages.descended(list(points[order]))
        self._starts += count

    def _guesses(self, starts: Array) -> Array:
        """Where the data point to. If all of those are too large to project, the fit is refused."""
        stages, self._may_guess = self._stages, False
        if len(found := guesses(stages.objective.study, stages.space, starts, self._random)):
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
            if not self._fixed and not (self._scanned and self._scanned.squares <= self._level):
                self._scan(self._polished)
            if self.best is self._polished and stages.mends(polished.point):
                self.renew()

    def _replace(self, old: Optimum, new: Optimum) -> None:
        for each in (self.reached, self.others):
            each[:] = [new if optimum is old else optimum for optimum in each]

    def _unblock(self, best: Optimum) -> None:
        """The likelihood rises towards where projections take more work than they have."""
        stages = self._stages
        if self._may_guess:
            self.others += stages.descended(list(self._guesses(np.array([best.point, self._own]))))
        elif not stages.works_more():
            raise LimitError(
                f"The likelihood still rises at {stages.space.shown(best.point)}, beyond which "
                "the model is too large to project. Narrow the ranges, or fit a smaller model."
            )
        self.renew()

    def renew(self) -> None:
        """Descend again from every optimum, since the objective has changed."""
        others = sorted(self.others, key=_squares)[:1]
        again = self._stages.descended([each.point for each in (*self.reached, *others)])
        self.reached, self.others = again[: len(self.reached)], again[len(self.reached) :]
        self._polished = self._scanned = None
        self._lines.clear()

    def _scan(self, best: Optimum) -> None:
        stages, self._scanned = self._stages, best
        while (
            stages.objective.effort
            and stages.tried(best.point[None])[1].all()
            and stages.works_more()
        ):
            pass
        scans = [Scan(best, k, _DIPS[1], self._seed()) for k in range(len(best.point))]
        for axis, optima in enumerate(self._along(scans)):
            is_rugged = any(np.abs(each.point - best.point).max() > _APART for each in optima)
            if is_rugged and axis not in self._rugged:
                self._rugged.append(axis)

    def improves(self, lines: list[tuple[Array, int]]) -> bool:
        """Scan these parameters through these points. Whether that has led to a better optimum."""
        if self._fixed:
            return False
        best = self.best
        limit = best.squares + self._stages.search.rise(best.squares)
        distinct = {
            _line(at := best._replace(point=point, squares=limit), k): (at, k) for point, k in lines
        }
        scans = [
            Scan(*each, _DIPS[0], self._seed())
            for line, each in distinct.items()
            if line not in self._lines
        ]
        for scan, optima in zip(scans, self._along(scans), strict=True):
            is_better = any(each.squares < 2 * best.squares - limit for each in optima)
            if is_better and scan.axis not in self._rugged:
                self._rugged.append(scan.axis)
        return self.best is not best

    def _along(self, scans: list[Scan]) -> list[list[Optimum]]:
        found = self._stages.scanned(scans)
        for scan, optima in zip(scans, found, strict=True):
            self._lines[_line(scan.origin, scan.axis)] = min([scan.origin, *optima], key=_squares)
            self.others += optima
        return found

    def _hops(self) -> bool:
        """Move each start that fell short to a better optimum along a line. False if none can."""
        asked, level, has_moved = dict[_Line, Scan](), self._level, False
        for start, optimum in enumerate(self.reached):
            # Each begins with another parameter, since the first to move may take another's place.
            axes = np.roll(self._rugged, start).tolist() if level < optimum.squares < np.inf else []
            for axis in axes:
                if (known := self._lines.get(line := _line(optimum, axis))) is None:
                    asked.setdefault(line, Scan(optimum, axis, _DIPS[0], self._seed()))
                    break
                if known.squares < optimum.squares - _SAME[0] * self._stages.search.rise(
                    known.squares
                ):
                    self.reached[start], has_moved = known, True
                    break
        self._along(list(asked.values()))
        return has_moved or bool(asked)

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


def _squares(optimum: Optimum) -> float:
    return optimum.squares


def _line(optimum: Optimum, axis: int) -> _Line:
    """Optima that all but agree in the other parameters share one scan."""
    return axis, *np.round(np.delete(optimum.point, axis) / _APART).tolist()
