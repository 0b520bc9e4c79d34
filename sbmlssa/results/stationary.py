"""How long the runs spent in each state."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from .accumulators import Array, Histograms, Tally
from .base import Common, Output
from .grid import Grid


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

    def plot(self, names: str | Iterable[str] | None = None, *, ax: Any = None) -> Any:
        """Draw the distributions, and return the matplotlib Axes."""
        from . import plots

        return plots.stationary(self, names, ax)

    def _grid(self) -> Grid:
        counts, starts = self._histograms.counts, self._histograms.starts()
        used = np.flatnonzero(counts.any(axis=0)).max(initial=0) + 1
        values = {}
        for name, start, count in zip(self.names, starts, counts, strict=True):
            values[name] = start[:used]
            values[f"{name} probability"] = count[:used] / max(count.sum(), 1e-300)
        return Grid({"bin": {"bin": np.arange(used)}}, values)

    def _details(self) -> dict[str, Any]:
        kept = ("runs", "burn_in", "t_end", "_statistics", "_histograms")
        return {name.lstrip("_"): getattr(self, name) for name in kept}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Any) -> Self:
        histograms = Histograms(*details.pop("histograms"))
        return cls(
            _statistics=details.pop("statistics"), _histograms=histograms, **details, **common
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, *(f"{values[i]:.6g}" for values in self._statistics.values())]
            for i, name in enumerate(self.names[: self._SHOWN])
        ]
        return f"{self.runs:,} run(s), from time {self.burn_in:g} to {self.t_end:g}", [
            ["", *self._statistics],
            *rows,
        ]


def stationary_of(tally: Tally, common: Common, *, burn_in: float, t_end: float) -> Stationary:
    moments, estimates = tally.moments, tally.estimates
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
