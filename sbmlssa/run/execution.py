"""Running a whole ensemble: keeping every run, or reducing them as they come."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import Error, Interrupted, OptionError
from ..results.accumulators import Tally
from . import checks
from .block import Block, Log, Part
from .checkpoint import Checkpoint, read_header
from .ensemble import Ensemble
from .executors import as_executor, spread
from .progress import Progress, ProgressOption

_BLOCK_BYTES = 16 * 2**20
_PIECES = 128  # into which a job is cut for an executor, or for reducing


@dataclasses.dataclass(frozen=True)
class Resources:
    """Where and how to run. None of this changes any number."""

    workers: int | None = None
    executor: Any = None
    checkpoint: "str | os.PathLike[str] | None" = None
    progress: ProgressOption = False

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Resources":
        names = [field.name for field in dataclasses.fields(cls)]
        resources = cls(**{name: options.pop(name) for name in names if name in options})
        header = resources.checkpoint and read_header(resources.checkpoint_path)
        if header:  # a resumed job goes on as it began, even if "auto" would now choose otherwise
            options["seed"] = (
                header["job"]["seed"] if options.get("seed") is None else options["seed"]
            )
            if options.get("method", "auto") == "auto" and header["job"]["method"] in (
                "vector",
                "rssa-factored",
            ):
                options["method"] = header["job"]["method"]
        return resources

    @property
    def checkpoint_path(self) -> Path:
        if not isinstance(self.checkpoint, (str, os.PathLike)):
            raise OptionError(f"checkpoint is a file's path, not {self.checkpoint!r}.")
        return Path(self.checkpoint).expanduser()

    @property
    def threads(self) -> int:
        if self.workers is not None:
            return checks.whole("workers", self.workers, 1, 4096)
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )

    def open_checkpoint(self, ensemble: Ensemble, task: dict[str, Any]) -> Checkpoint | None:
        return (
            None
            if self.checkpoint is None
            else Checkpoint(self.checkpoint_path, ensemble.plan, task)
        )


def with_partial(fault: BaseException, partial: Any) -> BaseException:
    """The error to raise, carrying what was finished."""
    fault = Interrupted() if type(fault) is KeyboardInterrupt else fault
    fault.partial = partial  # type: ignore[attr-defined]
    return fault


def _piece(ensemble: Ensemble, count: int, pieces: int = _PIECES) -> int:
    plan = ensemble.plan
    wanted = max(-(-count // pieces), 32 if plan.method.module == "vector" else 1)
    size = max(min(wanted, _BLOCK_BYTES // ensemble.bytes_per_run()), 1)
    return -(-size // plan.group) * plan.group


def _ranges(first: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + size, end)) for start in range(first, end, size))


def _filled(
    ensemble: Ensemble, first: int, end: int, workers: int, log: Log | None = None
) -> tuple[Block, Error | None]:
    block = ensemble.block(first, end, log)
    try:
        ensemble.fill(block, workers)
    except Error as error:
        return block, error
    return block, None


def _keep_task(workers: int, ensemble: Ensemble, first: int, end: int) -> tuple[Part, Error | None]:
    block, error = _filled(ensemble, first, end, workers)
    return block.take_finished(), error


def keep_runs(ensemble: Ensemble, block: Block, resources: Resources, task: dict[str, Any]) -> None:
    """Fill the block. If this raises, the block still holds every run that finished."""
    threads, checkpoint = resources.threads, resources.open_checkpoint(ensemble, task)
    for record in checkpoint.saved() if checkpoint else ():
        block.put(Part(*record))
    saved, group = block.finished.astype(bool), ensemble.plan.method.group

    def save() -> None:
        rows = np.flatnonzero(block.in_settled_groups(group) & ~saved)
        if checkpoint and len(rows):
            for start, end in _ranges(0, len(rows), _piece(ensemble, len(rows), 1)):
                checkpoint.append(block.take(rows[start:end]))
            saved[rows] = True

    def tick(done: Callable[[], float]) -> None:
        progress.update(done)
        if checkpoint and checkpoint.is_due():
            done()
            save()

    with Progress(resources.progress, len(saved)) as progress:
        try:
            if resources.executor is None:
                ensemble.fill(block, threads, tick)
                return
            every = _ranges(block.first, block.end, _piece(ensemble, len(saved)))
            todo = [(a, b) for a, b in every if not saved[a - block.first : b - block.first].all()]
            work = functools.partial(_keep_task, resources.workers or 1)
            idle = functools.partial(tick, block.finished.sum)
            for _, (part, error) in spread(
                as_executor(resources.executor), ensemble, work, todo, idle
            ):
                block.put(part)
                if error:
                    raise error
        finally:
            if checkpoint:
                save()


class Reducer(Protocol):
    """Picklable, so that an executor's workers can reduce their own runs."""

    def new_log(self) -> Log | None: ...

    def tally(self, part: Part) -> Tally | None: ...


