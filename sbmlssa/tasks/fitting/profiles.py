"""The ends of an interval, from the profile likelihood."""

from typing import NamedTuple

import numpy as np

from ...engine.pieces import Pulse
from ...projection.arrays import Array
from .descent import SETTLED, Optimum, Search

_MOST_TRIALS, _MOST_FAILURES = 40, 5
_NEAR_ENOUGH = 0.02  # of a half-width: an end that is nearer is found by a straight line
_NARROWEST = 1e-9  # bracket, as at a jump


class Profile(NamedTuple):
    """Of parameter `axis`, from an optimum to the side -1 or 1. The best one has the `least`."""

    origin: Optimum
    axis: int
    side: int
    least: float


class End(NamedTuple):
    """`last` is the farthest point of the profile that has a likelihood, and `lowest` the best.

    Where the profile `is_lost`, `place` is the bound, since nothing rules out what lies before it.
    """

    place: float
    is_bound: bool
    is_lost: bool
    is_blocked: bool  # it was lost for want of work
    last: Array
    lowest: Array
    squares: float  # of the lowest


def end_of(search: Search, profile: Profile, pulse: Pulse) -> End:
    """The root of the rise in the sum of squares is nearly straight, so secants serve well."""
    (origin, k, side, least), at = profile, search.function(pulse)
    count, bounds = len(origin.point), search.space.bounds
    rise, is_free = least + search.rise(least) - origin.squares, np.arange(count) != k
    room = side * (bounds[side > 0][k] - origin.point[k])
    spread = np.linalg.pinv(origin.curvature / rise + 0.25 * np.eye(count), hermitian=True)[k]
    way = side * spread / spread[k] if spread[k] > 0 else side * ~is_free
    distance = min(np.sqrt(max(spread[k], _NARROWEST**2)), room)
    # Each is (distance, root of the rise, what was found there).
    inner, outer = (0.0, 0.0, origin), (np.inf, np.inf, origin)
    lowest, last, failures = origin, origin, 0
    for _ in range(_MOST_TRIALS if room > 0 else 0):
        start = np.clip(inner[2].point + (distance - inner[0]) * way, *bounds)
        found = search.converged(at, start, is_free, 100 * SETTLED)
        lowest = found if found.squares < lowest.squares else lowest
        root = np.sqrt(max(found.squares - origin.squares, 0) / rise)
        root = root if found.is_converged or root < 1 else np.inf  # or it only bounds the profile
        slope = (root - inner[1]) / (distance - inner[0])
        if root < np.inf:
            way, last = (found.point - inner[2].point) / (distance - inner[0]), found
        if found.is_converged and abs(root - 1) < _NEAR_ENOUGH and slope * distance > 0.5:
            distance, outer = distance + (1 - root) / slope, (distance, root, found)
            break
        if root < 1:
            inner = distance, root, found
            onward = (1 - root) / slope if slope > 0 else np.inf
        else:
            outer, onward = (distance, root, found), np.inf
        failures += root == np.inf
        if inner[0] >= room or outer[0] - inner[0] < 2e-3 * inner[0] + _NARROWEST:
            break
        if outer[1] == np.inf and failures > _MOST_FAILURES:
            break
        if outer[0] < np.inf:
            share = (1 - inner[1]) / (outer[1] - inner[1]) if outer[1] < np.inf else 0.4
            distance = inner[0] + np.clip(share, 0.1, 0.9 if inner[0] else 0.98) * (
                outer[0] - inner[0]
            )
        else:
            distance = min(distance + np.clip(onward, 0.01 * distance, 2 * distance), room)
    else:
        distance = outer[0]
    is_lost = bool(outer[1] == np.inf and inner[0] < room)
    is_bound = bool(is_lost or distance >= room)
    place = origin.point[k] + side * (room if is_bound else distance)
    is_blocked = is_lost and outer[2].is_blocked
    return End(
        float(place), is_bound, is_lost, is_blocked, last.point, lowest.point, lowest.squares
    )
