"""What a measure gives."""

import dataclasses
import types
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from ...errors import OptionError
from ..accumulators import Array
from ..base import Common, Output, point_rows, runs_text
from ..grid import Axes, Grid
from .blocks import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes as PlotAxes


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measure(Output):
    """A curve for each name: `value[name]` ± `sem[name]`, at the places `x[name]`.

    `along` says what x is, such as "lag". `statistics[name]` has a few numbers, such as "mean",
    each as (value, sem). A pair of names is "X, Y". For a scan, the scanned axes come first.
    """

    kind: str
    along: str
    runs: int
    burn_in: float
    _x: Array  # (name, place)
    _curves: Array  # (value or sem, name, scanned axes..., place)
    _statistics: dict[str, Array]  # each is (value or sem, name, scanned axes...)
    _axes: Axes = dataclasses.field(default_factory=dict)
    _samples: list[Array] | None = None

    def _named(self, key: str, arrays: Iterable[Any]) -> Mapping[str, Any]:
        return self._view(key, lambda: zip(self.names, arrays, strict=True))

    @property
    def x(self) -> Mapping[str, Array]:
        """For a distribution, these are the middles of its bins."""
        return self._named("x", self._x)

    @property
    def value(self) -> Mapping[str, Array]:
        return self._named("value", self._curves[0])

    @property
    def sem(self) -> Mapping[str, Array]:
        return self._named("sem", self._curves[1])

    @property
    def statistics(self) -> Mapping[str, Mapping[str, Estimate]]:
        def of_name(i: int) -> Mapping[str, Estimate]:
            pairs = {key: each[:, i] for key, each in self._statistics.items()}
            found = {key: Estimate(*(p if self._axes else p.tolist())) for key, p in pairs.items()}
            return types.MappingProxyType(found)

        return self._named("statistics", map(of_name, range(len(self.names))))

    @property
    def samples(self) -> Mapping[str, Array]:
        """Every period, or every peak's height, run after run."""
        if self._samples is None:
            raise OptionError("Only periods and peaks have samples; of a scan, take one point's.")
        return self._named("samples", self._samples)

    def plot(
        self,
        names: str | Iterable[str] | None = None,
        *,
        statistic: str | None = None,
        ax: "PlotAxes | None" = None,
        **style: Any,
    ) -> "PlotAxes":
        """Draw the curves with two standard errors, and return the Axes. See `Result.plot`.

        For a scan it draws one `statistic` along that, by default the first.
        """
        from ..drawing import canvas_for, check_kind
        from . import figures

        if self._axes:
            check_kind(key := statistic or next(iter(self._statistics)), tuple(self._statistics))
            return figures.along_scan(canvas_for(self, ax, style), self, names, key)
        if statistic is not None:
            raise OptionError("A statistic is drawn along a scan, and this is of none. Drop it.")
        return figures.curves(canvas_for(self, ax, style), self, names)

    def _grid(self) -> Grid:
        is_shared = bool((self._x == self._x[0]).all())
        values: dict[str, Array] = {}
        for name, x, value, sem in zip(self.names, self._x, *self._curves, strict=True):
            values |= {} if is_shared else {f"{name} {self.along}": np.broadcast_to(x, value.shape)}
            values |= {name: value, f"{name} sem": sem}
        label, places = (
            (self.along, self._x[0]) if is_shared else ("bin", np.arange(len(self._x.T)))
        )
        label += "_" * (label in self._axes)
        return Grid(self._axes | {label: {label: places}}, values)

    def _details(self) -> dict[str, object]:
        own = {key: getattr(self, key) for key in ("kind", "along", "runs", "burn_in")}
        return own | {"x": self._x, "statistics": self._statistics, "samples": self._samples}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        curves = [[grid.values[name + end] for name in common["names"]] for end in ("", " sem")]
        return cls(
            **{key: details[key] for key in ("kind", "along", "runs", "burn_in")},
            _x=details["x"],
            _curves=np.array(curves),
            _statistics=details["statistics"],
            _axes=dict(list(grid.axes.items())[:-1]),
            _samples=details["samples"],
            **common,
        )

    def _overview(self) -> tuple[str, list[list[str]]]:
        def cells(i: int, point: int) -> list[str]:
            pairs = (each[:, i].reshape(2, -1)[:, point] for each in self._statistics.values())
            return [f"{value:.5g} ± {sem:.2g}" for value, sem in pairs]

        shown = list(enumerate(self.names[: self._SHOWN]))
        header, rows = point_rows(self._axes, [[name] for _, name in shown], cells)
        what = (
            f"{self.kind.replace('_', ' ')} of {runs_text(self.runs)}, from time {self.burn_in:g}"
        )
        return what, [[*header, "", *self._statistics], *rows]
