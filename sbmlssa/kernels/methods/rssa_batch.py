"""Exact batches: RSSA's squeeze, taken to its end. It is what "auto" uses outside the lanes.

While the state stays in a box, a reaction's firings below its lower bound are a Poisson process,
whatever the state does. So they are counted, and only trials between the bounds are made. Among n
molecules, a step then holds about √n firings. Where that does not pay, this is `rssa-factored`.
"""

from ...native.language import call
from ...native.loader import Kernel
from ...native.pointers import Function
from ...native.structs import Struct
from ..batching import turns
from ..batching.costs import SINGLE
from ..batching.state import Batcher, Batches, allocate_batcher
from ..core.method import Feature, Method, Workload
from ..core.run import Batch, Run
from ..core.stepping import TrialDriver
from ..families.row_bounds import RowBounds
from . import rssa_factored


class Alternation(Struct):
    batcher: Batcher
    take_turn: "Function[[Run, Batcher]]"
    fire_singly: "Function[[Batch, RowBounds]]"


def advance(batch: Batch, state: Alternation) -> float:
    if not call(state.take_turn, batch.runs[0], state.batcher):
        call(state.fire_singly, batch, state.batcher.rest)
    return 0.0


class _Driver(TrialDriver[Batches, Alternation]):
    needs = (*TrialDriver.needs, turns.KERNEL, rssa_factored.METHOD.kernel)


def _allocate(workload: Workload[Batches]) -> Alternation:
    return Alternation(
        batcher=allocate_batcher(workload.program, workload.runs, workload.options, SINGLE),
        take_turn=turns.KERNEL.compiled(turns.take_turn),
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
