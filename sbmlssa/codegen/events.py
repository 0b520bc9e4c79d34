"""The code of events. Those that differ only in their numbers, as doses do, share it."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.bounds.bounder import Bounder
from ..analysis.process.process import Process, Trigger, Update
from ..analysis.values.roles import MOVING
from ..model import expr as ex
from ..model.expr import Expr
from .emitter import Module
from .evaluators import define_formula

_TAKES_DATA = ex.COMPARISONS | {"add", "sub"}  # elsewhere, a known number makes better code


class EventCode(NamedTuple):
    """The names of one event's formulas, or "" where it has none.

    All but `assign` take `numbers` as their data. `steady` and `unmoved` give the trigger's value
    throughout the box, or NaN if that is in doubt. The first takes counts as they are.
    """

    test: str
    steady: str
    unmoved: str
    values: str
    assign: str
    delay: str
    priority: str
    numbers: list[float]


def define_events(module: Module, process: Process) -> list[EventCode]:
    writer = _Writer(module, process)
    return [writer.event(event) for event in process.events]


def _with_data(formula: Expr, numbers: list[float]) -> Expr:
    """With its thresholds and amounts moved to the end of `numbers`."""

    def moved(current: Expr) -> Expr:
        if current.op != "num":
            return current
        numbers.append(current.value)
        return ex.node("held", value=len(numbers) - 1)

    def rule(current: Expr, args: list[Expr]) -> Expr:
        return current.rebuilt(map(moved, args) if current.op in _TAKES_DATA else args)

    return moved(ex.fold(formula, rule))


class _Writer:
    def __init__(self, module: Module, process: Process) -> None:
        self._module = module
        self._process = process
        self._names: dict[tuple[Expr, str, tuple[Update, ...]], str] = {}
        self._verdicts: dict[tuple[Expr, int], str] = {}

    def event(self, event: Trigger) -> EventCode:
        numbers: list[float] = []
        condition = _with_data(event.condition, numbers)
        values = [_with_data(each, numbers) for each in event.values]
        delay, priority = (
            self._formula(_with_data(each, numbers)) if each else ""
            for each in (event.delay, event.priority)
        )
        return EventCode(
            test=self._formula(condition),
            steady=self._verdict(condition, self._process.regime.flowing),
            unmoved=self._verdict(condition, MOVING),
            values=self._formula(into="%out", updates=list(enumerate(values))),
            assign=self._formula(into="%x", updates=event.updates),
            delay=delay,
            priority=priority,
            numbers=numbers,
        )

    def _formula(
        self, result: Expr = ex.ZERO, into: str = "", updates: Sequence[Update] = ()
    ) -> str:
        key = result, into, tuple(updates)
        if key not in self._names:
            self._names[key] = f"event{len(self._names)}"
            define_formula(self._module, self._names[key], result, into, updates)
        return self._names[key]

    def _verdict(self, condition: Expr, ranging: int) -> str:
        layout = self._process.layout
        ranging &= layout.role(condition)
        if ranging and (condition, ranging) not in self._verdicts:
            low, high, _ = Bounder(layout.roles.__getitem__, ranging, proofs=False)(condition)
            verdict = ex.choose(ex.node("eq", low, high), low, ex.NAN)
            self._verdicts[condition, ranging] = self._formula(verdict)
        return self._verdicts.get((condition, ranging), "")
