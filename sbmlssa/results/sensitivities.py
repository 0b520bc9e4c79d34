"""Derivatives of means by parameters."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from .accumulators import Array
from .base import ByName, Output
from .grid import Grid

STATISTICS = ("derivative", "sem", "variance_saved", "mean")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivities(Output):
    """Each statistic is an array over `time`, as in `found.derivative["X"]["k"]`."""

    time: Array
    runs: int
    parameters: tuple[str, ...]
    steps: tuple[float, ...]  # the distance between the two values of each parameter
    _statistics: dict[str, Array]  # each is (parameter, time, name)

    def _statistic(self, key: str) -> Mapping[str, Mapping[str, Array]]:
        by_name = zip(self.names, np.moveaxis(self._statistics[key], -1, 0), strict=True)
        return ByName(
            (name, ByName(zip(self.parameters, rows, strict=True))) for name, rows in by_name
        )

    @property
    def derivative(self) -> Mapping[str, Mapping[str, Array]]:
        return self._statistic("derivative")

    @property
    def sem(self) -> Mapping[str, Mapping[str, Array]]:
        """The derivative's standard error. It does not cover the bias of a finite step."""
        return self._statistic("sem")

    @property
    def variance_saved(self) -> Mapping[str, Mapping[str, Array]]:
        """How many times larger the estimate's variance would be with independent runs."""
        return self._statistic("variance_saved")

    @property
    def mean(self) -> Mapping[str, Array]:
        """At the unperturbed values."""
        return ByName(zip(self.names, self._statistics["mean"][0].T, strict=True))

    def plot(self, names: str | Iterable[str] | None = None, *, ax: Any = None) -> Any:
        """Draw each derivative with two standard errors, and return the matplotlib Axes."""
        from . import plots

        return plots.sensitivities(self, names, ax)

    def _grid(self) -> Grid:
        values = {
            f"{name}_{key}": self._statistics[key][..., i]
            for i, name in enumerate(self.names)
            for key in STATISTICS
        }
        axes = {"parameter": np.array(self.parameters), "time": self.time}
        return Grid({name: {name: labels} for name, labels in axes.items()}, values)

    def _details(self) -> dict[str, Any]:
        return {"runs": self.runs, "steps": self.steps}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Any) -> Self:
        columns, count = list(grid.values.values()), len(STATISTICS)
        return cls(
            time=grid.axes["time"]["time"],
            runs=details["runs"],
            parameters=tuple(grid.axes["parameter"]["parameter"].tolist()),
            steps=tuple(details["steps"]),
            _statistics={
                key: np.stack(columns[k::count], axis=-1) for k, key in enumerate(STATISTICS)
            },
            **common,
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [
                f"d {name} / d {parameter}",
                *(f"{self._statistics[k][p, -1, i]:.4g}" for k in STATISTICS[:3]),
            ]
            for i, name in enumerate(self.names[: self._SHOWN])
            for p, parameter in enumerate(self.parameters)
        ]
        return f"{self.runs:,} coupled runs", [
            [f"at time {self.time[-1]:g}", *STATISTICS[:3]],
            *rows,
        ]
