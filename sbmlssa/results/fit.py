"""Fitted parameters."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError, listing
from .accumulators import Array
from .base import Common, Output
from .grid import Grid
from .provenance import PROJECTION

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Output):
    """`values` are the likeliest, and `intervals` gives (low, high) for each, at 95%.

    `problems` has each warning that the fit gave. A lower `aic` is the better model of the same
    data. `names` are what was measured, in so many `rows`.
    """

    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    log_likelihood: float
    aic: float
    converged: bool
    problems: tuple[str, ...]
    rows: int
    _starts: Sequence[int]  # those that came near the best, and all
    _conditions: list[str]  # the columns that were taken as such
    _unused: list[str]
    _courses: list[Course]
    _panels: list[Panel]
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

        check_kind(kind, ("auto", "histogram", "band") if self._panels else ("auto", "band"))
        if kind == "band" or not self._panels:
            return fit_plots.courses(self, names, ax, style)
        return fit_plots.panels(self, names, time, ax, style)

    def _grid(self) -> Grid:
        low, high = np.array(list(self.intervals.values())).T
        columns = {"value": np.array(list(self.values.values())), "low": low, "high": high}
        return Grid({"parameter": {"parameter": np.array(list(self.values))}}, columns)

    def _details(self) -> dict[str, object]:
        public = "log_likelihood", "aic", "converged", "problems", "rows"
        private = "starts", "conditions", "unused", "courses", "panels"
        return {key: getattr(self, key) for key in public} | {
            key: getattr(self, f"_{key}") for key in private
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        names = grid.axes["parameter"]["parameter"].tolist()
        value, low, high = (each.tolist() for each in grid.values.values())
        return cls(
            values=dict(zip(names, value, strict=True)),
            intervals=dict(zip(names, zip(low, high, strict=True), strict=True)),
            problems=tuple(details["problems"]),
            **{key: details[key] for key in ("log_likelihood", "aic", "converged", "rows")},
            **{f"_{key}": details[key] for key in ("starts", "conditions", "unused")},
            _courses=[Course(*each) for each in details["courses"]],
            _panels=[Panel(*each) for each in details["panels"]],
            **common,
        )

    def _making(self) -> str:
        found, starts = self._starts
        lines = [
            f"method {self.provenance.method}, log-likelihood {self.log_likelihood:.3f}, AIC "
            f"{self.aic:.3f}; {found} of {starts} starts came near it"
        ]
        lines += [f"not used: {listing(self._unused, 8)}"] if self._unused else []
        return "\n".join([*lines, *self.problems])

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, f"{value:.5g}", "{:.4g} to {:.4g}".format(*self.intervals[name])]
            for name, value in self.values.items()
        ]
        kind = "cells" if self.provenance.method == PROJECTION else "rows of means"
        what = f"{listing(self.names)} in {self.rows:,} {kind}"
        what += f", by {listing(self._conditions)}" if self._conditions else ""
        return what, [["", "value", "95% interval"], *rows]
