"""How far rare, large outcomes could move a mean whose runs have not shown them."""

import contextlib
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import LimitError, SimulationError
from ...loaded.clock import clock_of
from ...projection.arrays import Array
from ...results.accumulators import Moments, pair_means
from .pilots import Pilots, Sample
from .rare_firings import SEEN_FROM, RareFirings, closing_in, rare_firings, spans_of

_PILOT_RUNS, _FOLLOWED_RUNS = 32, 64
_SCOUTING = 2e7  # trials, which take some hundredths of a second in vector lanes
_CELLS = 2**23  # of the scouts' last samples


class Outcome(NamedTuple):
    """By name: what a rare firing adds to the mean, and to the variance between runs."""

    reaction: str
    chance: float
    shift: Array
    variance: Array

    def width(self, runs: float, z: float) -> Array:
        """All of its shift until it has had its chance, and then the sampling error of that."""
        width = np.minimum(self.shift, z * np.sqrt(self.variance / runs))
        return np.asarray(width * (runs * self.chance < SEEN_FROM))


class UnseenOutcomes:
    """It looks in two ways: rare reactions are fired by hand, and cheap runs are made in bulk.

    The bulk runs, or scouts, find what no one reaction explains, such as an escape or a draw.
    """

    def __init__(self, pilots: Pilots, t_end: float, runs: int, most: int, work: float) -> None:
        """The mean rests on so many `runs`, which each took this `work`."""
        self._scouts = _scouted(pilots, t_end, 2 * runs, min(most, int(_SCOUTING / work)))
        sample = pilots.sample(pilots.scenario, _PILOT_RUNS, np.unique(closing_in(t_end)))
        self._outcomes = rare_outcomes(pilots, sample, SEEN_FROM / runs, runs)

    def widened(self, half: Array, runs: int, mean: Array, confidence: float) -> Array:
        """The half-width of the mean's interval, from that which the runs' own spread gives."""
        z = statistics.NormalDist().inv_cdf((1 + confidence) / 2)
        if self._scouts:
            scouts, count = self._scouts
            error = z * scouts.standard_error
            # Their spread is known better than the runs', unless one freak outcome makes it.
            by_spread, by_mean = error * np.sqrt(count / runs), error + np.abs(scouts.mean - mean)
            half = np.fmax(half, np.minimum(by_spread, by_mean))
        return np.sqrt(half**2 + sum(each.width(runs, z) ** 2 for each in self._outcomes))

    def cause(self, column: int, runs: int, half: float) -> str:
        """The end of a sentence, if one reaction makes much of this half-width."""
        worst = max(self._outcomes, key=lambda each: each.width(runs, 2)[column], default=None)
        if worst is None or worst.width(runs, 2)[column] < half / 2:
            return ""
        return (
            f", since {worst.reaction!r} fires in 1 run of {1 / worst.chance:.2g} and moves it far"
        )


def _scouted(pilots: Pilots, t_end: float, least: int, runs: int) -> tuple[Moments, int] | None:
    """(of their last values, how many they were). None unless they would be the `least`."""
    runs, is_paired = min(runs, _CELLS // len(pilots.record)) // 2 * 2, pilots.options.antithetic
    # A scout that fails is not one of the user's runs, so it ends only the scouting.
    with contextlib.suppress(LimitError, SimulationError):
        if runs >= least:
            own = {"record": pilots.record, "antithetic": is_paired, "max_firings": int(_SCOUTING)}
            part, _ = pilots.part(pilots.scenario, runs, times=np.array([t_end]), **own)
            last = part.recorded[:, -1]
            return Moments.of(pair_means(last, part.runs) if is_paired else last), runs
    return None


def rare_outcomes(pilots: Pilots, sample: Sample, common: float, runs: int) -> list[Outcome]:
    """Of reactions that fire less often in a run than `common`. So many `runs` pay for the look."""
    levels = rare_firings(pilots, sample, common, sample.times, max(_FOLLOWED_RUNS, runs // 8))
    return [outcome for each in levels for outcome in _outcomes(pilots, each)]


def _outcomes(pilots: Pilots, rare: RareFirings) -> Iterator[Outcome]:
    """Against runs from the same states. It may fire at the start, or at any later time.

    A model that reads the time may show the effect only at the end of its own clock.
    """
    after = rare.after
    plain = pilots.sample(rare.before, len(after.work), after.times)
    weights, every = spans_of(after.times) / after.times[-1], after.values - plain.values
    left = pilots.until - np.reshape(clock_of(rare.before), (-1, 1))
    at_end = every[np.arange(len(every)), np.abs(after.times - left).argmin(axis=1)]
    every = np.hstack([every, at_end[:, None]])
    for name, chance, gaps in zip(
        rare.reactions, rare.chances, rare.by_reaction(every), strict=True
    ):
        curves = np.abs(gaps.mean(axis=0)), np.square(gaps).mean(axis=0)
        shift, variance = (np.nan_to_num(np.fmax(weights @ c[:-1], c[-1])) for c in curves)
        yield Outcome(name, float(chance), chance * shift, chance * variance)
