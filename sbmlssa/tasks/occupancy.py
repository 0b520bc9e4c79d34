"""How long runs hold each value, from every one of their firings."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.checkpoint import Record
from ..results.accumulators import Array, Histograms, Moments, Tally
from ..results.parts import Part

_CELLS = 2**17  # taken at a time; a fixed number, so that the sums do not depend on timing


class Weighing(NamedTuple):
    """The reducer. Its estimates are the means of each run's `batches`, which are equally long.

    Nothing counts after a run has stopped. In those means, the `levels` stand in for that time, so
    that it adds nothing to their spread.
    """

    levels: Array  # by name: about its mean
    bins: int
    burn_in: float
    t_end: float
    batches: int

    @property
    def edges(self) -> Array:
        """Of the batches."""
        return np.linspace(self.burn_in, self.t_end, self.batches + 1)

    def new_log(self) -> "_Occupancy":
        return _Occupancy(self)

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally:
        tallies, ends = [], self.edges[1:]
        width = (self.t_end - self.burn_in) / self.batches
        for (moments, histograms, means), counters, stop_time in zip(
            sums, part.counters, part.stop_times, strict=True
        ):
            means = means + np.outer(((ends - stop_time) / width).clip(0, 1), self.levels)
            tallies.append(
                Tally(moments, Moments.of(means), histograms, counters, part.notes.copy())
            )
        return functools.reduce(Tally.merged, tallies)


class _Occupancy:
    """A log that keeps only how long each run held each value."""

    def __init__(self, weighing: Weighing) -> None:
        self._weighing = weighing
        self._edges = weighing.edges
        self._step = max(_CELLS // len(weighing.levels), 64)
        self._rows: dict[int, Array] = {}  # by run: those that are not in its sums yet
        self._sums: dict[int, tuple[Moments, Histograms, Array]] = {}

    def add(self, rows: Array) -> None:
        for own in np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1):
            run = int(own[0, 0])
            held = np.concatenate([self._rows.get(run, own[:0]), own])
            while len(held) > self._step:
                self._weigh(run, held[: self._step], held[self._step, 1])
                held = held[self._step :]
            self._rows[run] = held

    def _weigh(self, run: int, rows: Array, until: float) -> None:
        times = np.maximum(np.append(rows[:, 1], until), self._weighing.burn_in)
        if not (spans := np.diff(times)).any():
            return
        values, times, spans = (
            rows[spans > 0, 3:],
            np.append(times[:-1][spans > 0], until),
            spans[spans > 0],
        )
        moments, histograms = (
            Moments.of(values, spans),
            Histograms.of(values, self._weighing.bins, spans),
        )
        means, edges = np.zeros((self._weighing.batches, values.shape[1])), self._edges
        for k in np.flatnonzero((edges[:-1] < times[-1]) & (edges[1:] > times[0])):
            first, last = times.searchsorted(edges[k : k + 2])
            first = max(first - 1, 0)
            shares = np.diff(times[first : last + 1].clip(*edges[k : k + 2])) / np.diff(
                edges[k : k + 2]
            )
            means[k] = np.einsum("s,sn->n", shares, values[first : first + len(shares)])
        if old := self._sums.get(run):
            moments, histograms, means = (
                old[0].merged(moments),
                old[1].merged(histograms),
                old[2] + means,
            )
        self._sums[run] = moments, histograms, means

    def sums_of(self, part: Part) -> list[Record]:
        ends = np.minimum(part.stop_times, self._weighing.t_end)
        for run, end in zip(part.runs.tolist(), ends.tolist(), strict=True):
            if run in self._rows:
                self._weigh(run, self._rows.pop(run), end)
        return [self._sums.get(run) or self._nothing() for run in part.runs.tolist()]

    def _nothing(self) -> tuple[Moments, Histograms, Array]:
        """The sums of a run that stopped within the burn-in."""
        means = np.zeros((self._weighing.batches, len(self._weighing.levels)))
        finest = np.full(means.shape[1], 2.0**-1000)  # since a merger takes the wider bins
        empty = Histograms(finest, means[0], np.zeros((len(finest), self._weighing.bins)))
        return Moments(0.0, means[0], means[0]), empty, means

    def restore(self, runs: NDArray[np.int64], sums: list[Record]) -> None:
        for run, (moments, histograms, means) in zip(runs.tolist(), sums, strict=True):
            self._sums[run] = Moments(*moments), Histograms(*histograms), means

    def state_of(self, run: int) -> Record:
        return self._rows.get(run), self._sums.get(run)

    def resume(self, run: int, state: Record) -> None:
        rows, sums = state
        if rows is not None:
            self._rows[run] = rows
        if sums is not None:
            self.restore(np.array([run]), [sums])
