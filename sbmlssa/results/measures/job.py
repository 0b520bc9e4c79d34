"""One measure in the making: its samples, the part of them that it keeps, and its result."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import arguments
from ...errors import LimitError, OptionError
from ..accumulators import Array
from ..base import Common, Output, after
from ..grid import Axes, shape_of
from ..names import as_names
from . import transients
from .blocks import Blocks, Estimate, Found
from .measure import Measure

Names = str | Iterable[str] | None
STATISTICS = {
    "autocorrelation": ("time to 1/e",),
    "spectrum": ("peak frequency",),
    "periods": ("mean", "sd", "cv"),
    "peaks": ("mean", "sd", "cv"),
    "fano": ("Fano factor", "mean"),
    "correlation": ("correlation",),
    "cross_correlation": ("strongest", "its lag", "at lag 0"),
}
FEWEST_SAMPLES = 8  # after the burn-in
_MOST_PAIRED = 30  # names

UNSETTLED = (
    "It has not settled by the end of the runs. Simulate for longer, or set burn_in to measure "
    "from that time on all the same."
)
_TOO_RARE = "It varies too seldom to give an error. Simulate for longer, or more runs."


class Courses(NamedTuple):
    """What a measure needs of a result."""

    time: Array
    of_name: Callable[[str], Array]
    axes: Axes
    units: NDArray[np.int64]  # by run; those that are not independent share one
    stopped: int


class Case(NamedTuple):
    """One name or pair, at one point of a scan."""

    whole: list[Array]  # (run, time), for each name
    first: int  # the first sample that is kept
    withheld: str = ""  # why there is no stationary part
    creep: float = 0.0  # see Settling

    @property
    def kept(self) -> list[Array]:
        return [np.ascontiguousarray(x[:, self.first :]) for x in self.whole]


Cases = dict[str, list[Case]]  # by name or pair, and by point


class Job:
    def __init__(self, result: Output, courses: Courses, kind: str, burn_in: float | None) -> None:
        if courses.stopped:
            raise OptionError(
                f"{courses.stopped:,} runs met the stop condition, and their later samples stand "
                "still. Measure runs that have none."
            )
        self._result, self._courses, self.kind, self.time = result, courses, kind, courses.time
        is_sorted = (courses.units[1:] >= courses.units[:-1]).all()
        self._order = slice(None) if is_sorted else courses.units.argsort(kind="stable")
        self.groups = Blocks.of(courses.units[self._order])
        self._coarse_groups = Blocks.of(courses.units[self._order], transients.GROUPS)
        self.is_automatic = burn_in is None
        self.earliest = 0 if burn_in is None else after(self.time, burn_in).start
        self._has_lags = kind not in ("fano", "correlation")
        self.step = self._even_step() if self._has_lags else np.nan

    def _even_step(self) -> float:
        """An automatic burn-in also leaves out samples before the steps become even."""
        steps = np.diff(self.time[self.earliest :])
        uneven = np.flatnonzero(np.abs(steps - steps[-1:]) > 1e-6 * steps[-1:])
        if self.is_automatic and len(uneven):
            self.earliest = int(uneven[-1]) + 1
        length = len(self.time) - self.earliest
        if length < FEWEST_SAMPLES or (len(uneven) and not self.is_automatic):
            raise OptionError(
                f"This measure needs at least {FEWEST_SAMPLES} samples after the burn-in, at even "
                "steps. Simulate with t_end and more points."
            )
        return float(self.time[-1] - self.time[self.earliest]) / (length - 1)

    def names(self, names: Names) -> list[str]:
        return list(dict.fromkeys(as_names(names))) or list(self._result.names)

    def singles(self, names: Names) -> Cases:
        return {name: self._cases([name]) for name in self.names(names)}

    def pairs(self, names: Names) -> Cases:
        listed = self.names(names)
        if len(listed) < 2:
            raise OptionError("A correlation is between two names or more. Name them in a list.")
        if len(listed) > _MOST_PAIRED:
            raise LimitError(f"Pairs are made of at most {_MOST_PAIRED} names. Name fewer.")
        return {f"{a}, {b}": self._cases([a, b]) for a, b in itertools.combinations(listed, 2)}

    def _cases(self, names: list[str]) -> list[Case]:
        arrays, earliest = [], self.earliest
        for name in names:
            values = self._courses.of_name(name)
            arrays.append(values.reshape(-1, *values.shape[-2:])[:, self._order])
            gaps = np.flatnonzero(~np.isfinite(arrays[-1]).all(axis=(0, 1)))
            if len(gaps) and gaps[-1] >= earliest:  # as a ratio is, while both counts are 0
                earliest = int(gaps[-1]) + 1
                if not self.is_automatic or earliest > len(self.time) / 2:
                    raise OptionError(
                        f"{name!r} is not finite throughout, so it has no such measure."
                    )
        points = map(list, zip(*arrays, strict=True))
        return [
            self._settled(xs, earliest) if self.is_automatic else Case(xs, earliest)
            for xs in points
        ]

    def _settled(self, xs: list[Array], earliest: int) -> Case:
        def settling(samples: slice | NDArray[np.intp]) -> transients.Settling:
            return transients.settling(
                [x[:, samples] for x in xs],
                self._coarse_groups,
                has_lags=self._has_lags,
                has_mean=self.kind == "fano",
            )

        found, time = settling(slice(earliest, None)), self.time[earliest:]
        first = None if found.first is None else earliest + found.first
        if (
            not self._has_lags
            and len(time) > 2
            and np.ptp(steps := np.diff(time)) > 1e-6 * steps[0]
        ):
            # Crowded samples make a transient look long, or a short one faint. So go by time too.
            grid = np.linspace(time[0], time[-1], max(len(time), 64))
            by_time = settling(self.time.searchsorted(grid, "right") - 1)
            if by_time.first is not None:
                found = by_time
                first = max(first or 0, int(self.time.searchsorted(grid[by_time.first])))
        if first is None:
            return Case(xs, earliest, UNSETTLED)
        if self._has_lags and len(self.time) - first < FEWEST_SAMPLES:
            return Case(xs, earliest, "Too few samples follow the transient. Simulate more points.")
        return Case(xs, first, "", found.creep)

    def longest(self, cases: Cases) -> int:
        """The most samples that any case keeps. All share the places of their curves."""
        firsts = [case.first for points in cases.values() for case in points if not case.withheld]
        return len(self.time) - min(firsts, default=self.earliest)

    def most_steps(self, max_lag: float | None, cases: Cases) -> int:
        length = len(self.time) - self.earliest
        if max_lag is None:
            return min(length // 4, 3 * self.longest(cases) // 4)
        most = int(min(arguments.positive("max_lag", max_lag) / self.step + 1e-6, 2**62))
        if not 0 < most < length:
            span = self.step * (length - 1)
            raise OptionError(f"max_lag must lie between {self.step:g} and {span:g}.")
        return most

    def measure(
        self,
        along: str,
        x: Array,
        cases: Cases,
        found: Iterable[Found],
        samples: list[Array] | None = None,
    ) -> Measure:
        """`found` has an item for each case, in their order."""
        result, shape = self._result, (len(cases), *shape_of(self._courses.axes))
        flat, keys = [case for points in cases.values() for case in points], STATISTICS[self.kind]
        curves = np.full((2, len(flat), x.shape[-1]), np.nan)
        statistics, reasons = np.full((len(keys), 2, len(flat)), np.nan), []
        for i, (curve, own, reason) in enumerate(found):
            if curve is not None:
                curves[:, i] = curve
            for k, key in enumerate(keys):
                value, sem = own.get(key, Estimate(np.nan, np.nan))
                if np.isfinite(value + sem):
                    statistics[k, :, i] = value, sem
                else:
                    reason = reason or _TOO_RARE
            reasons.append(reason)
        starts = np.array([np.nan if case.withheld else self.time[case.first] for case in flat])
        return Measure(
            **Common(names=tuple(cases), stats=result.stats, provenance=result.provenance),
            kind=self.kind,
            along=along,
            runs=len(self._courses.units),
            burn_in=float(np.fmax.reduce(starts)),
            _x=np.broadcast_to(x, (len(cases), x.shape[-1])).copy(),
            _curves=curves.reshape(2, *shape, -1),
            _statistics=dict(zip(keys, statistics.reshape(-1, 2, *shape), strict=True)),
            _axes=self._courses.axes,
            _samples=None if self._courses.axes else samples,
            _burn_ins=starts.reshape(shape),
            _reasons=reasons,
        )
