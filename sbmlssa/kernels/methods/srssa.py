"""SRSSA (Thanh, Zunino and Priami, 2015): a batch of independent runs shares one set of bounds.

It wins over RSSA where the runs stay close together, so that the shared box is seldom left.
"""

from dataclasses import dataclass

from ... import arguments
from ...native.loader import Kernel
from ..core.codes import RUNNING
from ..core.method import Feature, Method, MethodOptions
from ..core.run import Batch
from ..core.stepping import TrialDriver
from ..core.steps import proceeds
from ..families.coupled import coupling, is_blocked
from ..selectors.linear import LINEAR
from ..selectors.search import Search, over_channels

_settle, _trial, _release = coupling(LINEAR)


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    batch: int = 10

    def __post_init__(self) -> None:
        arguments.whole("batch", self.batch, 1, 10_000)


def advance(batch: Batch, search: Search) -> float:
    """Each run goes on until it leaves the box. The box grows only once all have stopped."""
    while True:
        for i in range(batch.size):
            run = batch.runs[i]
            if run.status != RUNNING:
                continue
            while proceeds(run) and not is_blocked(run):
                _trial(batch, search, run)
                if run.waiting and run.absent >= 0:  # to wait would leave it far behind
                    _release(batch, search, run)
                    run.waiting = False
            if not proceeds(run):
                return 0.0
        _settle(batch, search)
        for i in range(batch.size):
            if batch.runs[i].attention:
                return 0.0


METHOD = Method(
    name="srssa",
    kernel=Kernel(__name__, {"advance": advance}, Search),
    driver=TrialDriver,
    allocate=over_channels,
    options=Options,
    supports=Feature.FIRINGS | Feature.INTERVALS,
    batch=lambda options: options.batch,
)
