"""Spreading ranges of runs over an executor or a Dask cluster.

A job's model and per-run values may be large, so each worker gets them once, and keeps them.
"""

import collections
import concurrent.futures
import functools
import hashlib
import itertools
import os
import pickle
import pkgutil
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from .. import version
from ..errors import Error, OptionError
from .ensemble import Ensemble

_IN_FLIGHT = 256
_PATIENCE = 0.1  # seconds
_JOBS_KEPT = 4  # by a worker

Task = Callable[[Ensemble, int, int], Any]  # (ensemble, first, end); it must be picklable
Range = tuple[int, int]

_jobs: collections.OrderedDict[str, bytes] = collections.OrderedDict()
_lock = threading.Lock()
_TOKEN = secrets.token_hex(8)


class _Lacking(NamedTuple):
    """A worker's answer to a task of a job that it has not been sent."""

    worker: str


def _check_version(theirs: str, ours: str) -> None:
    if theirs != ours:
        raise Error(
            f"A worker of the executor has sbmlssa {theirs}, and this job is from {ours}. Their "
            "runs could differ, so install the same version on every worker."
        )


@functools.lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> tuple[Ensemble, Task]:
    """Each worker analyses and compiles a job once. The payload comes from `spread` below."""
    plan, task = pickle.loads(payload)
    return Ensemble(plan), task


def _perform(sender: str, key: str, payload: bytes | None, first: int, end: int) -> Any:
    """This runs on a worker."""
    _check_version(version.__version__, sender)
    with _lock:
        payload = _jobs.get(key, payload)
        if payload is None:
            return _Lacking(f"{_TOKEN} {os.getpid()}")  # forked workers share the token
        _jobs[key] = payload
        _jobs.move_to_end(key)
        if len(_jobs) > _JOBS_KEPT:
            _jobs.popitem(last=False)
    ensemble, task = _unpacked(payload)
    return task(ensemble, first, end)


class _Dispatch:
    """Sends tasks bare. A worker that lacks the job says so, and gets its task back with it."""

    def __init__(self, executor: Any, payload: bytes) -> None:
        self._key, self._payload = hashlib.sha256(payload).hexdigest(), payload
        self._executor, self._shared = executor, None
        if hasattr(executor, "get_executor"):
            # As a task's result, Dask copies it between workers, and makes it again if it is lost.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._shared = executor.submit(bytes, payload, pure=False)
            self._executor = executor.get_executor(pure=False)
        self.running: dict[Any, Range] = {}
        self._supplying: dict[Any, str] = {}  # the tasks that carry the job, and for whom
        self._held: list[Range] = []  # turned down by a worker to which the job is on its way
        self._released = time.monotonic()
        self._begun = False

    def __len__(self) -> int:
        return len(self.running) + len(self._held)

    def _submitted(self, *call: Any) -> Any:
        try:
            return self._executor.submit(*call)
        except RuntimeError as fault:  # it is broken, or has been shut down
            raise _lost(fault) from fault

    def ask_version(self) -> Any:
        """In words that a worker of any version understands."""
        return self._submitted(pkgutil.resolve_name, "sbmlssa:__version__")

    def submit(self, runs: Range, for_worker: str | None = None) -> None:
        carries, self._begun = for_worker is not None or not self._begun, True
        payload = self._shared if self._shared is not None else self._payload if carries else None
        future = self._submitted(_perform, version.__version__, self._key, payload, *runs)
        self.running[future] = runs
        if for_worker is not None:
            self._supplying[future] = for_worker

    def finished(self) -> Iterator[tuple[int, Any]]:
        """Wait a moment, and yield (first run, outcome) for each range that is done."""
        done, _ = concurrent.futures.wait(
            self.running, _PATIENCE, concurrent.futures.FIRST_COMPLETED
        )
        for future in done:
            runs, outcome = self.running.pop(future), _outcome(future)
            self._supplying.pop(future, None)
            if not isinstance(outcome, _Lacking):
                yield runs[0], outcome
            elif outcome.worker in self._supplying.values():
                self._held.append(runs)
            else:
                self.submit(runs, outcome.worker)
        if not self._supplying or time.monotonic() - self._released > _PATIENCE:
            self._released, held, self._held = time.monotonic(), self._held, []
            for runs in held:
                self.submit(runs)


def spread(
    executor: Any, ensemble: Ensemble, task: Task, ranges: Iterable[Range], idle: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    """Yield (first run, outcome) for each range as it finishes. `idle` is called while waiting."""
    if not hasattr(executor, "submit"):
        raise OptionError(
            f"executor is a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )
    waiting, dispatch = iter(ranges), _Dispatch(executor, pickle.dumps((ensemble.plan, task)))
    question = dispatch.ask_version()
    try:
        while not concurrent.futures.wait([question], _PATIENCE).done:
            idle()
        _check_version(_outcome(question), version.__version__)
        while True:
            for runs in itertools.islice(waiting, _IN_FLIGHT - len(dispatch)):
                dispatch.submit(runs)
            if not len(dispatch):
                return
            yield from dispatch.finished()
            idle()
    finally:
        for future in (question, *dispatch.running):
            future.cancel()


def _outcome(future: Any) -> Any:
    try:
        return future.result()
    except Error:
        raise
    except Exception as fault:
        raise _lost(fault) from fault


def _lost(fault: Exception) -> Error:
    return Error(
        f"The executor lost some runs: {fault!r}. Check that its workers are alive and have "
        "this version of sbmlssa. With a checkpoint, a second attempt skips finished runs."
    )
