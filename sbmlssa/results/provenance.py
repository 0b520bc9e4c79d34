"""Where a result came from, and what it cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.core.run import COUNTERS


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """Totals over all runs.

    `evaluations` counts exact propensities, `updates` the rates or bounds that were recomputed,
    and `refreshes` the times that a species got a new interval. `guarded` names the reactions
    that a missing reactant stopped, and `reversed` those that ran backwards. `events` counts each
    event's executions, and `chatter` those of them that noise at the threshold set off.
    """

    method: str
    firings: int = 0
    trials: int = 0
    evaluations: int = 0
    updates: int = 0
    refreshes: int = 0
    guarded: tuple[str, ...] = ()
    reversed: tuple[str, ...] = ()
    events: dict[str, int] = field(default_factory=dict, hash=False)
    chatter: dict[str, int] = field(default_factory=dict, hash=False)

    @property
    def acceptance(self) -> float:
        """The share of trials that fired."""
        return self.firings / self.trials if self.trials else math.nan


@dataclass(frozen=True, slots=True, kw_only=True)
class Provenance:
    """Enough to reproduce a result, given the model's file. `options` holds plain JSON values."""

    model: str
    model_hash: str
    seed: int
    method: str
    system_size: float
    version: str
    options: dict[str, Any] = field(default_factory=dict)
    time_unit: str = ""
    units: dict[str, str] = field(default_factory=dict)  # by recorded name
    aliases: dict[str, str] = field(default_factory=dict)  # from SBML names to ids

    @property
    def _paired(self) -> bool:
        """Whether runs 2i and 2i + 1 mirror each other, or continue runs that did."""
        return bool(self.options.get("antithetic") or self.options.get("paired"))


def stats_of(counters: NDArray[np.int64], method: str, events: Sequence[str]) -> Stats:
    """From the kernels' counters, summed. There, a stop condition comes after the events."""
    totals = dict(zip(COUNTERS[:-1], counters.tolist(), strict=False))
    executions, chatter = counters[len(COUNTERS) :].reshape(2, -1).tolist()
    return Stats(
        method=method,
        events=dict(zip(events, executions, strict=False)),
        chatter={name: count for name, count in zip(events, chatter, strict=False) if count},
        **totals,
    )
