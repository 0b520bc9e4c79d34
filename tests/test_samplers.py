"""The Poisson and binomial samplers.

A sample cannot show a hat that is half a percent too low, so the hats are checked point by point.
Each of the 50 statistical assertions has the false-alarm rate ALPHA = 1e-7.
"""

import mpmath
import numpy as np
import pytest
from helpers import ALPHA, assert_distributed, model
from scipy import stats

from sbmlssa import simulate
from sbmlssa.kernels.batching import counting
from sbmlssa.kernels.core import samplers

RUNS = 400_000


def drawn(formula):
    system = model(values={"x": 0}, starts={"x": formula})
    return simulate(system, times=[0], runs=RUNS, seed=1, record="x")["x"][:, 0]


def assert_counts(sample, law):
    """Beyond a deviation of 10⁴, the normal law with its skew is right to 10⁻⁹."""
    mean, spread, skew = law.mean(), law.std(), float(law.stats("s"))

    def edgeworth(count):
        z = (np.floor(count) - mean + 0.5) / spread
        return stats.norm.cdf(z) - skew / 6 * (z * z - 1) * stats.norm.pdf(z)

    assert np.array_equal(sample, np.floor(sample))
    assert_distributed(sample, law.cdf if spread < 1e4 else edgeworth)
    if spread > 100:  # the last digits are where rounding would show
        assert stats.chisquare(np.bincount((sample % 16).astype(int))).pvalue > ALPHA


@pytest.mark.parametrize("mean", [0.03, 1, 9.99, 10, 14.86, 32.04, 700.5, 1e6, 1e12, 1e15 + 0.5])
def test_poisson_counts(mean):
    assert_counts(drawn(f"poisson({mean!r})"), stats.poisson(mean))


BINOMIALS = [(1, 0.3), (19, 0.5), (20, 0.5), (60, 0.9), (1e4, 0.004), (1e15, 3e-15), (1e15, 2e-14)]


@pytest.mark.parametrize(("trials", "chance"), [*BINOMIALS, (1e9, 0.75), (2e15, 0.5), (9e15, 0.1)])
def test_binomial_counts(trials, chance):
    law = stats.binom(trials, chance) if chance > 1e-13 else stats.poisson(trials * chance)
    assert_counts(drawn(f"binomial({trials!r}, {chance!r})"), law)


@pytest.mark.parametrize("mean", [10, 31.5, 1e3, 1e9, 1e15])
@pytest.mark.parametrize("deviations", [-3, -1, 0, 0.5, 7])
def test_probabilities_keep_their_digits(mean, deviations):
    count = float(np.floor(mean + deviations * mean**0.5))
    with mpmath.workdps(50):
        k, m = mpmath.mpf(count), mpmath.mpf(mean)
        poisson = mpmath.exp(k * mpmath.log(m) - m - mpmath.loggamma(k + 1))
        binomial = mpmath.binomial(8 * m, k) * 7 ** (8 * m - k) / 8 ** (8 * m)
    assert samplers.poisson_chance(count, mean) == pytest.approx(float(poisson), 1e-12, 0)
    found = samplers.binomial_chance(count, 8 * mean, 1 / 8)
    assert found == pytest.approx(float(binomial), 1e-12, 0)


def assert_encloses(hat, mean, chance_of):
    """At both edges of each count's stretch of u, or of thousands of counts among very many."""
    a, b, shift, height, squeeze = hat
    counts = np.unique(np.round(mean + np.linspace(-9, 12, 1500) * mean**0.5).clip(0))
    chances = np.array([chance_of(count) for count in counts.tolist()])
    for edge in (0, 1):
        away = np.abs(counts - mean + edge - shift)
        half = (away + 2 * a - b / 2) / (2 * b)
        s = np.sqrt(half**2 + a / b) - half  # from away = (2a/s + b)(½ − s)
        share = chances * (a / s**2 + b) / height
        assert share.max() < 1 and share[s >= samplers.CENTRE].min() > squeeze, mean


def test_the_poisson_hat_and_squeeze_hold():
    for mean in [*np.arange(samplers.FEW, 60, 0.037), *np.geomspace(60, 1e15, 100)]:
        hat = samplers.poisson_hat(mean)
        assert_encloses(hat, mean, lambda count, mean=mean: samplers.poisson_chance(count, mean))


@pytest.mark.parametrize("chance", [0.5, 0.37, 0.1, 1e-3])
def test_the_binomial_hat_and_squeeze_hold(chance):
    for mean in [*np.arange(samplers.FEW, 40, 0.23), *np.geomspace(40, 1e12, 30)]:
        n = float(np.ceil(mean / chance))
        peak = samplers.binomial_chance(np.floor((n + 1) * chance), n, chance)

        def relative(count, n=n, peak=peak):
            return samplers.binomial_chance(count, n, chance) / peak

        assert_encloses(samplers.binomial_hat(n, chance), n * chance, relative)


def test_the_table_of_a_step_holds_the_distribution():
    rows = counting.poisson_table().array.reshape(-1, 16 + 256)
    means = counting.GRID * np.arange(len(rows))[:, None]
    np.testing.assert_allclose(rows[:, 16:], stats.poisson.cdf(np.arange(-1, 255), means), 1e-12)
    assert stats.poisson.sf(255, counting.TABLED) < 1e-21


@pytest.mark.parametrize("mean", [0.2, 0.25, 3.74, 16.1, 127.99, 128, 1e15])
def test_a_step_counts_its_firings(mean):
    """With nothing in doubt, the whole run is one step."""
    system = model(f"-> X; {mean!r}", species={"X": 0})
    result = simulate(system, times=[1], runs=RUNS, seed=2, method="rssa-batch:plenty=1")
    assert result.stats.batched == result.stats.firings
    assert_counts(result["X"][:, 0], stats.poisson(mean))


@pytest.mark.parametrize("mean", [3, 64, 128, 500, 1e4])
def test_a_step_is_halved_binomially(mean):
    system = model(f"-> X; {mean!r}", species={"X": 0})
    result = simulate(system, times=[0.5, 1], runs=RUNS, seed=3, method="rssa-batch:plenty=1")
    early, whole = result["X"].T
    assert_counts(early, stats.poisson(mean / 2))
    assert_counts(whole - early, stats.poisson(mean / 2))
