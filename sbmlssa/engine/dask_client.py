"""A Dask client, with the futures of `concurrent.futures`.

Dask's own `get_executor` does the same, but fails if a worker dies while its results are fetched.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

_FETCHERS = 32  # Dask makes one round trip for all the results that are asked for at once

R = TypeVar("R")


class DaskFuture(Protocol):
    """What is used of `distributed.Future`, which is not imported, since Dask is an extra."""

    def result(self) -> Any: ...
    def cancel(self) -> object: ...
    def add_done_callback(self, function: Callable[["DaskFuture"], object], /) -> None: ...


class DaskClient(Protocol):
    """What is used of `distributed.Client`."""

    def submit(
        self, function: Callable[..., object], /, *args: object, pure: bool
    ) -> DaskFuture: ...


class DaskExecutor:
    """Runs each task anew, and waits for Dask to make a result again if it was lost."""

    def __init__(self, client: DaskClient) -> None:
        self._client = client
        self._fetchers = ThreadPoolExecutor(_FETCHERS)

    def submit(self, function: Callable[..., R], /, *args: object) -> Future[R]:
        theirs = self._client.submit(function, *args, pure=False)
        ours = Future[R]()
        ours.add_done_callback(lambda done: theirs.cancel() if done.cancelled() else None)
        theirs.add_done_callback(lambda done: self._fetchers.submit(_hand_over, done, ours))
        return ours


def _hand_over(theirs: DaskFuture, ours: Future[R]) -> None:
    # Ours stays pending during the wait, so that cancelling it still reaches the cluster.
    try:
        result = theirs.result()
    except Exception as fault:  # noqa: BLE001 (whoever reads the future gets it)
        if ours.set_running_or_notify_cancel():
            ours.set_exception(fault)
    else:
        if ours.set_running_or_notify_cancel():
            ours.set_result(result)
