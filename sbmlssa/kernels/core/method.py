"""What a method declares. The engine asks this record, and never tests a method's name."""

import enum
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from ...analysis.process.process import Process
from ...analysis.process.start import Start
from ...analysis.values.roles import Regime
from ...arithmetic import ceil_div
from ...native.loader import Kernel
from ...native.structs import Struct
from .program import Program
from .run import Batch, Run

OPERATIONS_PER_NANOSECOND = 30  # of a method's `cost`


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """A subclass has a field for each option after the colon, and checks them itself."""


O = TypeVar("O", bound=MethodOptions)  # noqa: E741
O_co = TypeVar("O_co", bound=MethodOptions, covariant=True)
S = TypeVar("S", bound=Struct)


class Feature(enum.Flag):
    """What a method may support, and a job may need."""

    NONE = 0
    FIRINGS = enum.auto()  # it can stop at each firing, to log it
    INTERVALS = enum.auto()  # it has an interval around each count, which a user may set
    MIRRORING = enum.auto()  # it can make antithetic pairs


class Demands(NamedTuple):
    """What a job asks of a method."""

    runs: int
    features: Feature = Feature.NONE
    audit: bool = False


class Workload(NamedTuple, Generic[O_co]):
    """What one thread is to be set up for."""

    program: Program
    options: O_co
    runs: list[Run]  # those that it has under way at once
    base: "Choice | None" = None  # see `Choice`

    def of_base(self) -> "Workload[MethodOptions]":
        assert self.base
        return Workload(self.program, self.base.options, self.runs)


class Staffing(NamedTuple):
    """The runs that each thread has under way at once, and the threads."""

    members: int
    threads: int


class Driver(Generic[O, S]):
    """Takes one thread's runs forward. Most methods use `stepping.TrialDriver`."""

    needs: ClassVar[tuple[Kernel[Struct], ...]] = ()  # besides the method's own kernel

    def __init__(self, kernel: Kernel[S], workload: Workload[O], batch: Batch, state: S) -> None:
        self.kernel = kernel
        self.workload = workload
        self.batch = batch
        self.state = state

    def begin(self) -> None:
        """The runs have been given a new job, or a state to go on from."""

    def provide(self, everything: bool = False) -> None:
        """Load the kernels that only some runs need: those that one has asked for, or all."""

    def step(self) -> bool:
        """Work for a moment. False once there is nothing left to claim, or a run has failed."""
        raise NotImplementedError

    def pause(self) -> None:
        """Bring the runs and the method's state up to date, so that a snapshot has them whole."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Method(Generic[O, S]):
    """The `METHOD` of a module in `kernels.methods`. `S` is its state, of which a thread has one.

    A snapshot of that state is kept with each batch that is under way. So if a thread has several
    batches at once, the state must be all `Fixed` or `Scratch`.

    Attributes:
        allocate: Makes that state.
        obstacle: Why it cannot serve a process, if it cannot.
        cost: Of a firing, in operations; None if "auto" is not to choose it for these demands.
            It must be the same on every machine, so that a seed gives the same numbers there.
        batch: How many runs are simulated together, and so are never parted.
        staffing: From (options, runs, workers). By default, each thread has one batch.
        smallest_piece: The fewest runs that are worth a task of their own.
        check_spacing: How many times less often than usual its runs are checked up on.
        mirrored: What runs in its place for antithetic pairs, if that is another method.
        corrections: The codes of `engine.corrections` that apply, from (process, start, end time).
        leaps: Whether it is approximate, and builds on the exact method that "auto" would choose.
        selectable: Whether a user can name it. If not, another method or a task does.
    """

    name: str
    kernel: Kernel[S]
    driver: type[Driver[O, S]]
    allocate: Callable[[Workload[O]], S]
    options: type[O]
    supports: Feature
    regime: Regime = Regime.JUMPS
    obstacle: Callable[[Process], str | None] = lambda process: None
    cost: Callable[[Process, Demands], float | None] = lambda process, demands: None
    batch: Callable[[O], int] = lambda options: 1
    staffing: Callable[[O, int, int], Staffing] | None = None
    smallest_piece: int = 1
    check_spacing: int = 1
    mirrored: "AnyMethod | None" = None
    corrections: Callable[[Process, Start, float], set[str]] = lambda process, start, t_end: set()
    leaps: bool = False
    selectable: bool = True

    @property
    def is_exact(self) -> bool:
        return self.regime.has_firings and not self.leaps

    def __reduce__(self) -> tuple[object, ...]:
        return method_in, (self.kernel.module,)


AnyMethod = Method[Any, Any]


def method_in(module: str) -> AnyMethod:
    method: AnyMethod = importlib.import_module(module).METHOD
    return method


class Choice(NamedTuple):
    """A method with its options. `text` is how a result names it."""

    text: str
    method: AnyMethod
    options: MethodOptions
    base: "Choice | None" = None  # for a method that leaps, the exact one that it builds on
    cost: float = 0.0  # of a base: see `Method`

    @property
    def sampler(self) -> AnyMethod:
        """The method that makes the trials."""
        return (self.base or self).method

    @property
    def batch(self) -> int:
        return self.method.batch(self.options)

    def staffing(self, runs: int, workers: int) -> Staffing:
        if self.base:
            return self.base.staffing(runs, workers)
        if self.method.staffing:
            return self.method.staffing(self.options, runs, workers)
        return Staffing(self.batch, min(workers, ceil_div(runs, self.batch)))
