"""The memory in which one thread runs a method."""

import ctypes
import functools
import importlib
import time
from typing import Any

import numpy as np

from .. import limits
from ..analysis.process.process import Flag
from ..kernels.core.program import Program
from ..kernels.core.structs import FAILED, PAUSED, RUNNING, Run, Stream, Tuner
from ..native import loader
from ..native.language import Memory
from .block import Block, Log
from .methods import Method

_ATTENDED = Flag.WATCHED | Flag.STEERS | Flag.NEGATIVE | Flag.SCRIPTED
_SLICE = 0.02  # seconds between looks at Ctrl-C and progress; it has no effect on any run
_LOG_CELLS = 2**18


@functools.cache
def native_function(address: int, *argument_types: Any) -> Any:
    """Calling it releases the GIL."""
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, *argument_types)(address)


def _by_execution(rows: Any, executed: Any) -> Any:
    """Give each execution of an event its own row, in which the channel is -2 - the event."""
    rows = np.repeat(rows, np.maximum(-1 - rows[:, 2].astype(int), 1), axis=0)
    marked = rows[:, 2] < -1
    rows[marked, 2] = -2 - executed[: marked.sum()]
    return rows


class Workspace:
    """`members` Runs, which are used again for one job after another."""

    def __init__(
        self, program: Program, method: Method, members: int, log_columns: int | None
    ) -> None:
        self.program, self.memory = program, Memory()
        memory, slots, channels = self.memory, len(program.roles), len(program.process)
        self.entries = self._load(method)
        own = self._allocate(method, members)
        patience = 0.3 + 0.3 * np.diff(program.reader_start)  # an update's cost, in trials
        size = own.setdefault("size", channels)
        self.noted = memory.zeros(channels, np.int32)
        shared = {
            "tables": program.tables,
            "weights": memory.zeros(size),
            "floors": memory.zeros(channels),
            "tuners": memory.records(Tuner, slots, patience=patience),
            "noted": self.noted,
            "attend_to": _ATTENDED if log_columns is None else Flag.ANY,
            "members": members,
            "quantum": max(32, min(4096, 2**22 // (channels + 1)))
            * (16 if method.module == "vector" else 1),
            **{name: self.entries.get(name, 0) for name in ("advance", "reach")},
            "attend_dynamics": self.entries.get("attend", 0),
            **own,
        }
        self.runs = (Run.c_type * members).from_buffer(memory.records(Run, members))
        self.states, self.details = [], []
        self._logs: list[tuple[Any, Any]] = []  # by member: its rows, and the events they mark
        for run in self.runs:
            x, low, high = memory.zeros(3 * slots).reshape(3, slots)
            details = memory.zeros(3)
            memory.fill(
                Run,
                run,
                x=x,
                low=low,
                high=high,
                details=details,
                scratch=details[2:],
                stream=memory.new(Stream),
                **shared,
            )
            if program.process.is_dynamic or not program.process.regime.has_firings:
                memory.fill(Run, run, **program.dynamic_fields(memory))
            if log_columns is not None:
                rows = max(_LOG_CELLS // members // (3 + log_columns), 16)
                log = np.empty((rows, 3 + log_columns))
                executed = np.empty(rows + limits.EVENT_CASCADE + 1, np.int32)
                self._logs.append((log, executed))
                memory.fill(Run, run, log=log, log_capacity=rows, executed=executed)
            self.states.append(x)
            self.details.append(details)
        self._fuel = 1024

    def _load(self, method: Method) -> dict[str, int]:
        process = self.program.process
        names = [f"methods.{method.module}"]
        names += ["core.driver"] * (method.module not in ("vector", "ode"))
        names += ["dynamics.windows"] * (process.is_dynamic and process.regime.has_firings)
        return {name: address for each in loader.load(*names) for name, address in each.items()}

    def _allocate(self, method: Method, members: int) -> dict[str, Any]:
        module = importlib.import_module(f"..kernels.methods.{method.module}", __package__)
        options = dict(method.options)
        if selector := getattr(module, "SELECTOR", None):
            return {"own": selector.allocate(self.memory, len(self.program.process), **options)}
        if method.module == "vector":
            return module.allocate(self.memory, self.program, members, **options)
        return module.allocate(self.memory, self.program) if hasattr(module, "allocate") else {}

    def bind(self, job: Any, block: Block) -> None:
        self.job, self.block = job, block
        self.noted[:] = 0
        self._logging: set[int] = set()  # the runs that have begun to log, and not settled
        for run in self.runs:
            run.job = ctypes.addressof(job)
        self._fuel = 1024

    def release(self) -> None:
        del self.job, self.block

    def step(self) -> bool:
        """Work for a moment. False once there is nothing left to claim, or a run has failed."""
        self.runs[0].fuel, began = self._fuel, time.perf_counter()
        outcome = native_function(self.entries["drive"])(self.runs)
        took = time.perf_counter() - began
        self._fuel = max(min(int(self._fuel * min(_SLICE / (took + 1e-9), 4)), 2**17), 1)
        if self.block.log:
            self._hand_over(self.block.log)
        return bool(outcome == PAUSED)

    def _hand_over(self, log: Log) -> None:
        for run, (rows, executed) in zip(self.runs, self._logs, strict=True):
            if run.log_size:
                new = rows[: run.log_size]
                log.add(_by_execution(new, executed) if run.executed_size else new)
                self._logging.update(np.unique(new[:, 0]).astype(int).tolist())
            run.log_size = run.executed_size = run.executed_logged = 0
        ended = [run for run in self._logging if self.block.finished[run - self.block.first]]
        self.block.settled[np.array(ended, int) - self.block.first] = 1
        self._logging.difference_update(ended)

    def under_way(self) -> float:
        """The unfinished runs, each counted by the share of its time that has passed."""
        return sum(run.t for run in self.runs if run.status == RUNNING) / (self.job.t_end or 1.0)

    def failed(self) -> list[int]:
        return [i for i, run in enumerate(self.runs) if run.status >= FAILED]
