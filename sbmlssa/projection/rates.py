"""Propensities at many states, from the code that the simulators use."""

import numpy as np

from ..analysis.process.layout import TIME
from ..kernels.core.plain_run import plain_run
from ..kernels.projection import states as native
from ..kernels.projection.projection import KERNEL
from ..native.pointers import Floats, Ints
from .arrays import Array, Places
from .frame import Frame


class Rates:
    """Each method gives (state, channel), with NaN wherever a run would fail.

    `notes` has what a run would note of the states that were asked about in earnest.
    """

    def __init__(self, frame: Frame) -> None:
        self.notes = np.zeros(len(frame.process), np.int32)
        self._run = plain_run(frame.program, Ints(self.notes))
        self._all = _selection(frame, frame.channels)
        self._smooth = _selection(frame, frame.channels[frame.smooth])

    def all(self, states: Array, x: Array) -> Array:
        return self._evaluated(self._all, states, x)

    def smooth(self, states: Array, x: Array) -> Array:
        return self._evaluated(self._smooth, states, x)

    def probed(self, states: Array, x: Array) -> Array:
        """`all`, at states that may be out of reach."""
        notes = self.notes.copy()
        rates = self.all(states, x)
        self.notes[:] = notes
        return rates

    def _evaluated(self, selection: native.Selection, states: Array, x: Array) -> Array:
        self._run.x.array[:] = x
        self._run.t = x[TIME]
        rates, at = np.empty((len(states), selection.channel_count)), np.ascontiguousarray(states)
        KERNEL.compiled(native.rates_at)(self._run, selection, Floats(at), len(at), Floats(rates))
        return rates


def _selection(frame: Frame, channels: Places) -> native.Selection:
    return native.Selection(
        slots=Ints(frame.slots),
        width=len(frame.slots),
        channels=Ints.of(channels),
        channel_count=len(channels),
    )
