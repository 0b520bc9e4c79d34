"""Takes runs of the rate equations from segment to segment. An event ends a segment."""

import dataclasses
import math
import time
from collections.abc import Callable, Generator, Iterator

import numpy as np

from ... import arguments
from ...analysis.process.layout import TIME
from ...errors import OptionError
from ...native.loader import Kernel
from ..core import stepping
from ..core.codes import BAD_FLOW, FAILED, RUNNING, SOLVER_FAILED
from ..core.method import Driver, MethodOptions, Workload
from ..core.run import Batch
from ..dynamics.state import Dynamics
from . import entries
from .entries import Fluxes
from .equations import Equations, Vector, stepped
from .thresholds import switching_channel

Path = Callable[[float], Vector]  # the flows within one step

_STALLED_STEPS = 50_000
_PACE_STEPS = 5000  # the solver's pace is judged over this many
_HOPELESS_AT_THRESHOLD, _HOPELESS = 3e6, 1e9  # steps to go, at that pace
# A solver's own state cannot be copied, so it starts afresh after so many steps times reactions.
_SEGMENT_WORK, _FEWEST_STEPS, _MOST_STEPS = 2**23, 400, 10_000
_NODES = np.array([0.15, 0.5, 0.85, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES, 4, increasing=True))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tolerances(MethodOptions):
    rtol: float = 1e-9
    atol: float = 0.0  # 0 lets it follow the smallest starting value

    def __post_init__(self) -> None:
        if not 1e-13 <= self.rtol < 1:
            raise OptionError(f"rtol must lie between 1e-13 and 1, not {self.rtol}.")
        arguments.positive("atol", self.atol, or_zero=True)


@dataclasses.dataclass
class _Pace:
    """How the solver has fared in this run. It changes at each step, so it is no struct."""

    atol: float
    steps: int = 0
    crawl: int = 0  # steps in a row that hardly moved the clock
    judged_at: float = 0.0  # the time at which its pace was last judged
    restarts: int = 0  # since then


