"""Simulations, and the tasks that run and repeat them."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError
from ..numbers import number_in
from .calculations import Calculation, read_calculation
from .data import DataSources
from .document import Element
from .kisao import Algorithm, read_algorithm
from .targets import Target, target_of

Array = NDArray[np.float64]


class Simulation(NamedTuple):
    """A steady state has no `times`. One step has no `start`, and its times count from 0."""

    where: str
    algorithm: Algorithm
    start: float | None = None
    times: Array | None = None


class SetValue(NamedTuple):
    model: str
    target: Target
    calculation: Calculation


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    id: str
    model: str
    simulation: Simulation

    height = 0
    count = 1

    def plain_tasks(self) -> Iterator[Task]:
        yield self


class SubTask(NamedTuple):
    id: str
    task: Task | RepeatedTask
    changes: tuple[SetValue, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class RepeatedTask:
    """Each range is its values, or a formula that reads only earlier ranges."""

    id: str
    repeats: int
    ranges: Mapping[str, Array | Calculation]
    resets: bool
    concatenates: bool | None  # None if the file does not say
    changes: tuple[SetValue, ...]
    subtasks: tuple[SubTask, ...]

    @functools.cached_property
    def height(self) -> int:
        """The levels of repeated tasks, from this one down."""
        return 1 + max(each.task.height for each in self.subtasks)

    @functools.cached_property
    def count(self) -> int:
        """The simulations that it takes."""
        return self.repeats * sum(each.task.count for each in self.subtasks)

    def plain_tasks(self) -> Iterator[Task]:
        for task in dict.fromkeys(each.task for each in self.subtasks):
            yield from task.plain_tasks()


def too_many(where: str, count: int) -> LimitError:
    return LimitError(
        f"{where} asks for {count:,} simulations, and the limit for an experiment is "
        f"{limits.REPEATS:,}. Shorten its ranges, or use scan."
    )


class TaskReader:
    """Reads a task only when it is asked for, so that one that nothing uses is no obstacle."""

    def __init__(self, document: Element, data: DataSources) -> None:
        self._data = data
        self._models = {name: name for name in document.by_id("Models")}
        self._simulations = document.by_id("Simulations")
        self._settings = document.children("AlgorithmParameters")
        self.elements = document.by_id("Tasks")
        self._read: dict[str, Task | RepeatedTask] = {}

    def task(self, element: Element, above: tuple[Element, ...] = ()) -> Task | RepeatedTask:
        if element in above:
            raise ModelError(f"{element.where} is a subtask of itself. Break the circle.")
        if element.id not in self._read and len(above) <= limits.TASK_DEPTH:
            self._read[element.id] = self._task(element, above)
        if element.id not in self._read or self._read[element.id].height > limits.TASK_DEPTH:
            raise LimitError(
                f"{element.where} is among repeated tasks that are nested over "
                f"{limits.TASK_DEPTH} deep, which is the limit. Nest fewer."
            )
        return self._read[element.id]

    def _task(self, element: Element, above: tuple[Element, ...]) -> Task | RepeatedTask:
        if element.kind == "repeatedTask":
            return self._repeated(element, above)
        if element.kind != "task":
            raise UnsupportedError(f"{element.where} is not run: only simulations are. Remove it.")
        simulation = self._simulation(element.referred("SimulationReference", self._simulations))
        return Task(element.id, element.referred("ModelReference", self._models), simulation)

    def _simulation(self, element: Element) -> Simulation:
        if (named := element.child("Algorithm")) is None:
            raise ModelError(f"{element.where} has no <algorithm>. Give it one.")
        settings = (*self._settings, *named.children("AlgorithmParameters"))
        simulation = Simulation(element.where, read_algorithm(named.need("KisaoID"), settings))
        if element.kind == "steadyState":
            return simulation
        if element.kind == "oneStep":
            if element.need("Step") <= 0:
                raise ModelError(f"{element.where} has a step that is not above 0. Mend it.")
            return simulation._replace(times=np.array([0.0, element.need("Step")]))
        if element.kind != "uniformTimeCourse":
            raise UnsupportedError(
                f"{element.where} is not run: only a uniformTimeCourse, a oneStep and a "
                "steadyState are. Remove it."
            )
        start, first, last = map(element.need, ("InitialTime", "OutputStartTime", "OutputEndTime"))
        if not start <= first <= last:
            raise ModelError(
                f"{element.where} has the initialTime {start:g}, and its output from {first:g} to "
                f"{last:g}. Put those in order."
            )
        times = _evenly(first, last, _steps(element, limits.POINTS))
        return simulation._replace(start=start, times=times)

    def _repeated(self, element: Element, above: tuple[Element, ...]) -> RepeatedTask:
        given = element.by_id("Ranges")
        outer = [each.id for task in above for each in task.children("Ranges")]
        names = [*given, *outer]
        ranges = _in_order({name: self._range(each, names) for name, each in given.items()})
        ordered = sorted(element.children("SubTasks"), key=lambda each: each.get("Order", 0))
        subtasks = tuple(
            SubTask(
                each.id,
                self.task(each.referred("Task", self.elements), (*above, element)),
                self._changes(each, names),
            )
            for each in ordered
        )
        if not subtasks:
            raise ModelError(f"{element.where} has no subtask. Give it one.")
        task = RepeatedTask(
            id=element.id,
            repeats=_repeats(element, given, ranges),
            ranges=ranges,
            resets=element.need("ResetModel"),
            concatenates=element.get("Concatenate"),
            changes=self._changes(element, names),
            subtasks=subtasks,
        )
        if task.count > limits.REPEATS:
            raise too_many(element.where, task.count)
        return task

    def _changes(self, owner: Element, ranges: list[str]) -> tuple[SetValue, ...]:
        changes = []
        for each in owner.children("TaskChanges"):
            if (target := target_of(each)) is None or target.is_rate:
                raise UnsupportedError(f"{each.where} sets the time, or a rate. Remove it.")
            model = each.referred("ModelReference", self._models)
            changes.append(SetValue(model, target, read_calculation(each, ranges)))
        return tuple(changes)

    def _range(self, element: Element, ranges: list[str]) -> Array | Calculation:
        if element.kind == "functionalRange":
            return read_calculation(element, ranges)
        if element.kind == "dataRange":
            values = self._data.column(element.need("SourceReference"), element.where)
        elif element.kind == "vectorRange":  # libsedml reads "1,5" as 1, and drops a word
            values = np.array([number_in(each.text) for each in element.xml.iterfind("{*}value")])
        else:
            values = _uniform(element)
        if not len(values) or not np.isfinite(values).all():
            raise ModelError(f"{element.where} needs values that are all finite numbers. Mend it.")
        return values


def _steps(element: Element, most: int) -> int:
    """Before Version 4, this was called the number of points."""
    steps = int(element.need("NumberOfSteps"))
    if steps > most:
        raise LimitError(f"{element.where} has {steps:,} steps, and the limit is {most:,}. Cut it.")
    if steps < 0:
        raise ModelError(f"{element.where} has a negative number of steps. Mend it.")
    return steps


def _evenly(first: float, last: float, steps: int) -> Array:
    values = first + np.arange(steps + 1) * (last - first) / max(steps, 1)
    values[-1] = last if steps else first
    return values


def _uniform(element: Element) -> Array:
    first, last = element.need("Start"), element.need("End")
    steps, spacing = _steps(element, limits.REPEATS), element.get("Type", "linear").lower()
    if spacing == "linear":
        return _evenly(first, last, steps)
    if spacing not in ("log", "log10") or min(first, last) <= 0:
        raise ModelError(f"{element.where} must be 'linear', or 'log' and above zero. Mend it.")
    return np.geomspace(first, last, steps + 1)


def _in_order(ranges: dict[str, Array | Calculation]) -> dict[str, Array | Calculation]:
    waiting = {name: each for name, each in ranges.items() if isinstance(each, Calculation)}
    ordered = {name: each for name, each in ranges.items() if name not in waiting}
    while waiting:
        ready = [
            n for n, c in waiting.items() if all(v.referred not in waiting for v in c.variables)
        ]
        if not ready:
            raise ModelError(f"{next(iter(waiting.values())).where} depends on itself. Mend it.")
        ordered |= {name: waiting.pop(name) for name in ready}
    return ordered


def _repeats(
    element: Element, given: Mapping[str, Element], ranges: Mapping[str, Array | Calculation]
) -> int:
    """The length of its main range. A functional range has that of the range which it follows."""
    main = element.referred("RangeId", given)
    lengths = {name: len(each) for name, each in ranges.items() if isinstance(each, np.ndarray)}
    for _ in given:
        main = main if main.id in lengths else main.referred("Range", given)
    if main.id not in lengths:
        raise ModelError(f"{main.where} follows no range that has values. Give it one.")
    for name, length in lengths.items():
        if length < lengths[main.id]:
            raise ModelError(
                f"{given[name].where} has {length:,} values, for {lengths[main.id]:,} repeats. "
                "Give it as many."
            )
    return lengths[main.id]
