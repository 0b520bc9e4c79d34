"""Statistics over runs, at each sampled time."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from .accumulators import Array, Histograms, Moments, Tally
from .arrivals import Stopping, passage_of
from .base import Common, Output, point_rows, time_index
from .grid import Axes, Grid
from .passage import Passage

if TYPE_CHECKING:
    from matplotlib.axes import Axes as PlotAxes

    from .result import Result


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, numbers.Real) and 0 < confidence < 1):
        raise OptionError(
            f"confidence must lie between 0 and 1, not {confidence!r}. For 95%, pass 0.95."
        )


def half_width(estimates: Moments, confidence: float) -> Array:
    """Of the mean's confidence interval, by Student's t."""
    from scipy.special import stdtrit

    check_confidence(confidence)
    return estimates.standard_error * stdtrit(max(estimates.weight - 1, 1), (1 + confidence) / 2)


def statistics(moments: Moments, estimates: Moments, confidence: float) -> dict[str, Array]:
    """`estimates` is `moments` itself, unless the runs come in antithetic pairs."""
    half = half_width(estimates, confidence)
    found = {
        "mean": moments.mean,
        "sd": np.sqrt(moments.variance),
        "variance": moments.variance,
        "sem": estimates.standard_error,
        "ci_low": moments.mean - half,
        "ci_high": moments.mean + half,
    }
    if estimates.weight != moments.weight:
        with np.errstate(all="ignore"):
            found["variance_ratio"] = 2 * estimates.variance / moments.variance
    return found


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary(Stopping):
    """Each statistic maps a name to an array over `time`, as in `summary.mean["X"]`.

    For a scan, the scanned axes come before time.
    """

    time: Array
    runs: int
    confidence: float
    _statistics: dict[str, Array]  # each is (scanned axes..., time, name)
    _axes: Axes = dataclasses.field(default_factory=dict)
    _histograms: Histograms | None = None  # a column for each time and name
    _stop_times: Array | None = None  # (scanned axes..., run)

    def _statistic(self, key: str) -> Mapping[str, Array]:
        columns = np.moveaxis(self._statistics[key], -1, 0)
        return self._view(key, lambda: zip(self.names, columns, strict=True))

    @property
    def stop_time(self) -> Array:
        """When each run first met the stop condition; NaN for a run that never did."""
        if self._stop_times is None:
            raise OptionError("This summary has no stop times. Make one with stop='X >= 100'.")
        return self._stop_times

    @property
    def stopped(self) -> NDArray[np.bool_]:
        """Which runs met the stop condition. They count in later means with their last state."""
        return ~np.isnan(self.stop_time)

    def passage_time(self) -> Passage:
        """The stop times' mean, quantiles and survival. For the mean it may simulate further."""
        return passage_of(self, self.stop_time, self.time, self._axes, np.arange(self.runs))

    def _stop_columns(self) -> dict[str, Array]:
        """By each sampled time: the share of runs that has stopped, and their mean stop time."""
        shares = []
        means = []
        for times in np.sort(self.stop_time.reshape(-1, self.runs)):  # NaN goes last
            stopped = np.searchsorted(times, self.time, side="right")
            shares.append(stopped / self.runs)
            with np.errstate(invalid="ignore"):
                means.append(np.append(0.0, times.cumsum())[stopped] / stopped)
        shape = (*self.stop_time.shape[:-1], len(self.time))
        taken = "stop_time" in self.names
        return {
            "stopped_share": np.reshape(shares, shape),
            "stop time mean" if taken else "stop_time_mean": np.reshape(means, shape),
        }

    @property
    def mean(self) -> Mapping[str, Array]:
        return self._statistic("mean")

    @property
    def variance(self) -> Mapping[str, Array]:
        """Between single runs, with divisor runs − 1."""
        return self._statistic("variance")

    @property
    def sd(self) -> Mapping[str, Array]:
        return self._statistic("sd")

    @property
    def sem(self) -> Mapping[str, Array]:
        """The mean's standard error. For antithetic runs it comes from the pair means."""
        return self._statistic("sem")

    @property
    def ci_low(self) -> Mapping[str, Array]:
        return self._statistic("ci_low")

    @property
    def ci_high(self) -> Mapping[str, Array]:
        return self._statistic("ci_high")

    @property
    def variance_ratio(self) -> Mapping[str, Array]:
        """The antithetic mean's variance over that of as many independent runs: 1 + ρ."""
        if "variance_ratio" not in self._statistics:
            raise OptionError("Only antithetic runs have a variance ratio. Pass antithetic=True.")
        return self._statistic("variance_ratio")

    def quantile(self, level: float) -> Mapping[str, Array]:
        if f"q{level:g}" not in self._statistics:
            raise OptionError(
                f"This summary has no {level:g} quantile. Ask for it with "
                f"result.summary(quantiles=[{level:g}]); a streamed summary has histograms instead."
            )
        return self._statistic(f"q{level:g}")

    def histogram(self, name: str, time: float | None = None) -> tuple[Array, Array]:
        """(probabilities, bin edges) at a sampled time, by default the last."""
        if self._histograms is None or not self._histograms.counts.size:
            raise OptionError(
                "This summary has no histograms. Use summarize(..., bins=128), or result.histogram."
            )
        column = time_index(self.time, time) * len(self.names) + self._positions[name]
        return self._histograms.column(column)

    def plot(
        self,
        names: str | Iterable[str] | None = None,
        *,
        kind: str = "band",
        time: float | None = None,
        ode: "bool | Result | None" = None,
        ax: "PlotAxes | None" = None,
        **style: Any,
    ) -> "PlotAxes":
        """Draw the mean with a band of one deviation, or with kind="histogram" the distribution
        at one time, or with "stop-time" the share of runs that have stopped. `ode` is a result of
        the rate equations to lay over it. `style` is as for `Result.plot`. Returns the Axes."""
        from . import plots
        from .drawing import canvas_for, check_kind

        if ode is True:
            raise OptionError(
                "A summary does not know its model. Pass ode=simulate(model, ..., method='ode')."
            )
        if not self._axes:
            check_kind(kind, ("band", "histogram", "stop-time"))
        overlay, canvas = ode or None, canvas_for(self, ax, style)
        if kind == "stop-time":
            return plots.stop_times(canvas, self)
        if self._axes:
            return plots.scan(canvas, self, names, time, overlay)
        if kind == "band":
            return plots.band(canvas, self, names, overlay)
        return plots.histogram(canvas, self, names, time, overlay)

    def _grid(self) -> Grid:
        values = {
            f"{name}_{key}": array[..., i]
            for i, name in enumerate(self.names)
            for key, array in self._statistics.items()
        }
        if self._stop_times is not None:
            values |= self._stop_columns()
        return Grid(self._axes | {"time": {"time": self.time}}, values)

    def _details(self) -> dict[str, object]:
        keys = list(self._statistics)
        return {
            "runs": self.runs,
            "confidence": self.confidence,
            "statistics": keys,
            "histograms": self._histograms,
            "stop_times": self._stop_times,
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        keys = details["statistics"]
        columns = list(grid.values.values())[: len(keys) * len(common["names"])]
        axes = dict(grid.axes)
        return cls(
            time=axes.pop("time")["time"],
            runs=details["runs"],
            confidence=details["confidence"],
            _statistics={
                key: np.stack(columns[k :: len(keys)], axis=-1) for k, key in enumerate(keys)
            },
            _axes=axes,
            _histograms=details["histograms"] and Histograms(*details["histograms"]),
            _stop_times=details.get("stop_times"),
            **common,
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        keys = [key for key in ("mean", "sd", "sem", "variance_ratio") if key in self._statistics]
        shape = -1, len(self.names)
        last = [self._statistics[key][..., -1, :].reshape(shape) for key in keys]
        header, rows = point_rows(
            self._axes,
            [[name] for name in self.names[: self._SHOWN]],
            lambda column, point: [f"{each[point, column]:.6g}" for each in last],
        )
        what = f"{self.runs:,} runs at {len(self.time):,} times"
        if self._stop_times is not None:
            what += f"; {self.stopped.sum():,} stopped"
        return what, [[*header, f"at time {self.time[-1]:g}", *keys], *rows]


def summary_of(tally: Tally, common: Common, *, time: Array, confidence: float) -> Summary:
    """From the sums that were kept in place of the runs."""
    runs = int(tally.moments.weight)
    stop_times = np.concatenate([[], *tally.stop_times])
    stop_times[np.isinf(stop_times)] = np.nan
    return Summary(
        time=time,
        runs=runs,
        confidence=confidence,
        _statistics=statistics(tally.moments, tally.estimates, confidence),
        _histograms=tally.histograms,
        _stop_times=stop_times if len(stop_times) == runs else None,
        **common,
    )


def has_stop_times(output: Output) -> bool:
    """A summary that resumed from a checkpoint of format 1 has none, despite its stop condition."""
    return getattr(output, "_stop_times", None) is not None
