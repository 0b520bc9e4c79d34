"""Exact Poisson and binomial counts, in a time that does not grow with their mean.

Large ones come by Hörmann's transformed rejection (1993). Probabilities are in Loader's saddle
point form (2000), and a count is a whole part plus an offset, so nothing cancels at a mean of 10¹⁵.
"""

import math

import numpy as np

from ...native.language import cold, hot, kernel
from ...native.pointers import U64
from .random import next_bits, uniform
from .run import Stream

FEW = 10.0  # the mean from which the hats below hold
CENTRE = 0.07  # a uniform number at least this far from 0 and 1 may be accepted by the squeeze
_HALF_LOG_TAU = 0.5 * math.log(math.tau)
_MOST_TOSSED = 512.0  # as random bits
_1, _2, _4, _56 = map(np.uint64, (1, 2, 4, 56))
_ODD, _PAIRS, _NIBBLES, _BYTES = (np.uint64(0x0101010101010101 * n) for n in (0x55, 0x33, 0x0F, 1))
_TABLED = 32
_STIRLING_ERRORS = np.array(
    [0.0]
    + [math.lgamma(n) - (n - 0.5) * math.log(n) + n - _HALF_LOG_TAU for n in range(1, _TABLED)]
)


@hot
def _stirling_error(n: float) -> float:
    """ln n! less Stirling's approximation to it, for a whole n > 0."""
    if n < _TABLED:
        return float(_STIRLING_ERRORS[int(n)])
    r = 1.0 / (n * n)
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680)))) / n


@hot
def _deviance(count: float, excess: float) -> float:
    """count·ln(count/mean) − excess, where the mean is count − excess."""
    v = excess / (2.0 * count - excess)
    if abs(v) > 0.05:
        return count * math.log(count / (count - excess)) - excess
    w = v * v
    series = 1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9 + w * (1 / 11 + w * (1 / 13)))))
    return v * (excess + 2.0 * count * w * series)


@kernel
def poisson_chance(count: float, mean: float) -> float:
    """The probability of a whole count."""
    if count <= 0.0:
        return math.exp(-mean) if count == 0.0 else 0.0
    surprise = _stirling_error(count) + _deviance(count, count - mean)
    return math.exp(-surprise) / math.sqrt(math.tau * count)


@kernel
def binomial_chance(count: float, trials: float, chance: float) -> float:
    """The probability of a whole count, for a chance of up to a half."""
    others, excess = trials - count, count - trials * chance
    if count < 0.0 or others < 0.0:
        return 0.0
    if count == 0.0 or others == 0.0:
        return math.exp(trials * (math.log(chance) if count else math.log1p(-chance)))
    surprise = _stirling_error(count) + _stirling_error(others) - _stirling_error(trials)
    surprise += _deviance(count, excess) + _deviance(others, -excess)
    return math.exp(-surprise) / math.sqrt(math.tau * count * (others / trials))


@hot
def poisson_hat(mean: float) -> tuple[float, float, float, float, float]:
    """(a, b, shift, height, squeeze).

    For u uniform within ±½, and s = ½ − |u|, the candidate is ⌊(2a/s + b)·u + mean + shift⌋. Its
    probability is under the hat height/(a/s² + b), and in the centre over `squeeze` times that.
    The published hat is up to 0.6% too low, and the squeeze 0.4% too high, so both have more room.
    """
    b = 0.931 + 2.53 * math.sqrt(mean)
    height, squeeze = 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2.0)
    return 0.02483 * b - 0.059, b, 0.43, 1.008 * height, 0.985 * squeeze


@hot
def binomial_hat(trials: float, chance: float) -> tuple[float, float, float, float, float]:
    """As `poisson_hat`, but its height is a multiple of the mode's probability."""
    spread = math.sqrt(trials * chance * (1.0 - chance))
    b = 1.15 + 2.53 * spread
    return 0.0248 * b + 0.01 * chance - 0.0873, b, 0.5, (2.83 + 5.1 / b) * spread, 0.92 - 4.2 / b


@hot
def _candidate(
    stream: Stream, a: float, b: float, shift: float, mean: float
) -> tuple[float, float]:
    """(count, s): see `poisson_hat`."""
    u, whole = uniform(stream) - 0.5, np.floor(mean)
    s = 0.5 - abs(u)
    return whole + np.floor((2.0 * a / s + b) * u + (mean - whole + shift)), s


@cold
def _many_arrivals(stream: Stream, mean: float) -> float:
    a, b, shift, height, squeeze = poisson_hat(mean)
    while True:
        count, s = _candidate(stream, a, b, shift, mean)
        v = uniform(stream)
        if (s >= CENTRE) & (v <= squeeze):
            return count
        if v * height * s * s <= poisson_chance(count, mean) * (a + b * s * s):
            return count


@kernel
def _by_inversion(stream: Stream, u: float, first: float, ratio: float, less: float) -> float:
    """The chance of count k is `first` at 0, and ratio/k − less times that of the one before."""
    while True:
        count, chance, left = 0.0, first, u
        while left > chance > 0.0:
            left -= chance
            count += 1.0
            chance *= ratio / count - less
        if chance > 0.0:  # else rounding has left a gap of 1e-16 under 1
            return count
        u = uniform(stream)


@kernel
def poisson_at(stream: Stream, mean: float, u: float) -> float:
    """The count that a uniform number stands for, at a mean below `FEW`."""
    return _by_inversion(stream, u, math.exp(-mean), mean, 0.0)


@kernel
def poisson(stream: Stream, mean: float) -> float:
    if mean >= FEW:
        return _many_arrivals(stream, mean)
    return poisson_at(stream, mean, uniform(stream))


@kernel
def _many_successes(stream: Stream, trials: float, chance: float) -> float:
    a, b, shift, height, squeeze = binomial_hat(trials, chance)
    while True:
        count, s = _candidate(stream, a, b, shift, trials * chance)
        v = uniform(stream)
        if s >= CENTRE and v <= squeeze:
            return count
        peak = binomial_chance(np.floor((trials + 1.0) * chance), trials, chance)
        if v * height * peak * s * s <= binomial_chance(count, trials, chance) * (a + b * s * s):
            return count


@cold
def binomial(stream: Stream, trials: float, chance: float) -> float:
    rarer = min(chance, 1.0 - chance)
    if trials * rarer >= FEW:
        count = _many_successes(stream, trials, rarer)
    elif trials * rarer > 0.0:
        odds, none = rarer / (1.0 - rarer), math.exp(trials * math.log1p(-rarer))
        count = _by_inversion(stream, uniform(stream), none, (trials + 1.0) * odds, odds)
        count = min(count, trials)
    else:
        count = 0.0
    return count if chance <= 0.5 else trials - count


@hot
def _ones(bits: U64) -> float:
    """LLVM knows this for its one instruction."""
    bits -= (bits >> _1) & _ODD
    bits = (bits & _PAIRS) + ((bits >> _2) & _PAIRS)
    return float((((bits + (bits >> _4)) & _NIBBLES) * _BYTES) >> _56)


@kernel
def heads(stream: Stream, tosses: float) -> float:
    """A binomial count with a chance of a half, of one toss or more."""
    if tosses > _MOST_TOSSED:
        return binomial(stream, tosses, 0.5)
    count, left = 0.0, int(tosses)
    while left > 64:
        count, left = count + _ones(next_bits(stream)), left - 64
    return count + _ones(next_bits(stream) >> np.uint64(64 - left))
