"""What a projection's states are made of, and whether a process has such states at all.

A slot that chance decides is a coordinate of the states. Any other is shared: at each time, it has
one value for all of them.
"""

from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from .. import limits
from ..analysis.process.layout import HISTORY, ONE, TIME
from ..analysis.process.process import Flag, Trigger, Update
from ..analysis.values.roles import Role
from ..caching import remembered
from ..errors import LimitError, UnsupportedError
from ..kernels.core.program import Program
from ..model import expr as ex
from ..model.expr import Expr
from .arrays import Array, Mask
from .draws import whole_draws
from .needs import needs_of, read_by_rate, script_of, slots_in, sources_of
from .switches import moves_smoothly

SAMPLE_IT = "Sample the model, with simulate, summarize or stationary."


def refuse(cause: str) -> NoReturn:
    raise UnsupportedError(f"This model has no finite state projection: {cause}. {SAMPLE_IT}")


@remembered
def frame_of(program: Program, wanted: tuple[Expr, ...]) -> "Frame":
    return Frame(program, wanted)


class Frame:
    """For the `wanted` formulas, which are in terms of variables. It serves any starting values.

    Attributes:
        slots: The coordinates, and `column` the place of each among them.
        channels: Those that matter. Masks, `jumps` and `scripts` go by the place in this list.
        smooth: The channels whose rates move with time, other than in steps.
        read_smoothly: The coordinates that decide their rates.
        special: Those after whose fixed changes a script or an event may follow.
        reactive: The events whose triggers read a coordinate.
        timed: The laws, triggers and rate rules in which time may throw a switch.
    """

    def __init__(self, program: Program, wanted: tuple[Expr, ...]) -> None:
        self.program, process = program, program.process
        self.process, self.names = process, process.layout.names
        self.wanted = tuple(process.layout.lowered(each, {}) for each in wanted)
        needed, channels, self.events, _ = needs_of(process, self.wanted)
        self.channels = np.array(channels, np.int32)

        def among(updates: Iterable[Update]) -> list[Update]:
            return [each for each in updates if each[0] in needed]

        self.flows, self.draws = among(process.flows), among(process.draws)
        self.refresh = among(process.refresh)
        self.scripts = {k: among(script_of(process, j)) for k, j in enumerate(channels)}
        self.scripts = {k: script for k, script in self.scripts.items() if script}
        self.moving = {TIME, *(slot for slot, _ in self.flows)}
        random = self._random_slots(needed)
        self.slots = np.array(sorted(random) or [ONE], np.int32)  # a state needs a coordinate
        self.column = {slot: k for k, slot in enumerate(self.slots.tolist())}
        self.shared = np.array(sorted(needed - random), np.intp)
        self.reactive = [each for each in self.events if slots_in([each.condition]) & random]
        self.stop = next((each for each in self.events if each.stops), None)
        laws = {
            k: process.laws[process.channels.law[j]].expr
            for k, j in enumerate(channels)
            if process.channels.flags[j] & Flag.TIMED
        }
        self.timed = [*laws.values(), *(each.condition for each in self.events)]
        self.timed += [rate for _, rate in self.flows]
        self.timed = [each for each in self.timed if slots_in([each]) & self.moving]
        self._check(random)
        self.smooth = np.array(
            [k for k, law in laws.items() if moves_smoothly(law, self.moving)], np.intp
        )
        read = set[int]().union(*(read_by_rate(process, channels[k]) for k in self.smooth))
        self.read_smoothly = np.isin(self.slots, [*read, *([self.stop.state] if self.stop else [])])
        self.jumps = self._jumps()
        self.special = self._special()
        self.is_count = program.roles[self.slots] == Role.COUNT

    def _random_slots(self, needed: set[int]) -> set[int]:
        random = {slot for slot in needed if self.program.roles[slot] == Role.COUNT}
        random |= {slot for slot, _ in self.draws}
        is_ranked = sum(each.priority is not None for each in self.events) > 1

        def by_chance(formulas: list[Expr]) -> bool:
            return bool(slots_in(formulas) & random or ex.leaves(formulas, "draw"))

        size = -1
        while size < len(random):
            size = len(random)
            random |= {slot for slot, formula in self.refresh if by_chance([formula])}
            for event in self.events:
                if event.stops or by_chance([event.condition]) or (is_ranked and event.priority):
                    random |= {event.state, *(slot for slot, _ in event.updates)}
                random |= {slot for slot, how in event.updates if by_chance(sources_of(event, how))}
        return random

    def _check(self, random: set[int]) -> None:
        for j in self.channels.tolist():
            reads = (self.names[slot] for slot in read_by_rate(self.process, j))
            is_completion = any(each.completion == j for each in self.process.sequels.values())
            if is_completion or HISTORY in reads:
                refuse(f"reaction {self.process.reaction_of(j)!r} has a delay")
        for slot, rate in self.flows:
            if slot in random or slots_in([rate]) & random:
                name = self.names[slot]
                refuse(f"chance steers the rate rule for {name!r}, so it takes all real values")
        for k, script in self.scripts.items():
            if slots_in(formula for _, formula in script) & self.moving:
                refuse(f"the stoichiometry of {self.label(k)} changes with time")
        for event in self.events:
            self._check_event(event, random)
        for where, formulas in self._formulas():
            if ex.leaves(formulas, "past"):
                refuse(f"{where} reads the past")
            if whole_draws(formulas) is None:
                refuse(f"{where} draws a real number. If a whole one will do, round it with floor")

    def _check_event(self, event: Trigger, random: set[int]) -> None:
        if event.delay is not None:
            held = [event.delay, *(event.values if event.values_from_trigger else ())]
            if event.state in random or slots_in(held) & random or ex.leaves(held, "draw"):
                refuse(f"event {event.id!r} has a delay, and chance decides its time or its values")
        computed = [*event.values, *(update for _, update in event.updates)]
        if event in self.reactive and slots_in(computed) & self.moving:
            refuse(f"event {event.id!r} happens at a random time, and sets a value from that time")

    def _formulas(self) -> Iterator[tuple[str, list[Expr]]]:
        yield "what is recorded", list(self.wanted)
        for slot, formula in (*self.draws, *self.flows):
            yield f"the formula for {self.names[slot]!r}", [formula]
        for k, script in self.scripts.items():
            yield self.label(k), [formula for _, formula in script]
        for event in self.events:
            parts = event.condition, event.priority, event.delay, *event.values
            yield f"event {event.id!r}", [each for each in parts if each]

    def _jumps(self) -> Array:
        """(channel, coordinate)."""
        shape = len(self.channels), len(self.slots)
        if shape[0] * shape[1] > limits.PROJECTED_RATES / 100:
            raise LimitError(
                f"This model is too large for a finite state projection: {shape[0]:,} reactions "
                f"move {shape[1]:,} species. {SAMPLE_IT}"
            )
        columns, jumps = self.process.channels, np.zeros(shape)
        for k, j in enumerate(self.channels.tolist()):
            for entry in range(*columns.change_start[j : j + 2]):
                if (slot := int(columns.change_slot[entry])) in self.column:
                    jumps[k, self.column[slot]] += columns.change_by[entry]
        return jumps

    def _special(self) -> Mask:
        watched = slots_in(each.condition for each in self.reactive)
        for slot, formula in self.refresh:
            watched |= slots_in([formula]) if slot in self.column else set()
        special = np.array(self.jumps[:, np.isin(self.slots, list(watched))].any(axis=1))
        special[list(self.scripts)] = True
        return special

    @property
    def is_timeless(self) -> bool:
        """Whether nothing that matters depends on time."""
        return not (self.timed or self.flows or any(each.delay for each in self.events))

    def label(self, channel: int) -> str:
        return f"reaction {self.process.reaction_of(int(self.channels[channel]))!r}"

    def stopped(self, states: Array) -> Mask:
        """Which of these have met the stop condition."""
        if self.stop is None:
            return np.zeros(len(states), bool)
        return np.asarray(states[:, self.column[self.stop.state]] == 1)

    def is_impossible(self, states: Array) -> Mask:
        """Which of these have a negative count, or a value that is no number."""
        return np.asarray((states < np.where(self.is_count, 0, -1e308)).any(axis=1))

    def described(self, state: Array) -> str:
        known = self.process.layout.slots
        pairs = zip((self.names[slot] for slot in self.slots), state, strict=True)
        return ", ".join([f"{name} = {value:.12g}" for name, value in pairs if name in known][:6])
