"""Correlations over a lag, and the power spectrum. Arrays are (run, time), at even steps."""

import numpy as np
from numpy.typing import NDArray

from ..accumulators import Array
from .blocks import Estimate, Found, blocks_of, jackknifed


def _lagged_sums(
    x: Array, y: Array, units: NDArray[np.int64], lags: NDArray[np.intp]
) -> list[Array]:
    """By block: the sums for `_correlations`. A pair belongs to the block of its x."""
    from scipy import fft

    x, y, length = x - x.mean(), y - y.mean(), x.shape[1]
    size, sums = fft.next_fast_len(length + int(np.abs(lags).max()), real=True), []
    for rows, times in blocks_of(units, length):
        own, other = x[rows, times], y[rows, times]
        spectra = fft.rfft(np.pad(own, ((0, 0), (times.start, 0))), size).conj() * fft.rfft(
            y[rows], size
        )
        pairs = np.minimum(times.stop, length - lags) - np.maximum(times.start, -lags)
        totals = own.size, own.sum(), other.sum(), np.square(own).sum(), np.square(other).sum()
        products = fft.irfft(spectra.sum(axis=0), size)[lags]
        sums.append([products, len(rows) * pairs.clip(0), *([each] for each in totals)])
    return [np.array(each, float) for each in zip(*sums, strict=True)]


def _correlations(
    xy: Array, pairs: Array, n: Array, x: Array, y: Array, xx: Array, yy: Array
) -> Array:
    variances = (xx / n - (x / n) ** 2) * (yy / n - (y / n) ** 2)
    return (xy / pairs - x * y / n**2) / np.sqrt(variances)


def autocorrelation(x: Array, units: NDArray[np.int64], step: float, most: int) -> Found:
    """At the lags 0 to `most` steps."""

    def decay_time(*sums: Array) -> Array:
        curves = _correlations(*sums)
        is_below, rows = curves < np.exp(-1), np.arange(len(curves))
        first = is_below.argmax(axis=1)
        before, after = curves[rows, first - 1], curves[rows, first]
        crossing = first - (np.exp(-1) - after) / (before - after)
        return np.where(is_below.any(axis=1), step * crossing, np.nan)

    sums = _lagged_sums(x, x, units, np.arange(most + 1))
    return Found(jackknifed(_correlations, *sums), {"time to 1/e": jackknifed(decay_time, *sums)})


def cross_correlation(
    x: Array, y: Array, units: NDArray[np.int64], step: float, most: int
) -> Found:
    """Of x with a later y, at the lags from -`most` to `most` steps."""
    lags = np.arange(-most, most + 1)
    sums = _lagged_sums(x, y, units, lags)
    curve = jackknifed(_correlations, *sums)
    strongest = int(np.nan_to_num(np.abs(curve.value)).argmax())
    statistics = {
        "strongest": _at(curve, strongest),
        "its lag": _place_of_peak(
            Estimate(np.abs(curve.value), curve.sem), step * lags.astype(float)
        ),
        "at lag 0": _at(curve, most),
    }
    return Found(curve, statistics)


def _at(curve: Estimate, index: int) -> Estimate:
    return Estimate(*(np.asarray(each)[index] for each in curve))


def _place_of_peak(curve: Estimate, places: Array) -> Estimate:
    """Its error is half the span of the neighbours that are within one error of the top.

    A jackknife would not do, since the place of a maximum moves in jumps.
    """
    values = np.asarray(curve.value)
    if not np.isfinite(values).any() or not np.nanmax(values) > 0:
        return Estimate(np.nan, np.nan)
    top = int(np.nanargmax(values))
    lower = np.flatnonzero(~(values >= values[top] - _at(curve, top).sem))
    first = lower[lower < top].max(initial=-1) + 1
    last = lower[lower > top].min(initial=len(values)) - 1
    return Estimate(places[top], (places[last] - places[first] + places[1] - places[0]) / 2)


def frequencies(units: NDArray[np.int64], length: int, step: float) -> Array:
    """In cycles per unit of time. Neither 0 nor the highest is among them."""
    size = blocks_of(units, length)[0].times.stop
    return np.arange(1, (size + 1) // 2) / (size * step)


def spectrum(x: Array, units: NDArray[np.int64], step: float) -> Found:
    """The mean of periodograms under a Hann window. It is one-sided: its area is the variance."""
    from scipy.signal import periodogram

    blocks, places = blocks_of(units, x.shape[1]), frequencies(units, x.shape[1], step)
    gaps, size = x - x.mean(), blocks[0].times.stop
    stretches = (gaps[each][:, :size] for each in blocks)
    densities = (periodogram(each, 1 / step, "hann", detrend=False)[1] for each in stretches)
    sums = np.array([each.sum(axis=0)[1 : len(places) + 1] for each in densities])
    curve = jackknifed(np.divide, sums, np.array([[len(each.rows)] for each in blocks], float))
    return Found(curve, {"peak frequency": _place_of_peak(curve, places)})
