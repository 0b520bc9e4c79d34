"""The output of a range of runs."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import LimitError


class Log(Protocol):
    """Takes rows of (run, time, channel, columns...). Each run's come in order, from one thread."""

    def add(self, rows: NDArray[np.float64]) -> None: ...


class KeptLog:
    def __init__(self) -> None:
        self.pieces: list[NDArray[np.float64]] = []
        self._bytes = 0

    def add(self, rows: NDArray[np.float64]) -> None:
        self._bytes += rows.nbytes
        if self._bytes > limits.LOG_BYTES:
            raise LimitError(
                f"The record of firings passed {limits.LOG_BYTES // 2**20} MB, which is the limit, "
                f"at time {rows[-1, 1]:g}. Record fewer names, runs or time."
            )
        self.pieces.append(rows.copy())


class Part(NamedTuple):
    """Finished runs, in order. `noted` is by channel, and not by run."""

    runs: NDArray[np.int64]
    samples: NDArray[np.float64]
    counters: NDArray[np.int64]
    stop_times: NDArray[np.float64]
    finals: NDArray[np.float64]
    noted: NDArray[np.int32]
    log: Any = None


class Block:
    """Arrays that kernels fill, for the runs from `first` up to `end`."""

    def __init__(
        self,
        first: int,
        end: int,
        shape: tuple[int, int],
        kept: int,
        counters: int,
        channels: int,
        log: Log | None,
    ) -> None:
        count = end - first
        self.first, self.end, self.log = first, end, log
        try:
            self.samples = np.empty((count, *shape))
            self.finals = np.empty((count, kept))
        except MemoryError:
            raise LimitError(
                "The result does not fit in memory. Record less, or use summarize."
            ) from None
        self.counters = np.zeros((count, counters), np.int64)
        self.stop_times = np.empty(count)
        self.finished = np.zeros(count, np.int64)
        # A finished run has settled once the log, if there is one, has all its rows.
        self.settled = np.zeros(count, np.int64) if log else self.finished
        self.noted = np.zeros(channels, np.int32)

    def _by_run(self) -> tuple[NDArray[Any], ...]:
        return self.samples, self.counters, self.stop_times, self.finals

    def take(self, rows: slice | NDArray[np.intp]) -> Part:
        runs = np.arange(*rows.indices(len(self.finished))) if isinstance(rows, slice) else rows
        return Part(
            runs + self.first, *(array[rows] for array in self._by_run()), self.noted, self.log
        )  # type: ignore[call-arg]

    def take_finished(self, first: int = 0, end: int | None = None) -> Part:
        """Those of the runs from `first` up to `end` that are done."""
        rows = slice(max(first - self.first, 0), (self.end if end is None else end) - self.first)
        done = self.settled[rows]
        return self.take(rows if done.all() else np.flatnonzero(done) + rows.start)

    def in_settled_groups(self, group: int) -> NDArray[np.bool_]:
        """By run. Runs that are simulated together can only be saved, and skipped, together."""
        whole = np.minimum.reduceat(self.settled, np.arange(0, len(self.settled), group))
        return np.repeat(whole, group)[: len(self.settled)].astype(bool)

    def put(self, part: Part) -> None:
        rows = part.runs - self.first
        for array, values in zip(self._by_run(), part[1:5], strict=True):
            array[rows] = values
        self.noted |= part.noted
        self.finished[rows] = self.settled[rows] = 1
        for piece in part.log.pieces if part.log and self.log else ():
            self.log.add(piece)  # type: ignore[union-attr]
