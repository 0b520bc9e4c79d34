"""Standard errors, by leaving out one block of the samples at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arithmetic import ceil_div
from ..accumulators import Array

_FEWEST, _MOST = 10, 100  # blocks


class Estimate(NamedTuple):
    """For a scan, each is an array over its axes."""

    value: float | Array
    sem: float | Array


class Block(NamedTuple):
    rows: NDArray[np.intp]
    times: slice


class Found(NamedTuple):
    """One measure of one name, or of one pair."""

    curve: Estimate
    statistics: dict[str, Estimate]


def groups_of(units: NDArray[np.int64]) -> list[NDArray[np.intp]]:
    """Rows with the same unit, such as an antithetic pair, stay together."""
    ranks = np.unique(units, return_inverse=True)[1]
    groups = ranks * min(ranks.max() + 1, _MOST) // (ranks.max() + 1)
    return [np.flatnonzero(groups == each) for each in range(groups.max() + 1)]


def blocks_of(units: NDArray[np.int64], length: int) -> list[Block]:
    """Whole runs, if there are enough. Otherwise equal stretches of them, and then any rest."""
    groups = groups_of(units)
    pieces = max(min(ceil_div(_FEWEST, len(groups)), length // 4), 1)
    size = length // pieces
    starts = [i * size for i in range(pieces)]
    stretches = [slice(*each) for each in zip(starts, [*starts[1:], length], strict=True)]
    return [Block(rows, times) for rows in groups for times in stretches]


def jackknifed(statistic: Callable[..., Array], *sums: Array) -> Estimate:
    """Each of the `sums` has a row for each block. `statistic` works on their totals, by row."""
    count = len(sums[0])
    with np.errstate(all="ignore"):
        totals = [each.sum(axis=0, keepdims=True) for each in sums]
        value = statistic(*totals)[0]
        if count < 3:
            return Estimate(value, value * np.nan)
        others = statistic(*(total - each for total, each in zip(totals, sums, strict=True)))
        return Estimate(value, np.sqrt((count - 1) * others.var(axis=0)))
