"""The methods by which a result is measured."""

from collections.abc import Callable, Iterator

import numpy as np

from ... import arguments
from ...errors import listing, warn
from ..base import Output
from . import distributions, lags, moments, spectra
from .blocks import Blocks, Found, widened
from .cycles import TOO_FEW, cycles_of
from .job import FEWEST_SAMPLES, STATISTICS, UNSETTLED, Case, Cases, Courses, Job, Names
from .measure import Measure
from .mixing import independent_blocks

__all__ = ["MEASURES", "Courses", "Measurable"]

MEASURES = tuple(STATISTICS)
_MOST_BINS = 10_000
_quietly = np.errstate(all="ignore")  # what is 0/0 becomes NaN, and is withheld


class Measurable(Output):
    """Each measure finds the transient and leaves it out, or else the time before `burn_in`.

    A number that the samples cannot give is NaN, and `Measure.withheld` says why.
    """

    def _courses(self) -> Courses:
        raise NotImplementedError

    @_quietly
    def autocorrelation(
        self, names: Names = None, *, burn_in: float | None = None, max_lag: float | None = None
    ) -> Measure:
        """Of each name with itself a lag later, by default up to a quarter of the time."""
        job = Job(self, self._courses(), "autocorrelation", burn_in)
        most = job.most_steps(max_lag, cases := job.singles(names))
        found = _each(job, cases, lambda xs, b, _: lags.autocorrelation(xs[0], b, job.step, most))
        return job.measure("lag", job.step * np.arange(most + 1.0), cases, found)

    @_quietly
    def cross_correlation(
        self, names: Names = None, *, burn_in: float | None = None, max_lag: float | None = None
    ) -> Measure:
        """For each pair "X, Y" of the names: of X with Y a lag later. If Y follows, that is > 0."""
        job = Job(self, self._courses(), "cross_correlation", burn_in)
        most = job.most_steps(max_lag, cases := job.pairs(names))
        found = _each(
            job, cases, lambda xs, b, _: lags.cross_correlation(xs[0], xs[1], b, job.step, most)
        )
        return job.measure("lag", job.step * np.arange(-most, most + 1.0), cases, found)

    @_quietly
    def spectrum(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """The power density, by cycles per unit of time. Its area is the variance."""
        job = Job(self, self._courses(), "spectrum", burn_in)
        length = job.longest(cases := job.singles(names))
        size = max(length // job.groups.cut(length).pieces, 5)
        places = spectra.frequencies(size, job.step)

        def of(case: Case) -> Found:
            if case.withheld:
                return Found(None, {}, case.withheld)
            blocks = independent_blocks(xs := case.kept, job.groups)
            return spectra.spectrum(xs[0], blocks, job.groups.units, job.step, size)

        return job.measure("frequency", places, cases, map(of, _all(cases)))

    def periods(
        self,
        names: Names = None,
        *,
        burn_in: float | None = None,
        prominence: float | None = None,
        bins: int = 30,
    ) -> Measure:
        """The distribution of the times from the peak of one cycle to that of the next.

        The spectrum shows whether there are cycles, and about how long. With a `prominence`, every
        peak counts that stands so far above the troughs on both sides, in a smoothed copy of a run.
        """
        return _of_cycles(Job(self, self._courses(), "periods", burn_in), names, prominence, bins)

    def peaks(
        self,
        names: Names = None,
        *,
        burn_in: float | None = None,
        prominence: float | None = None,
        bins: int = 30,
    ) -> Measure:
        """The distribution of the heights of the peaks. See `periods`."""
        return _of_cycles(Job(self, self._courses(), "peaks", burn_in), names, prominence, bins)

    @_quietly
    def fano(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """Variance over mean: of the runs at each time, and of all samples after the burn-in."""
        job = Job(self, self._courses(), "fano", burn_in)
        cases, units = job.singles(names), self.provenance.units
        if strange := [
            n for n in cases if n.startswith("[") or units.get(n, "molecules") != "molecules"
        ]:
            warn(f"A Fano factor is 1 for Poisson counts, and {listing(strange)} is no count.")

        def pooled(xs: list[np.ndarray], blocks: Blocks, case: Case) -> Found:
            found = moments.pooled_fano(xs[0], job.time[case.first :], blocks)
            mean = found.statistics.pop("mean")
            if np.isinf(case.creep):
                return found._replace(withheld="Its mean still creeps. Simulate for longer.")
            found.statistics["mean"] = widened(mean, case.creep * mean.sem)
            return found

        found = _with_curves(job, cases, pooled, moments.fano_curve)
        return job.measure("time", job.time, cases, found)

    @_quietly
    def correlation(self, names: Names = None, *, burn_in: float | None = None) -> Measure:
        """Pearson's, for each pair "X, Y" of the names. It is taken as `fano` is."""
        job = Job(self, self._courses(), "correlation", burn_in)

        def pooled(xs: list[np.ndarray], blocks: Blocks, case: Case) -> Found:
            return moments.pooled_correlation(xs[0], xs[1], job.time[case.first :], blocks)

        found = _with_curves(job, cases := job.pairs(names), pooled, moments.correlation_curve)
        return job.measure("time", job.time, cases, found)


_Stationary = Callable[[list[np.ndarray], Blocks, Case], Found]


def _all(cases: Cases) -> Iterator[Case]:
    return (case for points in cases.values() for case in points)


def _each(job: Job, cases: Cases, measure: _Stationary) -> Iterator[Found]:
    """Measure what each case keeps, if that is stationary and long enough."""
    for case in _all(cases):
        blocks = case.withheld or independent_blocks(xs := case.kept, job.groups)
        yield Found(None, {}, blocks) if isinstance(blocks, str) else measure(xs, blocks, case)


def _with_curves(job: Job, cases: Cases, pooled: _Stationary, curve: Callable) -> Iterator[Found]:
    """A curve over time needs no stationary state."""
    for case, found in zip(_all(cases), _each(job, cases, pooled), strict=True):
        yield found._replace(
            curve=curve(*case.whole, job.groups) if len(case.whole[0]) > 1 else None
        )


@_quietly
def _of_cycles(job: Job, names: Names, prominence: float | None, bins: int) -> Measure:
    bins = arguments.whole("bins", bins, 2, _MOST_BINS)
    least = None if prominence is None else arguments.positive("prominence", prominence)
    cases, found, places, samples = job.singles(names), [], [], []
    for name, points in cases.items():
        steady = [_steady_cycles(job, case, least) for case in points]
        cases[name], own = [each[0] for each in steady], [each[1] for each in steady]
        values = np.concatenate([[], *(each.every for each in own if not isinstance(each, str))])
        edges = distributions.edges_for(values, bins)
        samples.append(values)
        places.append((edges[1:] + edges[:-1]) / 2)
        for sample in own:
            if isinstance(sample, str):
                found.append(Found(None, {}, sample))
                continue
            statistics = distributions.statistics_of(sample)
            reason = "" if "sd" in statistics else TOO_FEW
            found.append(Found(distributions.density_of(sample, edges), statistics, reason))
    along = "period" if job.kind == "periods" else "height"
    return job.measure(along, np.array(places), cases, found, samples)


def _steady_cycles(
    job: Job, case: Case, prominence: float | None
) -> tuple[Case, distributions.Sample | str]:
    """(the case with the burn-in that the cycles need, their values or the reason for none).

    A period can be steady while the level or the amplitude drifts, and drift while those do not.
    """
    if case.withheld and not (case.withheld == UNSETTLED and job.kind == "periods"):
        return case, case.withheld
    has_died_out = case.first > job.earliest + FEWEST_SAMPLES and not np.ptp(case.kept[0], 1).any()
    tried = case
    if case.withheld:
        tried = case._replace(first=(9 * case.first + len(job.time)) // 10)
    elif job.kind == "periods" and has_died_out:  # its cycles came before
        tried = Case([case.whole[0][:, : case.first]], job.earliest)
    length = tried.whole[0].shape[1]
    for errors in (4.5, 2.5):  # once it is known to drift, less evidence is needed
        x = tried.kept[0]
        sample: distributions.Sample | str
        if isinstance(cycles := cycles_of(x, job.groups.units, prominence), str):
            sample = cycles
        elif job.kind == "periods":
            sample = distributions.periods_of(cycles, job.groups, x.shape[1], job.step)
        else:
            sample = distributions.heights_of(cycles, job.groups)
        if isinstance(sample, str):
            return case, case.withheld or sample
        if not (job.is_automatic and distributions.drifts(sample, errors)):
            return tried._replace(withheld=""), sample
        tried = tried._replace(first=(2 * tried.first + 3 * length) // 5)
        if length - tried.first < FEWEST_SAMPLES:
            break
    return case._replace(withheld=UNSETTLED), UNSETTLED
