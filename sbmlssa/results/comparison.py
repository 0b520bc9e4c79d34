"""Whether two ensembles have the same distribution."""

import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from .accumulators import Array
from .base import time_index
from .loading import load_result
from .names import as_names
from .result import Result

_SHUFFLES = 1999


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """The L1 distance between two histograms: 0 if they are equal, and 2 if they do not overlap.

    `self_distance` is its mean between two ensembles of these sizes from one distribution, and
    `self_distance_bound` the papers' bound on that mean. Neither is a pass mark: `p_value` is the
    chance of a distance this large if the two distributions are the same.
    """

    name: str
    time: float
    bins: int
    distance: float
    self_distance: float
    self_distance_bound: float
    p_value: float


def compare(
    first: "Result | str | os.PathLike[str]",
    second: "Result | str | os.PathLike[str]",
    names: list[str] | str | None = None,
    *,
    time: float | None = None,
    bins: int = 20,
) -> dict[str, Comparison]:
    """Compare two results, or saved results, at one time: by default the last that they share."""
    a, b = (each if isinstance(each, Result) else load_result(each) for each in (first, second))
    if type(a) is not Result or type(b) is not Result:
        raise OptionError(
            "compare needs the runs themselves: no summaries, and one point of a scan."
        )
    if not (isinstance(bins, int) and 2 <= bins <= 10_000):
        raise OptionError(f"bins must be a whole number from 2 to 10,000, not {bins!r}.")
    names = as_names(names) or [name for name in a.names if name in b]
    if not names:
        raise OptionError("The two results have no recorded name in common. Record the same ones.")
    time = float(min(a.time[-1], b.time[-1])) if time is None else time
    return {
        name: _compared(name, time, _sample(a, name, time), _sample(b, name, time), bins)
        for name in names
    }


def _sample(result: Result, name: str, time: float) -> Array:
    """One run of each antithetic pair, since the test needs independent ones."""
    values = result[name][:, time_index(result.time, time)]
    if not np.isfinite(values).all():
        raise OptionError(f"{name!r} is not finite at time {time:g}. Compare other names.")
    return values[::2] if result.provenance._paired else values


def _compared(name: str, time: float, a: Array, b: Array, bins: int) -> Comparison:
    """Bin both samples alike, and test their distance by permutation."""
    both = np.concatenate([a, b])
    span = np.ptp(both)
    is_whole = (both == np.floor(both)).all()
    width = math.ceil((span + 1) / bins) if is_whole else (span / bins or 1.0)
    index = np.minimum((both - both.min()) // width, bins - 1).astype(int)
    pooled = np.bincount(index)
    own = np.bincount(index[: len(a)], minlength=len(pooled))

    def distance(counts: NDArray[np.integer]) -> Array:
        return np.abs(counts / len(a) - (pooled - counts) / len(b)).sum(axis=-1)

    # Dealing the pooled runs out again at random gives the distance between equals.
    dealt = distance(
        np.random.default_rng(0).multivariate_hypergeometric(pooled, len(a), _SHUFFLES)
    )
    return Comparison(
        name=name,
        time=time,
        bins=len(pooled),
        distance=float(distance(own)),
        self_distance=float(dealt.mean()),
        self_distance_bound=math.sqrt(2 * len(pooled) / math.pi * (1 / len(a) + 1 / len(b))),
        p_value=float((1 + (dealt >= distance(own) - 1e-12).sum()) / (1 + _SHUFFLES)),
    )
