"""The threads that fill one block."""

import collections
import contextlib
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from ..caching import remembered
from ..errors import FileError
from ..kernels.core.method import Choice
from ..kernels.core.program import Program
from ..kernels.workspace import Workspace
from .block import Block
from .ensemble import Ensemble
from .failures import describe_failure
from .outlook import Standing
from .under_way import UnderWay, copy_under_way, put_output

_ALONE = 0.0005  # seconds; a job that ends sooner is not worth a second thread
_PATIENCE = 0.05  # seconds between ticks, while the calling thread only waits


@remembered
def _idle(program: Program, choice: Choice, members: int, logged: int | None) -> list[Workspace]:
    """The workspaces that earlier jobs have left."""
    return []


class _Hand:
    """One thread's workspace, and the runs that it has logged and that have not settled."""

    def __init__(self, space: Workspace, block: Block) -> None:
        self.space = space
        self._block = block
        self._logging: set[int] = set()
        self.lock = threading.Lock()  # held while the workspace changes

    def take_up(self, waiting: collections.deque[UnderWay]) -> bool:
        """As many of these as there is room for. False if there are none."""
        taken = []
        with contextlib.suppress(IndexError):
            for _ in self.space.batches if waiting else ():
                taken.append(waiting.popleft())
        if not taken:
            return False
        try:
            self.space.restore([each.state for each in taken])
        except (ValueError, TypeError, OverflowError) as error:
            raise FileError(
                f"The checkpoint's state of run {taken[0].first} is damaged: {error}. load_result "
                "opens its finished runs; to start afresh, delete it."
            ) from error
        self._logging.update(number for each in taken for number, *_ in each.outputs)
        return True

    def step(self) -> bool:
        more, block = self.space.step(), self._block
        if block.log:
            for rows in self.space.logged():
                block.log.add(rows[:, : 3 + block.data.names])
                self._logging.update(np.unique(rows[:, 0]).astype(int).tolist())
            ended = [run for run in self._logging if block.finished[run - block.runs.start]]
            block.settled[np.array(ended, int) - block.runs.start] = 1
            self._logging.difference_update(ended)
        return more


class Crew:
    """The calling thread works too, and sees Ctrl-C between its steps.

    Args:
        resumed: The batches of this block that were under way, to be taken up before any other.
    """

    def __init__(
        self, ensemble: Ensemble, block: Block, workers: int, resumed: Sequence[UnderWay] = ()
    ) -> None:
        self._ensemble = ensemble
        self._block = block
        self._job = ensemble.job(block)
        choice = ensemble.plan.choice
        for each in resumed:
            put_output(each, block)
            self._job.skipped[each.first - block.runs.start] = 1
        self._waiting = collections.deque(resumed)
        self._may_step = threading.Event()
        self._may_step.set()
        members, self._threads = choice.staffing(len(block.runs), workers)
        logged = len(ensemble.recording.columns) if block.log else None
        self._kind = ensemble.program, choice, members, logged
        self._hands: list[_Hand] = []
        self._halt = False
        self._faults: list[BaseException] = []

    def standing(self) -> Standing:
        running = [run for hand in self._hands for run in hand.space.running()]
        counters = [run.counters for run in running]
        return Standing(
            finished=int(np.count_nonzero(self._block.finished)),
            running=len(running),
            covered=sum(run.t for run in running) / (self._job.t_end or 1.0),
            firings=sum(each.firings + each.leapt + each.averaged for each in counters),
        )

    def gather_notes(self) -> None:
        """Into the block, so that it has those of every run that has finished."""
        for hand in self._hands:
            self._block.data.notes[:] |= hand.space.notes.array

    def under_way(self) -> list[UnderWay]:
        """A copy of each batch that a thread is working on. Call it from `tick`."""
        found = []
        self._may_step.clear()  # or a busy thread would always win its lock again
        try:
            for hand in list(self._hands):
                with hand.lock:
                    found += copy_under_way(hand.space, self._block)
        finally:
            self._may_step.set()
        return found

    def prepare(self) -> None:
        """Compile and allocate now, so that `work` can be timed."""
        idle = _idle(*self._kind)
        idle += [] if idle else [Workspace(*self._kind)]
        idle[-1].load_everything()

    def work(self, tick: Callable[[], None]) -> None:
        """Until the block is full. `tick` is called often. Whatever happens, finished runs stay."""
        self._work(self._hire(), tick)
        if self._faults:
            raise self._faults[0]
        if failed := [run for hand in self._hands for run in hand.space.failed()]:
            first = min(failed, key=lambda run: run.number)
            raise describe_failure(self._ensemble.plan, self._ensemble.program, first)
        for hand in self._hands:
            hand.space.release()
            _idle(*self._kind).append(hand.space)

    def _hire(self) -> _Hand:
        try:
            space = _idle(*self._kind).pop()
        except IndexError:
            space = Workspace(*self._kind)
        space.bind(self._job)
        hand = _Hand(space, self._block)
        hand.take_up(self._waiting)
        self._hands.append(hand)
        return hand

    def _step(self, hand: _Hand) -> bool:
        """False once this hand is to stop."""
        if self._halt:
            return False
        self._may_step.wait()
        with hand.lock:
            if hand.step():
                return True
            if hand.space.failed():
                self._halt = True
                return False
            return hand.take_up(self._waiting)

    def _help(self) -> None:
        try:
            hand = self._hire()
            while self._step(hand):
                pass
        except BaseException as fault:  # noqa: BLE001  (the calling thread raises it)
            self._faults.append(fault)
            self._halt = True

    def _work(self, own: _Hand, tick: Callable[[], None]) -> None:
        helpers: list[threading.Thread] = []
        began = time.perf_counter()
        try:
            while self._step(own):
                while len(helpers) < self._threads - 1 and time.perf_counter() - began > _ALONE:
                    helpers.append(threading.Thread(target=self._help, daemon=True))
                    helpers[-1].start()
                tick()
            for helper in helpers:
                while helper.is_alive():
                    helper.join(_PATIENCE)
                    tick()
        finally:
            self._halt = True
            self._may_step.set()
            for helper in helpers:
                if helper.is_alive():
                    helper.join()
            self.gather_notes()
