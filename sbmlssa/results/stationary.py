"""How long the runs spent in each state."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .accumulators import Array, Histograms, Moments, Tally
from .base import Common, Output, runs_text
from .grid import Grid
from .provenance import Provenance, summed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_BATCHES = 12  # before the runs stop, for a standard error


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stationary(Output):
    """Distributions weighted by time, from `burn_in` to `t_end`, pooled over the runs.

    If the master equation was solved instead, `runs` is 0 and both times are infinite. `withheld`
    says why any name is NaN.
    """

    runs: int
    burn_in: float
    t_end: float
    withheld: str = ""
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
        """The mean's standard error, from the spread between runs, or between stretches of few."""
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
            "withheld": self.withheld,
            "statistics": self._statistics,
            "histograms": self._histograms,
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        return cls(
            runs=details["runs"],
            burn_in=details["burn_in"],
            t_end=details["t_end"],
            withheld=details.get("withheld", ""),
            _statistics=details["statistics"],
            _histograms=Histograms(*details["histograms"]),
            **common,
        )

    @property
    def _source(self) -> str:
        if not self.runs:
            return "by the master equation"
        states = len(self.provenance.options.get("weights", ()))
        where = f" in each of {states} states of a slow switch" if states else ""
        stop = self.provenance.options.get("stop")
        span = f"from time {self.burn_in:g} to {self.t_end:g}" + (
            f", or until {stop}" if stop else ""
        )
        return f"{runs_text(self.runs)}{where}, {span}"

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, *(f"{values[i]:.6g}" for values in self._statistics.values())]
            for i, name in enumerate(self.names[: self._SHOWN])
        ]
        return f"{self._source}\n{self.withheld}".strip(), [["", *self._statistics], *rows]


def _made(
    moments: Moments, sem: Array, histograms: Histograms, common: Common, **window: Any
) -> Stationary:
    found = {"mean": moments.mean, "variance": moments.squares / moments.weight, "sem": sem}
    return Stationary(_statistics=found, _histograms=histograms, **window, **common)


def stationary_of(
    tally: Tally, common: Common, *, burn_in: float, t_end: float, batches: int
) -> Stationary:
    """The tally's moments are weighted by time. Its estimates are of `batches` means a run."""
    window = {"runs": int(tally.estimates.weight) // batches, "burn_in": burn_in, "t_end": t_end}
    unstopped = tally.moments.weight / (window["runs"] * (t_end - burn_in))
    is_known = unstopped > 0.99 or unstopped * tally.estimates.weight >= _FEWEST_BATCHES
    sem = tally.estimates.standard_error / (round(unstopped, 9) if is_known else np.nan)
    return _made(tally.moments, sem, tally.histograms, common, **window)


def solved_stationary(
    values: Array, masses: Array, error: float, bins: int, common: Common
) -> Stationary:
    """From a projection. Tails that hold less than its error would only widen the bins."""
    moments, is_shown = Moments.of(values, masses), masses > 1e-12 / len(masses)
    histograms = Histograms.of(values[is_shown], bins, masses[is_shown])
    sem = max(error, 1e-13) * np.abs(values).max(axis=0)
    return _made(moments, sem, histograms, common, runs=0, burn_in=math.inf, t_end=math.inf)


def mixture_of(parts: Sequence[Stationary], weights: Array, source: Provenance) -> Stationary:
    """With these weights, which add up to 1."""
    moments, histograms, errors = [], [], []
    for weight, part in zip(weights.tolist(), parts, strict=True):
        own, counts = part._statistics, part._histograms.counts
        moments.append(Moments(weight, own["mean"], weight * own["variance"]))
        shares = counts / counts.sum(axis=1, keepdims=True)
        histograms.append(part._histograms._replace(counts=weight * shares))
        errors.append(weight * own["sem"])
    return _made(
        functools.reduce(Moments.merged, moments),
        np.linalg.norm(errors, axis=0),
        functools.reduce(Histograms.merged, histograms),
        Common(names=parts[0].names, stats=summed([p.stats for p in parts]), provenance=source),
        runs=parts[0].runs,
        burn_in=max(each.burn_in for each in parts),
        t_end=max(each.t_end for each in parts),
    )


def amended(
    found: Stationary, error: Array, is_withheld: ArrayLike = False, cause: str = ""
) -> Stationary:
    """With this further error in each mean, and with nothing of the names that are withheld."""
    statistics = found._statistics | {"sem": np.hypot(found._statistics["sem"], error)}
    statistics = {key: np.where(is_withheld, np.nan, each) for key, each in statistics.items()}
    counts = found._histograms.counts
    nothing = np.append(np.nan, np.zeros(counts.shape[1] - 1))
    counts = np.where(np.reshape(is_withheld, (-1, 1)), nothing, counts)
    histograms = found._histograms._replace(counts=counts)
    return dataclasses.replace(
        found, withheld=cause, _statistics=statistics, _histograms=histograms
    )
