"""Pilot runs: they tell a task what its own runs might miss, and are in no result."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import HEIR
from ...analysis.process.observables import Names
from ...analysis.process.process import Process
from ...analysis.values.roles import Regime, Role
from ...caching import remembered
from ...engine.ensemble import Ensemble
from ...engine.keeping import keep_runs
from ...engine.options import Options
from ...engine.planning import Arrangement, make_plan
from ...errors import Error, Interrupted
from ...kernels.core.method import Choice
from ...kernels.core.run import COUNTERS
from ...loaded.clock import later
from ...loaded.origin import seed_from
from ...loaded.scenario import Scenario
from ...model.functions import Value
from ...projection.arrays import Array, Places
from ...projection.kinetics import Kinetics, kinetics_of
from ...results.parts import Part
from .under_way import completions_due, triggers_in

_STARTING, _EXECUTING, _LEAPING = 50, 20, 100  # what a run, an event and a leap cost, in trials


def work_of(ensemble: Ensemble, counters: NDArray[np.int64]) -> Array:
    """By run, in trials. Budgets go by this and not by a clock, so that a seed repeats a job."""
    executions = counters[:, len(COUNTERS) :][:, : len(ensemble.process.events)].sum(axis=1)
    leaps = counters[:, -1] if ensemble.plan.choice.method.leaps else 0
    trials = counters[:, COUNTERS.index("trials")]
    return np.asarray(_STARTING + trials + _EXECUTING * executions + _LEAPING * leaps, float)


def with_rows(scenario: Scenario, rows: Places) -> Scenario:
    """With these of its per-run values, if it has any."""
    return scenario.expanded(lambda each: each[rows]) if scenario.rows else scenario


def spread_over_rows(scenario: Scenario, runs: int) -> Scenario:
    """For so many runs, which take its per-run values in turn, in an order without pattern."""
    order = np.random.default_rng(0).permutation(scenario.rows or 1)
    return scenario if scenario.rows == runs else with_rows(scenario, np.resize(order, runs))


@contextlib.contextmanager
def without_partial() -> Iterator[None]:
    """A pilot's runs are none that the user asked for, so an error must not hand them out."""
    try:
        yield
    except (Error, Interrupted) as fault:
        fault.partial = None
        raise


class Sample(NamedTuple):
    """`values` is (run, time, name), and `states` is (run, time, variable)."""

    scenario: Scenario
    times: Array
    values: Array
    states: Array
    stop_times: Array  # inf for a run that never stopped
    work: Array

    def of_runs(self, runs: Places) -> "Sample":
        by_run = (each[runs] for each in self[2:])
        return Sample(with_rows(self.scenario, runs), self.times, *by_run)


class Pilots:
    """They take the task's method, stop condition, threads and executor, and seeds of their own.

    A model need not be valid past the time `until`, so its clock stands still there.

    Attributes:
        variables: All that can change, and so make up a state.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: Options,
        seed: int,
        record: tuple[str, ...],
        choice: Choice | None = None,
        until: float = math.inf,
    ) -> None:
        self._choice, self.until = choice, until
        self.scenario, self.record, self._seed, self._jobs = scenario, record, seed, 0
        self.options = dataclasses.replace(
            options, t_end=None, points=None, times=np.ones(1), checkpoint=None, progress=False
        )
        layout = self.process_of(scenario).layout
        self.variables = [
            n for n, slot in layout.slots.items() if layout.roles[slot] != Role.STATIC
        ]

    def process_of(self, scenario: Scenario) -> Process:
        return scenario.prepared(Regime.JUMPS, self.options.stop)[0].process

    def kinetics_of(self, scenario: Scenario, record: tuple[str, ...] | None = None) -> Kinetics:
        """Of all that decides these names, or the recorded ones, and the stop condition."""
        return _kinetics(self.process_of(scenario), scenario.compiled.names, record or self.record)

    def part(self, scenario: Scenario, runs: int, **changes: object) -> tuple[Part, Array]:
        """(the runs, the work of each). `changes` are to the options."""
        self._jobs += 1
        own = {"seed": seed_from(self._seed, "pilot", self._jobs), "antithetic": False, **changes}
        options = dataclasses.replace(self.options, **own)  # type: ignore[arg-type]
        wanted = Arrangement(runs, choice=self._choice, tells_seed=False, reports=False)
        ensemble = Ensemble(make_plan(scenario, options, wanted))
        with without_partial():
            part = keep_runs(ensemble, range(runs), options, {}).part
        return part, work_of(ensemble, part.counters)

    def sample(self, scenario: Scenario, runs: int, times: Array, **changes: object) -> Sample:
        scenario, names = spread_over_rows(scenario, runs), len(self.record)
        record = (*self.record, *self.variables)
        part, work = self.part(scenario, runs, times=times, record=record, **changes)
        values, states = np.split(part.recorded, [names], axis=2)
        return Sample(scenario, times, values, states, part.stop_times, work)

    def at(self, sample: Sample, runs: Places, points: Places) -> Scenario:
        """In these of its states, at their times. It is to be looked at; see `restarted`."""
        states = dict(zip(self.variables, sample.states[runs, points].T, strict=True))
        scenario = _starting_at(with_rows(sample.scenario, runs), states)
        return later(scenario, sample.times[points], self.until)

    def restarted(self, sample: Sample, runs: Places, points: Places) -> Scenario:
        """To go on from these of its states. Delays that are under way there end at once."""
        scenario = self.at(sample, runs, points)
        process, x = self.process_of(scenario), self.slots_of(scenario)
        scenario = _starting_at(scenario, triggers_in(process, x))
        if not process.delayed:
            return scenario
        slots = [process.layout.slots[name] for name in self.variables]
        changes = np.nan_to_num(sample.states[runs, points] - sample.states[runs, 0])
        due = completions_due(process, x[0], slots, changes)
        x[:, slots] = np.where(due, np.maximum(x[:, slots] + due, 0), x[:, slots])
        return self.moved(scenario, x)

    def slots_of(self, scenario: Scenario) -> Array:
        """(row, slot): the values with which its runs start."""
        start = scenario.prepared(Regime.JUMPS, self.options.stop)[1]
        x = np.tile(start.state, (len(start.table), 1))
        x[:, start.varying] = start.table
        return x

    def moved(self, scenario: Scenario, x: Array) -> Scenario:
        """With the variables that these slots give each of its rows."""
        slots = self.process_of(scenario).layout.slots
        return _starting_at(scenario, {name: x[:, slots[name]] for name in self.variables})


@remembered
def _kinetics(process: Process, names: Names, record: tuple[str, ...]) -> Kinetics:
    wanted = (names.recorded(name, Regime.JUMPS) for name in record)
    return kinetics_of(process, tuple(process.layout.lowered(each, {}) for each in wanted))


def _starting_at(scenario: Scenario, states: Mapping[str, Value]) -> Scenario:
    carried = {name: each for name, each in scenario.carried.items() if name != HEIR}
    return dataclasses.replace(scenario, carried=carried | dict(states), origin=None)
