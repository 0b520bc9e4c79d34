"""The time that it takes to first meet a condition."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, Unpack

import numpy as np

from .. import arguments
from ..errors import OptionError
from .accumulators import Array
from .base import Common, Output, point_rows, runs_text
from .grid import Axes, Grid, shape_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes as PlotAxes


class Curve(NamedTuple):
    """The share that has arrived by each of the `knots`.

    That of runs is a staircase. A projection's is smooth, and its far quantiles go by `hazard`.
    """

    knots: Array
    arrived: Array
    is_smooth: bool
    hazard: float  # in the tail; NaN if nothing is known of it
    never: float  # the share that never arrives; NaN if that is not known
    mean: float
    sem: float
    least: float  # the mean, if all that has not arrived by the last knot did so there
    cause: str = ""  # for which the mean is withheld

    def without_mean(self, cause: str) -> "Curve":
        return self._replace(mean=math.nan, sem=math.nan, cause=cause)

    def survival(self, times: Array) -> Array:
        return np.asarray(1 - self.arrived[self.knots.searchsorted(times, side="right") - 1])

    def quantile(self, level: float) -> float:
        never = 0.0 if math.isnan(self.never) else self.never
        if level > 1 - never:
            return math.inf
        if level > self.arrived[-1]:
            with np.errstate(divide="ignore"):
                left = np.divide(1 - never - self.arrived[-1], 1 - never - level)
                return float(self.knots[-1] + np.log(left) / np.float64(self.hazard))
        k = int(self.arrived.searchsorted(level * (1 - 1e-12)))
        if not (self.is_smooth and k):
            return float(self.knots[k])
        from scipy.interpolate import PchipInterpolator

        # On these scales, a power of time and an exponential tail are both straight.
        near = np.arange(max(k - 2, 0), min(k + 2, len(self.knots)))
        near = near[(self.arrived[near] > 0) & (self.knots[near] > 0)]
        if len(near) < 2 or near[0] == k:
            return float(np.interp(level, self.arrived[k - 1 : k + 1], self.knots[k - 1 : k + 1]))
        shares = np.minimum(np.append(self.arrived[near], level) / (1 - never), 1 - 1e-16)
        *heights, wanted = np.log(-np.log1p(-shares))
        curve = PchipInterpolator(np.log(self.knots[near]), heights)
        roots = np.exp(curve.solve(wanted, extrapolate=False))
        return float(next((each for each in roots if each >= self.knots[k - 1]), self.knots[k]))


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Passage(Output):
    """The time until the stop condition is first met. For a scan, the scanned axes come first.

    `runs` is 0 for a projection, whose probabilities are off by no more than `error`.
    """

    time: Array
    runs: int = 0
    error: float = 0.0
    _curves: Sequence[Curve]  # by point of a scan
    _axes: Axes = dataclasses.field(default_factory=dict)

    def _shaped(self, values: Sequence[float]) -> Any:
        return np.reshape(values, shape_of(self._axes)) if self._axes else float(values[0])

    @property
    def mean(self) -> Any:
        """Over all time, not only `time`. Infinite if some never arrive; NaN if withheld."""
        return self._shaped([each.mean for each in self._curves])

    @property
    def sem(self) -> Any:
        return self._shaped([each.sem for each in self._curves])

    @property
    def withheld(self) -> str:
        """Why the mean is NaN, and what to do. It is empty if there is a mean."""
        causes = [each.cause for each in self._curves if each.cause]
        where = f" at {len(causes):,} of the scan's points" if self._axes else ""
        return f"The mean passage time is withheld{where}: {causes[0]}." if causes else ""

    @property
    def never(self) -> Any:
        """The probability of never arriving. Runs cannot tell it, and give NaN."""
        return self._shaped([each.never for each in self._curves])

    @property
    def extrapolated(self) -> Any:
        """The share of the mean that rests on an assumed tail. Only a file of 0.2.0 has any."""
        return self._shaped(
            [1 - each.least / each.mean if each.mean else 0.0 for each in self._curves]
        )

    @property
    def survival(self) -> Array:
        """The probability of not having arrived, by each of `time`."""
        curves = [each.survival(self.time) for each in self._curves]
        return np.reshape(curves, (*shape_of(self._axes), -1))

    def quantile(self, level: float) -> Any:
        """The time by which this share has arrived. 0.5 gives the median."""
        if not arguments.positive("A quantile's level", level) < 1:
            raise OptionError(f"A quantile's level lies between 0 and 1, not at {level!r}.")
        return self._shaped([each.quantile(level) for each in self._curves])

    def plot(self, names: None = None, *, ax: "PlotAxes | None" = None, **style: Any) -> "PlotAxes":
        """Draw the survival curve, or along a scan the mean with two standard errors.

        Returns the Axes. See `Result.plot`.
        """
        from .drawing import canvas_for, finish, time_label
        from .sweeps import DOTS, Sweep

        canvas, condition = canvas_for(self, ax, style), self.provenance.options["stop"]
        source = runs_text(self.runs) if self.runs else "the master equation"
        if self._axes:
            sweep = Sweep(self._axes)
            mean, half = sweep.curves(self.mean), sweep.curves(2 * self.sem)
            for k, label in enumerate(sweep.labels(condition, is_alone=True)):
                pen = canvas.pen(condition)
                canvas.name(canvas.banded_line(sweep.x, mean[:, k], half[:, k], pen, **DOTS), label)
            note = f"mean time to {condition}, ± two standard errors of {source}"
            return finish(canvas, self, sweep.across(canvas, self), time_label(self), note)
        (curve,) = self._curves
        shown, steps = curve.knots <= self.time[-1], "default" if curve.is_smooth else "steps-post"
        pen = canvas.pen(condition)
        canvas.name(
            canvas.line(curve.knots[shown], 1 - curve.arrived[shown], pen, drawstyle=steps),
            condition,
        )
        canvas.ax.set_ylim(0, 1.02)
        return finish(canvas, self, time_label(self), "share yet to arrive", f"from {source}")

    def _grid(self) -> Grid:
        survival = self.survival
        values = {"survival": survival}
        if self._axes:
            for key in ("mean", "sem"):
                values[key] = np.broadcast_to(getattr(self, key)[..., None], survival.shape)
        return Grid(self._axes | {"time": {"time": self.time}}, values)

    def _details(self) -> dict[str, object]:
        return {"runs": self.runs, "error": self.error, "curves": self._curves}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        axes, curves = dict(grid.axes), [Curve(*each) for each in details.pop("curves")]
        return cls(time=axes.pop("time")["time"], _curves=curves, _axes=axes, **details, **common)

    def _overview(self) -> tuple[str, list[list[str]]]:
        def cells(_: int, point: int) -> list[str]:
            curve, digits = self._curves[point], 5 if self.runs else 7
            mean = f"{curve.mean:.{digits}g}" + (f" ± {curve.sem:.2g}" if curve.sem > 0 else "")
            quantiles = (f"{curve.quantile(level):.5g}" for level in (0.05, 0.5, 0.95))
            arrived = 1 - curve.survival(self.time[-1:])[0]
            return [mean, *quantiles, f"{arrived:.4g}", *[f"{curve.never:.4g}"] * has_never]

        has_never = bool(self._curves[0].never > 0)
        header, rows = point_rows(self._axes, [[]], cells)
        header += ["mean", "5%", "median", "95%", f"arrived by {self.time[-1]:g}"]
        header += ["never"] * has_never
        source = f", from {runs_text(self.runs)}" if self.runs else ""
        what = f"the time to {self.provenance.options['stop']}{source}\n{self.withheld}"
        return what.strip(), [header, *rows]


def projected_passage(time: Array, curve: Curve, error: float, common: Common) -> Passage:
    return Passage(time=time, error=error, _curves=[curve], **common)
