"""Scanning one parameter over its whole range, for basins that random starts would miss.

Along the scan, the residuals trace a curve. It is refined wherever it bends and might come near
zero, so a frequency gets a few points for each basin, and a rate constant a dozen in all.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.pieces import Pulse
from ...errors import Error, LimitError
from ...projection.arrays import Array
from .descent import Function, Optimum, Search, squares_of
from .objectives import CHI_SQUARED, MeanObjective

_FIRST_STRETCHES = 4, 32  # for a projection, and for the rate equations
_MOST_POINTS = 20_000
_NARROWEST = 1e-4  # stretch, on the search's scale
_BENT = 0.3  # of a stretch's chord: how far its middle may be from that
_FAINT = 0.2  # standard errors: a bend or a dip that is less does not count
_AT_ONCE = 64, 2**20  # points, and residuals


class Scan(NamedTuple):
    """Along one parameter from an optimum. `dips` are how many to descend from."""

    origin: Optimum
    axis: int
    dips: int
    seed: int


class _Point(NamedTuple):
    place: float
    residuals: Array | None  # in standard errors


def scanned(tried: Search, search: Search, scan: Scan, pulse: Pulse) -> list[Optimum]:
    """Optima in other basins. The scan itself has the lesser work that `tried` allows."""
    origin, at = scan.origin, search.function(pulse)
    if isinstance(objective := tried.objective, MeanObjective) and not objective.effort:
        tried = Search(objective.coarser(tried.space.values(origin.point)), tried.space)
    line = _Line(tried, tried.function(pulse), origin, scan.axis)
    places, heights = line.heights(np.random.default_rng(scan.seed))
    own = int(np.abs(places - origin.point[scan.axis]).argmin())
    dips = sorted((k for k in _dips(heights) if not _is_level(heights, k, own)), key=heights.item)
    # Of those that fit as well as the origin, the outermost decide the interval.
    rivals = sorted(k for k in dips if heights[k] < line.bar)
    chosen = dict.fromkeys([*dips[: scan.dips], *rivals[:1], *rivals[-1:]])
    return [search.descent(at, line.point(places[k])) for k in chosen]


def _dips(heights: Array) -> Iterator[int]:
    """The lowest point of each basin whose rims are more than faint."""
    lowest, highest = 0, None  # the latter is set on the way up, once a dip has been told
    for k, height in enumerate(heights.tolist()):
        if highest is not None:
            highest = max(highest, height)
            if height < highest - _FAINT:
                lowest, highest = k, None
        elif height < heights[lowest]:
            lowest = k
        elif height > heights[lowest] + _FAINT:
            yield lowest
            highest = height
    if highest is None and heights[lowest] < np.inf:
        yield lowest


def _is_level(heights: Array, dip: int, own: int) -> bool:
    """Whether a dip is the origin's own: it is no lower, and no rim is between them."""
    between = heights[min(dip, own) : max(dip, own) + 1]
    return bool(between.max() <= between.min() + _FAINT)


class _Line:
    """A point's height is the length of its residuals, and `bar` that at an interval's end."""

    def __init__(self, search: Search, at: Function, origin: Optimum, axis: int) -> None:
        self._search, self._at, self._origin, self._axis = search, at, origin.point, axis
        self._unit = np.sqrt(search.rise(origin.squares) / CHI_SQUARED)
        self.bar = np.sqrt(origin.squares / self._unit**2 + CHI_SQUARED)
        self._heights: dict[float, float] = {}

    def point(self, place: float) -> Array:
        return np.where(np.arange(len(self._origin)) == self._axis, place, self._origin)

    def heights(self, random: np.random.Generator) -> tuple[Array, Array]:
        """(rising places, the height at each). Even ones could beat with the data's times."""
        search, axis = self._search, self._axis
        count = _FIRST_STRETCHES[search.objective.effort is None]
        shares = (np.arange(1, count) + random.uniform(-0.2, 0.2, count - 1)) / count
        low, high = (each[axis] for each in search.space.bounds)
        first = self._evaluated(
            np.unique([low, high, self._origin[axis], *low + (high - low) * shares])
        )
        todo = list(itertools.pairwise(first))
        at_once = int(np.clip(_AT_ONCE[1] // search.objective.study.seen.size, 1, _AT_ONCE[0]))
        while todo:  # depth first, so that few residuals are held
            todo, stretches = todo[:-at_once], todo[-at_once:]
            ends = np.array([[a.place, b.place] for a, b in stretches])
            places = ends[:, 0] + np.diff(ends)[:, 0] * random.uniform(0.4, 0.6, len(ends))
            for (a, b), middle in zip(stretches, self._evaluated(places), strict=True):
                is_bent = self._is_bent(a, middle, b)
                for left, right in ((a, middle), (middle, b)):
                    is_wide = right.place - left.place > _NARROWEST
                    if is_wide and (is_bent or _passes_lower(left, right)):
                        todo.append((left, right))
            if len(self._heights) > _MOST_POINTS:
                raise LimitError(
                    f"The likelihood has too many optima along {search.space.names[axis]!r} to "
                    f"find the best: {_MOST_POINTS:,} points do not resolve them. Narrow its range."
                )
        places, heights = np.array(sorted(self._heights.items())).T
        return places, heights

    def _evaluated(self, places: Array) -> list[_Point]:
        points = []
        found = self._at(np.array(list(map(self.point, places))))
        for place, each in zip(places.tolist(), found, strict=True):
            height = self._heights[place] = np.sqrt(squares_of(each)) / self._unit
            is_failure = isinstance(each, Error) or height == np.inf
            points.append(_Point(place, None if is_failure else each / self._unit))
        return points

    def _is_bent(self, first: _Point, second: _Point, third: _Point) -> bool:
        """Whether the curve between these may hide a point that is as low as the bar."""
        a, m, b = first.residuals, second.residuals, third.residuals
        if a is None or m is None or b is None:
            return False
        bend = _distance(a - m, b - m)
        is_in_reach = min(_distance(a, m), _distance(m, b)) - 2 * bend < self.bar
        return is_in_reach and bend > max(_FAINT, _BENT * float(np.linalg.norm(b - a)))


def _passes_lower(left: _Point, right: _Point) -> bool:
    """Whether the chord between two points goes well below both."""
    a, b = left.residuals, right.residuals
    if a is None or b is None:
        return False
    return _distance(a, b) < 0.8 * float(min(np.linalg.norm(a), np.linalg.norm(b))) - _FAINT


def _distance(a: Array, b: Array) -> float:
    """From zero to the chord between these."""
    chord = b - a
    share = np.clip(-(a @ chord) / (chord @ chord + 1e-300), 0, 1)
    return float(np.linalg.norm(a + share * chord))
