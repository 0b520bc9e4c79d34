"""The memory in which one thread runs a method."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..analysis.process.process import UNFINISHED, Flag
from ..native import loader
from ..native.pointers import Floats, Function, Ints
from ..native.snapshots import Snapshot, restore, snapshot
from ..native.structs import References, Struct, null
from .core.codes import FAILED, RUNNING
from .core.job import Job
from .core.method import Choice, Workload
from .core.plain_run import plain_run
from .core.program import Program
from .core.run import Batch, FiringLog, Run
from .dynamics import leftovers, stiff, windows
from .dynamics import state as dynamics_state
from .dynamics.room import make_room

_ATTENDED = Flag.WATCHED | Flag.STEERS | Flag.NEGATIVE | UNFINISHED
_LOG_CELLS = 2**18


class BatchState(NamedTuple):
    """All that decides how a batch goes on."""

    runs: list[Snapshot]
    method: Snapshot


class Workspace:
    """`members` runs and the method's state, which are used again for one job after another.

    Args:
        log_columns: If every firing is to be logged, with how many recorded columns.
    """

    def __init__(
        self, program: Program, choice: Choice, members: int, log_columns: int | None
    ) -> None:
        self.program = program
        self.notes = Ints.zeros(len(program.process))
        self._choice = choice
        self._log_columns = log_columns
        method, process = choice.method, program.process
        self._has_windows = process.is_dynamic and process.regime.has_firings
        of_windows = [windows.KERNEL] if self._has_windows else []
        of_windows += [stiff.KERNEL] if process.flows else []
        self._has_delays = process.has_delays
        of_windows += [leftovers.KERNEL] if self._has_delays else []
        loader.load(
            *{method.kernel, choice.sampler.kernel}, *choice.sampler.driver.needs, *of_windows
        )
        self.runs = [self._new_run(members) for _ in range(members)]
        workload = Workload(program, choice.options, self.runs, choice.base)
        batch = Batch(runs=References(Run, self.runs), size=members, advance=Function())
        self._state: Struct = method.allocate(workload)
        if type(self._state) is not method.kernel.state:
            raise TypeError(f"The kernel of {method.name!r} is not for a {type(self._state)}.")
        self._driver = method.driver(method.kernel, workload, batch, self._state)

    def _new_run(self, members: int) -> Run:
        program, process = self.program, self.program.process
        run = plain_run(program, self.notes)
        if process.is_dynamic:
            solves = stiff.KERNEL.named("follow_stiffly") if process.flows else Function()
            run.dynamics, run.curves = dynamics_state.allocate(program, solves)
        if self._has_windows:
            run.attend_dynamics = windows.KERNEL.named("attend_dynamics")
        if self._has_delays:
            run.leave_behind = leftovers.KERNEL.named("leave_behind")
        run.attend_to = _ATTENDED
        if self._log_columns is not None:
            run.attend_to, run.log = Flag.ANY, _new_log(members, self._log_columns)
        period = max(32, min(4096, 2**22 // (len(process) + 1)))
        run.check_period = period * self._choice.sampler.check_spacing
        return run

    def bind(self, job: Job) -> None:
        self.notes.array[:] = 0
        for run in self.runs:
            run.job = job
        self._make_room(self.runs)
        self._driver.begin()

    @property
    def driven(self) -> tuple[Batch, Struct]:
        """What the method's kernel takes, for a driver other than its own."""
        return self._driver.batch, self._state

    def release(self) -> None:
        """Let go of the job, and so of its output."""
        nothing = null(Job)
        for run in self.runs:
            run.job = nothing

    @property
    def batches(self) -> list[list[Run]]:
        size = self._choice.batch
        return [self.runs[first : first + size] for first in range(0, len(self.runs), size)]

    def pause(self) -> list[list[Run]]:
        """The batches that are under way, made ready for `snapshot`. None once a run has failed."""
        if not self.failed():
            self._driver.pause()
        if self.failed():
            return []
        return [batch for batch in self.batches if any(run.status == RUNNING for run in batch)]

    def snapshot(self, batch: list[Run]) -> BatchState:
        return BatchState([snapshot(run) for run in batch], snapshot(self._state))

    def restore(self, states: list[BatchState]) -> None:
        """While no run is under way. It has room for one state in each of its `batches`."""
        for batch, state in zip(self.batches[: len(states)], states, strict=True):
            restore(self._state, state.method)
            for run, saved in zip(batch, state.runs, strict=True):
                restore(run, saved)
        self._make_room(self.runs)
        self._driver.begin()

    def step(self) -> bool:
        """Work for a moment. False once there is nothing left to claim, or a run has failed."""
        self._driver.provide()
        more = self._driver.step()
        self._make_room(run for run in self.runs if run.is_cramped)
        return more

    def _make_room(self, runs: Iterable[Run]) -> None:
        for run in runs if self._has_delays else ():
            make_room(run)

    def load_everything(self) -> None:
        """So that no step has to wait for the compiler."""
        self._driver.provide(everything=True)

    def logged(self) -> Iterator[NDArray[np.float64]]:
        """Empty each run's log. Its rows stay valid until the next step."""
        for log in (run.log for run in self.runs):
            if log.size:
                rows = log.rows.array[: log.size]
                yield _by_execution(rows, log.executed.array) if log.executed_size else rows
            log.size = log.executed_size = log.executed_logged = 0

    def running(self) -> list[Run]:
        return [run for run in self.runs if run.status == RUNNING]

    def failed(self) -> list[Run]:
        return [run for run in self.runs if run.status >= FAILED]


def _new_log(members: int, columns: int) -> FiringLog:
    width = 3 + columns
    capacity = max(_LOG_CELLS // members // width, 16)
    return FiringLog(
        rows=Floats(np.empty((capacity, width))),
        capacity=capacity,
        executed=Ints(np.empty(capacity + limits.EVENT_CASCADE + 1, np.int32)),
    )


def _by_execution(rows: NDArray[np.float64], executed: NDArray[np.int32]) -> NDArray[np.float64]:
    """Give each execution of an event its own row, in which the channel is -2 - the event."""
    rows = np.repeat(rows, np.maximum(-1 - rows[:, 2].astype(int), 1), axis=0)
    marked = rows[:, 2] < -1
    rows[marked, 2] = -2 - executed[: marked.sum()]
    return rows
