"""Where a job's finished runs go."""

import abc
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from .block import Block
from .checkpoint import Checkpoint, Record
from .ensemble import Ensemble

Share = TypeVar("Share")


class Sink(abc.ABC, Generic[Share]):
    """Takes the finished runs of a range, in any order, and knows which it still lacks.

    In this process it hands out blocks, and takes them back filled. For an executor it is cut
    into pieces: a worker has a sink of its own for one, and what either knows of it is a `Share`.
    """

    runs: range

    @abc.abstractmethod
    def blocks(self, threads: int) -> Iterator[Block]:
        """To be filled in turn. Runs that it has already are marked as done."""

    @abc.abstractmethod
    def take(self, block: Block) -> None:
        """All that the block has finished so far. It may be given the same block again."""

    @abc.abstractmethod
    def count(self) -> int:
        """The runs that it has."""

    @abc.abstractmethod
    def has_batch(self, first: int) -> bool:
        """Whether it has all the runs that are simulated together with this one, their first."""

    @abc.abstractmethod
    def pieces(self) -> list[range]:
        """Those that are not complete."""

    @abc.abstractmethod
    def for_workers(self) -> Callable[[Ensemble, range], "Sink[Share]"]:
        """What makes the sink for one piece. It must be picklable."""

    @abc.abstractmethod
    def share(self, piece: range) -> Share | None: ...

    @abc.abstractmethod
    def absorb(self, piece: range, share: Share) -> None: ...

    @abc.abstractmethod
    def load(self, record: Record) -> None:
        """One that `save` wrote, in this release or an earlier one."""

    @abc.abstractmethod
    def save(self, checkpoint: Checkpoint) -> None:
        """Whatever is new since the last time."""


def cut(runs: range, size: int) -> list[range]:
    return [runs[start : start + size] for start in range(0, len(runs), size)]
