"""Where a result came from, and what it cost."""

import math
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """Totals over all runs.

    `evaluations` counts exact propensities, `updates` the rates or bounds that were recomputed,
    and `refreshes` the times that a species got a new interval. `guarded` names the reactions
    that a missing reactant stopped, and `reversed` those that ran backwards.
    """

    method: str
    firings: int = 0
    trials: int = 0
    evaluations: int = 0
    updates: int = 0
    refreshes: int = 0
    guarded: tuple[str, ...] = ()
    reversed: tuple[str, ...] = ()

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
