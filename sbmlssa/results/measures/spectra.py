"""The power spectrum, and the oscillation that it shows. Arrays are (run, time), at even steps."""

from typing import NamedTuple

import numpy as np

from ..accumulators import Array
from .blocks import Blocks, Estimate, Found, Z, jackknifed
from .mixing import is_constant
from .moments import CONSTANT
from .rhythm import rhythm_of, vertex

_FALSE_ALARMS = 5e-4  # of a peak, for each width of band and each factor e in frequency
_HANN = 1.94  # neighbouring frequencies that count as one, under this window
_FEWEST_SAMPLES = 4  # in the period of a peak
_FEWEST_IF_WHITE = 30  # likewise, if nothing but the rhythm links one sample to the next

TOO_COARSE = "The samples are too far apart to follow the oscillation. Simulate more points."
_MAY_BE_ALIAS = (
    "The noise fades between one sample and the next, so the rhythm may be an alias of a faster "
    "one. Simulate more points."
)


class Peak(NamedTuple):
    """Frequencies are in cycles per sample."""

    frequency: float
    sem: float
    width: float  # the half width at half height, beyond that of the window
    contrast: float  # over the lower frequencies


def _periodograms(gaps: Array, size: int) -> Array:
    """One-sided densities under a Hann window, at the frequencies k / size."""
    from scipy import fft

    window = np.sin(np.pi * np.arange(gaps.shape[-1]) / gaps.shape[-1]) ** 2
    waves = fft.rfft(gaps * (window * (2 / (window @ window)) ** 0.5), size)
    return waves.real**2 + waves.imag**2


