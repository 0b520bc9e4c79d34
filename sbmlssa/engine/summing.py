"""The sink that reduces runs to sums as they come, in memory that does not grow with them."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ceil_div
from ..results.accumulators import Tally, merged_tallies
from ..results.base import Common, Output
from ..results.parts import Part
from .block import Block, Log
from .checkpoint import Checkpoint, Record
from .ensemble import BLOCK_BYTES, Ensemble
from .options import Options
from .outcome import common_fields, warn_of
from .scheduler import carrying_partial, run_job
from .sink import Sink, cut
from .under_way import ResumableLog

T = TypeVar("T", bound=Output)


class SummingLog(Log, ResumableLog, Protocol):
    """A log that sums each run up, in a form that a checkpoint can hold."""

    def sums_of(self, part: Part) -> list[Record]: ...

    def restore(self, runs: NDArray[np.int64], sums: list[Record]) -> None: ...


class Reducer(Protocol):
    """What a task makes of its runs. It is picklable, so that workers can reduce their own."""

    def new_log(self) -> SummingLog | None:
        """For a task that weighs every firing."""

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally | None:
        """`numbers` are those of the runs in the whole ensemble, and `sums` those of the log."""


class _Piece(NamedTuple):
    """What is known of one. Until it is complete, its runs are kept too."""

    tally: Tally | None
    part: Part | None = None
    sums: list[Record] | None = None


class Summing(Sink[_Piece]):
    """Pieces of one fixed size are merged in order, so the sums do not depend on who made them.

    Pieces are known by their first run.
    """

    def __init__(self, reducer: Reducer, size: int, ensemble: Ensemble, runs: range) -> None:
        self.runs = runs
        self._reducer = reducer
        self._size = size
        self._ensemble = ensemble
        self._tally: Tally | None = None  # of all the runs before `_reached`
        self._reached = runs.start
        self._early: dict[int, Tally | None] = {}  # complete, and waiting for an earlier piece
        self._begun: dict[int, _Piece] = {}
        self._log: SummingLog | None = None  # of the present block
        self._unsaved = False

    def so_far(self) -> Tally | None:
        begun = (each.tally for each in self._begun.values())
        return merged_tallies(self._tally, *self._early.values(), *begun)

    def _is_complete(self, piece: range) -> bool:
        return piece.start < self._reached or piece.start in self._early

    def _within(self, block: Block) -> list[range]:
        return cut(range(block.runs.start, min(block.runs.stop, self.runs.stop)), self._size)

    def blocks(self, threads: int) -> Iterator[Block]:
        size = self._size
        pieces = max(
            BLOCK_BYTES // (size * self._ensemble.bytes_per_run()), ceil_div(threads, size)
        )
        if self._ensemble.plan.logs_firings:  # a run's sums take far more memory than its samples
            pieces = min(pieces, ceil_div(4 * threads, size))
        for first in range(self._reached, self.runs.stop, size * pieces):
            self._log = self._reducer.new_log()
            runs = range(first, min(first + size * pieces, self.runs.stop))
            block = self._ensemble.block(runs, self._log)
            self._mark_known(block)
            if block.settled[len(runs) - 1]:  # then so were the runs that only fill up its batch
                block.mark_done(slice(len(runs), None))
            yield block

    def _mark_known(self, block: Block) -> None:
        for piece in self._within(block):
            begun = self._begun.get(piece.start)
            if self._is_complete(piece):
                block.mark_done(block.rows_of(piece))
            elif begun and begun.part:
                block.put(begun.part)
                if self._log and begun.sums:
                    self._log.restore(begun.part.runs, begun.sums)

    def take(self, block: Block) -> None:
        ready = block.in_settled_batches()
        for piece in self._within(block):
            count = np.count_nonzero(ready[block.rows_of(piece)])
            if self._is_complete(piece) or count <= self._count_begun(piece.start):
                continue
            part = block.take(piece, among=ready)
            sums = self._log.sums_of(part) if self._log else []
            tally = self._reducer.tally(part, self._ensemble.plan.numbers(part.runs), sums)
            self.absorb(piece, _Piece(tally) if count == len(piece) else _Piece(tally, part, sums))

    def _count_begun(self, first: int) -> int:
        begun = self._begun.get(first)
        return len(begun.part.runs) if begun and begun.part else 0

    def count(self) -> int:
        begun = sum(map(self._count_begun, self._begun))
        return self._reached - self.runs.start + self._size * len(self._early) + begun

    def has_batch(self, first: int) -> bool:
        start = first - (first - self.runs.start) % self._size
        begun = self._begun.get(start)
        if begun and begun.part:
            return first in begun.part.runs
        return self._is_complete(range(start, start + self._size))

    def pieces(self) -> list[range]:
        left = cut(range(self._reached, self.runs.stop), self._size)
        return [piece for piece in left if not self._is_complete(piece)]

    def for_workers(self) -> Callable[[Ensemble, range], "Summing"]:
        return functools.partial(Summing, self._reducer, self._size)

    def share(self, piece: range) -> _Piece | None:
        if not self._is_complete(piece):
            return self._begun.get(piece.start)
        assert piece == self.runs  # only a worker's sink is asked for a complete piece
        return _Piece(self._tally)

    def absorb(self, piece: range, share: _Piece) -> None:
        self._unsaved = True
        if share.part is not None:
            self._begun[piece.start] = share
            return
        self._early[piece.start] = share.tally
        self._begun.pop(piece.start, None)
        while self._reached in self._early:
            done = self._reached
            merged = merged_tallies(self._tally, self._early[done])
            # In one step, so that Ctrl-C cannot part the sums from their count.
            self._tally, self._reached = merged, min(done + self._size, self.runs.stop)
            del self._early[done]

    def load(self, record: Record) -> None:
        def opened(stored: Record) -> Tally | None:
            return Tally.from_lists(stored) if stored else None

        names = len(self._ensemble.plan.record)
        self._reached, self._size = record["reached"], record["piece"]
        self._tally = opened(record["tally"])
        self._early = {first: opened(tally) for first, tally in record.get("early", ())}
        self._begun = {
            first: _Piece(opened(tally), Part.from_record(part, names), sums)
            for first, tally, part, sums in record.get("begun", ())
        }

    def save(self, checkpoint: Checkpoint) -> None:
        if not self._unsaved:
            return
        begun = [
            (first, tally, part.to_record(), sums)
            for first, (tally, part, sums) in self._begun.items()
            if part
        ]
        early = [(first, tally) for first, tally in self._early.items() if first >= self._reached]
        record = {"reached": self._reached, "piece": self._size, "tally": self._tally}
        checkpoint.write(record | {"early": early, "begun": begun})
        self._unsaved = False


def sum_runs(
    ensemble: Ensemble,
    reducer: Reducer,
    options: Options,
    of_task: Mapping[str, object],
    finish: Callable[[Tally, Common], T],
    warns: bool = True,
) -> T:
    """All the plan's runs. `of_task` tells this job from others, and goes into the provenance."""
    total = ensemble.plan.total
    sink = Summing(reducer, ensemble.piece_size(total), ensemble, range(total))

    def so_far() -> T | None:
        tally = sink.so_far()
        return tally and finish(
            tally, common_fields(ensemble, tally.counters, tally.notes, of_task)
        )

    with carrying_partial(so_far):
        run_job(ensemble, sink, options, of_task)
    output = so_far()
    assert output is not None and sink.count() == total
    if warns:
        warn_of(output.stats)
    return output
