"""Calling a native driver in slices of time, which gives progress and Ctrl-C their turn."""

import time

from . import driver
from .codes import PAUSED
from .method import Driver, O, S

SLICE = 0.02  # seconds; it has no effect on any run
_LEAST_WORK, _FIRST_WORK, _MOST_WORK = 1, 1024, 2**17  # in trials


class NativeDriver(Driver[O, S]):
    """For a method whose kernel has `drive(batch, state)`, with the meaning of `driver.drive`."""

    def begin(self) -> None:
        self._work = _FIRST_WORK

    def drive(self) -> float:
        return self.kernel.named("drive")(self.batch, self.state)

    def step(self) -> bool:
        self.batch.work_left = self._work
        began = time.perf_counter()
        outcome = self.drive()
        growth = min(SLICE / (time.perf_counter() - began + 1e-9), 4)
        self._work = max(min(int(self._work * growth), _MOST_WORK), _LEAST_WORK)
        return outcome == PAUSED


class TrialDriver(NativeDriver[O, S]):
    """For a method whose kernel has `advance(batch, state)`.

    That honours each `Run.request`, and then makes trials until a run needs attention.
    """

    needs = (driver.KERNEL,)

    def begin(self) -> None:
        super().begin()
        if not self.batch.advance:
            self.batch.advance = self.kernel.named("advance")
            for run in self.batch.runs:
                run.reach = driver.KERNEL.compiled(driver.reach)

    def drive(self) -> float:
        return driver.KERNEL.named("drive")(self.batch, self.state)
