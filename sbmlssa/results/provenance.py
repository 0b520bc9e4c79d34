"""Where a result came from, and what it cost."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.core.run import COUNTERS, LEAP_COUNTERS, LOW_PART
from ..kernels.methods import method_named

PROJECTION, SPLITTING = "fsp", "sampling"  # methods that tasks have of their own


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """Totals over all runs.

    `evaluations` counts exact propensities, `updates` the rates or bounds that were recomputed,
    and `refreshes` the times that a species got a new interval. `guarded` names the reactions
    that a missing reactant stopped, and `reversed` those that ran backwards. `events` counts each
    event's executions, and `chatter` those of them that noise at the threshold set off.
    `lapsed` names the delayed reactions that found a reactant gone, when they were to complete.

    Of the `firings`, `batched` were counted in exact batches, and `replays` of those batches had
    to be gone through in order.

    `exact` is false for an approximate method. Of all the `firings`, "hybrid" counts those that
    it `leapt` among plentiful species and those that it `averaged` over fast, rare ones, and the
    `leaps` that this took. `continuous` names the species that it had to stop counting. Only a
    result of 0.2.0 has `curved`: the laws whose mean rates that version may have got wrong.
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
    exact: bool = True
    leapt: int = 0
    averaged: int = 0
    leaps: int = 0
    curved: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()
    batched: int = 0
    replays: int = 0
    lapsed: tuple[str, ...] = ()

    @property
    def acceptance(self) -> float:
        """The share of trials that fired."""
        fired = self.firings - self.leapt - self.averaged
        return fired / self.trials if self.trials else math.nan

    @property
    def approximated(self) -> float:
        """The share of the firings that were leapt or averaged."""
        return (self.leapt + self.averaged) / self.firings if self.firings else 0.0


def approximation_note(stats: Stats) -> str:
    """The line that an approximate result shows. It is empty for any other."""
    if stats.exact or not stats.firings:
        return ""
    leapt, averaged = stats.leapt / stats.firings, stats.averaged / stats.firings
    return f"approximate: {leapt:.2%} of the firings were leapt, and {averaged:.2%} averaged"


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


def is_exact(method: str) -> bool:
    """A task's own methods all are."""
    known = method_named(method)
    return known is None or known.is_exact


def stats_of(counters: NDArray[np.int64], method: str, events: Sequence[str]) -> Stats:
    """From the kernels' counters, summed. There, a stop condition comes after the events."""
    known = method_named(method)
    names, parts = list(COUNTERS), counters[: len(COUNTERS)].tolist()
    if known and known.leaps:
        counters, last = np.split(counters, [-len(LEAP_COUNTERS)])
        names, parts = [*names, *LEAP_COUNTERS], parts + last.tolist()
    totals: dict[str, Any] = {}
    for name, part in zip(names, parts, strict=False):
        totals[name] = totals.get(name, 0) * LOW_PART + part
    del totals["pending"]
    totals["trials"] += totals.get("batched", 0)
    totals["firings"] += sum(totals.get(name, 0) for name in ("batched", "leapt", "averaged"))
    executions, chatter = counters[len(COUNTERS) :].reshape(2, -1).tolist()
    return Stats(
        method=method,
        exact=is_exact(method),
        events=dict(zip(events, executions, strict=False)),
        chatter={name: count for name, count in zip(events, chatter, strict=False) if count},
        **totals,
    )


def summed(parts: list[Stats]) -> Stats:
    """Counts add up, and lists of names join. The parts agree in all else."""
    totals: dict[str, Any] = {}
    for key in (each.name for each in dataclasses.fields(Stats)):
        values = [getattr(part, key) for part in parts]
        if type(values[0]) is int:
            totals[key] = sum(values)
        elif isinstance(values[0], tuple):
            totals[key] = tuple(dict.fromkeys(name for each in values for name in each))
        elif isinstance(values[0], dict):
            names = dict.fromkeys(name for each in values for name in each)
            totals[key] = {name: sum(each.get(name, 0) for each in values) for name in names}
    return dataclasses.replace(parts[0], **totals)
