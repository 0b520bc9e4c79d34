"""Trying points, and descending from one to a local optimum."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...engine.pieces import Pulse
from ...errors import Error, LimitError
from ...projection.arrays import Array, Mask, Places
from .objectives import Objective
from .space import Space

Function = Callable[[Array], list[Array | Error]]  # from a row for each point, to its residuals

SETTLED = 3e-5  # of an interval's rise in the sum of squares: a step that gains less is the last
_ROUGHLY = 1e-6  # of the sum of squares: the same, for an optimum that may not be the best
_MOST_STEPS = 150  # of a descent
_MOST_DESCENTS = 10  # in a row, to one optimum
_MOST_REFUSALS = 4  # points that are too large to project, after which a descent ends
_INSIDE = 1e-7  # from a bound, at which a descent can start


class Optimum(NamedTuple):
    """One that `is_blocked` was on its way to where the model takes more work than it had."""

    point: Array
    squares: float
    curvature: Array  # JᵀJ
    is_converged: bool = False
    is_blocked: bool = False


def squares_of(residuals: Array | Error) -> float:
    """It is infinite where the model fails."""
    with np.errstate(all="ignore"):
        total = np.inf if isinstance(residuals, Error) else float(residuals @ residuals)
    return total if total < np.inf else np.inf


class _Blocked(Exception):
    """Ends a descent."""


@dataclasses.dataclass(frozen=True, eq=False)
class Search:
    """Each piece starts with projections of its own, so none depends on which ran before it."""

    objective: Objective
    space: Space

    def function(self, pulse: Pulse) -> Function:
        residuals = self.objective.residuals(functools.partial(pulse, 0.0))
        return lambda points: residuals(list(map(self.space.values, points)))

    def rise(self, least: float) -> float:
        return self.objective.rise(least, len(self.space.names))

    def tried(self, points: Array, pulse: Pulse) -> list[tuple[float, bool]]:
        """For each: (its sum of squares, whether it is too large to project)."""
        found = self.function(pulse)(points)
        return [(squares_of(each), isinstance(each, LimitError)) for each in found]

    def failure(self, point: Array) -> Error | None:
        (found,) = self.function(lambda share: None)(point[None])
        return found if isinstance(found, Error) else None

    def descended(self, start: Array, pulse: Pulse) -> Optimum:
        return self.descent(self.function(pulse), start)

    def polished(self, start: Array, pulse: Pulse) -> Optimum:
        return self.converged(self.function(pulse), start, np.ones(len(start), bool), SETTLED)

    def converged(self, at: Function, start: Array, is_free: Mask, settled: float) -> Optimum:
        """It goes on after a descent that ran out of steps, for as long as that gains."""
        found = self.descent(at, start, is_free, settled)
        for _ in range(_MOST_DESCENTS - 1):
            if found.is_converged or found.is_blocked or found.squares == np.inf:
                break
            before, found = found.squares, self.descent(at, found.point, is_free, settled)
            if before - found.squares < _MOST_STEPS * SETTLED * self.rise(before):
                return found._replace(is_converged=not found.is_blocked)
        return found

    def descent(
        self, at: Function, start: Array, is_free: Mask | None = None, settled: float | None = None
    ) -> Optimum:
        """By default all parameters are free, and it settles roughly."""
        from scipy.optimize import least_squares

        low, high = self.space.bounds
        free = np.flatnonzero(np.ones(len(start)) if is_free is None else is_free)
        start, flat = start.copy(), np.zeros((len(free),) * 2)
        start[free] = np.clip(start, low + _INSIDE, high - _INSIDE)[free]
        (first,) = at(start[None])
        if isinstance(first, Error) or (squares := squares_of(first)) == np.inf:
            return Optimum(start, np.inf, flat, is_blocked=isinstance(first, LimitError))
        if not len(free):
            return Optimum(start, squares, flat, True)
        # It starts at 0, since scipy makes its first step as long as the start is far from there.
        unit = np.sqrt(rise := self.rise(squares))
        step = 1e-6 if self.objective.effort else 1e-5  # the rate equations have fewer digits
        shifted = _Shifted(at, start, free, first, unit, step, high)
        least_gain = _ROUGHLY if settled is None else settled * rise / (squares + 1e-300)
        try:
            with np.errstate(all="ignore"):
                found = least_squares(
                    shifted.residuals,
                    np.zeros(len(free)),
                    shifted.jacobian,
                    ((low - start)[free], (high - start)[free]),
                    ftol=float(np.clip(least_gain, 1e-15, 1e-2)),
                    xtol=1e-9,
                    gtol=1e-15,
                    max_nfev=_MOST_STEPS,
                )
        except _Blocked:
            return Optimum(*shifted.lowest, flat, is_blocked=True)
        point, curvature = np.clip(shifted.point(found.x), low, high), found.jac.T @ found.jac
        return Optimum(point, 2 * rise * float(found.cost), rise * curvature, found.status > 0)


class _Shifted:
    """The residuals in some `unit`, as a function of how far the free parameters have moved."""

    def __init__(
        self,
        at: Function,
        start: Array,
        free: Places,
        first: Array,
        unit: float,
        step: float,
        high: Array,
    ) -> None:
        self._at, self._start, self._free, self._unit = at, start, free, unit
        self._step, self._high = step, high
        self._last = np.zeros(len(free)), first
        self._refusals = 0
        self.lowest = start, squares_of(first)

    def point(self, shift: Array) -> Array:
        point = self._start.copy()
        point[self._free] += shift
        return point

    def _evaluated(self, shifts: Array) -> Array:
        found = self._at(np.array(list(map(self.point, shifts))))
        self._refusals += any(isinstance(each, LimitError) for each in found)
        if self._refusals >= _MOST_REFUSALS:
            raise _Blocked
        return np.array([self._last[1] * np.nan if isinstance(r, Error) else r for r in found])

    def residuals(self, shift: Array) -> Array:
        if (shift != self._last[0]).any():
            self._last = shift.copy(), self._evaluated(shift[None])[0]
            if (squares := squares_of(self._last[1])) < self.lowest[1]:
                self.lowest = self.point(shift), squares
        return self._last[1] / self._unit

    def jacobian(self, shift: Array) -> Array:
        is_over = (self.point(shift) + self._step > self._high)[self._free]
        steps, here = self._step * np.where(is_over, -1, 1), self.residuals(shift)
        slopes = (self._evaluated(shift + np.diag(steps)) / self._unit - here).T / steps
        return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0)
