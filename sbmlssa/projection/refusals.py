"""What the user is told when a projection cannot go on."""

import numpy as np

from ..errors import LimitError, SimulationError
from .arrays import Array
from .frame import SAMPLE_IT, Frame

_SHOWN = 3  # of the names whose counts have spread most


def too_large(frame: Frame, states: Array, what: str) -> LimitError:
    """`what` is what it needs, and `states` are those that are open."""
    names, known = [frame.names[slot] for slot in frame.slots], frame.process.layout.slots
    lows, highs = states.min(axis=0, initial=np.inf), states.max(axis=0, initial=0)
    widest = [k for k in np.argsort(lows - highs, kind="stable") if names[k] in known][:_SHOWN]
    shown = ", ".join(f"{names[k]!r} from {lows[k]:,.10g} to {highs[k]:,.10g}" for k in widest)
    return LimitError(
        f"The projection needs {what}, which is past its limit. So far it has {shown}. Record "
        "only the names that you need (a species that nothing else reads is then left out), "
        f"raise the tolerance, or shorten the time. Or else: {SAMPLE_IT.lower()}"
    )


def failure(frame: Frame, state: Array, channel: int, time: float) -> SimulationError:
    """For a state in which a run would fail: by its own counts, or else by this channel's rate."""
    where = f"where {frame.described(state)}" if frame.described(state) else "at the start"
    when = f", which is reached by time {time:.6g}" if np.isfinite(time) else ""
    if frame.is_impossible(state[None])[0]:
        return SimulationError(
            f"An event, a burst or a random start gives a negative count or no number, {where}"
            f"{when}. Change its formula, or the limits of its draw."
        )
    return SimulationError(
        f"The propensity of {frame.label(channel)} is negative, infinite or NaN {where}{when}. "
        "Change its law or its constants, so that it is a number from 0 up there."
    )
