"""The rate equations, on scipy's stiff solvers, with the same events as a stochastic run."""

import ctypes
import math
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ..analysis.process.layout import TIME
from ..kernels.core.program import Program
from ..kernels.core.structs import BAD_FLOW, FAILED, RUNNING, SOLVER_FAILED, Run
from .block import Block
from .methods import Method
from .thresholds import switching_channel
from .workspace import Workspace, native_function

_DENSE_UP_TO = 600  # variables; beyond that the Jacobian is sparse
_STALLED_STEPS = 50_000
_PACE_STEPS = 5000  # the solver's pace is judged over this many
_HOPELESS_AT_THRESHOLD, _HOPELESS = 3e6, 1e9  # steps to go, at that pace
_NODES = np.array([0.15, 0.5, 0.85, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES, 4, increasing=True))
_REAL, _POINTER = ctypes.c_double, ctypes.c_void_p
ONE_SOLVER = threading.RLock()  # older versions of scipy's LSODA keep global state


class Integrator(Workspace):
    def __init__(self, program: Program, method: Method) -> None:
        super().__init__(program, method, 1, None)
        self._options = dict(method.options)
        self._run, self._x, self._slots = self.runs[0], self.states[0], program.flow_slots
        self._curves = self.memory.zeros(5 * len(self._slots)).reshape(-1, 5)
        self.memory.fill(Run, self._run, curves=self._curves)
        self._out = np.zeros(max(len(self._x), len(program.readers)))
        self._slopes_into = self._native("slopes", _POINTER)
        self._out_address = self._out.ctypes.data
        self._last = math.inf  # the latest time at which the current segment's laws hold

    def _native(self, name: str, *argument_types: Any) -> Any:
        function, runs = native_function(self.entries[f"ode_{name}"], *argument_types), self.runs
        return lambda *args: function(runs, *args)

    def bind(self, job: Any, block: Block) -> None:
        super().bind(job, block)
        self._times = np.ctypeslib.as_array((_REAL * job.time_count).from_address(job.times))
        self._work = self._all_runs()

    def step(self) -> bool:
        deadline = time.perf_counter() + 0.02
        with np.errstate(all="ignore"):
            return any(time.perf_counter() > deadline for _ in self._work)

    def _all_runs(self) -> Iterator[None]:
        for row in np.flatnonzero(self.block.finished == 0):
            self._native("start", ctypes.c_int64)(self.block.first + int(row))
            yield from self._one_run()
            if self._run.status >= FAILED:
                return
            self._native("finish")()
            yield

    def _one_run(self) -> Iterator[None]:
        run, t, t_end = self._run, 0.0, float(self._times[-1])
        sizes = np.abs(self._x[self._slots])
        smallest = sizes[sizes > 0].min(initial=self.program.process.layout.system_size)
        self._atol = self._options["atol"] or 1e-3 * self._options["rtol"] * max(smallest, 1e-100)
        self._crawl, self._steps, self._paced_from, self._restarts = 0, 0, 0.0, 0
        while run.status == RUNNING:
            run.t = self._x[TIME] = t
            due = self._native("events")()
            if run.status != RUNNING:
                return
            self._sample_before(math.nextafter(t, math.inf), None)
            if t >= t_end:
                return
            t = yield from self._segment(
                t, self._native("smooth", _REAL, _REAL)(t, min(due, t_end))
            )

    def _sample_before(self, limit: float, path: Any) -> None:
        run = self._run
        while run.sample < len(self._times) and self._times[run.sample] < limit:
            self._x[TIME] = self._times[run.sample]
            if path is not None:
                self._x[self._slots] = path(self._x[TIME])
            self._native("sample")()

    def _slopes(self, t: float, y: Any) -> Any:
        self._x[TIME], self._x[self._slots] = min(t, self._last), y
        self._slopes_into(self._out_address)
        return self._out[self._slots]

    def _jacobian(self, t: float, y: Any) -> Any:
        import scipy.sparse

        program, channels = self.program, self.program.process.channels
        self._x[TIME], self._x[self._slots] = min(t, self._last), y
        self._native("derivatives", _POINTER, _REAL)(self._out_address, self._atol)
        shape = len(self._x), len(program.process)
        entries = np.nan_to_num(self._out[: len(program.readers)], posinf=0, neginf=0)
        by_flux = scipy.sparse.csr_array((entries, program.readers, program.reader_start), shape)
        changes = scipy.sparse.csr_array(
            (channels.change_by, channels.change_slot, channels.change_start), shape[::-1]
        )
        matrix = (by_flux[self._slots] @ changes)[:, self._slots].T
        return matrix.toarray() if len(y) <= _DENSE_UP_TO else matrix

    def _solver(self, t: float, y: Any, end: float, careful: bool) -> Any:
        from scipy.integrate import BDF, LSODA

        from .sparse_solver import SparseBDF

        options = {"rtol": self._options["rtol"], "atol": self._atol}
        if self.program.process.timed:  # a smooth pulse must not fall between two steps
            options["max_step"] = float(self._times[-1]) / 500
        if len(y) > 20:
            options["jac"] = self._jacobian
        kind = SparseBDF if len(y) > _DENSE_UP_TO else BDF if careful else LSODA
        return kind(self._slopes, t, y, end, **options)

    def _segment(self, t: float, end: float) -> Generator[None, None, float]:
        """Integrate towards `end`, and return the time reached: earlier if a trigger changes."""
        self._last, self._restarts = math.nextafter(end, 0), self._restarts + 1
        y, solver, careful = self._x[self._slots], None, False
        slopes = self._slopes(t, y)
        if not np.isfinite(slopes).all():
            worst = int(np.argmin(np.isfinite(slopes)))
            return self._fail(BAD_FLOW, t, int(self._slots[worst]), float(slopes[worst]))
        idle = not len(y) or end - t < max(1e-13 * t, 1e-100)
        while t < end:
            reached, path = end, lambda _, y=y: y
            if not idle:
                solver = solver or self._solver(t, y, end, careful)
                if not _stepped(solver):
                    if careful:
                        return self._fail(SOLVER_FAILED, t, -1, 0.0)
                    solver, careful = None, True  # LSODA gives up on some problems that BDF solves
                    continue
                reached, path = solver.t, solver.dense_output()
            self._crawl = self._crawl + 1 if reached - t < 1e-11 * self._times[-1] else 0
            if self._crawl > _STALLED_STEPS:
                return self._fail(SOLVER_FAILED, t, -1, 0.0)
            self._steps += 1
            if self._steps % _PACE_STEPS == 0 and self._gives_up(t):
                return t
            cut = self._first_change(t, reached, y, path)
            self._sample_before(cut, path)
            if cut < reached:
                self._native("follow_curves", _REAL)(cut)
                return cut
            t, y = reached, (solver.y.copy() if solver else y)
            self._run.t, self._x[self._slots] = t, y
            yield
        return end

    def _gives_up(self, t: float) -> bool:
        """Fail if a rate or a trigger switches at every step, and the end is out of reach."""
        pace, restarts = (t - self._paced_from) / _PACE_STEPS, self._restarts
        self._paced_from, self._restarts, left = t, 0, float(self._times[-1]) - t
        if left > _HOPELESS_AT_THRESHOLD * pace:
            tolerance = self._atol + self._options["rtol"] * np.abs(self._x)
            if (channel := switching_channel(self.program, self._x, tolerance)) is not None:
                self._fail(SOLVER_FAILED, t, channel, 0.0)
            elif left > _HOPELESS * pace and restarts > _PACE_STEPS / 10:
                self._fail(SOLVER_FAILED, t, -1, 0.0)
        return bool(self._run.status != RUNNING)

    def _first_change(self, t: float, reached: float, y: Any, path: Any) -> float:
        """Hand the step to the native search, as the quartic that `curves.locate` evaluates."""
        if "steady" not in self.program.functions or reached <= t:
            return reached
        span = reached - t
        rises = np.array([(path(t + node * span) - y) / (node * span) for node in _NODES])
        self._curves[:, 0], self._curves[:, 1:] = y, np.nan_to_num(_FIT @ rises).T
        self._run.curve_start, self._run.curve_span = t, span
        return float(self._native("steady", _REAL, _REAL)(t, reached))

    def _fail(self, status: int, t: float, culprit: int, evidence: float) -> float:
        run = self._run
        run.status, run.t, run.culprit, run.evidence = status, t, culprit, evidence
        return t


def _stepped(solver: Any) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a failure is reported below, in our own words
        try:
            solver.step()
        except (ValueError, RuntimeError, np.linalg.LinAlgError):  # a NaN or singular Jacobian
            return False
    return bool(solver.status != "failed" and np.isfinite(solver.y).all())