def _reduce_task(
    reducer: Reducer, workers: int, ensemble: Ensemble, first: int, end: int
) -> tuple[Tally | None, Error | None]:
    block, error = _filled(ensemble, first, end, workers, reducer.new_log())
    return reducer.tally(block.take_finished()), error


def _merged(*tallies: Tally | None) -> Tally | None:
    present = [each for each in tallies if each]
    return functools.reduce(Tally.merged, present) if present else None


class Reduction:
    """Pieces of one fixed size are merged in order, so the sums do not depend on who made them."""

    def __init__(
        self, ensemble: Ensemble, reducer: Reducer, resources: Resources, task: dict[str, Any]
    ) -> None:
        self._ensemble, self._reducer, self._resources = ensemble, reducer, resources
        self._total = ensemble.plan.total
        self._size = _piece(ensemble, self._total)
        self._checkpoint = resources.open_checkpoint(ensemble, task)
        self._tally: Tally | None = None
        self._reached = 0
        self._early: dict[
            int, Tally | None
        ] = {}  # pieces that wait for an earlier one, or are cut short
        for record in self._checkpoint.saved() if self._checkpoint else ():
            self._reached, self._size = record["reached"], record["piece"]
            self._tally = Tally.from_lists(record["tally"])

    def so_far(self) -> Tally | None:
        return _merged(self._tally, *self._early.values())

    def run(self) -> Tally:
        with Progress(self._resources.progress, self._total) as progress:
            try:
                (self._here if self._resources.executor is None else self._elsewhere)(progress)
            finally:
                self._save()
        assert self._tally is not None
        return self._tally

    def _accept(self, first: int, tally: Tally | None) -> None:
        self._early[first] = tally
        while self._reached in self._early:
            merged = _merged(self._tally, self._early[self._reached])
            done, self._tally, self._reached = (
                self._reached,
                merged,
                min(self._reached + self._size, self._total),
            )
            del self._early[done]
        if self._checkpoint and self._checkpoint.is_due():
            self._save()

    def _save(self) -> None:
        if self._checkpoint and self._tally:
            self._checkpoint.replace(
                {"reached": self._reached, "piece": self._size, "tally": self._tally}
            )

    def _here(self, progress: Progress) -> None:
        ensemble, threads, size = self._ensemble, self._resources.threads, self._size
        busy = -(-threads * (128 if ensemble.plan.method.module == "vector" else 4) // size)
        roomy = max(_BLOCK_BYTES // (size * ensemble.bytes_per_run()), -(-threads // size))
        pieces = min(busy, roomy) if self._checkpoint or ensemble.plan.log else roomy

        def tick(done: Callable[[], float]) -> None:
            progress.update(lambda: self._reached + done())

        for first, end in _ranges(self._reached, self._total, size * pieces):
            block = ensemble.block(first, end, self._reducer.new_log())
            try:
                ensemble.fill(block, threads, tick)
            except BaseException:
                self._early[-1] = self._reducer.tally(block.take_finished())
                raise
            for start, stop in _ranges(first, end, size):
                self._accept(start, self._reducer.tally(block.take_finished(start, stop)))
            progress.update(lambda: self._reached)

    def _elsewhere(self, progress: Progress) -> None:
        work = functools.partial(_reduce_task, self._reducer, self._resources.workers or 1)
        todo = _ranges(self._reached, self._total, self._size)

        def idle() -> None:
            progress.update(lambda: self._reached + self._size * len(self._early))

        for first, (tally, error) in spread(
            as_executor(self._resources.executor), self._ensemble, work, todo, idle
        ):
            if error:
                self._early[-1] = tally
                raise error
            self._accept(first, tally)
