"""Takes runs of the rate equations from segment to segment. An event ends a segment."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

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
_NODES = np.array([0.15, 0.5, 0.85, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES, 4, increasing=True))


@dataclass(frozen=True, kw_only=True)
class Tolerances(MethodOptions):
    rtol: float = 1e-9
    atol: float = 0.0  # 0 lets it follow the smallest starting value

    def __post_init__(self) -> None:
        if not 1e-13 <= self.rtol < 1:
            raise OptionError(f"rtol must lie between 1e-13 and 1, not {self.rtol}.")
        arguments.positive("atol", self.atol, or_zero=True)


class Integrator(Driver[Tolerances, Fluxes]):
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
        self._take_sample = kernel.compiled(entries.sample).bound(run)

    def begin(self) -> None:
        self._times = self._run.job.times.array
        self._t_end = self._run.job.t_end
        self._work = self._all_runs()

    def step(self) -> bool:
        deadline = time.perf_counter() + stepping.SLICE
        with np.errstate(all="ignore"):
            return any(time.perf_counter() > deadline for _ in self._work)

    def _all_runs(self) -> Iterator[None]:
        """Yields after each step."""
        while self.kernel.compiled(entries.start_next)(self._run, self._dynamics):
            self._start_pace()
            yield from self._one_run()
            if self._run.status >= FAILED:
                return
            self.kernel.compiled(entries.store)(self._run)
            yield

    def _start_pace(self) -> None:
        options, sizes = self.workload.options, np.abs(self._x[self._slots])
        smallest = sizes[sizes > 0].min(initial=self.workload.program.process.layout.system_size)
        self.state.atol = options.atol or 1e-3 * options.rtol * max(smallest, 1e-100)
        self.state.crawl = self.state.steps = self.state.restarts = 0
        self.state.paced_from = 0.0

    def _one_run(self) -> Iterator[None]:
        run, dynamics, compiled = self._run, self._dynamics, self.kernel.compiled
        t = run.t
        while run.status == RUNNING:
            run.t = self._x[TIME] = t
            due = compiled(entries.execute_events)(run, dynamics)
            if run.status != RUNNING:
                return
            self._sample_before(math.nextafter(t, math.inf), None)
            if t >= self._t_end:
                return
            end = compiled(entries.next_jump)(run, dynamics, t, min(due, self._t_end))
            t = yield from self._segment(t, end)

    def _sample_before(self, limit: float, path: Path | None) -> None:
        for t in self._times[self._run.sample : self._times.searchsorted(limit)]:
            self._x[TIME] = t
            if path is not None:
                self._x[self._slots] = path(t)
            self._take_sample()

    def _segment(self, t: float, end: float) -> Generator[None, None, float]:
        """Integrate towards `end`, and return the time reached: earlier if a trigger changes."""
        self._equations.last = math.nextafter(end, 0)
        self.state.restarts += 1
        y = self._x[self._slots]
        slopes = self._equations.slopes(t, y)
        if not np.isfinite(slopes).all():
            worst = int(np.argmin(np.isfinite(slopes)))
            return self._fail(BAD_FLOW, t, int(self._slots[worst]), float(slopes[worst]))
        idle = not len(y) or end - t < max(1e-13 * t, 1e-100)
        tolerances = self.workload.options.rtol, self.state.atol
        solver, careful = None, False
        while t < end:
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
            t = self._run.t = reached
            y = solver.y.copy() if solver else y
            self._x[self._slots] = y
            yield
        return end

    def _gives_up(self, t: float, reached: float) -> bool:
        """Count a step. Fail if time stands still, or if the end is out of reach at this pace."""
        state = self.state
        state.crawl = crawl = state.crawl + 1 if reached - t < 1e-11 * self._t_end else 0
        state.steps = steps = state.steps + 1
        if crawl > _STALLED_STEPS:
            self._fail(SOLVER_FAILED, t, -1, 0.0)
        elif steps % _PACE_STEPS == 0:
            self._judge_pace(t)
        return self._run.status != RUNNING

    def _judge_pace(self, t: float) -> None:
        """It is hopeless if a rate or a trigger switches at every step."""
        state = self.state
        pace, restarts, left = (t - state.paced_from) / _PACE_STEPS, state.restarts, self._t_end - t
        state.paced_from = t
        state.restarts = 0
        if left > _HOPELESS_AT_THRESHOLD * pace:
            tolerance = state.atol + self.workload.options.rtol * np.abs(self._x)
            channel = switching_channel(self.workload.program, self._x, tolerance)
            if channel is not None:
                self._fail(SOLVER_FAILED, t, channel, 0.0)
            elif left > _HOPELESS * pace and restarts > _PACE_STEPS / 10:
                self._fail(SOLVER_FAILED, t, -1, 0.0)

    def _first_change(self, t: float, reached: float, y: Vector, path: Path) -> float:
        """Hand the step to the native search, as the quartic that `curves.locate` evaluates."""
        if not self._dynamics.rules.steady or reached <= t:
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
