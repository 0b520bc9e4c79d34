"""The methods by which a result is measured."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import arguments
from ...errors import LimitError, OptionError, listing, warn
from ..accumulators import Array
from ..base import Common, Output, after
from ..grid import Axes, shape_of
from ..names import as_names
from . import cycles, lags, moments
from .blocks import Found
from .measure import Measure

Names = str | Iterable[str] | None
MEASURES = (
    *("autocorrelation", "spectrum", "periods", "peaks"),
    *("fano", "correlation", "cross_correlation"),
)
_FEWEST_SAMPLES = 8  # after the burn-in, and in one period
_MOST_PAIRED = 30  # names
_MOST_BINS = 10_000


class Courses(NamedTuple):
    """What a measure needs of a result."""

    time: Array
    of_name: Callable[[str], Array]
    axes: Axes
    units: NDArray[np.int64]  # by run; those that are not independent share one
    stopped: int


class Measurable(Output):
    """Each measure leaves out the time before `burn_in`, by default a tenth of it."""

    def _courses(self) -> Courses:
        raise NotImplementedError

    def autocorrelation(
        self, names: Names = None, *, burn_in: float | None = None, max_lag: float | None = None
    ) -> Measure:
        """Of each name with itself a lag later, by default up to a quarter of the time."""
        job = _Job(self, "autocorrelation", burn_in)
        step, most = job.step(), job.most_steps(max_lag)
        found = {
            name: [lags.autocorrelation(x, job.units, step, most) for x in job.late(name)]
            for name in job.names(names)
        }
        return job.measure("lag", step * np.arange(most + 1, dtype=float), found)

    def cross_correlation(
        self, names: Names = None, *, burn_in: float | None = None, max_lag: float | None = None
    ) -> Measure:
        """For each pair "X, Y" of the names: of X with Y a lag later. If Y follows, that is > 0."""
        job = _Job(self, "cross_correlation", burn_in)
        step, most = job.step(), job.most_steps(max_lag)
        found = {
            f"{a}, {b}": [
                lags.cross_correlation(x, y, job.units, step, most)
                for x, y in zip(job.late(a), job.late(b), strict=True)
            ]
            for a, b in job.pairs(names)
        }
        return job.measure("lag", step * np.arange(-most, most + 1, dtype=float), found)

    def spectrum(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """The power density, by cycles per unit of time. Its area is the variance."""
        job = _Job(self, "spectrum", burn_in)
        step, names = job.step(), job.names(names)
        if len(places := lags.frequencies(job.units, job.length, step)) < 2:
            raise OptionError("There are too few samples for a spectrum. Simulate more points.")
        found = {n: [lags.spectrum(x, job.units, step) for x in job.late(n)] for n in names}
        return job.measure("frequency", places, found)

    def periods(
        self,
        names: Names = None,
        *,
        burn_in: float | None = None,
        prominence: float | None = None,
        bins: int = 30,
    ) -> Measure:
        """The distribution of the times from one peak to the next.

        In a smoothed copy of a run, a peak stands `prominence` above the troughs on both sides.
        By default that is a third of the standard deviation.
        """
        return _Job(self, "periods", burn_in).of_cycles(names, prominence, bins)

    def peaks(
        self,
        names: Names = None,
        *,
        burn_in: float | None = None,
        prominence: float | None = None,
        bins: int = 30,
    ) -> Measure:
        """The distribution of the heights of the peaks. See `periods`."""
        return _Job(self, "peaks", burn_in).of_cycles(names, prominence, bins)

    def fano(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """Variance over mean: of the runs at each time, and of all samples after the burn-in."""
        job = _Job(self, "fano", burn_in)
        names, units = job.names(names), self.provenance.units
        if strange := [
            n for n in names if n.startswith("[") or units.get(n, "molecules") != "molecules"
        ]:
            warn(f"A Fano factor is 1 for Poisson counts, and {listing(strange)} is no count.")
        found = {n: [moments.fano(x, job.units, job.kept) for x in job.whole(n)] for n in names}
        return job.measure("time", job.time, found)

    def correlation(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """Pearson's, for each pair "X, Y" of the names. It is taken as `fano` is."""
        job = _Job(self, "correlation", burn_in)
        found = {
            f"{a}, {b}": [
                moments.correlation(x, y, job.units, job.kept)
                for x, y in zip(job.whole(a), job.whole(b), strict=True)
            ]
            for a, b in job.pairs(names)
        }
        return job.measure("time", job.time, found)


