"""Sampled runs at the data's times, to check what a likelihood assumes."""

import math
from collections.abc import Mapping

import numpy as np

from ...engine.ensemble import Ensemble
from ...engine.keeping import keep_runs
from ...engine.options import Options
from ...engine.planning import Arrangement, make_plan
from ...errors import LimitError, UnsupportedError
from ...kernels.methods import hybrid
from ...loaded.scenario import Scenario
from ...projection.arrays import Array
from ...results.provenance import stats_of
from .cells import Study
from .means import Values, run_times

_MOST_TRIALS = 10**7  # of one run
_PILOTS = 1e-5, 1e-3, 1e-1  # shares of the time
_EXACT = "rssa"  # for what the hybrid method does not serve
_LEAP = 50  # trials that cost as much as one


def sampled(study: Study, values: Values, k: int, runs: int, seed: int) -> tuple[Array, int]:
    """(the measured names by run, time and name; the trials that they took), in condition k.

    The hybrid method fires exactly where counts are low, and is quick where they are high.
    """
    scenario, times = study.variant(study.data.conditions[k], values), study.times[k][0]
    copies, pilot = math.ceil(runs / (scenario.rows or 1)), scenario.expanded(lambda each: each[:1])
    scenario = scenario.expanded(lambda each: np.tile(each, copies))
    given = {"record": study.data.names, "seed": seed}
    whole = {**given, "times": run_times(times)}
    try:
        for share in _PILOTS:  # in place of max_firings, which counts those that are leapt too
            early = {**given, "times": share * run_times(times)[-1:]}
            if _run(pilot, pilot.rows or 1, early, hybrid.METHOD.name)[1] > _MOST_TRIALS / 10:
                raise LimitError("A run takes too long to be sampled often.")
        recorded, work = _run(scenario, scenario.rows or runs, whole, hybrid.METHOD.name)
    except UnsupportedError:
        capped = {**whole, "max_firings": _MOST_TRIALS}
        recorded, work = _run(scenario, scenario.rows or runs, capped, _EXACT)
    return recorded[:, : len(times)], work


def _run(
    scenario: Scenario, runs: int, given: Mapping[str, object], method: str
) -> tuple[Array, int]:
    options = Options.of({**given, "method": method, "workers": 1}, None)
    plan = make_plan(scenario, options, Arrangement(runs, tells_seed=False, reports=False))
    part = keep_runs(Ensemble(plan), range(runs), options, {}).part
    stats = stats_of(part.counters.sum(axis=0), method, ())
    return part.recorded, stats.trials - stats.batched + _LEAP * stats.leaps
