"""The approximate member of the RSSA family: exact firings for rare species, leaps for the rest.

It keeps the noise that implicit leaps lose, and averages rare species that are fast. Where leaps
would not pay, it is the exact method that "auto" chooses. See `kernels.leaping`.
"""

from ...native.loader import Kernel
from ...native.pointers import Function
from ...native.structs import References
from ..core.method import Feature, Method, Workload
from ..core.run import Batch
from ..core.stepping import NativeDriver
from ..leaping.handover import Hybrid, drive, trials_between_reviews
from ..leaping.setup import setup_of
from ..leaping.state import Leaper, allocate_leaper, allocate_work
from ..leaping.tuning import Tolerance, tuning_for


class _Driver(NativeDriver[Tolerance, Hybrid]):
    """It has the exact method's driver within it."""

    def __init__(
        self, kernel: Kernel[Hybrid], workload: Workload[Tolerance], batch: Batch, state: Hybrid
    ) -> None:
        super().__init__(kernel, workload, batch, state)
        assert workload.base
        method = workload.base.method
        exact = method.driver(method.kernel, workload.of_base(), batch, state.exact)
        assert isinstance(exact, NativeDriver)
        self._exact = exact
        state.drive_exact, state.pause_exact = exact.driving(), exact.pausing()

    def begin(self) -> None:
        super().begin()
        self._exact.begin()

    def provide(self, everything: bool = False) -> None:
        self._exact.provide(everything)

    def pause(self) -> None:
        self._exact.pause()


def _allocate(workload: Workload[Tolerance]) -> Hybrid:
    program, base = workload.program, workload.base
    assert base
    setup = setup_of(program)
    tuning = tuning_for(program.process, setup.system, workload.options.tolerance, base.cost)
    work = allocate_work(setup.system, len(program.roles))
    for run in workload.runs:
        run.first_review = trials_between_reviews(tuning)
    leapers = [allocate_leaper(run, setup, tuning, work) for run in workload.runs]
    return Hybrid(
        exact=base.method.allocate(workload.of_base()),
        drive_exact=Function(),
        pause_exact=Function(),
        leapers=References(Leaper, leapers),
    )


METHOD = Method(
    name="hybrid",
    kernel=Kernel(__name__, {"drive": drive}, Hybrid, has_long_loops=True),
    driver=_Driver,
    allocate=_allocate,
    options=Tolerance,
    supports=Feature.NONE,
    leaps=True,
)
