"""The code that takes one step in every lane, specialised to one model.

A pack is a table with one column for each lane. `step(packs, work, live, count, first)` fires once
in every lane of each live pack in turn. It returns the position in `live` of a pack that needs
attention, with that pack's step not taken, so that it can simply be computed again.
"""

import functools
from typing import NamedTuple

from ..analysis.process.process import Process
from ..model import expr as ex
from ..model.expr import Expr
from ..native.pointers import Floats, Generated, Longs
from .emitter import UNLIKELY, Module
from .evaluators import define_formula
from .lane_firing import Firing
from .lanes import Design
from .vector_math import VectorEmitter

# A pack's first rows. `Rows` has the others.
CLOCK, HORIZON, NEXT_TIME, ALARM, STEPS_LEFT, STREAM, _SPARE, DOUBT = 0, 1, 2, 3, 4, 5, 9, 10
TRIGGERED, FAULTY, DOUBTFUL = 1.0, 2.0, 3.0

Step = Generated[[Floats, Floats, Longs, int, int]]


class Rows(NamedTuple):
    """The first of each kind, and the number of all."""

    sure_rates: int  # of the doubtful channels, when the pack has stopped
    notes: int
    slots: int
    derived: int
    end: int


def rows_of(design: Design) -> Rows:
    notes = DOUBT + 1 + len(design.doubtful)
    slots = notes + len(design.notes)
    derived = slots + len(design.slots)
    return Rows(DOUBT + 1, notes, slots, derived, derived + len(design.derived))


def _draw(e: VectorEmitter, state: list[str]) -> str:
    """One step of sfc64, as in `kernels.core.random`."""
    a, b, c, counter = state
    result = e.word("add", e.word("add", a, b), counter)
    turned = e.word("or", e.word("shl", c, 24), e.word("lshr", c, 40))
    state[:] = (
        e.word("xor", b, e.word("lshr", b, 11)),
        e.word("add", c, e.word("shl", c, 3)),
        e.word("add", turned, result),
        e.word("add", counter, 1),
    )
    return e.unit(result)


def step_module(process: Process, design: Design, width: int, huge: float) -> Module:
    """`step`, and the formula `derive`. A total rate of `huge` or more is a fault."""
    module, rows = Module(), rows_of(design)
    slot_rows = {slot: row for row, slot in enumerate(design.slots, rows.slots)}

    def leaf(each: Expr) -> str:
        return e.load(
            "%pack", rows.derived + each.value if each.op == "held" else slot_rows[each.value]
        )

    e = VectorEmitter(module, leaf, width, design.is_delicate)
    firing = Firing(e, process, slot_rows, _SPARE)
    e.body += [
        "entry: br label %top",
        "top: %position = phi i64 [%first, %entry], [%following, %commit]",
    ]
    number = e.emit(f"load i64, ptr {e.emit('getelementptr i64, ptr %live, i64 %position')}")
    start = e.emit(f"mul i64 {number}, {rows.end}")
    e.body.append(f"%pack = getelementptr {e.real}, ptr %packs, i64 {start}")
    drawing = len(e.body)
    stream = [e.load("%pack", STREAM + i, e.words) for i in range(4)]
    for_wait, u = _draw(e, stream), _draw(e, stream)
    length = e.log_of_normal(for_wait)
    e.body, meanwhile = e.body[:drawing], e.body[drawing:]
    sure, doubt = firing.total(design.rates, meanwhile), e.value(design.doubt)
    total = e.binary("fadd", sure, doubt) if design.doubtful else sure
    target, wait = e.binary("fmul", u, total), e.binary("fdiv", length, total)
    firing.search(target)
    next_time = e.binary("fsub", e.load("%pack", CLOCK), wait)
    horizon = e.load("%pack", HORIZON)
    running = e.compare("ord", horizon, horizon)  # an idle lane's horizon is NaN
    for row, note in enumerate(design.notes, rows.notes):
        noted = e.logic("and", running, e.condition(note.when))
        e.store("%pack", row, e.select(noted, e.number(1), e.load("%pack", row)))
    alarms = {FAULTY: e.with_number("fcmp uge", total, huge)}  # each outranks those before it
    if design.faulty is not ex.ZERO:
        alarms[FAULTY] = e.logic("or", alarms[FAULTY], e.condition(design.faulty))
    if design.doubtful:
        alarms = {DOUBTFUL: e.compare("oge", target, sure)} | alarms
    if design.triggered is not ex.ZERO:
        alarms[TRIGGERED] = e.condition(design.triggered)
    reasons = e.compare("uge", next_time, horizon), *alarms.values()
    stopping = e.logic("and", running, functools.reduce(functools.partial(e.logic, "or"), reasons))
    any_lane = e.emit(f"icmp ne i{width} {e.as_bits(stopping)}, 0")
    left = e.load("%pack", STEPS_LEFT, "i64")
    stop = e.emit(f"or i1 {any_lane}, {e.emit(f'icmp eq i64 {left}, 0')}")
    sure_rates = [e.value(design.rates[j]) for j in design.doubtful]
    e.body += [f"br i1 {stop}, label %attend, label %commit, {UNLIKELY}", "commit:"]

    e.store("%pack", STEPS_LEFT, e.emit(f"sub i64 {left}, 1"), "i64")
    e.store("%pack", CLOCK, next_time)
    for i, word in enumerate(stream):
        e.store("%pack", STREAM + i, word, e.words)
    firing.fire(target)
    moved = e.emit("add i64 %position, 1")
    wraps = e.emit(f"icmp eq i64 {moved}, %count")
    e.body += [f"%following = select i1 {wraps}, i64 0, i64 {moved}", "br label %top", "attend:"]

    alarm = e.number(0)
    for code, rings in alarms.items():
        alarm = e.select(rings, e.number(code), alarm)
    results = {NEXT_TIME: next_time, ALARM: alarm, DOUBT: doubt}
    for row, value in (*results.items(), *enumerate(sure_rates, rows.sure_rates)):
        e.store("%pack", row, value)
    result = e.emit("sitofp i64 %position to double")
    parameters = "ptr noalias %packs, ptr noalias %work, ptr noalias %live, i64 %count, i64 %first"
    module.define("step", "double", parameters, [*e.body, f"ret double {result}"])
    if design.derived:
        updates = [(i * width, each) for i, each in enumerate(design.derived)]
        define_formula(module, "derive", into="%out", updates=updates)
    return module