class Integrator(Driver[Tolerances, Fluxes]):
    """It steps through scipy's solvers, from Python."""

    def __init__(
        self, kernel: Kernel[Fluxes], workload: Workload[Tolerances], batch: Batch, state: Fluxes
    ) -> None:
        super().__init__(kernel, workload, batch, state)
        self._run = run = batch.runs[0]
        assert isinstance(run.dynamics, Dynamics)
        self._dynamics = run.dynamics
        self._x = run.x.array
        self._slots = run.curves.slots.array
        self._equations = Equations(kernel, workload.program, run, state)
        steps = _SEGMENT_WORK // (len(workload.program.process) + len(self._slots) + 1)
        self._segment_steps = min(max(steps, _FEWEST_STEPS), _MOST_STEPS)
        self._has_triggers = bool(self._dynamics.rules.steady)
        self._take_sample = kernel.compiled(entries.sample).bound(run)

    def begin(self) -> None:
        self._times = self._run.job.times.array
        self._t_end = self._run.job.t_end
        self._work = self._all_runs()
        self._is_between_segments = False

    def step(self) -> bool:
        deadline = time.perf_counter() + stepping.SLICE
        with np.errstate(all="ignore"):
            more = any(time.perf_counter() > deadline for _ in self._work)
        if self._run.status == RUNNING:
            self._run.t = self._reached  # for the progress bar
        return more

    def pause(self) -> None:
        """Go on to the start of the next segment."""
        with np.errstate(all="ignore"):
            if self._run.status == RUNNING and not self._is_between_segments:
                any(self._is_between_segments for _ in self._work)
        if self._run.status == RUNNING:
            self.state.pace.array[:] = dataclasses.astuple(self._pace)

    def _all_runs(self) -> Iterator[None]:
        """Yields after each step, and after each segment."""
        while self._take_up_run():
            yield from self._one_run()
            if self._run.status >= FAILED:
                return
            self.kernel.compiled(entries.store)(self._run)
            yield

    def _take_up_run(self) -> bool:
        """One that was restored, or else a new one. False if none is left."""
        if self._run.status == RUNNING:
            self._pace = _Pace(*self.state.pace.array.tolist())
            return True
        if not self.kernel.compiled(entries.start_next)(self._run, self._dynamics):
            return False
        self._pace = _Pace(self._absolute_tolerance())
        return True

    def _absolute_tolerance(self) -> float:
        options, sizes = self.workload.options, np.abs(self._x[self._slots])
        smallest = sizes[sizes > 0].min(initial=self.workload.program.process.layout.system_size)
        return options.atol or float(1e-3 * options.rtol * max(smallest, 1e-100))

    def _one_run(self) -> Iterator[None]:
        run, dynamics, compiled = self._run, self._dynamics, self.kernel.compiled
        t = run.t
        self._sampled_until = 0.0  # no sample is due before this
        while run.status == RUNNING:
            run.t = self._x[TIME] = self._reached = t
            due = compiled(entries.execute_events)(run, dynamics)
            if run.status != RUNNING:
                return
            self._sample_before(math.nextafter(t, math.inf), None)
            if t >= self._t_end:
                return
            end = compiled(entries.next_jump)(run, dynamics, t, min(due, self._t_end))
            run.t = self._reached = t = yield from self._segment(t, end)
            self._is_between_segments = True
            yield
            self._is_between_segments = False

    def _sample_before(self, limit: float, path: Path | None) -> None:
        if limit <= self._sampled_until:
            return
        end = self._times.searchsorted(limit)
        for t in self._times[self._run.sample : end]:
            self._x[TIME] = t
            if path is not None:
                self._x[self._slots] = path(t)
            self._take_sample()
        self._sampled_until = self._times[end] if end < len(self._times) else math.inf

    def _segment(self, t: float, end: float) -> Generator[None, None, float]:
        """Integrate towards `end`, and return the time reached. A trigger may cut it short."""
        self._equations.last = math.nextafter(end, 0)
        self._pace.restarts += 1
        y = self._x[self._slots]
        slopes = self._equations.slopes(t, y)
        if not np.isfinite(slopes).all():
            worst = int(np.argmin(np.isfinite(slopes)))
            return self._fail(BAD_FLOW, t, int(self._slots[worst]), float(slopes[worst]))
        idle = not len(y) or end - t < max(1e-13 * t, 1e-100)
        tolerances = self.workload.options.rtol, self._pace.atol
        solver, careful = None, False
        last_step = self._pace.steps + self._segment_steps
        while t < end and self._pace.steps < last_step:
            reached, path = end, _constant(y)
            if not idle:
                solver = solver or self._equations.solver(t, y, end, *tolerances, careful)
                if not stepped(solver):
                    if careful:
                        return self._fail(SOLVER_FAILED, t, -1, 0.0)
                    solver, careful = None, True
                    continue
                reached, path = solver.t, solver.dense_output()
            if self._gives_up(t, reached):
                return t
            cut = self._first_change(t, reached, y, path)
            self._sample_before(cut, path)
            if cut < reached:
                self.kernel.compiled(entries.follow_curves)(self._run, cut)
                return cut
            t = reached
            y = solver.y.copy() if solver else y
            self._x[self._slots] = y
            self._reached = t
            yield
        return t

    def _gives_up(self, t: float, reached: float) -> bool:
        """Count a step. Fail if time stands still, or if the end is out of reach at this pace."""
        pace = self._pace
        pace.crawl = pace.crawl + 1 if reached - t < 1e-11 * self._t_end else 0
        pace.steps += 1
        if pace.crawl > _STALLED_STEPS:
            self._fail(SOLVER_FAILED, t, -1, 0.0)
            return True
        return pace.steps % _PACE_STEPS == 0 and self._is_hopeless(t)

    def _is_hopeless(self, t: float) -> bool:
        """It is if a rate or a trigger switches at every step."""
        pace, left = self._pace, self._t_end - t
        step, restarts = (t - pace.judged_at) / _PACE_STEPS, pace.restarts
        pace.judged_at = t
        pace.restarts = 0
        if left > _HOPELESS_AT_THRESHOLD * step:
            tolerance = pace.atol + self.workload.options.rtol * np.abs(self._x)
            channel = switching_channel(self.workload.program, self._x, tolerance)
            if channel is not None:
                self._fail(SOLVER_FAILED, t, channel, 0.0)
            elif left > _HOPELESS * step and restarts > _PACE_STEPS / 10:
                self._fail(SOLVER_FAILED, t, -1, 0.0)
        return self._run.status != RUNNING

    def _first_change(self, t: float, reached: float, y: Vector, path: Path) -> float:
        """Hand the step to the native search, as the quartic that `curves.locate` evaluates."""
        if not self._has_triggers or reached <= t:
            return reached
        curves, span = self._run.curves, reached - t
        rises = np.array([(path(t + node * span) - y) / (node * span) for node in _NODES])
        coefficients = curves.coefficients.array.reshape(-1, 5)
        coefficients[:, 0] = y
        coefficients[:, 1:] = np.nan_to_num(_FIT @ rises).T
        curves.start, curves.span = t, span
        return self.kernel.compiled(entries.next_trigger)(self._run, self._dynamics, t, reached)

    def _fail(self, status: int, t: float, culprit: int, evidence: float) -> float:
        run = self._run
        run.status, run.t = status, t
        run.fault.culprit, run.fault.evidence = culprit, evidence
        return t


def _constant(y: Vector) -> Path:
    return lambda t: y
