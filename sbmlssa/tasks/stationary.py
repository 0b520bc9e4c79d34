"""Distributions weighted by time, from every firing of long runs."""

import functools
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..analysis.values.roles import Role
from ..engine.checkpoint import Record
from ..engine.ensemble import Ensemble, check_size
from ..engine.options import Keywords, Options, takes_options
from ..engine.planning import Arrangement, count_runs, make_plan
from ..engine.summing import sum_runs
from ..errors import OptionError, UnsupportedError
from ..loaded.load import Source, as_scenario
from ..results.accumulators import Array, Histograms, Moments, Tally
from ..results.parts import Part
from ..results.stationary import Stationary, stationary_of
from .basins import warn_of_unreached

_CELLS = 2**17  # taken at a time; a fixed number, so that the sums do not depend on timing
_UNVISITED = (
    "The runs have not visited it, so their mean and its standard error may hold for one basin "
    "alone. Use distribution(model, math.inf), or run for much longer."
)


class _Weighing(NamedTuple):
    """The reducer: it pools what `_Occupancy` has of each run."""

    names: int
    bins: int
    burn_in: float
    t_end: float

    def new_log(self) -> "_Occupancy":
        return _Occupancy(self)

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally:
        tallies = (
            Tally(moments, Moments.of(moments.mean[None]), histograms, counters, part.notes.copy())
            for (moments, histograms), counters in zip(sums, part.counters, strict=True)
        )
        return functools.reduce(Tally.merged, tallies)


class _Occupancy:
    """A log that keeps only how long each run held each value."""

    def __init__(self, weighing: _Weighing) -> None:
        self._weighing = weighing
        self._step = max(_CELLS // weighing.names, 64)
        self._rows: dict[int, Array] = {}  # by run: those that are not in its sums yet
        self._sums: dict[int, tuple[Moments, Histograms]] = {}

    def add(self, rows: Array) -> None:
        for own in np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1):
            run = int(own[0, 0])
            held = np.concatenate([self._rows.get(run, own[:0]), own])
            while len(held) > self._step:
                self._weigh(run, held[: self._step], held[self._step, 1])
                held = held[self._step :]
            self._rows[run] = held

    def _weigh(self, run: int, rows: Array, until: float) -> None:
        spans = np.diff(np.maximum(np.append(rows[:, 1], until), self._weighing.burn_in))
        if spans.any():
            values, spans = rows[spans > 0, 3:], spans[spans > 0]
            new = Moments.of(values, spans), Histograms.of(values, self._weighing.bins, spans)
            old = self._sums.get(run)
            self._sums[run] = (old[0].merged(new[0]), old[1].merged(new[1])) if old else new

    def sums_of(self, runs: NDArray[np.int64]) -> list[Record]:
        for run in runs.tolist():
            if run in self._rows:
                self._weigh(run, self._rows.pop(run), self._weighing.t_end)
        return [self._sums[run] for run in runs.tolist()]

    def restore(self, runs: NDArray[np.int64], sums: list[Record]) -> None:
        for run, (moments, histograms) in zip(runs.tolist(), sums, strict=True):
            self._sums[run] = Moments(*moments), Histograms(*histograms)

    def state_of(self, run: int) -> Record:
        return self._rows.get(run), self._sums.get(run)

    def resume(self, run: int, state: Record) -> None:
        rows, sums = state
        if rows is not None:
            self._rows[run] = rows
        if sums is not None:
            self.restore(np.array([run]), [sums])


@takes_options(but=("points", "times", "stop", "antithetic"))
def stationary(
    model: Source,
    t_end: float,
    *,
    burn_in: float | None = None,
    bins: int = 1024,
    **options: Unpack[Keywords],
) -> Stationary:
    """The share of time that the model spends at each value, after a burn-in.

    With several `runs`, the mean gets a standard error, and the runs share the work. It warns
    if the rate equations have a stable state that the runs have not come near.

    Args:
        burn_in: The time that is left out at the start of each run. By default a tenth of `t_end`.
    """
    scenario = as_scenario(model)
    _refuse_sampling(options)
    t_end = arguments.positive("The end time", t_end)
    checked = Options.of({**options, "points": 2}, t_end)
    burn_in = (
        t_end / 10 if burn_in is None else arguments.positive("burn_in", burn_in, or_zero=True)
    )
    if burn_in >= t_end:
        raise OptionError(f"burn_in must end before t_end, and {burn_in:g} is not below {t_end:g}.")
    bins = arguments.whole("bins", bins, 2)
    wanted = Arrangement(count_runs(scenario, checked.runs), logs_firings=True)
    ensemble = Ensemble(make_plan(scenario, checked, wanted))
    names = ensemble.plan.record
    check_size(64 * bins * len(names), wanted.total)
    layout = ensemble.process.layout
    for name, column in zip(names, ensemble.recording.columns, strict=False):
        if layout.role(layout.lowered(column, {})) & Role.CONTINUOUS:
            raise UnsupportedError(
                f"{name!r} changes between firings, so it holds no value for any time. Leave it "
                "out of record, or sample it densely with simulate."
            )
    of_task = {"task": "stationary", "bins": bins, "burn_in": burn_in}
    finish = functools.partial(stationary_of, burn_in=burn_in, t_end=t_end)
    found = sum_runs(
        ensemble, _Weighing(len(names), bins, burn_in, t_end), checked, of_task, finish
    )
    edges = [found.histogram(name)[1] for name in names]
    least, most = (np.array([each[end] for each in edges]) for end in (0, -1))
    warn_of_unreached(scenario, names, least, most, _UNVISITED)
    return found


def _refuse_sampling(options: Keywords) -> None:
    if options.get("stop") or options.get("antithetic"):
        raise OptionError(
            "A stationary distribution needs whole, independent runs. Drop stop and antithetic."
        )
    for name in ("points", "times"):
        if options.get(name) is not None:
            raise OptionError(
                f"A stationary distribution weighs every moment, and takes no samples. Drop {name}."
            )
