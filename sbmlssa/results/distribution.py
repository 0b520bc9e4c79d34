"""Probabilities from the master equation."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import arguments, limits
from ..errors import LimitError, OptionError
from .accumulators import Array, summed
from .base import Common, Output, time_index
from .grid import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

TABLES = ("marginals", "joint", "moments")
_MOST_CELLS = limits.RESULT_BYTES // 32


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Distribution(Output):
    """The joint distribution of the recorded names, at each of `time`.

    At every time, the probabilities are off by no more than `error` in all. `states` is the most
    that the projection held at once. `mean`, `variance` and `sd` map a name to an array over time.
    """

    time: Array
    error: float
    states: int
    _values: Array  # (entry, name)
    _masses: Array  # by entry
    _ends: NDArray[np.int64]  # by time: where its entries end
    _table: str = TABLES[0]  # what `save` writes

    def _entries(self, index: int) -> slice:
        return slice(int(self._ends[index - 1]) if index else 0, int(self._ends[index]))

    def _over_time(self, *names: str) -> Iterator[tuple[Array, ...]]:
        """At each time: the probabilities, scaled to add up to 1, and the names' values."""
        columns = [self._positions[name] for name in names]
        for own in map(self._entries, range(len(self.time))):
            masses = self._masses[own]
            yield masses / masses.sum(), *(self._values[own, column] for column in columns)

    def marginal(self, name: str) -> tuple[Array, Array]:
        """(its values, rising; their probabilities, as (points, values))."""
        column = self._values[:, self._positions[name]]
        values = np.unique(column)
        return values, self._tabled(values.searchsorted(column), len(values))

    def probabilities(self, name: str) -> Array:
        """Of each count from 0 up, as (points, largest count + 1)."""
        counts = self._counts(name, self._values[:, self._positions[name]])
        return self._tabled(counts, int(counts.max()) + 1)

    def _counts(self, name: str, values: Array) -> NDArray[np.intp]:
        if not ((values >= 0) & (values == np.floor(values)) & (values <= limits.COUNT)).all():
            raise OptionError(f"{name!r} is not a count from 0 up. Use marginal({name!r}).")
        return values.astype(np.intp)

    def _tabled(self, places: NDArray[np.intp], width: int) -> Array:
        _check_cells(width * len(self.time), "Use marginal, or ask for fewer points.")
        rows = map(self._entries, range(len(self.time)))
        return np.array([summed(places[own], self._masses[own], width) for own in rows])

    def joint(self, *names: str, time: float | None = None) -> Array:
        """The probabilities at `time` or the last, with an axis of counts for each name."""
        if not names:
            raise OptionError("Name what the joint distribution is of, as in joint('M', 'P').")
        own = self._entries(time_index(self.time, time))
        counts = [self._counts(name, self._values[own, self._positions[name]]) for name in names]
        shape = [int(each.max()) + 1 for each in counts]
        _check_cells(np.prod(shape, dtype=float), "Use to_dataframe('joint'), which is sparse.")
        places = np.ravel_multi_index(counts, shape)
        return summed(places, self._masses[own], int(np.prod(shape))).reshape(shape)

    def moment(self, name: str, order: int, *, central: bool = False) -> Array:
        """The mean of its value to this power, over time; if `central`, less its mean first."""
        order = arguments.whole("order", order, 1, 100)
        pairs = self._over_time(name)
        return np.array([p @ (_centred(p, x) if central else x) ** order for p, x in pairs])

    def covariance(self, first: str, second: str) -> Array:
        """Over time."""
        triples = self._over_time(first, second)
        return np.array([p @ (_centred(p, x) * _centred(p, y)) for p, x, y in triples])

    @property
    def mean(self) -> Mapping[str, Array]:
        def of(name: str) -> Array:
            return np.array([x[0] + p @ (x - x[0]) for p, x in self._over_time(name)])

        return self._view("mean", lambda: ((name, of(name)) for name in self.names))

    @property
    def variance(self) -> Mapping[str, Array]:
        return self._view("variance", lambda: ((n, self.covariance(n, n)) for n in self.names))

    @property
    def sd(self) -> Mapping[str, Array]:
        return self._view("sd", lambda: ((n, np.sqrt(v)) for n, v in self.variance.items()))

    def to_dataframe(self, table: str | None = None) -> "DataFrame":
        """The "marginals" by time and value, the "joint" states by time, or the "moments"."""
        return with_table(self, table or self._table)._grid().to_dataframe()

    def plot(
        self,
        names: str | Iterable[str] | None = None,
        *,
        kind: str = "histogram",
        time: float | None = None,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Draw it, and return the Axes. See `Result.plot`.

        Args:
            kind: "histogram", at `time` or the last; "joint", of two names then; or "band", the
                mean and one deviation over time.
        """
        from . import projected_plots
        from .drawing import canvas_for, check_kind

        check_kind(kind, tuple(projected_plots.KINDS))
        draw = projected_plots.KINDS[kind]
        return draw(canvas_for(self, ax, style), self, names, time_index(self.time, time))

    def _grid(self) -> Grid:
        if self._table == "moments":
            pairs = ((n, key) for n in self.names for key in ("mean", "sd", "variance"))
            moments = {f"{name}_{key}": getattr(self, key)[name] for name, key in pairs}
            return Grid({"time": {"time": self.time}}, moments)
        if self._table == "joint":
            times = np.repeat(self.time, np.diff(self._ends, prepend=0))
            columns = dict(zip(self.names, self._values.T, strict=True))
            key = "probability" + "_" * ("probability" in columns)
            return Grid({"state": {"time": times}}, columns | {key: self._masses})
        values = np.unique(self._values)
        _check_cells(len(values) * len(self.time) * len(self.names), "Record fewer names.")
        places = (values.searchsorted(column) for column in self._values.T)
        tables = {
            n: self._tabled(at, len(values)) for n, at in zip(self.names, places, strict=True)
        }
        return Grid({"time": {"time": self.time}, "value": {"value": values}}, tables)

    def _details(self) -> dict[str, object]:
        own = {key: getattr(self, key) for key in ("time", "error", "states")}
        return own | {
            key: getattr(self, f"_{key}") for key in ("values", "masses", "ends", "table")
        }

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        public = ("time", "error", "states")
        return cls(**{k if k in public else f"_{k}": v for k, v in details.items()}, **common)

    def _overview(self) -> tuple[str, list[list[str]]]:
        rows = [
            [name, f"{self.mean[name][-1]:.9g}", f"{self.sd[name][-1]:.9g}"]
            for name in self.names[: self._SHOWN]
        ]
        last = self.time[-1]
        when = "at stationarity" if last == np.inf else f"{len(self.time):,} times up to {last:g}"
        what = f"{when}, on {self.states:,} states, with an error of {self.error:.1e}"
        return what, [["" if last == np.inf else "at the end", "mean", "sd"], *rows]


def distribution_of(
    time: Array, samples: list[tuple[Array, Array]], lost: float, states: int, common: Common
) -> Distribution:
    """A sample is (values, masses). The error is what was `lost`, unless rounding did more."""
    values, masses = zip(*samples, strict=True)
    return Distribution(
        time=time,
        error=max(lost, max(abs(1 - float(each.sum())) for each in masses) + 1e-14),
        states=states,
        _values=np.concatenate(values),
        _masses=np.concatenate(masses),
        _ends=np.cumsum([len(each) for each in masses]),
        **common,
    )


def with_table(found: Distribution, table: str) -> Distribution:
    """The same, but saved as this one of the `TABLES`."""
    if table not in TABLES:
        raise OptionError(f"table is one of {', '.join(map(repr, TABLES))}, not {table!r:.60}.")
    return found if table == found._table else dataclasses.replace(found, _table=table)


def _centred(p: Array, x: Array) -> Array:
    offsets = x - x[0]  # so that a huge count keeps its spread
    return np.asarray(offsets - p @ offsets)


def _check_cells(cells: float, way_out: str) -> None:
    if cells > _MOST_CELLS:
        raise LimitError(
            f"That table would have {cells:,.0f} entries, over the limit of {_MOST_CELLS:,}. "
            + way_out
        )
