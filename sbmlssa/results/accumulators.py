"""Statistics that take any number of runs in fixed memory, and that can be merged."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def summed(places: NDArray[Any], weights: NDArray[Any], size: int = 0) -> Array:
    """The total weight at each place. Unlike `np.bincount`, it gives floats even for no places."""
    return np.asarray(np.bincount(places, weights, size), float)


class Moments(NamedTuple):
    """The mean and the spread of some samples, in a form that can be merged with others."""

    weight: float  # runs, or time
    mean: Array
    squares: Array  # of deviations from the mean

    @classmethod
    def of(cls, values: Array, weights: Array | None = None) -> "Moments":
        """Over the first axis."""
        with np.errstate(all="ignore"):
            if weights is None:
                mean = values.sum(axis=0) / len(values)
                constant = (values == values[:1]).all(axis=0) & (len(values) > 0)
                mean = np.where(constant, values[:1].sum(axis=0), mean)  # so that its sd is 0
                return cls(float(len(values)), mean, np.square(values - mean).sum(axis=0))
            share = weights[:, None]
            mean = (share * values).sum(axis=0) / weights.sum()
            return cls(float(weights.sum()), mean, (share * np.square(values - mean)).sum(axis=0))

    def merged(self, other: "Moments") -> "Moments":
        if not (self.weight and other.weight):
            return self if self.weight else other
        weight = self.weight + other.weight
        gap = other.mean - self.mean
        between = np.square(gap) * (self.weight * other.weight / weight)
        return Moments(
            weight,
            self.mean + gap * (other.weight / weight),
            self.squares + other.squares + between,
        )

    @property
    def variance(self) -> Array:
        """Of a sample of runs; NaN for fewer than two."""
        return self.squares / (self.weight - 1) if self.weight > 1 else self.squares * np.nan

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.variance / max(self.weight, 1))


class Histograms(NamedTuple):
    """One for each column. Bin i of a column starts at (origin + i) × width.

    Widths are powers of two, and 1 or more for whole numbers. When a column outgrows its bins they
    double, and each old bin falls wholly into a new one. Values that are not finite are left out.
    """

    width: Array
    origin: Array
    counts: Array  # (columns, bins)

    @classmethod
    def of(cls, values: Array, bins: int, weights: Array | None = None) -> "Histograms":
        """`values` is (samples, columns)."""
        if not bins:
            columns = values.shape[1]
            return cls(np.ones(columns), np.zeros(columns), np.zeros((columns, 0)))
        shares = None if weights is None else np.broadcast_to(weights[:, None], values.shape)
        finite = np.isfinite(values)
        if not finite.all():
            filler = np.where(finite, values, -np.inf).max(axis=0)
            values = np.where(finite, values, np.where(finite.any(axis=0), filler, 0.0))
            shares = finite * (1.0 if shares is None else shares)
        low, high = values.min(axis=0), values.max(axis=0)
        _, exponent = np.frexp(np.maximum(-low, high))  # of the largest magnitude
        finest = np.ldexp(1.0, np.maximum(exponent - 30, -1000))
        is_whole = (values == np.floor(values)).all(axis=0)
        width = np.where(is_whole, np.maximum(finest // 2**23, 1), finest)
        return cls._binned(values, shares, low, high, width, bins)

    @classmethod
    def _binned(
        cls, values: Array, shares: Array | None, low: Array, high: Array, width: Array, bins: int
    ) -> "Histograms":
        """Double each width until `low` to `high` fits, and count each value by its share."""
        while (crowded := np.floor(high / width) - np.floor(low / width) >= bins).any():
            width = np.where(crowded, 2 * width, width)
        origin = np.floor(low / width)
        columns = len(width)
        index = (np.floor(values / width) - origin).astype(np.intp).clip(0, bins - 1)
        index += bins * np.arange(columns)
        counts = np.bincount(
            index.ravel(), None if shares is None else shares.ravel(), columns * bins
        )
        return cls(width, origin, counts.reshape(columns, bins).astype(float))

    def starts(self) -> Array:
        """The lower edge of each bin, as (columns, bins)."""
        return (self.origin[:, None] + np.arange(self.counts.shape[1])) * self.width[:, None]

    def merged(self, other: "Histograms") -> "Histograms":
        bins = self.counts.shape[1]
        if not bins:
            return self
        starts = np.hstack([self.starts(), other.starts()]).T
        counts = np.hstack([self.counts, other.counts]).T
        low = np.where(counts > 0, starts, np.inf).min(axis=0)
        high = np.where(counts > 0, starts, -np.inf).max(axis=0)
        low, high = np.where(low <= high, low, 0.0), np.where(low <= high, high, 0.0)
        starts = np.where(counts > 0, starts, low)
        return self._binned(starts, counts, low, high, np.maximum(self.width, other.width), bins)

    def column(self, index: int) -> tuple[Array, Array]:
        """(probabilities, edges), without the empty bins at the end."""
        last = np.flatnonzero(self.counts[index]).max(initial=0)
        counts = self.counts[index][: last + 1]
        edges = (self.origin[index] + np.arange(len(counts) + 1)) * self.width[index]
        return counts / max(counts.sum(), 1e-300), edges


class Tally(NamedTuple):
    """All that is kept of some runs. `estimates` is over their independent units, such as pairs."""

    moments: Moments
    estimates: Moments
    histograms: Histograms
    counters: NDArray[np.int64]
    notes: NDArray[np.int32]
    stop_times: tuple[Array, ...] = ()  # in pieces, if there is a stop condition; inf for never

    def merged(self, other: "Tally") -> "Tally":
        return Tally(
            self.moments.merged(other.moments),
            self.estimates.merged(other.estimates),
            self.histograms.merged(other.histograms),
            self.counters + other.counters,
            self.notes | other.notes,
            self.stop_times + other.stop_times,
        )

    @classmethod
    def from_lists(cls, parts: list[Any]) -> "Tally":
        """From a checkpoint, whose JSON has made a list of each tuple."""
        moments, estimates, histograms, counters, notes, *stop_times = parts  # format 1 has none
        sums = Moments(*moments), Moments(*estimates), Histograms(*histograms)
        return cls(*sums, counters, notes, tuple(stop_times[0]) if stop_times else ())


def pair_means(samples: Array, runs: NDArray[np.int64]) -> Array:
    """The means of runs 2i and 2i + 1, along the first axis, wherever both are there."""
    firsts = np.flatnonzero((runs[:-1] % 2 == 0) & (runs[1:] == runs[:-1] + 1))
    return (samples[firsts] + samples[firsts + 1]) / 2


def merged_tallies(*tallies: Tally | None) -> Tally | None:
    present = [each for each in tallies if each]
    return functools.reduce(Tally.merged, present) if present else None
