"""The interval around each count: by a fixed policy, or tuned by what it costs.

An interval depends only on the run's past, so it affects speed and never the distribution.
"""

import math

from ...native.language import hot, kernel
from ..core.steps import shrink_to_points
from ..core.structs import Run, Tuner


@hot
def is_outside(s: Run, slot: int) -> bool:
    return (s.x[slot] < s.low[slot]) | (s.x[slot] > s.high[slot])


@kernel
def policy_width(s: Run, slot: int, count: float) -> float:
    """An absent species gets no room, or it would keep proposing reactions that cannot fire."""
    band = s.job.bands[s.job.band_start[slot]]
    while count >= band.below:
        band = band[1]
    return math.floor(band.relative * count + band.absolute + 1e-9) if count > 0.0 else 0.0


@hot
def centre(s: Run, slot: int, width: float) -> None:
    s.low[slot] = max(s.x[slot] - width, 0.0)
    s.high[slot] = s.x[slot] + width


@hot
def tuned_width(tuner: Tuner) -> float:
    return float(int(tuner.width))


@hot
def set_interval(s: Run, slot: int) -> None:
    tuning = s.job.self_tuning
    centre(s, slot, tuned_width(s.tuners[slot]) if tuning else policy_width(s, slot, s.x[slot]))


@kernel
def set_all_intervals(s: Run, afresh: bool) -> None:
    shrink_to_points(s)
    for i in range(s.tables.count_total):
        slot = s.tables.boxed[i]
        if afresh:  # nothing learned in one run reaches another
            tuner, count = s.tuners[slot], s.x[slot]
            tuner.width = min(0.5 * math.sqrt(count * tuner.patience), 0.25 * count)
            tuner.blame = 0.0
        set_interval(s, slot)


@hot
def note_exit(tuner: Tuner) -> None:
    """The species left its interval. Widen it, unless it wasted more than an update costs."""
    wider = min(tuner.width * 1.125 + min(tuner.patience, 16.0) / 32.0, 1e12)
    tuner.width = wider if tuner.blame < tuner.patience else tuner.width
    tuner.blame = 0.0


@hot
def note_blame(tuner: Tuner) -> bool:
    """The species caused a rejection. True once that has cost enough to narrow its interval."""
    tuner.blame += 1.0
    if tuner.blame < 2.0 * tuner.patience:
        return False
    tuner.width *= 0.75
    tuner.blame = 0.0
    return True


@hot
def _slack(s: Run, slot: int) -> float:
    return (s.high[slot] - s.low[slot]) / (s.x[slot] + 0.5)


@kernel
def loosest(s: Run, j: int) -> int:
    """Of the counts that a channel reads, the relatively widest; -1 if all are points."""
    channel = s.tables.channels[j]
    best, most = -1, 0.0
    if channel.law < 0:
        for slot in (channel.first, channel.second):
            if _slack(s, slot) > most:
                best, most = slot, _slack(s, slot)
        return best
    law = s.tables.laws[channel.law]
    for i in range(law.read_start, law.read_end):
        slot = s.tables.read_slot[i]
        if _slack(s, slot) > most:
            best, most = slot, _slack(s, slot)
    return best
