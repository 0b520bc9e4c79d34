"""The peaks of an oscillation, and the periods between them. Arrays are (run, time)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..accumulators import Array
from .blocks import Found, blocks_of, jackknifed
from .lags import autocorrelation

_SMOOTHING = 1 / 3  # of the time in which the autocorrelation falls to 1/e
_PROMINENCE = 1 / 3  # of the standard deviation
_REBOUND = -0.05  # an oscillation's autocorrelation goes below this, and plain noise's does not


class Cycles(NamedTuple):
    """A value for each cycle, with its run, and its peak's place among the samples."""

    values: Array
    rows: NDArray[np.intp]
    samples: Array


def memory_of(x: Array, units: NDArray[np.int64]) -> Found:
    """The autocorrelation, by samples. Each run is about its own mean, since cells may differ."""
    return autocorrelation(x - x.mean(axis=1, keepdims=True), units, 1.0, x.shape[1] // 2)


def peaks_of(x: Array, memory: Found, prominence: float | None) -> Cycles:
    """They are looked for in a smoothed copy, and their heights are read from the samples.

    So noise on a flank makes no peak, and a weak cycle still has one.
    """
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d
    from scipy.signal import find_peaks

    decay = memory.statistics["time to 1/e"].value
    width = max(float(np.nan_to_num(decay)) * _SMOOTHING, 0.1)
    smooth = gaussian_filter1d(x, width, axis=1, mode="nearest")
    least = _PROMINENCE * smooth.std(axis=1).mean() if prominence is None else prominence
    least = max(least, 1e-6 * np.abs(x).max(), 1e-300)
    tilt = np.linspace(0, 1e-6 * least, x.shape[1])  # or else two equal counts would both be peaks
    found = [find_peaks(row - tilt, prominence=least)[0] for row in smooth]
    rows, samples = np.repeat(np.arange(len(x)), list(map(len, found))), np.concatenate(found)
    heights = maximum_filter1d(x, 2 * int(np.ceil(2 * width)) + 1, axis=1)
    before, top, after = (smooth[rows, samples + shift] for shift in (-1, 0, 1))
    offsets = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)  # by a parabola
    return Cycles(heights[rows, samples], rows, samples + offsets.clip(-0.5, 0.5))


def periods_of(peaks: Cycles, step: float) -> Cycles:
    follows = np.diff(peaks.rows) == 0
    lengths = step * np.diff(peaks.samples)[follows]
    return Cycles(lengths, peaks.rows[1:][follows], peaks.samples[1:][follows])


def oscillates(memory: Found) -> bool:
    value, sem = memory.curve
    return bool(np.any(value + 2 * np.nan_to_num(sem) < _REBOUND))


def edges_for(values: Array, bins: int) -> Array:
    """For whole numbers, each bin holds equally many of them."""
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    if (values % 1).any():
        margin = 1e-3 * abs(high) * (high - low < 1e-6 * abs(high))
        return np.linspace(low - margin, high + margin, bins + 1)
    width = np.ceil((high - low + 1) / bins)
    return np.asarray(low - 0.5 + width * np.arange(bins + 1))


def distribution(cycles: Cycles, units: NDArray[np.int64], length: int, edges: Array) -> Found:
    """The density in these bins."""
    centre, counts, sums = cycles.values.mean() if len(cycles.values) else np.nan, [], []
    for rows, times in blocks_of(units, length):
        is_within = (times.start <= cycles.samples) & (cycles.samples < times.stop)
        own = cycles.values[np.isin(cycles.rows, rows) & is_within]
        counts.append(np.histogram(own, edges)[0])
        sums.append([len(own), (own - centre).sum(), np.square(own - centre).sum()])

    def density(counts: Array) -> Array:
        return counts / counts.sum(axis=1, keepdims=True) / np.diff(edges)

    def mean(n: Array, gaps: Array, _: Array) -> Array:
        return centre + gaps / n

    def sd(n: Array, gaps: Array, squares: Array) -> Array:
        return np.sqrt(np.maximum(squares - gaps**2 / n, 0) / (n - 1))

    formulas = {"mean": mean, "sd": sd, "cv": lambda *each: sd(*each) / mean(*each)}
    statistics = {key: jackknifed(each, *np.array(sums).T) for key, each in formulas.items()}
    return Found(jackknifed(density, np.array(counts, float)), statistics)
