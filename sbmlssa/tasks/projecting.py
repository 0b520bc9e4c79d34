"""What the tasks that solve the master equation share: a problem, and its solution in pieces."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import arguments, limits
from ..analysis.process.start import Start
from ..analysis.values.roles import Regime
from ..engine.options import Options
from ..engine.outcome import warn_of, with_notes
from ..engine.pieces import Pieces, Pulse
from ..engine.plan import provenance_of
from ..engine.planning import report_findings
from ..errors import LimitError, OptionError, listing
from ..loaded.origin import digest
from ..loaded.scenario import Scenario
from ..projection.arrays import Array, distinct_rows
from ..projection.chain import Chain, Room
from ..projection.course import Course
from ..projection.frame import Frame, frame_of, refuse
from ..projection.groups import Pending, as_columns, values_at
from ..projection.needs import slots_in
from ..projection.starting import Case, at_rest, cases_of, first_mass, moved_on, values_in_row
from ..results.accumulators import summed
from ..results.base import Common
from ..results.checkpoint_file import Record
from ..results.provenance import PROJECTION, Stats
from .crowding import Crowding

TOLERANCE = 1e-9
Equilibrate = bool | Mapping[str, float]
ONLY_FOR_RUNS = ("runs", "interval", "antithetic", "max_firings", "audit")
_MOST_PIECES = 64


def room_for(tolerance: object, max_states: object) -> Room:
    checked = arguments.positive("tolerance", tolerance)
    if not 1e-150 <= checked <= 0.1:
        raise OptionError(f"tolerance must lie between 1e-150 and 0.1, not {tolerance!r}.")
    most = limits.PROJECTED_STATES
    return Room(
        checked, most if max_states is None else arguments.whole("max_states", max_states, 1, most)
    )


def refuse_options(options: Mapping[str, object], names: tuple[str, ...], why: str) -> None:
    if given := [name for name in names if options.get(name) not in (None, False, "auto")]:
        raise OptionError(f"{why}, so it takes no {given[0]}. Drop that.")


def earlier_values(equilibrate: object) -> dict[str, float] | None:
    """The values that differ before time 0. None if the model starts from its own counts."""
    if isinstance(equilibrate, bool | np.bool_):
        return {} if equilibrate else None
    if isinstance(equilibrate, Mapping):
        checked = {
            n: arguments.number_or_array(f"The value of {n!r}", v) for n, v in equilibrate.items()
        }
        if not any(map(np.ndim, checked.values())):
            return {name: float(value) for name, value in checked.items()}
    raise OptionError(
        "equilibrate is True, or the values that hold before time 0, as in {'dose': 0}. It is not "
        f"{equilibrate!r:.60}."
    )


class Prepared(NamedTuple):
    frame: Frame
    cases: list[Case]
    earlier: Start | None

    def course(self, chain: Chain, case: Case, t_end: float, is_once: bool) -> Course:
        """From time 0. A chain that `is_once` in use looks further, and drops what it has left."""
        if self.earlier is None:
            return Course(chain, first_mass(chain, case), case.x, t_end, drops_states=is_once)
        before = case._replace(x=values_in_row(self.earlier, case.row))
        rest = at_rest(chain, before, looks_further=is_once)
        course = Course(chain, moved_on(chain, rest.p, case.x), case.x, t_end, drops_states=is_once)
        course.lost += rest.error
        course.barred += rest.barred
        return course


def prepare(
    scenario: Scenario,
    record: tuple[str, ...],
    stop: str | None,
    earlier: Mapping[str, float] | None,
) -> Prepared:
    program, start = scenario.prepared(Regime.JUMPS, stop)
    names = scenario.compiled.names
    frame = frame_of(program, tuple(names.recorded(name, Regime.JUMPS) for name in record))
    if not earlier:
        return Prepared(frame, cases_of(frame, start), None if earlier is None else start)
    other, before = scenario.with_values(earlier).prepared(Regime.JUMPS, stop)
    slots = program.process.layout.slots
    moving = [name for name in earlier if slots[scenario.setting(name)[0]] in frame.column]
    if moving or other is not program:
        raise OptionError(
            f"equilibrate cannot set {listing(moving or earlier)}. It takes values that no "
            "reaction changes, and that leave stoichiometries and the signs of laws as they are."
        )
    return Prepared(frame, cases_of(frame, start), before)


def check_timeless(frame: Frame, what: str) -> None:
    if not frame.is_timeless:
        raise OptionError(
            f"{what} needs rates and events that do not depend on time, and this model has some "
            "that do. Give a finite end time, or remove those."
        )


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """Calling it solves some of its cases. `times` is a single infinity for stationarity."""

    scenario: Scenario
    record: tuple[str, ...]
    stop: str | None
    times: Array
    room: Room
    earlier: Mapping[str, float] | None = None

    @functools.cached_property
    def prepared(self) -> Prepared:
        return prepare(self.scenario, self.record, self.stop, self.earlier)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def report(self) -> None:
        """Tell the user what is wrong with the model, or is assumed of it."""
        report_findings(self.scenario, *self.scenario.prepared(Regime.JUMPS, self.stop))

    def check(self) -> None:
        """Refuse it, if no projection can solve it."""
        frame = self.prepared.frame
        if self.times[-1] == np.inf:
            check_timeless(frame, "A stationary distribution")
        changing = (s for s in slots_in(frame.wanted) - {*frame.column} if frame.program.roles[s])
        if self.stop and next(changing, None) is not None:
            refuse("what is recorded changes with time alone, and a run that stops would hold it")

    def identity(self, task: str) -> dict[str, object]:
        own = {"record": self.record, "stop": self.stop, "equilibrate": self.earlier}
        return {"task": task, "model": self.scenario.hash, "times": digest(self.times), **own}

    @property
    def stage(self) -> str:
        """What tells it from the other problems of its job."""
        return f"{len(self.times)} times within {self.room.tolerance!r}"

    def __call__(self, numbers: range, pulse: Pulse, pieces: Pieces | None = None) -> Record:
        solutions = []
        for k, number in enumerate(numbers):
            solver = _Solver(self, self.prepared.cases[number], pieces)
            solutions.append(solver.solved(lambda share, k=k: pulse((k + share) / len(numbers))))  # type: ignore[misc]
        return _pooled(solutions)


class Solution(NamedTuple):
    """A sample is (values, masses). Its columns are the names, and whether it has stopped."""

    samples: list[list[Array]]
    error: float
    states: int
    notes: Any


def _merged(values: Array, masses: Array) -> list[Array]:
    distinct, places = distinct_rows(values)
    return [distinct, summed(places, masses)]


def _pooled(solutions: list[Solution]) -> Solution:
    if len(solutions) == 1:
        return solutions[0]
    samples, errors, states, notes = zip(*solutions, strict=True)
    at_each_time = (zip(*each, strict=True) for each in zip(*samples, strict=True))
    merged = [_merged(*map(np.concatenate, each)) for each in at_each_time]
    return Solution(merged, sum(errors), max(states), np.bitwise_or.reduce(notes))


class _Solver:
    """For one case. With `pieces`, it saves its state there now and then, and resumes from that."""

    def __init__(self, problem: Problem, case: Case, pieces: Pieces | None) -> None:
        self._problem, self._case, self._pieces = problem, case, pieces
        self._frame = problem.prepared.frame
        room = problem.room
        if problem.earlier is not None:  # its start takes half
            room = room._replace(tolerance=room.tolerance / 2)
        self._chain = Chain(self._frame, room, case.x)
        self._samples: list[list[Array]] = []

    def solved(self, pulse: Pulse) -> Solution:
        problem, chain, times = self._problem, self._chain, self._problem.times
        crowding = Crowding(problem.scenario, chain, times[-1], problem.stop)
        course: Course | None = None

        def watch() -> None:
            pulse(course.time / (times[-1] or 1.0) if course else 0.0)
            crowding.check()

        chain.on_growth = watch
        if times[-1] == np.inf:
            rest = at_rest(chain, self._case, looks_further=True)
            self._take_sample(rest.p, chain.x)
            return self._solution(rest.error, len(chain.opened))

        def after_step() -> None:
            watch()
            if self._pieces and course:
                self._pieces.save_if_due(functools.partial(self._state, course))

        course = self._course()
        for time in times[len(self._samples) :].tolist():
            course.advance(time, after_step)
            self._take_sample(course.p, course.clock.x)
        return self._solution(course.error, course.most_states)

    def _solution(self, error: float, states: int) -> Solution:
        return Solution(self._samples, self._case.weight * error, states, self._chain.notes())

    def _take_sample(self, p: Array, x: Array) -> None:
        frame, held = self._frame, np.flatnonzero(p > 0)
        states, masses = self._chain.states[held], self._case.weight * p[held]
        columns = [*values_at(frame, states, x, frame.wanted), frame.stopped(states).astype(float)]
        values = as_columns(columns, len(held))
        is_whole = slots_in(each for each in frame.wanted if each.op == "slot") >= {*frame.column}
        self._samples.append([values, masses] if is_whole else _merged(values, masses))
        size = sum(each.nbytes for sample in self._samples for each in sample)
        if size > limits.RESULT_BYTES:
            raise LimitError(
                f"The distributions pass the limit of {limits.RESULT_BYTES // 2**30} GB. Record "
                "fewer names or points."
            )

    def _course(self) -> Course:
        chain, t_end = self._chain, float(self._problem.times[-1]) or 1.0
        saved = self._pieces and self._pieces.under_way
        if not saved or saved["stage"] != self._problem.stage:
            return self._problem.prepared.course(chain, self._case, t_end, is_once=True)
        p = summed(chain.number(saved["states"]), saved["masses"], len(chain))
        queue = (
            Pending(due, self._frame.events[e], tuple(held)) for due, e, held in saved["queue"]
        )
        course = Course(chain, p, saved["x"], t_end, tuple(queue))
        course.lost, course.steps, course.most_states = saved["counts"]
        self._samples = saved["samples"]
        chain.rate_of.notes |= saved["notes"]
        return course

    def _state(self, course: Course) -> dict[str, Any]:
        held, events = np.flatnonzero(course.p), [each.state for each in self._frame.events]
        return {
            "stage": self._problem.stage,
            "states": self._chain.states[held],
            "masses": course.p[held],
            "x": course.clock.x,
            "queue": [
                (due, events.index(e.state), values) for due, e, values in course.clock.queue
            ],
            "counts": [course.error, course.steps, course.most_states],
            "samples": self._samples,
            "notes": self._chain.notes(),
        }


def solve(problem: Problem, pieces: Pieces, options: Options) -> Solution:
    """The mixture of all its cases."""
    count = len(problem.prepared.cases)
    ends = np.linspace(0, count, min(count, _MOST_PIECES) + 1).astype(int).tolist()
    work: Callable[[range, Pulse], Record] = problem
    if count == 1 and not options.executor:
        work = functools.partial(problem, pieces=pieces)
    stage, shares = problem.stage, list(map(range, ends, ends[1:]))
    return _pooled([Solution(*each) for each in pieces.results(stage, work, shares)])


def stopped_by(solution: Solution) -> Array:
    """The probability of having met the stop condition, by time."""
    return np.array([masses[values[:, -1] == 1].sum() for values, masses in solution.samples])


def common_of(problem: Problem, notes: Any, **of_task: object) -> Common:
    """The fields of its result. It warns of what runs would warn of."""
    stats = with_notes(Stats(method=PROJECTION), problem.prepared.frame.process, notes)
    warn_of(stats)
    earlier = problem.earlier is not None and (dict(problem.earlier) or True)
    options = {"stop": problem.stop, "equilibrate": earlier, **of_task}
    source = provenance_of(problem.scenario, PROJECTION, 0, problem.record, options)
    return Common(names=problem.record, stats=stats, provenance=source)
