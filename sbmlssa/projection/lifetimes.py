"""Molecules that go after a delay, as far as their mean drift is concerned."""

import numpy as np

from .arrays import Array, Mask
from .kinetics import Kinetics, mean_at


class WithLifetimes(Kinetics):
    """A completion that takes what its own firing made is a channel too, after the others.

    Counted with its firing, it would cancel that. At rest, it acts as a first-order loss does.
    """

    def __init__(self, kinetics: Kinetics, x: Array) -> None:
        super().__init__(kinetics.process, kinetics.wanted)
        self._jumps, endings, rates = kinetics.jumps(x), [], []
        for k in np.flatnonzero(np.isin(self.channels, self.process.delayed)).tolist():
            sequel = self.process.sequels[int(self.channels[k])]
            assert sequel.wait
            ending, wait = self.jump(sequel.completion, x)[self.slots], mean_at(sequel.wait, x)
            at_once = self._jumps[k] - mean_at(sequel.times, x) * ending
            if wait > 0 and len(own := np.flatnonzero((at_once > 0) & (ending < 0))):
                self._jumps[k] = at_once
                endings.append(ending)
                rates.append(np.eye(len(ending))[own[0]] / (-ending[own[0]] * wait))
        self._jumps = np.vstack([self._jumps, *endings])
        self._losses = np.reshape(rates, (len(rates), len(self.slots)))  # for each molecule

    def jumps(self, x: Array, which: Mask | slice = slice(None)) -> Array:
        return self._jumps[which]

    def rates(self, x: Array) -> Array:
        return np.concatenate([super().rates(x), x[..., self.slots] @ self._losses.T], axis=-1)

    def reads(self) -> Mask:
        return np.vstack([super().reads(), self._losses > 0])
