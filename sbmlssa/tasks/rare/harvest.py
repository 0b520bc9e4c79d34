"""What is kept of some runs' trees."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels.splitting.splitting import Forest
from ...results.accumulators import Array


class Harvest(NamedTuple):
    """A run's estimate is the weight of its twins that have stopped by a time."""

    runs: int
    successes: NDArray[np.int64]  # by time: the runs whose estimate is not 0
    sums: Array  # of the estimates, by time
    squares: Array
    fourth_roots: Array  # of the sums of their fourth powers, which may be too small to hold
    routes: Array  # see `Forest.routes`
    firings: int
    trials: int
    have_led: NDArray[np.int64]  # by score
    thinned: int  # see `Forcing`
    was_rare: NDArray[np.int32]
    wakings: NDArray[np.int64]  # see `Sleepers`
    notes: NDArray[np.int32]
    looks: Array

    @classmethod
    def of(cls, estimates: Array, routes: Array, forest: Forest, notes: NDArray[np.int32]) -> Self:
        """`estimates` is (run, time)."""
        return cls(
            runs=len(estimates),
            successes=np.count_nonzero(estimates, axis=0),
            sums=estimates.sum(axis=0),
            squares=(estimates**2).sum(axis=0),
            fourth_roots=_fourth_roots(estimates),
            routes=routes,
            firings=forest.firings,
            trials=forest.trials,
            have_led=forest.have_led >> np.arange(forest.levels.count) & 1,
            thinned=forest.forcing.thinned,
            was_rare=forest.forcing.was_rare.array,
            wakings=forest.sleepers.wakings.array,
            notes=notes,
            looks=forest.looks.array[: forest.look_count].copy(),
        )

    @classmethod
    def of_all(cls, parts: Sequence["Harvest"]) -> Self:
        every = dict(zip(cls._fields, zip(*parts, strict=True), strict=True))
        joined: dict[str, Any] = {
            "fourth_roots": _fourth_roots(np.array(every.pop("fourth_roots"))),
            "notes": np.bitwise_or.reduce(every.pop("notes")),
            "looks": np.concatenate(every.pop("looks")),
        }
        joined |= {name: sum(each) for name, each in every.items()}
        return cls(**joined)

    @property
    def mean(self) -> Array:
        return self.sums / self.runs

    @property
    def sem(self) -> Array:
        variance = np.maximum(self.squares / self.runs - self.mean**2, 0) / max(self.runs - 1, 1)
        return np.asarray(np.sqrt(variance))

    @property
    def deciding_runs(self) -> Array:
        """By time: how many runs the standard error rests on, in effect."""
        return np.asarray((self.squares / np.maximum(self.fourth_roots**2, 1e-300)) ** 2)


def _fourth_roots(values: Array) -> Array:
    tops = np.maximum(values.max(axis=0), 1e-300)
    return np.asarray(tops * np.linalg.norm(values / tops, 4, axis=0))
