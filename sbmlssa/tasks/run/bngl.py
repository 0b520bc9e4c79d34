"""The actions of a .bngl file, run on the network that BioNetGen expands."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from ...analysis.values.values import Setting
from ...errors import ModelError, listing
from ...loaded.clock import with_clock, with_formulas
from ...model import expr as ex
from ...model.network import Network
from ...readers.bionetgen.protocol import Change, Scan, Simulate, Step
from ...results.accumulators import Array
from ...results.experiment import cubes
from ...results.experiment.cubes import POINT, RUN, Cube
from ...results.experiment.experiment import Outcome
from .bngl_course import Course, method_for, printed, simulated, stop_name
from .bngl_state import State, checked, resolved
from .bngl_tables import Tables
from .runner import Runner, is_noisy


def plain_steps(steps: Sequence[Step]) -> Iterator[Simulate | Change]:
    for step in steps:
        yield from step.body if isinstance(step, Scan) else [step]


class BnglRun:
    """Making one checks every name. `outcome` then simulates."""

    def __init__(self, steps: Sequence[Step], network: Network, label: str, runner: Runner) -> None:
        self._runner = runner
        self._name = (
            PurePath(label.rpartition("#")[2]).name.removesuffix(".gz").removesuffix(".bngl")
        )
        runs = [each for each in plain_steps(steps) if isinstance(each, Simulate)]
        has_firings = any(is_noisy(method_for(each, runner)) for each in runs)
        scenario = runner.loaded(with_clock(network), has_firings)
        self._network = scenario.compiled.network
        self._steps = [self._checked(each) for each in steps]
        _check_labels(steps)
        stops = {stop_name(r): resolved(r.stop, self._network, r.where) for r in runs if r.stop}
        self._start = State(with_formulas(scenario, stops), runner.rows)
        self._tables = Tables(has_runs=bool(runner.request.runs))
        for each in runs:
            self._note_of(each)

    def _note_of(self, step: Simulate) -> None:
        note, method = self._runner.note, method_for(step, self._runner)
        if not self._runner.request.method and method != step.named:
            note(f"BioNetGen's {step.named!r} is run as {method!r}.")
        if step.unused:
            note(f"Options that were not used: {listing(step.unused, 12)}.")
        if step.until_steady and is_noisy(method):
            note("Noisy runs have no steady_state to stop at, and go on to their t_end.")

    def _checked(self, step: Step) -> Step:
        network = self._network
        if isinstance(step, Change):
            return checked(step, network)
        if isinstance(step, Simulate):
            start, end = (e and resolved(e, network, step.where) for e in (step.start, step.end))
            return step._replace(start=start, end=end)
        checked(Change(step.where, "setParameter", step.parameter), network)
        return step._replace(body=tuple(map(self._checked, step.body)))  # type: ignore[arg-type]

    def outcome(self) -> Outcome:
        state, courses = self._start, dict[str, Course]()
        for step in self._steps:
            if isinstance(step, Scan):
                state = self._scan(step, state)
            elif isinstance(step, Simulate):
                name = self._file(step.prefix, step.suffix)
                course, state = simulated(step, state, self._runner)
                if step.continues and name in courses:
                    course = courses[name].then(course)
                courses[name] = course
                self._add_course(name, step, course)
            elif step.action == "setModelName":
                self._name = step.subject
            else:
                state = state.changed(step)
        return self._tables.outcome()

    def _file(self, prefix: str | None, suffix: str | None) -> str:
        return (prefix or self._name) + ("" if suffix is None else f"_{suffix}")

    def _add_course(self, name: str, step: Simulate, course: Course) -> None:
        def table(names: Sequence[str], labels: Sequence[str]) -> dict[str, Cube]:
            pairs = (each for each in zip(labels, names, strict=True) if each[1] in course.columns)
            arrays = {"time": course.time} | {label: course.columns[n] for label, n in pairs}
            return {label: Cube(each, (RUN, POINT)) for label, each in arrays.items()}

        names = printed(step, self._start.base.compiled)
        self._tables.add(name, "gdat", table(names, names), self._observables)
        if step.prints_species:
            species = [each.id for each in self._network.species]
            self._tables.add(
                name, "cdat", table(species, [f"S{i + 1}" for i in range(len(species))])
            )

    @property
    def _observables(self) -> list[str]:
        return list(self._network.groups or (each.id for each in self._network.species))

    def _scan(self, scan: Scan, state: State) -> State:
        values, table = np.array(scan.values), Cube(np.array(scan.values), (POINT,))
        ends, courses, state = self._sweep(scan, values, state)
        if not scan.goes_back:
            name = self._file(scan.prefix, scan.suffix or scan.parameter)
            columns = {scan.parameter: table} | {
                n: c for n, c in ends.items() if n != scan.parameter
            }
            self._tables.add(name, "scan", columns, self._observables, scan.is_log)
            self._tables.add(name, "gdats", courses)
            return state
        back, _, state = self._sweep(scan, values[::-1], state)
        for name, forward in ends.items():
            backward = back[name]._replace(values=back[name].values[:, ::-1])
            columns = {f"{name}_fwd": forward, f"{name}_bwd": backward}
            file = f"{self._file(scan.prefix, scan.suffix)}_bifurcation_{name}"
            self._tables.add(
                file, "scan", {scan.parameter: table} | columns, [*columns], scan.is_log
            )
        return state

    def _sweep(
        self, scan: Scan, values: Array, state: State
    ) -> tuple[dict[str, Cube], dict[str, Cube], State]:
        """(the last samples, by run and value; the whole courses; the state afterwards)."""
        rows, before, count = state.rows, state, len(values)
        if _is_one_ensemble(scan):
            state = state.taken(np.repeat(np.arange(rows), count))
            state = state.with_parameter(scan.parameter, Setting(np.tile(values, rows)))
            course, state = self._body(scan, state)
            state = state.taken(np.arange(count - 1, rows * count, count))
            courses = [course.taken(np.arange(i, rows * count, count)) for i in range(count)]
        else:
            courses = []
            for value in values.tolist():
                state = dataclasses.replace(state, amounts=before.amounts) if scan.resets else state
                course, state = self._body(
                    scan, state.with_parameter(scan.parameter, Setting(value))
                )
                courses.append(course)
        state = state.with_parameter(scan.parameter, Setting(float(values[-1])))
        state = dataclasses.replace(state, amounts=before.amounts) if scan.resets else state
        last = next(each for each in scan.body[::-1] if isinstance(each, Simulate))
        names = [n for n in printed(last, state.base.compiled) if n in courses[0].columns]
        lasts = [each.last() for each in courses]
        ends = {n: Cube(np.stack([each[n] for each in lasts], axis=1), (RUN, POINT)) for n in names}
        tables = [{"time": c.time} | {name: c.columns[name] for name in names} for c in courses]
        along = cubes.repeats_at(1)
        whole = {
            n: cubes.stacked([Cube(t[n], (RUN, POINT)) for t in tables], along) for n in tables[0]
        }
        return ends, whole, state

    def _body(self, scan: Scan, state: State) -> tuple[Course, State]:
        course = None
        for step in scan.body:
            if isinstance(step, Simulate):
                own, state = simulated(step, state, self._runner)
                course = course.then(own) if course and step.continues else own
            elif step.action != "setModelName":
                state = state.changed(step)
        assert course is not None
        return course, state


def _is_one_ensemble(scan: Scan) -> bool:
    """Whether no point leaves anything to the next, and all have the same times."""
    runs = [each for each in scan.body if isinstance(each, Simulate)]
    changes = (each.action for each in scan.body if isinstance(each, Change))
    leaves_more = any(each.startswith("save") or "Parameter" in each for each in changes)
    times = filter(None, (formula for each in runs for formula in (each.start, each.end)))
    ends_vary = any(each.stop or each.until_steady for each in runs[:-1])
    is_timed_apart = ends_vary or runs[0].continues or bool(ex.leaves(times, "var"))
    return scan.resets and not leaves_more and not is_timed_apart


def _check_labels(steps: Sequence[Step]) -> None:
    saved = set()
    for step in (each for each in plain_steps(steps) if isinstance(each, Change)):
        key = step.action.removeprefix("save").removeprefix("reset"), step.subject
        if step.action.startswith("save"):
            saved.add(key)
        elif step.action.startswith("reset") and step.subject and key not in saved:
            raise ModelError(
                f"{step.where}: nothing has been saved as {step.subject!r:.60}. Save it first."
            )
