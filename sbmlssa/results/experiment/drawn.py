"""What an experiment's plots share: the data as they are drawn, and axes."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...readers.displays import Axis, Curve, Plot
from ..accumulators import Array
from .cubes import RUN, Cube, aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True)
class Drawn:
    cubes: Mapping[str, Cube]
    runs: int | None
    original: Drawn | None

    def aligned(self, names: Sequence[str]) -> list[Cube]:
        """A steady state is one point, so the line goes along its repeats."""
        cubes = aligned([self.cubes[each] for each in names])
        return [each.without_lone("point", "subtask") for each in cubes]

    def means(self, names: Sequence[str]) -> list[Array]:
        """Over any runs."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of points that no run has
            cubes = self.aligned(names)
            return [np.nanmean(c.values, 0) if RUN in c.dimensions else c.values for c in cubes]

    def has_runs(self, curve: Curve) -> bool:
        return any(RUN in self.cubes[each].dimensions for each in curve.axes)

    def title(self, plot: Plot, shown: str) -> str:
        """`shown` is what is drawn of several runs."""
        if not self.runs:
            return plot.title
        return f"{plot.title}\n" + (
            f"{shown} of {self.runs:,} runs" if self.runs > 1 else "one run"
        )


def lines_of(values: Array, has_runs: bool = False) -> Array:
    """As (line, point)."""
    is_scalar = values.ndim <= has_runs
    return values.reshape(-1, 1 if is_scalar else values.shape[-1])


def look_of(curve: Curve) -> dict[str, Any]:
    return {key: value for key, value in curve.look.items() if key != "fill"}


def set_axis(ax: Axes, letter: str, axis: Axis) -> str:
    """Returns its label."""
    if axis.is_log and ax.name != "3d":
        getattr(ax, f"set_{letter}scale")("log", nonpositive="mask")
    limits = [each if each is None or each > 0 or not axis.is_log else None for each in axis[2:4]]
    if limits != [None, None] and limits[0] != limits[1]:
        in_logs = axis.is_log and ax.name == "3d"
        getattr(ax, f"set_{letter}lim")(*(np.log10(e) if e and in_logs else e for e in limits))
    if ax.name == "3d":
        ax.locator_params(letter, nbins=4)  # type: ignore[arg-type]
    if axis.is_reversed:
        getattr(ax, f"{letter}axis").set_inverted(True)
    if axis.has_grid:
        getattr(ax, f"{letter}axis").grid(True, linewidth=0.5, alpha=0.5)
    label = axis.name or "value"
    return f"log₁₀ {label}" if axis.is_log and ax.name == "3d" else label
