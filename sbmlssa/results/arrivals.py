"""Passage times from runs. No tail is assumed: a mean needs runs that all arrived."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from .accumulators import Array, pair_means
from .base import Output
from .grid import Axes
from .passage import Curve, Passage

_FEW_LEFT = 5  # runs, whose spread says too little


class Stage(NamedTuple):
    """Runs from time 0 to `end`. A later stage goes further, and only tells what comes after."""

    end: float
    stop_times: Array  # NaN for a run that had not arrived
    pairs: NDArray[np.int64] | None = None  # the runs' numbers, if they are antithetic

    @property
    def left(self) -> int:
        return int(np.isnan(self.stop_times).sum())


# From the number of a scan's point and its runs, to its curve. It makes whatever runs that takes.
RunOn = Callable[[int, Stage], Curve]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stopping(Output):
    """A result whose runs may have a stop condition. It can run on while it knows its model."""

    _run_on: RunOn | None = None

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_run_on": None}  # it would drag the whole model along


S = TypeVar("S", bound=Stopping)


def with_run_on(made: S, run_on: RunOn) -> S:
    return dataclasses.replace(made, _run_on=run_on)


class MeanTime(NamedTuple):
    mean: float
    sem: float
    deciding_runs: float  # how many the standard error rests on, in effect


def mean_time(stages: Sequence[Stage]) -> MeanTime:
    """It counts a run that the last stage has left as if it had arrived at the end."""
    mean, errors = (
        0.0,
        np.zeros(0),
    )  # of the time that is still to come, and each run's part in that
    for k, (end, stop_times, pairs) in reversed(list(enumerate(stages))):
        since = stages[k - 1].end if k else 0.0
        times = stop_times[~(stop_times <= since)] if k else stop_times
        is_left = np.isnan(times)
        waits = np.where(is_left, end + mean, times) - since
        mean = float(waits.mean())
        units = waits if pairs is None else pair_means(waits, pairs)
        own = (units - mean) / math.sqrt(len(units) * (len(units) - 1) or math.nan)
        if k and len(units) < _FEW_LEFT:
            own = np.array([mean / math.sqrt(len(units))])
        errors = np.append(own, errors * is_left.mean())
    sem = float(np.linalg.norm(errors))
    deciding = 1 / float(((errors / sem) ** 4).sum()) if sem > 1e-9 * mean else math.inf
    return MeanTime(mean, sem, deciding if sem == sem else 0.0)


def curve_of(stages: Sequence[Stage]) -> Curve:
    """The product-limit curve. It has no mean yet, if the last stage has left any runs."""
    knots, survival = [np.zeros(1)], [np.ones(1)]
    for k, (end, stop_times, _) in enumerate(stages):
        times = stop_times[~(stop_times <= stages[k - 1].end)] if k else stop_times
        arrivals = np.sort(times[~np.isnan(times)])
        counts = np.append(np.arange(1, len(arrivals) + 1), len(arrivals))
        knots.append(np.append(arrivals, end))
        survival.append(survival[-1][-1] * (len(times) - counts) / len(times))
    arrived, (mean, sem, _) = 1 - np.concatenate(survival), mean_time(stages)
    curve = Curve(np.concatenate(knots), arrived, False, math.nan, math.nan, mean, sem, mean)
    return curve._replace(mean=math.nan, sem=math.nan) if stages[-1].left else curve


def passage_of(
    source: Stopping,
    stop_times: Array,
    time: Array,
    axes: Axes,
    numbers: NDArray[np.int64],
) -> Passage:
    """`stop_times` is (scanned axes..., run), with NaN for a run that never arrived."""
    pairs = numbers if source.provenance._paired else None
    stages = [Stage(float(time[-1]), each, pairs) for each in stop_times.reshape(-1, len(numbers))]
    curves = [(source._run_on or _as_it_is)(point, stage) for point, stage in enumerate(stages)]
    found = Passage(
        names=(),
        stats=source.stats,
        provenance=source.provenance,
        time=time,
        runs=len(numbers),
        _curves=curves,
        _axes=axes,
    )
    if found.withheld:
        warn(found.withheld)
    return found


def _as_it_is(_: int, stage: Stage) -> Curve:
    curve = curve_of([stage])
    if stage.left:
        cause = f"{stage.left:,} runs had not arrived by the end, so it is over {curve.least:.4g}"
    elif mean_time([stage]).deciding_runs < min(3, len(stage.stop_times) / 30):
        cause = "a few very late runs decide it"
    else:
        return curve
    return curve.without_mean(
        f"{cause}. This result does not know its model, and cannot make more runs. Use "
        "passage_time(model, ...), which does"
    )
