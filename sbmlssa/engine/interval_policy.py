"""Policies for the interval around each count. They affect speed, never the distribution."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import arguments
from ..analysis.process.observables import Names
from ..errors import OptionError, UnknownNameError, suggestion
from ..kernels.core.job import Band, Intervals
from ..native.pointers import Ints
from ..native.structs import Records

Bands = tuple[tuple[float, float, float], ...]  # (below, relative, absolute)
Policy = tuple[tuple[str | None, Bands], ...]  # by species; None stands for all the others
_USUAL = 0.1


def _delta(value: object) -> float:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) < 1):
        raise OptionError(f"An interval's δ must lie in [0, 1), not {value!r}. For 10%, pass 0.1.")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class AdaptiveInterval:
    """X ± `width` below `threshold` molecules, and (1 ± `delta`)·X from there up."""

    delta: float = _USUAL
    threshold: float = 25
    width: float = 4

    def __post_init__(self) -> None:
        _delta(self.delta)
        arguments.positive("threshold", self.threshold, or_zero=True)
        arguments.whole("width", self.width, least=0)


@dataclass(frozen=True, kw_only=True)
class MultiPhaseInterval:
    """(1 ± δ)·X, with one δ for each band of counts: so one more than there are `thresholds`."""

    thresholds: Sequence[float]
    deltas: Sequence[float]

    def __post_init__(self) -> None:
        thresholds = arguments.finite_array("thresholds", self.thresholds).ravel()
        deltas = arguments.finite_array("deltas", self.deltas).ravel()
        if len(deltas) != len(thresholds) + 1 or (np.diff(thresholds) <= 0).any():
            raise OptionError(
                "Give increasing thresholds, and one more delta than there are thresholds."
            )
        object.__setattr__(self, "thresholds", tuple(thresholds.tolist()))
        object.__setattr__(self, "deltas", tuple(map(_delta, deltas.tolist())))


OnePolicy = float | AdaptiveInterval | MultiPhaseInterval
Interval = Literal["auto"] | OnePolicy | Mapping[str, OnePolicy]


def _bands(policy: object) -> Bands:
    if isinstance(policy, AdaptiveInterval):
        return (float(policy.threshold), 0.0, float(policy.width)), (math.inf, policy.delta, 0.0)
    if isinstance(policy, MultiPhaseInterval):
        limits = (*policy.thresholds, math.inf)
        return tuple(
            (below, delta, 0.0) for below, delta in zip(limits, policy.deltas, strict=True)
        )
    return ((math.inf, _delta(policy), 0.0),)


def as_policy(interval: object, names: Names) -> Policy | None:
    """None stands for self-tuning intervals."""
    if isinstance(interval, str) and interval == "auto":
        return None
    if not isinstance(interval, Mapping):
        return ((None, _bands(interval)),)
    species = names.species
    interval = {names.identifier(str(name)): policy for name, policy in interval.items()}
    for name in interval:
        if name not in species:
            raise UnknownNameError(
                f"interval names {name!r}, which is no species. {suggestion(str(name), species)}"
            )
    return (None, _bands(_USUAL)), *((name, _bands(policy)) for name, policy in interval.items())


def native_intervals(policy: Policy | None, slot_of: Mapping[str, int], slots: int) -> Intervals:
    """Without a policy, the usual δ: methods whose runs share a box cannot tune it."""
    starts, rows = Ints.zeros(slots), list[tuple[float, float, float]]()
    for name, bands in policy or ((None, _bands(_USUAL)),):
        if name is not None and name in slot_of:
            starts[slot_of[name]] = len(rows)
        rows += bands
    below, relative, absolute = zip(*rows, strict=True)
    return Intervals(
        band_start=starts,
        bands=Records(Band, len(rows), below=below, relative=relative, absolute=absolute),
        uniform=policy is not None and len(rows) == 1,
    )
