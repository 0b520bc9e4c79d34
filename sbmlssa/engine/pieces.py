"""Work that is not an ensemble of runs, on the same threads, executors and checkpoints."""

import collections
import contextlib
import functools
import itertools
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from .. import storage
from ..errors import FileError, Interrupted, warn
from ..results import files
from ..results.checkpoint_file import FORMAT_VERSION, Journal, Record, read_header
from ..version import __version__
from .executors import spread
from .options import Options
from .progress import Progress

A = TypeVar("A")

# Work calls it now and then, with the share that it has done. It may raise, to end that work.
Pulse = Callable[[float], None]
Work = Callable[[A, Pulse], Record]  # what it returns must suit `to_json`

_PERIOD = 1.0  # seconds between saves, unless saving is slow
_SPARING = 10  # times as long as a save took, for which the next is put off
_PATIENCE = 0.1


class Pieces:
    """A job in stages, each of independent pieces. A checkpoint keeps those that have finished.

    `job` tells it from any other, and its "task" names it.
    """

    def __init__(self, options: Options, job: Mapping[str, object]) -> None:
        self._options = options
        self._progress = Progress(options.progress, 1)
        self._finished: dict[tuple[str, int], Record] = {}
        self._journal = options.checkpoint and Journal(options.checkpoint)
        self._due = time.monotonic() + _PERIOD
        self.under_way: Record | None = None  # see `save_if_due`
        if options.checkpoint:
            self._open({**files.from_json(files.to_json(job)), "in_pieces": True})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, fault: object, traceback: object) -> None:
        self._progress.__exit__(kind)
        if self._journal:
            self._journal.flush(tidy=True)
        if kind is KeyboardInterrupt:
            raise Interrupted from None

    def _open(self, job: dict[str, object]) -> None:
        path = self._options.checkpoint
        assert path and self._journal
        files.check_writable(path)
        ours = {"format_version": FORMAT_VERSION, "version": __version__, "job": job}
        if (found := read_header(path)) is None:
            self._journal.start(ours, [])
            return
        if differing := [
            key for key in job | found["job"] if job.get(key) != found["job"].get(key)
        ]:
            raise FileError(
                f"The checkpoint {path} belongs to another job: it differs in "
                f"{', '.join(differing)}. It is left as it is. Repeat that job's options, or "
                "choose another path."
            )
        if found["version"] != __version__:
            copies = (path.with_name(f"{path.name}.old{n or ''}") for n in itertools.count())
            aside = next(each for each in copies if not each.exists())
            with files.writing(aside), storage.replacing(aside) as draft:
                shutil.copyfile(path, draft)
            warn(
                f"sbmlssa {found['version']} left the steps in {path}, and this version's may "
                f"differ. So the job starts again. That version can go on from {aside}."
            )
            self._journal.start(ours, [])
        for record in self._journal.read():
            if isinstance(record, dict):
                self.under_way = record
            else:
                self._finished[record[0], record[1]] = record[2]

    def save_if_due(self, state: Callable[[], dict[str, Any]]) -> None:
        """For a stage of one long piece. A job that resumes finds the last one in `under_way`."""
        if self._journal and (began := time.monotonic()) > self._due:
            self._journal.append(state())
            self._journal.flush(tidy=False)
            self._due = time.monotonic() + max(_PERIOD, _SPARING * (time.monotonic() - began))

    def results(
        self,
        stage: str,
        work: Work[A],
        arguments: Sequence[A],
        part: tuple[float, float] = (0.0, 1.0),
        uses_threads: bool = True,
    ) -> list[Record]:
        """For each argument. `work` must be picklable. The stage is this `part` of the progress."""
        shares = [float((stage, k) in self._finished) for k in range(len(arguments))]
        todo = [(k, each) for k, each in enumerate(arguments) if not shares[k]]

        def show() -> None:
            self._progress.update(lambda: part[0] + (part[1] - part[0]) * sum(shares) / len(shares))

        threads = min(self._options.threads, len(todo)) if uses_threads else 1
        if self._options.executor and todo:
            prepare = functools.partial(_numbered, work)
            outcomes = spread(self._options.executor, prepare, collections.deque(todo), show)
        elif threads > 1:
            outcomes = _on_threads(work, todo, threads, shares, show)
        else:
            outcomes = _in_turn(work, todo, shares, show)
        with contextlib.closing(outcomes):  # type: ignore[type-var]
            for k, result in outcomes:
                self._finished[stage, k], shares[k] = result, 1.0
                if self._journal:
                    self._journal.append([stage, k, result])
                show()
        return [self._finished.pop((stage, k)) for k in range(len(arguments))]


def _numbered(work: Work[A]) -> Callable[[tuple[int, A]], tuple[int, Record]]:
    return lambda piece: (piece[0], work(piece[1], lambda share: None))


def _in_turn(
    work: Work[A], todo: list[tuple[int, A]], shares: list[float], show: Callable[[], None]
) -> Iterator[tuple[int, Record]]:
    def pulse(k: int, share: float) -> None:
        shares[k] = share
        show()

    for k, argument in todo:
        yield k, work(argument, functools.partial(pulse, k))


class _Abandoned(Exception):
    """Ends a thread's work, once nothing waits for it."""


def _on_threads(
    work: Work[A],
    todo: list[tuple[int, A]],
    threads: int,
    shares: list[float],
    show: Callable[[], None],
) -> Iterator[tuple[int, Record]]:
    is_over = threading.Event()

    def pulse(k: int, share: float) -> None:
        shares[k] = share
        if is_over.is_set():
            raise _Abandoned

    pool = ThreadPoolExecutor(threads)
    try:
        running = {pool.submit(work, each, functools.partial(pulse, k)): k for k, each in todo}
        while running:
            for future in wait(running, _PATIENCE, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            show()
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
