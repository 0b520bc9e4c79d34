"""Whether a stop condition can ever be met from some states, by interval arithmetic."""

import numpy as np

from ..analysis.bounds.bounder import Bounder
from ..analysis.values.roles import Role
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from .arrays import Array
from .frame import Frame
from .needs import slots_in


def may_stop(frame: Frame, states: Array, x: Array) -> bool:
    """False only where that is proven. A box around them opens wherever anything can move."""
    assert frame.stop
    low, high = x.copy(), x.copy()
    low[frame.slots], high[frame.slots] = states.min(axis=0), states.max(axis=0)
    bounder = Bounder(lambda slot: Role.CONTINUOUS * (slot in frame.column), Role.CONTINUOUS, False)
    process, least = frame.process, np.where(frame.is_count, 0, -np.inf)

    def may_be_positive(formula: Expr) -> bool:
        evaluate = Evaluator(lambda leaf: (low if leaf.op == "low" else high)[leaf.value])
        return not evaluate(bounder(formula).high) <= 0

    def may_fire(channel: int) -> bool:
        rate, first, second, pair, law = (each[channel] for each in process.channels[:5])
        if law < 0:
            return bool(min(high[rate], high[first], high[second] - pair) > 0)
        is_supplied = all(high[slot] > count - 1 for slot, count in process.laws[law].needs)
        return is_supplied and may_be_positive(process.laws[law].expr)

    while not may_be_positive(frame.stop.condition):
        before = np.array([low, high])
        firing = [k for k, j in enumerate(frame.channels.tolist()) if may_fire(j)]
        updates = [each for k in firing for each in frame.scripts.get(k, ())]
        updates += [u for e in frame.reactive if may_be_positive(e.condition) for u in e.updates]
        updates += [u for u in frame.refresh if any(low[s] < high[s] for s in slots_in([u[1]]))]
        is_set = np.isin(frame.slots, [slot for slot, _ in updates])
        rises, falls = (is_set | (sign * frame.jumps[firing] > 0).any(axis=0) for sign in (1, -1))
        high[frame.slots[rises]], low[frame.slots[falls]] = np.inf, least[falls]
        if np.array_equal(before, [low, high], equal_nan=True):
            return False
    return True
