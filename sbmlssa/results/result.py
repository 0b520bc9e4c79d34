"""Sampled trajectories."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from .accumulators import Array, Histograms, Moments, pair_means
from .arrivals import Stopping, passage_of
from .base import Common, after, point_rows, runs_text, time_index
from .firings import Firings
from .grid import Axes, Grid, shape_of
from .leftovers import Leftovers
from .measures.measuring import Courses, Measurable
from .names import ByName
from .passage import Passage
from .summary import Summary, statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes as PlotAxes

KINDS = ("auto", "steps", "band", "histogram", "stop-time", "phase", "joint")  # of plot


class Volume(NamedTuple):
    """Molecules per unit of concentration: `factor`, times a hidden column if it varies."""

    factor: float
    column: int | None = None


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Measurable, Stopping):
    """`result["X"]` is an array (runs, points) in molecules, and `result["[X]"]` the concentration.

    `run_numbers` says which runs of the ensemble these are.
    """

    time: Array
    run_numbers: NDArray[np.int64]
    _samples: Array  # (scanned points × runs, time, names and hidden columns)
    _axes: Axes = dataclasses.field(default_factory=dict)
    _volumes: dict[str, Volume] = dataclasses.field(default_factory=dict)
    _stop_times: Array | None = None
    _final_state: dict[str, Array] | None = None
    _pending_events: int = 0
    _leftovers: Leftovers | None = None
    _firings: Firings | None = None
    _mean_field: Callable[[], "Result"] | None = None

    def __post_init__(self) -> None:
        self._samples.flags.writeable = False

    def _shaped(self, array: Array) -> Array:
        """Unfold the first axis into (scanned axes..., runs)."""
        return array.reshape(*shape_of(self._axes), self.runs, *array.shape[1:])

    @property
    def _recorded(self) -> Array:
        """The samples without the hidden columns, which are volumes that vary."""
        return self._samples[:, :, : len(self.names)]

    @property
    def runs(self) -> int:
        return len(self.run_numbers)

    @functools.cached_property
    def _convertible(self) -> ByName[tuple[int, Volume, bool]]:
        """For the other way to record each species: (column, volume, whether that is a count)."""
        volumes = self._by_name(self._volumes.items())
        found = []
        for column, name in enumerate(self.names):
            if name in volumes:
                found.append((f"[{name}]", (column, volumes[name], True)))
            elif name[:1] == "[" and name[1:-1] in volumes:
                found.append((name[1:-1], (column, volumes[name[1:-1]], False)))
        return self._by_name(found)

    def __contains__(self, name: str) -> bool:
        return name in self._positions or name in self._convertible

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Array:
        if name in self._positions or name not in self._convertible:
            return self._shaped(self._samples[:, :, self._positions[name]])
        column, (factor, hidden), is_count = self._convertible[name]
        volume = factor if hidden is None else factor * self._samples[:, :, hidden]
        recorded = self._samples[:, :, column]
        return self._shaped(recorded / volume if is_count else recorded * volume)

    @property
    def stop_time(self) -> Array:
        """When each run first met the stop condition; NaN for a run that never did.

        Their `nanmean` is too low, unless all did. See `passage_time`.
        """
        if self._stop_times is None:
            raise OptionError("These runs had no stop condition. Pass one, as in stop='X >= 100'.")
        return self._shaped(np.where(np.isinf(self._stop_times), np.nan, self._stop_times))

    @property
    def stopped(self) -> NDArray[np.bool_]:
        """Which runs met the stop condition. Their later samples hold the state at that moment."""
        return ~np.isnan(self.stop_time)

    def passage_time(self) -> Passage:
        """The stop times' mean, quantiles and survival. For the mean it may simulate further."""
        return passage_of(self, self.stop_time, self.time, self._axes, self.run_numbers)

    @property
    def final_state(self) -> Mapping[str, Array]:
        """Each run's last value of everything that can change."""
        if self._final_state is None:
            raise OptionError("This result has no final states. Simulate with keep_state=True.")
        state = self._final_state.items()
        return self._view("state", lambda: ((name, self._shaped(each)) for name, each in state))

    @property
    def firings(self) -> Firings:
        if self._firings is None:
            raise OptionError("The firings were not recorded. Simulate with record_firings=True.")
        return self._firings

    def summary(
        self, *, confidence: float = 0.95, quantiles: Sequence[float] = (0.05, 0.5, 0.95)
    ) -> Summary:
        """Means, variances, quantiles and the mean's confidence interval, at each time."""
        listed = np.ndim(quantiles) == 1 and np.asarray(quantiles).dtype.kind in "iuf"
        if not (listed and all(0 <= level <= 1 for level in quantiles)):
            raise OptionError(f"quantiles is a list of numbers from 0 to 1, not {quantiles!r:.60}.")
        samples = np.moveaxis(self._shaped(self._recorded), -3, 0)
        moments = estimates = Moments.of(samples)
        if self.provenance._paired:
            estimates = Moments.of(pair_means(samples, self.run_numbers))
        found = statistics(moments, estimates, confidence)
        with np.errstate(invalid="ignore"):
            levels = np.quantile(samples, quantiles, axis=0) if len(quantiles) else ()
        found |= {f"q{level:g}": array for level, array in zip(quantiles, levels, strict=True)}
        return Summary(
            names=self.names,
            stats=self.stats,
            provenance=self.provenance,
            time=self.time,
            runs=self.runs,
            confidence=confidence,
            _statistics=found,
            _axes=self._axes,
            _stop_times=None if self._stop_times is None else self.stop_time,
            _run_on=self._run_on,
        )

    def histogram(
        self, name: str, time: float | None = None, *, bins: int = 64
    ) -> tuple[Array, Array]:
        """(probabilities, bin edges) over all runs at a sampled time, by default the last."""
        values = self[name][..., time_index(self.time, time)]
        return Histograms.of(values.reshape(-1, 1), _checked_bins(bins)).column(0)

    def joint_histogram(
        self,
        x: str,
        y: str,
        time: float | None = None,
        *,
        burn_in: float | None = None,
        bins: int = 64,
    ) -> tuple[Array, Array, Array]:
        """(probabilities by x and y, the edges of x's bins, those of y's) over all runs.

        That is at a sampled time, by default the last; or at all times from `burn_in` on.
        """
        if time is not None and burn_in is not None:
            raise OptionError("Give either one time, or burn_in to pool all times after it.")
        at = time_index(self.time, time) if burn_in is None else after(self.time, burn_in)
        pairs = np.stack([self[name][..., at].ravel() for name in (x, y)], axis=1)
        alone = Histograms.of(pairs, _checked_bins(bins))
        edges = [alone.column(i)[1] for i in range(2)]
        counts = np.histogramdd(pairs[np.isfinite(pairs).all(axis=1)], edges)[0]
        return counts / max(counts.sum(), 1), edges[0], edges[1]

    def plot(
        self,
        names: str | Iterable[str] | None = None,
        *,
        kind: str = "auto",
        time: float | None = None,
        burn_in: float | None = None,
        ode: "bool | Result" = False,
        ax: "PlotAxes | None" = None,
        **style: Any,
    ) -> "PlotAxes":
        """Draw the runs, and return the matplotlib Axes.

        Args:
            kind: "steps", "band" (the mean and one deviation), "histogram" (at `time`) or
                "stop-time"; or, of two names, "phase" or "joint" (their histogram at `time`).
                "auto" draws steps for up to five runs, and else a band.
            burn_in: A phase plane starts at this time, and a joint histogram pools all from it on.
            ode: True, or a result of the rate equations, lays those over it.
            ax: Axes to draw into, beside whatever is there already.
            style: `label`; `color`, as one, a list, or by name; `title`; `legend=False`; and what
                a line of matplotlib's takes, such as `linestyle`, `linewidth` and `alpha`.
        """
        from . import planes, plots
        from .drawing import canvas_for, check_kind

        check_kind(kind, KINDS)
        if ode is True and self._mean_field is None:
            raise OptionError(
                "This result does not know its model. Pass ode=simulate(model, ..., method='ode')."
            )
        if self._axes and kind not in ("auto", "stop-time"):
            raise OptionError(f"A scan has no {kind!r} plot. Draw one point's, from scan.at(...).")
        if burn_in is not None and kind not in ("phase", "joint"):
            raise OptionError("burn_in is for the kinds 'phase' and 'joint'. Drop it.")
        canvas = canvas_for(self, ax, style)
        if kind == "stop-time":
            return plots.stop_times(canvas, self)
        if ode is True:
            overlay = plots.overlay(self._mean_field) if self._mean_field else None
        else:
            overlay = ode or None
        if self._axes:
            return plots.scan(canvas, self, names, time, overlay)
        if kind == "histogram":
            return plots.histogram(canvas, self, names, time, overlay)
        if kind == "phase":
            return planes.phase(canvas, self, names, burn_in, overlay)
        if kind == "joint":
            return planes.joint(canvas, self, names, time, burn_in, overlay)
        if kind == "steps" or (kind == "auto" and self.runs <= 5):
            return plots.steps(canvas, self, names, overlay)
        return plots.band(canvas, self, names, overlay)

    def _courses(self) -> Courses:
        units = self.run_numbers // (2 if self.provenance._paired else 1)
        stopped = 0 if self._stop_times is None else int(self.stopped.sum())
        return Courses(self.time, self.__getitem__, self._axes, units, stopped)

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_mean_field": None}  # it would drag the whole model along

    def _grid(self) -> Grid:
        samples = self._shaped(self._samples)
        values = dict(zip(self.names, np.moveaxis(samples, -1, 0), strict=False))
        if self._stop_times is not None:
            key = "stop_time" if "stop_time" not in values else "stop time"
            values[key] = np.broadcast_to(self.stop_time[..., None], samples.shape[:-1])
        axes: Axes = self._axes | {"run": {"run": self.run_numbers}, "time": {"time": self.time}}
        return Grid(axes, values)

    def _details(self) -> dict[str, object]:
        return {
            "hidden": np.ascontiguousarray(self._samples[:, :, len(self.names) :]),
            "volumes": self._volumes,
            "stop_times": self._stop_times,
            "final_state": self._final_state,
            "pending_events": self._pending_events,
            "leftovers": self._leftovers and self._leftovers._asdict(),
            "firings": self._firings and self._firings._stored(),
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        axes = dict(grid.axes)
        names = common["names"]
        hidden = details["hidden"]
        columns = [grid.values[name].reshape(*hidden.shape[:2], 1) for name in names]
        firings = None
        if details["firings"]:
            firings = Firings(names, **details["firings"], _aliases=common["provenance"].aliases)
        return cls(
            time=axes.pop("time")["time"],
            run_numbers=axes.pop("run")["run"],
            _samples=np.concatenate([*columns, hidden], axis=2),
            _axes=axes,
            _volumes={name: Volume(*volume) for name, volume in details["volumes"].items()},
            _stop_times=details["stop_times"],
            _final_state=details["final_state"],
            _pending_events=details["pending_events"],
            _leftovers=Leftovers(**details["leftovers"]) if details.get("leftovers") else None,
            _firings=firings,
            **common,
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        what = f"{runs_text(self.runs)}, {len(self.time):,} times up to {self.time[-1]:g}"
        if self._axes:
            sizes = zip(self._axes, shape_of(self._axes), strict=True)
            labels = " × ".join(f"{size} {name}" for name, size in sizes)
            what = f"{labels}; at each, {what}"
        if self._stop_times is not None:
            what += f"; {self.stopped.sum():,} stopped"
        last = self._samples[:, -1].reshape(-1, self.runs, self._samples.shape[2])

        def cells(column: int, point: int) -> list[str]:
            values = last[point, :, column]
            return [f"{each:.6g}" for each in (values.mean(), values.min(), values.max())]

        header, rows = point_rows(self._axes, [[name] for name in self.names[: self._SHOWN]], cells)
        return what, [[*header, "at the end", "mean", "least", "most"], *rows]


def _checked_bins(bins: int) -> int:
    if not (isinstance(bins, (int, np.integer)) and bins >= 2):
        raise OptionError(f"bins must be a whole number of at least 2, not {bins!r}.")
    return bins
