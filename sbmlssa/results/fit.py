"""Fitted parameters."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError, listing
from .accumulators import Array
from .base import Common, Output
from .grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = "log_likelihood", "aic", "converged", "rows"


class Course(NamedTuple):
    """One name in one condition. Each array is (time or mean or spread, place)."""

    name: str
    condition: str
    seen: Array
    fitted: Array


class Panel(NamedTuple):
    """One name in one condition at one time. Each array is by count."""

    name: str
    condition: str
    time: float
    cells: NDArray[np.intp]
    fitted: Array


class Workings(NamedTuple):
    """What a fit's text and figures tell besides its numbers."""

    starts: int
    good_starts: int  # those that came near the best
    conditions: list[str]  # the columns that were taken as such
    unused: list[str]
    courses: list[Course]
    panels: list[Panel]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Output):
    """`values` are the likeliest, and `intervals` gives (low, high) for each, at 95%.

    `problems` has each warning that the fit gave. A lower `aic` is the better model of the same
    data. `names` are what was measured, in so many `rows`. `stats.method` is "fsp" for the master
    equation, and "ode" for the rate equations.
    """

    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    log_likelihood: float
    aic: float
    converged: bool
    problems: tuple[str, ...]
    rows: int
    _workings: Workings
    _model: Any = None

    @property
    def model(self) -> Any:
        """The Model, with the fitted values."""
        if self._model is None:
            raise OptionError("A saved fit has no model. Use model.with_values(fit.values).")
        return self._model

    def plot(
        self,
        names: str | Iterable[str] | None = None,
        *,
        kind: str = "auto",
        time: float | None = None,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Draw the fit over the data, and return the Axes, or the first of them.

        Args:
            kind: "histogram" has a panel for each name, condition and time, in place of `ax`; or
                those at one `time`. "band" has the means over time, with one deviation of the
                cells or the data's standard errors. "auto" is the first, unless means were fitted.
            style: As for `Result.plot`.
        """
        from . import fit_plots
        from .drawing import check_kind

        check_kind(
            kind, ("auto", "histogram", "band") if self._workings.panels else ("auto", "band")
        )
        if kind == "band" or not self._workings.panels:
            return fit_plots.courses(self, names, ax, style)
        return fit_plots.panels(self, names, time, ax, style)

    def _grid(self) -> Grid:
        low, high = np.array(list(self.intervals.values())).T
        columns = {"value": np.array(list(self.values.values())), "low": low, "high": high}
        return Grid({"parameter": {"parameter": np.array(list(self.values))}}, columns)

    def _details(self) -> dict[str, object]:
        own = {key: getattr(self, key) for key in (*_NUMBERS, "problems")}
        return own | {"workings": self._workings._asdict()}

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        names = grid.axes["parameter"]["parameter"].tolist()
        value, low, high = (each.tolist() for each in grid.values.values())
        workings = Workings(**details["workings"])
        courses = [Course(*each) for each in workings.courses]
        panels = [Panel(*each) for each in workings.panels]
        return cls(
            values=dict(zip(names, value, strict=True)),
            intervals=dict(zip(names, zip(low, high, strict=True), strict=True)),
            problems=tuple(details["problems"]),
            _workings=workings._replace(courses=courses, panels=panels),
            **{key: details[key] for key in _NUMBERS},
            **common,
        )

    def _making(self) -> str:
        starts, found, _, unused, *_ = self._workings
        lines = [
            f"method {self.provenance.method}, log-likelihood {self.log_likelihood:.3f}, AIC "
            f"{self.aic:.3f}; {found} of {starts} starts came near it"
        ]
        lines += [f"not used: {listing(unused, 8)}"] if unused else []
        return "\n".join([*lines, *self.problems])

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, f"{value:.5g}", "{:.4g} to {:.4g}".format(*self.intervals[name])]
            for name, value in self.values.items()
        ]
        conditions = self._workings.conditions
        kind = "rows of means" if self.provenance.options.get("means") else "cells"
        what = f"{listing(self.names)} in {self.rows:,} {kind}"
        what += f", by {listing(conditions)}" if conditions else ""
        return what, [["", "value", "95% interval"], *rows]


def fit_of(workings: Workings, model: object, **public: Any) -> Fit:
    return Fit(_workings=workings, _model=model, **public)
