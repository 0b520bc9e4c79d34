"""What can never be reached from some states, as far as interval arithmetic proves it."""

import numpy as np

from ..analysis.bounds.bounder import Bounder
from ..analysis.values.roles import Role
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from .arrays import Array
from .frame import Frame
from .needs import slots_in


def may_stop(frame: Frame, states: Array, x: Array) -> bool:
    assert frame.stop
    return _Box(frame, states, x).may_be_positive(frame.stop.condition)


def may_lead_to(frame: Frame, state: Array, x: Array, targets: Array) -> bool:
    """To any of them."""
    box, slots = _Box(frame, state[None], x), frame.slots
    return bool(((targets >= box.low[slots]) & (targets <= box.high[slots])).all(axis=1).any())


class _Box:
    """Around the states, and opened wherever anything can move. `low` and `high` are by slot."""

    def __init__(self, frame: Frame, states: Array, x: Array) -> None:
        self._frame, self.low, self.high = frame, x.copy(), x.copy()
        self.low[frame.slots], self.high[frame.slots] = states.min(axis=0), states.max(axis=0)
        self._bounder = Bounder(
            lambda slot: Role.CONTINUOUS * (slot in frame.column), Role.CONTINUOUS, False
        )
        while self._widen():
            pass

    def may_be_positive(self, formula: Expr) -> bool:
        evaluate = Evaluator(lambda leaf: (self.low if leaf.op == "low" else self.high)[leaf.value])
        return not evaluate(self._bounder(formula).high) <= 0

    def _may_fire(self, channel: int) -> bool:
        process, high = self._frame.process, self.high
        rate, first, second, pair, law = (each[channel] for each in process.channels[:5])
        if law < 0:
            return bool(min(high[rate], high[first], high[second] - pair) > 0)
        is_supplied = all(high[slot] > count - 1 for slot, count in process.laws[law].needs)
        return is_supplied and self.may_be_positive(process.laws[law].expr)

    def _widen(self) -> bool:
        """Returns whether it grew."""
        frame, low, high = self._frame, self.low, self.high
        before, least = np.array([low, high]), np.where(frame.is_count, 0, -np.inf)
        firing = [k for k, j in enumerate(frame.channels.tolist()) if self._may_fire(j)]
        events = (each for each in frame.reactive if self.may_be_positive(each.condition))
        updates = [each for k in firing for each in frame.scripts.get(k, ())]
        updates += [each for event in events for each in event.updates]
        updates += [u for u in frame.refresh if any(low[s] < high[s] for s in slots_in([u[1]]))]
        is_set = np.isin(frame.slots, [slot for slot, _ in updates])
        rises, falls = (is_set | (sign * frame.jumps[firing] > 0).any(axis=0) for sign in (1, -1))
        high[frame.slots[rises]], low[frame.slots[falls]] = np.inf, least[falls]
        return not np.array_equal(before, [low, high], equal_nan=True)
