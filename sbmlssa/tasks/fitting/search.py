"""The pieces of a fit: trying points, descending from one, and following a parameter's profile."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...engine.pieces import Pulse
from ...errors import Error, LimitError, SimulationError
from ...projection.arrays import Array, Mask
from .objectives import Objective
from .space import Space

_MOST_STEPS = 150  # of a descent
_INSIDE = 1e-7  # from a bound, at which a descent can start
_MOST_TRIALS = 25  # along a profile
_SETTLED = 3e-5  # of an interval's rise in the sum of squares: a step that gains less is the last
_NEAR_ENOUGH = (
    0.02  # of an interval's half-width: an end that is nearer is found by a straight line
)


class Optimum(NamedTuple):
    point: Array
    squares: float
    is_converged: bool
    curvature: Array  # JᵀJ


class End(NamedTuple):
    """Of an interval. It has the best point that was met on the way."""

    place: float
    is_bound: bool
    is_sure: bool
    point: Array
    squares: float


@dataclasses.dataclass(frozen=True, eq=False)
class Search:
    """Each piece starts with projections of its own, so none depends on which ran before it."""

    objective: Objective
    space: Space

    def _function(self, pulse: Pulse) -> Callable[[Array], Array | Error]:
        residuals = self.objective.residuals(functools.partial(pulse, 0.0))

        def at(point: Array) -> Array | Error:
            try:
                return residuals(self.space.values(point))
            except (LimitError, SimulationError) as error:
                return error

        return at

    def tried(self, points: Array, pulse: Pulse) -> list[float]:
        """The sum of squares at each, or infinity where the model fails."""
        found = map(self._function(pulse), points)
        sums = [np.inf if isinstance(each, Error) else float(each @ each) for each in found]
        return [each if each < np.inf else np.inf for each in sums]

    def failure(self, point: Array) -> Error | None:
        found = self._function(lambda share: None)(point)
        return found if isinstance(found, Error) else None

    def descended(self, start: Array, pulse: Pulse) -> Optimum:
        return self._descent(self._function(pulse), start, np.ones(len(start), bool), _SETTLED)

    def _descent(
        self, at: Callable[[Array], Array | Error], start: Array, is_free: Mask, settled: float
    ) -> Optimum:
        from scipy.optimize import least_squares

        low, high = self.space.bounds
        start = np.where(is_free, np.clip(start, low + _INSIDE, high - _INSIDE), start)
        first = at(start)
        if isinstance(first, Error) or not np.isfinite(first @ first):
            return Optimum(start, np.inf, False, np.zeros((len(start),) * 2))
        squares = float(first @ first)
        if not is_free.any():
            return Optimum(start, squares, True, np.zeros((0, 0)))
        low, high = low[is_free], high[is_free]
        last = {start[is_free].tobytes(): first}

        def whole(free: Array) -> Array:
            point = start.copy()
            point[is_free] = free
            return point

        def residuals(free: Array) -> Array:
            if free.tobytes() not in last:
                last.clear()
                found = at(whole(free))
                last[free.tobytes()] = first * np.nan if isinstance(found, Error) else found
            return last[free.tobytes()]

        def jacobian(free: Array) -> Array:
            here = residuals(free)
            steps = self.objective.step * np.where(free + self.objective.step > high, -1, 1)
            slopes = np.array([residuals(free + each) - here for each in np.diag(steps)]).T / steps
            return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0)

        # It starts at 0, since scipy makes its first step as long as the start is far from there.
        origin, rise = start[is_free], self.objective.limit(squares, len(start)) - squares
        found = least_squares(
            lambda shift: residuals(origin + shift) / np.sqrt(rise),
            np.zeros(len(origin)),
            lambda shift: jacobian(origin + shift) / np.sqrt(rise),
            (low - origin, high - origin),
            ftol=max(settled * rise / (squares + 1e-300), 1e-15),
            xtol=1e-9,
            gtol=1e-15,
            max_nfev=_MOST_STEPS,
        )
        point = whole(np.clip(origin + found.x, low, high))
        curvature = rise * found.jac.T @ found.jac
        return Optimum(point, 2 * rise * float(found.cost), found.status > 0, curvature)

    def end(self, best: Optimum, asked: tuple[int, int], pulse: Pulse) -> End:
        """Of the interval of parameter k, on the side -1 or 1, by its profile likelihood.

        The root of the rise in the sum of squares is nearly straight, so secants serve well.
        """
        (k, side), at, count = asked, self._function(pulse), len(best.point)
        rise = self.objective.limit(best.squares, count) - best.squares
        bounds, is_free = self.space.bounds, np.arange(count) != k
        room = side * (bounds[side > 0][k] - best.point[k])
        spread = np.linalg.inv(best.curvature / rise + 0.25 * np.eye(count))[k]
        way, distance = side * spread / spread[k], min(np.sqrt(spread[k]), room)
        inner, outer = (0.0, 0.0, best.point), (np.inf, np.inf)  # (distance, root of the rise, ...)
        lowest, is_sure = best, True
        for _ in range(_MOST_TRIALS if room > 0 else 0):
            start = np.clip(inner[2] + (distance - inner[0]) * way, *bounds)
            found = self._descent(at, start, is_free, 100 * _SETTLED)
            lowest = found if found.squares < lowest.squares else lowest
            root = np.sqrt(max(found.squares - best.squares, 0) / rise)
            slope = (root - inner[1]) / (distance - inner[0])
            if found.squares < np.inf:
                way = (found.point - inner[2]) / (distance - inner[0])
            is_sure = found.is_converged
            if abs(root - 1) < _NEAR_ENOUGH and slope * distance > 0.5:
                distance += (1 - root) / slope
                break
            if root < 1:
                inner = distance, root, found.point
                onward = (1 - root) / slope if slope > 0 else np.inf
            else:
                outer, onward = (distance, root), np.inf
            if inner[0] >= room or outer[0] - inner[0] < 2e-3 * inner[0]:
                break
            if outer[0] < np.inf:
                share = (1 - inner[1]) / (outer[1] - inner[1])
                distance = inner[0] + np.clip(share, 0.1, 0.98) * (outer[0] - inner[0])
            else:
                distance = min(distance + min(onward, 2 * distance), room)
        else:
            is_sure = room <= 0
        place = best.point[k] + side * min(distance, room)
        return End(float(place), bool(distance >= room), is_sure, lowest.point, lowest.squares)
