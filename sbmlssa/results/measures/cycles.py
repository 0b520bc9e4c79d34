"""Finding the cycles of an oscillation. Arrays are (run, time), and times are in samples."""

from typing import NamedTuple

import numpy as np

from ..accumulators import Array
from .blocks import Indices
from .mixing import is_constant
from .moments import CONSTANT
from .rhythm import vertex
from .spectra import TOO_COARSE, Peak, aliasing, covariances, mean_periodogram, peak_of

_FEWEST_SAMPLES = 6  # in a period
_CONTRAST = 1.8  # of an oscillation's spectral peak, over the lower frequencies
_SMOOTHING = 1 / 16  # of the period
_PROMINENCES = 1.2, 0.6, 0.3, 0.15, 0.075, 0.0375  # in deviations. A sine has 2.8.
_BANDS = 0.5, 0.25, 0.12, 0.06  # deviations of Gaussian filters, as shares of the frequency
_CERTAIN = 0.002  # of the cycles: if no more are in doubt, no narrower band is tried
_HOPELESS = 0.25

TOO_FEW = "The runs hold too few cycles. Simulate for longer."
_NO_OSCILLATION = (
    "It shows no oscillation after the burn-in, or too few cycles to tell one from noise. Simulate "
    "for longer or more points, or set a prominence to count its peaks all the same."
)


class Cycles(NamedTuple):
    """The peak of each cycle, run after run."""

    rows: Indices
    times: Array
    heights: Array
    coarse_heights: Array  # if every other sample had been taken
    margin: float  # no peak is this close to an end
    doubt: float  # the share of the cycles that another prominence would add or remove


class _Marks(NamedTuple):
    rows: Indices
    samples: Indices
    doubt: float = 0.0


def cycles_of(x: Array, units: int, prominence: float | None) -> Cycles | str:
    """The cycles, or the reason why none can be counted.

    They are counted in a lightly smoothed copy, which keeps irregular spikes apart. If the count
    depends on the prominence, noise is being counted, and ever narrower bands are tried.
    """
    if is_constant(x):
        return CONSTANT
    power = mean_periodogram(x)
    peak = peak_of(x, power, units, tie=0.4)
    if peak and peak.contrast < _CONTRAST:
        peak = None
    if peak and (reason := aliasing(x, power, units, peak, _FEWEST_SAMPLES)):
        return reason
    if prominence is not None:
        width = max(int((covariances(power) < np.exp(-1)).argmax()) - 0.5, 0.3) / 3
        smooth = _smoothed(x, width)
        rows, samples, _ = _maxima(smooth, prominence)
        cycles = _measured(x, smooth, _Marks(rows, samples), width)
        periods = np.diff(cycles.times)[np.diff(cycles.rows) == 0]
        return TOO_COARSE if len(periods) and np.median(periods) < _FEWEST_SAMPLES else cycles
    if peak is None:
        return _NO_OSCILLATION
    width = _SMOOTHING / peak.frequency
    smooth = _smoothed(x, width)
    cycles = _measured(x, smooth, _counted(smooth, peak, _PROMINENCES), width)
    # A spike that only one sample shows has others like it, which fell between the samples.
    base = smooth.min(axis=1).mean()
    missed = np.sum(cycles.coarse_heights - base < 0.1 * (cycles.heights - base)) - 1
    cycles = cycles._replace(doubt=cycles.doubt + max(missed, 0) / max(len(cycles.rows), 1))
    if cycles.doubt > _CERTAIN:
        marks = _counted_in_bands(x, peak)
        if marks.doubt < cycles.doubt / 2:
            cycles = _measured(x, smooth, _at_summits(smooth, marks, 0.35 / peak.frequency), width)
    if cycles.doubt > _HOPELESS:
        return "Its cycles cannot be told from its noise. Its spectrum has the peak frequency."
    return cycles


