"""The code that takes one step in every lane, specialised to one model.

A pack is a table with one column for each lane. `step(packs, works, live, count, first)` fires once
in every lane of each live pack in turn. It returns the position in `live` of a pack that needs
attention, with that pack's step not taken, so that it can simply be computed again.

A round begins the step of each pack, and only then finishes them all. The search in each lane waits
for every rate, and in between it would keep the CPU from starting on the next pack.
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
_PARAMETERS = "ptr noalias %packs, ptr noalias %works, ptr noalias %live, i64 %count, i64 %first"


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
    module = Module()
    writer = _StepWriter(module, process, design, width)
    body = writer.body(huge)
    module.define("step", "double", _PARAMETERS, body, "alignstack(64)")  # for spilled vectors
    if design.derived:
        updates = [(i * width, each) for i, each in enumerate(design.derived)]
        define_formula(module, "derive", into="%out", updates=updates)
    return module


class _StepWriter:
    def __init__(self, module: Module, process: Process, design: Design, width: int) -> None:
        self._design, self._rows = design, rows_of(design)
        self._slot_rows = {slot: row for row, slot in enumerate(design.slots, self._rows.slots)}
        self._e = VectorEmitter(module, self._leaf, width, design.is_delicate)
        self._firing = Firing(self._e, process, self._slot_rows, _SPARE)

    def _leaf(self, each: Expr) -> str:
        is_derived = each.op == "held"
        row = self._rows.derived + each.value if is_derived else self._slot_rows[each.value]
        return self._e.load("%pack", row)

    def body(self, huge: float) -> list[str]:
        self._e.body += [
            "entry: br label %top",
            "top: %position = phi i64 [%first, %entry], [%moved, %onward], [0, %finished]",
            "%begun = phi i64 [%first, %entry], [%begun, %onward], [0, %finished]",
        ]
        self._locate("%position", "%pack", "%work")
        self._begin(huge)
        self._e.body += [
            "onward: %moved = add i64 %position, 1",
            "%wraps = icmp eq i64 %moved, %count",
            "br i1 %wraps, label %finishing, label %top",
            "stopped: br label %finishing",
        ]
        self._finish_all()
        return self._e.body

    def _locate(self, position: str, pack: str, work: str) -> None:
        """Define those two pointers, for a position in `live`."""
        e = self._e
        number = e.emit(f"load i64, ptr {e.emit(f'getelementptr i64, ptr %live, i64 {position}')}")
        start = e.emit(f"mul i64 {number}, {self._rows.end}")
        e.body.append(f"{pack} = getelementptr {e.real}, ptr %packs, i64 {start}")
        start = e.emit(f"mul i64 {position}, {self._firing.work_rows}")
        e.body.append(f"{work} = getelementptr {e.real}, ptr %works, i64 {start}")

    def _begin(self, huge: float) -> None:
        """One pack's step. It goes to `onward`, or changes nothing and goes to `stopped`."""
        e, design, drawing = self._e, self._design, len(self._e.body)
        stream = [e.load("%pack", STREAM + i, e.words) for i in range(4)]
        for_wait, u = _draw(e, stream), _draw(e, stream)
        length = e.log_of_normal(for_wait)
        e.body, meanwhile = e.body[:drawing], e.body[drawing:]
        sure, doubt = self._firing.total(design.rates, meanwhile), e.value(design.doubt)
        total = e.binary("fadd", sure, doubt) if design.doubtful else sure
        target, wait = e.binary("fmul", u, total), e.binary("fdiv", length, total)
        next_time, horizon = (
            e.binary("fsub", e.load("%pack", CLOCK), wait),
            e.load("%pack", HORIZON),
        )
        running = e.compare("ord", horizon, horizon)  # an idle lane's horizon is NaN
        self._take_notes(running)
        alarms = self._alarms(
            e.compare("oge", target, sure), e.with_number("fcmp uge", total, huge)
        )
        reasons = e.compare("uge", next_time, horizon), *alarms.values()
        stops = e.logic("and", running, functools.reduce(functools.partial(e.logic, "or"), reasons))
        any_lane = e.emit(f"icmp ne i{e.width} {e.as_bits(stops)}, 0")
        left = e.load("%pack", STEPS_LEFT, "i64")
        stop = e.emit(f"or i1 {any_lane}, {e.emit(f'icmp eq i64 {left}, 0')}")
        sure_rates = [e.value(design.rates[j]) for j in design.doubtful]
        e.body += [f"br i1 {stop}, label %attend, label %commit, {UNLIKELY}", "commit:"]

        e.store("%pack", STEPS_LEFT, e.emit(f"sub i64 {left}, 1"), "i64")
        e.store("%pack", CLOCK, next_time)
        for i, word in enumerate(stream):
            e.store("%pack", STREAM + i, word, e.words)
        self._firing.begin(target)
        e.body += ["br label %onward", "attend:"]

        alarm = e.number(0)
        for code, rings in alarms.items():
            alarm = e.select(rings, e.number(code), alarm)
        results = {NEXT_TIME: next_time, ALARM: alarm, DOUBT: doubt}
        for row, value in (*results.items(), *enumerate(sure_rates, self._rows.sure_rates)):
            e.store("%pack", row, value)
        e.body.append("br label %stopped")

    def _take_notes(self, running: str) -> None:
        """With an `or`: a choice would become a masked store, which is very slow on older AMDs."""
        e = self._e
        for row, note in enumerate(self._design.notes, self._rows.notes):
            noted = e.logic("and", running, e.condition(note.when))
            mark = e.as_words(e.select(noted, e.number(1), e.number(0)))
            e.store("%pack", row, e.word("or", mark, e.load("%pack", row, e.words)), e.words)

    def _alarms(self, is_unsure: str, is_huge: str) -> dict[float, str]:
        """The lanes in which each rings. It outranks those before it."""
        e, design = self._e, self._design
        alarms = {DOUBTFUL: is_unsure} if design.doubtful else {}
        alarms[FAULTY] = is_huge
        if design.faulty is not ex.ZERO:
            alarms[FAULTY] = e.logic("or", is_huge, e.condition(design.faulty))
        if design.triggered is not ex.ZERO:
            alarms[TRIGGERED] = e.condition(design.triggered)
        return alarms

    def _finish_all(self) -> None:
        """The steps that this round has begun. Then start another, unless a pack has stopped."""
        self._e.body += [
            "finishing: %next = phi i64 [%begun, %onward], [%begun, %stopped], [%after, %finish]",
            "%end = phi i64 [%count, %onward], [%position, %stopped], [%end, %finish]",
            "%is_left = icmp ult i64 %next, %end",
            "br i1 %is_left, label %finish, label %finished",
            "finish: %after = add i64 %next, 1",
        ]
        self._locate("%next", "%its_pack", "%its_work")
        self._firing.finish("%its_pack", "%its_work")
        self._e.body += [
            "br label %finishing",
            "finished: %goes_on = icmp eq i64 %end, %count",
            "br i1 %goes_on, label %top, label %done",
            "done: %result = sitofp i64 %end to double",
            "ret double %result",
        ]
