"""What follows from reactions that could fire, but that the runs have seldom or never shown.

A reaction's propensity, integrated along the runs, is its chance to fire. So each rare one is fired
by hand in states where it could have, and runs go on from there.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import LimitError, SimulationError
from ...loaded.scenario import Scenario
from ...projection.arrays import Array, Mask, Places
from .pilots import Pilots, Sample

SEEN_FROM = 30  # firings in all runs, from which their spread allows for a reaction
_IN_A_ROW = 3  # rare firings, of which each may make the next possible
_MOST_EACH = 32  # runs after one reaction
_CELLS = 2**22  # of the states at which rates are taken
_LEAST_ALLOWED, _COSTLIER = 1e6, 100  # firings of such a run: at least, and over a usual one's


class RareFirings(NamedTuple):
    """Each of the `reactions` has equally many of the runs, one after the other."""

    reactions: list[str]
    chances: Array  # the mean number of each one's firings in a run
    errors: Array  # of those
    before: Scenario  # the states in which they were fired
    after: Sample
    parents: Places  # by run: the run of the first sample that it goes back to
    is_early: Mask  # by reaction: whether it goes back only to the first half of that sample

    def by_reaction(self, by_run: NDArray[Any]) -> NDArray[Any]:
        """The first axis becomes (reaction, run)."""
        return by_run.reshape(len(self.reactions), -1, *by_run.shape[1:])


def closing_in(t_end: float, points: int = 16) -> Array:
    """Times that are even, and close in on 0, so that a short-lived state is seen too."""
    even = np.linspace(0, t_end, points + 1)
    return np.concatenate([even[:1], even[1] * 0.25 ** np.arange(6, 0, -1), even[1:]])


def spans_of(times: Array) -> Array:
    """The time that each sample stands for."""
    return np.diff(np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]))


def rare_firings(
    pilots: Pilots, sample: Sample, common: float, times: Array, most_runs: int
) -> Iterator[RareFirings]:
    """Of the likeliest reactions that fire less often in a run than `common`.

    What follows is sampled at these `times`, in up to `most_runs`. The next item is of rare firings
    within those runs, and so on.
    """
    runs = len(sample.work)
    weights, parents, is_rare = np.full(runs, 1 / runs), np.arange(runs), None
    late: Mask | None = None  # by run
    cap, each = int(max(_LEAST_ALLOWED, _COSTLIER * sample.work.max())), 0
    for _ in range(_IN_A_ROW):
        rows, points, expected = _expected_firings(pilots, sample)
        if is_rare is None:
            is_rare = _is_rare(pilots, sample, weights[rows] @ expected, common)
        if not is_rare.any():
            return
        in_its_run = np.zeros((len(weights), len(is_rare)))
        np.add.at(in_its_run, rows, expected)
        # What these runs fire by themselves is part of what follows already.
        expected *= weights[rows, None] * is_rare * (in_its_run[rows] * each < 3)
        chances = expected.sum(axis=0)
        channels = np.argsort(-chances, kind="stable")[: min(most_runs, np.count_nonzero(chances))]
        if not len(channels):
            return
        each = min(most_runs // len(channels), _MOST_EACH)
        levels = (np.arange(each) + 0.5) / each
        picks = np.ravel(
            [expected[:, k].cumsum().searchsorted(levels * chances[k]) for k in channels]
        )
        before = pilots.restarted(sample, rows[picks], points[picks])
        reactions, fired = _fired(pilots, before, channels)
        if (after := _followed(pilots, fired, len(picks), times, cap)) is None:
            return
        by_run = np.zeros((len(weights), len(channels)))
        np.add.at(by_run, rows, expected[:, channels])
        errors = by_run.std(axis=0) * np.sqrt(len(weights))
        is_late = (sample.times[points] > sample.times[-1] / 2) if late is None else late[rows]
        is_early = expected[is_late][:, channels].sum(axis=0) == 0
        sample, parents, late = after, parents[rows[picks]], np.repeat(~is_early, each)
        weights = np.repeat(chances[channels] / each, each)
        yield RareFirings(reactions, chances[channels], errors, before, after, parents, is_early)


def _expected_firings(pilots: Pilots, sample: Sample) -> tuple[Places, Places, Array]:
    """For some of its states: (the run, the point, the firings by channel that it stands for)."""
    runs, count = sample.states.shape[:2]
    size = len(process := pilots.process_of(sample.scenario)) + len(process.layout)
    picks = np.random.default_rng(0).permutation(runs * count)[: max(_CELLS // size, runs)]
    rows, points = np.divmod(picks, count)
    times, scenario = sample.times[points], pilots.restarted(sample, rows, points)
    rates = pilots.kinetics_of(scenario).rates(pilots.slots_of(scenario, times))
    spans = spans_of(sample.times)[points] * (times < sample.stop_times[rows])
    return rows, points, rates * (spans * runs * count / len(picks))[:, None]


def _is_rare(pilots: Pilots, sample: Sample, firings: Array, common: float) -> Mask:
    """Not if it only makes changes that other reactions make in every run."""
    kinetics = pilots.kinetics_of(sample.scenario)
    is_rare, x = firings < common, pilots.slots_of(sample.scenario)[0]
    usual = kinetics.jumps(x, firings >= max(common, 1))
    least, most = usual.min(axis=0, initial=0), usual.max(axis=0, initial=0)
    jumps = kinetics.jumps(x, is_rare)
    is_rare[is_rare] = ((jumps < least) | (jumps > most)).any(axis=1) | ~jumps.any(axis=1)
    return np.asarray(is_rare)


def _fired(pilots: Pilots, before: Scenario, channels: Places) -> tuple[list[str], Scenario]:
    """(the reactions, the states after them). A burst has its mean size, rounded up."""
    kinetics, x = pilots.kinetics_of(before), pilots.slots_of(before)
    fired = kinetics.channels[channels].tolist()
    for channel, states in zip(fired, np.split(x, len(fired)), strict=True):
        jump = kinetics.jump(channel, states[0])
        whole = np.sign(jump) * np.ceil(np.abs(jump))
        states[:] = np.where(jump, np.maximum(states + whole, 0), states)
    return list(map(kinetics.process.reaction_of, fired)), pilots.moved(before, x)


def _followed(pilots: Pilots, start: Scenario, runs: int, times: Array, cap: int) -> Sample | None:
    """Runs that pass the `cap` on their firings are followed for less time."""
    with contextlib.suppress(SimulationError):  # a run that gets there fails, and gives no number
        for shorter in 8.0 ** -np.arange(6):
            with contextlib.suppress(LimitError):
                return pilots.sample(start, runs, times * shorter, max_firings=cap)
    return None
