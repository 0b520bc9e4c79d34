"""Calling a native driver in slices of time, which gives progress and Ctrl-C their turn."""

import time
from typing import ClassVar

from ...native.loader import Kernel
from ...native.pointers import Function
from ...native.structs import Struct
from . import driver
from .codes import PAUSED
from .method import Driver, O, S

SLICE = 0.02  # seconds; it has no effect on any run
_LEAST_WORK, _FIRST_WORK, _MOST_WORK = 1, 1024, 2**17  # in trials


class NativeDriver(Driver[O, S]):
    """For a method whose kernel has `drive(batch, state)`, with the meaning of `driver.drive`."""

    def begin(self) -> None:
        self._work = _FIRST_WORK

    def driving(self) -> Function[...]:
        return self.kernel.named("drive")

    def pausing(self) -> Function[...]:
        """Null, unless the kernel has a `pause(batch, state)`."""
        return self.kernel.named("pause") if "pause" in self.kernel.entries else Function()

    def pause(self) -> None:
        if pausing := self.pausing():
            pausing(self.batch, self.state)

    def step(self) -> bool:
        self.batch.work_left = self._work
        began = time.perf_counter()
        outcome = self.driving()(self.batch, self.state)
        growth = min(SLICE / (time.perf_counter() - began + 1e-9), 4)
        self._work = max(min(int(self._work * growth), _MOST_WORK), _LEAST_WORK)
        return outcome == PAUSED


class TrialDriver(NativeDriver[O, S]):
    """For a method whose kernel has `advance(batch, state)`.

    That honours each `Run.request`, and then makes trials until a run needs attention.
    """

    needs: ClassVar[tuple[Kernel[Struct], ...]] = (driver.KERNEL,)

    def begin(self) -> None:
        super().begin()
        if not self.batch.advance:
            self.batch.advance = self.kernel.named("advance")
            for run in self.batch.runs:
                run.reach = driver.KERNEL.compiled(driver.reach)

    def driving(self) -> Function[...]:
        return driver.KERNEL.named("drive")
