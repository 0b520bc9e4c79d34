"""The part of a process that decides some formulas. A projection leaves out the rest."""

import collections
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..analysis.process.process import Flag, Process, Trigger, Update
from ..model import expr as ex
from ..model.expr import Expr


class Needs(NamedTuple):
    slots: set[int]
    channels: list[int]
    events: list[Trigger]  # without the updates and values that nothing needs
    nearest_first: list[int]  # the slots, by how directly they have a say


def slots_in(formulas: Iterable[Expr | None]) -> set[int]:
    return set(ex.leaves(filter(None, formulas), "slot"))


def script_of(process: Process, channel: int) -> tuple[Update, ...]:
    return process.sequels[channel].script if channel in process.sequels else ()


def read_by_rate(process: Process, channel: int) -> set[int]:
    columns = process.channels
    if columns.law[channel] < 0:
        return {int(each[channel]) for each in (columns.rate, columns.first, columns.second)}
    law = process.laws[columns.law[channel]]
    needs = law.needs
    if columns.flags[channel] & Flag.NEGATIVE:  # see `kernels.core.rates.lacks_reactant`
        needs = needs + process.laws[columns.law[channel - 1]].needs
    return {*law.arguments, *(slot for slot, _ in needs)}


def sources_of(event: Trigger, update: Expr) -> list[Expr]:
    """All that one of its updates is computed from."""
    return [update, *(event.values[i] for i in ex.leaves([update], "held"))]


def _changers(process: Process) -> dict[int, list[int]]:
    """By slot: the channels that change it."""
    columns, found = process.channels, collections.defaultdict(list)
    owners = np.repeat(np.arange(len(process)), np.diff(columns.change_start))
    for slot, channel in zip(columns.change_slot.tolist(), owners.tolist(), strict=True):
        found[slot].append(channel)
    for channel, sequel in process.sequels.items():
        for slot, _ in sequel.script:
            found[slot].append(channel)
    starters = {process.sequels[j].completion: j for j in process.delayed}
    for channels in found.values() if starters else ():
        channels += [starters[each] for each in channels if each in starters]
    return found


def _formulas(process: Process) -> dict[int, list[Expr | None]]:
    """By slot: all that has a say in its value, besides the rates of the channels."""
    found: dict[int, list[Expr | None]] = collections.defaultdict(list)
    scripts = (update for each in process.sequels.values() for update in each.script)
    for slot, formula in (*process.flows, *process.draws, *process.refresh, *scripts):
        found[slot].append(formula)
    for event in process.events:
        found[event.state] += event.condition, event.delay, event.priority
        for slot, update in event.updates:
            found[slot] += ex.slot(event.state), *sources_of(event, update)
    return found


def needs_of(process: Process, wanted: Iterable[Expr]) -> Needs:
    """Of formulas in terms of slots, and of the stop condition if there is one."""
    changers, formulas = _changers(process), _formulas(process)
    slots: set[int] = set()
    channels: set[int] = set()
    order: list[int] = []
    new = slots_in(wanted) | {each.state for each in process.events if each.stops}
    while new:
        slots |= new
        order += sorted(new)
        joining = {channel for slot in new for channel in changers[slot]} - channels
        channels |= joining
        new = slots_in(each for slot in new for each in formulas[slot])
        new = new.union(*(read_by_rate(process, channel) for channel in joining)) - slots
    events = [_trimmed(each, slots) for each in process.events if each.state in slots]
    return Needs(slots, sorted(channels), events, order)


def _trimmed(event: Trigger, slots: set[int]) -> Trigger:
    updates = tuple((slot, update) for slot, update in event.updates if slot in slots)
    used = ex.leaves((update for _, update in updates), "held")
    values = tuple(each if i in used else ex.ZERO for i, each in enumerate(event.values))
    return event._replace(updates=updates, values=values)
