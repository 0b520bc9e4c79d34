"""Statistics of more runs than would fit in memory."""

import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..engine.block import Part
from ..engine.collect import check_size
from ..engine.ensemble import Ensemble
from ..engine.execution import Resources, with_partial
from ..engine.plan import count_runs, make_plan
from ..engine.reduction import Reducer, Reduction
from ..errors import Error
from ..loaded.load import as_model
from ..loaded.model import Model
from ..results.accumulators import Histograms, Moments, Tally, pair_means
from ..results.summary import Summary, half_width

T = TypeVar("T")


class _Summing(NamedTuple):
    names: int
    bins: int
    paired: bool
    stops: bool

    def new_log(self) -> None:
        return None

    def tally(self, part: Part, numbers: NDArray[np.int64]) -> Tally | None:
        if not len(part.runs):
            return None
        samples = part.samples[:, :, : self.names]
        moments = Moments.of(samples)
        estimates = Moments.of(pair_means(samples, numbers)) if self.paired else moments
        histograms = Histograms.of(samples.reshape(len(samples), -1), self.bins)
        counters, stop_times = part.counters.sum(axis=0), (part.stop_times.copy(),)
        return Tally(
            moments,
            estimates,
            histograms,
            counters,
            part.noted.copy(),
            stop_times if self.stops else (),
        )


def reduce_runs(
    ensemble: Ensemble,
    reducer: Reducer,
    resources: Resources,
    task: dict[str, Any],
    finish: Callable[..., T],
) -> T:
    """`finish` makes the output from a tally, and from the common fields of every output."""

    def output(tally: Tally, quiet: bool) -> T:
        stats = ensemble.stats(tally.counters, tally.noted, quiet)
        return finish(
            tally,
            names=ensemble.plan.record,
            stats=stats,
            provenance=ensemble.plan.provenance(**task),
        )

    reduction = Reduction(ensemble, reducer, resources, task)
    try:
        return output(reduction.run(), quiet=False)
    except (Error, KeyboardInterrupt) as fault:
        tally = reduction.so_far()
        raise with_partial(fault, tally and output(tally, quiet=True)) from fault.__cause__


def summarize(
    model: "Model | str | os.PathLike[str]",
    t_end: float | None = None,
    *,
    runs: int | None = None,
    bins: int | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> Summary:
    """Means, variances and histograms over runs, in memory that does not grow with their number.

    With `stop`, it does keep each run's stop time.

    Args:
        bins: For each name and time. By default 128, or none if there would be over 20,000
            histograms. The bins widen as needed to hold every value.
        options: As for `simulate`, but for `precision`, `first_run` and `record_firings`.
    """
    model, resources = as_model(model), Resources.taken_from(options)
    plan = make_plan(model, count_runs(model, runs), t_end=t_end, **options)
    cells = len(plan.times) * len(plan.record)
    bins = (
        (128 if cells <= 20_000 else 0)
        if bins is None
        else bins and arguments.whole("bins, unless it is 0,", bins, 2)
    )
    check_size(64 * cells * (bins + 2) + (16 * plan.total if plan.stop else 0), plan.total)
    half_width(Moments(2, 0.0, 0.0), confidence)  # type: ignore[arg-type]  # refuse a bad one now
    reducer = _Summing(len(plan.record), bins, plan.paired, bool(plan.stop))
    finish = functools.partial(Summary._of, time=plan.times, confidence=confidence)
    task: dict[str, Any] = {"task": "summary", "bins": bins}
    if plan.paired and not plan.antithetic:  # sums over pairs must not join sums over single runs
        task["paired"] = True
    return reduce_runs(Ensemble(plan), reducer, resources, task, finish)
