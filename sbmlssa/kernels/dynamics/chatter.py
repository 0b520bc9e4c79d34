"""Telling when noise at a threshold, and not the model's course, sets an event off again.

A trigger chatters when one firing turns it false, and another turns it true again at once. That is
within a few firings, or within a hundredth of the longest time for which it has ever held still.
"""

from ...native.language import kernel
from ...native.structs import Struct
from ..core.run import Run

_FEW_FIRINGS = 10
_BRIEF = 0.01


class Watch(Struct):
    """One run's memory of one trigger."""

    changed_at: float
    firings_then: float
    longest: float  # the time between two of its changes
    armed: bool  # a firing turned it false, after the event had executed
    suspects: int  # pending executions that chatter set off


@kernel
def start_watch(watch: Watch) -> None:
    watch.changed_at = watch.longest = watch.firings_then = 0.0
    watch.suspects = 0
    watch.armed = False


@kernel
def note_change(run: Run, watch: Watch, rose: bool, by_noise: bool) -> None:
    """The trigger has just turned true, if it `rose`, or else false."""
    gap = run.t - watch.changed_at
    firings = run.counters.firings + run.counters.leapt + run.counters.averaged
    at_once = firings - watch.firings_then <= _FEW_FIRINGS or gap < _BRIEF * watch.longest
    if rose and by_noise and watch.armed and at_once:
        watch.suspects += 1
    watch.armed = by_noise and not rose
    watch.changed_at, watch.firings_then, watch.longest = (
        run.t,
        firings,
        max(watch.longest, gap),
    )
