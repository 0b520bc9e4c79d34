"""Exact batches: RSSA's squeeze, taken to its end. It is what "auto" uses outside the lanes.

While the state stays in a box, a reaction's firings below its lower bound are a Poisson process,
whatever the state does. So they are counted, and only trials between the bounds are made. Among n
molecules, a step then holds about √n firings. Where that does not pay, this is `rssa-factored`.
"""

from ...native.language import call, exists
from ...native.loader import Kernel
from ...native.pointers import Function
from ...native.structs import Struct
from ..batching import turns
from ..batching.costs import SINGLE
from ..batching.offer import wants_batches
from ..batching.state import Batcher, Batches, allocate_batcher
from ..core.codes import RUNNING
from ..core.method import Feature, Method, Workload
from ..core.run import Batch
from ..core.stepping import TrialDriver
from ..families.row_bounds import RowBounds
from . import rssa_factored


class Alternation(Struct):
    batcher: Batcher
    fire_singly: "Function[[Batch, RowBounds]]"


def advance(batch: Batch, state: Alternation) -> float:
    run, batcher = batch.runs[0], state.batcher
    if not wants_batches(run, batcher):
        call(state.fire_singly, batch, batcher.rest)
    elif run.status != RUNNING:  # it has been handed over
        pass
    elif exists(batcher.take_turn):
        call(batcher.take_turn, run, batcher)
    else:
        batcher.is_wanted, batch.work_left = True, 0
    return 0.0


class _Driver(TrialDriver[Batches, Alternation]):
    needs = (*TrialDriver.needs, rssa_factored.METHOD.kernel)

    def provide(self, everything: bool = False) -> None:
        turns.provide(self.state.batcher, everything)


def _allocate(workload: Workload[Batches]) -> Alternation:
    return Alternation(
        batcher=allocate_batcher(workload.program, workload.runs, workload.options, SINGLE),
        fire_singly=rssa_factored.METHOD.kernel.compiled(rssa_factored.advance),
    )


METHOD = Method(
    name="rssa-batch",
    kernel=Kernel(__name__, {"advance": advance}, Alternation),
    driver=_Driver,
    allocate=_allocate,
    options=Batches,
    supports=Feature.FIRINGS | Feature.INTERVALS,
    cost=lambda process, demands: rssa_factored.cost(process, demands) - 1,
)
