"""Running a whole ensemble, and reducing its runs to sums as they come."""

import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import Error
from ..results.accumulators import Tally, merged_tallies
from .block import Block, Log, Part
from .ensemble import Ensemble
from .execution import BLOCK_BYTES, Resources, filled, piece_size, ranges
from .executors import spread
from .progress import Progress


class ReducingLog(Log, Protocol):
    """A log that sums each run up, in a form that a checkpoint can hold."""

    def sums_of(self, runs: NDArray[np.int64]) -> list[Any]: ...

    def restore(self, runs: NDArray[np.int64], sums: list[Any]) -> None: ...


class Reducer(Protocol):
    """Picklable, so that an executor's workers can reduce their own runs."""

    def new_log(self) -> ReducingLog | None: ...

    def tally(self, part: Part, numbers: NDArray[np.int64]) -> Tally | None:
        """`numbers` are those of the part's runs in the whole ensemble."""


class _Begun(NamedTuple):
    """The finished runs of a piece that is not finished."""

    tally: Tally | None
    part: Part  # without its log
    sums: list[Any] | None  # what that log had of each run


def _tally(ensemble: Ensemble, reducer: Reducer, part: Part) -> Tally | None:
    return reducer.tally(part, ensemble.plan.numbers(part.runs))


def _reduce_task(
    reducer: Reducer, workers: int, ensemble: Ensemble, first: int, end: int
) -> tuple[Tally | None, Error | None]:
    block, error = filled(ensemble, first, ensemble.plan.padded(end), workers, reducer.new_log())
    return _tally(ensemble, reducer, block.take_finished(first, end)), error


class Reduction:
    """Pieces of one fixed size are merged in order, so the sums do not depend on who made them.

    Pieces are known by their first run. A checkpoint holds the sums so far, the pieces that wait
    for an earlier one, and the finished runs of the pieces that are under way.
    """

    def __init__(
        self, ensemble: Ensemble, reducer: Reducer, resources: Resources, task: dict[str, Any]
    ) -> None:
        self._ensemble, self._reducer, self._resources = ensemble, reducer, resources
        self._total = ensemble.plan.total
        self._size = piece_size(ensemble, self._total)
        self._checkpoint = resources.open_checkpoint(ensemble, task)
        self._tally: Tally | None = None
        self._reached = 0
        self._early: dict[int, Tally | None] = {}
        self._begun: dict[int, _Begun] = {}
        self._cut_short: Tally | None = None  # what a worker finished before a run failed
        self._unsaved = False
        for record in self._checkpoint.saved() if self._checkpoint else ():
            self._restore(record)

    def _restore(self, record: dict[str, Any]) -> None:
        def opened(stored: Any) -> Tally | None:
            return Tally.from_lists(stored) if stored else None

        self._reached, self._size = record["reached"], record["piece"]
        self._tally = opened(record["tally"])
        self._early = {first: opened(tally) for first, tally in record.get("early", ())}
        self._begun = {
            first: _Begun(opened(tally), Part(*part), sums)
            for first, tally, part, sums in record.get("begun", ())
        }

    def _save(self, began: float | None = None) -> None:
        if self._checkpoint and self._unsaved:
            record = {"reached": self._reached, "piece": self._size, "tally": self._tally}
            early = list(self._early.items())
            begun = [(first, *each) for first, each in self._begun.items()]
            self._checkpoint.replace([record | {"early": early, "begun": begun}], began)
            self._unsaved = False

    def _is_due(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.is_due()

    def so_far(self) -> Tally | None:
        rest = (
            [self._cut_short] if self._cut_short else [each.tally for each in self._begun.values()]
        )
        return merged_tallies(self._tally, *self._early.values(), *rest)

    def run(self) -> Tally:
        with Progress(self._resources.progress, self._total) as progress:
            try:
                (self._here if self._resources.executor is None else self._elsewhere)(progress)
            finally:
                self._save()
        assert self._tally is not None and self._reached == self._total
        return self._tally

    def _accept(self, first: int, tally: Tally | None) -> None:
        self._early[first], self._unsaved = tally, True
        self._begun.pop(first, None)
        while self._reached in self._early:
            done, merged = self._reached, merged_tallies(self._tally, self._early[self._reached])
            self._tally, self._reached = merged, min(done + self._size, self._total)
            del self._early[done]

    def _pieces_to_do(self, first: int, end: int) -> list[tuple[int, int]]:
        pieces = ranges(max(first, self._reached), min(end, self._total), self._size)
        return [piece for piece in pieces if piece[0] not in self._early]

    def _new_block(self, first: int, end: int) -> Block:
        """With whatever a checkpoint had of its runs marked as done."""
        log = self._reducer.new_log()
        block = self._ensemble.block(first, self._ensemble.plan.padded(end), log)
        for start, stop in ranges(first, end, self._size):
            if start < self._reached or start in self._early:
                block.finished[start - first : stop - first] = 1
            elif begun := self._begun.get(start):
                block.put(begun.part)
                if log and begun.sums:
                    log.restore(begun.part.runs, begun.sums)
        if block.settled[end - first - 1]:  # then so were the runs that only fill up its batch
            block.settled[end - first :] = 1
        return block

    def _harvest(self, block: Block) -> None:
        """Take in all that the block has finished so far."""
        ready = block.in_settled_groups(self._ensemble.plan.method.batch)
        log: Any = block.log
        for start, stop in self._pieces_to_do(block.first, block.end):
            rows = slice(start - block.first, stop - block.first)
            count, before = int(ready[rows].sum()), self._begun.get(start)
            if count == stop - start:
                self._accept(start, _tally(self._ensemble, self._reducer, block.take(rows)))
            elif count > (len(before.part.runs) if before else 0):
                part = block.take(np.flatnonzero(ready[rows]) + rows.start)
                tally, sums = (
                    _tally(self._ensemble, self._reducer, part),
                    log and log.sums_of(part.runs),
                )
                self._begun[start], self._unsaved = (
                    _Begun(tally, part._replace(log=None), sums),
                    True,
                )

    def _here(self, progress: Progress) -> None:
        ensemble, threads, size = self._ensemble, self._resources.threads, self._size
        pieces = max(BLOCK_BYTES // (size * ensemble.bytes_per_run()), -(-threads // size))
        if ensemble.plan.log:  # its sums of each run take far more memory than the run's samples
            pieces = min(pieces, -(-threads * 4 // size))

        def tick(block: Block, done: Callable[[], float]) -> None:
            progress.update(lambda: block.first + done())
            if self._is_due():
                began = time.monotonic()
                done()  # which brings the block's notes up to date
                self._harvest(block)
                self._save(began)

        for first, end in ranges(self._reached, self._total, size * pieces):
            block = self._new_block(first, end)
            try:
                ensemble.fill(block, threads, functools.partial(tick, block))
            finally:
                self._harvest(block)
            if self._is_due():
                self._save()
            progress.update(lambda: self._reached)

    def _elsewhere(self, progress: Progress) -> None:
        work = functools.partial(_reduce_task, self._reducer, self._resources.workers or 1)
        todo = self._pieces_to_do(0, self._total)

        def idle() -> None:
            progress.update(lambda: self._reached + self._size * len(self._early))
            if self._is_due():
                self._save()

        for first, (tally, error) in spread(
            self._resources.executor, self._ensemble, work, todo, idle
        ):
            if error:
                self._cut_short = tally
                raise error
            self._accept(first, tally)