class _Job:
    """One measure in the making. Arrays are (point of the scan, run, time)."""

    def __init__(self, result: Measurable, kind: str, burn_in: float | None) -> None:
        self._result, self._kind, self._courses = result, kind, result._courses()
        self.time, self.units = self._courses.time, self._courses.units
        if self._courses.stopped:
            raise OptionError(
                f"{self._courses.stopped:,} runs met the stop condition, and their later samples "
                "stand still. Measure runs that have none."
            )
        usual = self.time[0] + (self.time[-1] - self.time[0]) / 10
        self.kept = after(self.time, float(usual) if burn_in is None else burn_in)
        self.length = len(self.time[self.kept])

    def names(self, names: Names) -> list[str]:
        return list(dict.fromkeys(as_names(names))) or list(self._result.names)

    def pairs(self, names: Names) -> list[tuple[str, str]]:
        listed = self.names(names)
        if len(listed) < 2:
            raise OptionError("A correlation is between two names or more. Name them in a list.")
        if len(listed) > _MOST_PAIRED:
            raise LimitError(f"Pairs are made of at most {_MOST_PAIRED} names. Name fewer.")
        return list(itertools.combinations(listed, 2))

    def whole(self, name: str) -> Array:
        values = self._courses.of_name(name).reshape(-1, len(self.units), len(self.time))
        if not np.isfinite(values[..., self.kept]).all():
            raise OptionError(f"{name!r} is not finite throughout, so it has no such measure.")
        return values

    def late(self, name: str) -> Array:
        return self.whole(name)[..., self.kept]

    def step(self) -> float:
        steps = np.diff(self.time[self.kept])
        if self.length < _FEWEST_SAMPLES or np.ptp(steps) > 1e-6 * steps.mean():
            raise OptionError(
                f"This measure needs at least {_FEWEST_SAMPLES} samples after the burn-in, at even "
                "steps. Simulate with t_end and more points."
            )
        return float(steps.mean())

    def most_steps(self, max_lag: float | None) -> int:
        if max_lag is None:
            return self.length // 4
        most = int(min(arguments.positive("max_lag", max_lag) / self.step() + 1e-6, 2**62))
        if not 0 < most < self.length:
            span = self.step() * (self.length - 1)
            raise OptionError(f"max_lag must lie between {self.step():g} and {span:g}.")
        return most

    def of_cycles(self, names: Names, prominence: float | None, bins: int) -> Measure:
        step, bins = self.step(), arguments.whole("bins", bins, 2, _MOST_BINS)
        least = None if prominence is None else arguments.positive("prominence", prominence)
        found, places, samples = {}, [], []
        for name in self.names(names):
            late = self.late(name)
            memories = [cycles.memory_of(x, self.units) for x in late]
            peaks = [cycles.peaks_of(x, m, least) for x, m in zip(late, memories, strict=True)]
            periods = [cycles.periods_of(each, step) for each in peaks]
            self._check_cycles(name, periods, memories)
            own = periods if self._kind == "periods" else peaks
            samples.append(values := np.concatenate([each.values for each in own]))
            edges = cycles.edges_for(values, bins)
            found[name] = [cycles.distribution(c, self.units, self.length, edges) for c in own]
            places.append((edges[1:] + edges[:-1]) / 2)
        along = "period" if self._kind == "periods" else "height"
        return self.measure(along, np.array(places), found, None if self._courses.axes else samples)

    def _check_cycles(self, name: str, periods: list[cycles.Cycles], memories: list[Found]) -> None:
        where = " at some point of the scan" * bool(self._courses.axes)
        if not all(len(each.values) for each in periods):
            warn(f"{name!r} never has two peaks in a run{where}. Simulate for longer.")
        elif not all(map(cycles.oscillates, memories)):
            warn(
                f"{name!r} shows no oscillation{where}: its autocorrelation never turns negative. "
                "Its peaks are those of noise, or the samples are too few to follow it."
            )
        elif min(np.median(each.values) for each in periods) < _FEWEST_SAMPLES * self.step():
            warn(
                f"Most periods of {name!r} have under {_FEWEST_SAMPLES} samples{where}. Simulate "
                "more points; or, if those peaks are noise, raise the prominence."
            )

    def measure(
        self,
        along: str,
        x: Array,
        found: dict[str, list[Found]],
        samples: list[Array] | None = None,
    ) -> Measure:
        result, shape = self._result, shape_of(self._courses.axes)

        def gathered(part: Callable[[Found], object]) -> Array:
            """As (value or sem, name, scanned axes..., any places)."""
            values = np.array([[part(each) for each in points] for points in found.values()], float)
            return np.moveaxis(values, 2, 0).reshape(2, len(found), *shape, *values.shape[3:])

        keys = next(iter(found.values()))[0].statistics
        return Measure(
            **Common(names=tuple(found), stats=result.stats, provenance=result.provenance),
            kind=self._kind,
            along=along,
            runs=len(self.units),
            burn_in=float(self.time[self.kept][0]),
            _x=np.broadcast_to(x, (len(found), x.shape[-1])).copy(),
            _curves=gathered(lambda each: each.curve),
            _statistics={k: gathered(lambda each, k=k: each.statistics[k]) for k in keys},  # type: ignore[misc]
            _axes=self._courses.axes,
            _samples=samples,
        )
