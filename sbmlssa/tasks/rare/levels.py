"""Thresholds for splitting, from where a pilot's twins were seen."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...kernels.splitting import splitting as native
from ...native.pointers import Floats
from ...results.accumulators import Array, summed

BINS = 32
MOST_DEPTH = 330  # for probabilities down to 1e-100
_FEWEST_ABOVE = 6  # looks, on which a threshold may rest
_AT_ONCE = 5  # levels, on each side of a closed one
_SHARES = 0.25 * 0.5 ** np.arange(MOST_DEPTH)  # of plain runs, above each level


class Levels(NamedTuple):
    """At any time, a plain run is above the threshold of level m with a chance of about 2⁻ᵐ⁻¹.

    So each level holds about as many twins as there are runs, and none is starved.
    """

    trend: Array  # at the bins' edges
    thresholds: Array  # (bin, level − 1); infinite where nothing is known
    tops: Array  # by bin: the last threshold, or else just past all that was seen; NaN if final

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(BINS + 1), np.zeros((BINS, 0)), np.full(BINS, -np.inf))

    @classmethod
    def from_looks(cls, looks: Array, runs: int, t_end: float) -> Self:
        """Of so many runs. A look is (time, score, level)."""
        looks = looks[np.isfinite(looks[:, 1])]
        places, scores, weights = looks[:, 0] / t_end * BINS, looks[:, 1], 0.5 ** looks[:, 2] / runs
        bins = np.minimum(places.astype(np.int8), BINS - 1)
        trend = _trend(places, bins, scores, weights)
        heights = scores - np.interp(places, np.arange(BINS + 1), trend)
        own = np.split(np.argsort(bins, kind="stable"), np.bincount(bins, None, BINS).cumsum()[:-1])
        found = np.array([_thresholds(heights[each], weights[each]) for each in own])
        seen = np.nextafter([heights[each].max(initial=-np.inf) for each in own], np.inf)
        last = np.where(np.isfinite(found), found, -np.inf).max(axis=1)
        depth = np.flatnonzero(np.isfinite(found).any(axis=0)).max(initial=-1) + 1
        return cls(trend, found[:, :depth], np.where(np.isfinite(last), last, seen))

    @property
    def depth(self) -> int:
        return int(self.thresholds.shape[1])

    @property
    def reach(self) -> float:
        """The highest score that has a threshold."""
        scores = self.thresholds + (self.trend[:-1, None] + self.trend[1:, None]) / 2
        return float(scores[np.isfinite(scores)].max(initial=-np.inf))

    def is_beyond(self, earlier: "Levels") -> bool:
        return self.depth > earlier.depth + 1 and self.reach > earlier.reach

    def carried_on(self) -> "Levels":
        """A bin takes the deep levels that it lacks from the one before, lest twins end there."""
        table = self.thresholds.copy()
        for earlier, own in itertools.pairwise(table):
            known = np.flatnonzero(np.isfinite(own))
            end = known.max(initial=-1) + 1
            beyond = np.nextafter(own[known].max(initial=-np.inf), np.inf)
            own[end:] = np.maximum(earlier[end:], beyond)
        return self._replace(thresholds=table)

    def down_to(self, depth: int) -> "Levels":
        return self._replace(thresholds=self.thresholds[:, :depth])

    def final(self) -> "Levels":
        """Pilots need not look at its score any more."""
        return self._replace(tops=np.full(BINS, np.nan))

    @property
    def is_final(self) -> bool:
        return bool(np.isnan(self.tops[0]))

    @property
    def grain(self) -> float:
        """Half the usual distance between two levels. It is negative if that is none.

        It is infinite for a score that takes all its levels in one leap.
        """
        with np.errstate(invalid="ignore"):
            gaps = np.diff(self.thresholds)
        gaps = gaps[np.isfinite(gaps)]
        return float(np.median(gaps) / 2 or -1.0) if gaps.any() else np.inf


def native_levels(by_score: Sequence[Levels], depth: int, close: int | None) -> native.Levels:
    """Down to this depth. A first score that only leaps is looked at after each firing."""
    table = np.full((BINS, depth + 2, len(by_score)), np.inf)
    for s, each in enumerate(by_score):
        table[:, 1 : 1 + each.depth, s] = each.thresholds
    table[:, 0] = table[:, 1]
    grains = np.array([each.grain for each in by_score])
    grains[0] = grains[0] if grains[0] < np.inf else -1.0
    return native.Levels(
        count=len(by_score),
        bins=BINS,
        depth=depth,
        close=min(close or depth + 1, depth + 1),
        grains=Floats(grains),
        trend=Floats(np.column_stack([each.trend for each in by_score])),
        thresholds=Floats(table),
        tops=Floats(np.column_stack([each.tops for each in by_score])),
    )


def _trend(places: Array, bins: Array, scores: Array, weights: Array) -> Array:
    """The mean score at the bins' edges; or zeros, where its drift is lost in the noise anyway."""
    totals = summed(bins, weights, BINS)
    if (seen := np.flatnonzero(totals)).size < 2:
        return np.zeros(BINS + 1)
    means = summed(bins, weights * scores, BINS)[seen] / totals[seen]
    first = means[0] - (means[1] - means[0]) / (seen[1] - seen[0]) * (seen[0] + 0.5)
    last = means[-1] + (means[-1] - means[-2]) / (seen[-1] - seen[-2]) * (BINS - seen[-1] - 0.5)
    trend = np.interp(np.arange(BINS + 1), [0, *(seen + 0.5), BINS], [first, *means, last])
    residuals = scores - np.interp(places, np.arange(BINS + 1), trend)
    spread = np.sqrt(summed(bins, weights * residuals**2, BINS)[seen] / totals[seen])
    return trend if np.median(np.abs(np.diff(means)) / (spread[1:] + 1e-300)) > 0.3 else 0 * trend


def _thresholds(heights: Array, weights: Array) -> Array:
    values, places, counts = np.unique(-heights, return_inverse=True, return_counts=True)
    above = summed(places, weights).cumsum()  # at each value or higher, from the highest down
    last = above.searchsorted(_SHARES, side="right") - 1
    if len(values) < 2:
        return np.full(MOST_DEPTH, np.inf)
    last = np.minimum(last, len(values) - 2)  # what all runs have is no threshold
    is_known = (last >= 0) & (counts.cumsum()[last] >= _FEWEST_ABOVE)
    # Where forced firings have reached far beyond the rest, many levels share one threshold. A twin
    # that came by itself must not pass them all, so the middle ones are closed.
    places = np.arange(MOST_DEPTH)
    before, after = (
        last[(places + each).clip(0, MOST_DEPTH - 1)] for each in (-_AT_ONCE, _AT_ONCE)
    )
    is_known &= (before != after) | (places < _AT_ONCE)
    return np.where(is_known, -values[last], np.inf)
