"""Spreading ranges of runs over an executor or a Dask cluster."""

import collections
import concurrent.futures
import functools
import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..errors import Error, OptionError
from .ensemble import Ensemble

_IN_FLIGHT = 256

Task = Callable[[Ensemble, int, int], Any]  # (ensemble, first, end); it must be picklable


def as_executor(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):  # a Dask client, which reruns the tasks of a lost worker
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise OptionError(
            f"executor is a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )
    return executor


@functools.lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> tuple[Ensemble, Task]:
    """Each worker analyses and compiles a job once. The payload comes from `spread` below."""
    plan, task = pickle.loads(payload)
    return Ensemble(plan), task


def _perform(payload: bytes, first: int, end: int) -> Any:
    ensemble, task = _unpacked(payload)
    return task(ensemble, first, end)


def spread(
    executor: Any,
    ensemble: Ensemble,
    task: Task,
    ranges: Iterable[tuple[int, int]],
    idle: Callable[[], None],
) -> Iterator[tuple[int, Any]]:
    """Yield (first run, outcome) for each range as it finishes. `idle` is called while waiting."""
    payload, waiting = pickle.dumps((ensemble.plan, task)), iter(ranges)
    running: dict[Any, int] = collections.OrderedDict()
    try:
        while True:
            for first, end in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(_perform, payload, first, end)] = first
            if not running:
                return
            done, _ = concurrent.futures.wait(running, 0.1, concurrent.futures.FIRST_COMPLETED)
            for future in done:
                yield running.pop(future), _outcome(future)
            idle()
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Any) -> Any:
    try:
        return future.result()
    except Error:
        raise
    except Exception as fault:
        raise Error(
            f"The executor lost some runs: {fault!r}. Check that its workers are alive and have "
            "this version of sbmlssa. With a checkpoint, a second attempt skips finished runs."
        ) from fault
