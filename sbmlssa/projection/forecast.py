"""A forecast of the work that a course still has before it."""

import collections
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .chain import Chain

_NOISE = 1e-8  # in a drift, from the mass that a step loses


class _Step(NamedTuple):
    span: float
    cost: float  # of a unit of time
    drift: Array  # of the mean, by coordinate


class Forecast:
    """While a distribution travels, its steps get no longer, so they cost what they do now."""

    def __init__(self) -> None:
        self._steps = collections.deque[_Step](maxlen=3)

    def to_come(self, chain: Chain, p: Array, span: float, spent: float, left: float) -> float:
        """After a step over `span`, with the time `left`. It is 0 unless there is cause to tell."""
        drift = p[chain.opened] @ chain.rates @ chain.frame.jumps
        self._steps.append(_Step(span, spent / span, drift))
        if len(self._steps) < 3 or span > self._steps[0].span or np.abs(drift).max() * span < 1:
            return 0.0
        change = float(np.abs(drift - self._steps[1].drift).max() / np.abs(drift).max())
        lasting = span / change if change > _NOISE else np.inf
        return min(each.cost for each in self._steps) * min(left, lasting)
