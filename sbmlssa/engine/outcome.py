"""The fields that every result has, and warnings of what the runs had to do about the model."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..analysis.process.process import Process
from ..errors import keeping_continuous, listing, warn
from ..kernels.core.codes import (
    GUARD_ACTED,
    KEPT_CONTINUOUS,
    MARKED_CHANGES,
    RAN_BACKWARDS,
)
from ..results.base import Common
from ..results.provenance import Stats, stats_of
from .ensemble import Ensemble


def common_fields(
    ensemble: Ensemble,
    counters: NDArray[np.int64],
    notes: NDArray[np.int32],
    of_task: Mapping[str, object],
) -> Common:
    """From the counters of all runs, summed. `of_task` goes into the provenance."""
    plan = ensemble.plan
    stats = stats_of(counters, plan.choice.text, ensemble.events)
    stats = with_notes(stats, ensemble.process, notes) if notes.any() else stats
    return Common(names=plan.record, stats=stats, provenance=plan.provenance(**of_task))


def with_notes(stats: Stats, process: Process, notes: NDArray[np.int32]) -> Stats:
    completions = {process.sequels[j].completion for j in process.delayed}

    def reactions_with(mark: int, at_completion: bool = False) -> tuple[str, ...]:
        channels = np.flatnonzero(notes & mark).tolist()
        wanted = (j for j in channels if (j in completions) == at_completion)
        return tuple(dict.fromkeys(map(process.reaction_of, wanted)))

    return dataclasses.replace(
        stats,
        guarded=reactions_with(GUARD_ACTED),
        lapsed=reactions_with(GUARD_ACTED, at_completion=True),
        reversed=reactions_with(RAN_BACKWARDS),
        continuous=_kept_continuous(process, notes),
    )


def _kept_continuous(process: Process, notes: NDArray[np.int32]) -> tuple[str, ...]:
    channels, names = process.channels, []
    for j in np.flatnonzero(notes >= KEPT_CONTINUOUS).tolist():
        slots = channels.change_slot[channels.change_start[j] : channels.change_start[j + 1]]
        marks = KEPT_CONTINUOUS << np.minimum(np.arange(len(slots)), MARKED_CHANGES)
        names += [process.layout.names[slot] for slot in slots[notes[j] & marks > 0]]
    return tuple(dict.fromkeys(names))


def warn_of(stats: Stats) -> None:
    if stats.continuous:
        warn(
            f"With whole counts of {listing(stats.continuous)}, runs would have failed, on a rate "
            "with no value at zero or on a negative amount. From there on they kept it continuous. "
            f"To do so from the start, {keeping_continuous(list(stats.continuous))}."
        )
    if stats.guarded:
        warn(
            f"A missing reactant stopped {listing(stats.guarded)}, although the law gave a "
            "positive rate."
        )
    if stats.lapsed:
        warn(
            f"When the delay of {listing(stats.lapsed)} was over, a reactant was sometimes gone. "
            "Those completions lapsed: they took nothing, and gave nothing."
        )
    if stats.reversed:
        warn(
            f"The law of {listing(stats.reversed)} turned negative, so it fired backwards at that "
            "rate. That understates noise: write the two directions as reactions of their own."
        )
    if stats.chatter:
        worst = max(stats.chatter, key=stats.chatter.__getitem__)
        warn(
            f"The trigger of {listing(stats.chatter)} chatters: noise takes it back and forth "
            "across its threshold, and each crossing fires the event. That made "
            f"{stats.chatter[worst]:,} of the {stats.events[worst]:,} executions of {worst!r}. If "
            "once was meant, let the trigger require a flag that the event clears, and that a "
            "second event sets again far from the threshold."
        )
