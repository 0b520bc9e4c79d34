"""Where counts point to, by the rate equations: a guess that needs no projection."""

import dataclasses

import numpy as np

from ...errors import Error
from ...projection.arrays import Array
from ..projecting import prepare
from .cells import Study
from .data import Condition
from .descent import Search, squares_of
from .objectives import MeanObjective
from .space import Space

_TRIED = 64  # points, lest every start be where the means are too low to have a slope
_AT_REST = 1e4  # times the data's last time, or 1 if that is more


def guesses(study: Study, space: Space, starts: Array, random: np.random.Generator) -> Array:
    """Where descents best fit the cells' means: from these starts, and from good random points."""
    first = study.variant(study.data.conditions[0], {})
    if (
        study.earlier is not None
        and not prepare(first, study.data.names, None, None).frame.is_timeless
    ):
        return starts[:0]  # no late time stands for its rest
    conditions = [_averaged(each, study) for each in study.data.conditions]
    if not (conditions := [each for each in conditions if len(each.times)]):
        return starts[:0]
    of_means = dataclasses.replace(study, data=study.data._replace(conditions=conditions))
    search = Search(MeanObjective(of_means), space)
    try:
        at, tried = search.function(lambda share: None), space.spread(_TRIED, random)
        best = tried[np.argsort(list(map(squares_of, at(tried))), kind="stable")[:2]]
        found = [search.descent(at, each) for each in (*starts, *best)]
    except Error:  # the projection will tell of any fault in the model
        return starts[:0]
    least = min(each.squares for each in found)
    good = [each.point for each in found if each.squares < 2 * least + 10]
    points = np.reshape(good, (-1, starts.shape[1]))
    return np.asarray(points[np.sort(np.unique(points.round(2), axis=0, return_index=True)[1])])


def _averaged(condition: Condition, study: Study) -> Condition:
    """Of cells that start at rest, only those at time 0 are taken, as at a late time."""
    import pandas as pd

    cells = pd.DataFrame(condition.seen).groupby(condition.times)
    means = cells.mean()
    sems = np.sqrt((cells.var(ddof=0) + means + 1) / cells.count()).to_numpy()
    times = means.index.to_numpy()
    if study.earlier is None:
        return Condition(condition.values, times, means.to_numpy(), sems)
    is_first, late = times == 0, _AT_REST * max(times[-1], 1.0)
    values = condition.values | dict(study.earlier)
    return Condition(values, times[is_first] + late, means.to_numpy()[is_first], sems[is_first])
