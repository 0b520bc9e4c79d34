"""Drawing a model of a family, and judging each figure against its truth."""

import math
import zlib
from typing import NamedTuple

import numpy as np

import sbmlssa

Z = 1.959963984540054  # standard errors, on each side of a 95% interval
WRONG_FROM = 5  # stated errors. A normal estimate is that far off once in 1.7 million.
VAGUE_FROM = 0.25  # of the truth: so large an error counts as withheld


class Figure(NamedTuple):
    """A number as a task gave it. `slack` is the error of the truth, or a solver's tolerance."""

    label: str
    value: float
    sem: float
    truth: float
    slack: float = 0.0

    @classmethod
    def of_interval(cls, label, value, interval, truth):
        """From a 95% interval, by its side that faces the truth."""
        end = interval[1] if truth > value else interval[0]
        return cls(label, value, abs(end - value) / Z, truth)

    def is_within(self, errors):
        gap = 0 if self.value == self.truth else abs(self.value - self.truth)  # both may be inf
        return gap <= errors * self.sem + self.slack

    @property
    def verdict(self):
        if math.isnan(self.value):
            return "withheld"
        if not self.is_within(WRONG_FROM):
            return "wrong"
        return "withheld" if self.sem > VAGUE_FROM * abs(self.truth) > 0 else "right"


def between(rng, low, high):
    """Evenly on a logarithmic scale."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def trial(family, seed, number):
    """The figures of one model. A refusal is one figure that is withheld, with the reason.

    A family takes a Generator that draws its model and a seed for the task, and yields figures.
    """
    rng = np.random.default_rng([seed, zlib.crc32(family.__name__.encode()), number])
    try:
        return list(family(rng, int(rng.integers(2**31))))
    except sbmlssa.Error as error:
        return [Figure(str(error), math.nan, math.nan, math.nan)]
