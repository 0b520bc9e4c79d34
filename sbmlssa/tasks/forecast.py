"""What one run to an end time will cost, from a few pilot runs, and what to do about it."""

import contextlib
import dataclasses
import math
import time
import warnings
from typing import NamedTuple

from ..engine.crew import Crew
from ..engine.ensemble import Ensemble
from ..engine.methods import AUTO
from ..engine.options import Options
from ..engine.outlook import LONG, Standing, duration
from ..engine.planning import Arrangement, count_runs, make_plan
from ..errors import Error, ModelWarning
from ..kernels.methods import hybrid
from ..loaded.scenario import Scenario
from ..results.provenance import stats_of

_PLACES = (
    8,
    0,
    12,
    4,
    14,
    2,
    10,
    6,
    15,
    1,
    13,
    3,
    11,
    5,
    9,
    7,
)  # among per-run values, of each pilot
_EXACT_SECONDS, _HYBRID_SECONDS = 1.0, 3.0  # for the pilots of each
_ENSEMBLE = 1000  # the runs that the advice is for
_QUICK = 0.06  # seconds for one exact run, below which no other method is tried
_WORTH = 3.0  # how many times as fast an approximation must be, to be advised


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecast:
    """Of one run, on one core of this machine. What could not be estimated is None.

    `seconds` is for the exact method. `hybrid_seconds` is measured only if that is slow or fails.
    `method` is the one that the `advice` names, or None if none can finish.
    """

    t_end: float
    firings: float | None
    seconds: float | None
    hybrid_seconds: float | None
    method: str | None
    advice: str

    def __str__(self) -> str:
        if self.firings is None:
            return self.advice
        takes = f", which exactly take {duration(self.seconds)}" if self.seconds else ""
        run = f"One run to time {self.t_end:g} makes about {self.firings:.2g} firings{takes}."
        return f"{run} {self.advice}"


class _Run(NamedTuple):
    covered: float  # the share of its time; one that is cut short is extrapolated by that
    firings: float
    seconds: float
    error: Error | None = None


class _Pilot(NamedTuple):
    runs: list[_Run]
    error: Error | None

    @property
    def is_whole(self) -> bool:
        return not self.error and all(run.covered == 1 for run in self.runs)

    def mean(self, field: str) -> float:
        """For a whole run. Infinite if one did not move the clock."""
        each = [getattr(r, field) / r.covered if r.covered else math.inf for r in self.runs]
        return sum(each) / len(each) if each else math.inf

    @property
    def seconds_per_firing(self) -> float:
        firings = sum(run.firings for run in self.runs)
        return sum(run.seconds for run in self.runs) / firings if firings else math.inf


class _TimeUp(Exception):
    pass


def forecast(scenario: Scenario, t_end: float) -> Forecast:
    exact = _pilot(scenario, t_end, AUTO, _EXACT_SECONDS)
    firings, seconds, quick = exact.mean("firings"), exact.mean("seconds"), math.inf
    leaping = None
    if not exact.is_whole or seconds > _QUICK:
        leaping = _pilot(scenario, t_end, hybrid.METHOD.name, _HYBRID_SECONDS)
    if leaping and not leaping.error:
        quick = leaping.mean("seconds")
        if not exact.is_whole:
            firings = leaping.mean("firings")
            seconds = firings * exact.seconds_per_firing
    method: str | None
    if leaping and leaping.error and not exact.is_whole:
        method, firings, seconds = None, math.inf, math.inf
        advice = f"No method got there. {leaping.error}"
    elif exact.error or _WORTH * quick < seconds:
        method = hybrid.METHOD.name
        advice = "Use method='hybrid' (--method hybrid), which is approximate and takes "
        advice += f"{duration(quick)}."
        advice += f" An exact run stops: {exact.error}" if exact.error else ""
    else:
        method = AUTO
        advice = f"Stay exact: {_ENSEMBLE:,} runs take {duration(_ENSEMBLE * seconds)} at most."
        if _ENSEMBLE * seconds > LONG:
            advice += " 'hybrid' gains little. For less, lower the system size or the end time."
    return Forecast(
        t_end=t_end,
        firings=_known(firings),
        seconds=_known(seconds),
        hybrid_seconds=_known(quick),
        method=method,
        advice=advice,
    )


def _known(estimate: float) -> float | None:
    return estimate if math.isfinite(estimate) else None


def _pilot(scenario: Scenario, t_end: float, method: str, seconds: float) -> _Pilot:
    """One run after another, until the seconds are spent or one fails."""
    options, rows = Options(t_end=t_end, method=method, seed=0), count_runs(scenario, None)
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the report has them
            plan = make_plan(scenario, options, Arrangement(rows, tells_seed=False))
    except Error as error:
        return _Pilot([], error)
    runs = []
    for seed, place in enumerate(_PLACES):
        ensemble = Ensemble(dataclasses.replace(plan, seed=seed))
        runs.append(_run(ensemble, place * rows // len(_PLACES), seconds))
        seconds -= runs[-1].seconds
        if runs[-1].error or seconds < runs[-1].seconds:
            break
    return _Pilot(runs, runs[-1].error)


def _run(ensemble: Ensemble, number: int, seconds: float) -> _Run:
    block = ensemble.block(range(number, number + 1))
    crew, error = Crew(ensemble, block, 1), None
    crew.prepare()
    began, seen = time.perf_counter(), [Standing(0, 0, 0.0, 0.0)]

    def tick() -> None:
        seen[0] = crew.standing()
        if time.perf_counter() - began > seconds:
            raise _TimeUp

    try:
        with contextlib.suppress(_TimeUp):
            crew.work(tick)
    except Error as fault:
        error = fault
    spent = time.perf_counter() - began
    if not block.finished.all():
        return _Run(seen[0].covered, seen[0].firings, spent, error)
    stats = stats_of(block.data.counters.sum(axis=0), ensemble.plan.choice.text, ensemble.events)
    return _Run(1.0, stats.firings, spent)
