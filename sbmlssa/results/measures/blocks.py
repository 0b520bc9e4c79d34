"""Standard errors, by leaving out one block of the samples at a time."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...arithmetic import ceil_div
from ..accumulators import Array

Indices = NDArray[np.intp]

MANY = 10  # independent runs, whose scatter alone gives an error
Z = 1.959963984540054  # errors, on each side of a 95% interval
_MOST = 100  # groups of runs


class Estimate(NamedTuple):
    """For a scan, each is an array over its axes."""

    value: float | Array
    sem: float | Array


class Found(NamedTuple):
    """One measure of one name, or of one pair. A statistic that is absent is withheld."""

    curve: Estimate | None
    statistics: dict[str, Estimate]
    withheld: str = ""  # the reason


class Blocks(NamedTuple):
    """Groups of neighbouring runs, each of which is cut into `pieces` stretches of time."""

    edges: Indices  # each group's first row, and then the number of rows
    units: int  # independent runs: an antithetic pair is one
    pieces: int = 1

    @classmethod
    def of(cls, units: NDArray[np.int64], most: int = _MOST) -> Self:
        """`units` is sorted. Rows with the same unit stay together."""
        firsts = np.flatnonzero(np.diff(units, prepend=-1))
        count = min(len(firsts), most)
        edges = np.append(firsts[np.arange(count) * len(firsts) // count], len(units))
        return cls(edges, len(firsts))

    @property
    def sizes(self) -> Indices:
        return self.edges[1:] - self.edges[:-1]

    @property
    def rows(self) -> list[slice]:
        return list(map(slice, self.edges[:-1], self.edges[1:]))

    def cut(self, length: int, wanted: int = MANY) -> Self:
        """With enough stretches to make up for too few runs."""
        return self._replace(pieces=max(min(ceil_div(wanted, self.units), length // 4), 1))

    def starts(self, length: int) -> Indices:
        return np.arange(self.pieces) * length // self.pieces

    def by_group(self, values: Array) -> Array:
        """Sums over the first axis."""
        if len(values) == len(self.edges) - 1:
            return values
        return np.array([values[each].sum(axis=0) for each in self.rows])

    def by_block(self, sums: Array) -> Array:
        """From sums by (group, time)."""
        return np.add.reduceat(sums, self.starts(sums.shape[1]), axis=1).ravel()


def student_factor(blocks: int) -> float:
    """What widens an error that comes from so few blocks, so that ±1.96 of it holds 95%."""
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, 0.975)) / Z


def replicates(statistic: Callable[..., Array], *sums: Array) -> tuple[Array, Array]:
    """(the statistic of all blocks, and of all but each one).

    Each of the `sums` has a row for each block. `statistic` works on their totals, by row.
    """
    totals = [each.sum(axis=0, keepdims=True) for each in sums]
    others = (total - each for total, each in zip(totals, sums, strict=True))
    return statistic(*totals)[0], statistic(*others)


def error_of(others: Array) -> Array:
    count = len(others)
    return np.sqrt((count - 1) * others.var(axis=0)) * student_factor(count)


def jackknifed(statistic: Callable[..., Array], *sums: Array) -> Estimate:
    value, others = replicates(statistic, *sums)
    return Estimate(value, error_of(others))


def debiased(value: Array, others: Array) -> Estimate:
    """Without the bias of order 1/n, such as that from subtracting the samples' own mean."""
    bias = (len(others) - 1) * (others.mean(axis=0) - value)
    return Estimate(value - np.where(np.isfinite(bias), bias, 0), error_of(others))


def widened(estimate: Estimate, bias: float | Array) -> Estimate:
    return Estimate(estimate.value, np.hypot(estimate.sem, bias))


def skewed(estimate: Estimate) -> Estimate:
    """For a scale, whose error is too small when it is: the far side of a logarithmic interval."""
    value, sem = estimate
    if not value > 0:
        return estimate
    return Estimate(value, max(sem, value * np.expm1(min(Z * sem / value, 2)) / Z))
