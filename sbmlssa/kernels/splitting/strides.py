"""Several firings between two looks at a run, while no trigger can change within them."""

import numpy as np

from ...analysis.process.process import UNFINISHED, Channels, Flag
from ...native.language import call, hot
from ...native.pointers import Floats
from ...native.structs import Struct
from ..core.codes import IDLE, MOVED, RUNNING
from ..core.lifecycle import attend
from ..core.run import Batch, Run
from ..dynamics.state import Dynamics
from ..dynamics.triggers import is_unmoved
from .forcing import LISTED, Forcing, fired_by_itself

_EVERY, _UNUSUAL = int(Flag.ANY), int(Flag.STEERS | Flag.NEGATIVE) | UNFINISHED | LISTED


class Strides(Struct):
    dynamics: Dynamics  # the run's
    steps: Floats  # by slot: the most that one firing changes it
    low: Floats
    high: Floats


def allocate_strides(run: Run, channels: Channels) -> Strides:
    assert isinstance(run.dynamics, Dynamics)
    steps = np.zeros(run.tables.slot_count)
    np.maximum.at(steps, channels.change_slot, np.abs(channels.change_by))
    low, high = Floats.zeros(len(steps)), Floats.zeros(len(steps))
    return Strides(dynamics=run.dynamics, steps=Floats(steps), low=low, high=high)


@hot
def _is_clear(run: Run, strides: Strides, length: int) -> bool:
    readers, rules = strides.dynamics.agenda.readers, strides.dynamics.rules
    for i in range(readers.moving_count):
        slot = readers.watched[i]
        strides.low[slot] = max(run.x[slot] - length * strides.steps[slot], 0.0)
        strides.high[slot] = run.x[slot] + length * strides.steps[slot]
    for i in range(rules.reactive_count):
        event = rules.events[rules.reactive[i]]
        if event.timed or not is_unmoved(run, rules, event, strides.low, strides.high):
            return False
    return True


@hot
def stride(batch: Batch, state: Struct, strides: Strides, length: int, forcing: Forcing) -> bool:
    """So many trials, or else one firing if a trigger may change. Returns which it was.

    It ends at the next forced firing. A run that has made a rare one by itself is dropped.
    """
    run = batch.runs[0]
    is_long = length > 1 and _is_clear(run, strides, length)
    held_back = max(run.trials_to_check - length, 0) if is_long else 0
    run.attend_to = _UNUSUAL if is_long else _EVERY
    run.trials_to_check -= held_back
    run.window_end = min(run.window_end, forcing.next_time)
    run.horizon = min(run.horizon, run.window_end)
    call(batch.advance, batch, state)
    run.trials_to_check += held_back
    if run.status == RUNNING and fired_by_itself(run, forcing):
        run.status = IDLE
    if run.status == RUNNING:
        run.attention |= MOVED if is_long else 0
        attend(run)
    return is_long
