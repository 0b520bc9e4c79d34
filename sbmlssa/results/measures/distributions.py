"""The distributions of an oscillation's periods, and of its peaks' heights."""

from typing import NamedTuple

import numpy as np

from ..accumulators import Array
from .blocks import MANY, Blocks, Estimate, Indices, jackknifed, skewed, widened
from .cycles import TOO_FEW, Cycles

_FEWEST, _FEWEST_FOR_SD = 4, 8  # cycles


class Sample(NamedTuple):
    """A value for each cycle."""

    every: Array
    values: Array  # those that the statistics use
    times: Array  # in cycles
    blocks: Indices
    mean_bias: float  # what the scatter of the blocks does not show
    sd_bias: float


def _are_too_few(values: Array) -> bool:
    """Two will do if they agree, as those of rate equations do."""
    return len(values) < 2 or (len(values) < _FEWEST and np.ptp(values) > 5e-3 * abs(values[0]))


def _blocks_of(rows: Indices, groups: Blocks) -> Indices:
    """Whole runs, if enough have cycles. Otherwise equally many cycles in a row."""
    present, own = np.unique(groups.edges.searchsorted(rows, "right"), return_inverse=True)
    if len(present) >= MANY:
        return own
    return np.arange(len(rows)) * min(MANY, len(rows)) // len(rows)


def periods_of(cycles: Cycles, groups: Blocks, length: int, step: float) -> Sample | str:
    follows = np.diff(cycles.rows) == 0
    every = np.diff(cycles.times)[follows]
    rows, starts = cycles.rows[1:][follows], cycles.times[:-1][follows]
    if _are_too_few(every):
        return TOO_FEW
    # Near the end only short periods fit, so a period counts if the longest would have fitted
    # too. One run's error hides that bias, which is the variance over the run's length.
    is_fair = np.ones(len(every), bool)
    if groups.units > 1:
        if np.quantile(every, 0.99) > 0.6 * length:
            return TOO_FEW
        is_fair = starts < length - cycles.margin - min(every.max(), 0.6 * length)
    if _are_too_few(every[is_fair]):
        return TOO_FEW
    # Noise that shifts a peak lengthens one period and shortens the next. So of three periods in
    # a row, neighbours differ more than the outer two, by the variance of that jitter.
    values, variance = every[is_fair], every[is_fair].var()
    a, b, c = (each[rows[2:] == rows[:-2]] for each in (every[:-2], every[1:-1], every[2:]))
    excess = ((b - a) ** 2 + (c - b) ** 2) / 4 - (c - a) ** 2 / 2
    jitter = max(excess.mean(), 0) if len(excess) else variance / 2
    sd_bias = variance**0.5 - max(variance - 2 * jitter, 0) ** 0.5
    # It also decides whether a peak at the start is seen, alike in all runs that keep in step.
    shift = np.hypot(0.7 * min(jitter, variance) / (variance + 1e-300) ** 0.5, 0.05)
    at_ends = shift * len(np.unique(rows)) / len(values)
    mean_bias = np.hypot(cycles.doubt * values.mean(), at_ends)
    # A cycle that is miscounted is off by about half a period.
    miscounted = (variance + cycles.doubt * values.mean() ** 2 / 4) ** 0.5 - variance**0.5
    return Sample(
        step * every,
        step * values,
        starts[is_fair] / values.mean(),
        _blocks_of(rows[is_fair], groups),
        step * mean_bias,
        step * np.hypot(sd_bias, miscounted),
    )


def heights_of(cycles: Cycles, groups: Blocks) -> Sample | str:
    """Samples miss a summit by at most what half as many lose against them."""
    heights, coarse = cycles.heights, cycles.coarse_heights
    if _are_too_few(heights):
        return TOO_FEW
    spread = heights.std()
    mean_bias = np.hypot((heights - coarse).mean(), 2 * cycles.doubt * spread)
    sd_bias = np.hypot(coarse.std() - spread, cycles.doubt * spread)
    blocks = _blocks_of(cycles.rows, groups)
    times = cycles.times / np.median(np.abs(np.diff(cycles.times)))
    return Sample(heights, heights, times, blocks, mean_bias, sd_bias)


def drifts(sample: Sample, errors: float) -> bool:
    """Whether the values change over time, by that many errors and by enough to matter."""
    if len(sample.values) < _FEWEST or np.ptp(sample.times) < 1.5:
        return False
    times, gaps = sample.times - sample.times.mean(), sample.values - sample.values.mean()
    scale = times @ times
    slope = times @ gaps / scale
    rest = gaps - slope * times
    by_block = np.bincount(sample.blocks, times * rest)
    error = max(by_block @ by_block, scale * (rest @ rest) / (len(rest) - 2)) ** 0.5 / scale
    matters = max(rest.std() / 2, 2e-3 * abs(sample.values.mean()))
    is_real = abs(slope) > errors * error * (1 + 6 / len(rest))
    return bool(is_real and abs(slope) * np.ptp(times) > matters)


def edges_for(values: Array, bins: int) -> Array:
    """For whole numbers, each bin holds equally many of them."""
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    if (values % 1).any():
        margin = 1e-3 * abs(high) * (high - low < 1e-6 * abs(high))
        return np.linspace(low - margin, high + margin, bins + 1)
    width = np.ceil((high - low + 1) / bins)
    return np.asarray(low - 0.5 + width * np.arange(bins + 1))


def density_of(sample: Sample, edges: Array) -> Estimate:
    def density(counts: Array) -> Array:
        return counts / counts.sum(axis=1, keepdims=True) / np.diff(edges)

    rows = np.arange(sample.blocks.max() + 2)
    return jackknifed(density, np.histogram2d(sample.blocks, sample.values, [rows, edges])[0])


def statistics_of(sample: Sample) -> dict[str, Estimate]:
    centre = sample.values.mean()
    gaps = sample.values - centre
    sums = np.array([np.bincount(sample.blocks, gaps**power) for power in range(3)], float)

    def mean(n: Array, gaps: Array, _: Array) -> Array:
        return centre + gaps / n

    def sd(n: Array, gaps: Array, squares: Array) -> Array:
        return np.sqrt(np.maximum(squares - gaps**2 / n, 0) / (n - 1))

    found = {"mean": widened(jackknifed(mean, *sums), sample.mean_bias)}
    spread = skewed(jackknifed(sd, *sums))
    if len(sample.values) >= (3 if spread.value < 5e-3 * abs(centre) else _FEWEST_FOR_SD):
        cv = skewed(jackknifed(lambda *each: sd(*each) / mean(*each), *sums))
        found["sd"] = widened(spread, sample.sd_bias)
        found["cv"] = widened(cv, np.hypot(sample.sd_bias, cv.value * sample.mean_bias) / centre)
    return found
