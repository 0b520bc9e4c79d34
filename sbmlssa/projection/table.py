"""Numbers for states, in the order in which they were first met."""

import numpy as np

from ..kernels.projection import states as native
from ..kernels.projection.projection import KERNEL
from ..native.pointers import Floats, Ints
from .arrays import Array, Pile, Places

LOST = 0  # the number of a state that stands for the far tails of draws


class StateTable:
    def __init__(self, width: int) -> None:
        self._pile = Pile(np.empty((0, width)))
        self._buckets = Ints(np.full(1024, -1, np.int32))
        self.add(np.full((1, width), np.inf))

    def __len__(self) -> int:
        return self._pile.count

    @property
    def states(self) -> Array:
        """(state, coordinate)."""
        return self._pile.rows

    def add(self, states: Array) -> Places:
        """Their numbers. One that is new gets the next."""
        self._pile.reserve(len(states))
        if 2 * (needed := len(self) + len(states)) > len(self._buckets.array):
            self._buckets = Ints(np.full(2 << (2 * needed).bit_length(), -1, np.int32))
            known, self._pile.count = self.states, 0
            self._numbers(known, adds=True)
        return self._numbers(states, adds=True)

    def find(self, states: Array) -> Places:
        """Their numbers, and -1 for one that has none."""
        return self._numbers(states, adds=False)

    def _numbers(self, states: Array, adds: bool) -> Places:
        table = native.Table(
            states=Floats(self._pile.room),
            count=len(self),
            width=states.shape[1],
            buckets=self._buckets,
            mask=len(self._buckets.array) - 1,
        )
        numbers, wanted = np.empty(len(states), np.int32), Floats(np.ascontiguousarray(states))
        KERNEL.compiled(native.number_states)(table, wanted, len(states), adds, Ints(numbers))
        self._pile.count = table.count
        return numbers
