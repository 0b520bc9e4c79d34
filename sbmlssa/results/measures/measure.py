"""What a measure gives."""

import collections
import dataclasses
import types
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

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

    A number that the samples cannot give is NaN, and `withheld[name]` says why. `burn_ins[name]`
    is the time from which a name was measured, and `burn_in` is the latest of those.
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
    _burn_ins: Array | None = None  # (name, scanned axes...), or None if all are `burn_in`
    _reasons: list[str] | None = None  # by name, and within that by point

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
    def _shape(self) -> tuple[int, ...]:
        return self._curves.shape[1:-1]

    @property
    def _starts(self) -> Array:
        return np.full(self._shape, self.burn_in) if self._burn_ins is None else self._burn_ins

    @property
    def burn_ins(self) -> Mapping[str, float | Array]:
        """The time before which each name's samples were left out, or NaN if it never settles."""
        return self._named("burn_ins", self._starts if self._axes else self._starts.tolist())

    @property
    def withheld(self) -> Mapping[str, str | NDArray[np.str_]]:
        """Why numbers of each name are NaN, and the way out; or "" if none is."""
        reasons = np.resize(np.array(self._reasons or [""]), self._shape)
        return self._named("withheld", reasons if self._axes else reasons.tolist())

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
        own |= {"burn_ins": self._burn_ins, "withheld": self._reasons}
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
            _burn_ins=details.get("burn_ins"),
            _reasons=details.get("withheld"),
            **common,
        )

    def _since(self) -> str:
        """What was left out, as the end of a phrase."""
        if np.isnan(self.burn_in):
            return ""
        earliest = np.nanmin(self._starts)
        if earliest == self.burn_in:
            return f", from time {self.burn_in:g}"
        return f", after burn-ins of {earliest:g} to {self.burn_in:g}"

    def _overview(self) -> tuple[str, list[list[str]]]:
        starts = self._starts.reshape(len(self.names), -1)
        differ = bool(np.isfinite(self.burn_in) and (starts != self.burn_in).any())

        def cells(i: int, point: int) -> list[str]:
            pairs = (each[:, i].reshape(2, -1)[:, point] for each in self._statistics.values())
            shown = ["withheld" if np.isnan(v) else f"{v:.5g} ± {sem:.2g}" for v, sem in pairs]
            return shown + [f"{starts[i, point]:g}".replace("nan", "never")] * differ

        header, rows = point_rows(self._axes, [[name] for name in self.names[: self._SHOWN]], cells)
        what = f"{self.kind.replace('_', ' ')} of {runs_text(self.runs)}{self._since()}"
        return what, [[*header, "", *self._statistics, *["from time"] * differ], *rows]

    def _headline(self) -> tuple[str, list[list[str]]]:
        headline, rows = super()._headline()
        subjects: dict[str, list[str]] = {}
        for name, own in self.withheld.items():
            for reason, count in collections.Counter(np.ravel(own).tolist()).items():
                where = f" at {count:,} of {np.size(own):,} points" * bool(self._axes)
                subjects.setdefault(reason, []).append(f"{name!r}{where}")
        for reason, named in subjects.items():
            more = f" and {len(named) - self._SHOWN:,} more" * (len(named) > self._SHOWN)
            if reason:
                headline += f"\nWithheld for {', '.join(named[: self._SHOWN])}{more}: {reason}"
        return headline, rows
