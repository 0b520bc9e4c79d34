"""How long the runs spent in each state."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from .accumulators import Array, Histograms, Tally
from .base import Common, Output
from .grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stationary(Output):
    """Distributions weighted by time, from `burn_in` to `t_end`, pooled over the runs."""

    runs: int
    burn_in: float
    t_end: float
    _statistics: dict[str, Array]
    _histograms: Histograms

    def _statistic(self, key: str) -> Mapping[str, float]:
        return self._view(key, lambda: zip(self.names, self._statistics[key].tolist(), strict=True))

    @property
    def mean(self) -> Mapping[str, float]:
        return self._statistic("mean")

    @property
    def variance(self) -> Mapping[str, float]:
        return self._statistic("variance")

    @property
    def sem(self) -> Mapping[str, float]:
        """The mean's standard error, from its spread between runs; NaN for a single run."""
        return self._statistic("sem")

    def histogram(self, name: str) -> tuple[Array, Array]:
        """(probabilities, bin edges). While the bins suffice, each count has one to itself."""
        return self._histograms.column(self._positions[name])

    def plot(
        self, names: str | Iterable[str] | None = None, *, ax: "Axes | None" = None, **style: Any
    ) -> "Axes":
        """Draw the distributions, and return the Axes. See `Result.plot`."""
        from . import plots
        from .drawing import canvas_for

        return plots.stationary(canvas_for(self, ax, style), self, names)

    def _grid(self) -> Grid:
        counts = self._histograms.counts
        starts = self._histograms.starts()
        used = np.flatnonzero(counts.any(axis=0)).max(initial=0) + 1
        values = {}
        for name, start, count in zip(self.names, starts, counts, strict=True):
            values[name] = start[:used]
            values[f"{name} probability"] = count[:used] / max(count.sum(), 1e-300)
        return Grid({"bin": {"bin": np.arange(used)}}, values)

    def _details(self) -> dict[str, object]:
        return {
            "runs": self.runs,
            "burn_in": self.burn_in,
            "t_end": self.t_end,
            "statistics": self._statistics,
            "histograms": self._histograms,
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        return cls(
            runs=details["runs"],
            burn_in=details["burn_in"],
            t_end=details["t_end"],
            _statistics=details["statistics"],
            _histograms=Histograms(*details["histograms"]),
            **common,
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, *(f"{values[i]:.6g}" for values in self._statistics.values())]
            for i, name in enumerate(self.names[: self._SHOWN])
        ]
        what = f"{self.runs:,} run(s), from time {self.burn_in:g} to {self.t_end:g}"
        return what, [["", *self._statistics], *rows]


def stationary_of(tally: Tally, common: Common, *, burn_in: float, t_end: float) -> Stationary:
    """The tally's moments are weighted by time; its estimates are of each run's mean."""
    moments = tally.moments
    estimates = tally.estimates
    found = {
        "mean": moments.mean,
        "variance": moments.squares / moments.weight,
        "sem": estimates.standard_error,
    }
    return Stationary(
        runs=int(estimates.weight),
        burn_in=burn_in,
        t_end=t_end,
        _statistics=found,
        _histograms=tally.histograms,
        **common,
    )
