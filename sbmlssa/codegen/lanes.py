"""The direct method without branches, specialised to one model, with one run in each vector lane.

A pack is a table with one column for each lane. `step(packs, live, count, first)` fires once in
every lane of each live pack in turn. It returns the position in `live` of a pack that needs
attention, with that pack's step not taken, so that it can simply be computed again.
"""

import functools
from typing import NamedTuple

from ..analysis.process.layout import ONE
from ..analysis.process.process import Flag, Process
from ..analysis.values.roles import Role
from ..model import expr as ex
from ..model.expr import Expr
from ..native.pointers import Floats, Generated, Longs
from .emitter import Module
from .vector_math import FUNCTIONS, VectorEmitter, has_vector_form

# A pack's first rows. Notes come next, then the slots.
CLOCK, HORIZON, NEXT_TIME, ALARM, STEPS_LEFT, STREAM, FIRST_NOTE = 0, 1, 2, 3, 4, 5, 9
TRIGGERED, FAULTY = 1.0, 2.0
MOST_CHANNELS = 600
_MOST_OPERATIONS = 20_000


Step = Generated[[Floats, Longs, int, int]]


class Note(NamedTuple):
    """Something to tell the user of a channel, if it ever happens."""

    channel: int
    backwards: bool  # that it ran backwards, or else that a missing reactant stopped it
    when: Expr


class Design(NamedTuple):
    """What a step computes, and the rows of a pack."""

    rates: list[Expr]
    triggered: Expr
    faulty: Expr
    notes: list[Note]
    slots: list[int]  # counts first

    @property
    def first_slot_row(self) -> int:
        return FIRST_NOTE + len(self.notes)


def obstacle(process: Process) -> str | None:
    """Why lanes cannot serve this process, if they cannot."""
    if not 0 < len(process) <= MOST_CHANNELS:
        return (
            f"it serves 1 to {MOST_CHANNELS} one-way reactions, and the model has {len(process):,}"
        )
    if process.timed or process.flows:
        return "the model has a rate rule, or a rate that depends on time"
    if process.scripts:
        return "the model has a stoichiometry that varies"
    roles = [process.layout.role(event.condition) for event in process.events]
    watching = [e for e, role in zip(process.events, roles, strict=True) if role & Role.COUNT]
    if any(role & Role.COUNT and role & Role.CONTINUOUS for role in roles):
        return "a trigger reads both time and a count"
    nodes = ex.walk([*(law.expr for law in process.laws), *(e.condition for e in watching)])
    if len(nodes) > _MOST_OPERATIONS:
        return "the model's laws are too long"
    if others := [each.op for each in nodes if not has_vector_form(each)]:
        return f"the model uses the function {others[0]!r}"
    # Here 2^n may be off by an ulp, which a threshold could turn into a different process.
    steps = [each for each in nodes if each.op in ex.COMPARISONS | ex.STEPS]
    if any(each.op in FUNCTIONS and not ex.small_power(each) for each in ex.walk(steps)):
        return "the model compares or rounds a power or logarithm"
    return None


def law_operations(process: Process) -> int:
    """Roughly how many it takes to evaluate all general laws."""
    return operations_in([law.expr for law in process.laws])


def operations_in(formulas: list[Expr]) -> int:
    weights = {"pow": 60, "exp": 30, "ln": 30, "div": 3, "slot": 0, "num": 0}
    nodes = ex.walk(formulas)
    return sum(1 if ex.small_power(each) else weights.get(each.op, 1) for each in nodes)


def operations(process: Process) -> int:
    """Roughly how many one step takes."""
    return 60 + 4 * len(process) + len(process.channels.change_slot) + law_operations(process)


def design_for(process: Process) -> Design:
    """For a process that has no `obstacle`."""
    channels = process.channels
    rates, faults, notes = [], [], []
    for j, (law, flags) in enumerate(zip(channels.law, channels.flags, strict=True)):
        if law < 0:
            k, first, second = (
                ex.ONE if column[j] == ONE else ex.slot(column[j])
                for column in (channels.rate, channels.first, channels.second)
            )
            second = ex.node("max", ex.sub(second, ex.ONE), ex.ZERO) if channels.pair[j] else second
            rates.append(ex.mul(k, first, second))
            continue
        rate, needs = process.laws[law].expr, process.laws[law].needs
        if needs:
            there = ex.node("and", *(ex.node("lt", ex.num(n - 1), ex.slot(s)) for s, n in needs))
            notes.append(
                Note(j, False, ex.node("and", ex.node("not", there), ex.node("lt", ex.ZERO, rate)))
            )
            rate = ex.choose(there, rate, ex.ZERO)
        if flags & Flag.FORBIDDEN:
            faults.append(ex.node("lt", ex.ZERO, rate))
        elif flags & Flag.NEGATIVE:
            notes.append(Note(j, True, ex.node("lt", ex.ZERO, rate)))
        rates.append(rate)
    changes = [
        ex.node("ne", event.condition, ex.slot(event.state))
        for event in process.events
        if process.layout.role(event.condition) & Role.COUNT
    ]
    triggered, faulty = (ex.node("or", *each) if each else ex.ZERO for each in (changes, faults))
    read = ex.leaves([*rates, triggered, faulty, *(note.when for note in notes)], "slot")
    slots = list(dict.fromkeys([*process.slots_with(Role.COUNT).tolist(), *read]))
    return Design(rates, triggered, faulty, notes, slots)


