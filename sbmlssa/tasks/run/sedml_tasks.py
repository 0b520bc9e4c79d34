"""Running one task of a SED-ML file, with all that is nested in it.

Its state is a bench for each model. Repeats that each start afresh become further rows, and are one
ensemble. Repeats that go on from each other are run in turn.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.ensemble import check_size
from ...errors import Error, ModelError, UnsupportedError, listing
from ...readers.sedml.calculations import Calculation, Variable
from ...readers.sedml.data import DataSources
from ...readers.sedml.targets import Quantity
from ...readers.sedml.tasks import RepeatedTask, SetValue, Simulation, Task
from ...results.accumulators import Array
from ...results.experiment import cubes
from ...results.experiment.cubes import POINT, RUN, Cube
from .bench import Bench
from .formulas import evaluated
from .runner import Job, Runner, is_noisy, with_tolerances
from .sedml_models import Models, recorded_name
from .sedml_steady import steady_bench

Benches = Mapping[str, Bench]  # by model
Found = dict[Variable, Cube]
TIME = Variable("", "")


class _Setting(NamedTuple):
    model: str
    name: str
    values: Array


class _Place(NamedTuple):
    """What the repeated tasks above have decided, for each row."""

    rows: int
    ranges: Mapping[str, Array] = {}
    settings: tuple[_Setting, ...] = ()

    def repeated(self, times: int) -> "_Place":
        ranges = {name: np.repeat(each, times) for name, each in self.ranges.items()}
        settings = (each._replace(values=np.repeat(each.values, times)) for each in self.settings)
        return _Place(self.rows * times, ranges, tuple(settings))


def method_for(simulation: Simulation, runner: Runner) -> str:
    algorithm = simulation.algorithm
    if runner.request.method:
        return runner.request.method
    if not algorithm.method or (algorithm.finds_roots and simulation.times is not None):
        raise UnsupportedError(
            f"{simulation.where} has the algorithm {algorithm.title}, for which no method here "
            "can stand in. Name one to use in its place, as in method='ode' (--method ode)."
        )
    if simulation.times is None or not is_noisy(algorithm.method):
        method = with_tolerances(algorithm.rtol, algorithm.atol)
    else:
        method = algorithm.method
    done = "Newton's method after 'ode'" if simulation.times is None else repr(method)
    unused = f" Settings that were not used: {listing(algorithm.unused, 12)}."
    runner.note(f"{algorithm.title} is run as {done}.{unused if algorithm.unused else ''}")
    return method


def _repeated_tasks(task: Task | RepeatedTask) -> Iterator[RepeatedTask]:
    if isinstance(task, RepeatedTask):
        yield task
        for each in dict.fromkeys(sub.task for sub in task.subtasks):
            yield from _repeated_tasks(each)


def _set_values(task: RepeatedTask) -> list[SetValue]:
    return [*task.changes, *(each for sub in task.subtasks for each in sub.changes)]


class TaskRun:
    """Making one checks all that can be checked. `found` then simulates."""

    def __init__(
        self,
        task: Task | RepeatedTask,
        variables: Sequence[Variable],
        models: Models,
        data: DataSources,
        runner: Runner,
        name: str,
    ) -> None:
        self._task, self._variables = task, list(dict.fromkeys([TIME, *variables]))
        self._models, self._data, self._runner, self._name = models, data, runner, name
        self._methods = {each: method_for(each.simulation, runner) for each in task.plain_tasks()}
        times = (each.simulation.times for each in self._methods)
        points = max(1 if each is None else len(each) for each in times)
        simulations = runner.rows * task.count
        check_size(8 * simulations * points * len(self._variables), simulations)
        self._ranges = {name for each in _repeated_tasks(task) for name in each.ranges}
        self._fresh = self._benches()

    def found(self) -> Found:
        """Each has the runs as its first dimension."""
        return self._run(self._task, self._fresh, _Place(self._runner.rows), goes_on=False)[0]

    def _benches(self) -> Benches:
        simulated = dict.fromkeys(each.model for each in self._methods)
        read: dict[str, list[Quantity]] = {model: [] for model in simulated}
        uses = [(model, each) for model in simulated for each in self._variables]
        uses = [(model, each) for model, each in uses if each.model in ("", model)]
        for variable in self._variables:
            if variable.target and variable.model not in ("", *simulated):
                raise ModelError(
                    f"{variable.where} refers to the model {variable.model!r}, which its task "
                    f"does not simulate. Name one of {listing(simulated)}."
                )
        for task in _repeated_tasks(self._task):
            formulas = [each for each in task.ranges.values() if isinstance(each, Calculation)]
            uses += ((self._owner(v, ""), v) for each in formulas for v in each.variables)
            for change in _set_values(task):
                read.setdefault(change.model, []).append(
                    self._models.quantity(change.model, change.target)
                )
                uses += ((self._owner(v, change.model), v) for v in change.calculation.variables)
        for model, variable in uses:
            if variable.target and not self._is_range(variable):
                read.setdefault(model, []).append(self._models.quantity(model, variable.target))
        has_firings = any(map(is_noisy, self._methods.values()))
        has_clock = bool(self._task.height or any(each.simulation.start for each in self._methods))
        return {m: Bench(self._models.scenario(m, has_firings, has_clock, read[m])) for m in read}

    def _owner(self, variable: Variable, changed: str) -> str:
        return variable.model or changed or next(iter(self._methods)).model

    def _is_range(self, variable: Variable) -> bool:
        return variable.referred in self._ranges

    def _run(
        self, task: Task | RepeatedTask, benches: Benches, place: _Place, goes_on: bool
    ) -> tuple[Found, Benches]:
        """The benches afterwards are only of use if the experiment `goes_on` from them."""
        if isinstance(task, Task):
            found, bench = self._simulate(task, benches[task.model], place, goes_on)
            return found, {**benches, task.model: bench}
        if task.resets:
            found, benches = self._side_by_side(task, place, goes_on)
        else:
            found, benches = self._in_turn(task, benches, place, goes_on)
        if self._concatenates(task):
            found = {v: cubes.unrolled(c, cubes.repeats_at(task.height)) for v, c in found.items()}
            found = self._with_time_going_on(task, found) if task.concatenates is None else found
        return found, benches

    def _concatenates(self, task: RepeatedTask) -> bool:
        """By default, repeats that go on from each other are one course."""
        is_reduced = any(task.id in each.reduced_over for each in self._variables)
        return not (task.resets or is_reduced) if task.concatenates is None else task.concatenates

    def _with_time_going_on(self, task: RepeatedTask, found: Found) -> Found:
        setbacks = np.nan_to_num(np.maximum(-np.diff(found[TIME].values, prepend=-np.inf), 0))
        if setbacks.any():
            self._runner.note(f"The times of {task.id!r} are counted on through its repeats.")
        later = setbacks.cumsum(axis=-1)
        return {
            v: c._replace(values=c.values + later) if v.is_time else c for v, c in found.items()
        }

    def _side_by_side(
        self, task: RepeatedTask, place: _Place, goes_on: bool
    ) -> tuple[Found, Benches]:
        """A reset keeps what the tasks above have set, or else no scan could have two levels."""
        rows, count = place.rows, task.repeats
        inner, benches = place.repeated(count), dict(self._fresh)
        for model, name, values in inner.settings:
            benches[model] = benches[model].with_value(name, values)
        inner = self._with_ranges(task, inner, benches, np.tile(np.arange(count), rows))
        found, after = self._repeat(task, benches, inner, goes_on)
        unfolded = {
            variable: Cube(
                cube.values.reshape(rows, count, *cube.values.shape[1:]),
                (RUN, cubes.repeats_at(task.height), *cube.dimensions[1:]),
            )
            for variable, cube in found.items()
        }
        last = np.arange(count - 1, rows * count, count)
        return unfolded, {model: bench.taken(last) for model, bench in after.items()}

    def _in_turn(
        self, task: RepeatedTask, benches: Benches, place: _Place, goes_on: bool
    ) -> tuple[Found, Benches]:
        before, repeats = benches, []
        for index in range(task.repeats):
            inner = self._with_ranges(task, place, before, np.full(place.rows, index))
            found, benches = self._repeat(task, benches, inner, goes_on or index + 1 < task.repeats)
            repeats.append(found)
        along = cubes.repeats_at(task.height)
        return {v: cubes.stacked([each[v] for each in repeats], along) for v in found}, benches

    def _with_ranges(
        self, task: RepeatedTask, place: _Place, benches: Benches, index: NDArray[np.intp]
    ) -> _Place:
        for name, each in task.ranges.items():
            if isinstance(each, Calculation):
                values = self._computed(each, "", benches, place)
            else:
                values = each[index]
            place = place._replace(ranges={**place.ranges, name: values})
        return place

    def _repeat(
        self, task: RepeatedTask, benches: Benches, place: _Place, goes_on: bool
    ) -> tuple[Found, Benches]:
        benches, place = self._changed(task.changes, benches, place)
        parts = []
        for subtask in task.subtasks:
            benches, place = self._changed(subtask.changes, benches, place)
            is_last = subtask is task.subtasks[-1]
            found, benches = self._run(subtask.task, benches, place, goes_on or not is_last)
            parts.append(found)
        if self._concatenates(task):
            return {v: cubes.end_to_end([each[v] for each in parts]) for v in found}, benches
        along = cubes.subtasks_at(task.height)
        return {v: cubes.stacked([each[v] for each in parts], along) for v in found}, benches

    def _changed(
        self, changes: Sequence[SetValue], benches: Benches, place: _Place
    ) -> tuple[Benches, _Place]:
        for model, target, calculation in changes:
            bench, quantity = benches[model], self._models.quantity(model, target)
            values = self._computed(calculation, model, benches, place)
            if quantity.form == "particles":
                values = values / self._models.particles_per_unit(bench.scenario)
            try:
                benches = {**benches, model: bench.with_value(quantity.name, values)}
            except Error as error:
                raise ModelError(f"{target.where} cannot be made. {error}") from None
            setting = _Setting(model, quantity.name, values)
            place = place._replace(settings=(*place.settings, setting))
        return benches, place

    def _computed(
        self, calculation: Calculation, changed: str, benches: Benches, place: _Place
    ) -> Array:
        def by_row(variable: Variable) -> Cube:
            model = self._owner(variable, changed)
            if variable.reference or self._is_range(variable):
                value = self._referred(variable, place)
            elif variable.target:
                quantity = self._models.quantity(model, variable.target)
                value = self._models.value_in(benches[model], quantity).values
            else:
                value = np.asarray(benches[model].time if model in benches else 0.0)
            return Cube(np.broadcast_to(value, place.rows), (RUN,))

        values = {each.id: by_row(each) for each in calculation.variables}
        found = evaluated(calculation, values, self._runner, place.rows).values
        return np.broadcast_to(found, place.rows)

    def _referred(self, variable: Variable, place: _Place) -> Array:
        name = variable.referred
        return place.ranges[name] if name in place.ranges else np.asarray(self._data.one(variable))

    def _simulate(
        self, task: Task, bench: Bench, place: _Place, goes_on: bool
    ) -> tuple[Found, Bench]:
        simulation, method = task.simulation, self._methods[task]
        own = [each for each in self._variables if each.target and not self._is_range(each)]
        own = [each for each in own if each.model in ("", task.model)]
        quantities = {v: self._models.quantity(task.model, v.target) for v in own if v.target}
        record = list(dict.fromkeys(map(recorded_name, quantities.values())))
        job = Job(simulation.where, method, np.zeros(1), record, goes_on)
        if simulation.times is None:
            times = np.array([bench.time])
            bench, samples = steady_bench(self._runner, self._name, bench, place.rows, job)
        else:
            bench = bench if simulation.start is None else bench.at(simulation.start)
            times = simulation.times + (bench.time if simulation.start is None else 0.0)
            elapsed = simulation.times - (simulation.start or 0.0)
            job = job._replace(times=elapsed)
            result, samples = self._runner.simulate(self._name, bench.scenario, place.rows, job)
            bench = bench.after(result, float(times[-1])) if goes_on else bench
        found = {}
        for variable in self._variables:
            if variable in quantities:
                values = samples[recorded_name(quantities[variable])]
                if quantities[variable].form == "particles":
                    values = values * self._models.particles_per_unit(bench.scenario)
            elif variable.is_time:
                values = times
            elif self._is_range(variable) or variable.reference:
                values = np.reshape(self._referred(variable, place), (-1, 1))
            else:  # it is of another subtask's model
                values = np.array(np.nan)
            found[variable] = Cube(np.broadcast_to(values, (place.rows, len(times))), (RUN, POINT))
        return found, bench
