"""Derivatives of means by parameters."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from .accumulators import Array, Tally
from .base import Common, Output
from .differences import Differences
from .grid import Grid
from .names import ByName
from .provenance import summed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("derivative", "sem", "variance_saved", "mean")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivities(Output):
    """Each statistic is an array over `time`, as in `found.derivative["X"]["k"]`."""

    time: Array
    runs: int
    parameters: tuple[str, ...]
    steps: tuple[
        float, ...
    ]  # between the two values of each parameter; the longest, if it had several
    _statistics: dict[str, Array]  # each is (parameter, time, name)
    _differences: Differences | None = None  # these are not saved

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
        """The derivative's standard error, with the bias of its step."""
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
    """The tally's moments are of a nominal run and each pair. Its estimates are `Differences`."""
    each, width = tally.moments, np.array(list(steps.values()))[:, None, None]
    differences = Differences.of(tally.estimates, width, time)
    with np.errstate(all="ignore"):
        saved = (each.variance[1::2] + each.variance[2::2]) / tally.estimates.variance[: len(steps)]
    found = {"derivative": differences.derivative, "sem": differences.error}
    found |= {"variance_saved": saved, "mean": np.broadcast_to(each.mean[0], saved.shape)}
    return Sensitivities(
        time=time,
        runs=int(each.weight),
        parameters=tuple(steps),
        steps=tuple(steps.values()),
        _statistics=found,
        _differences=differences,
        **common,
    )


def differences_in(found: Sensitivities) -> Differences:
    """Of a result that has just been made."""
    assert found._differences
    return found._differences


def replaced(found: Sensitivities, again: Sensitivities, everywhere: bool) -> Sensitivities:
    """With what other steps gave for some parameters: everywhere, or only where it had a bias."""
    rows, before = (
        [found.parameters.index(name) for name in again.parameters],
        differences_in(found),
    )
    is_taken = (before.excess[rows] > 0) | everywhere

    def merged(old: Array, new: Array) -> Array:
        both = np.array(old)
        both[rows] = np.where(is_taken, new, old[rows])
        return both

    statistics = {
        key: old if key == "mean" else merged(old, again._statistics[key])
        for key, old in found._statistics.items()
    }
    steps = dict(zip(found.parameters, found.steps, strict=True))
    steps |= zip(again.parameters, again.steps, strict=True) if everywhere else ()
    return dataclasses.replace(
        found,
        steps=tuple(steps.values()),
        stats=summed([found.stats, again.stats]),
        _statistics=statistics,
        _differences=Differences(*map(merged, before, differences_in(again))),
    )


def with_least_error(found: Sensitivities, least: Array) -> Sensitivities:
    statistics = found._statistics | {"sem": np.maximum(found._statistics["sem"], least)}
    return dataclasses.replace(found, _statistics=statistics)
