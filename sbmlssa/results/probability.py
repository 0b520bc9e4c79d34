"""The probability of meeting a condition."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from .accumulators import Array
from .base import Common, Output, runs_text
from .grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Z = 1.959963984540054  # standard errors, on each side of a 95% interval


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Probability(Output):
    """`value` ± `sem` is that of having met the condition by the last time.

    `curve` and `curve_sem` have the same for each of `time`. A projection has no `sem`, and is off
    by no more than `error`. Sampling made `runs`, and copied them at up to so many `levels`.
    """

    time: Array
    curve: Array
    curve_sem: Array
    error: float = 0.0
    runs: int = 0
    levels: int = 0

    @property
    def value(self) -> float:
        return float(self.curve[-1])

    @property
    def sem(self) -> float:
        return float(self.curve_sem[-1])

    @property
    def method(self) -> str:
        """Which was used: "fsp" or "sampling"."""
        return self.provenance.method

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%. If no run has met the condition, it reaches to the most that allows."""
        half = Z * self.sem + self.error
        if self.runs and not self.sem:
            half = 3 / self.runs
        return max(self.value - half, 0.0), min(self.value + half, 1.0)

    def plot(self, names: None = None, *, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the curve with two standard errors, and return the Axes. See `Result.plot`."""
        from .drawing import canvas_for, finish, time_label

        canvas, condition = canvas_for(self, ax, style), self.provenance.options["stop"]
        shown = (
            np.where(self.curve > 0, self.curve, np.nan) if 0 < self.value < 0.01 else self.curve
        )
        line = canvas.banded_line(self.time, shown, 2 * self.curve_sem, canvas.pen(condition))
        canvas.name(line, condition)
        if 0 < self.value < 0.01:
            canvas.ax.set_yscale("log")
            if len(canvas.ax.lines) == 1:
                canvas.ax.set_ylim(max(np.nanmin(shown), 1e-6 * self.value) / 2, 3 * self.value)
        note = "± two standard errors" if self.runs else "from the master equation"
        return finish(canvas, self, time_label(self), "probability of having met it", note)

    def _grid(self) -> Grid:
        return Grid(
            {"time": {"time": self.time}}, {"probability": self.curve, "sem": self.curve_sem}
        )

    def _details(self) -> dict[str, object]:
        return {"error": self.error, "runs": self.runs, "levels": self.levels}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        curve, sem = grid.values.values()
        return cls(time=grid.axes["time"]["time"], curve=curve, curve_sem=sem, **details, **common)

    def _overview(self) -> tuple[str, list[list[str]]]:
        what = f"{self.provenance.options['stop']} by time {self.time[-1]:g}"
        if not self.runs:
            return what, [["value", "error"], [f"{self.value:.6e}", f"{self.error:.1e}"]]
        low, high = self.interval
        row = [f"{self.value:.3e}", f"{self.sem:.1e}", f"{low:.3e} to {high:.3e}"]
        what += f", from {runs_text(self.runs)} and {self.levels} levels of copies"
        return what, [["value", "sem", "95% interval"], row]
