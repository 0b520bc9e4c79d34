"""A model's means at the data's times: by the rate equations, or by a projection."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...kernels.methods import ode
from ...loaded.model import Model
from ...projection.arrays import Array
from ..simulate import simulate
from .cells import Projections, Study

Values = Mapping[str, float]
RTOL = 1e-9  # of the solver, so that differences give derivatives


def solved_means(
    study: Study, points: Sequence[Values], k: int, times: Array, rtol: float = RTOL
) -> Array:
    """(point, time, name), from the rate equations in condition k.

    The points are the runs of one job, so a model with per-run values takes one at a time.
    """
    condition, names = study.data.conditions[k], study.data.names
    together = {name: np.array([each[name] for each in points]) for name in points[0]}
    scenario = study.variant(condition, points[0] if len(points) == 1 else together)
    solved = simulate(
        Model(scenario),
        times=run_times(times),
        method=f"{ode.METHOD.name}:rtol={rtol!r}",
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


def run_times(times: Array) -> Array:
    """A run must have some length."""
    return times if times[-1] else np.array([0.0, 1e-9])
