"""The interval around each count: by a fixed policy, or tuned by what it costs.

An interval depends only on the run's past, so it affects speed and never the distribution.
"""

import math

from ...native.language import hot, kernel
from ..core.run import Run, Tuner
from ..core.steps import shrink_to_points


@hot
def is_outside(run: Run, slot: int) -> bool:
    return (run.x[slot] < run.low[slot]) | (run.x[slot] > run.high[slot])


@kernel
def policy_width(run: Run, slot: int, count: float) -> float:
    """An absent species gets no room, or it would keep proposing reactions that cannot fire."""
    intervals = run.job.intervals
    i = intervals.band_start[slot]
    while count >= intervals.bands[i].below:
        i += 1
    band = intervals.bands[i]
    return math.floor(band.relative * count + band.absolute + 1e-9) if count > 0.0 else 0.0


@hot
def centre(run: Run, slot: int, width: float) -> None:
    run.low[slot] = max(run.x[slot] - width, 0.0)
    run.high[slot] = run.x[slot] + width


@hot
def tuned_width(tuner: Tuner) -> float:
    return float(int(tuner.width))


@hot
def set_interval(run: Run, slot: int) -> None:
    """Centre a new one on the count."""
    tuning = run.job.self_tuning
    centre(
        run, slot, tuned_width(run.tuners[slot]) if tuning else policy_width(run, slot, run.x[slot])
    )


@kernel
def set_all_intervals(run: Run, afresh: bool) -> None:
    """With `afresh`, the tuners start from their first guess."""
    shrink_to_points(run)
    for i in range(run.tables.count_total):
        slot = run.tables.boxed[i]
        if afresh:  # nothing learned in one run reaches another
            tuner, count = run.tuners[slot], run.x[slot]
            tuner.width = min(0.5 * math.sqrt(count * tuner.patience), 0.25 * count)
            tuner.blame = 0.0
        set_interval(run, slot)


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
def _slack(run: Run, slot: int) -> float:
    return (run.high[slot] - run.low[slot]) / (run.x[slot] + 0.5)


@kernel
def loosest(run: Run, j: int) -> int:
    """Of the counts that a channel reads, the relatively widest; -1 if all are points."""
    channel = run.tables.channels[j]
    best, most = -1, 0.0
    if channel.law < 0:
        for slot in (channel.first, channel.second):
            if _slack(run, slot) > most:
                best, most = slot, _slack(run, slot)
        return best
    law = run.tables.laws[channel.law]
    for i in range(law.read_start, law.read_end):
        slot = run.tables.read_slot[i]
        if _slack(run, slot) > most:
            best, most = slot, _slack(run, slot)
    return best
