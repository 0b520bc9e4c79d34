"""What follows from reactions that could fire, but that the runs have seldom or never shown.

A reaction's propensity, integrated along the runs, is its chance to fire. So each rare one is fired
by hand in states where it could have, and runs go on from there.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import LimitError, SimulationError
from ...loaded.scenario import Scenario
from ...projection.arrays import Array, Mask, Places
from ...projection.kinetics import conserved_by
from .pilots import Pilots, Sample

SEEN_FROM = 30  # firings in all runs, from which their spread allows for a reaction
_IN_A_ROW = 3  # rare firings; after these, only such as those have made possible
_MOST_EACH = 32  # runs after one reaction
_FINER = 8  # than the wait for the next firing, the first sample after one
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
    """The time that each sample stands for. Plain midpoints would be biased where they close in."""
    between = np.sqrt(np.maximum(times[:-1], times[1:] / 2) * times[1:])
    return np.diff(np.concatenate([times[:1], between, times[-1:]]))


def rare_firings(
    pilots: Pilots,
    sample: Sample,
    common: float,
    times: Array,
    most_runs: int,
    is_under_way: Callable[[RareFirings], Mask] | None = None,
) -> Iterator[RareFirings]:
    """Of the likeliest reactions that fire less often in a run than `common`.

    What follows is sampled up to the last of these `times`, in up to `most_runs`. The next item is
    of rare firings within those runs, and so on, for as long as those lead to new ones.
    `is_under_way` may confine it to some of their samples, by (run, time).
    """
    runs, usual_work = len(sample.work), sample.work.max()
    weights, parents = np.full(runs, 1 / runs), np.arange(runs)
    doubts = np.zeros(runs)  # the relative errors of the weights
    is_open = np.ones(sample.values.shape[:2], bool)
    is_late = is_open & (sample.times > sample.times[-1] / 2)
    rows, points, expected = _expected_firings(pilots, sample)
    is_rare = _is_rare(pilots, sample, weights[rows] @ expected, common)
    if not is_rare.any():
        return
    is_tried, each = np.zeros_like(is_rare), 0
    for depth in itertools.count():
        in_its_run = np.zeros((len(weights), len(is_rare)))
        np.add.at(in_its_run, rows, expected)
        # What these runs fire by themselves is part of what follows already.
        expected *= (weights[rows] * is_open[rows, points])[:, None] * (in_its_run[rows] * each < 3)
        expected *= is_rare & ~(is_tried & (depth >= _IN_A_ROW))
        chances = expected.sum(axis=0)
        channels = np.argsort(-chances, kind="stable")[: min(most_runs, np.count_nonzero(chances))]
        if not len(channels):
            return
        is_tried |= chances > 0
        expected, chances = expected[:, channels], chances[channels]
        each = min(most_runs // len(channels), _MOST_EACH)
        levels = (np.arange(each) + 0.5) / each
        picks = np.ravel([own.searchsorted(levels * own[-1]) for own in expected.cumsum(axis=0).T])
        before = pilots.restarted(sample, rows[picks], points[picks])
        reactions, fired = _fired(pilots, before, channels)
        after = followed(pilots, fired, len(picks), _refined(times, pilots, fired), usual_work)
        if after is None:
            return
        by_run = np.zeros((len(weights), len(channels)))
        np.add.at(by_run, rows, expected)
        errors = np.hypot(by_run.std(axis=0) * np.sqrt(len(weights)), doubts @ by_run)
        is_early = expected[is_late[rows, points]].sum(axis=0) == 0
        sample, parents = after, parents[rows[picks]]
        yield (rare := RareFirings(reactions, chances, errors, before, after, parents, is_early))
        weights, doubts = np.repeat([chances / each, errors / chances], each, axis=1)
        is_open = is_under_way(rare) if is_under_way else np.ones(after.values.shape[:2], bool)
        is_late = is_open & np.repeat(~is_early, each)[:, None]
        rows, points, expected = _expected_firings(pilots, sample)


def _refined(times: Array, pilots: Pilots, start: Scenario) -> Array:
    """They close in by halves, until not even the briefest state can end before the first."""
    rate = pilots.kinetics_of(start).rates(pilots.slots_of(start)).sum(axis=1).max()
    halvings = int(np.log2(np.clip(_FINER * rate * times[-1], 1, 2.0**60)))
    return np.union1d(times, times[-1] * 0.5 ** np.arange(halvings + 1))


def _expected_firings(pilots: Pilots, sample: Sample) -> tuple[Places, Places, Array]:
    """For some of its states: (the run, the point, the firings by channel that it stands for)."""
    runs, count = sample.states.shape[:2]
    size = len(process := pilots.process_of(sample.scenario)) + len(process.layout)
    picks = np.random.default_rng(0).permutation(runs * count)[: max(_CELLS // size, runs)]
    rows, points = np.divmod(picks, count)
    scenario = pilots.at(sample, rows, points)
    rates = pilots.kinetics_of(scenario).rates(pilots.slots_of(scenario))
    spans = spans_of(sample.times)[points] * (sample.times[points] < sample.stop_times[rows])
    return rows, points, rates * (spans * runs * count / len(picks))[:, None]


def _is_rare(pilots: Pilots, sample: Sample, firings: Array, common: float) -> Mask:
    """Not if it only makes changes that other reactions make in every run."""
    kinetics = pilots.kinetics_of(sample.scenario)
    is_rare, x = firings < common, pilots.slots_of(sample.scenario)[0]
    usual = kinetics.jumps(x, firings >= max(common, 1))
    least, most = usual.min(axis=0, initial=0), usual.max(axis=0, initial=0)
    jumps = kinetics.jumps(x, is_rare)
    is_new = ((jumps < least) | (jumps > most)).any(axis=1) | ~jumps.any(axis=1)
    if not is_new.all():  # it may still change a total that those keep
        is_new |= (np.abs(jumps @ conserved_by(usual)[0].T) > 1e-6).any(axis=1)
    is_rare[is_rare] = is_new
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


def followed(
    pilots: Pilots, start: Scenario, runs: int, times: Array, work: float
) -> Sample | None:
    """Runs that take far more than this usual `work` are followed for less time."""
    cap = int(max(_LEAST_ALLOWED, _COSTLIER * work))
    with contextlib.suppress(SimulationError):  # a run that gets there fails, and gives no number
        for shorter in 8.0 ** -np.arange(6):
            with contextlib.suppress(LimitError):
                return pilots.sample(start, runs, times * shorter, max_firings=cap)
    return None
