"""Distributions weighted by time, from every firing of long runs."""

import functools
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..analysis.values.roles import Role
from ..engine.block import Part
from ..engine.collect import check_size
from ..engine.ensemble import Ensemble
from ..engine.execution import Resources
from ..engine.plan import count_runs, make_plan
from ..errors import OptionError, UnsupportedError
from ..loaded.load import as_model
from ..loaded.model import Model
from ..results.accumulators import Array, Histograms, Moments, Tally
from ..results.stationary import Stationary
from .summarize import reduce_runs

_CELLS = 2**17  # taken at a time; a fixed number, so that the sums do not depend on timing


class _Weighing(NamedTuple):
    names: int
    bins: int
    burn_in: float
    t_end: float

    def new_log(self) -> "_Occupancy":
        return _Occupancy(self)

    def tally(self, part: Part, numbers: NDArray[np.int64]) -> Tally | None:
        tallies = []
        for run, counters in zip(part.runs.tolist(), part.counters, strict=True):
            moments, histograms = part.log.finish(run)
            tallies.append(
                Tally(
                    moments, Moments.of(moments.mean[None]), histograms, counters, part.noted.copy()
                )
            )
        return functools.reduce(Tally.merged, tallies) if tallies else None


class _Occupancy:
    """A log that keeps only how long each run held each value."""

    def __init__(self, weighing: _Weighing) -> None:
        self._weighing, self._step = weighing, max(_CELLS // weighing.names, 64)
        self._rows: dict[int, Array] = {}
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
        names, bins, burn_in, _ = self._weighing
        spans = np.diff(np.maximum(np.append(rows[:, 1], until), burn_in))
        if spans.any():
            values, spans = rows[spans > 0, 3 : 3 + names], spans[spans > 0]
            new = Moments.of(values, spans), Histograms.of(values, bins, spans)
            old = self._sums.get(run)
            self._sums[run] = (old[0].merged(new[0]), old[1].merged(new[1])) if old else new

    def finish(self, run: int) -> tuple[Moments, Histograms]:
        if run in self._rows:
            self._weigh(run, self._rows.pop(run), self._weighing.t_end)
        return self._sums[run]

    def sums_of(self, runs: NDArray[np.int64]) -> list[Any]:
        return list(map(self.finish, runs.tolist()))

    def restore(self, runs: NDArray[np.int64], sums: list[Any]) -> None:
        for run, (moments, histograms) in zip(runs.tolist(), sums, strict=True):
            self._sums[run] = Moments(*moments), Histograms(*histograms)


def stationary(
    model: "Model | str | os.PathLike[str]",
    t_end: float,
    *,
    burn_in: float | None = None,
    runs: int | None = None,
    bins: int = 1024,
    **options: Any,
) -> Stationary:
    """The share of time that the model spends at each value, after a burn-in.

    Args:
        burn_in: The time that is left out at the start of each run. By default a tenth of `t_end`.
        runs: With several, the mean gets a standard error, and the runs share the work.
        options: `seed`, `method`, `record`, `workers` and so on, as for `simulate`.
    """
    model, resources = as_model(model), Resources.taken_from(options)
    if options.get("stop") or options.get("antithetic"):
        raise OptionError(
            "A stationary distribution needs whole, independent runs. Drop stop and antithetic."
        )
    for name in ("points", "times"):
        if options.pop(name, None) is not None:
            raise OptionError(
                f"A stationary distribution weighs every moment, and takes no samples. Drop {name}."
            )
    t_end = arguments.positive("The end time", t_end)
    plan = make_plan(model, count_runs(model, runs), True, t_end=t_end, points=2, **options)
    burn_in = (
        t_end / 10 if burn_in is None else arguments.positive("burn_in", burn_in, or_zero=True)
    )
    if burn_in >= t_end:
        raise OptionError(f"burn_in must end before t_end, and {burn_in:g} is not below {t_end:g}.")
    bins, ensemble = arguments.whole("bins", bins, 2), Ensemble(plan)
    check_size(64 * bins * len(plan.record), plan.total)
    layout = ensemble.process.layout
    for name, column in zip(plan.record, ensemble.columns, strict=False):
        if layout.role(layout.lowered(column, {})) & Role.CONTINUOUS:
            raise UnsupportedError(
                f"{name!r} changes between firings, so it holds no value for any time. Leave it "
                "out of record, or sample it densely with simulate."
            )

    finish = functools.partial(Stationary._of, burn_in=burn_in, t_end=t_end)
    task = {"task": "stationary", "bins": bins, "burn_in": burn_in}
    return reduce_runs(
        ensemble, _Weighing(len(plan.record), bins, burn_in, float(t_end)), resources, task, finish
    )
