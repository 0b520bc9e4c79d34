"""A projection's problem, solved in pieces that can be shared out and resumed."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..engine.options import Options
from ..engine.outcome import warn_of, with_notes
from ..engine.pieces import Pieces, Pulse
from ..engine.plan import provenance_of
from ..errors import LimitError
from ..projection.arrays import Array, distinct_rows
from ..projection.chain import Chain
from ..projection.course import Course
from ..projection.groups import Pending, as_columns, values_at
from ..projection.needs import slots_in
from ..projection.starting import Case, at_rest
from ..results.accumulators import summed
from ..results.base import Common
from ..results.checkpoint_file import Record
from ..results.provenance import PROJECTION, Stats
from .crowding import Crowding
from .projecting import Problem

_MOST_PIECES = 64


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


def _solved(problem: Problem, pieces: Pieces | None, numbers: range, pulse: Pulse) -> Record:
    """The mixture of the cases with these numbers."""
    solutions = []
    for k, number in enumerate(numbers):
        solver = _Solver(problem, problem.prepared.cases[number], pieces)
        solutions.append(solver.solved(lambda share, k=k: pulse((k + share) / len(numbers))))  # type: ignore[misc]
    return _pooled(solutions)


def solve(problem: Problem, pieces: Pieces, options: Options) -> Solution:
    """The mixture of all its cases."""
    count = len(problem.prepared.cases)
    ends = np.linspace(0, count, min(count, _MOST_PIECES) + 1).astype(int).tolist()
    saves_midway = count == 1 and not options.executor
    work = functools.partial(_solved, problem, pieces if saves_midway else None)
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
