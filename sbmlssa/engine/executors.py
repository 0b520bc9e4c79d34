"""Spreading pieces of a job over an executor or a Dask cluster.

A job's model and per-run values may be large, so each worker gets them once, and keeps them.
"""

import collections
import contextlib
import functools
import hashlib
import os
import pickle
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pkgutil import resolve_name
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast

from .. import version
from ..errors import Error
from .dask_client import DaskClient, DaskExecutor

_IN_FLIGHT = 256
_PATIENCE = 0.1  # seconds
_JOBS_KEPT = 4  # by a worker

A = TypeVar("A")
R = TypeVar("R")


class Executor(Protocol):
    """A `concurrent.futures.Executor`, or a Dask client."""

    def submit(self, function: Callable[..., Any], /, *args: Any) -> Any: ...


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
def _unpacked(payload: bytes) -> Callable[[object], object]:
    """Each worker analyses and compiles a job once. The payload comes from `spread` below."""
    task: Callable[[object], object] = pickle.loads(payload)()
    return task


def _perform(sender: str, key: str, payload: bytes | None, argument: object) -> object:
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
    return _unpacked(payload)(argument)


class _Dispatch(Generic[A, R]):
    """Sends tasks bare. A worker that lacks the job says so, and gets its task back with it."""

    def __init__(self, executor: Executor, payload: bytes) -> None:
        self._key = hashlib.sha256(payload).hexdigest()
        self._payload = payload
        self._executor = executor
        self._shared: object = None
        if hasattr(executor, "get_executor"):
            client = cast(DaskClient, executor)
            # As a task's result, Dask copies it between workers, and makes it again if it is lost.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._shared = client.submit(bytes, payload, pure=False)
            self._executor = DaskExecutor(client)
        self.running: dict[Future[R | _Lacking], A] = {}
        self._supplying: dict[object, str] = {}  # the tasks that carry the job, and for whom
        self._held: list[A] = []  # turned down by a worker to which the job is on its way
        self._released = time.monotonic()
        self._begun = False

    def __len__(self) -> int:
        return len(self.running) + len(self._held)

    def ask_version(self) -> Future[str]:
        """In words that a worker of any version understands."""
        with _as_our_error():
            question: Future[str] = self._executor.submit(resolve_name, "sbmlssa:__version__")
        return question

    def submit(self, argument: A, for_worker: str | None = None) -> None:
        payload = self._shared
        if payload is None and (for_worker is not None or not self._begun):
            payload = self._payload
        self._begun = True
        with _as_our_error():
            future = self._executor.submit(
                _perform, version.__version__, self._key, payload, argument
            )
        self.running[future] = argument
        if for_worker is not None:
            self._supplying[future] = for_worker

    def finished(self) -> Iterator[R]:
        """Wait a moment, and yield the outcome of each task that is done."""
        for future in wait(self.running, _PATIENCE, FIRST_COMPLETED).done:
            argument = self.running.pop(future)
            self._supplying.pop(future, None)
            with _as_our_error():
                outcome = future.result()
            if not isinstance(outcome, _Lacking):
                yield outcome
            elif outcome.worker in self._supplying.values():
                self._held.append(argument)
            else:
                self.submit(argument, outcome.worker)
        if not self._supplying or time.monotonic() - self._released > _PATIENCE:
            self._released = time.monotonic()
            held, self._held = self._held, []
            for argument in held:
                self.submit(argument)


def spread(
    executor: Executor,
    prepare: Callable[[], Callable[[A], R]],
    todo: collections.deque[A],
    idle: Callable[[], None],
) -> Iterator[R]:
    """Yield a task's outcome for each argument in `todo`, to which the caller may add.

    `prepare` must be picklable, and makes the task on each worker. `idle` is called while waiting.
    """
    dispatch = _Dispatch[A, R](executor, pickle.dumps(prepare))
    question = dispatch.ask_version()
    try:
        while not wait([question], _PATIENCE).done:
            idle()
        with _as_our_error():
            _check_version(question.result(), version.__version__)
        while todo or len(dispatch):
            while todo and len(dispatch) < _IN_FLIGHT:
                dispatch.submit(todo.popleft())
            yield from dispatch.finished()
            idle()
    finally:
        question.cancel()
        for future in dispatch.running:
            future.cancel()


@contextlib.contextmanager
def _as_our_error() -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except Exception as fault:
        raise Error(
            f"The executor lost some runs: {fault!r}. Check that its workers are alive and have "
            "this version of sbmlssa. With a checkpoint, a second attempt skips finished runs."
        ) from fault
