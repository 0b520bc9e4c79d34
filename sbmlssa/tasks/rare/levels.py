"""Thresholds for splitting, from where a pilot's twins were seen."""

from typing import NamedTuple, Self

import numpy as np

from ...kernels.splitting import splitting as native
from ...native.pointers import Floats
from ...results.accumulators import Array, summed

BINS = 32
MOST_DEPTH = 330  # for probabilities down to 1e-100
_FEWEST_ABOVE = 6  # looks, on which a threshold may rest


class Levels(NamedTuple):
    """At any time, a plain run is above the threshold of level m with a chance of about 2⁻ᵐ⁻¹.

    So each level holds about as many twins as there are runs, and none is starved.
    """

    trend: Array  # at the bins' edges
    thresholds: Array  # (bin, level − 1); infinite where nothing is known

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(BINS + 1), np.zeros((BINS, 0)))

    @classmethod
    def from_looks(cls, looks: Array, runs: int, t_end: float) -> Self:
        """Of so many runs. A look is (time, score, level)."""
        looks = looks[np.isfinite(looks[:, 1])]
        places, scores, weights = looks[:, 0] / t_end * BINS, looks[:, 1], 0.5 ** looks[:, 2] / runs
        bins = np.minimum(places.astype(int), BINS - 1)
        trend = _trend(places, bins, scores, weights)
        heights = scores - np.interp(places, np.arange(BINS + 1), trend)
        found = np.array([_thresholds(heights[bins == k], weights[bins == k]) for k in range(BINS)])
        return cls(trend, found[:, : np.isfinite(found).any(axis=0).sum()])

    @property
    def depth(self) -> int:
        return int(self.thresholds.shape[1])

    @property
    def reach(self) -> float:
        """The highest score that has a threshold."""
        scores = self.thresholds + (self.trend[:-1, None] + self.trend[1:, None]) / 2
        return float(scores[np.isfinite(scores)].max(initial=-np.inf))

    def native(self) -> native.Levels:
        top = np.full((BINS, 2), np.inf)
        table = np.hstack([self.thresholds[:, :1], self.thresholds, top])[:, : self.depth + 2]
        thresholds, trend = Floats(np.ascontiguousarray(table)), Floats(np.array(self.trend))
        with np.errstate(invalid="ignore"):
            gaps = np.diff(self.thresholds)
        gaps = gaps[np.isfinite(gaps)]
        grain = float(np.median(gaps)) / 2 if len(gaps) and np.median(gaps) else -1.0
        return native.Levels(
            bins=BINS, depth=self.depth, grain=grain, trend=trend, thresholds=thresholds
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
    last = above.searchsorted(0.25 * 0.5 ** np.arange(MOST_DEPTH), side="right") - 1
    if len(values) < 2:
        return np.full(MOST_DEPTH, np.inf)
    last = np.minimum(last, len(values) - 2)  # what all runs have is no threshold
    is_known = (last >= 0) & (counts.cumsum()[last] >= _FEWEST_ABOVE)
    return np.where(is_known, -values[last], np.inf)
