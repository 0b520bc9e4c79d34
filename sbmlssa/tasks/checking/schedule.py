"""Changes that a model has scheduled for after its pilots have ended."""

import math

import numpy as np

from ...analysis.values.values import driving_expressions
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.evaluate import Evaluator
from .pilots import Pilots, Sample

_AHEAD = 2.0 ** (np.arange(1, 240) / 4)  # factors on the time


def next_change(pilots: Pilots, sample: Sample, last: Scenario) -> float:
    """The time by which a formula of time moves that stood still in these runs' later half.

    `last` has the values with which they ended.
    """
    parts = ex.walk(driving_expressions(pilots.scenario.compiled.network))
    if ex.TIME not in parts:
        return math.inf
    is_late = sample.times > sample.times[-1] / 2
    moves = np.ptp(sample.states[:, is_late], axis=1).any(axis=0)
    moving = {name for name, each in zip(pilots.variables, moves, strict=True) if each}
    values, ahead = last.values.of, sample.times[-1] * _AHEAD
    times, now = np.append(sample.times[is_late], ahead)[:, None], int(is_late.sum())
    evaluate = Evaluator(lambda leaf: times if leaf is ex.TIME else values[leaf.value])
    changes = [math.inf]
    for part in (each for each in parts if ex.contains(each, "time")):
        if moving.isdisjoint(ex.leaves([part], "var")) and not ex.contains(part, "draw", "past"):
            course = np.nan_to_num(np.asarray(evaluate(part), float))
            has_moved = ~np.isclose(course, course[:1], rtol=1e-6, atol=1e-12).all(axis=1)
            changes += [] if has_moved[:now].any() else ahead[has_moved[now:]].tolist()
    return min(changes)
