"""What is kept of some runs' trees."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels.splitting.splitting import Forest
from ...results.accumulators import Array


class Harvest(NamedTuple):
    """A run's estimate is the weight of its twins that have stopped by a time."""

    runs: int
    successes: int  # runs whose last estimate is not 0
    sums: Array  # of the estimates, by time
    squares: Array
    fourth_root: float  # of the sum of the last ones' fourth powers, which may be too small to hold
    firings: int
    trials: int
    longest_leap: int
    notes: NDArray[np.int32]
    looks: Array

    @classmethod
    def of(cls, estimates: Array, forest: Forest, notes: NDArray[np.int32]) -> Self:
        """`estimates` is (run, time)."""
        return cls(
            runs=len(estimates),
            successes=int(np.count_nonzero(estimates[:, -1])),
            sums=estimates.sum(axis=0),
            squares=(estimates**2).sum(axis=0),
            fourth_root=_fourth_root(estimates[:, -1]),
            firings=forest.firings,
            trials=forest.trials,
            longest_leap=forest.longest_leap,
            notes=notes,
            looks=forest.looks.array[: forest.look_count],
        )

    def then(self, other: "Harvest") -> "Harvest":
        return Harvest(
            runs=self.runs + other.runs,
            successes=self.successes + other.successes,
            sums=self.sums + other.sums,
            squares=self.squares + other.squares,
            fourth_root=_fourth_root(np.array([self.fourth_root, other.fourth_root])),
            firings=self.firings + other.firings,
            trials=self.trials + other.trials,
            longest_leap=max(self.longest_leap, other.longest_leap),
            notes=self.notes | other.notes,
            looks=np.concatenate([self.looks, other.looks]),
        )

    @property
    def mean(self) -> Array:
        return self.sums / self.runs

    @property
    def sem(self) -> Array:
        variance = np.maximum(self.squares / self.runs - self.mean**2, 0) / max(self.runs - 1, 1)
        return np.asarray(np.sqrt(variance))

    @property
    def deciding_runs(self) -> float:
        """How many runs the standard error rests on, in effect."""
        return float((self.squares[-1] / self.fourth_root**2) ** 2) if self.successes else 0.0


def _fourth_root(values: Array) -> float:
    top = values.max()
    return float(top * np.linalg.norm(values / top, 4)) if top else 0.0
