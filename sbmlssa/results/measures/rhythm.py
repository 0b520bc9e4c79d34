"""The period with which one series repeats, such as the mean of runs that share a drive."""

from typing import NamedTuple

import numpy as np

from ..accumulators import Array

MOST_BINS = 2048
_EVIDENCE = 1.2  # the correlation one period on, times the root of the number of periods


class Rhythm(NamedTuple):
    period: float  # in samples
    regularity: float  # the correlation one period on


def binned(values: Array, most: int) -> tuple[Array, int]:
    """(means over equal bins of the last axis, the samples in each). Any rest is left out."""
    width = -(-values.shape[-1] // most)
    if width == 1:
        return values, 1
    whole = values[..., : values.shape[-1] // width * width]
    return whole.reshape(*values.shape[:-1], -1, width) @ np.full(width, 1 / width), width


def vertex(before: Array, top: Array, after: Array) -> Array:
    """The offset from `top` of the summit of a parabola through the three."""
    offset = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)
    return np.minimum(np.maximum(offset, -0.5), 0.5)


def rhythm_of(series: Array) -> Rhythm | None:
    """It needs two whole periods."""
    from scipy import fft

    series, width = binned(series, MOST_BINS)
    if (length := len(series)) < 8:
        return None
    ramp = np.arange(length) - (length - 1) / 2
    gaps = series - series.sum() / length - ramp * (ramp @ series) / (ramp @ ramp)
    most = length // 2 + 2
    size = fft.next_fast_len(length + most, real=True)
    waves = fft.rfft(gaps, size)
    products = fft.irfft(waves * waves.conj(), size)[:most]
    if not (trough := int((products < 0).argmax())):
        return None
    energies = (gaps * gaps).cumsum()
    heads, tails = energies[: -most - 1 : -1], energies[-1] - np.append(0, energies[: most - 1])
    likeness = products / (np.sqrt(heads * tails) + 1e-9 * energies[-1])
    # The first lobe that is about as high as any, since multiples of the period are as high.
    rise = trough + int((likeness[trough:] >= 0.85 * likeness[trough:].max()).argmax())
    lag = rise + int(likeness[rise : rise + rise // 2 + 1].argmax())
    if lag == most - 1 or likeness[lag] * (length / lag) ** 0.5 < _EVIDENCE:
        return None
    period, multiple = lag + float(vertex(*likeness[lag - 1 : lag + 2])), 4
    while (multiple + 0.5) * period < most - 2:  # a later lobe gives more digits
        first = round((multiple - 0.25) * period)
        top = first + int(likeness[first : round((multiple + 0.25) * period) + 1].argmax())
        if likeness[top] < likeness[lag] / 2:
            break
        period, multiple = (
            (top + float(vertex(*likeness[top - 1 : top + 2]))) / multiple,
            4 * multiple,
        )
    return Rhythm(period * width, float(likeness[lag]))


def cycle_means(values: Array, period: float, stride: int = 1) -> Array:
    """Along the last axis: the mean of the one period that starts at every `stride`th sample."""
    whole, part = int(period), period % 1
    sums, starts, stops = (
        values.cumsum(axis=-1),
        np.s_[..., :-whole:stride],
        np.s_[..., whole::stride],
    )
    return (sums[stops] - sums[starts] + values[starts] - (1 - part) * values[stops]) / period


def leak_of(values: Array, period: float) -> Array:
    """What `cycle_means` keep of a rhythm, since it is sampled and its period is estimated."""
    return values[..., -int(2 * period) :].std(axis=-1) * max(0.005, 0.2 / period)


def cycle_weights(time: Array, period: float) -> Array:
    """Weights that rise and fall over one period at the ends, so that all phases count equally."""
    from_end = np.minimum(time - time[0], time[-1] - time)
    weights = np.minimum(from_end / period, 1) * np.gradient(time)
    return weights / weights.max()
