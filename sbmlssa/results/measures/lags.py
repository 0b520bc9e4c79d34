"""Correlations over a lag. Arrays are (run, time), at even steps, after the burn-in."""

import numpy as np

from ..accumulators import Array
from .blocks import (
    Blocks,
    Estimate,
    Found,
    Indices,
    Z,
    debiased,
    error_of,
    replicates,
    student_factor,
    widened,
)
from .mixing import is_constant
from .moments import CONSTANT
from .rhythm import rhythm_of

_LEVEL = np.exp(-1)
_FALSE_ALARMS = 1e-3  # that unrelated names have a strongest lag


def _products(x: Array, y: Array, groups: Blocks, lags: Indices) -> Array:
    """By group: the sum of x[t] * y[t + lag], for rising lags. The two may differ in length."""
    from scipy import fft

    size = fft.next_fast_len(int(max(y.shape[1] - lags[0], x.shape[1] + lags[-1])), real=True)
    batch, found = max(2**16 // (size * int(groups.sizes.max())), 1), []  # what the cache holds
    for first in range(0, len(groups.sizes), batch):
        edges = groups.edges[first : first + batch + 1]
        later = fft.rfft(y[edges[0] : edges[-1]], size)
        own = later if x is y else fft.rfft(x[edges[0] : edges[-1]], size)
        sums = groups._replace(edges=edges - edges[0]).by_group(own.conj() * later)
        found.append(fft.irfft(sums, size)[:, lags])
    return np.concatenate(found)


def _lagged_sums(x: Array, y: Array, blocks: Blocks, lags: Indices) -> list[Array]:
    """By block: the sums for `_correlations`. A pair belongs to the block of its x."""
    is_same, length = x is y, x.shape[1]
    x = x - x.mean()
    y = x if is_same else y - y.mean()
    stops = np.append((starts := blocks.starts(length))[1:], length)

    def of_stretch(start: np.intp, stop: np.intp) -> Array:
        if blocks.pieces == 1:
            return _products(x, y, blocks, lags)
        first = max(start + lags[0], 0)
        return _products(
            x[:, start:stop], y[:, first : stop + lags[-1]], blocks, lags + start - first
        )

    products = np.stack(list(map(of_stretch, starts, stops)), axis=1)
    pairs = np.minimum(stops[:, None], length - lags) - np.maximum(starts[:, None], -lags)
    counts = np.multiply.outer(blocks.sizes, pairs.clip(0)).reshape(-1, len(lags))

    def totals(*factors: Array) -> Array:
        formula = ",".join(["ij"] * len(factors)) + "->i"
        parts = ([each[:, a:b] for each in factors] for a, b in zip(starts, stops, strict=True))
        by_run = np.array([np.einsum(formula, *each) for each in parts]).T
        return np.add.reduceat(by_run, blocks.edges[:-1]).reshape(-1, 1)

    n = np.outer(blocks.sizes, stops - starts).reshape(-1, 1)
    sums = totals(x), totals(y), totals(x, x), totals(y, y)
    return [products.reshape(-1, len(lags)), counts, n, *sums]


def _correlations(
    xy: Array, pairs: Array, n: Array, x: Array, y: Array, xx: Array, yy: Array
) -> Array:
    variances = (xx / n - (x / n) ** 2) * (yy / n - (y / n) ** 2)
    return (xy / np.where(pairs > 0, pairs, np.nan) - x * y / n**2) / np.sqrt(variances)


def _shared_error(x: Array) -> float:
    """Of a correlation, from the part of a cycle at the runs' ends, if they share a rhythm."""
    mean = x.mean(axis=0)
    if not (rhythm := rhythm_of(mean)):
        return 0.0
    return float(mean.var() / x.var()) * rhythm.period / (2 * np.pi)


def _curve(x: Array, y: Array, blocks: Blocks, lags: Indices) -> tuple[Estimate, Array, Array]:
    """(the correlations, those without each block, the part of the error that blocks share)."""
    value, others = replicates(_correlations, *_lagged_sums(x, y, blocks, lags))
    if (shared := _shared_error(x)) and x is not y:
        shared = np.sqrt(shared * _shared_error(y))
    bias = shared / (x.shape[1] - np.abs(lags)) * ((lags != 0) | (x is not y))
    found = debiased(value, others)
    return widened(found._replace(value=np.clip(found.value, -1, 1)), bias), others, bias


def _padded(curve: Estimate, before: int, after: int) -> Estimate:
    gaps = np.full(before, np.nan), np.full(after, np.nan)
    return Estimate(*(np.concatenate([gaps[0], each, gaps[1]]) for each in curve))


def autocorrelation(x: Array, blocks: Blocks, step: float, most: int) -> Found:
    """At the lags 0 to `most` steps. The time to 1/e is looked for beyond them too."""
    if is_constant(x):
        return Found(None, {}, CONSTANT)
    reach, longest = min(most, x.shape[1] - 1), x.shape[1] - 1
    curve = far = _curve(x, x, blocks, np.arange(reach + 1))[0]
    if reach < longest and not np.any(np.add(curve.value, Z * curve.sem)[:-1] < _LEVEL):
        far = _curve(x, x, blocks, np.arange(longest + 1))[0]
    curve = _padded(curve, 0, most - reach)
    value, sem = map(np.asarray, far)
    if value[1] < _LEVEL:
        reason = "The correlation fades between one sample and the next. Simulate more points."
        return Found(curve, {}, reason)
    (time, bias), (early, _), (late, _) = (_crossing(value + k * Z * sem) for k in (0, -1, 1))
    if np.isnan(late):
        reason = (
            "The correlation does not clearly fall to 1/e within a run. Simulate for longer, "
            "unless the runs differ for good."
        )
        return Found(curve, {}, reason)
    error = np.hypot((late - early) / (2 * Z), bias)
    return Found(curve, {"time to 1/e": Estimate(step * time, step * error)})


def _crossing(curve: Array) -> tuple[float, float]:
    """(where it first falls to 1/e, the error of interpolating there), in steps.

    A parabola joins the samples on either side. Its curvature is known at each, and the two differ.
    """
    if not (after := int((curve[:-1] < _LEVEL).argmax())):
        return np.nan, np.nan
    bends = np.diff(curve[max(after - 2, 0) : after + 2], 2)
    fall = curve[after - 1] - curve[after]
    straight = part = (curve[after - 1] - _LEVEL) / fall
    for _ in range(4):
        part = min(max(straight - bends.mean() * part * (1 - part) / (2 * fall), 0), 1)
    return after - 1 + part, min(np.ptp(bends) * part * (1 - part) / (4 * fall), 0.5)


def cross_correlation(x: Array, y: Array, blocks: Blocks, step: float, most: int) -> Found:
    """Of x with a later y, at the lags from -`most` to `most` steps."""
    if is_constant(x) or is_constant(y):
        return Found(None, {}, CONSTANT)
    reach = min(most, x.shape[1] - 1)
    curve, others, shared = _curve(x, y, blocks, np.arange(-reach, reach + 1))
    value, sem = map(np.asarray, curve)
    statistics = {"at lag 0": Estimate(value[reach], sem[reach])}
    curve = _padded(curve, most - reach, most - reach)
    if isinstance(summit := _summit(value, sem, others, shared), str):
        return Found(curve, statistics, summit)
    top, first, last = summit
    # The true summit lies between samples, and may be a cusp.
    drop = abs(value[top] - (value[top - 1] + value[top + 1]) / 2)
    statistics["strongest"] = Estimate(value[top], np.hypot(sem[top], 0.35 * drop))
    error = np.hypot((last - first) / (2 * Z), 0.5)
    statistics["its lag"] = Estimate(step * ((first + last) / 2 - reach), step * error)
    return Found(curve, statistics)


def _summit(value: Array, sem: Array, others: Array, shared: Array) -> tuple[int, int, int] | str:
    """(the strongest place, and the first and last near it that may be as strong), or why none.

    A jackknife of the place would not do, since the place of a maximum moves in jumps.
    """
    from scipy.ndimage import label
    from scipy.special import stdtrit

    count, middle = len(others), len(value) // 2
    least = -stdtrit(count - 1, _FALSE_ALARMS / min(len(value), 100)) / student_factor(count)
    heights, signs = np.nan_to_num(np.abs(value)), np.sign(value)
    is_real = heights > least * sem
    if not is_real.any():
        return "The correlation is within its error of 0 at every lag, so none is the strongest."

    def rivals(top: int, errors: float, floor: Array | float) -> np.ndarray:
        gaps = others * signs - others[:, top, None] * signs[top]
        return heights >= heights[top] - errors * np.hypot(error_of(gaps), floor) - 1e-12

    # An oscillation has many summits. Of those that are equal, the nearest to lag 0 is taken.
    top = int((heights * is_real).argmax())
    lobes = label((heights > heights[top] / 2) & (np.diff(signs, prepend=signs[0]) == 0))[0]
    between_samples = np.pad(np.abs(np.diff(value, 2)) / 24, 1)
    tied = np.flatnonzero(rivals(top, 3, 2 * shared + between_samples) & is_real)
    nearest = tied[np.abs(tied - middle).argmin()]
    if lobes[nearest] != lobes[top]:
        top = int((heights * (lobes == lobes[nearest])).argmax()) if lobes[nearest] else nearest
    if not 0 < top < len(value) - 1:
        return "The correlation is strongest at the longest lag. Raise max_lag, or run for longer."
    if (value[top - 1] + value[top + 1]) / value[top] < 1:
        return "The correlation's peak is no wider than the samples' spacing. Simulate more points."
    near = np.flatnonzero(rivals(top, 2.5, 0.0) & (lobes == lobes[top]))
    return top, int(near.min(initial=top)), int(near.max(initial=top))
