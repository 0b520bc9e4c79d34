"""A model's means at the data's times: by the rate equations, a projection, or sampled runs."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...engine.ensemble import Ensemble
from ...engine.keeping import keep_runs
from ...engine.options import Options
from ...engine.planning import Arrangement, make_plan
from ...errors import UnsupportedError
from ...kernels.methods import hybrid, ode
from ...loaded.model import Model
from ...loaded.scenario import Scenario
from ...projection.arrays import Array
from ...results.provenance import stats_of
from ..simulate import simulate
from .cells import Projections, Study

Values = Mapping[str, float]

_MOST_FIRINGS = 10**7  # exact ones, in one sampled run
_EXACT = "rssa"  # for what the hybrid method does not serve
_LEAP = 50  # trials that cost as much as one


def solved_means(study: Study, points: Sequence[Values], k: int, times: Array) -> Array:
    """(point, time, name), from the rate equations in condition k.

    The points are the runs of one job, so a model with per-run values takes one at a time.
    """
    condition, names = study.data.conditions[k], study.data.names
    together = {name: np.array([each[name] for each in points]) for name in points[0]}
    scenario = study.variant(condition, points[0] if len(points) == 1 else together)
    solved = simulate(
        Model(scenario),
        times=_asked(times),
        method=ode.METHOD.name,
        record=names,
        seed=0,
        workers=1,
    )
    runs = np.stack([solved[name][:, : len(times)] for name in names], axis=-1)
    means = runs.reshape(len(points), -1, *runs.shape[1:]).mean(axis=1)
    own = study.variant(condition, {})
    return np.asarray(means * np.array([study.detected(own, each) for each in points])[:, None])


def projected_means(projections: Projections, values: Values, k: int, times: Array) -> Array:
    """(time, name), from the master equation in condition k."""
    study = projections.study
    scenario = study.variant(study.data.conditions[k], values)
    detected, means = (
        study.detected(scenario, values),
        np.zeros((len(times), len(study.data.names))),
    )
    for _, (time, p, observer, _) in projections.moments(k, scenario, detected, times.tolist()):
        means[times.searchsorted(time)] += p @ observer.values
    return np.asarray(means * detected)


class Sample(NamedTuple):
    """The means of some runs and their variances, as (time, name), and the trials taken."""

    mean: Array
    variance: Array
    work: int


def sampled_means(
    study: Study, values: Values, k: int, times: Array, runs: int, seed: int
) -> Sample:
    """In condition k. The hybrid method fires exactly where counts are low, and is quick above."""
    scenario = study.variant(study.data.conditions[k], values)
    detected, copies = study.detected(scenario, values), math.ceil(runs / (scenario.rows or 1))
    scenario = scenario.expanded(lambda each: np.tile(each, copies))
    given = {"times": _asked(times), "record": study.data.names, "seed": seed}
    try:
        recorded, work = _sampled(scenario, scenario.rows or runs, given, hybrid.METHOD.name)
    except UnsupportedError:
        recorded, work = _sampled(scenario, scenario.rows or runs, given, _EXACT)
    seen = recorded[:, : len(times)] * detected
    return Sample(seen.mean(axis=0), seen.var(axis=0, ddof=1) / len(seen), work)


def _sampled(
    scenario: Scenario, runs: int, given: Mapping[str, object], method: str
) -> tuple[Array, int]:
    options = Options.of(
        {**given, "method": method, "max_firings": _MOST_FIRINGS, "workers": 1}, None
    )
    plan = make_plan(scenario, options, Arrangement(runs, tells_seed=False, reports=False))
    part = keep_runs(Ensemble(plan), range(runs), options, {}).part
    stats = stats_of(part.counters.sum(axis=0), method, ())
    return part.recorded, stats.trials - stats.batched + _LEAP * stats.leaps


def _asked(times: Array) -> Array:
    """A run must have some length."""
    return times if times[-1] else np.array([0.0, 1e-9])