def mean_periodogram(x: Array) -> Array:
    """Of whole runs. Each is about its own mean, since cells may differ."""
    from scipy import fft

    size = 2 * fft.next_fast_len((x.shape[1] + 1) // 2, real=True)
    return _periodograms(x - x.mean(axis=1, keepdims=True), size).mean(axis=0)


def frequencies(size: int, step: float) -> Array:
    """In cycles per unit of time. Neither 0 nor the highest is among them."""
    return np.arange(1, (size + 1) // 2) / (size * step)


def spectrum(x: Array, blocks: Blocks | str, units: int, step: float, size: int) -> Found:
    """At `frequencies(size, step)`. If there are no blocks, a peak may still be found."""
    if is_constant(x):
        return Found(None, {}, CONSTANT)
    power = mean_periodogram(x)
    peak = peak_of(x, power, units, tie=0.85)
    if peak is None and covariances(power)[1] < 0.1:
        reason = "The correlation fades between one sample and the next. Simulate more points."
        return Found(None, {}, reason)
    if peak and (reason := aliasing(x, power, units, peak, _FEWEST_SAMPLES)):
        return Found(None, {}, reason)
    statistics = {"peak frequency": Estimate(peak[0] / step, peak[1] / step)} if peak else {}
    if isinstance(blocks, str):
        return Found(None, statistics, blocks)
    reason = (
        "The spectrum has no clear peak: it does not oscillate, or the runs hold too few cycles."
    )
    return Found(_density(x, blocks, step, size), statistics, "" if peak else reason)


def _density(x: Array, blocks: Blocks, step: float, size: int) -> Estimate:
    if blocks.pieces > 1:
        blocks = blocks.cut(x.shape[1])
    length = min(x.shape[1] // blocks.pieces, size)
    stretches = (x[:, x.shape[1] // length * -length :] - x.mean()).reshape(len(x), -1, length)
    each = _periodograms(stretches, size)
    if blocks.pieces == 1:
        each = each.mean(axis=1, keepdims=True)
    sums = blocks.by_group(each).reshape(-1, each.shape[2])
    counts = blocks.sizes.repeat(each.shape[1])[:, None].astype(float)
    value, sem = map(np.asarray, jackknifed(np.divide, sums, counts))
    # The window smears the density over a third of a squared bin, which shifts it where it bends.
    places = np.arange(1, (size + 1) // 2)
    below, above = (
        np.interp(abs(places + k * size / length), np.arange(len(value)), value) for k in (-1, 1)
    )
    smear = (below + above - 2 * value[places]) / 4
    # A density that is too low by chance has too small an error as well.
    relative = np.minimum(Z * sem[places] / value[places], 2)
    error = np.fmax(sem[places], value[places] * np.expm1(relative) / Z)
    return Estimate(step * value[places], step * np.hypot(error, smear))


def covariances(power: Array) -> Array:
    """The autocorrelation that goes with a periodogram, which is true at short lags."""
    from scipy import fft

    curve = fft.irfft(power)[: len(power)]
    return curve / curve[0]


def peak_of(x: Array, power: Array, units: int, tie: float) -> Peak | None:
    """The highest peak; or the lowest in frequency that reaches `tie` of it, as a fundamental does.

    The spectrum of plain noise never rises with the frequency. So a band holds a peak if it stands
    above the frequencies below it, by an F test.
    """
    from scipy.special import fdtrc

    count, sums = len(power), np.append(0, power.cumsum())
    if count < 5:
        return None
    halves = 2 ** np.arange(max(count // 4, 1).bit_length())
    own = [np.arange(3 if h == 1 else 4 * h, min(count - h, 256 * h), (h + 1) // 2) for h in halves]
    centre, half = np.concatenate(own), halves.repeat(list(map(len, own)))
    low = np.maximum(centre // 4, 1)
    high = np.maximum(centre - half - 1 - half // 2, low + 1)
    height = (sums[centre + half + 1] - sums[centre - half]) / (2 * half + 1)
    below = np.maximum((sums[high] - sums[low]) / (high - low), 1e-12 * height)
    contrast = height / below / np.where(low == 1, 1.25, 1)  # the mean took some of the first
    freedom = [2 * units * (1 + (bins - 1) / _HANN) for bins in (2 * half + 1, high - low)]
    chance = fdtrc(*freedom, contrast) * centre / (2 * half + 1)
    # Rounding errors and the window's side lobes have peaks too.
    is_real = (chance < _FALSE_ALARMS) & (height > 1e-7 * power.max())
    # Of the many narrow bands, some are high by chance.
    surely = height * np.exp(-3 * np.sqrt(2 / freedom[0]))
    best = int((surely * is_real).argmax())
    if not is_real.any() or centre[best] < 6:  # so few cycles show best by repeating
        rhythm = rhythm_of(x.mean(axis=0))
        if rhythm and rhythm.regularity > 0.95:
            return Peak(1 / rhythm.period, 0.15 / x.shape[1], 0.0, np.inf)
        if not is_real.any():
            return None
    # The band that passed the test may lie on the flank of a broad peak.
    is_broad = (centre > centre[best]) & (half >= half[best]) & (8 * half >= centre)
    best = int((surely * (is_real | is_broad)).argmax())
    if not is_real[best]:
        is_real[best], chance[best] = True, 0
    same = np.flatnonzero((half == half[best]) & (centre <= centre[best]))
    valleys = np.minimum.accumulate(height[same][::-1])[::-1]  # on the way to the best
    is_lower = is_real[same] & (height[same] > np.maximum(tie * height[best], 3 * valleys))
    if is_lower.any():
        is_lower &= centre[same] < 1.4 * centre[same][is_lower][0]
        best = same[(height[same] * is_lower).argmax()]
    near = np.flatnonzero(is_real & (abs(centre - centre[best]) <= half + half[best]))
    clearest = near[np.lexsort((-contrast[near], chance[near]))[0]]
    place, sem, width = _located(power, centre[best], half[clearest], units)
    size = 2 * count - 2
    return Peak(place / size, sem / size, width / size, contrast[near].max())


def _located(power: Array, near: int, half: int, units: int) -> tuple[float, float, float]:
    """(the place, its error, the half width) in bins, from the span that may hold the summit."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.special import gammaincc

    first = max(near // 2, 1)
    part = power[first : 2 * near + 2]
    reach = slice(max(round(0.75 * near) - first, 0), round(1.35 * near) - first + 1)

    usual = np.median(part[reach]) / (1 - 0.3 / units)  # the mean, but for a line
    # A narrow summit that does not stand out from its surroundings is noise on a broad one.
    for scale in (half / 2, max(half / 2, near / 8)):
        blur = max(min(scale, 100 / units), 0.3)
        smooth = gaussian_filter1d(part, blur, mode="nearest")
        top = reach.start + int(smooth[reach].argmax())
        averaged = units * max(2 * np.pi**0.5 * blur / _HANN, 1)  # independent periodograms
        if gammaincc(averaged, averaged * smooth[top] / usual) < 1e-6:
            break

    def span(level: float) -> slice:
        lower = np.flatnonzero(smooth < level)
        return slice(
            lower[lower < top].max(initial=-1) + 1, lower[lower > top].min(initial=len(part))
        )

    level = smooth[top] * np.exp(-2.8 / averaged**0.5)
    likely, upper = span(level), span(smooth[top] / 2)
    place = first + np.average(np.arange(len(part))[likely], weights=smooth[likely] - level)
    if likely.stop - likely.start <= 2 and 0 < top < len(part) - 1:
        place = first + top + vertex(*np.log(smooth[top - 1 : top + 2]))
    sem = np.linalg.norm([(likely.stop - likely.start - 1) / (3 * Z), blur / 4, 0.15])
    width = max(((upper.stop - upper.start) / 2) ** 2 - 1 - 1.4 * blur**2, 0) ** 0.5
    return float(place), float(sem), width


def aliasing(x: Array, power: Array, units: int, peak: Peak, fewest: int) -> str:
    """Why the samples cannot be trusted to show this oscillation, or "" if they can."""
    if peak.frequency * fewest > 1.01:
        return TOO_COARSE
    if peak.frequency * _FEWEST_IF_WHITE <= 1:
        return ""
    if units == 1:  # white noise leaves a flat floor under the peaks
        lower, upper = (np.sort(each)[len(each) // 3] for each in np.array_split(power[1:], 2))
        return _MAY_BE_ALIAS * bool(np.log(lower / upper) < 12 / len(power) ** 0.5)
    noise = x[:200] - x[:200].mean(axis=0)
    noise -= noise.mean(axis=1, keepdims=True)
    if (energy := np.vdot(noise, noise)) <= 1e-20 * np.vdot(x[:200], x[:200]):
        return ""
    memory = np.einsum("ij,ij", noise[:, 1:], noise[:, :-1]) / energy
    return _MAY_BE_ALIAS * bool(memory < max(0.02, 4 / noise.size**0.5))