def _smoothed(x: Array, width: float) -> Array:
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import fftconvolve

    if width < 12:
        return gaussian_filter1d(x, width, axis=1, mode="nearest")
    reach = int(4 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(x, ((0, 0), (reach, reach)), "edge")
    return fftconvolve(padded, kernel[None] / kernel.sum(), "valid", axes=1)


def _maxima(x: Array, least: float) -> tuple[Indices, Indices, Array]:
    """(rows, samples, prominences). The runs are searched as one, with walls between them."""
    from scipy.signal import find_peaks

    length, top = x.shape[1], np.abs(x).max()
    walled = np.full((len(x), length + 1), 4 * (top + least))
    walled[:, :-1] = x - np.linspace(0, 1e-6 * least, length)  # or two equal counts would both be
    places, found = find_peaks(walled.ravel(), height=(None, 2 * (top + least)), prominence=least)
    rows, samples = np.divmod(places, length + 1)
    return rows, samples, found["prominences"]


def _counted(signal: Array, peak: Peak, ladder: tuple[float, ...]) -> _Marks:
    """The peaks at the ladder's second prominence, or at a lower one that is far surer.

    A prominence is a share of the run's own deviation, since cells may differ.
    """
    spreads = signal.std(axis=1, keepdims=True)
    scaled = (signal - signal.mean()) / np.maximum(spreads, spreads.mean() / 4)
    rows, samples, prominences = _maxima(scaled, ladder[-1])

    def mean_period(least: float) -> float:
        is_kept = prominences >= least
        periods = np.diff(samples[is_kept])[np.diff(rows[is_kept]) == 0]
        return float(periods.mean()) if len(periods) else np.nan

    means = np.array(list(map(mean_period, ladder)))
    doubts, gaps = (
        abs(means[:-2] - means[2:]) / (3 * means[1:-1]),
        abs(means[1:-1] * peak.frequency - 1),
    )
    # Every bump may be clear, and yet there be two in a cycle. So the spectrum has its say: beyond
    # the width of its peak, and within it too if the count is unsure.
    astray = np.maximum(
        gaps - (peak.width + 3 * peak.sem) / peak.frequency, gaps / 2 * (doubts > 0.01)
    )
    doubts = np.fmin(np.maximum(doubts, astray), 1)
    # In a smooth signal the lowest always agree, by counting every bump.
    best = int(doubts.argmin() if doubts.min() < 2 * _CERTAIN else doubts[:2].min() < doubts[0] / 2)
    is_kept = prominences >= ladder[1 + best]
    return _Marks(rows[is_kept], samples[is_kept], float(doubts[best]))


def _counted_in_bands(x: Array, peak: Peak) -> _Marks:
    """No band is narrower than the spectral peak needs, or it would impose its own period."""
    from scipy import fft

    length = x.shape[1]
    size = fft.next_fast_len(length + min(int(6 / peak.frequency), length), real=True)
    waves = fft.rfft(x - x.mean(axis=1, keepdims=True), size)
    offsets, found = fft.rfftfreq(size) / peak.frequency - 1, []
    for band in _BANDS:
        gain = np.exp(-0.5 * (offsets / band) ** 2) * -np.expm1(-8 * (offsets + 1) ** 2)
        # Whatever passes a band looks like a cycle, so weak ones prove nothing.
        found.append(_counted(fft.irfft(waves * gain, size)[:, :length], peak, _PROMINENCES[:3]))
        if found[-1].doubt <= _CERTAIN or band / 2 < 3 * peak.width / peak.frequency:
            break
    return min(found, key=lambda each: each.doubt)


def _at_summits(smooth: Array, marks: _Marks, reach: float) -> _Marks:
    """Move each mark to the highest point of its cycle. A band would make the periods too even."""
    rows, samples, doubt = marks
    offsets = np.arange(-int(reach), int(reach) + 1)
    room = np.where(np.diff(rows) == 0, (np.diff(samples) - 1) // 2, reach)
    is_own = (offsets >= -np.append(reach, room)[:, None]) & (
        offsets <= np.append(room, reach)[:, None]
    )
    around = (samples[:, None] + offsets).clip(0, smooth.shape[1] - 1)
    best = np.where(is_own, smooth[rows[:, None], around], -np.inf).argmax(axis=1)
    return _Marks(rows, around[np.arange(len(rows)), best], doubt)


def _measured(x: Array, smooth: Array, marks: _Marks, width: float) -> Cycles:
    """A peak's time is read from the smoothed copy, and its height from the samples near it."""
    reach, margin = int(np.ceil(2 * width)), np.ceil(3.5 * width)  # an end would pull on a peak
    is_inside = (marks.samples >= margin) & (marks.samples < x.shape[1] - margin)
    rows, samples = marks.rows[is_inside], marks.samples[is_inside]
    times = samples + vertex(*(smooth[rows, samples + shift] for shift in (-1, 0, 1)))
    around = samples[:, None] + np.arange(-reach, reach + 1)
    near = x[rows[:, None], around]
    is_taken = (around + np.arange(len(rows))[:, None]) % 2 == 0
    coarse = np.where(is_taken, near, -np.inf).max(axis=1)
    return Cycles(rows, times, near.max(axis=1), coarse, margin + reach, marks.doubt)
