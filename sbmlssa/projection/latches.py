"""Reactions and events that wait behind a threshold, and then change what nothing else does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.process.process import Trigger
from ..model import expr as ex
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from .arrays import Array, Mask
from .basins import Drift
from .kinetics import Kinetics, conserved_by, without_past
from .needs import slots_in

_FACTORS = 1.5, 2, 4, 10, 100, 1000  # on the counts, up and down, within which states are tried
_TRIED = 64  # for each


class Latch(NamedTuple):
    """`counts` are past its threshold. They include the firing, if it is a reaction."""

    name: str
    counts: Array


def latches(
    kinetics: Kinetics, x: Array, slots: list[int], seen: Array, is_shut: Mask | bool = True
) -> Iterator[Latch]:
    """Near the state `x`. Each changes a sum that is constant in the values `seen` of these slots.

    `is_shut` may confine the search to some channels.
    """
    process, counts = kinetics.process, set(kinetics.slots.tolist())
    shut = np.flatnonzero(is_shut & (process.channels.law[kinetics.channels] >= 0)).tolist()
    events = [each for each in process.events if counts & slots_in([each.condition])]
    if not (shut or events):
        return
    if not len(constant := conserved_by(np.nan_to_num(seen - seen[0]))[0]):
        return

    def is_new(change: Array) -> bool:
        return bool((np.abs(constant @ change[slots]) > 1e-6 * np.abs(change).max()).any())

    is_usual = np.array([not is_new(kinetics.jump(j, x)) for j in kinetics.channels.tolist()], bool)
    if not ((shut := [k for k in shut if not is_usual[k]]) or events):
        return
    drift = Drift(kinetics, x, is_usual)
    for factor in _FACTORS:
        aims = drift.scattered(_TRIED, (drift.start + 1) / factor, (drift.start + 1) * factor)
        states = drift.with_counts(aims.round())
        for k in shut.copy():
            if (found := _first(drift, states[kinetics.rates(states)[:, k] > 0])) is not None:
                shut.remove(k)
                channel = int(kinetics.channels[k])
                jump = np.ceil(kinetics.jump(channel, x)[kinetics.slots])
                yield Latch(process.reaction_of(channel), np.maximum(found + jump, 0))
        for event in events.copy():
            beyond = states[_is_passed(event, x, states)]
            if (found := _first(drift, beyond)) is not None:
                events.remove(event)
                if event.stops or is_new(kinetics.change_by(event, beyond[0])):
                    yield Latch(event.id, found)
        if not (shut or events):
            return


def _first(drift: Drift, states: Array) -> Array | None:
    """The counts of the first that firings can reach."""
    counts = (drift.whole_state_near(each) for each in states[:4, drift.kinetics.slots])
    return next((each for each in counts if drift.can_reach(each)), None)


def _is_passed(event: Trigger, x: Array, states: Array) -> Mask:
    """By state: whether the trigger turns true on the way from `x`. An equality may be crossed."""

    def crossed(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "eq":
            return node.rebuilt(args)
        side = np.sign(at_first(gap := ex.sub(*args)))
        return ex.node("le", ex.mul(gap, ex.num(float(side))), ex.ZERO) if side else node

    at_first, condition = Evaluator(lambda leaf: x[leaf.value]), without_past(event.condition)
    holds = Evaluator(lambda leaf: states[:, leaf.value])(ex.fold(condition, crossed))
    return np.asarray(np.broadcast_to(holds != 0, len(states)) & (at_first(condition) == 0))
