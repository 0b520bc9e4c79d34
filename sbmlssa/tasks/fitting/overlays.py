"""The data beside what the fitted model gives, for a fit's figure."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...projection.arrays import Array
from ...results.fit import Course, Panel
from .cells import Effort, Projections, Study
from .data import Condition
from .means import projected_means, solved_means

_POINTS = 41
_MOST_CONDITIONS, _MOST_TIMES = 12, 24  # that are drawn
_MOST_COUNT = 10**5  # that has a histogram, which takes a number for each count from 0


def _dense(condition: Condition) -> Array:
    return np.linspace(0, condition.times.max(), _POINTS if condition.times.max() else 1)


def _pooled(condition: Condition, column: int) -> Iterator[tuple[float, Array]]:
    seen = condition.seen[:, column]
    for time in np.unique(condition.times[~np.isnan(seen)]).tolist():
        yield time, seen[(condition.times == time) & ~np.isnan(seen)]


def of_means(study: Study, values: Mapping[str, float], effort: Effort | None) -> list[Course]:
    courses = []
    for k, condition in enumerate(study.data.conditions[:_MOST_CONDITIONS]):
        times = np.linspace(0, condition.times.max() or 1.0, 5 * _POINTS)
        if effort:
            solved = projected_means(Projections(study, effort), values, k, times)
        else:
            (solved,) = solved_means(study, [values], k, times)
        for i, name in enumerate(study.data.names):
            errors = condition.sems[:, i] if condition.sems.size else 0 * condition.times
            seen = np.array([condition.times, condition.seen[:, i], errors])
            courses.append(
                Course(name, condition.title, seen, np.array([times, solved[:, i], 0 * times]))
            )
    return courses


def of_counts(
    study: Study, values: Mapping[str, float], effort: Effort
) -> tuple[list[Course], list[Panel]]:
    projections, names = Projections(study, effort), study.data.names
    courses, panels = [], []
    for k, condition in enumerate(study.data.conditions[:_MOST_CONDITIONS]):
        scenario, own = study.variant(condition, values), np.unique(condition.times)
        detected = study.detected(scenario, values)
        drawn = own[
            np.unique(np.linspace(0, len(own) - 1, _MOST_TIMES).round().astype(int))
        ].tolist()
        times = np.union1d(_dense(condition), drawn)
        most = np.nan_to_num(np.fmax.reduce(condition.seen, axis=0))
        sums = np.zeros((len(times), 3, len(names)))  # of the probability, times 1, x and x²
        shown = np.flatnonzero(most <= _MOST_COUNT).tolist()
        fitted = {(time, i): np.zeros(int(most[i]) + 1) for time in drawn for i in shown}
        for _, (time, p, observer, _) in projections.moments(k, scenario, detected, times.tolist()):
            sums[times.searchsorted(time)] += [p @ observer.values**power for power in range(3)]
            for i in shown if time in drawn else ():
                fitted[time, i] += observer.marginal(p, i, detected, int(most[i]))
        mean, square = sums[:, 1] / sums[:, 0], sums[:, 2] / sums[:, 0]
        variance = detected**2 * np.maximum(square - mean**2, 0) + detected * (1 - detected) * mean
        for i, name in enumerate(names):
            cells = dict(_pooled(condition, i))
            seen = np.array([[time, each.mean(), each.std()] for time, each in cells.items()])
            curve = np.array([times, detected[i] * mean[:, i], np.sqrt(variance[:, i])])
            courses.append(Course(name, condition.title, seen.reshape(-1, 3).T, curve))
            for time in (time for time in drawn if time in cells and i in shown):
                counts = np.bincount(cells[time].astype(int), minlength=int(most[i]) + 1)
                panels.append(Panel(name, condition.title, time, counts, fitted[time, i]))
    return courses, panels