class _Emitter(VectorEmitter):
    def __init__(self, module: Module, design: Design, width: int) -> None:
        super().__init__(module, lambda leaf: self.load(self.rows[leaf.value]), width)
        self.width = width
        self.rows = {slot: row for row, slot in enumerate(design.slots, design.first_slot_row)}

    def at(self, row: int) -> str:
        return self.emit(f"getelementptr {self.real}, ptr %pack, i64 {row}")

    def load(self, row: int, kind: str = "") -> str:
        return self.emit(f"load {kind or self.real}, ptr {self.at(row)}")

    def store(self, row: int, value: str, kind: str = "") -> None:
        place = self.at(row)
        self.body.append(f"store {kind or self.real} {value}, ptr {place}")

    def draw(self, state: list[str]) -> str:
        """One step of sfc64, as in `kernels.core.random`."""
        a, b, c, counter = state
        result = self.word("add", self.word("add", a, b), counter)
        turned = self.word("or", self.word("shl", c, 24), self.word("lshr", c, 40))
        state[:] = (
            self.word("xor", b, self.word("lshr", b, 11)),
            self.word("add", c, self.word("shl", c, 3)),
            self.word("add", turned, result),
            self.word("add", counter, 1),
        )
        return self.unit(result)

    def fire(self, process: Process, sums: list[str], target: str) -> None:
        """In each lane, the first channel whose running sum is above the target."""
        channels, counts = process.channels, dict[int, str]()
        before = "zeroinitializer"
        for j, reached in enumerate(sums):
            last = j == len(sums) - 1  # the target is always below the total
            below = "splat (i1 true)" if last else self.compare("olt", target, reached)
            chosen, before = self.logic("xor", below, before), below
            for k in range(channels.change_start[j], channels.change_start[j + 1]):
                slot = int(channels.change_slot[k])
                count = counts.get(slot) or self.value(ex.slot(slot))
                changed = self.with_number("fadd", count, channels.change_by[k])
                counts[slot] = self.select(chosen, changed, count)
        for slot, count in counts.items():
            self.store(self.rows[slot], count)


def step_module(process: Process, design: Design, width: int, huge: float) -> Module:
    """A total rate of `huge` or more is a fault."""
    module = Module()
    e = _Emitter(module, design, width)
    e.body += [
        "entry: br label %top",
        "top: %position = phi i64 [%first, %entry], [%following, %commit]",
    ]
    number = e.emit(f"load i64, ptr {e.emit('getelementptr i64, ptr %live, i64 %position')}")
    start = e.emit(f"mul i64 {number}, {design.first_slot_row + len(design.slots)}")
    e.body.append(f"%pack = getelementptr {e.real}, ptr %packs, i64 {start}")
    stream = [e.load(STREAM + i, e.words) for i in range(4)]
    length, u = e.log_of_normal(e.draw(stream)), e.draw(stream)
    sums: list[str] = []
    for rate in map(e.value, design.rates):
        sums.append(e.binary("fadd", sums[-1], rate) if sums else rate)
    total = e.intrinsic("fabs", sums[-1])  # a total of -0 would send the clock backwards
    next_time = e.binary("fsub", e.load(CLOCK), e.binary("fdiv", length, total))
    horizon = e.load(HORIZON)
    running = e.compare("ord", horizon, horizon)  # an idle lane's horizon is NaN
    for row, note in enumerate(design.notes, FIRST_NOTE):
        e.store(
            row, e.select(e.logic("and", running, e.condition(note.when)), e.number(1), e.load(row))
        )
    faulty = e.logic("or", e.with_number("fcmp uge", total, huge), e.condition(design.faulty))
    triggered = e.condition(design.triggered)
    reasons = e.compare("uge", next_time, horizon), faulty, triggered
    stopping = e.logic("and", running, functools.reduce(functools.partial(e.logic, "or"), reasons))
    any_lane = e.emit(f"icmp ne i{width} {e.emit(f'bitcast {e.truth} {stopping} to i{width}')}, 0")
    left = e.load(STEPS_LEFT, "i64")
    stop = e.emit(f"or i1 {any_lane}, {e.emit(f'icmp eq i64 {left}, 0')}")
    e.body += [f"br i1 {stop}, label %attend, label %commit", "commit:"]
    e.store(STEPS_LEFT, e.emit(f"sub i64 {left}, 1"), "i64")
    e.store(CLOCK, next_time)
    for i, word in enumerate(stream):
        e.store(STREAM + i, word, e.words)
    e.fire(process, sums, e.binary("fmul", u, total))
    moved = e.emit("add i64 %position, 1")
    wraps = e.emit(f"icmp eq i64 {moved}, %count")
    e.body += [f"%following = select i1 {wraps}, i64 0, i64 {moved}", "br label %top", "attend:"]
    e.store(NEXT_TIME, next_time)
    e.store(
        ALARM,
        e.select(triggered, e.number(TRIGGERED), e.select(faulty, e.number(FAULTY), e.number(0))),
    )
    result = e.emit("sitofp i64 %position to double")
    parameters = "ptr noalias %packs, ptr noalias %live, i64 %count, i64 %first"
    module.define("step", "double", parameters, [*e.body, f"ret double {result}"])
    return module
