"""Gets a job's runs done, on threads or on an executor, and feeds them to a sink."""

import collections
import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, NamedTuple

from ..errors import Error, Interrupted, warn
from ..results.checkpoint_file import UNDER_WAY, is_under_way
from .block import Block
from .checkpoint import Checkpoint
from .crew import Crew
from .ensemble import Ensemble
from .executors import Executor, spread
from .options import Options
from .outlook import Alarm, Outlook, SpreadOutlook, Standing
from .plan import Plan
from .progress import Progress
from .sink import Share, Sink
from .under_way import UnderWay, kernels_mark

_TURN = 3.0  # seconds for which a worker keeps a piece at first, or always if there is a checkpoint


def run_job(
    ensemble: Ensemble, sink: Sink[Share], options: Options, identity: Mapping[str, object]
) -> None:
    """If this raises, the sink and the checkpoint still have every run that finished.

    `identity` holds whatever tells this job from another, besides its plan.
    """
    checkpoint = Checkpoint(options.checkpoint, ensemble, identity) if options.checkpoint else None
    with Progress(options.progress, len(sink.runs)) as progress:
        scheduler = _Scheduler(ensemble, sink, progress, Alarm(ensemble.plan), checkpoint)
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
    under_way: list[UnderWay]
    is_paused: bool = False
    error: Error | None = None
    spent: float = 0.0  # seconds, in this turn
    needed: float = 0.0  # ... and those that the rest of it is expected to take


class _TimeUp(Exception):
    """A worker has had its turn, and has copied its runs."""


class _Scheduler(Generic[Share]):
    """There is one for the job, and one for each piece on an executor's worker."""

    def __init__(
        self,
        ensemble: Ensemble,
        sink: Sink[Share],
        progress: Progress,
        alarm: Alarm | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._ensemble = ensemble
        self._sink = sink
        self._progress = progress
        self._alarm = alarm
        self._outlook = Outlook(len(sink.runs))
        self._checkpoint = checkpoint
        self._turn = math.inf
        self._under_way: dict[int, UnderWay] = {}  # by first run: the latest copy
        self._unsaved: set[int] = set()  # of those
        if checkpoint:
            self._load(checkpoint)

    def _load(self, checkpoint: Checkpoint) -> None:
        states = {}
        for record in checkpoint.saved():
            if is_under_way(record):
                states[record[UNDER_WAY]] = record
            else:
                self._sink.load(record)
        foreign = False
        for first, record in states.items():
            if self._sink.has_batch(first):
                checkpoint.forget_batch(first)
            elif record["kernels"] == kernels_mark():
                self._under_way[first] = UnderWay.from_record(
                    record, len(self._ensemble.plan.record)
                )
            else:
                checkpoint.forget_batch(first)
                foreign = True
        if foreign:
            warn(
                f"Another version of sbmlssa left unfinished runs in {checkpoint.path}. Those "
                "start again; to go on from where they were, use that version."
            )

    def _note(self, copies: list[UnderWay]) -> None:
        self._under_way.update({each.first: each for each in copies})
        self._unsaved.update(each.first for each in copies)

    def _within(self, runs: range) -> list[UnderWay]:
        copies = (each for each in self._under_way.values() if each.first in runs)
        return [each for each in copies if not self._sink.has_batch(each.first)]

    def _is_due(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.is_due()

    def save(self, block: Block | None = None, last: bool = False) -> None:
        """`block` is the one that is being filled, if any."""
        checkpoint = self._checkpoint
        if checkpoint is None:
            return
        with checkpoint.saving(last):
            if block:
                self._sink.take(block)
            self._sink.save(checkpoint)
            for first in list(self._under_way):
                if self._sink.has_batch(first):
                    del self._under_way[first]
                    checkpoint.forget_batch(first)
                elif first in self._unsaved:
                    checkpoint.write(self._under_way[first].to_record())
            self._unsaved.clear()

    def run_here(self, threads: int) -> None:
        for block in self._sink.blocks(threads):
            crew = Crew(self._ensemble, block, threads, self._within(block.runs))
            try:
                crew.work(functools.partial(self._tick, crew, block))
            finally:
                self._sink.take(block)
            self._idle()

    def _tick(self, crew: Crew, block: Block) -> None:
        def standing() -> Standing:
            return crew.standing().after(block.runs.start - self._sink.runs.start)

        self._progress.update(lambda: standing().done)
        if self._outlook.update(standing) and self._alarm:
            self._alarm.consider(self._outlook.seconds_left(), self._outlook.is_growing)
        if self._outlook.elapsed() >= self._turn:
            self._note(crew.under_way())
            raise _TimeUp
        if self._is_due():
            self._note(crew.under_way())
            crew.gather_notes()
            self.save(block)

    def _idle(self) -> None:
        self._progress.update(self._sink.count)
        if self._is_due():
            self.save()

    def run_on(self, executor: Executor, threads: int) -> None:
        """A piece comes back after a few seconds, with its outlook, and goes out again."""
        plan = self._ensemble.plan
        first = math.inf if plan.logs_firings and not self._checkpoint else _TURN
        turns = first, _TURN if self._checkpoint else math.inf
        task = functools.partial(_work_on, self._sink.for_workers(), threads, turns)
        todo = collections.deque(self._report(piece) for piece in self._sink.pieces())
        outlook = SpreadOutlook(len(todo))

        def idle() -> None:
            self._idle()
            if self._alarm:
                self._alarm.consider(outlook.seconds_left())

        for report in spread(executor, functools.partial(_on_worker, plan, task), todo, idle):
            self._absorb(report)
            outlook.add(report.piece.start, report.spent, report.needed)
            if report.error:
                raise report.error
            if report.is_paused:
                todo.append(report)

    def _report(self, piece: range) -> _Report[Share]:
        return _Report(piece, self._sink.share(piece), self._within(piece))

    def _absorb(self, report: _Report[Share]) -> None:
        if report.share is not None:
            self._sink.absorb(report.piece, report.share)
        self._note(report.under_way)

    def take_over(self, known: _Report[Share], threads: int, seconds: float) -> _Report[Share]:
        """As a worker, for one piece."""
        self._absorb(known)
        self._turn = seconds
        try:
            self.run_here(threads)
        except _TimeUp:
            pass
        except Error as error:
            return self._report(known.piece)._replace(error=error)
        is_paused = bool(self._sink.pieces())
        needed = self._outlook.seconds_left() if is_paused else 0.0
        report = self._report(known.piece)
        return report._replace(is_paused=is_paused, spent=self._outlook.elapsed(), needed=needed)


def _on_worker(
    plan: Plan, task: Callable[[Ensemble, _Report[Share]], _Report[Share]]
) -> Callable[[_Report[Share]], _Report[Share]]:
    return functools.partial(task, Ensemble(plan))


def _work_on(
    new_sink: Callable[[Ensemble, range], Sink[Share]],
    threads: int,
    turns: tuple[float, float],
    ensemble: Ensemble,
    known: _Report[Share],
) -> _Report[Share]:
    """This runs on a worker. `turns` are the seconds of a piece's first, and of each later one."""
    sink, seconds = new_sink(ensemble, known.piece), turns[known.is_paused]
    return _Scheduler(ensemble, sink, Progress(False, 1)).take_over(known, threads, seconds)
