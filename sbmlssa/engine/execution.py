"""Running a whole ensemble, and keeping every run."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..errors import Error, Interrupted, OptionError
from ..results.checkpoint_file import read_header
from .block import Block, Log, Part
from .checkpoint import Checkpoint
from .ensemble import Ensemble
from .executors import spread
from .progress import Progress, ProgressOption

BLOCK_BYTES = 16 * 2**20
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
            return arguments.whole("workers", self.workers, 1, 4096)
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )

    def open_checkpoint(self, ensemble: Ensemble, task: dict[str, Any]) -> Checkpoint | None:
        return None if self.checkpoint is None else Checkpoint(self.checkpoint_path, ensemble, task)


def with_partial(fault: BaseException, partial: Any) -> BaseException:
    """The error to raise, carrying what was finished."""
    fault = Interrupted() if type(fault) is KeyboardInterrupt else fault
    fault.partial = partial  # type: ignore[attr-defined]
    return fault


def piece_size(ensemble: Ensemble, count: int, pieces: int = _PIECES) -> int:
    plan = ensemble.plan
    wanted = max(-(-count // pieces), plan.method.method.smallest_piece)
    size = max(min(wanted, BLOCK_BYTES // ensemble.bytes_per_run()), 1)
    return -(-size // plan.group) * plan.group


def ranges(first: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + size, end)) for start in range(first, end, size))


def filled(
    ensemble: Ensemble, first: int, end: int, workers: int, log: Log | None = None
) -> tuple[Block, Error | None]:
    block = ensemble.block(first, end, log)
    try:
        ensemble.fill(block, workers)
    except Error as error:
        return block, error
    return block, None


def _keep_task(workers: int, ensemble: Ensemble, first: int, end: int) -> tuple[Part, Error | None]:
    block, error = filled(ensemble, first, end, workers)
    return block.take_finished(), error


def keep_runs(ensemble: Ensemble, block: Block, resources: Resources, task: dict[str, Any]) -> None:
    """Fill the block. If this raises, the block still holds every run that finished."""
    threads, checkpoint = resources.threads, resources.open_checkpoint(ensemble, task)
    for record in checkpoint.saved() if checkpoint else ():
        block.put(Part(*record))
    saved, group = block.finished.astype(bool), ensemble.plan.method.batch

    def save() -> None:
        rows = np.flatnonzero(block.in_settled_groups(group) & ~saved)
        if checkpoint and len(rows):
            for start, end in ranges(0, len(rows), piece_size(ensemble, len(rows), 1)):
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
            every = ranges(block.first, block.end, piece_size(ensemble, len(saved)))
            todo = [(a, b) for a, b in every if not saved[a - block.first : b - block.first].all()]
            work = functools.partial(_keep_task, resources.workers or 1)
            idle = functools.partial(tick, block.finished.sum)
            for _, (part, error) in spread(resources.executor, ensemble, work, todo, idle):
                block.put(part)
                if error:
                    raise error
        finally:
            if checkpoint:
                save()
