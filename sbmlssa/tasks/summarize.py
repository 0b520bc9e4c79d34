"""Statistics of more runs than would fit in memory."""

import functools
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..engine.checkpoint import Record
from ..engine.ensemble import Ensemble, check_size
from ..engine.options import Keywords, takes_options
from ..engine.planning import Arrangement, count_runs, make_plan
from ..engine.summing import sum_runs
from ..loaded.load import Source, as_scenario
from ..results.accumulators import Histograms, Moments, Tally, pair_means
from ..results.parts import Part
from ..results.summary import Summary, check_confidence, summary_of
from .checking.running_on import able_to_run_on
from .ending import options_for

_USUAL_BINS = 128
_MOST_HISTOGRAMS = 20_000  # that are made without being asked for


class _Summing(NamedTuple):
    """The reducer: moments and histograms of the samples."""

    bins: int
    paired: bool
    stops: bool

    def new_log(self) -> None:
        return None

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally:
        samples = part.recorded
        moments = Moments.of(samples)
        return Tally(
            moments=moments,
            estimates=Moments.of(pair_means(samples, numbers)) if self.paired else moments,
            histograms=Histograms.of(samples.reshape(len(samples), -1), self.bins),
            counters=part.counters.sum(axis=0),
            notes=part.notes.copy(),
            stop_times=(part.stop_times.copy(),) if self.stops else (),
        )


@takes_options()
def summarize(
    model: Source,
    t_end: float | None = None,
    *,
    bins: int | None = None,
    confidence: float = 0.95,
    **options: Unpack[Keywords],
) -> Summary:
    """Means, variances and histograms over runs, in memory that does not grow with their number.

    With `stop`, it does keep each run's stop time.

    Args:
        bins: For each name and time. By default 128, or none if there would be over 20,000
            histograms. The bins widen as needed to hold every value.
    """
    scenario = as_scenario(model)
    checked = options_for(scenario, options, t_end)
    check_confidence(confidence)
    plan = make_plan(scenario, checked, Arrangement(count_runs(scenario, checked.runs)))
    cells = len(plan.times) * len(plan.record)
    if bins is None:
        bins = _USUAL_BINS if cells <= _MOST_HISTOGRAMS else 0
    elif bins:
        bins = arguments.whole("bins, unless it is 0,", bins, 2)
    check_size(64 * cells * (bins + 2) + (16 * plan.total if plan.stop else 0), plan.total)
    of_task: dict[str, object] = {"task": "summary", "bins": bins}
    if plan.paired and not plan.antithetic:  # sums over pairs must not join sums over single runs
        of_task["paired"] = True
    finish = functools.partial(summary_of, time=plan.times, confidence=confidence)
    reducer = _Summing(bins, plan.paired, bool(plan.stop))
    summary = sum_runs(Ensemble(plan), reducer, checked, of_task, finish)
    return able_to_run_on(summary, lambda _: scenario, checked)
