"""Runs that are under way, copied so that another thread, process or machine can finish them."""

from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ..kernels.core.codes import RUNNING
from ..kernels.core.run import Run
from ..kernels.workspace import BatchState, Workspace
from ..native.sources import digest_of_all_kernels
from ..results.accumulators import Array
from ..results.checkpoint_file import UNDER_WAY, Record
from ..results.parts import Part
from ..version import __version__
from .block import Block


@runtime_checkable
class ResumableLog(Protocol):
    """A log that can hand over what it has of one run, in a form that a checkpoint can hold."""

    def state_of(self, run: int) -> Record: ...

    def resume(self, run: int, state: Record) -> None: ...


def kernels_mark() -> str:
    """A state means something only to the very kernels that it came from."""
    return f"{__version__} {digest_of_all_kernels()}"


class UnderWay(NamedTuple):
    """One batch. It is one run, unless the method simulates several together."""

    first: int  # the number of its first run
    state: BatchState
    finished: Part  # those of its runs that are done already, and the notes of them all
    # For each of the others: (its number, the samples that it has taken, its counts of events).
    outputs: list[tuple[int, Array, NDArray[np.int64]]]
    logged: list[Record]  # by run, if there is a log

    def to_record(self) -> Record:
        record = self._asdict() | {"finished": self.finished.to_record()}
        return {UNDER_WAY: record.pop("first"), "kernels": kernels_mark(), **record}

    @classmethod
    def from_record(cls, record: Record, names: int) -> Self:
        state, finished = BatchState(*record["state"]), Part.from_record(record["finished"], names)
        return cls(record[UNDER_WAY], state, finished, record["outputs"], record["logged"])


def _log_of(block: Block) -> ResumableLog | None:
    assert block.log is None or isinstance(block.log, ResumableLog)
    return block.log


def copy_under_way(space: Workspace, block: Block) -> list[UnderWay]:
    """Between two steps. The workspace can go on afterwards, to the same numbers."""
    return [_copy(space, block, batch) for batch in space.pause()]


def _copy(space: Workspace, block: Block, batch: list[Run]) -> UnderWay:
    running = [run for run in batch if run.status == RUNNING]
    first = running[0].number - batch.index(running[0])
    runs = range(first, min(first + len(batch), block.runs.stop))
    rows, data, log = block.rows_of(runs), block.data, _log_of(block)
    done = data.rows(np.flatnonzero(block.finished[rows]) + rows.start)
    outputs = []
    for run in running:
        row = run.number - block.runs.start
        outputs.append(
            (run.number, data.samples[row, : run.sample].copy(), data.counters[row].copy())
        )
    logged = [log.state_of(run) for run in runs] if log else []
    finished = done._replace(notes=space.notes.array.copy())
    return UnderWay(first, space.snapshot(batch), finished, outputs, logged)


def put_output(under_way: UnderWay, block: Block) -> None:
    """Give a block all that the batch had written into its own."""
    block.put(under_way.finished)
    for number, samples, counters in under_way.outputs:
        row = number - block.runs.start
        block.data.samples[row, : len(samples)] = samples
        block.data.counters[row] = counters
    if log := _log_of(block):
        for run, state in enumerate(under_way.logged, under_way.first):
            log.resume(run, state)
