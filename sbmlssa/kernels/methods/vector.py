"""The direct method with one run in each SIMD lane: the fastest for many runs of a small model."""

from dataclasses import dataclass

from ...analysis.process.process import Process
from ...arithmetic import ceil_div, round_up
from ...caching import remembered
from ...codegen import lanes
from ...errors import OptionError
from ...native import jit
from ...native.loader import Kernel
from ...native.pointers import Floats, Ints, Longs
from ..core.codes import GUARD_ACTED, HUGE, RAN_BACKWARDS
from ..core.lifecycle import reach
from ..core.method import Demands, Feature, Method, MethodOptions, Staffing, Workload
from ..core.program import Program, link
from ..core.stepping import NativeDriver
from ..families.lanes import Lanes, drive, pause

_PACKS = 4  # whose steps a CPU can overlap
_USUAL_WIDTH = 8  # what "auto" reckons with, on any machine


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    width: int = 0  # the lanes in a pack, or 0 for as many as this CPU has

    def __post_init__(self) -> None:
        if self.width not in (0, 1, 2, 4, 8, 16):
            raise OptionError(f"width must be 1, 2, 4, 8 or 16, not {self.width}.")

    @property
    def lanes(self) -> int:
        return self.width or jit.host().vector_width


class _Driver(NativeDriver[Options, Lanes]):
    def begin(self) -> None:
        super().begin()
        if not self.batch.runs[0].reach:
            for run in self.batch.runs:
                run.reach = self.kernel.compiled(reach)


@remembered
def _compiled(program: Program, width: int) -> tuple[lanes.Design, lanes.Step]:
    design = lanes.design_for(program.process)
    library = link(lanes.step_module(program.process, design, width, HUGE))
    assert library is not None
    return design, lanes.Step(library.addresses["step"], owner=library)


def _allocate(workload: Workload[Options]) -> Lanes:
    width = workload.options.lanes
    design, step = _compiled(workload.program, width)
    packs = len(workload.runs) // width
    size = (design.first_slot_row + len(design.slots)) * width
    marks = [RAN_BACKWARDS if note.backwards else GUARD_ACTED for note in design.notes]
    return Lanes(
        step=step,
        packs=Floats.zeros(packs * size),
        width=width,
        pack_size=size,
        slots=Ints.of(design.slots),
        slot_count=len(design.slots),
        first_slot_row=design.first_slot_row,
        note_channels=Ints.of([note.channel for note in design.notes]),
        note_marks=Ints.of(marks),
        granted=Longs.zeros(packs),
        live=Longs.zeros(packs + 1),
    )


def _staffing(options: Options, runs: int, workers: int) -> Staffing:
    members = options.lanes * min(ceil_div(runs, workers * options.lanes), _PACKS)
    return Staffing(members, min(workers, ceil_div(runs, members)))


def _cost(process: Process, demands: Demands) -> float | None:
    """A lane does every operation at every firing, and an empty lane costs the same."""
    if demands.audit:  # there are no bounds to check
        return None
    return lanes.operations(process) * round_up(demands.runs, _USUAL_WIDTH) / demands.runs


METHOD = Method(
    name="vector",
    kernel=Kernel(__name__, {"drive": drive, "pause": pause, "reach": reach}, Lanes),
    driver=_Driver,
    allocate=_allocate,
    options=Options,
    supports=Feature.NONE,
    obstacle=lanes.obstacle,
    cost=_cost,
    staffing=_staffing,
    smallest_piece=32,
    check_spacing=16,
)
