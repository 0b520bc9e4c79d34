"""Gets a job's runs done, on threads or on an executor, and feeds them to a sink."""

import collections
import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, NamedTuple

from ..errors import Error, Interrupted
from .block import Block
from .checkpoint import Checkpoint
from .crew import Crew
from .ensemble import Ensemble
from .executors import Executor, spread
from .options import Options
from .progress import Progress
from .sink import Share, Sink


def run_job(
    ensemble: Ensemble, sink: Sink[Share], options: Options, identity: Mapping[str, object]
) -> None:
    """If this raises, the sink and the checkpoint still have every run that finished.

    `identity` holds whatever tells this job from another, besides its plan.
    """
    checkpoint = Checkpoint(options.checkpoint, ensemble, identity) if options.checkpoint else None
    with Progress(options.progress, len(sink.runs)) as progress:
        scheduler = _Scheduler(ensemble, sink, progress, checkpoint)
        try:
            if options.executor is None:
                scheduler.run_here(options.threads)
            else:
                scheduler.run_on(options.executor, options.workers or 1)
        finally:
            scheduler.save(last=True)


@contextlib.contextmanager
def carrying_partial(partial: Callable[[], object]) -> Iterator[None]:
    """Give an error, or Ctrl-C, the work that was finished."""
    try:
        yield
    except (Error, KeyboardInterrupt) as fault:
        carrier = fault if isinstance(fault, Error | Interrupted) else Interrupted()
        carrier.partial = partial()
        raise carrier from fault.__cause__


class _Report(NamedTuple, Generic[Share]):
    """How far a piece has come."""

    piece: range
    share: Share | None
    error: Error | None = None


class _Scheduler(Generic[Share]):
    def __init__(
        self,
        ensemble: Ensemble,
        sink: Sink[Share],
        progress: Progress,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._ensemble = ensemble
        self._sink = sink
        self._progress = progress
        self._checkpoint = checkpoint
        for record in checkpoint.saved() if checkpoint else ():
            sink.load(record)

    def _is_due(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.is_due()

    def save(self, block: Block | None = None, last: bool = False) -> None:
        """`block` is the one that is being filled, if any."""
        if self._checkpoint:
            with self._checkpoint.saving(last):
                if block:
                    self._sink.take(block)
                self._sink.save(self._checkpoint)

    def run_here(self, threads: int) -> None:
        for block in self._sink.blocks(threads):
            crew = Crew(self._ensemble, block, threads)
            try:
                crew.work(functools.partial(self._tick, crew, block))
            finally:
                self._sink.take(block)
            self._idle()

    def _tick(self, crew: Crew, block: Block) -> None:
        self._progress.update(lambda: block.runs.start - self._sink.runs.start + crew.runs_done())
        if self._is_due():
            crew.gather_notes()
            self.save(block)

    def _idle(self) -> None:
        self._progress.update(self._sink.count)
        if self._is_due():
            self.save()

    def run_on(self, executor: Executor, threads: int) -> None:
        task = functools.partial(_work_on, self._sink.for_workers(), threads)
        todo = collections.deque(self._report(piece) for piece in self._sink.pieces())
        for report in spread(executor, self._ensemble.plan, task, todo, self._idle):
            self.absorb(report)
            if report.error:
                raise report.error

    def _report(self, piece: range) -> _Report[Share]:
        return _Report(piece, self._sink.share(piece))

    def absorb(self, report: _Report[Share]) -> None:
        if report.share is not None:
            self._sink.absorb(report.piece, report.share)

    def take_over(self, known: _Report[Share], threads: int) -> _Report[Share]:
        """As a worker, for one piece."""
        self.absorb(known)
        try:
            self.run_here(threads)
        except Error as error:
            return self._report(known.piece)._replace(error=error)
        return self._report(known.piece)


def _work_on(
    new_sink: Callable[[Ensemble, range], Sink[Share]],
    threads: int,
    ensemble: Ensemble,
    known: _Report[Share],
) -> _Report[Share]:
    """This runs on a worker."""
    sink = new_sink(ensemble, known.piece)
    return _Scheduler(ensemble, sink, Progress(False, 1)).take_over(known, threads)
