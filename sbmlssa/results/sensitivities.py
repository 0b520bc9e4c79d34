"""Derivatives of means by parameters."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from .accumulators import Array, Tally
from .base import Common, Output
from .grid import Grid
from .names import ByName

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
        def by_name() -> Iterator[tuple[str, Mapping[str, Array]]]:
            bare = {name.removeprefix("[").removesuffix("]") for name in self.parameters}
            aliases = dict(pair for pair in self.provenance.aliases.items() if bare & set(pair))
            columns = np.moveaxis(self._statistics[key], -1, 0)
            for name, rows in zip(self.names, columns, strict=True):
                yield name, ByName(zip(self.parameters, rows, strict=True), aliases)

        return self._view(key, by_name)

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
        means = self._statistics["mean"][0].T
        return self._view("mean", lambda: zip(self.names, means, strict=True))

    def plot(
        self, names: str | Iterable[str] | None = None, *, ax: "Axes | None" = None, **style: Any
    ) -> "Axes":
        """Draw each derivative with two standard errors, and return the Axes. See `Result.plot`."""
        from . import plots
        from .drawing import canvas_for

        return plots.sensitivities(canvas_for(self, ax, style), self, names)

    def _grid(self) -> Grid:
        values = {
            f"{name}_{key}": self._statistics[key][..., i]
            for i, name in enumerate(self.names)
            for key in STATISTICS
        }
        axes = {"parameter": np.array(self.parameters), "time": self.time}
        return Grid({name: {name: labels} for name, labels in axes.items()}, values)

    def _details(self) -> dict[str, object]:
        return {"runs": self.runs, "steps": self.steps}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        columns = list(grid.values.values())
        count = len(STATISTICS)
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
        keys = STATISTICS[:3]
        rows = [[f"at time {self.time[-1]:g}", *keys]]
        for i, name in enumerate(self.names[: self._SHOWN]):
            for p, parameter in enumerate(self.parameters):
                cells = [f"{self._statistics[key][p, -1, i]:.4g}" for key in keys]
                rows.append([f"d {name} / d {parameter}", *cells])
        return f"{self.runs:,} coupled runs", rows


def sensitivities_of(
    tally: Tally, common: Common, *, time: Array, steps: Mapping[str, float]
) -> Sensitivities:
    """The tally's moments are of a nominal run and each pair; its estimates, of differences."""
    each = tally.moments
    differences = tally.estimates
    width = np.array(list(steps.values()))[:, None, None]
    with np.errstate(all="ignore"):
        saved = (each.variance[1::2] + each.variance[2::2]) / differences.variance
    found = {"derivative": differences.mean / width, "sem": differences.standard_error / width}
    found |= {"variance_saved": saved, "mean": np.broadcast_to(each.mean[0], saved.shape)}
    return Sensitivities(
        time=time,
        runs=int(each.weight),
        parameters=tuple(steps),
        steps=tuple(steps.values()),
        _statistics=found,
        **common,
    )


def unmoved_by(found: Sensitivities) -> list[str]:
    """The parameters whose step changed no run."""
    seen = (found._statistics["derivative"] != 0) | (found._statistics["sem"] > 0)
    return [name for name, at in zip(found.parameters, seen, strict=True) if not at.any()]
